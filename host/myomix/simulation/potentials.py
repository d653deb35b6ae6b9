"""Each motor unit's potential at each electrode.

A unit is a line of fibres with an end plate near its middle. Rosenfalck's action potential runs
from there to both tendons, and each piece of the line is a current dipole while it passes. The
wave's birth and its death at the tendons give the end-plate and end-of-fibre effects.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from myomix._base.arrays import Array
from myomix.simulation.anatomy import Anatomy, MuscleBelly
from myomix.simulation.conductor import Cylinder, axial_conductance
from myomix.simulation.firing import thresholds

Single = NDArray[np.float32]

_PIECE_MM = 2.5
_FIBRE_MM2 = np.pi * 0.025**2
_INSIDE_S_PER_MM = 1.01e-3
_ROSENFALCK_UV = 96e3  # The potential is 96 s^3 exp(-s) mV at s mm behind the front.
_AFTER_UV, _AFTER_MM = 15e3, 10.0  # The negative after-potential, which that shape lacks.
_FILLED = 0.6  # The share of the belly's enclosing cylinder that is fibre.
_SIZE_EXPONENT = 0.62  # Of size against threshold. It makes the RMS about linear in activation.
_SIZE_SD = 0.45
_SCATTER_MM = 1.2  # SD of the end plates of one unit's fibres.
_END_SD = 0.035  # Of their ends, as a share of their length.
_VELOCITY_SCATTER = 0.02  # CoV within one unit, which blurs its potential as it goes.
_END_PLATE_SD_MM = 3.0  # Between units.
_PENNATION_SD_DEG = 4.0
_SHALLOWEST_MM = 1.5  # The middle of a territory cannot lie on the fascia.
_LEAD_IN_SAMPLES = 4  # Room for the anti-alias filter's ringing.
_TERRITORY_SHARE = 0.85  # Of the belly's radii, within which territories have their middles.
# A belly that goes slack moves this far from the elbow, and this far round the limb, either way.
_SLIDE_ALONG_MM, _SLIDE_ROUND_MM = (2.0, 4.0), (1.0, 3.0)


@dataclass(frozen=True)
class Electrodes:
    """Places on the skin, and each channel as one place minus another."""

    along_mm: tuple[float, ...]
    angles_deg: tuple[float, ...]
    channels: tuple[tuple[int, int], ...]
    diameter_mm: float


class Units:
    """One muscle's motor units, in order of recruitment. The seed alone fixes them."""

    def __init__(self, limb: Anatomy, muscle: MuscleBelly, seed: tuple[int, ...]) -> None:
        self._limb, self._muscle, self._seed = limb, muscle, seed
        random = np.random.default_rng(seed)
        count = muscle.units
        # Units that are recruited later conduct faster.
        ranks = special.ndtri((np.arange(count) + 0.5) / count)
        spread = np.clip(0.7 * ranks + 0.7 * random.standard_normal(count), -2, 2)
        self.velocity_m_s = muscle.velocity_m_s + muscle.velocity_sd_m_s * spread

        start, stop = np.array(muscle.path)
        self._middle, self._span = start, stop - start
        self._span[1] = (self._span[1] + 180) % 360 - 180
        self._middle += self._span / 2
        radius = max(5, limb.muscle_radius_mm(self._middle[0]) - self._middle[2])
        self._mm = np.array([1, np.radians(radius), 1])  # for a step along, round and down
        self._length_mm = float(np.linalg.norm(self._span * self._mm))

        fibre_mm = min(muscle.fibre_mm, self._length_mm)
        volume = _FILLED * np.pi / 4 * muscle.width_mm * muscle.thickness_mm * self._length_mm
        sizes = thresholds(count) ** _SIZE_EXPONENT * random.lognormal(0, _SIZE_SD, count)
        self.fibres = sizes / sizes.sum() * volume / fibre_mm / _FIBRE_MM2

        # Fibres that are shorter than the belly are staggered along it.
        middles = random.uniform(-0.5, 0.5, count) * (self._length_mm - fibre_mm)
        self._end_plates = middles + random.normal(0, _END_PLATE_SD_MM, count)
        self._ends = middles[:, None] + fibre_mm * random.normal([-0.5, 0.5], 0.04, (count, 2))
        self._end_sd_mm = _END_SD * fibre_mm
        self._pieces = int(np.ceil((fibre_mm / 2 + 2.5 * self._end_sd_mm) / _PIECE_MM))
        self._place = np.sqrt(random.random(count)) * np.exp(2j * np.pi * random.random(count))
        self._tilt = random.normal(0, np.radians(_PENNATION_SD_DEG), (count, 2))
        self._tilt *= 1 - fibre_mm / self._length_mm
        self._true_electrode_mm = fibre_mm / 4
        sideways = random.choice([-1, 1]) * random.uniform(*_SLIDE_ROUND_MM) / radius
        self._slide = random.uniform(*_SLIDE_ALONG_MM), sideways  # in mm and in radians

    @property
    def end_plates_mm(self) -> Array:
        """Each unit's distance from the elbow at its end plate."""
        return self._nodes[0][:, self._pieces]

    @cached_property
    def _steps_mm(self) -> Array:
        """Each node's signed distance from the end plate, with shape (n_units, n_nodes)."""
        shares = np.linspace(-1, 1, 2 * self._pieces + 1)
        reach = np.maximum(1, (self._ends - self._end_plates[:, None]) * [-1, 1])
        reach += 2.5 * self._end_sd_mm
        return np.asarray(shares * np.where(shares < 0, reach[:, :1], reach[:, 1:]))

    @cached_property
    def _nodes(self) -> tuple[Array, Array, Array]:
        """Each node's mm along, radians round, and depth as a share of the limb's radius."""
        muscle, steps = self._muscle, self._steps_mm
        way = self._span / self._length_mm
        flat = (way * self._mm)[:2]
        sideways = np.array([-flat[1], flat[0], 0]) / np.linalg.norm(flat) / self._mm
        place = _TERRITORY_SHARE * self._place[:, None] / 2
        aside = place.real * muscle.width_mm + self._tilt[:, :1] * steps
        along, degrees, depth = np.moveaxis(
            self._middle
            + (self._end_plates[:, None] + steps)[..., None] * way
            + aside[..., None] * sideways,
            -1,
            0,
        )
        depth = depth + place.imag * muscle.thickness_mm + self._tilt[:, 1:] * steps
        depth = _SHALLOWEST_MM + np.logaddexp(0, depth - _SHALLOWEST_MM)
        share = np.minimum(depth / self._limb.muscle_radius_mm(along), 1)
        return along, np.radians(degrees), share

    def gradients(self, electrodes: Electrodes, *, slid: bool = False) -> Single:
        """Give the microvolts that each channel reads per microvolt across each piece of fibre.

        The shape is (n_units, n_pieces, n_channels + 1). The last column is for the muscle's true
        signal, between an electrode over its belly and the reference. With `slid`, the muscle lies
        at the far end of its slide.
        """
        over = self._middle + self._span * self._true_electrode_mm / self._length_mm
        places = zip(
            (*electrodes.along_mm, over[0], self._limb.reference[0]),
            (*electrodes.angles_deg, over[1], self._limb.reference[1]),
            strict=True,
        )
        along, angle, depth = self._nodes
        if slid:
            along, angle = along + self._slide[0], angle + self._slide[1]
        limb, fields = self._limb, []
        marks = np.arange(-1500.0, 1500, 5)
        ohms = np.cumsum(5 / axial_conductance(limb.muscle_radius_mm(marks), limb.fat_mm))
        node_ohms = np.interp(along, marks, ohms)
        for mm, degrees in places:
            # Rounded, so that electrodes share tables.
            radius = float(np.rint(limb.muscle_radius_mm(mm)))
            field = Cylinder(radius, limb.fat_mm, electrodes.diameter_mm).lead_field(
                depth,
                angle - np.radians(degrees),
                along - mm,
                node_ohms - np.interp(mm, marks, ohms),
            )
            fields.append(np.diff(field).astype(np.float32))
        plus, minus = np.array([*electrodes.channels, (-2, -1)]).T
        stacked = np.stack(fields, axis=-1)
        middles = self._end_plates[:, None] + (self._steps_mm[:, 1:] + self._steps_mm[:, :-1]) / 2
        inside = np.minimum(middles - self._ends[:, :1], self._ends[:, 1:] - middles)
        fibres = self.fibres[:, None] * special.ndtr(inside / self._end_sd_mm)
        scale = -limb.gain * _INSIDE_S_PER_MM * _FIBRE_MM2 * fibres / np.diff(self._steps_mm)
        return np.asarray((stacked[..., plus] - stacked[..., minus]) * scale[..., None], np.float32)

    def waveforms(self, fs: float, speed: float) -> Single:
        """Give the microvolts across each piece after a firing: (n_units, n_samples, n_pieces).

        `speed` is the share of their velocity that fatigue has left the fibres.
        """
        mm_per_sample = (1000 * speed / fs * self.velocity_m_s)[:, None, None]
        way = np.abs(self._steps_mm)[:, None, :]
        lead_in = _LEAD_IN_SAMPLES + 3 * _SCATTER_MM / mm_per_sample.min()
        longest = ((way * 1.05 + 5 * _AFTER_MM) / mm_per_sample).max()
        samples = fft.next_fast_len(int(lead_in + longest) + _LEAD_IN_SAMPLES + 1, real=True)
        cycles = fft.rfftfreq(samples)[:, None]
        # Beyond this many radians a millimetre, the scatter leaves nothing.
        cycles = cycles[2 * np.pi * cycles[:, 0] / mm_per_sample.max() < 4 / _SCATTER_MM]
        wave = 2 * np.pi * cycles / mm_per_sample
        after = _AFTER_UV * _AFTER_MM / (1 + 1j * wave * _AFTER_MM)
        shape = (6 * _ROSENFALCK_UV + after) / (1 + 1j * wave) ** 4 / mm_per_sample
        anti_alias = np.sin(np.pi / 2 * np.clip((0.5 - cycles) / 0.1, 0, 1)) ** 2
        shape *= anti_alias * np.exp(-2j * np.pi * cycles * lead_in)
        wave, way = wave.astype(np.float32), way.astype(np.float32)
        blur = np.exp(-(wave**2) * (_SCATTER_MM**2 + (_VELOCITY_SCATTER * way) ** 2) / 2)
        lag = wave * way
        at_nodes = blur * np.cos(lag) - 1j * (blur * np.sin(lag))
        spectrum = np.diff(at_nodes) * shape.astype(np.complex64)
        return np.asarray(fft.irfft(spectrum, samples, axis=1), np.float32)


class Potentials:
    """A limb under one set of electrodes. A muscle is worked out when it first fires."""

    def __init__(
        self, limb: Anatomy, seed: int, electrodes: Electrodes, fs: float, slides: bool = False
    ) -> None:
        self.units = [
            Units(limb, muscle, (seed, 1, index))
            for index, muscle in enumerate(limb.muscles.values())
        ]
        self._electrodes, self._fs, self._slides = electrodes, fs, slides
        self._gradients: dict[int, tuple[Single, Single]] = {}
        self._fresh: dict[int, tuple[Single, Single]] = {}

    def of(self, muscle: int, speed: float = 1.0) -> tuple[Single, Single]:
        """Give a muscle's motor unit potentials on the channels and in its true signal.

        They are in microvolts, of shapes (n_units, n_terms, n_samples, n_channels) and (n_units,
        n_samples). The first term is the potential, and a second is what a whole slide adds to it.
        """
        if speed == 1 and muscle in self._fresh:
            return self._fresh[muscle]
        units = self.units[muscle]
        if muscle not in self._gradients:
            terms = [units.gradients(self._electrodes)]
            if self._slides:
                terms.append(units.gradients(self._electrodes, slid=True) - terms[0])
            self._gradients[muscle] = np.stack(terms, axis=1)[..., :-1], terms[0][..., -1:]
        waveforms, (on_skin, true) = units.waveforms(self._fs, speed), self._gradients[muscle]
        found = waveforms[:, None] @ on_skin, (waveforms @ true)[..., 0]
        if speed == 1:
            self._fresh[muscle] = found
        return found


potentials = lru_cache(maxsize=4)(Potentials)
