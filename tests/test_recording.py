import numpy as np
import pytest

from myomix._base import units
from myomix.errors import InputError
from myomix.recording import ArraySource, Cue, Recording


def test_blocks_are_small_and_add_up_to_the_whole():
    counts = np.arange(300_000, dtype=np.int32).reshape(-1, 3)
    recording = Recording(ArraySource(counts, 0.5), 1000)
    blocks = list(recording.blocks())
    assert len(blocks) == 3
    np.testing.assert_array_equal(np.concatenate(blocks), counts * 0.5)
    assert (recording.samples, recording.duration_s) == (100_000, 100)


def test_infinity_is_a_gap_and_the_given_array_is_left_alone():
    given = np.array([1, np.inf, -np.inf])
    np.testing.assert_array_equal(Recording(given, 1000).emg, [[1], [np.nan], [np.nan]])
    assert np.isinf(given[1:]).all()


def test_with_cues_sorts_them_and_keeps_the_rest():
    recording = Recording(np.zeros((9, 2)), 250, unit="mV", joins=[4], step=0.1, name="arm")
    cued = recording.with_cues([Cue(2, 1, "fist"), Cue(0, 2, " Rest")])
    assert [(cue.end_s, cue.is_rest) for cue in cued.cues] == [(2, True), (3, False)]
    assert (cued.unit, cued.joins, cued.step, cued.name) == ("mV", (4,), 0.1, "arm")
    assert cued.channels == ("ch0", "ch1")
    assert recording.cues == ()


@pytest.mark.parametrize(
    ("emg", "fs", "channels", "cause"),
    [
        (np.zeros((4, 2)), 0, None, "sampling rate"),
        (np.zeros((4, 2)), np.nan, None, "sampling rate"),
        (np.zeros((4, 2)), 1000, ["a"], "2 channels but 1"),
        (np.zeros((4, 2, 2)), 1000, None, "3-dimensional"),
        (np.zeros(4, complex), 1000, None, "complex"),
    ],
)
def test_unusable_arguments_are_refused(emg, fs, channels, cause):
    with pytest.raises(InputError, match=cause):
        Recording(emg, fs, channels=channels)


@pytest.mark.parametrize(
    ("source", "target", "factor"),
    [
        ("mV", "uV", 1000),
        ("\N{MICRO SIGN}V", "V", 1e-6),
        (" Microvolts", "nV", 1000),
        ("count", "Count", 1),
        ("count", "uV", None),
        ("uS", "uV", None),
    ],
)
def test_unit_conversion(source, target, factor):
    assert units.conversion(source, target) == pytest.approx(factor)


def test_microsiemens_are_no_time():
    assert (units.seconds("us"), units.seconds("uS")) == (1e-6, None)
