"""Scoring of made-up detectors at 100 Hz, with half a second to react."""

from functools import reduce
from operator import add

import numpy as np
import pytest

from myomix import Cue, Recording
from myomix.analysis.roc.cued_time import CueRoles, lay_out
from myomix.analysis.roc.trigger_scores import latencies, score_folds

FS, SAMPLES = 100, 1500
GRIPS = [Cue(2, 2, "grip"), Cue(8, 2, "grip")]


def during(*spans):
    mask = np.zeros(SAMPLES, bool)
    for start_s, stop_s in spans:
        mask[round(start_s * FS) : round(stop_s * FS)] = True
    return mask


def timed(cues, gesture=None, negatives=(), gaps=()):
    roles = CueRoles.of(Recording(np.zeros(SAMPLES), FS, cues=cues), gesture, negatives)
    return lay_out(roles, FS, ~during(*gaps), 0.5)


def counts(time, *notes):
    score = reduce(add, score_folds(during(*notes).astype(np.int16), 1, time))
    return score.windows, score.hits.item(), score.false_notes.item()


def test_the_time_to_react_is_neither_contraction_nor_rest():
    time = timed(GRIPS)
    assert np.array_equal(time.contraction, during((2.5, 4), (8.5, 10)))
    assert np.array_equal(time.rest, during((0, 2), (4.5, 8), (10.5, 15)))


def test_with_cues_for_rest_the_uncued_time_is_not_rest():
    assert np.array_equal(timed([*GRIPS, Cue(11, 2, "Rest")]).rest, during((11.5, 13)))


@pytest.mark.parametrize(
    ("notes", "hits", "false"),
    [
        pytest.param([], 0, 0, id="silent"),
        pytest.param([(2.2, 4.3), (8, 10.5)], 2, 0, id="clean"),
        pytest.param([(2.1, 2.2), (2.3, 3), (3.1, 4)], 1, 2, id="chatter"),
        pytest.param([(2.5, 4)], 0, 1, id="late"),
        pytest.param([(1.99, 4)], 0, 1, id="early"),
        pytest.param([(2.2, 4), (4.2, 4.3), (6, 6.1)], 1, 2, id="after the cue and in rest"),
        pytest.param([(2.2, 15)], 1, 2, id="stuck on"),
        pytest.param([(14, 15)], 0, 1, id="open at the end"),
    ],
)
def test_hits_and_false_notes(notes, hits, false):
    assert counts(timed(GRIPS), *notes) == (2, hits, false)


def test_rates_are_shares_of_time():
    depths = during((2, 3.25), (6, 7)).astype(np.int16)
    curve = reduce(add, score_folds(depths, 1, timed(GRIPS))).curve
    assert (curve.hit_rates.item(), curve.false_alarm_rates.item()) == (0.25, 0.1)


def test_latency_is_that_of_the_first_note_in_time():
    depths = during((2.2, 2.3), (2.4, 4), (8.7, 10)).astype(np.int16)
    assert [latencies(depths, 0, timed(GRIPS), fold) for fold in (0, 1)] == [[20], []]


def test_a_tone_shorter_than_the_reaction_can_be_hit():
    assert counts(timed([*GRIPS, Cue(6, 0.1, "grip")]), (6.3, 6.45)) == (3, 1, 0)


def test_a_note_may_run_on_from_one_gesture_into_the_next():
    time = timed([*GRIPS, Cue(4, 2, "open")])
    assert [window.timed for window in time.windows] == [True, False, True]
    assert counts(time, (2.2, 6.2)) == counts(time, (2.2, 4.1), (4.3, 6.2)) == (3, 2, 0)
    assert counts(time, (2.2, 4.3)) == (3, 1, 0)


def test_other_gestures_are_ignored_unless_they_are_negatives():
    cues, notes = [*GRIPS, Cue(5, 2, "wave")], [(2.2, 4), (5.2, 7.3)]
    assert counts(timed(cues), *notes) == (3, 2, 0)
    assert counts(timed(cues, gesture="grip"), *notes) == (2, 1, 0)
    assert counts(timed(cues, negatives=["wave"]), *notes) == (2, 1, 1)


def test_gaps_cost_neither_hits_nor_false_notes():
    time = timed(GRIPS, gaps=[(3, 3.2), (7.9, 8.7)])
    assert counts(time, (2.2, 3), (3.2, 4), (8.7, 10)) == (2, 2, 0)
    assert counts(timed(GRIPS, gaps=[(7, 11)]), (2.2, 4)) == (1, 1, 0)


@pytest.mark.parametrize("rests", [[], [Cue(11, 4, "rest")]])
def test_folds_hold_whole_repetitions_and_some_rest(rests):
    time = timed(GRIPS + rests)
    assert time.folds == 2
    assert set(time.fold[during((2, 4.5))]) == {0} and set(time.fold[during((8, 10.5))]) == {1}
    assert set(time.fold[time.rest]) == {0, 1}
