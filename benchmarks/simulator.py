"""The simulator beside real recordings, by the same statistics, and its speed."""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal, stats
from threadpoolctl import threadpool_limits

import myomix
from benchmarks.common import data, picture_path, print_table
from myomix import Cue, Recording
from myomix._base.arrays import Array
from myomix.montage import Montage, Ring
from myomix.protocol import Protocol
from myomix.simulation.arm import GESTURES, Arm, routine

Grid = NDArray[np.int64]

ARMS = range(6)
_BAND_HZ = (20, 450)
_SETTLE_S, _WINDOW_S = 1.0, 1.0
FLEXEMG = [f"flexemg-64ch/s{s}_session{n}_train.npz" for s in (1, 2) for n in (1, 3)]
THREE_DC = [f"3dc-10ch/s0{s}_train.npz" for s in (1, 3, 5, 7)]
INTENSITY = [f"intensity-8ch/s0{s}.npz" for s in (1, 3, 5)]
WRIST = [*GESTURES, "pronation", "supination"]


class Worn(NamedTuple):
    recording: Recording
    grid: Grid  # places along the limb x places round it
    mains_hz: float | None


def windows(worn: Worn, *, rest: bool = False) -> Iterator[Array]:
    """Give each second of each hold after its first, filtered alike if real or simulated."""
    recording, fs = worn.recording, worn.recording.fs
    sos = signal.butter(4, _BAND_HZ, "band", fs=fs, output="sos")
    if worn.mains_hz:
        notches = [signal.iirnotch(n * worn.mains_hz, 30 * n, fs) for n in (1, 2, 3, 5)]
        sos = np.vstack([sos, *(signal.tf2sos(*notch) for notch in notches)])
    emg, size = recording.emg, round(_WINDOW_S * fs)
    for cue in recording.cues:
        if cue.is_rest == rest and cue.duration_s >= _SETTLE_S + _WINDOW_S:
            held = signal.sosfiltfilt(sos, emg[round(cue.onset_s * fs) : round(cue.end_s * fs)], 0)
            for start in range(round(_SETTLE_S * fs), len(held) - size + 1, size):
                yield held[start : start + size]


def over_rest(worn: Worn) -> float:
    """Divide a hold's RMS by that of rest: the median over channels, and then over windows."""
    held, resting = ([each.std(axis=0) for each in windows(worn, rest=r)] for r in (False, True))
    return float(np.median(np.median(held / np.median(resting, axis=0), axis=1)))


def statistics(worn: Worn) -> tuple[dict[str, float], Array]:
    """Give medians over windows and channels, and the mean Welch spectrum, which sums to 1."""
    grid, fs = worn.grid, worn.recording.fs
    found: dict[str, list[float]] = {}
    spectra = []
    rests = list(windows(worn, rest=True))
    ratio = over_rest(worn) if rests else np.nan
    spiky = np.median(stats.kurtosis(rests, axis=1, fisher=False)) if rests else np.nan
    for window in windows(worn):
        hertz, power = signal.welch(window, fs, nperseg=round(fs / 4), axis=0)
        power = power[hertz <= 500] / power.sum(axis=0)
        hertz = hertz[hertz <= 500]
        spectra.append(np.median(power, axis=1))
        r, rms = np.asarray(np.corrcoef(window.T)), window.std(axis=0)
        values = {
            "RMS, uV": rms,
            "over rest": ratio,
            "median Hz": [np.interp(0.5, np.cumsum(p), hertz + 2) for p in power.T],
            "95 % below Hz": [np.interp(0.95, np.cumsum(p), hertz + 2) for p in power.T],
            "kurtosis": stats.kurtosis(window, fisher=False),
            "at rest": spiky,
            "r, next round": _between(r, grid.T, 1),
            "r, 4 round": _between(r, grid.T, 4),
            "r, next along": _between(r, grid, 1),
            "loud / quiet": np.quantile(rms, 0.9) / np.quantile(rms, 0.1),
        }
        for name, value in values.items():
            found.setdefault(name, []).append(float(np.median(value)))
    spectrum = np.mean(spectra, axis=0)
    return {name: float(np.median(v)) for name, v in found.items()}, spectrum / spectrum.sum()


def _between(r: Array, grid: Grid, apart: int) -> Array:
    near, far = grid[:-apart], grid[apart:]
    both = (near >= 0) & (far >= 0)
    return r[near[both], far[both]] if both.any() else np.array([np.nan])


def real(name: str, mains_hz: float | None = 60) -> Worn:
    recording = myomix.read(data(name))
    with np.load(data(name)) as arrays:
        grid = arrays.get("grid", np.arange(len(recording.channels))[None])
        if "effort" in arrays:
            effort = arrays["effort"]
            kept = [
                c for c in recording.cues if effort[round(c.end_s * recording.fs) - 1] in (0, 50)
            ]
            recording = recording.with_cues(kept)
    if "vastus" in name:
        return Worn(recording.with_cues([Cue(7, 18, "plateau")]), grid, None)
    return Worn(recording, grid.T if "flexemg" in name else grid, mains_hz)


def _simulated(
    arm: Arm, rows: int, names: Sequence[str], effort: float = 1, hold_s: float = 3
) -> Iterator[Worn]:
    cues = routine(names, hold_s=hold_s, rest_s=0.5, lead_s=4)
    for seed in ARMS:
        recording = replace(arm, seed=seed).perform(cues, efforts=[effort] * len(cues))
        yield Worn(recording, np.arange(arm.channels).reshape(rows, -1), arm.mains_hz or None)


def comparisons() -> Iterator[tuple[str, Iterable[Worn], Iterable[Worn]]]:
    """Give each real set, and simulated arms under the nearest montage and task."""
    sleeve = Montage(ring=tuple(Ring(electrodes=16, along_mm=70 + 14 * row) for row in range(4)))
    yield (
        "flexemg, monopolar 16 x 4",
        map(real, FLEXEMG),
        _simulated(Arm(mains_hz=60, montage=sleeve), 4, list(GESTURES)),
    )
    rings = [
        Ring(electrodes=5, along_mm=38 + 8 * row, circumference_mm=290, first_deg=-20, pitch_mm=8)
        for row in range(13)
    ]
    patch = Arm(fs=2048, mains_hz=0, montage=Montage(ring=tuple(rings)), anatomy="upper-arm")
    yield (
        "vastus, monopolar 13 x 5",
        [real("grid-vastus-64ch/vastus_lateralis.npz")],
        _simulated(patch, 13, ["elbow flexion"], 0.26 / 0.35, 10),
    )
    yield (
        "3dc, bipolar ring of 10",
        map(real, THREE_DC),
        _simulated(Arm(10, mains_hz=60, bipolar=True), 1, WRIST),
    )
    yield (
        "intensity at 50 %, bipolar ring of 8",
        map(real, INTENSITY),
        _simulated(Arm(8, mains_hz=60, bipolar=True), 1, WRIST, 0.5 / 0.35),
    )


def _spread(values: Sequence[float]) -> str:
    if np.isnan(values).all():
        return ""
    digits = 0 if max(values) > 20 else 2
    middle, low, high = (f"{v:.{digits}f}" for v in np.quantile(values, [0.5, 0, 1]))
    return f"{middle} ({low} to {high})" if len(values) > 1 else middle


def realism() -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 9), layout="constrained")
    rows, names = [], []
    for (title, *sides), axes in zip(comparisons(), figure.subplots(4, 3), strict=True):
        for index, (label, side) in enumerate(zip(("real", "simulated"), sides, strict=True)):
            worn = list(side)
            found, spectra = zip(*map(statistics, worn), strict=True)
            names = list(found[0])
            cells = [_spread([each[name] for each in found]) for name in names]
            if worn[0].recording.unit != "uV":
                cells[0] = ""
            rows.append([title if index == 0 else "", label, *cells])
            for spectrum in spectra:
                axes[0].semilogy(4 * np.arange(len(spectrum)), spectrum, f"C{index}", lw=0.8)
            shown = next(windows(worn[0]))[: round(worn[0].recording.fs / 4), worn[0].grid[:, 1:].T]
            shown = shown.reshape(len(shown), -1)[:, :8]
            traces = shown / (4 * shown.std()) + np.arange(shown.shape[1])
            axes[1 + index].plot(np.linspace(0, 250, len(shown)), traces, f"C{index}", lw=0.7)
            axes[1 + index].set(title=label, xlabel="ms", yticks=[])
        axes[0].set(title=title, xlabel="Hz", ylabel="share of power", ylim=(1e-5, 0.2))
    figure.savefig(picture_path("simulator.png"), dpi=80)
    print_table("Real and simulated: median (range) over wearers", ["Set", "", *names], rows)


def ways(recording: Recording, mains_hz: float) -> dict[str, float]:
    """Give medians over movements of the part of the envelopes that is not the hold's pattern."""
    fs = recording.fs
    sos = signal.butter(4, (mains_hz + 15, _BAND_HZ[1]), "band", fs=fs, output="sos")
    power = signal.sosfilt(sos, recording.emg - recording.emg[0], axis=0) ** 2
    power = ndimage.uniform_filter1d(power, round(0.08 * fs), axis=0)
    power = power[np.arange(0, len(power) - 1, fs / 100).astype(int)]  # in rows of 10 ms
    envelopes = np.sqrt(np.maximum(power - np.quantile(power, 0.15, axis=0), 0))
    found = []
    for cue in recording.cues:
        start, stop = round(100 * cue.onset_s), round(100 * cue.end_s)
        if cue.is_rest or start < 100 or stop + 160 > len(power):
            continue
        hold = np.median(envelopes[(start + stop) // 2 : stop], axis=0)
        near = envelopes[start - 100 : stop + 160] / np.linalg.norm(hold)
        own = near @ hold / np.linalg.norm(hold)
        other = np.sqrt(np.maximum((near**2).sum(axis=1) - own**2, 0))
        middle = 100 + 3 * (stop - start) // 4
        up, down = 60 + np.argmax(own[60:] > 0.6), middle + np.argmax(own[middle:] < 0.4)
        row = [np.median(other[up:down])]
        for span in (other[up - 50 : up], other[down : down + 70]):
            row += [span.max(), 10 * np.sum(span > span.max() / 2)]
        found.append(row)
    names = ("in the hold", "way in", "way in, ms", "return", "return, ms")
    return dict(zip(names, np.median(found, axis=0).tolist(), strict=True))


def transitions() -> None:
    cues = routine(WRIST * 2, hold_s=2, rest_s=2)
    people = sorted(data("biopatrec-4ch").glob("*.npz"))
    sets = {
        "wrist-angle": [ways(myomix.read(data("wrist-angle/s21.npz")), 60)],
        "biopatrec-4ch": [ways(myomix.read(path), 50) for path in people],
    }
    for size in (1, 0):
        arms = (Arm(4, seed=seed, bipolar=True, transitions=size) for seed in ARMS)
        sets[f"simulated, `transitions={size}`"] = [ways(arm.perform(cues), 50) for arm in arms]
    names = list(sets["wrist-angle"][0])
    rows = [
        [title, *(_spread([each[name] for each in found]) for name in names)]
        for title, found in sets.items()
    ]
    print_table("What is not the hold's pattern: median (range)", ["Set", *names], rows)


def speed() -> None:
    rows: list[list[str | float]] = []
    finger, sleeve = Protocol.load("finger"), Montage.plain(64)
    gestures = routine(list(GESTURES) * 7, hold_s=3, rest_s=1.25)
    for seed, (title, arm, cues, movements) in enumerate(
        [
            ("finger protocol", Arm(montage=finger.montage), finger.cues(), finger),
            ("finger protocol", Arm(fs=4000, montage=finger.montage), finger.cues(), finger),
            ("gestures", Arm(montage=sleeve), gestures, None),
            ("gestures", Arm(fs=2048, montage=sleeve), gestures, None),
            ("gestures, tiring", Arm(montage=sleeve, endurance_s=59), gestures, None),
        ]
    ):
        began = time.process_time()
        recording = replace(arm, seed=100 + seed).simulate(cues, movements).recording
        spent = time.process_time() - began
        rows.append([title, f"{arm.fs:g}", recording.duration_s, recording.duration_s / spent])
    header = ["Run", "Hz", "Seconds", "Times real time"]
    print_table("64 channels on one core, set-up included", header, rows)


def main() -> None:
    with threadpool_limits(1):
        realism()
        transitions()
        speed()
