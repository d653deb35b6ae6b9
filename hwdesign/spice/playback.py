"""A recording through the simulated circuit, its converter and the core."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

import myomix
from hwdesign.spice.bench import BODY, OUTPUT, Bench
from hwdesign.spice.driver import MAINS_FARADS, MAINS_VOLTS, MISMATCH_OHMS
from hwdesign.spice.ngspice import Job, run
from hwdesign.spice.overload import OFFSET_VOLTS, converter_range
from hwdesign.spice.response import FS, Floats, converter_gain, has_ads, noise_density
from myomix.core.uncalibrated import uncalibrated_profile
from myomix.device import FrontEnd


def through_circuit(bench: Bench, microvolts: Floats, seed: int = 0) -> Floats:
    """What the host reads, for samples at FS on the skin, with offset, mains and noise added."""
    volts, times = microvolts / 1e6, np.arange(len(microvolts)) / FS
    plus = bench.leads[0].node
    deck = [line for line in bench.deck() if not line.startswith((f"V{plus} ", f"R{plus} "))]
    deck += [
        "Askin %v([emg]) emg",
        '.model emg filesource(file="emg.txt" amploffset=[0] amplscale=[1])',
        f"Bskin {plus}_skin {BODY} V={OFFSET_VOLTS}+v(emg)",
        f"R{plus} {plus}_skin {plus} {bench.contact.series + MISMATCH_OHMS}",
        f"Vmains mains 0 sin(0 {MAINS_VOLTS * np.sqrt(2)} 50)",
        f"Cmains mains {BODY} {MAINS_FARADS}",
        ".options reltol=1e-2 trtol=1e4",  # The step is fixed, at one sample.
    ]
    table = "".join(f"{t:.7f} {v:.6e}\n" for t, v in zip(times, volts, strict=True))
    job = Job(deck, [f"tran {1 / FS} {times[-1]} 0 {1 / FS}"], [OUTPUT])
    found = run([job], {"emg.txt": table})[0]
    pin = np.interp(times, found["time"], found[OUTPUT])

    # A transient run has no noise, so the simulated spectrum of it is added here.
    end = FrontEnd().changed(converter=bench.circuit.name)
    gain, hertz = end.total_gain[0], np.arange(len(pin) // 2 + 1) * FS / len(pin)
    density = noise_density(bench)
    white = np.fft.rfft(np.random.default_rng(seed).normal(0, np.sqrt(FS / 2), len(pin)))
    noise = white * gain * np.interp(hertz, density.hertz, density.gain, 0, 0)
    spectrum = (np.fft.rfft(pin) + noise) * converter_gain(bench, hertz)
    sampled = np.fft.irfft(spectrum, len(pin))
    low, high = converter_range(bench)
    step = (high - low) / 2 ** (24 if has_ads(bench) else 12)
    counts = np.rint((np.clip(sampled, low, high) - (low + high) / 2) / step)
    return np.asarray(counts * (1 if has_ads(bench) else 2**12) * end.scale)


def notes_of(microvolts: Floats) -> tuple[myomix.Note, ...]:
    """As a board with no profile plays them."""
    recording = myomix.Recording(microvolts[:, None], FS, unit="uV")
    profile = uncalibrated_profile(FS, recording.channels)
    scale = FrontEnd().changed(converter="myomix-8").scale
    return myomix.run(profile.model_copy(update={"unit": "uV", "scale": scale}), recording).notes


@dataclass(frozen=True)
class Comparison:
    direct: tuple[myomix.Note, ...]
    simulated: tuple[myomix.Note, ...]
    correlation: float  # of the two signals, from 20 to 450 Hz

    def differences(self, field: str) -> Floats:
        pairs = zip(self.direct, self.simulated, strict=True)
        return np.abs([getattr(a, field) - getattr(b, field) for a, b in pairs])


def compare(bench: Bench, microvolts: Floats, fs: int) -> Comparison:
    direct = signal.resample_poly(microvolts - microvolts.mean(), FS, fs)
    simulated = through_circuit(bench, direct)
    band = signal.butter(2, (20, 450), "band", fs=FS, output="sos")
    correlation = np.corrcoef(signal.sosfiltfilt(band, [direct, simulated]))[0, 1]
    return Comparison(notes_of(direct), notes_of(simulated), float(correlation))
