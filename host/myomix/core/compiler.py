"""A profile as the words that the core runs. mx_config.h gives their order and formats."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myomix._base.arrays import Array
from myomix._base.native import ffi, lib, pointer
from myomix.core import adaptation, filters
from myomix.core.clock import Clock
from myomix.core.report import LEVEL_ONE
from myomix.errors import InputError
from myomix.profile import Band, Detector, Output, Profile, Substitutes

Words = NDArray[np.int32]

_LOG_ONE = 1 << lib.MX_LOG_BITS
_ECHO_ONE = 1 << lib.MX_ECHO_BITS
_CERTAINTY_RANGE = 16  # how much longer a note is weighed at certainty 1 than at 0


def compile_profile(profile: Profile, *, gain: float = 1.0) -> Words:
    """Quantise a profile. One count of the device is `gain` counts of the profile.

    Raises InputError if the core could not run it.
    """
    sections = filters.quantise(filters.design_filters(profile.filters, profile.fs))
    shifts, matrix = _block_floating("matrix", np.array(profile.matrix) * gain)
    amplitude_one = 1 << lib.MX_SAMPLE_BITS + lib.MX_AMPLITUDE_BITS
    if profile.adaptation.floor == "learned":
        amplitude_one = 1 << lib.MX_EFFORT_BITS
    level_shifts, level_weights = _block_floating(
        "output weights",
        np.array([output.weights for output in profile.outputs]) * LEVEL_ONE / amplitude_one,
    )
    log2_rest = np.clip(np.log2(profile.rest) + lib.MX_SAMPLE_BITS, 0, 30)
    logistic = [[output.odds.short, output.odds.long] for output in profile.outputs if output.odds]
    additions = _additions(profile, gain)
    version = lib.MX_CONFIG_VERSION if additions else lib.MX_FIRST_CONFIG_VERSION
    parts = [
        _plan(profile, version, len(sections)),
        sections,
        *(_band(band, profile.fs) for band in profile.bands),
        shifts,
        matrix,
        _fixed(log2_rest, _LOG_ONE),
        *map(_output, profile.outputs, level_shifts.tolist()),
        level_weights,
        _fixed(logistic, _LOG_ONE),
        *additions,
    ]
    words = np.concatenate([part.ravel() for part in parts])
    open_config(words)
    return words


def open_config(words: Words) -> Any:
    """Validate the words and give the core's view of them. The words must outlive the view."""
    config = ffi.new("mx_config *")
    if not lib.mx_config_open(config, pointer("int32_t", words), len(words)):
        raise InputError(
            "The profile's filters or times are beyond what the device can represent at its "
            "sampling rate. Undo any edit to them, or fit the profile again."
        )
    return config


def _struct(ctype: str, **members: Any) -> Words:
    return np.frombuffer(ffi.buffer(ffi.new(f"{ctype} *", members)), np.int32).copy()


def _fixed(values: ArrayLike, one: int) -> Words:
    return np.rint(np.multiply(values, one)).astype(np.int32)


def _block_floating(title: str, rows: Array) -> tuple[Words, Words]:
    """Give each row the largest shift at which its magnitudes sum to under 2^31."""
    sums = np.maximum(np.abs(rows).sum(axis=1), 2.0**-32)
    shifts = np.minimum(np.floor(np.log2((2**31 - rows.shape[1]) / sums)), 62)
    if shifts.min() < 1:
        raise InputError(
            f"Row {shifts.argmin()} of the profile's {title} sums to {sums.max():g}, more than the "
            "device can represent. Check the profile's scale and unit, or fit it again."
        )
    return shifts.astype(np.int32), np.rint(rows * 2 ** shifts[:, None]).astype(np.int32)


def _additions(profile: Profile, gain: float) -> list[Words]:
    """Give the words of version 2, or none if the profile can do without and so suits any board."""
    holds, rejects = profile.detector.style == "hold", profile.rejects
    mutes = adaptation.plan_members(profile)["guard"]["mutes"]
    substitutes = profile.substitutes if mutes else None
    if not (holds or rejects or substitutes):
        return []
    least_score = holds * round(profile.detector.least_odds * _LOG_ONE)
    return [
        _struct(
            "mx_additions",
            rejects=len(rejects),
            holds=holds,
            least_score=least_score,
            return_ticks=Clock(profile.fs).ticks(profile.detector.return_ms, at_least=0),
            **(_noise_limits(substitutes) if substitutes else {}),
        ),
        _fixed([readout.bias for readout in rejects], _LOG_ONE),
        _fixed([[readout.short, readout.long] for readout in rejects], _LOG_ONE),
        *(_electrodes(substitutes, gain) if substitutes else ()),
    ]


def _noise_limits(substitutes: Substitutes) -> dict[str, int]:
    sharp, lone = _fixed(np.log2([substitutes.sharp_limit, substitutes.lone_limit]), _LOG_ONE)
    return {"substitutes": 1, "sharp_limit": sharp, "lone_limit": lone}


def _electrodes(substitutes: Substitutes, gain: float) -> list[Words]:
    log2_rest = np.clip(np.log2(np.divide(substitutes.rest, gain)) + lib.MX_SAMPLE_BITS, 0, 32)
    return [
        _struct(
            "mx_electrode",
            rest=rest,
            neighbours=substitutes.neighbours[channel],
            weights=_fixed(substitutes.weights[channel], _ECHO_ONE).tolist(),
            echoes=_fixed(substitutes.echoes[channel], _ECHO_ONE).tolist(),
        )
        for channel, rest in enumerate(_fixed(log2_rest, _LOG_ONE))
    ]


def _plan(profile: Profile, version: int, sections: int) -> Words:
    clock, by_rows = Clock(profile.fs), profile.detector.style == "hold"
    return _struct(
        "mx_plan",
        version=version,
        rate_millihertz=round(1000 * profile.fs),
        channels=len(profile.channels),
        sources=len(profile.matrix),
        bands=len(profile.bands),
        outputs=len(profile.outputs),
        sections=sections,
        dc_shift=filters.dc_shift(profile.filters, profile.fs),
        hop=clock.hop,
        row_ticks=clock.row_ticks,
        short_ticks=clock.window_ticks(profile.windows.short_ms, by_rows=by_rows),
        long_ticks=clock.window_ticks(profile.windows.long_ms, by_rows=by_rows),
        level_rows=clock.rows(profile.windows.level_ms),
        level_ceiling=max(1, round(profile.level_ceiling * LEVEL_ONE)),
        scored=profile.outputs[0].odds is not None,
        exclusive=profile.detector.exclusive,
        timing=_timing(profile.detector, clock),
        **adaptation.plan_members(profile),
    )


def _timing(detector: Detector, clock: Clock) -> dict[str, int]:
    caution = _CERTAINTY_RANGE ** (detector.certainty - 0.5)

    def evidence(nat_ms: float) -> int:
        return max(1, round(nat_ms / clock.tick_ms * _LOG_ONE))

    return {
        "settle_ticks": clock.ticks(detector.settle_ms, at_least=0),
        "confirm_ticks": clock.ticks(detector.confirm_ms * caution),
        "release_ticks": clock.ticks(detector.release_ms),
        "min_on_ticks": clock.ticks(detector.min_on_ms, at_least=0),
        "min_off_ticks": clock.ticks(detector.min_off_ms, at_least=0),
        "onset_lead": round(detector.onset_lead_ms * clock.fs / 1000),
        "evidence_clip": round(detector.evidence_clip * _LOG_ONE),
        "on_margin": round(detector.on_margin * _LOG_ONE),
        "on_evidence": evidence(detector.on_evidence * caution),
        "off_evidence": evidence(detector.off_evidence),
        "switch_evidence": evidence(detector.switch_evidence),
    }


def _band(band: Band, fs: float) -> Words:
    sections = filters.quantise(filters.design_band(band, fs)).tolist()
    return _struct("mx_band", rectify=band.rectify, sections=len(sections), section=sections)


def _output(output: Output, level_shift: int) -> Words:
    return _struct(
        "mx_output",
        silent=output.verdict == "unresolved",
        level_shift=level_shift,
        score_bias=round(output.odds.bias * _LOG_ONE) if output.odds else 0,
        on_level=round(output.on_level * LEVEL_ONE),
        off_level=round(output.off_level * LEVEL_ONE),
        lead_source=output.lead_source,
    )
