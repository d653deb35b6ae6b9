"""Simulated trouble at the electrodes: hum, changing contact, spikes, knocks and lost leads.

Sizes are in units of the resting noise's RMS, and are drawn evenly on a logarithmic scale from
ranges that are our own guesses, not measurements.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from myomix._base.arrays import Array

RAIL = 3000.0  # The simulated amplifier clips here.
TRANSIENTS = ("spike", "knock", "step")
FAULTS = ("rail", "flat", "missing", "open")


@dataclass(frozen=True)
class Artefact:
    kind: str
    start_s: float
    duration_s: float
    channels: tuple[int, ...]


def _between(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _times(seconds: float, fs: float) -> Array:
    return np.arange(max(1, round(seconds * fs)), dtype=np.float64) / fs


def _wander(rng: np.random.Generator, samples: int, fs: float, every_s: float) -> Array:
    """Draw a line through random values between 0 and 1, about `every_s` apart."""
    gaps = rng.uniform(0.5, 1.5, int(2 * samples / fs / every_s) + 2) * every_s * fs
    knots = np.cumsum(gaps) - gaps[0]
    return np.asarray(np.interp(np.arange(samples), knots, rng.random(len(knots))))


def muscle_noise(rng: np.random.Generator, samples: int, fs: float) -> Array:
    """Draw Gaussian noise of RMS 1 with the spectrum of a forearm contraction."""
    band = [min(60.0, fs / 8), min(200.0, 0.4 * fs)]
    sos = signal.butter(1, band, "bandpass", fs=fs, output="sos")
    if fs > 1000:
        sos = np.vstack([sos, signal.butter(2, 450, fs=fs, output="sos")])
    noise = signal.sosfilt(sos, rng.standard_normal(samples))
    return np.asarray(noise / noise.std())


def resting_noise(rng: np.random.Generator, samples: int, fs: float) -> Array:
    """Draw noise of RMS 1: half from the amplifier, half from distant muscle."""
    return (rng.standard_normal(samples) + muscle_noise(rng, samples, fs)) / 2**0.5


def hum(rng: np.random.Generator, samples: int, fs: float, mains: float) -> Array:
    """Draw mains hum of amplitude 1 that wanders by 0.1 Hz, with harmonics of up to 10 %."""
    frequency = mains + 0.2 * (_wander(rng, samples, fs, 20.0) - 0.5)
    phase = 2 * np.pi * np.cumsum(frequency) / fs + rng.uniform(0, 2 * np.pi)
    wave = np.sin(phase)
    for order, largest in ((2, 0.03), (3, 0.1), (4, 0.01), (5, 0.05), (7, 0.02)):
        if order * mains < fs / 2:
            size = _between(rng, largest / 10, largest)
            wave += size * np.sin(order * phase + rng.uniform(0, 2 * np.pi))
    return np.asarray(wave)


def spike(rng: np.random.Generator, fs: float) -> Array:
    """Draw a discharge or a corrupt sample: 0.3 to 4 ms, with one phase or two."""
    samples = len(_times(_between(rng, 0.0003, 0.004), fs))
    phases = rng.integers(1, 3) if samples > 1 else 1
    return np.sin(np.pi * phases * (np.arange(samples) + 0.5) / samples)


def knock(rng: np.random.Generator, fs: float) -> Array:
    """Draw a knock on a cable: a bump of 15 to 200 ms, or a decaying swing of 3 to 40 Hz."""
    if rng.random() < 0.4:
        t = _times(_between(rng, 0.015, 0.2), fs)
        return np.asarray(np.sin(np.pi * t * fs / len(t)) ** rng.integers(1, 3))
    decay_s = _between(rng, 0.015, 0.2)
    t = _times(10 * decay_s, fs)
    phase = rng.choice([0, rng.uniform(0, np.pi)])  # The second begins with a jump.
    return np.asarray(np.exp(-t / decay_s) * np.sin(2 * np.pi * _between(rng, 3, 40) * t + phase))


def step(rng: np.random.Generator, fs: float) -> Array:
    """Draw a jump of an electrode's potential within 0.1 to 10 ms, which then creeps back."""
    decay_s = _between(rng, 0.02, 0.5)
    t = _times(10 * decay_s, fs)
    return np.minimum((t + 1 / fs) / _between(rng, 0.0001, 0.01), 1) * np.exp(-t / decay_s)


TRANSIENT_SHAPES = {"spike": spike, "knock": knock, "step": step}


def _fault(rng: np.random.Generator, kind: str, before: Array, fs: float, mains: float) -> Array:
    """Give what a channel reads instead of `before` while its electrode is off."""
    if kind == "missing":
        return np.full(len(before), np.nan)
    if kind == "flat":
        return np.full(len(before), rng.choice([0, before[0]]))
    t = _times(len(before) / fs, fs)
    loose = np.clip(np.minimum(t + 1 / fs, t[::-1]) / _between(rng, 0.001, 0.1), 0, 1)
    if kind == "rail":
        return np.asarray(before + loose * rng.choice([-2, 2]) * RAIL)
    # An open input floats: much hum, often enough to clip, on a new offset, and more noise.
    floating = _between(rng, 0.1, 3) * RAIL * hum(rng, len(before), fs, mains)
    floating += rng.uniform(-0.5, 0.5) * RAIL + _between(rng, 1, 10) * rng.standard_normal(len(t))
    return np.asarray(before * (1 - loose) + loose * floating)


def add_drift(emg: Array, fs: float, rng: np.random.Generator, mains: float = 50.0) -> None:
    """Add hum of 1 to 50 times the resting noise, and noise that up to triples it, in place."""
    samples = len(emg)
    shared = hum(rng, samples, fs, mains) * 50 ** _wander(rng, samples, fs, 15.0)
    for channel in emg.T:
        contact = _wander(rng, samples, fs, 30.0)
        channel += shared * (0.5 + 0.5 * contact)
        channel += np.sqrt(9**contact - 1) * rng.standard_normal(samples)


def add_artefacts(
    emg: Array,
    fs: float,
    rng: np.random.Generator,
    *,
    kinds: Sequence[str] = TRANSIENTS,
    every_s: float = 10.0,
    mains: float = 50.0,
) -> list[Artefact]:
    """Add `kinds` in turn to `emg`, of shape (n_samples, n_channels), in place, and list them.

    Transients are 10 to 3000 times the resting noise; one in three reaches every channel, each at
    its own size. A fault takes one channel for 0.2 to 10 s. The first 2 s are left alone.
    """
    placed: list[Artefact] = []
    start = round(2 * fs)
    while (start := start + round(rng.uniform(0.2, 1.8) * every_s * fs)) < len(emg):
        kind = kinds[len(placed) % len(kinds)]
        channels = [int(rng.integers(emg.shape[1]))]
        if kind in FAULTS:
            span = emg[start : start + round(_between(rng, 0.2, 10) * fs), channels[0]]
            span[:] = _fault(rng, kind, span, fs, mains)
            length = len(span)
        else:
            shape = TRANSIENT_SHAPES[kind](rng, fs)[: len(emg) - start] * _between(rng, 10, RAIL)
            length = len(shape)
            if rng.random() < 1 / 3:
                channels = list(range(emg.shape[1]))
            sizes = rng.uniform(0.5, 1, len(channels)) * rng.choice([-1, 1])
            emg[start : start + length, channels] += np.outer(shape, sizes)
        placed.append(Artefact(kind, start / fs, length / fs, tuple(channels)))
        start += length if kind in FAULTS else 0
    np.clip(emg, -RAIL, RAIL, out=emg)
    return placed


def troubled_rest(
    seconds: float,
    fs: float = 1000.0,
    *,
    channels: int = 1,
    seed: int = 0,
    kinds: Sequence[str] = TRANSIENTS,
    every_s: float = 10.0,
    mains: float = 50.0,
) -> tuple[Array, list[Artefact]]:
    """Simulate rest with drifting hum and artefacts, with shape (n_samples, n_channels)."""
    rng = np.random.default_rng(seed)
    samples = round(seconds * fs)
    emg = np.column_stack([resting_noise(rng, samples, fs) for _ in range(channels)])
    add_drift(emg, fs, rng, mains)
    return emg, add_artefacts(emg, fs, rng, kinds=kinds, every_s=every_s, mains=mains)
