"""Making channels alike in gain and timing, as subtracting them and timing them both assume."""

from dataclasses import replace

import numpy as np
from scipy import signal

from myomix._base.arrays import Array
from myomix.dsp.delays import Complex
from myomix.dsp.spectra import EMG_BAND_HZ, ratio
from myomix.errors import InputError, option
from myomix.recording import Recording, SampleSource

_KERNEL_S = 0.5
_LONGEST_TEST_S = 30
_LEAST_COHERENCE = 0.99
_WEAKEST_BIN = 1e-3  # of the test signal's strongest
_MOST_SKEW_SAMPLES = 2


def matched(clean: Recording, test: Recording | None, skew_us: float) -> Recording:
    """Even out the channels by a `test` of one signal on all inputs, or by their sampling skew."""
    if test is None and not skew_us:
        return clean
    if test is not None and skew_us:
        raise InputError(
            f"A test recording shows the skew too. Give {option('match')} or {option('skew_us')}."
        )
    count, fs = len(clean.channels), clean.fs
    length = 2 * round(_KERNEL_S * fs / 2)
    hertz = np.linspace(0, fs / 2, length // 2 + 1, dtype=np.float64)
    if test is not None:
        responses = _responses(test, clean, hertz)
    elif abs(skew_us) * 1e-6 * (count - 1) <= _MOST_SKEW_SAMPLES / fs:
        responses = np.exp(2j * np.pi * np.outer(hertz, np.arange(count)) * skew_us * 1e-6)
    else:
        raise InputError(
            f"A skew of {skew_us:g} us for each of {count} channels does not fit between samples "
            f"at {fs:g} Hz. Give the time from one channel's conversion to the next one's."
        )
    kernels = np.fft.fftshift(np.fft.irfft(1 / responses, length, axis=0), axes=0)
    kernels *= signal.get_window(("tukey", 0.5), length)[:, None]
    return replace(clean, source=_Convolved(clean.source, kernels))


def _responses(test: Recording, like: Recording, hertz: Array) -> Complex:
    """Estimate each channel's response against the mean of all, as (n_bins, n_channels)."""
    length = 2 * (len(hertz) - 1)
    if len(test.channels) != len(like.channels) or test.fs != like.fs or test.samples < 4 * length:
        raise InputError(
            f"{test.name} has {len(test.channels)} channels at {test.fs:g} Hz for "
            f"{test.duration_s:.1f} s. To match them, record {len(like.channels)} at "
            f"{like.fs:g} Hz for {4 * _KERNEL_S:g} s or more."
        )
    values = np.nan_to_num(test.source.read(0, min(test.samples, round(_LONGEST_TEST_S * test.fs))))
    mean = values.mean(axis=1, keepdims=True)
    cross = signal.csd(mean, values, nperseg=length, axis=0)[1]
    own, shared = (signal.welch(each, nperseg=length, axis=0)[1] for each in (values, mean))
    in_band = (hertz >= EMG_BAND_HZ[0] / 2) & (hertz <= 2 * EMG_BAND_HZ[1])
    is_strong = in_band & (shared[:, 0] >= _WEAKEST_BIN * shared[in_band].max())
    responses = np.empty(cross.shape, complex)
    for channel, coherence in enumerate(ratio(np.abs(cross) ** 2, own * shared).T):
        bins = np.flatnonzero(is_strong & (coherence >= _LEAST_COHERENCE))
        if not len(bins) or np.ptp(np.log2(hertz[bins])) < 2:
            raise InputError(
                f"{test.channels[channel]} of {test.name} does not share a signal with the others "
                "over two octaves. Feed all inputs the same noise, sweep or square wave."
            )
        response = cross[bins, channel] / shared[bins, 0]
        gain = np.interp(hertz, hertz[bins], np.abs(response))
        delay = np.interp(hertz, hertz[bins], np.unwrap(np.angle(response)) / hertz[bins])
        responses[:, channel] = gain * np.exp(1j * delay * hertz)
    return responses


class _Convolved:
    def __init__(self, source: SampleSource, kernels: Array) -> None:
        self._source, self._kernels, self.shape = source, kernels, source.shape

    def read(self, start: int, stop: int) -> Array:
        half = len(self._kernels) // 2
        first = max(0, start - half)
        values = self._source.read(first, min(self.shape[0], stop + half))
        result: Array = signal.oaconvolve(np.nan_to_num(values), self._kernels, axes=0)
        result = result[half : half + len(values)]
        result[np.isnan(values)] = np.nan
        return result[start - first : stop - first]
