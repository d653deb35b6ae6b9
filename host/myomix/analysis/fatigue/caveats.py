"""What the user must hear before trusting a fatigue result."""

from dataclasses import replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from myomix.analysis.conduction.velocity import Conduction
from myomix.analysis.fatigue.course import TimeCourse, is_noise_like
from myomix.analysis.fatigue.result import MEASURES, Fatigue
from myomix.analysis.fatigue.trends import Trend
from myomix.dsp.bursts import SHORTEST_S, Bursts
from myomix.dsp.contact import read_second
from myomix.dsp.spectra import BandHz
from myomix.errors import warn
from myomix.recording import Recording

_LEAST_TOP_HZ = 300
_MOST_CLIPPED = 0.01  # of a second's samples
_SECONDS_SAMPLED = 12


def warn_of_clipping(recording: Recording, starts: NDArray[np.intp]) -> None:
    """Looks at seconds of the raw signal, spread over the windows that begin at `starts`."""
    length = round(recording.fs)
    if not len(starts) or recording.samples < length:
        return
    spread = starts[np.linspace(0, len(starts) - 1, _SECONDS_SAMPLED).astype(int)]
    shares = np.max(
        [
            read_second(recording.source.read(start, start + length), recording.fs, np.inf).clipped
            for start in np.unique(np.minimum(spread, recording.samples - length)).tolist()
        ],
        axis=0,
    )
    if names := list(compress(recording.channels, shares > _MOST_CLIPPED)):
        warn(
            f"{recording.name} clips for up to {shares.max():.0%} of a second, on "
            f"{', '.join(names[:8])}{' and more' * (len(names) > 8)}. RMS then reads low, and "
            "frequency high. Lower the gain, or leave those out with --channels."
        )


def checked(result: Fatigue, activity: Bursts, asked: BandHz, *, is_chosen: bool) -> Fatigue:
    """With no figures if it is all rest, unless the user chose the stretch."""
    name, band, median = result.name, result.settings.band_hz, result.trends["mdf_hz"]
    if not result.used:
        warn(f"{name} has no contraction to measure: {_why_none(result, activity)}.")
    elif not (is_chosen or activity.has_rest or result.conduction.runs) and is_noise_like(
        min(median.start, median.end), band
    ):
        warn(
            f"{name} has no contraction to measure: it is equally loud throughout, and its "
            "spectrum is as flat as noise. To measure it all the same, give --start 0."
        )
        return _emptied(result)
    elif band[1] < min(asked[1], _LEAST_TOP_HZ):
        warn(
            f"At {result.fs:g} Hz, {name} holds only the EMG below {band[1]:.0f} Hz. Its "
            "frequencies read low, and fall less than they would. Record at 1000 Hz or more."
        )
    return result


def _why_none(result: Fatigue, activity: Bursts) -> str:
    if not activity.live.any():
        return "it is flat"
    if not activity.spans:
        return f"it holds only mains hum, or efforts shorter than {SHORTEST_S:g} s"
    if result.settings.derivation != "monopolar" and not activity.live.all():
        dead = ", ".join(np.array(result.electrodes)[~activity.live][:8])
        return f"every derived channel reads a dead electrode ({dead}). Leave out --derive"
    return "it is too full of gaps. A shorter --window may fit between them"


def _emptied(result: Fatigue) -> Fatigue:
    course = result.course
    channels, means = (
        {name: values[:0] for name, values in each.items()}
        for each in (course.channels, course.means)
    )
    return replace(
        result,
        used=(),
        course=TimeCourse(course.time_s[:0], course.contraction[:0], channels, means),
        contractions=(),
        hold=None,
        trends=dict.fromkeys(MEASURES, Trend()),
        conduction=Conduction(reason="there is no contraction"),
        excerpt=None,
    )
