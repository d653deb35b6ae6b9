"""Comparing a short recording with a profile's footprints: shift, gains and faulty channels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from myomix._base.arrays import Array, Mask
from myomix.calibration.realign.geometry import FITTED, BandGeometry, BandShift
from myomix.calibration.realign.maps import decibels, local_rise, rise
from myomix.placement import Footprint, Placement

Fault = Literal["dead", "noisy", "poor contact"]

_DENSE_R = 0.6  # between neighbours, above which one electrode can stand in for the next
_DENSE_CHANNELS = 12
_OUTLIER = 4.0  # times the neighbours' share of power that the others cannot explain
_MOST_OUTLIERS = 0.2
_ROBUST_SPREADS = 1.5  # of a map, beyond which one channel's misfit counts no further
_LEAST_COVER = 0.6
_SLIDE_GAIN = 0.01  # in match, for a slide to be believed
_NO_SLIDE_DB = 2  # A channel that has changed by more has another gain.
_RIVAL_PITCHES = 1.5
_DEAD_DB = -14
_NOISY_DB = 10
_CLEAR_RISE_DB = 6
_EFFORT_DB = 4  # by which the same movement may differ from day to day


@dataclass(frozen=True, eq=False)
class BandPosition:
    """How the band sits now.

    Attributes:
        match: of the movements' maps with the footprints at `shift`; 1 if they are the same.
        rival_match: the best at any turn well away from that.
        gain: of all channels, beyond what effort could explain.
        effort: the rest of what all channels have changed by in the movements.
        gains: of each channel's effort, against the others.
        rest_gains: the same at rest.
        is_dense: neighbours hear much the same, as on a grid with one reference.
    """

    geometry: BandGeometry
    shift: BandShift
    match: float
    rival_match: float
    gain: float
    effort: float
    gains: Array
    rest_gains: Array
    faults: dict[int, Fault]
    good: Mask
    is_dense: bool


class PositionEstimator:
    """Finds a band's position from the covariances of each movement (`moving`) and of rest."""

    def __init__(
        self,
        geometry: BandGeometry,
        placement: Placement,
        known: Mask,
        live: Mask,
        moving: Sequence[Array],
        resting: Array,
    ) -> None:
        self._geometry, self._live = geometry, live
        self._moving, self._resting = moving, resting
        self._expansion = geometry.expansion(known)
        self._fitted_rest = np.array(placement.rest) / 10
        self._known = known
        effort = np.sum(moving, axis=0)
        sizes = np.sqrt(effort.diagonal() + 1e-9)
        self._correlation = effort / np.outer(sizes, sizes)
        closest = geometry.neighbours(live, 2)[:, -1]
        alike = np.median(self._correlation[np.arange(len(live)), closest][live])
        self._is_dense = bool(live.sum() >= _DENSE_CHANNELS and alike > _DENSE_R)

    def estimate(
        self, footprints: Sequence[Footprint], shift: BandShift | None = None
    ) -> BandPosition:
        """Find the shift, or take the one given, and the gains and faults that follow from it."""
        faults: dict[int, Fault] = dict.fromkeys(np.flatnonzero(~self._live).tolist(), "dead")
        outliers = self._outliers() if self._is_dense else []
        good = self._live.copy()
        good[outliers] = False
        gains_db, fixed = np.zeros(len(good)), shift
        for _ in range(2):  # Gains and faults distort the maps, and show only at the true shift.
            shift, match, rival = self._search(footprints, good, gains_db)
            shift = fixed or shift
            effort_db, gains_db, is_clear = self._gains(footprints, shift, good)
            rest_db = self._rest_change(shift)
            usual_rest_db = float(np.median(rest_db[good]))
            for channel in np.flatnonzero(self._live).tolist():
                if rest_db[channel] - usual_rest_db - max(gains_db[channel], 0) > _NOISY_DB:
                    faults[channel] = "noisy"
                elif is_clear[channel] and gains_db[channel] < _DEAD_DB:
                    faults[channel] = "dead"
                elif channel in outliers:
                    faults[channel] = "poor contact"
            if len(faults) < len(good):
                good[list(faults)] = False
        # An amplifier changes rest and effort alike. Effort alone is believed only if far off.
        shared_db = np.median([0, usual_rest_db, effort_db])
        gain_db = np.clip(shared_db, effort_db - _EFFORT_DB, effort_db + _EFFORT_DB)
        assert shift is not None
        if self._is_dense and fixed is None:
            shift = self._slid(footprints, shift, good, gains_db)
        gain, gains = float(10 ** (gain_db / 20)), 10 ** (np.where(good, gains_db, 0) / 20)
        faults = {channel: faults[channel] for channel in np.flatnonzero(~good).tolist()}
        rest_gains = 10 ** ((rest_db - usual_rest_db) / 20)
        sizes = gain, float(10 ** (effort_db / 20)) / gain, gains, rest_gains
        return BandPosition(
            self._geometry, shift, match, rival, *sizes, faults, good, self._is_dense
        )

    def match(self, footprints: Sequence[Footprint], good: Mask) -> float:
        """Give the maps' match with the footprints at the best turn, which is 1 at most."""
        return self._search(footprints, good, np.zeros(len(good)))[1]

    def _outliers(self) -> list[int]:
        """Find channels that share far less with their neighbours than those do, at any gain."""
        good, found = self._live.copy(), list[int]()
        while len(found) < _MOST_OUTLIERS * self._live.sum():
            errors = self._geometry.expansion(good)
            errors /= np.sqrt(errors.diagonal() + 1e-12)[:, None]
            unexplained = np.einsum("ij,ij->i", errors @ self._correlation, errors)
            usual = np.median(unexplained[self._geometry.neighbours(good)], axis=1)
            excess = unexplained / (usual + 1e-12)
            if excess.max() < _OUTLIER:
                break
            found.append(int(excess.argmax()))
            good[found[-1]] = False
        return found

    def _search(
        self, footprints: Sequence[Footprint], good: Mask, gains_db: Array
    ) -> tuple[BandShift, float, float]:
        geometry = self._geometry
        if self._is_dense:
            undo = np.outer(*[10 ** (-gains_db / 20)] * 2)
            seen = [local_rise(each * undo, self._resting * undo, good) for each in self._moving]
            stored = [footprint.local for footprint in footprints]
        else:
            seen = [rise(each, self._resting) for each in self._moving]
            stored = [footprint.power for footprint in footprints]
        maps, weights = np.transpose(seen), self._expansion @ np.transpose(stored) / 10

        def match(shift: BandShift) -> float:
            basis, covered = geometry.basis(shift)
            compared = covered & good
            if compared.sum() < _LEAST_COVER * good.sum():
                return -1
            return _agreement(maps[compared], basis[compared] @ weights)

        turns = geometry.turns_deg()
        matches = np.array([match(BandShift(turn)) for turn in turns])
        shift = BandShift(float(turns[matches.argmax()]))
        away = np.abs((turns - shift.turn_deg + 180) % 360 - 180) / geometry.pitch_deg
        rival = matches[away >= min(_RIVAL_PITCHES, 90 / geometry.pitch_deg)].max(initial=-1)
        return shift, float(matches.max()), float(rival)

    def _slid(
        self, footprints: Sequence[Footprint], shift: BandShift, good: Mask, gains_db: Array
    ) -> BandShift:
        """Add the slide at which the signals, carried back by kriging, best match the footprints.

        Muscles run along the limb, so a slide changes the maps less than interpolating them would.
        """
        undo = 10 ** (-np.where(np.abs(gains_db) > _NO_SLIDE_DB, gains_db, 0) / 20)
        expansion = self._geometry.expansion(good) * undo
        stored = np.transpose([footprint.local for footprint in footprints])[self._known] / 10

        def match(slid: BandShift) -> float:
            back = self._geometry.basis(FITTED, slid)[0] @ expansion
            *moving, resting = (back @ each @ back.T for each in (*self._moving, self._resting))
            maps = np.transpose([local_rise(each, resting, self._known) for each in moving])
            return _agreement(maps[self._known], stored)

        best = max(
            (BandShift(shift.turn_deg, mm) for mm in self._geometry.slides_mm().tolist()), key=match
        )
        return best if match(best) > match(shift) + _SLIDE_GAIN else shift

    def _gains(
        self, footprints: Sequence[Footprint], shift: BandShift, good: Mask
    ) -> tuple[float, Array, Mask]:
        """Give the shared and each channel's change in dB, and where effort should show clearly."""
        carry = self._geometry.basis(shift)[0] @ self._expansion
        expected = np.array([footprint.power for footprint in footprints]) / 10 @ carry.T
        changes = np.array([rise(each, self._resting) for each in self._moving]) - expected
        efforts = np.median(changes[:, good], axis=1, keepdims=True)
        own = np.median(changes - efforts, axis=0)
        if self._is_dense:  # What a whole region shares is the muscles' doing.
            own -= np.median(own[self._geometry.neighbours(good, 9)], axis=1)
        is_clear = (expected - carry @ self._fitted_rest).max(axis=0) > _CLEAR_RISE_DB
        return float(np.median(efforts)), np.where(is_clear, own, 0), is_clear

    def _rest_change(self, shift: BandShift) -> Array:
        """Give each channel's rise in dB over the fit's noise, of its amplifier or of its place."""
        there = self._geometry.basis(shift)[0] @ self._expansion @ self._fitted_rest
        fitted = np.where(self._known, np.maximum(there, self._fitted_rest), there)
        return np.asarray(decibels(self._resting.diagonal()) - fitted)


def _agreement(seen: Array, expected: Array) -> float:
    """Compare two maps (n_channels, n_movements) at any effort, by Cauchy's robust loss."""
    spread = np.mean(expected.var(axis=0)) + 1e-6
    misfit = seen - expected
    misfit -= np.median(misfit, axis=0)
    limit = _ROBUST_SPREADS**2 * spread
    return float(1 - np.mean(limit * np.log1p(misfit**2 / limit)) / spread / 1.2)
