"""The probes' inputs. They are shaped noise, so a change to the simulator does not move them."""

import _thread
import shutil
from functools import cached_property

import numpy as np
from scipy import signal

import myomix
from myomix import Cue, Protocol, Recording
from myomix.device import VirtualDevice

FS = 1000
GESTURES = ("fist", "open", "flex")
_REACTION_S = 0.2
_BRIEF = "version = 1\nhold_s = 1.5\nrest_s = 1\nbaseline_s = 2\nmaximum_s = 1\n"
_TEXTS = {
    "gestures.toml": _BRIEF
    + "rounds = 2\n"
    + "".join(f'[[movement]]\nname = "{name}"\n' for name in GESTURES[:2]),
    "recording-only.toml": _BRIEF + 'outputs = "none"\n[[movement]]\nname = "fist"\n',
    "muscles.toml": _BRIEF + 'based_on = "thumb"\nmontage = "deep-8"\nrounds = 2\n',
    "cues.tsv": "onset\tduration\ttrial_type\n0\t0.5\trest\n0.5\t0.5\tfist\n",
    "loads.csv": "input,force_N,aux0_V,aux1_V\n"
    + "".join(
        f"{axis},{newtons},{1.65 + newtons * own:.4f},{1.65 + newtons * (0.02 - own):.4f}\n"
        for axis, own in enumerate((0.019, 0.001))
        for newtons in (-40, -20, -10, 0, 10, 20, 40)
    ),
}


def _muscle_noise(rng, samples, count, fs=FS):
    band = signal.butter(2, (40, 160), "band", fs=fs, output="sos")
    noise = signal.sosfilt(band, rng.standard_normal((samples, count)), axis=0)
    return noise / noise.std()


def _round_a_ring(sources, channels, turn=0):
    """Sources x channels: each source is loudest at a place of its own."""
    angles = np.arange(sources)[:, None] / sources - (np.arange(channels) - turn) / channels
    return np.exp(3 * np.cos(2 * np.pi * angles) - 3)


def cued(levels, rounds, *, channels=8, seed=0, turn=0, hold_s=1.5):
    """Each movement in turn, where `levels` has the level of each source in each movement."""
    rng, cues = np.random.default_rng(seed), [Cue(0, 2, "rest")]
    for name in list(levels) * rounds:
        cues += [Cue(cues[-1].end_s, hold_s, name), Cue(cues[-1].end_s + hold_s, 1, "rest")]
    drive = np.zeros((round(cues[-1].end_s * FS), len(next(iter(levels.values())))))
    for cue in cues[1::2]:
        start, stop = (round((time_s + _REACTION_S) * FS) for time_s in (cue.onset_s, cue.end_s))
        drive[start:stop] = levels[cue.name] * rng.uniform(0.9, 1.1)
    sources = 200 * drive * _muscle_noise(rng, *drive.shape)
    emg = sources @ _round_a_ring(drive.shape[1], channels, turn)
    hum = 10 * np.sin(2 * np.pi * 50 * np.arange(len(emg)) / FS)[:, None]
    return Recording(emg + hum + rng.normal(0, 3, emg.shape), FS, unit="uV", cues=cues)


def gestures(rounds=3, names=GESTURES, **options):
    return cued(dict(zip(names, np.eye(len(names)), strict=True)), rounds, **options)


def tiring_hold():
    """A hold under electrodes 10 mm apart, and its force. The speed falls, levels and falls."""
    rng, fs = np.random.default_rng(0), 2000
    time_s = np.arange(28 * fs) / fs
    is_held = (time_s > 2) & (time_s < 26)
    pace = np.interp(time_s, (2, 10, 18, 26), (1, 0.78, 0.78, 0.56))
    fine = signal.resample_poly(_muscle_noise(rng, len(time_s), 1, fs)[:, 0], 8, 1)
    # Potentials leave the innervation zone in both directions, at first at 4 m/s.
    delays = np.abs(np.arange(9) - 2.5) * 0.01 / 4 * fs
    emg = np.interp(8 * (np.cumsum(pace)[:, None] - delays), np.arange(len(fine)), fine)
    emg = 200 * emg * is_held[:, None] + rng.normal(0, 3, emg.shape)
    cues = Cue(0, 2, "rest"), Cue(2, 24, "flex"), Cue(26, 2, "rest")
    force = 100 * is_held[:, None] + rng.normal(0, 0.2, (len(time_s), 1))
    aux = Recording(force, fs, unit="N", channels=["force"])
    return Recording(emg, fs, unit="uV", cues=cues), aux


class Wearer:
    """Makes the gestures that a host cues, or presses Ctrl-C at the first of them."""

    def __init__(self, *, interrupts=False):
        self._interrupts, self._rng = interrupts, np.random.default_rng(0)
        self._before = self._now = np.zeros(len(GESTURES))
        self._since = 0

    def cue(self, name, effort, muscles):
        self._before, self._now = self._now, effort * np.equal(GESTURES, name)
        self._since = 0
        if self._interrupts and name in GESTURES:
            self._interrupts = False
            _thread.interrupt_main()

    def read(self, samples):
        is_early = self._since + np.arange(samples)[:, None] < _REACTION_S * FS
        self._since += samples
        drive = np.where(is_early, self._before, self._now)
        emg = 200 * drive * self._rng.standard_normal(drive.shape) @ _round_a_ring(len(GESTURES), 4)
        return emg + self._rng.normal(0, 3, emg.shape), np.empty((samples, 0))

    def device(self):
        return VirtualDevice(gestures(1, channels=4), fast=True, loop=True, wearer=self)


class Inputs:
    """Files in one folder, by name. Each is made when it is first asked for."""

    def __init__(self, folder):
        self._folder = folder
        for name, text in _TEXTS.items():
            (folder / name).write_text(text, encoding="utf-8")

    def __getitem__(self, name):
        path = self._folder / name
        if not path.exists():
            getattr(self, f"_{path.stem}")(path)
        return path

    def read(self, name):
        return myomix.read(self[name])

    @cached_property
    def protocol(self):
        return Protocol.load(self["muscles.toml"])

    def _gestures(self, path):
        myomix.write(path, gestures())

    def _short(self, path):
        myomix.write(path, gestures(1, seed=1))

    def _turned(self, path):
        myomix.write(path, gestures(1, seed=2, turn=1))

    def _pair(self, path):
        myomix.write(path, gestures(4, GESTURES[:1], channels=2, hold_s=3))

    def _faulty(self, path):
        sound = gestures(1, seed=3)
        myomix.write(path, Recording(sound.emg * np.r_[0, [1] * 7], FS, unit="uV", cues=sound.cues))

    def _hold(self, path):
        recording, force = tiring_hold()
        myomix.write(path, recording, aux=force)

    def _thumb(self, path, seed=0):
        levels = dict(zip(self.protocol.movement_names, self.protocol.levels.T, strict=True))
        myomix.write(path, cued(levels, 2, seed=seed))

    def _sweep(self, path):
        sweep = signal.chirp(np.arange(10 * FS) / FS, 1, 10, 480, "log")[:, None]
        amplified = signal.lfilter(*signal.butter(1, (10, 300), "band", fs=FS), sweep, axis=0)
        reference = Recording(sweep, FS, unit="V", channels=["aux0"])
        myomix.write(path, Recording(1000 * amplified, FS, unit="uV"), aux=reference)

    def _gesture_profile(self, path):
        myomix.fit(self.read("gestures.bdf")).save(path)

    def _muscle_profile(self, path):
        myomix.fit(self.read("thumb.bdf"), protocol=self.protocol).save(path)

    def _people(self, path):
        """Three people on two days, and a file that cannot be read."""
        path.mkdir()
        for seed, (person, day) in enumerate(np.ndindex(3, 2)):
            run = gestures(2, GESTURES[:2], channels=2, seed=seed)
            myomix.write(path / f"s{person + 1}_day{day + 1}.bdf", run)
        (path / "s4_day1.bdf").write_bytes(b"")

    def _thumbs(self, path):
        path.mkdir()
        shutil.copy(self["thumb.bdf"], path / "s1_train.bdf")
        self._thumb(path / "s1_test.bdf", seed=1)

    def _holds(self, path):
        path.mkdir()
        shutil.copy(self["hold.bdf"], path / "s1.bdf")

    def _unreadable(self, path):
        path.mkdir()
        (path / "s1.bdf").write_bytes(b"")
