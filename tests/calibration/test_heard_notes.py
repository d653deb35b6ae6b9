"""Notes are counted as a player hears them, and an output that misfires is not resolved."""

import csv
import json

import numpy as np
import pytest

import myomix
from myomix import Cue, Recording

FS, HOLD_S, REST_S = 1000, 1.5, 2
CHANNELS = "abcd"  # Each movement is noise on a channel of its own. No gesture uses d.


def performed(names, extra=(), *, skipped=(), rest_s=REST_S, seed=0):
    """`extra` has further bursts: a movement's number, a channel, and times after its cue."""
    starts = rest_s + (HOLD_S + rest_s) * np.arange(len(names))
    cues = [Cue(0, rest_s, "rest")]
    bursts = [(starts[n] + on, starts[n] + off, channel) for n, channel, on, off in extra]
    for number, (name, start) in enumerate(zip(names, starts, strict=True)):
        cues += [Cue(start, HOLD_S, name), Cue(start + HOLD_S, rest_s, "rest")]
        if number not in skipped:
            bursts.append((start, start + HOLD_S, name if name in CHANNELS else "d"))
    size = np.ones((round(FS * cues[-1].end_s), len(CHANNELS)))
    for on, off, channel in bursts:
        size[round(FS * on) : round(FS * off), CHANNELS.index(channel)] = 10
    return Recording(np.random.default_rng(seed).normal(0, 10 * size), FS, cues=cues)


@pytest.fixture(scope="module")
def profile():
    return myomix.fit(performed("abcbcacab", seed=1))


def scored(profile, *arguments, **options):
    return {each.name: each for each in myomix.score(profile, performed(*arguments, **options))}


def heard(output):
    return output.scores.notes_per_movement, output.scores.played_right, output.verdict


@pytest.mark.slow
def test_clean_movements_play_one_right_note_each(profile):
    assert {heard(output) for output in profile.outputs} == {(1, 1, "resolved")}
    assert {output.scores.advice for output in profile.outputs} == {None}


@pytest.mark.slow
@pytest.mark.parametrize("when", [(-0.45, -0.1), (2.2, 2.6)], ids=["way in", "return"])
def test_a_wrong_note_outside_the_cue_counts_and_is_named(profile, when):
    found = scored(profile, "abc" * 4, [(0, "b", *when), (6, "b", *when)])
    assert heard(found["a"]) == (1.5, 0.5, "ambiguous")
    assert heard(found["b"]) == (1, 1, "ambiguous")
    assert heard(found["c"]) == (1, 1, "resolved")
    assert (found["a"].scores.rival, found["b"].scores.rival) == ("b", "a")
    assert "a is mistaken for b in 50 % of its movements" in found["a"].scores.advice
    assert "b sounds in 50 % of the movements of a" in found["b"].scores.advice


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bursts", "notes", "words"),
    [
        ([], 0.5, "plays no note"),
        ([(0, 0.35)], 1, "breaks off"),
        ([(0, 1), (1.6, 2)], 1.5, "twice"),
    ],
)
def test_a_note_is_right_only_if_it_is_alone_and_held_to_the_middle(profile, bursts, notes, words):
    extra = [(number, "a", *burst) for number in (0, 6) for burst in bursts]
    found = scored(profile, "abc" * 4, extra, skipped=(0, 6))["a"]
    assert heard(found) == (notes, 0.5, "ambiguous") and words in found.scores.advice


def test_an_early_note_belongs_to_the_movement_that_holds_it(profile):
    early = [(number, name, -0.3, 0) for number, name in enumerate("abc" * 3)][1:]
    found = scored(profile, "abc" * 3, early, rest_s=0.55)
    assert {heard(output) for output in found.values()} == {(1, 1, "resolved")}


@pytest.mark.slow
def test_a_held_out_movement_is_played_with_a_return_that_lies_in_another_fold():
    # The rests' folds follow the clock, and so the last rests are all in the last fold.
    names = "aaabbbccc"
    fitted = myomix.fit(performed(names, [(6, "a", 2, 2.4)]), style="strike")
    assert fitted.outputs[2].scores.played_right == pytest.approx(2 / 3, abs=0.001)
    assert fitted.outputs[2].scores.rival == "a"


@pytest.mark.slow
def test_a_gesture_that_each_fold_misses_still_plays():
    # Each fold learns c from one repetition, and the two have nothing in common.
    unlike = [(2, "a", 0, HOLD_S), (6, "b", 0, HOLD_S)]
    fitted = myomix.fit(performed("abcdbacd", unlike, skipped=[6]))
    assert fitted.outputs[2].scores.played_right == 0 and fitted.outputs[2].verdict == "ambiguous"
    again = performed("c", [(0, "a", 0, HOLD_S)], seed=2)
    assert [note.output for note in myomix.run(fitted, again).notes] == ["c"]


def test_one_round_has_a_chance_that_a_good_output_beats(profile):
    # Two of a movement's three thirds stay in place in more than one shuffle of twenty.
    for output in scored(profile, "cab").values():
        assert 0.4 < output.scores.chance_r < 0.7 and output.verdict == "resolved"


def test_one_confusion_in_a_single_round_silences_nothing(profile):
    found = scored(profile, "abc", [(1, "a", 0, HOLD_S)], skipped=[1])
    assert (found["a"].verdict, found["c"].verdict) == ("ambiguous", "resolved")
    assert found["b"].verdict == "ambiguous" and "mistaken for a" in found["b"].scores.advice


@pytest.mark.slow
def test_the_command_gives_the_notes_and_those_of_ignored_movements(profile, command, tmp_path):
    profile.save(stored := tmp_path / "arm.json")
    run = performed([*"abc", "ignore"] * 2, [(3, "a", 0, HOLD_S)], skipped=[3, 7])
    table = "".join(f"{cue.onset_s}\t{cue.duration_s}\t{cue.name}\n" for cue in run.cues)
    (tmp_path / "cues.tsv").write_text("onset\tduration\ttrial_type\n" + table)
    np.savez(tmp_path / "run.npz", emg=run.emg, fs=FS)
    line = "score", stored, tmp_path / "run.npz", "--cues", tmp_path / "cues.tsv"
    shown = command(*line, "--csv", tmp_path / "scores.csv")
    assert "100 %" in shown.out and "2 ignored movements played 1 note." in shown.err
    assert "a sounds in 50 % of the ignored movements" in shown.err
    with (tmp_path / "scores.csv").open(encoding="utf-8-sig") as file:
        assert next(csv.reader(file))[-3:] == ["notes_per_movement", "played_right", "advice"]
    summary = json.loads(command(*line, "--json").out)
    assert (summary["ignored_movements"], summary["ignored_notes"]) == (2, 1)
