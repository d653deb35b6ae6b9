"""The profile that plays when there is none: each channel is an output that learns as it goes."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from pydantic import Field

from myomix._base.native import lib
from myomix._base.schema import Model
from myomix.profile import Adaptation, Band, Detector, Filters, Output, Profile, RmsWindows

Envelope = Literal["rms", "rectified", "lowpassed"]

_NOTCHES = 6  # for 16 channels at 4 kHz, within the board's time
_INSTANT_MS = 0.1  # a window of one tick
_ENVELOPES: dict[Envelope, tuple[Band, float]] = {
    "rms": (Band(), 30),
    "rectified": (Band(rectify=True), _INSTANT_MS),
    "lowpassed": (Band(rectify=True, kind="lowpass", corner_hz=10, order=4), _INSTANT_MS),
}


class Trigger(Model):
    """A plain threshold on an envelope, in place of the contrast rule.

    Attributes:
        threshold: the level that starts a note; 1 is the wearer's recent effort.
        ratio: the level that ends it, as a share of `threshold`. 1 makes a single threshold.
    """

    envelope: Envelope = "rms"
    threshold: float = Field(0.3, gt=0, le=15)
    ratio: float = Field(0.5, gt=0, le=1)


def uncalibrated_profile(
    fs: float,
    channels: Sequence[str],
    *,
    mains: Literal[50, 60] | None = None,
    certainty: float = 0.5,
    trigger: Trigger | None = None,
) -> Profile:
    """Make a profile with an output for each of the first channels, up to the core's limit."""
    count = min(len(channels), lib.MX_MAX_OUTPUTS)
    notched: tuple[Literal[50, 60], ...] = (mains,) if mains else (50, 60)
    on, off = (trigger.threshold, trigger.threshold * trigger.ratio) if trigger else (0, 0)
    outputs = tuple(
        Output(name=name, on_level=on, off_level=off, lead_source=index, weights=tuple(weights))
        for index, (name, weights) in enumerate(zip(channels, np.eye(count), strict=False))
    )
    return Profile(
        fs=fs,
        channels=tuple(channels),
        filters=Filters(mains_hz=notched, harmonics=_NOTCHES // len(notched)),
        outputs=outputs,
        rest=(1.0,) * count,
        matrix=np.eye(count, len(channels)).tolist(),
        adaptation=Adaptation(floor="learned"),
        **(_plain_rule(trigger, certainty) if trigger else _contrast_rule(certainty)),
    )


def _contrast_rule(certainty: float) -> dict[str, Any]:
    return {
        "windows": RmsWindows(short_ms=8, long_ms=30, level_ms=100),
        "detector": Detector.checked(
            {
                "rule": "contrast",
                "certainty": certainty,
                "settle_ms": 0,
                "release_ms": 50,
                "min_off_ms": 0,  # This asks for the full rule of mx_contrast.h.
                "onset_lead_ms": 2,
            }
        ),
    }


def _plain_rule(trigger: Trigger, certainty: float) -> dict[str, Any]:
    band, window_ms = _ENVELOPES[trigger.envelope]
    return {
        "bands": (band,),
        "windows": RmsWindows(short_ms=window_ms, long_ms=30, level_ms=100),
        "detector": Detector.checked({"certainty": certainty, "confirm_ms": 2}),
    }
