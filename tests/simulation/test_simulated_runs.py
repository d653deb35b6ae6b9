"""Cues, sessions, sensors and the truth, and the command that writes them."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

import myomix
from myomix import Cue, InputError
from myomix._base.presets import preset_names
from myomix.formats import read_aux
from myomix.montage import Montage, Ring
from myomix.protocol import Protocol
from myomix.simulation.anatomy import Anatomy
from myomix.simulation.arm import GESTURES, Arm, routine
from myomix.simulation.following import Follower
from myomix.simulation.movements import Repertoire
from myomix.simulation.saving import write_run
from myomix.simulation.subject import Subject
from myomix.simulation.truth import Truth

ARM = Arm(4)


def activation(truth, muscle):
    return truth.activation[:, truth.muscles.index(muscle)]


@pytest.mark.slow
def test_blocks_of_any_size_and_live_cues_give_the_same_run():
    arm = replace(ARM, endurance_s=5, artefact_every_s=0.3)
    thumb = Protocol.load("thumb")
    cues = [Cue(0.5, 1.5, "thumb flexion"), Cue(2, 1, "rest")]
    whole = arm.simulate(cues, thumb)
    session, blocks = arm.wear(thumb), []
    for name, samples in (("rest", 500), ("Thumb Flexion", 1500), ("rest", 1000)):
        if session.sample:
            session.cue(name)
        blocks += [session.read(size) for size in (0, 1, 2, 7, 90, samples - 100)]
    truth = Truth.joined([block.truth for block in blocks])
    assert np.array_equal(truth.firings, whole.truth.firings)
    assert np.array_equal(truth.velocity_m_s, whole.truth.velocity_m_s)
    assert truth.artefacts == whole.truth.artefacts != ()
    assert np.allclose(truth.signals, whole.truth.signals, rtol=0, atol=1e-6)
    assert np.allclose(np.vstack([b.emg for b in blocks]), whole.recording.emg, rtol=0, atol=1e-2)
    assert np.allclose(np.vstack([b.aux for b in blocks]), whole.aux, rtol=0, atol=1e-9)


@pytest.mark.slow
def test_seeds_make_people_runs_and_wearings():
    cues = routine(["fist"], hold_s=1, rest_s=0.5, lead_s=0.5)
    first = ARM.simulate(cues)
    assert np.array_equal(first.recording.emg, Arm(4).perform(cues).emg)
    again, reworn = ARM.simulate(cues, seed=1), replace(ARM, wearing=1).simulate(cues)
    offsets = first.recording.emg.mean(axis=0)
    assert again.recording.emg.mean(axis=0) == pytest.approx(offsets, abs=5)
    assert abs(np.corrcoef(first.truth.signal("FDS"), again.truth.signal("FDS"))[0, 1]) < 0.2
    assert np.array_equal(reworn.truth.signals, first.truth.signals)
    assert np.abs(reworn.recording.emg.mean(axis=0) - offsets).max() > 1000
    assert Arm(seed=1).limb.muscles["FPL"].path != ARM.limb.muscles["FPL"].path
    assert Arm(seed=1, variation=0).limb == Anatomy.load("forearm")


def test_the_true_signal_is_what_an_electrode_over_the_muscle_reads():
    over = Montage(ring=(Ring(electrodes=1, along_mm=150),))
    arm = Arm(montage=over, anatomy="upper-arm", variation=0, coactivation=0, noise_uv=0, hum_uv=0)
    run = replace(arm, sliding=0, transitions=0).simulate(
        routine(["elbow flexion"], lead_s=0.5, rest_s=0.5)
    )
    assert np.corrcoef(run.recording.emg[:, 0], run.truth.signal("biceps"))[0, 1] > 0.9999
    rms = np.sqrt(np.mean(run.truth.signal("biceps")[1251:1501] ** 2))
    assert run.truth.envelopes(["biceps"])[1500, 0] == pytest.approx(rms)
    assert run.truth.envelopes(centred=True)[1375, 0] == pytest.approx(rms)


@pytest.mark.slow
def test_the_wearer_is_late_uneven_and_brings_other_muscles_along():
    cues = routine(["a"] * 8, hold_s=1.5, rest_s=1)
    truth = replace(ARM, reaction_s=(0.3, 0.6)).simulate(cues, {"a": {"FDS-I": 0.4}}).truth
    drive = activation(truth, "FDS-I")
    starts = [round(1000 * cue.onset_s) for cue in cues[1::2]]
    delays = [np.argmax(drive[start:] > 0.05) for start in starts]
    assert 300 <= min(delays) < max(delays) - 50 <= 560
    levels = [drive[start + 800 : start + 1500].mean() for start in starts]
    assert 0.03 < stats.variation(levels) < 0.25
    assert 0.1 < activation(truth, "ECRB").mean() / drive.mean() < 0.7


def test_overlapping_cues_work_both_muscles():
    cues = [Cue(0, 2, "thumb"), Cue(1, 2, "index")]
    movements = {"thumb": {"fpl": 0.3}, "index": {"EI": 0.3}}
    truth = replace(ARM, coactivation=0).simulate(cues, movements).truth
    working = truth.envelopes(["FPL", "EI"])[[950, 1950, 2950]] > 15
    assert working.tolist() == [[True, False], [True, True], [False, True]]


@pytest.mark.slow
def test_force_follows_the_effort_and_the_protocols_signs():
    session = ARM.wear(Protocol.load("thumb"))
    newtons = []
    for name, share in (("thumb flexion", 1), ("thumb flexion", None), ("index extension", None)):
        session.cue(name, of_maximum=share)
        newtons.append(session.read(3000).aux[1000:].mean(axis=0))
    assert -120 < newtons[0][0] < -30
    assert newtons[1][0] / newtons[0][0] == pytest.approx(0.3, abs=0.07)
    assert newtons[2][2] > 5 * np.abs(newtons[2][:2]).max()


def test_flex_sensors_move_as_the_protocol_says():
    cues = routine(["index flexion", "thumb extension"], hold_s=1.5, rest_s=1.5, lead_s=1)
    volts = ARM.simulate(cues, Protocol.load("finger")).aux
    for during, before, ways in ((2400, 900, [1, 1, 0, 0]), (5400, 3900, [0, 0, -1, 0])):
        change = volts[during] - volts[before]
        assert (np.sign(change) * (np.abs(change) > 0.3)).tolist() == ways


@pytest.mark.slow
def test_artefacts_lie_where_the_truth_says():
    cues = [Cue(0, 20, "rest")]
    spoilt = replace(ARM, artefact_every_s=2).simulate(cues)
    changed = spoilt.recording.emg != ARM.perform(cues).emg
    named = np.zeros_like(changed)
    for each in spoilt.truth.artefacts:
        span = slice(round(1000 * each.start_s), round(1000 * (each.start_s + each.duration_s)))
        named[span, each.channels] = True
        assert changed[span, each.channels].mean() > 0.9
    assert len(spoilt.truth.artefacts) > 4
    assert not changed[~named].any()


@pytest.mark.slow
def test_spectrum_kurtosis_and_neighbours_are_near_a_real_sleeves(shared):
    def statistics(emg):
        band = signal.butter(4, [20, 450], "band", fs=1000, output="sos")
        held = signal.sosfiltfilt(band, emg, axis=0)[-8000:].reshape(8, 1000, 16)
        hertz, power = signal.welch(held, 1000, axis=1)
        middle = hertz[(power.cumsum(axis=1) > power.sum(axis=1, keepdims=True) / 2).argmax(axis=1)]
        neighbours = [np.diag(np.corrcoef(second.T), 1) for second in held]
        return np.median(middle), np.median(stats.kurtosis(held, axis=1)), np.median(neighbours)

    with np.load(shared / "data/flexemg-64ch/s1_session1_train.npz") as real:
        expected = statistics(real["emg"][12_000:24_000, real["grid"][:, 1]].astype(float))
    cues = [Cue(2.5 * index, 2.5, name) for index, name in enumerate(GESTURES)]
    hertz, kurtosis, neighbours = statistics(Arm(hum_uv=0).perform(cues, efforts=[0.6] * 4).emg)
    assert hertz == pytest.approx(expected[0], rel=0.2)
    assert kurtosis == pytest.approx(expected[1], abs=0.6)
    assert neighbours == pytest.approx(expected[2], abs=0.1)


@pytest.mark.parametrize("name", preset_names("protocols"))
def test_a_shipped_limb_has_the_muscles_of_each_shipped_protocol(name):
    actions = Repertoire.of(Protocol.load(name)).actions.values()
    wanted = {muscle for action in actions for muscle in action.activations}
    limbs = map(Anatomy.load, preset_names("anatomy"))
    assert wanted and any(wanted <= {*limb.muscles, *limb.groups} for limb in limbs)


@pytest.mark.parametrize(
    "attempt, message",
    [
        (lambda: ARM.perform([Cue(0, 1, "wave")]), "movement 'wave'.*fist"),
        (lambda: ARM.perform([]), "nothing to simulate"),
        (lambda: ARM.perform(routine(["fist"]), efforts=[1]), "1 efforts for 3 cues"),
        (lambda: ARM.wear({"a": {"FLP": 0.3}}), "no muscle 'FLP'.*FPL"),
        (lambda: ARM.wear({"a": {"FPL": 30}}), "activation of 30"),
        (lambda: ARM.wear().cue("fist", float("nan")), "effort of nan"),
        (lambda: ARM.wear().drive(np.zeros((5, 3))), "samples x 21 muscles"),
        (lambda: Arm(reaction_s=(1, 0)), "shortest delay"),
        (lambda: Arm(slide_mm=-95).wear(), "-5 mm is off the simulated limb"),
        (lambda: Anatomy.load("forearm").with_muscle("FPL", units=0), "FPL.units is 0"),
    ],
)
def test_what_cannot_be_simulated_is_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


@pytest.mark.slow
def test_the_command_writes_the_run_and_its_truth(command, tmp_path):
    table = tmp_path / "cues.tsv"
    table.write_text("onset\tduration\ttrial_type\n1\t2\tthumb flexion\n3\t1.5\trest\n")
    emg, truth, signals = (tmp_path / name for name in ("arm.bdf", "truth.csv", "muscles.bdf"))
    outcome = command(
        *("simulate", "--protocol", "thumb", "--cues", table, "--channels", 4, "--json"),
        *("-o", emg, "--truth", truth, "--signals", signals),
    )
    assert json.loads(outcome.out)["sensors"] == ["vertical", "horizontal", "finger"]
    written = myomix.read(emg)
    expected = ARM.simulate(written.cues, Protocol.load("thumb"))
    assert written.cues == (Cue(1, 2, "thumb flexion"), Cue(3, 1.5, "rest"))
    assert np.abs(written.emg - expected.recording.emg).max() < 0.013
    assert np.abs(myomix.read(signals).emg - expected.truth.signals).max() < 0.013
    assert np.abs(read_aux(emg).emg - 0.018 * expected.aux).max() < 1e-6
    names = truth.read_text().splitlines()[0].split(",")
    rows = np.loadtxt(truth, delimiter=",", skiprows=1)
    assert names[0] == "time_s" and rows[:, 0] == pytest.approx(np.arange(450) / 100)
    assert np.allclose(rows[:, 1:], expected.truth.envelopes(names[1:])[::10], 1e-3, 1e-3)


@pytest.mark.slow
def test_python_writes_the_same_run_as_the_command(command, tmp_path):
    arguments = "--check", "--run", 1, "--effort", 0.5, "--channels", 2, "--seed", 3, "--fatigue"
    said = command("simulate", "-o", tmp_path / "a.bdf", *arguments, "--json").out
    settings = {"channels": 2, "seed": 3, "endurance_s": 59}
    facts = write_run(tmp_path / "b.bdf", check=True, run=1, effort=0.5, **settings)
    assert facts == json.loads(said) | {"file": str(tmp_path / "b.bdf")}
    assert np.array_equal(*(myomix.read(tmp_path / name).emg for name in ("a.bdf", "b.bdf")))


def test_what_the_arm_returns_has_a_short_repr():
    run, block = ARM.simulate([Cue(0, 1, "fist")]), ARM.wear().read(100)
    assert "signals (1000, 21)" in repr(run) and "emg (100, 4)" in repr(block)
    shown = run, block, run.truth, run.truth.anatomy, Arm(anatomy=ARM.limb)
    assert max(len(repr(each)) for each in shown) < 400


def test_muscles_and_rest_are_named_in_any_letter_case():
    content = Anatomy.load("upper-arm").model_dump() | {"groups": {"flexors": ["BICEPS"]}}
    assert Anatomy.checked(content).members("Flexors") == [0]

    def heard(name):
        follower = Follower(ARM)
        follower.cue(name, 1, {})
        return follower.read(600)[0]

    assert np.array_equal(heard("Rest"), heard("rest"))


def test_a_subject_gets_the_limb_whose_muscles_are_named_in_any_letter_case(monkeypatch):
    known = {"elbow flexion": {"Biceps": 0.35}}
    monkeypatch.setattr("myomix.simulation.movements._KNOWN", known)
    protocol = Protocol.load("endurance")
    assert "biceps" in Subject.wearing(protocol, 11, 1000, protocol.montage)._arm.limb.muscles


@pytest.mark.slow
def test_a_simulated_check_run_is_held_out_and_scores(command, tmp_path):
    fitted, checked = tmp_path / "fit.bdf", tmp_path / "check.bdf"
    assert command("simulate", "-o", fitted).code == 0
    assert command("simulate", "-o", checked, "--check").code == 0
    first, second = myomix.read(fitted), myomix.read(checked)
    assert not np.array_equal(first.emg[:500], second.emg[:500])
    assert all(output.scores.level_r > 0.85 for output in myomix.score(myomix.fit(first), second))


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments, message",
    [
        (["--montage", "ring-8", "--channels", 8], "Leave out --channels"),
        (["--protocol", "toes"], "neither a file nor a preset"),
        (["--protocol", "thumb", "--anatomy", "upper-arm"], "no muscle 'FPL'"),
        (["--turn", "nan"], "turn_deg nan"),
        (["--effort", -1], "effort of -1"),
        (["--channels", 0], "channels 0"),
        (["--signals", "true.npz"], "Name it true.bdf"),
        (["--signals", "arm.bdf"], "named twice"),
    ],
)
def test_the_command_refuses_bad_input_and_leaves_nothing(
    command, tmp_path, monkeypatch, arguments, message
):
    monkeypatch.chdir(tmp_path)
    outcome = command("simulate", "-o", "arm.bdf", *arguments)
    assert outcome.code == 2 and message in outcome.err
    assert not list(tmp_path.iterdir())


def test_a_printed_anatomy_can_be_edited_and_its_mistakes_are_named(command, tmp_path):
    text, mine = command("simulate", "--show-anatomy").out, tmp_path / "mine.toml"
    mine.write_text(text.replace("fat_mm = 4.5", "fat_mm = 8"))
    assert Anatomy.load(mine) == Anatomy.load("forearm").model_copy(update={"fat_mm": 8})
    mine.write_text(text.replace("{ PQ = 0.6", "{ QP = 0.6"))
    outcome = command("simulate", "--anatomy", mine, "-o", tmp_path / "arm.bdf")
    assert outcome.code == 2 and "muscles.PT.brings names 'QP'" in outcome.err
