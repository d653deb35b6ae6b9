import numpy as np
import pytest
from hypothesis import given, strategies as st

from myomix.analysis.roc.envelope_modes import sliding_rms
from myomix.analysis.roc.trigger_scores import FRACTIONS, count_on, count_starts, sweep
from myomix.core.pipeline import Pipeline
from myomix.profile import Adaptation, Detector, Filters, Output, Profile, RmsWindows

EXAMPLE = np.array([0, 0.1, 0.6, 0.4, 0.55, 0.05, 0.3, 0.7, 0.15, 0])


def changes(on):
    return np.flatnonzero(np.diff(on, prepend=False)).tolist()


def hysteresis(envelope, upper, lower):
    on = False
    return [on := value >= (lower if on else upper) for value in envelope]


def test_the_thresholds_are_the_studys():
    assert len(FRACTIONS) == 500 and FRACTIONS[-1] == 1
    assert np.diff(FRACTIONS, prepend=0) == pytest.approx(0.002)


@pytest.mark.parametrize(
    ("ratio", "edges", "share"), [(1, [2, 3, 4, 5, 7, 8], 0.3), (0.2, [2, 5, 7, 9], 0.5)]
)
def test_the_worked_example(ratio, edges, share):
    depths = sweep(EXAMPLE, np.array([0.5]), ratio)
    assert changes(depths > 0) == edges
    assert count_on(depths, 1) / len(EXAMPLE) == share


def test_equal_levels_make_the_double_threshold_a_single_one():
    thresholds = FRACTIONS + 1e-4
    assert np.array_equal(sweep(EXAMPLE, thresholds, 1 - 1e-9), sweep(EXAMPLE, thresholds, 1))


@pytest.mark.slow
@given(
    st.lists(st.integers(0, 12), min_size=1, max_size=70), st.sampled_from([0.125, 0.5, 0.75, 1])
)
def test_every_threshold_acts_as_a_detector_of_its_own(values, ratio):
    thresholds = np.arange(1.0, 11)
    depths = sweep(np.array(values, float), thresholds, ratio)
    plain = np.array([hysteresis(values, upper, ratio * upper) for upper in thresholds])
    assert np.array_equal(depths > np.arange(10)[:, None], plain)
    assert np.array_equal(count_on(depths, 10), plain.sum(axis=1))
    starts = (np.diff(plain.astype(int), prepend=0) == 1).sum(axis=1)
    assert np.array_equal(count_starts(np.r_[0, depths[:-1]], depths, 10), starts)


def test_a_note_is_remembered_for_as_long_as_it_lasts():
    envelope = np.r_[1, np.full(70_000, 0.3)]
    assert sweep(envelope, np.array([1.0]), 0.2).all()


@pytest.mark.parametrize("ratio", [0.25, 0.625, 1])
def test_rms_and_sweep_play_the_notes_of_the_core_with_no_minimum_times(ratio):
    fs, one = 1000, 100_000
    random = np.random.default_rng(1)
    efforts = np.repeat(random.choice([0.02, 0.3, 0.6, 1, 2], 60), 150)
    counts = np.rint(one * efforts * random.choice([-1, 1], len(efforts))).astype(np.int32)
    levels = np.array([0.25, 0.5, 0.875, 1.5])
    profile = Profile(
        fs=fs,
        channels=("x",),
        filters=Filters(dc_block=False, mains_hz=(), highpass_hz=None, lowpass_hz=None),
        windows=RmsWindows(short_ms=80),
        adaptation=Adaptation(floor="fixed", guard=False),
        detector=Detector(settle_ms=0, confirm_ms=0, release_ms=0, min_on_ms=0, min_off_ms=0),
        outputs=tuple(
            Output(
                name=f"{on}", on_level=on, off_level=ratio * on, lead_source=0, weights=[1 / one]
            )
            for on in levels
        ),
        rest=(1,),
        matrix=((1,),),
    )
    events = Pipeline(profile).feed(counts[:, None]).events
    depths = sweep(sliding_rms(counts / one, fs), levels, ratio)
    for index in range(len(levels)):
        played = events["sample"][events["output"] == index].tolist()
        assert len(played) > 8
        assert changes(depths > index) == played
