"""The two styles in which gestures play. docs/fitting.md says how their settings were chosen."""

from dataclasses import dataclass
from typing import Any

from myomix.calibration.fit_data import FULL_BAND
from myomix.calibration.unmixing.cue_guided import gesture_bands
from myomix.profile import Band, RmsWindows, Style


@dataclass(frozen=True)
class StyleSettings:
    """What a style asks of the fit and of the detector.

    Attributes:
        least_odds_share: sets `least_odds`, as a share of the least plain gesture's usual odds.
        is_natural: the readout also learns from the calibration's real onsets and returns.
        least_harmonics: are notched even if the calibration has no hum, since a stage may.
        penalty, ridge: regularise the logistic readout.
    """

    detector: dict[str, Any]
    windows: RmsWindows
    on_level: float
    off_level: float
    least_odds_share: float
    is_natural: bool
    least_harmonics: int
    examples: int  # for each gesture
    youngest_onset_ms: float
    penalty: float
    ridge: float

    def bands(self, fs: float, *, of_envelopes: bool) -> tuple[Band, ...]:
        if of_envelopes:
            return (FULL_BAND,)
        return (FULL_BAND, *gesture_bands(fs)) if self.is_natural else gesture_bands(fs)


STYLES: dict[Style, StyleSettings] = {
    "hold": StyleSettings(
        detector={
            "style": "hold",
            "confirm_ms": 60,
            "release_ms": 80,
            "onset_lead_ms": 15,
            "evidence_clip": 3.4,
            "on_margin": 0.2,
            "on_evidence": 200,
            "switch_evidence": 340,
            "off_evidence": 300,
        },
        windows=RmsWindows(short_ms=20, long_ms=80),
        on_level=0.165,
        off_level=0.1,
        least_odds_share=0.35,
        is_natural=True,
        least_harmonics=5,
        examples=800,
        youngest_onset_ms=10,
        penalty=0.01,
        ridge=0.04,
    ),
    "strike": StyleSettings(
        detector={"confirm_ms": 0, "min_on_ms": 30, "min_off_ms": 10, "off_evidence": 50},
        windows=RmsWindows(),
        on_level=0.1,
        off_level=0.05,
        least_odds_share=0,
        is_natural=False,
        least_harmonics=1,
        examples=1000,
        youngest_onset_ms=6,
        penalty=0.015,
        ridge=0.1,
    ),
}
