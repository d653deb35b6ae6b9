"""Each amplifier's gain and transfer function, from a swept sine that is recorded beside it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import signal
from scipy.io import wavfile

from myomix._base import units
from myomix._base.arrays import Array
from myomix._base.files import StrPath, replacing
from myomix._base.tidy import Columns
from myomix.device import Device
from myomix.dsp.clipping import MOST_CLIPPED, clipped_share
from myomix.errors import InputError, option, warn
from myomix.formats.arguments import RecordingLike, as_recording
from myomix.formats.auxiliary import aux_of
from myomix.live.sensors.board import front_end_of
from myomix.recording import Recording

_LOWEST_HZ, _HIGHEST_HZ = 1.0, 2000.0
_TONE_S, _TONE_HZ = 30, 44_100
_SHORTEST_S = 8
_SEGMENT_S = 2
_PASSBAND_HZ = (70, 200)
_COHERENCE = 0.95
_DRIVEN = 1e-4  # of the reference's power in the passband, below which the sweep was not there


@dataclass(frozen=True, eq=False)
class Response:
    """One channel's transfer function: its values over the true voltage at its input.

    Attributes:
        ratio: complex, at each of `hertz`; NaN where it could not be measured.
        gain: its size in the passband. At 1, the channel's scale is true.
        low_hz, high_hz: where it has fallen by 3 dB, if the sweep reached that.
        fault: why there is no gain.
    """

    channel: str
    hertz: Array
    ratio: NDArray[np.complex128]
    gain: float | None = None
    low_hz: float | None = None
    high_hz: float | None = None
    fault: str | None = None


def write_tone(path: StrPath, *, overwrite: bool = False) -> None:
    """Write a logarithmic swept sine to play, as a WAV file at half of full scale."""
    times = np.arange(_TONE_S * _TONE_HZ) / _TONE_HZ
    tone = signal.chirp(times, _LOWEST_HZ, _TONE_S, _HIGHEST_HZ, "log", phi=-90)
    with replacing(path, overwrite=overwrite) as temporary:
        wavfile.write(temporary, _TONE_HZ, (tone * 2**14).astype("i2"))


def measure_sweep(given: RecordingLike, attenuation: float, reference: int = 0) -> list[Response]:
    """Measure a file whose auxiliary input `reference`, times `attenuation`, fed the amplifiers."""
    recording = as_recording(given)
    aux = aux_of(recording)
    stated = aux.unit.split(", ") * (1 if ", " in aux.unit else len(aux.channels)) if aux else []
    if aux is None or not 0 <= reference < len(stated) or stated[reference] != "V":
        raise InputError(
            f"{recording.name} has no auxiliary input {reference} in volts. Check "
            f"{option('reference')}; `myomix sensors clear` puts an input back to volts."
        )
    return measure_responses(recording, aux.emg[:, reference] * attenuation)


def measure_responses(recording: Recording, reference_v: Array) -> list[Response]:
    """Estimate H1 from Welch's spectra, given the volts at the amplifiers' inputs (n_samples,)."""
    volts, fs = units.volts(recording.unit), recording.fs
    if volts is None:
        raise InputError(f"{recording.name} is in {recording.unit}. Give {option('unit')}.")
    if recording.duration_s < _SHORTEST_S:
        raise InputError(f"{recording.name} is too short. Record {_SHORTEST_S} s of sweep or more.")
    if not np.nanmax(reference_v, initial=-np.inf) > np.nanmin(reference_v, initial=np.inf):
        raise InputError(f"The reference is flat. Check {option('reference')} and its wiring.")
    emg = recording.emg * volts
    responses = [
        _response(name, reference_v, channel, fs)
        for name, channel in zip(recording.channels, emg.T, strict=True)
    ]
    for response in responses:
        if response.fault:
            warn(f"{response.channel} has no gain measured: {response.fault}.")
    return responses


def responses_table(responses: Sequence[Response]) -> Columns:
    """Tabulate gain and phase, to five digits, at each frequency where they were measured."""
    ratio = np.concatenate([each.ratio for each in responses])
    known = ~np.isnan(ratio)
    numbers = {
        "frequency_hz": np.concatenate([each.hertz for each in responses]),
        "gain": np.abs(ratio),
        "phase_deg": np.angle(ratio, deg=True),
    }
    names = np.repeat([each.channel for each in responses], len(responses[0].hertz))
    rounded = {key: [float(f"{v:.5g}") for v in each[known]] for key, each in numbers.items()}
    return {"channel": names[known], **rounded}


def store_gains(device: Device, recording: Recording, responses: Sequence[Response]) -> int:
    """Correct the board's scale by the gains measured in `recording`, and count those stored."""
    end = front_end_of(device)
    # The same sweep stored twice would correct the gains twice.
    if len(responses) != end.channels or not math.isclose(recording.step or 0, end.scale):
        raise InputError(
            f"{recording.name} was not recorded with the board's present channels and gains. "
            "Record the sweep again."
        )
    measured = {i: end.amplifier_gain[i] * r.gain for i, r in enumerate(responses) if r.gain}
    if not measured:
        raise InputError("No gain was measured, so nothing was stored. Check the sweep's wiring.")
    status = device.configure(end.changed(amplifier_gain=measured))
    if status.has_profile or status.profile_fault:
        warn("The channels' scale has changed under the stored profile. Calibrate again.")
    return len(measured)


def _response(name: str, reference: Array, channel: Array, fs: float) -> Response:
    known = ~np.isnan(reference + channel)
    length = round(_SEGMENT_S * fs)
    hertz = np.asarray(np.fft.rfftfreq(length, 1 / fs), float)
    nothing = np.full(len(hertz), np.nan, complex)
    if known.sum() < length or np.ptp(channel[known]) == 0:
        return Response(name, hertz, nothing, fault="it is flat or missing")
    x, y = (np.where(known, each - each[known].mean(), 0) for each in (reference, channel))
    # A slow sine holds its top code although it is clean. With every third sample left out,
    # only samples that pile up at the peak can count as clipped.
    thinned = np.where(np.arange(len(channel)) % 3, channel, np.nan)
    if clipped_share(thinned[:, None])[0] > MOST_CLIPPED:
        return Response(name, hertz, nothing, fault="it clips, so turn the sweep down")
    xx, yy, xy = (
        signal.csd(a, b, fs, nperseg=length, noverlap=3 * length // 4)[1]
        for a, b in ((x, x), (y, y), (x, y))
    )
    passband = (hertz >= min(_PASSBAND_HZ[0], fs / 8)) & (hertz <= min(_PASSBAND_HZ[1], fs / 4))
    sure = np.abs(xy) ** 2 > _COHERENCE * xx.real * yy.real
    sure &= (xx.real > _DRIVEN * np.median(xx.real[passband])) & (hertz >= _LOWEST_HZ)
    ratio = np.divide(xy, xx.real, out=nothing, where=sure)
    if sure[passband].mean() < 0.5:
        return Response(name, hertz, ratio, fault="it does not follow the reference")
    gain = float(np.nanmedian(np.abs(ratio[passband])))
    middle = np.median(hertz[passband])
    below, above = (np.flatnonzero(sure & side) for side in (hertz <= middle, hertz >= middle))
    low, high = (_corner(hertz[side], np.abs(ratio[side]) / gain) for side in (below[::-1], above))
    return Response(name, hertz, ratio, gain, low, high)


def _corner(hertz: Array, sizes: Array) -> float | None:
    """Find the last crossing of half power in Hz, going outwards from the passband."""
    inside = np.flatnonzero(sizes >= 2**-0.5)
    if len(inside) == 0 or inside[-1] == len(sizes) - 1:
        return None
    pair = [inside[-1] + 1, inside[-1]]
    return float(np.interp(2**-0.5, sizes[pair], hertz[pair]))
