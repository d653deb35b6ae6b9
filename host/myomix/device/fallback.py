"""What a device plays when it holds no profile."""

from collections.abc import Sequence

import numpy as np

from myomix._base.native import lib
from myomix.core import envelopes
from myomix.core.uncalibrated import uncalibrated_profile
from myomix.profile import Detector, Output, Profile, RmsWindows

# An envelope sensor has its own gain, so levels are shares of the ADC's range.
_EFFORT_COUNTS = lib.MX_FULL_SCALE / 2
_LEAST_REST_COUNTS = lib.MX_FULL_SCALE / 400


def channel_names(count: int) -> tuple[str, ...]:
    return tuple(f"ch{index}" for index in range(count))


def fallback_profile(fs: float, channels: Sequence[str], *, has_envelopes: bool) -> Profile:
    if not has_envelopes:
        return uncalibrated_profile(fs, channels)
    each = np.eye(len(channels))
    scaled = map(tuple, each / _EFFORT_COUNTS)
    return Profile(
        fs=fs,
        channels=tuple(channels),
        filters=envelopes.FILTERS,
        windows=RmsWindows(short_ms=16, long_ms=16, level_ms=20),
        detector=Detector(settle_ms=0, confirm_ms=12, release_ms=20),
        adaptation=envelopes.ADAPTATION,
        outputs=tuple(
            Output(name=name, on_level=0.15, off_level=0.1, lead_source=index, weights=weights)
            for index, (name, weights) in enumerate(zip(channels, scaled, strict=True))
        ),
        rest=(_LEAST_REST_COUNTS,) * len(channels),
        matrix=each.tolist(),
    )
