"""The range of a flex sensor, from a joint that starts straight and is bent a few times."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from myomix._base.arrays import Array
from myomix._base.native import lib
from myomix.device.auxiliary.sensors import AuxSensor
from myomix.errors import InputError, warn

_SMOOTHING_S = 0.05
_STRAIGHT_S = 0.5
_LEAST_SWING_V = 0.05
_GOOD_SWING_V = 0.5
_RAIL_V = 0.02


def fit_flex(volts: Array, fs: float, index: int) -> AuxSensor:
    """Scale input `index` from 0 % when straight to 100 % at full bend, either way in volts."""
    volts = volts[~np.isnan(volts)]
    if len(volts) < 2 * _STRAIGHT_S * fs:
        raise InputError(f"Input {index} has under a second of readings. Record for longer.")
    smooth = uniform_filter1d(volts, max(1, round(_SMOOTHING_S * fs)), mode="nearest")
    low, high = np.quantile(smooth, [0.02, 0.98]).tolist()
    if high - low < max(_LEAST_SWING_V, 4 * np.std(volts - smooth)):
        raise InputError(
            f"Input {index} moved by only {high - low:.3f} V. Check that the sensor is on that "
            "input, and bend the joint fully."
        )
    start = (np.median(smooth[: round(_STRAIGHT_S * fs)]) - low) / (high - low)
    if 0.3 < start < 0.7:
        raise InputError(f"Input {index} began half bent. Begin with the joint straight.")
    if low < _RAIL_V or high > lib.MX_ADC_SPAN_MV / 1000 - _RAIL_V or high - low < _GOOD_SWING_V:
        warn(
            f"Input {index} spans only {low:.2f} to {high:.2f} V, or reaches a rail. The swing is "
            "widest when the divider's resistor is the root of straight times bent resistance."
        )
    straight, bent = (low, high) if start < 0.5 else (high, low)
    return AuxSensor("flex", straight, (100 / (bent - straight),) * 2)
