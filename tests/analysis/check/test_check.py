"""`myomix.check` on signals with a known fault, a known rest, and a known innervation zone."""

from dataclasses import replace

import numpy as np
import pytest

import myomix
from benchmarks import placement_faults, placement_zone
from benchmarks.waves import travelling
from myomix import Cue, Montage, Recording
from myomix.analysis.check import survey as check_survey
from myomix.recording import ArraySource
from myomix.simulation.artefacts import muscle_noise

FS = 1000
CUES = [Cue(0, 4, "rest"), Cue(4, 5, "grip")]


def take(channels=6, *, effort=100, fs=FS, seed=0):
    """Four seconds of rest at 5 units, and five of contraction."""
    random = np.random.default_rng(seed)
    emg = np.column_stack([muscle_noise(random, 9 * fs, fs) for _ in range(channels)]) * effort
    emg[: 4 * fs] = 0
    return emg + random.normal(0, 5, emg.shape)


def hum(rms, hertz=50):
    return rms * np.sqrt(2) * np.sin(2 * np.pi * hertz * np.arange(9 * FS) / FS)


def check(emg, fs=FS, *, cues=(), unit="count", **options):
    return myomix.check(Recording(emg, fs, cues=cues, unit=unit), **options)


def said(result, topic):
    return " ".join(each.text for each in result.advice if each.topic == topic)


@pytest.fixture(scope="module")
def biceps():
    return placement_zone.simulated(placement_zone.RIGS[1], seed=0)


@pytest.mark.slow
@pytest.mark.parametrize(("channels", "fs", "scale"), [(1, 44_100, 1e-6), (512, 500, 1e6)])
def test_rest_and_contraction_are_found_at_any_size(channels, fs, scale):
    result = check(scale * (take(channels, fs=fs) + 1e4), fs)
    hold = result.survey.hold
    assert not result.poor and result.survey.rest == hold.basis == "signal"
    assert hold.start_s >= 4 and hold.end_s - hold.start_s == 3
    assert len(result.sites.ranked) == channels


def test_each_fault_is_named_with_its_remedy_and_left_out_of_the_ranks():
    emg, time_s = take(14), np.arange(9 * FS) / FS
    emg[:, 0] = 7
    emg[6 * FS :, 1] = 0
    emg[2 * FS : 4 * FS, 2] = np.nan
    emg[:, 3] = np.clip(emg[:, 3], -240, 240)
    emg[:, 4] += hum(300)
    emg[:, 5] += np.random.default_rng(1).normal(0, 50, len(emg))
    emg[:, 6] += 1000 * np.sin(2 * np.pi * 4 * time_s)
    emg[700 :: 2 * FS, 7] += 20_000
    emg[5000:5020, 8] = np.nan  # one lost packet
    emg[:, 9] += 3000 * time_s  # an electrode that is settling
    result = check(emg)
    faults = ["flat", "flat", "missing", "clipping", "hum", "noisy", "movement", "movement"]
    assert result.poor == {f"ch{number}": fault for number, fault in enumerate(faults)}
    assert "ch6, ch7. The electrode or its lead moves" in said(result, "movement")
    assert {site.name for site in result.sites.ranked} == {f"ch{n}" for n in range(8, 14)}


def test_knocks_are_no_contraction_and_a_coarse_converter_s_rest_is_not_flat():
    emg = take(1, effort=0)
    emg[2000:2100, 0] += 5000 * np.hanning(100)
    assert check(emg).survey.hold is None
    coarse = check(np.rint(take(1, effort=1000) / 33))
    assert not coarse.poor and coarse.survey.hold.start_s >= 4


def test_hum_changes_no_index_and_is_told_of_where_it_is_no_fault():
    clean, humming = check(take(1)), check(take(1) + hum(150, 60)[:, None])
    assert not humming.poor and not said(clean, "mains")
    assert "Hum at 60 Hz is 3" in said(humming, "mains")
    assert humming.sites.best.indices == pytest.approx(clean.sites.best.indices, rel=0.05)


@pytest.mark.parametrize(
    ("part", "cues", "words"),
    [
        (slice(0, 4000), [], "seems to be only rest"),
        (slice(0, 4000), CUES[:1], "is only rest"),
        (slice(4000, None), [], "seems to be only a contraction"),
        (slice(4000, None), [Cue(0, 5, "grip")], "is only a contraction"),
    ],
)
def test_it_says_when_it_has_only_one(part, cues, words):
    result = check(take()[part] * [1, 1, 1, 1, 1, 7 if part.start else 1], cues=cues)
    assert words in said(result, "effort") and not result.poor
    assert (result.sites.best is None) == ("rest" in words)


def test_a_cue_that_was_not_followed_and_a_silent_electrode_are_told_of():
    assert "does not stand out" in said(check(take(effort=0), cues=CUES), "effort")
    assert "times rest. Relax fully" in said(check(take(effort=11), cues=CUES), "effort")
    result = check(np.c_[take(5), take(1, effort=0, seed=1)], cues=CUES)
    assert "No answer to the contraction: ch5." in said(result, "effort")
    assert result.sites.channels[5].rank is None and result.survey.hold.basis == "cues"


@pytest.mark.slow
def test_a_gesture_chooses_the_contraction():
    emg, cues = np.r_[take(effort=40), take()], [*CUES, Cue(13, 5, "punch")]
    assert check(emg, cues=cues).survey.hold.start_s >= 13
    assert 4 <= check(emg, cues=cues, gesture="Grip").survey.hold.start_s <= 6
    with pytest.raises(myomix.InputError, match="Choose from: grip, punch"):
        check(emg, cues=cues, gesture="wave")


def test_joins_are_no_movement():
    emg = take() + 1e4 * (np.arange(9 * FS) // 1800 % 2)[:, None]
    assert set(check(emg).poor.values()) == {"movement"}
    assert not myomix.check(Recording(emg, FS, joins=range(1800, 9000, 1800))).poor


def test_a_far_channel_s_low_spectrum_does_not_win():
    emg = take(3)
    emg[:, 2] = 0.4 * np.convolve(emg[:, 2], np.ones(5) / 5, "same")
    sites = check(emg).sites
    assert sites.ranked[0].name == "ch2" != sites.best.name


def test_of_several_muscles_the_one_that_answers_most_is_meant():
    emg = take(2)
    emg[:, 1] = np.convolve(
        emg[:, 1] + 15 * take(1, effort=0, seed=1)[:, 0] / 5, [0.5, 0.5], "same"
    )
    sites = check(emg).sites
    assert (sites.ranked[0].name, sites.best.name) == ("ch1", "ch0")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["array-11", "deep-16", "thumb-40"])
def test_every_pair_of_a_layout_is_judged_or_lies_on_a_line(name):
    montage = Montage.load(name)
    sites = myomix.check(Recording(take(montage.channels), FS, montage=montage)).sites
    judged = {number for site in sites.ranked for number in site.electrodes}
    assert len(montage.bipolar_pairs) and judged >= set(np.ravel(montage.bipolar_pairs))


def test_what_cannot_be_judged_is_said_or_refused():
    assert set(check(np.full((2000, 2), np.nan)).poor.values()) == {"missing"}
    assert "Check the sensor's power" in said(check(np.zeros(2000)), "flat")
    assert "Record at 500 Hz" in said(check(take(fs=250), 250), "effort")
    envelope = check(np.full((2000, 2), 3.0), unit="uV env")
    assert not envelope.poor and "envelopes" in said(envelope, "effort")
    for arguments, words in (((take()[:999],), "few seconds"), ((take(), 50), "no raw EMG")):
        with pytest.raises(myomix.InputError, match=words):
            check(*arguments)


@pytest.mark.slow
def test_a_long_recording_is_sampled_from_end_to_end(monkeypatch):
    monkeypatch.setattr(check_survey, "_MOST_VALUES", 0)
    with pytest.warns(myomix.MyomixWarning, match="is long"):
        result = check(np.r_[np.tile(take(1, effort=0), (10, 1)), take(1)])
    assert result.survey.hold.start_s >= 94


@pytest.mark.slow
def test_the_zone_is_found_on_most_arms_and_no_advised_pair_lies_on_it():
    trials = list(placement_zone.on_arms(placement_zone.RIGS[0], 4))
    errors_mm = placement_zone.errors(trials)
    assert np.median(errors_mm["Propagation"]) < 5 and np.median(errors_mm["BPR"]) < 10
    assert len(trials) == 4
    assert all(placement_zone.is_clear(sites, sites.best, zones) for sites, zones in trials)


@pytest.mark.slow
def test_the_advice_leads_away_from_the_zone(biceps):
    recording, zone_mm = biceps
    result = myomix.check(recording)
    sites = result.sites
    assert placement_zone.is_clear(sites, sites.best, [zone_mm])
    over = min(sites.pairs, key=lambda site: abs(8 * site.place - sites.zone_mm))
    way = "ch0" if sites.best.place < over.place else "ch12"
    distance_mm = 8 * abs(sites.best.place - over.place)
    assert f"{over.name} should move {distance_mm:.0f} mm towards {way}," in said(result, "move")


@pytest.mark.slow
def test_a_line_may_be_given_by_its_spacing_as_pairs_or_lie_across_a_patch():
    waves = travelling(
        8.0 * np.arange(13), np.full(3 * FS, 4.0), FS, np.random.default_rng(0), zone_mm=37
    )
    emg = np.r_[np.zeros((2 * FS, 13)), 300 * waves / waves.std()]
    emg += np.random.default_rng(1).normal(0, 3, emg.shape)
    forwards, backwards = (check(each, spacing_mm=8) for each in (emg, emg[:, ::-1]))
    assert [forwards.sites.zone_mm, backwards.sites.zone_mm] == pytest.approx([37, 59], abs=2)
    paired = check(np.diff(emg), spacing_mm=8, bipolar=True).sites
    assert not paired.pairs and paired.zone_mm == pytest.approx(33, abs=2)
    assert paired.best.place == forwards.sites.best.place - 0.5
    row = Recording(emg, FS, montage=Montage.from_grid(np.arange(13)[None], 8))
    assert said(myomix.check(row), "zone") == said(forwards, "zone")
    assert "between ch4 and ch5" in said(forwards, "zone")


@pytest.mark.slow
def test_a_zone_beyond_the_line_and_no_travel_are_told_apart():
    recording, zone_mm = placement_zone.simulated(
        placement_zone.Rig("", "upper-arm", "biceps", 6, 8, 0), 0, 45
    )
    result = myomix.check(recording)
    assert zone_mm < 0 and result.sites.zone_mm is None
    assert "lies at or beyond ch0" in said(result, "zone")
    assert "No potentials were seen" in said(check(take(), spacing_mm=10), "zone")


@pytest.mark.slow
def test_a_poor_electrode_is_in_no_advised_pair(biceps):
    recording, _ = biceps
    emg, poor = recording.emg, myomix.check(recording).sites.best.electrodes[0]
    emg[:, poor] += 5000 * np.sin(2 * np.pi * 50 * np.arange(len(emg)) / recording.fs)
    result = myomix.check(replace(recording, source=ArraySource(emg)))
    assert result.poor == {f"ch{poor}": "hum"} and poor not in result.sites.best.electrodes


@pytest.mark.slow
def test_one_sensor_is_ranked_against_its_other_places(biceps):
    recording, zone_mm = biceps
    pairs, best = np.diff(recording.emg), myomix.check(recording).sites.best
    good, on_zone = (
        Recording(pairs[:, number], recording.fs, unit="uV", name=name)
        for name, number in (("good", best.electrodes[0]), ("zone", int(zone_mm / 8)))
    )
    assert "`against='FILE'`" in said(myomix.check(good), "move")
    assert said(myomix.check(good, against=[on_zone]), "move").startswith("Stay here")
    assert "back to the place of good" in said(myomix.check(on_zone, against=[good]), "move")
    with pytest.raises(myomix.InputError, match="another unit"):
        myomix.check(good, against=[replace(on_zone, unit="count")])
    with pytest.raises(myomix.InputError, match="no contraction"):
        myomix.check(good, against=[Recording(take(1, effort=0), FS, unit="uV")])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_simulated_band_is_not_accused(seed):
    result = myomix.check(placement_faults.simulated(seed))
    assert not result.poor and result.survey.hold.basis == "cues"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "poor"),
    [
        ("3dc-10ch/s01_test.npz", ["ch1"]),
        ("intensity-8ch/s03.npz", ["ch5"]),
        ("flexemg-64ch/s2_session1_test.npz", []),
        ("fatigue-biceps/cyclic_curls.npz", []),
        ("formats/backyard-brains/pulse_max.wav", ["ch0"]),
    ],
)
def test_real_recordings_are_accused_of_what_their_notes_name(shared, name, poor):
    result = myomix.check(myomix.read(shared / "data" / name))
    assert list(result.poor) == poor and result.survey.hold


@pytest.mark.slow
def test_the_real_grid_s_zone_is_near_row_nine(shared):
    result = myomix.check(myomix.read(shared / "data/grid-vastus-64ch/vastus_lateralis.npz"))
    assert not result.poor and result.sites.zone_mm == pytest.approx(72, abs=8)
    assert not result.sites.is_on_zone(result.sites.best)


def test_an_electrode_that_sways_in_the_contraction_is_not_advised():
    emg = take(4)
    emg[4 * FS :, 2] += hum(100, 14)[4 * FS :]
    result = check(emg, cues=CUES)
    assert not result.poor and result.sites.channels[2].rank is None
    assert min(result.sites.channels, key=lambda site: site.indices["bpr"]).name == "ch2"
    assert result.sites.best.name != "ch2" and "contraction: ch2." in said(result, "movement")


def test_a_faint_channel_does_not_choose_the_contraction():
    emg = take(4, effort=30)
    emg[:, 3] = np.roll(take(1, effort=500)[:, 0], -4 * FS) / 1000
    result = check(emg, cues=[Cue(0, 4, "pinch"), Cue(5, 4, "grip")])
    assert result.survey.hold.cue == "grip" and result.found.endswith("(grip).")


@pytest.mark.slow
def test_clipping_too_brief_for_a_verdict_is_still_told():
    emg = np.vstack([take(2), np.tile(take(2, effort=0), (4, 1))])
    assert not said(check(emg), "clipping")
    emg[6 * FS : 6 * FS + 100, 1] *= 5
    result = check(np.clip(emg, -600, 600))
    assert not result.poor and "peaks clip: ch1." in said(result, "clipping")


def test_hum_on_one_of_two_channels_is_named():
    emg = take(2)
    emg[:, 1] += hum(150, 60)
    assert "times the noise on ch1." in said(check(emg), "mains")


def test_a_channel_that_never_arrives_has_no_noise_figure():
    emg = take(2)
    emg[:, 1] = np.nan
    lost = check(emg).contacts[1]
    assert lost.verdict == "missing" and np.isnan(lost.noise)


@pytest.mark.slow
def test_paths_are_taken_and_an_array_or_a_wrong_mains_is_refused(tmp_path):
    myomix.write(path := tmp_path / "arm.npz", Recording(take(1), FS, unit="uV"))
    recording = myomix.read(path)
    wanted = myomix.check(recording, against=[recording]).summary()
    assert myomix.check(path, against=str(path)).summary() == wanted
    with pytest.raises(myomix.InputError, match="A recording is wanted"):
        myomix.check(take(1))
    with pytest.raises(myomix.InputError, match="mains cannot be 55"):
        check(take(1, effort=0), mains=55)


@pytest.mark.slow
def test_the_result_and_its_parts_print_briefly():
    result = check(take(64))
    assert repr(result).startswith("<Check: 64 channels, 0 with poor contact")
    assert len(repr(result.survey)) + len(repr(result.sites)) < 300
