"""Gaussian noise with the spectrum of EMG, whose statistics are known."""

import numpy as np


def shwedyk(hertz, low=40.0, high=80.0):
    return hertz**2 / ((hertz**2 + low**2) * (hertz**2 + high**2) ** 2) * (hertz <= 500)


def shaped_noise(seconds, fs=1000.0, channels=1, seed=0, **corners):
    """Samples x channels with an RMS of 100. Up to 500 Hz, MNF is 80 Hz and Bs is 136 Hz."""
    samples = round(seconds * fs)
    white = np.random.default_rng(seed).standard_normal((channels, samples))
    gain = np.sqrt(shwedyk(np.fft.rfftfreq(samples, 1 / fs), **corners))
    return 100 * np.fft.irfft(np.fft.rfft(white) * gain / np.sqrt(np.mean(gain**2)), samples).T
