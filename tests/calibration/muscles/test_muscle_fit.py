"""Fitting and scoring muscles on a simulated arm, whose true signals the fit never sees."""

import json
from dataclasses import replace
from operator import itemgetter

import numpy as np
import pytest

import myomix
from myomix import Cue, InputError, MyomixWarning, Profile, Recording
from myomix.calibration.fit_data import FitData
from myomix.calibration.muscles.epochs import read_epochs
from myomix.calibration.papers.summary import measure_studies
from myomix.core.counts import choose_scale, to_counts
from myomix.dsp.correlation import correlations
from myomix.formats.bdf_writer import BdfWriter
from myomix.montage import Montage
from myomix.profile import Filters
from myomix.protocol import Protocol
from myomix.reports.calibration import calibration_page
from myomix.simulation.arm import Arm, routine

pytestmark = pytest.mark.slow

DELAY_S = 0.5
ARMS = [
    Arm(montage=Montage.load("deep-40"), seed=seed, reaction_s=(DELAY_S, DELAY_S))
    for seed in range(4)
]
ARM = ARMS[1]
BRIEF = {"hold_s": 2, "rest_s": 1.2}
WITH_WRIST = Protocol.load("thumb-plus").model_copy(update=BRIEF | {"rounds": 2})
PLUS = WITH_WRIST.model_copy(update={"movement": WITH_WRIST.movement[:6]})
THUMB = Protocol.load("thumb").model_copy(update=BRIEF)
CLEAR = ("FPL", "APL", "FD", "ED")


def run_of(protocol, seed, movements=None):
    return ARM.simulate(protocol.cues(seed), movements or protocol, seed=seed)


def verdicts(outputs):
    return {output.name: output.verdict for output in outputs}


@pytest.fixture(scope="module")
def calibration():
    return run_of(PLUS, 0).recording


@pytest.fixture(scope="module")
def profile(calibration):
    return myomix.fit(calibration, protocol=PLUS)


@pytest.fixture(scope="module")
def thumb_runs():
    return [run_of(THUMB, seed) for seed in (1, 2)]


@pytest.fixture(scope="module")
def pairs():
    return pairs_of(ARM)


def pairs_of(arm):
    movements = {
        "+".join(pair): dict.fromkeys(pair, 0.3)
        for pair in [("FPL", "ED"), ("APL", "FD"), ("FD", "ED"), ("FPL", "APL"), ("EPL", "FD")]
    }
    return arm.simulate(routine(list(movements), hold_s=1.5, rest_s=1), movements, seed=5)


def true_r(profile, made):
    """Correlate each level with its muscle's true envelope, letting unresolved outputs sound."""
    outputs = tuple(each.model_copy(update={"verdict": "resolved"}) for each in profile.outputs)
    take = myomix.run(profile.model_copy(update={"outputs": outputs}), made.recording)
    truth = made.truth.envelopes(profile.names)[np.rint(take.times_s * ARM.fs).astype(int)]
    return dict(zip(profile.names, correlations(take.levels, truth).diagonal(), strict=True))


@pytest.fixture(scope="module")
def fitted_arms():
    """Each arm's calibration, its profile, and its run of two muscles at a time."""
    runs = [arm.simulate(PLUS.cues(0), PLUS, seed=0).recording for arm in ARMS]
    return [
        (run, myomix.fit(run, protocol=PLUS), pairs_of(arm))
        for run, arm in zip(runs, ARMS, strict=True)
    ]


def test_outputs_follow_their_muscles_in_new_combinations_and_beat_the_best_channel(fitted_arms):
    resolved, found, plain = [], [], []
    for calibration, auto, pairs in fitted_arms:
        channel = myomix.fit(calibration, protocol=PLUS, method="channel")
        assert auto.names == PLUS.output_names
        resolved.append([verdicts(auto.outputs)[name] == "resolved" for name in CLEAR])
        found.append(itemgetter(*CLEAR)(true_r(auto, pairs)))
        plain.append(itemgetter(*CLEAR)(true_r(channel, pairs)))
    resolved, found, plain = map(np.array, (resolved, found, plain))  # arms x CLEAR
    assert np.median(resolved, axis=0).min() == 1
    assert found[resolved].min() > 0.9
    assert np.median(found, axis=0).min() > 0.95
    # The best channel sounds, and follows the shallow FD and ED well. The deep FPL and APL gain.
    assert plain.min() > 0.25
    assert plain[:, 2:].min() > 0.8
    assert (found - plain)[:, :2].min() > 0.25


def note_f1(profile, pairs):
    notes = [note for note in myomix.run(profile, pairs.recording).notes if note.output in CLEAR]
    wanted = [
        (c, name) for c in pairs.recording.cues for name in c.name.split("+") if name in CLEAR
    ]
    hits = sum(
        any(
            note.output == name and cue.onset_s < note.onset_s - DELAY_S < cue.end_s
            for note in notes
        )
        for cue, name in wanted
    )
    return 2 * hits / (len(notes) + len(wanted))


def test_two_muscles_play_two_notes(fitted_arms):
    f1 = [note_f1(profile, pairs) for _, profile, pairs in fitted_arms]
    assert np.median(f1) >= 0.9


def test_a_run_without_the_wrist_tasks_fits_as_under_a_protocol_without_them(calibration, profile):
    assert myomix.fit(calibration, protocol=WITH_WRIST).outputs == profile.outputs


def test_wrist_tasks_silence_the_wrists_muscles_under_their_own_names_or_as_ignore(profile):
    run = run_of(WITH_WRIST, 0).recording
    taught = myomix.fit(run, protocol=WITH_WRIST)
    cues = [c if c.is_rest or PLUS.find(c.name) else replace(c, name="Ignore") for c in run.cues]
    assert myomix.fit(run.with_cues(cues), protocol=PLUS).outputs == taught.outputs
    assert {verdicts(taught.outputs)[name] for name in CLEAR} == {"resolved"}
    assert [each.name for each in taught.placement.footprints] == list(PLUS.movement_names)

    alone = {name: {name: 0.3} for name in ("FCR", "FCU", "PL", "ECRL", "ECRB", "ECU")}
    wrist = ARM.simulate(routine(list(alone), hold_s=1.5, rest_s=1), alone, seed=6).recording
    before, after = (myomix.run(each, wrist) for each in (profile, taught))
    assert len(after.notes) < len(before.notes) / 2
    settled = after.times_s > 0.5  # Hum rings in the notch at first.
    assert after.levels[settled].max() < 0.75 * before.levels[settled].max()


def test_a_muscle_that_plays_in_a_movement_to_ignore_is_not_resolved(profile):
    cues = routine([*PLUS.movement_names * 3, "ignore"], hold_s=1.5, rest_s=1)
    made = [replace(cue, name="finger press") if cue.name == "ignore" else cue for cue in cues]
    run = ARM.simulate(made, PLUS, seed=8).recording.with_cues(cues)
    scored = {each.name: each for each in myomix.score(profile, run)}
    assert (scored["FD"].verdict, scored["FPL"].verdict) == ("ambiguous", "resolved")
    assert "100 % of the movements to ignore" in scored["FD"].scores.muscle.advice


def test_the_stored_profile_is_all_that_score_needs(profile):
    stored = Profile.from_json(profile.to_json())
    assert stored == profile
    assert stored.calibration.reaction_delay_ms == pytest.approx(530, abs=40)
    scored = myomix.score(stored, run_of(PLUS.model_copy(update={"rounds": 1}), 7).recording)
    assert {verdicts(scored)[name] for name in CLEAR} == {"resolved"}
    # One round is little proof, so luck alone would reach a fair r.
    assert all(0.25 < output.scores.chance_r < 0.9 for output in scored)


def test_one_run_proves_nothing_until_another_is_scored(thumb_runs):
    with pytest.warns(MyomixWarning, match="only once"):
        once = myomix.fit(thumb_runs[0].recording, protocol=THUMB)
    assert "resolved" not in verdicts(once.outputs).values()
    assert once.outputs[0].scores.muscle.doubt == "repetitions"
    with pytest.warns(MyomixWarning, match="not held out"):
        assert "resolved" not in verdicts(myomix.score(once, thumb_runs[0].recording)).values()
    fpl, epl, epb, *_ = myomix.score(once, thumb_runs[1].recording)
    assert fpl.verdict == "resolved"
    assert (epl.verdict, epl.scores.rival, epb.scores.rival) == ("ambiguous", "EPB", "EPL")
    assert "thumb lift" in epl.scores.muscle.advice


def test_one_round_calls_no_well_followed_muscle_faint(pairs):
    protocol = PLUS.model_copy(update={"rounds": 1})
    with pytest.warns(MyomixWarning, match="only once"):
        once = myomix.fit(run_of(protocol, 7).recording, protocol=protocol)
    found = true_r(once, pairs)
    doubts = {
        each.name: each.scores.muscle.doubt for each in once.outputs if found[each.name] > 0.85
    }
    assert doubts.keys() >= set(CLEAR)
    assert set(doubts.values()) == {"repetitions"}
    assert not any("times rest" in each.scores.muscle.advice for each in once.outputs)


@pytest.mark.filterwarnings("ignore::myomix.calibration.timeline.FewRepetitionsWarning")
@pytest.mark.filterwarnings("ignore:No clear start")
def test_one_faint_round_says_so_and_what_to_do(profile):
    protocol = PLUS.model_copy(update={"rounds": 1, "effort_percent": 7, "band_percent": 3})
    first, second = (run_of(protocol, seed).recording for seed in (7, 8))
    faint = myomix.fit(first, protocol=protocol)
    for outputs in (faint.outputs, myomix.score(faint, second)):
        advice = [each.scores.muscle.advice for each in outputs if each.verdict != "resolved"]
        assert any("too faint to resolve" in line for line in advice)
        assert all("times rest" in line and "Push harder" in line for line in advice)
        assert all(line.endswith("record three.") for line in advice)
    of_three_rounds = [each.scores.muscle.advice or "" for each in myomix.score(profile, second)]
    assert any("too faint" in line for line in of_three_rounds)
    assert not any("record three" in line for line in of_three_rounds)


@pytest.mark.parametrize("seed", range(4))
def test_shuffled_labels_resolve_nothing(calibration, seed):
    holds = [cue.name for cue in calibration.cues if not cue.is_rest]
    names = iter(np.random.default_rng(seed).permutation(holds).tolist())
    cues = [cue if cue.is_rest else replace(cue, name=next(names)) for cue in calibration.cues]
    fitted = myomix.fit(calibration.with_cues(cues), protocol=PLUS)
    assert "resolved" not in verdicts(fitted.outputs).values()


@pytest.mark.filterwarnings("ignore:No clear start")
def test_one_generic_flexor_is_not_four_muscles():
    protocol = Protocol.load("finger-plus").model_copy(update=BRIEF | {"rounds": 2})
    protocol = protocol.model_copy(update={"movement": protocol.movement[:8]})
    flexes = {"FDS": 0.3, "FDP": 0.3}
    movements = {n: flexes if n.endswith("flexion") else {} for n in protocol.movement_names}
    fitted = myomix.fit(run_of(protocol, 3, movements).recording, protocol=protocol)
    assert "resolved" not in verdicts(fitted.outputs).values()
    assert verdicts(fitted.outputs)["ED"] == "unresolved"


def test_random_envelopes_resolve_nothing():
    random, cues = np.random.default_rng(0), PLUS.cues(4)
    numbered = [cue if cue.is_rest else replace(cue, name=str(i)) for i, cue in enumerate(cues)]
    movements = {
        cue.name: {name: min(1, random.exponential(0.08)) for name in ARM.limb.muscles}
        for cue in numbered
    }
    recording = ARM.simulate(numbered, movements).recording.with_cues(cues)
    assert "resolved" not in verdicts(myomix.fit(recording, protocol=PLUS).outputs).values()


@pytest.mark.parametrize("method", ["ica", "sobi"])
def test_blind_separations_find_the_large_muscles(calibration, pairs, method):
    fitted = myomix.fit(calibration, protocol=PLUS, method=method)
    assert np.count_nonzero([output.weights for output in fitted.outputs], axis=1).max() == 1
    assert true_r(fitted, pairs)["FD"] > 0.85


def test_a_knock_a_gap_and_a_dead_channel_do_little_harm(calibration, pairs):
    emg = calibration.emg
    emg[:, 3] = 0
    emg[2500:2520, 5] += 20_000
    emg[9000:9300] = np.nan
    fitted = myomix.fit(Recording(emg, ARM.fs, unit="uV", cues=calibration.cues), protocol=PLUS)
    assert fitted.calibration.unused_channels == ("ch3",)
    assert min(true_r(fitted, pairs)[name] for name in CLEAR) > 0.85


def epochs_of(made, protocol, aux):
    recording = made.recording
    data = FitData([recording], [choose_scale(recording)], Filters())
    return read_epochs(data, protocol, [None if aux is None else Recording(aux, ARM.fs)])


@pytest.mark.parametrize(("name", "kind"), [("thumb", "force"), ("finger", "flex")])
def test_sensors_time_the_holds_and_else_the_emg_does(name, kind):
    protocol = Protocol.load(name).model_copy(update={"hold_s": 3, "rest_s": 3})
    # A passing shape is EMG too, and starts up to 250 ms before the hold that is timed here.
    made = replace(ARM, transitions=0).simulate(protocol.cues(0), protocol)
    cued = np.array([(c.onset_s, c.end_s) for c in made.recording.cues if not c.is_rest])
    for aux, timer in ((made.aux, kind), (None, "emg"), (0 * made.aux, "emg")):
        epochs = epochs_of(made, protocol, aux)
        assert epochs.timed_by == {timer: len(cued)}
        held = np.array([(hold.start, hold.stop) for hold in epochs.holds]) / 100
        assert held - cued == pytest.approx(0.65, abs=0.3)
    assert "The sensors show no movement" in epochs.timeline.notes[0]


def test_other_cues_are_neither_movement_nor_rest(calibration):
    cues = [replace(c, name="sneeze") if c.name == "thumb lift" else c for c in calibration.cues]
    with pytest.warns(MyomixWarning) as caught:
        myomix.fit(calibration.with_cues([*cues, Cue(1, 0, "mark")]), protocol=PLUS)
    assert [str(each.message) for each in caught] == [
        "Not in the protocol, so left out: sneeze.",
        "In the protocol, but not recorded: thumb lift.",
    ]


def test_recordings_that_cannot_serve_are_refused(calibration):
    with pytest.raises(InputError, match="no cue for a movement of the protocol: thumb flexion"):
        myomix.fit(calibration, protocol="thumb")
    cues = [cue for cue in calibration.cues if cue.name != "finger press"]
    with pytest.raises(InputError, match="too little steady signal for FD"):
        myomix.fit(calibration.with_cues(cues), protocol=PLUS)
    with pytest.raises(InputError, match="auxiliary inputs for 2 of 1"):
        myomix.fit(calibration, protocol=PLUS, aux=[None, None])


def test_a_protocol_of_gestures_picks_and_spells_the_cues(arm_calibration):
    protocol = Protocol(movement=({"name": "Open"}, {"name": "Fist"}))
    with pytest.warns(MyomixWarning, match="left out: extend, flex"):
        fitted = myomix.fit(arm_calibration, protocol=protocol)
    assert (fitted.names, fitted.detector.exclusive) == (("Open", "Fist"), True)


def save(path, made):
    recording = made.recording
    settings = {"channels": recording.channels, "unit": "uV", "step": 0.05}
    with BdfWriter(path, fs=recording.fs, aux_volts=[1e-4] * 3, **settings) as writer:
        for cue in recording.cues:
            writer.annotate(cue)
        writer.write(np.hstack([to_counts(recording.emg, 0.05), to_counts(made.aux * 1, 1e-4)]))
    return path


def test_the_spelling_of_a_muscle_changes_no_score(profile, calibration):
    table = PLUS.muscles
    lower = tuple(each.model_copy(update={"name": each.name.lower()}) for each in table.muscle)
    protocol = PLUS.model_copy(update={"muscles": table.model_copy(update={"muscle": lower})})
    with pytest.warns(MyomixWarning, match="not held out"):
        plain, respelt = (myomix.score(profile, calibration, protocol=p) for p in (None, protocol))
    assert respelt == plain
    assert len(plain) == 6


@pytest.mark.filterwarnings("ignore::myomix.calibration.timeline.FewRepetitionsWarning")
def test_python_uses_the_files_sensors_as_the_commands_do(command, thumb_runs, tmp_path):
    first, second = (save(tmp_path / f"{i}.bdf", made) for i, made in enumerate(thumb_runs))
    stored, played = tmp_path / "arm.json", []
    assert command("fit", first, "--protocol", "thumb", "--mains", "auto", "-o", stored).code == 0
    profile = myomix.fit(first, protocol="thumb", mains="auto", on_played=played.append)
    assert profile == Profile.load(stored)
    scored = myomix.score(stored, second, on_played=played.append)
    myomix.score(stored, second, aux=None, on_played=played.append)
    timers = [each.evidence.epochs.timed_by for each in played]
    assert timers == [{"force": 6}, {"force": 6}, {"emg": 6}]
    printed = json.loads(command("score", stored, second, "--studies", "--json").out)
    studies = measure_studies(stored, [second])
    assert printed == scored.summary() | {"studies": studies}


@pytest.mark.filterwarnings("ignore::myomix.MyomixWarning")
def test_a_report_is_made_under_a_protocol_with_other_muscles_too(profile, calibration):
    table = PLUS.muscles
    renamed = (table.muscle[0].model_copy(update={"name": "other"}), *table.muscle[1:])
    protocol = PLUS.model_copy(update={"muscles": table.model_copy(update={"muscle": renamed})})
    played = []
    scored = myomix.score(profile, calibration, protocol=protocol, on_played=played.append)
    assert "of 5 muscles" in calibration_page(profile, scored, played[0], basis="").render()


def test_the_commands(command, thumb_runs, tmp_path):
    first, second = (save(tmp_path / f"{i}.bdf", made) for i, made in enumerate(thumb_runs))
    stored = tmp_path / "arm.json"
    fitted = command("fit", first, "--protocol", "thumb", "-o", stored)
    assert (fitted.code, "ambiguous (like EPB)" in fitted.out) == (0, True)
    assert "thumb-plus" in fitted.err

    result = json.loads(command("score", stored, second, "--studies", "--json").out)
    assert result["outputs"][0]["partial_r"] > 0.8
    assert result["studies"]["runs"][0]["timed_by"] == {"force": 6}
    fpl = result["studies"]["muscles"][0]
    assert fpl["output"]["r"] == pytest.approx(result["outputs"][0]["r"], abs=1e-3)
    assert fpl["output"]["r"] > fpl["monopolar_r"] > 0
    assert fpl["generic_r"] == pytest.approx(0.6, abs=0.05)
    assert fpl["output"]["whole_run"]["sensitivity"] > 0.9
    assert len(fpl["ranked"]["sweep"]) == 30
    assert 0 < fpl["latency_ms"] < 300
    assert "ICA ranked" in command("score", stored, first, second, "--studies").out

    refused = command("fit", first, "--studies", "-o", tmp_path / "other.json")
    assert (refused.code, "--protocol" in refused.err) == (2, True)
