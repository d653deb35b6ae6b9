"""Noticing, with no cues, that a signal no longer fits its profile.

Each half second of effort gives a map of the channels' power. If the maps keep matching the
profile's footprints far better at another turn of the band, or at none, the band has moved.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from myomix._base.arrays import AnyArray, Array, Counts
from myomix._base.native import lib
from myomix.calibration.realign.geometry import BandGeometry, BandShift
from myomix.core import envelopes
from myomix.core.report import LEVEL_ONE
from myomix.dsp.correlation import standardised
from myomix.montage import Montage
from myomix.profile import Profile

_WINDOW_S = 0.5
_EFFORT = 0.4  # the fast level that some output must keep
_LEAST_CHANNELS = 6
_HUM_HZ = 5  # either side of each multiple of the mains
_MEMORY = 40  # windows of effort
_LEAST_WINDOWS = 16
_BETTER_TURNED = 0.25  # in mean correlation
_UNLIKE = 0.25
_FAR_TOO_LOUD = 4  # times the calibration's highest level

_REMEDY = "Stop, run `myomix realign` on the profile, and push the new one."


def can_watch(profile: Profile) -> bool:
    enough = len(profile.channels) >= _LEAST_CHANNELS
    return profile.placement is not None and enough and not envelopes.suit(profile)


class FitWatch:
    """A watch that costs one Fourier transform for each half second of effort, and none at rest."""

    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self._is_done = not can_watch(profile)
        self._length = round(_WINDOW_S * profile.fs)
        self._raw: list[Counts] = []
        self._levels: list[AnyArray] = []
        self._count = 0
        self._matches: deque[Array] = deque(maxlen=_MEMORY)
        self._loudness: deque[float] = deque(maxlen=_MEMORY)
        self._failed: list[int] = []
        if not self._is_done:
            self._prepare()

    def following(self, profile: Profile) -> "FitWatch":
        """Give a watch for `profile`: this one, if it was only fetched again after a lost link."""
        if profile != self.profile:
            return FitWatch(profile)
        self.profile = profile
        return self

    def leave_out(self, failed: Sequence[int]) -> None:
        """Do without the channels that have failed by now, which would pass for a moved band."""
        if not set(failed) <= set(self._failed):  # They failed a while before that was known.
            self._matches.clear()
            self._loudness.clear()
        self._failed = list(failed)

    def add(self, raw: Counts, rows: AnyArray) -> str | None:
        """Take samples and rows of about the same time. Once at most, give a warning's end."""
        if self._is_done:
            return None
        self._raw.append(raw)
        self._levels.append(rows["trigger"])
        self._count += len(raw)
        if self._count < self._length:
            del self._levels[: -self._length]  # in case no samples come
            return None
        samples, levels = np.concatenate(self._raw), np.concatenate(self._levels)
        self._raw, self._levels, self._count = [], [], 0
        windows = min(len(samples) // self._length, len(levels))
        for index, part in enumerate(np.array_split(levels, windows) if windows else []):
            level = np.sort(part.max(axis=1))[len(part) // 5] / LEVEL_ONE
            start = index * len(samples) // windows
            if level > _EFFORT and self._take(samples[start : start + self._length], level):
                self._is_done = True
                return f"no longer fits the profile: {self._problem()}. {_REMEDY}"
        return None

    def _prepare(self) -> None:
        profile, placement, done = self.profile, self.profile.placement, self.profile.realignment
        assert placement
        unused = profile.calibration.unused_channels if profile.calibration else ()
        known = np.array([name not in unused for name in profile.channels])
        self._good = np.array(
            [n not in (done.left_out if done else unused) for n in profile.channels]
        )
        if min(known.sum(), self._good.sum()) < _LEAST_CHANNELS:
            self._is_done = True
            return
        geometry = BandGeometry(placement.montage or Montage.plain(len(known)))
        turned = done.turn_deg if done else 0  # A slide hardly shows in the maps.
        weights = geometry.expansion(known) @ np.transpose([f.local for f in placement.footprints])
        self._turns = np.linspace(0, 360, round(2 * 360 / geometry.pitch_deg), endpoint=False)
        maps = [geometry.basis(BandShift(turned + turn))[0] @ weights for turn in self._turns]
        self._maps = np.stack(maps, axis=1)  # (n_channels, n_turns, n_footprints)
        self._loudest = _FAR_TOO_LOUD * max(1, *(max(f.levels) for f in placement.footprints))
        hertz, filters = np.fft.rfftfreq(self._length, 1 / profile.fs), profile.filters
        passed = (hertz > (filters.highpass_hz or 0)) & (hertz < (filters.lowpass_hz or np.inf))
        for mains in filters.mains_hz:
            passed &= np.abs((hertz + mains / 2) % mains - mains / 2) > _HUM_HZ
        self._passed, self._taper = passed, np.hanning(self._length - 1)

    def _take(self, window: Counts, level: float) -> bool:
        """Compare one window's map with the footprints, and say whether a problem is now clear."""
        good = np.setdiff1d(np.flatnonzero(self._good), self._failed)
        counts = window[:, good].T
        if len(good) < _LEAST_CHANNELS or counts.min() == lib.MX_MISSING:
            return False
        slopes = np.diff(counts - counts.mean(axis=0)) * self._taper
        power = (np.abs(np.fft.rfft(slopes, self._length)[:, self._passed]) ** 2).sum(axis=1)
        seen = standardised(np.log(power + 1e-9)[:, None])[:, 0]
        likeness = seen @ standardised(self._maps[good].reshape(len(good), -1))
        self._matches.append(likeness.reshape(len(self._turns), -1).max(axis=1))
        self._loudness.append(level)
        return self._problem() is not None

    def _problem(self) -> str | None:
        if len(self._matches) < _LEAST_WINDOWS:
            return None
        matches = np.mean(self._matches, axis=0)
        if matches.max() - matches[0] > _BETTER_TURNED:
            return "the band seems to have turned"
        if matches[0] < _UNLIKE:
            return "the movements show on other electrodes"
        if np.median(self._loudness) > self._loudest:
            return "it is far stronger than in the calibration"
        return None
