"""The self-test's verdict on each channel: that on its contact, and then the board's own limits."""

from dataclasses import dataclass

import numpy as np

from myomix._base.arrays import Counts
from myomix._base.native import lib
from myomix.dsp.contact import assess

# Contact is judged by ratios, which pass an open input that has no sound channels to compare with.
_MOST_NOISE = 0.02 * lib.MX_FULL_SCALE
_MOST_HUM = 0.1 * lib.MX_FULL_SCALE
_MOST_NOISE_UV = 30  # at the electrodes

REMEDIES = {
    "missing": "its chip gives no whole frames, or packets are lost; see the checks above",
    "flat": "check the sensor's power and its wire",
    "clipped": "press its electrodes and the reference back on, or lower the gain",
    "movement": "keep still, tape its leads down, and check that its input is connected",
    "noisy": "relax, renew its electrodes, and check that its input is connected",
    "hum": "check the reference electrode, shorten the leads, and move away from mains cables",
}


@dataclass(frozen=True)
class ChannelCheck:
    """One channel's noise and hum, as RMS in the device's unit. `problem` is a key of REMEDIES."""

    noise: float
    hum: float
    problem: str | None


def check_channels(
    counts: Counts, fs: float, scale: float, *, has_envelopes: bool, has_known_gain: bool
) -> list[ChannelCheck]:
    """Judge a second or more of rest, with shape (n_samples, n_channels), at `scale` a count."""
    most_noise = _MOST_NOISE
    if has_known_gain and not has_envelopes:
        most_noise = min(most_noise, _MOST_NOISE_UV / scale)
    checks = []
    for contact, peak in zip(assess(counts, fs), counts.max(axis=0), strict=True):
        problem = {"good": None, "clipping": "clipped"}.get(contact.verdict, contact.verdict)
        # An envelope may be steady, and its rest at 0 V looks like clipping from below.
        clips_above = problem == "clipped" and peak > lib.MX_FULL_SCALE / 2
        if has_envelopes and problem != "missing" and not clips_above:
            problem = None
        if problem is None and contact.hum > _MOST_HUM:
            problem = "hum"
        if problem is None and contact.noise > most_noise:
            problem = "noisy"
        noise, hum = (np.nan_to_num([contact.noise, contact.hum]) * scale).tolist()
        checks.append(ChannelCheck(noise, hum, problem))
    return checks
