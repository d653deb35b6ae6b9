import json
from dataclasses import replace

import numpy as np
import pytest
import typer

import myomix
from myomix import Montage, Profile
from myomix.cli import app
from myomix.errors import InputError
from tests.support.playing import profile_of
from tests.support.recorder_files import COUNTS, lines, matlab, openbci, plain_csv

FOUR = lines(["a,b-1,Ç,d"], np.hstack([COUNTS, COUNTS[::-1]]))


@pytest.mark.parametrize(
    ("channels", "names"),
    [
        ("2,0", ("Ç", "a")),
        ("1-3", ("b-1", "Ç", "d")),
        ([3, "ç"], ("d", "Ç")),
        ("B*", ("b-1",)),
        ("b-1-a, d", ("b-1-a", "d")),
    ],
)
def test_channels_by_number_name_pattern_and_difference(opened, channels, names):
    whole = opened(FOUR, fs=1000)[0]
    columns = dict(zip(whole.channels, whole.emg.T, strict=True))
    columns["b-1-a"] = columns["b-1"] - columns["a"]
    recording, _ = opened(FOUR, fs=1000, channels=channels)
    assert recording.channels == names
    np.testing.assert_array_equal(recording.emg.T, [columns[name] for name in names])


def test_numbers_count_the_emg_and_names_reach_the_rest(opened):
    assert opened(openbci(), channels="0")[0].channels == ("EXG Channel 0",)
    assert opened(openbci(), channels="analog channel 0")[0].emg[:3, 0].tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"channels": "2"}, "has 2 channels"),
        ({"channels": "biceps"}, "it holds 'Sample Index'"),
        ({"channels": "0,0"}, "twice"),
        ({"channels": []}, "no channel"),
        ({"channels": "0,Accel Channel 0"}, "differ in unit"),
        ({"fs": float("nan")}, "`fs=`"),
        ({"unit": "furlong"}, "`unit=`"),
        ({"derive": "laplacian"}, "`montage=`"),
        ({"derive": "fancy"}, "bipolar, double"),
        ({"montage": "ring-8"}, "8 electrodes"),
    ],
)
def test_a_bad_option_is_refused(opened, options, cause):
    with pytest.raises(InputError, match=cause):
        opened(openbci(), **options)


def test_a_unit_is_supplied_or_converted(opened):
    for content, gain in (matlab(), 1), (plain_csv(), 10):
        recording, _ = opened(content, unit="µV")
        assert recording.unit == "uV"
        np.testing.assert_allclose(recording.emg, COUNTS * gain)


def test_another_rate_keeps_cues_on_their_samples(opened):
    recording, said = opened(openbci(), fs=500)
    assert (recording.samples, recording.cues[0].onset_s) == (240, 0.1) and "250 Hz" in said


@pytest.mark.parametrize(
    ("derive", "count", "value", "gaps"),
    [("bipolar", 12, None, 2), ("double", 8, -2, 2), ("laplacian", 4, -8, 3)],
)
def test_spatial_filters_differentiate_a_patch(opened, derive, count, value, gaps):
    row, column = np.divmod(np.arange(16.0), 4)
    emg = np.random.default_rng(0).normal(size=(40, 1)) + row**2 + 3 * column**2
    emg[9, 5] = np.nan
    patch = Montage.from_grid(np.arange(16).reshape(4, 4), 8)
    values = opened(matlab(emg=emg, fs=1000), montage=patch, derive=derive)[0].emg
    np.testing.assert_allclose(values[0], [value] * count if value else np.repeat([-1, -3, -5], 4))
    assert np.isnan(values).sum() == gaps


def test_the_average_leaves_a_gap_in_its_channel(opened):
    recording, _ = opened("a,b,c\n1,2,6\n1,,3\n", fs=1000, montage="average")
    np.testing.assert_array_equal(recording.emg, [[-2, -1, 3], [-1, np.nan, 1]])


def test_every_command_that_takes_a_recording_has_the_options():
    wanted = {"--channels", "--fs", "--unit", "--montage", "--derive", "--encoding"}
    takers = {
        name: {flag for parameter in command.params for flag in parameter.opts}
        for name, command in typer.main.get_command(app).commands.items()
        if any(p.name.startswith(("recording_file", "replay")) for p in command.params)
    }
    assert {"info", "fit", "virtual"} <= takers.keys()
    assert [name for name, flags in takers.items() if not wanted <= flags] == []


@pytest.mark.slow
def test_a_wide_table_is_fitted_and_run_on_chosen_channels(command, tmp_path, arm_calibration):
    table, cues, profile = tmp_path / "wide.npy", tmp_path / "cues.csv", tmp_path / "p.json"
    np.save(table, np.tile(arm_calibration.emg, 5).astype(np.float32))
    rows = [(cue.onset_s, cue.duration_s, cue.name) for cue in arm_calibration.cues]
    cues.write_text(lines(["onset,duration,trial_type"], rows))
    fit = ["fit", table, "-o", profile, "--cues", cues, "--fs", 1000, "--method", "channel"]
    refused = command(*fit)
    assert refused.code == 2 and "--channels 0-63" in refused.err
    assert command(*fit, "--channels", "0-3", "--unit", "uV").code == 0
    assert (len(Profile.load(profile).channels), Profile.load(profile).unit) == (4, "uV")
    played = command("run", profile, table, "--fs", 1000, "--channels", "0-3", "--json")
    assert sum(json.loads(played.out)["notes"].values()) > 0
    assert command("run", profile, table, "--json") == played
    assert command("score", profile, table, "--cues", cues).code == 0
    np.save(table, arm_calibration.emg[:, :3])
    assert "fitted with --channels 0-3" in command("run", profile, table).err


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"channels": "3,2,1,0"},
        {"channels": "a-d,Ç-d"},
        {"derive": "bipolar"},
        {"channels": "1-3", "derive": "average"},
        {"montage": Montage.from_grid(np.arange(4)[:, None], 10), "derive": "double"},
    ],
)
def test_a_profile_reads_a_file_and_its_conversion_as_it_was_fitted(
    opened, tmp_path, arm_profile, options
):
    fitted, _ = opened(FOUR, fs=500, unit="mV", **options)
    profile = profile_of(fitted.channels).model_copy(update={"channels": fitted.channels})
    remembered = arm_profile.calibration.model_dump() | {
        "reading": fitted.read_with,
        "best_channels": [0] * len(fitted.channels),
    }
    profile = Profile(**dict(profile) | {"calibration": remembered})
    profile = Profile.from_json(profile.to_json())
    myomix.write(tmp_path / "converted.npz", replace(fitted, montage=None, fs=250))
    for file, fs in ((FOUR, 500), (tmp_path / "converted.npz", 250)):
        again, said = opened(file, profile=profile)
        assert (again.channels, again.fs, again.unit, said) == (fitted.channels, fs, "mV", "")
        np.testing.assert_allclose(again.emg, fitted.emg, atol=1e-9)


def test_another_derivation_than_the_profiles_is_never_silent(opened, tmp_path, arm_calibration):
    path = tmp_path / "arm.npz"
    myomix.write(path, replace(arm_calibration, montage=None))
    profile = myomix.fit(opened(path, derive="average")[0], method="channel")
    assert "was fitted with average" in opened(path, derive="none", profile=profile)[1]
    with pytest.warns(myomix.MyomixWarning, match="`derive='average'`"):
        myomix.run(profile, myomix.read(path))


def test_a_profile_reads_alike_in_capitals(arm_profile):
    def capitals(value):
        if isinstance(value, dict):
            return {key.upper(): capitals(inner) for key, inner in value.items()}
        if isinstance(value, list):
            return list(map(capitals, value))
        return value.title() if value in ("resolved", "auto", arm_profile.format) else value

    assert Profile.from_json(json.dumps(capitals(json.loads(arm_profile.to_json())))) == arm_profile
