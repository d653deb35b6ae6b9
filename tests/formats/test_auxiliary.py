"""Signals beside the EMG are found again from a recording, and only while they fit it."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import myomix
from myomix import InputError, MyomixWarning, Recording
from myomix.formats import read_aux, read_sensors
from myomix.formats.auxiliary import aux_of, force_of, sensors_of
from myomix.formats.bdf_writer import BdfWriter
from tests.support.recorder_files import COUNTS, lines

FORCE = np.sin(np.arange(len(COUNTS)) / 9).round(3)


def table(*others):
    rows = np.column_stack([COUNTS, *(FORCE * (index + 1) for index in range(len(others)))])
    return lines([",".join(["a (uV)", "b (uV)", *others])], rows)


@pytest.fixture
def recording(opened):
    return opened(table("force (N)", "thumb (N)"), fs=1000)[0]


def test_the_files_signals_come_at_the_rate_that_it_was_read_with(recording):
    aux = aux_of(recording)
    assert (aux.channels, aux.unit, aux.fs) == (("force", "thumb"), "N", 1000)
    assert_allclose(aux.emg, np.c_[FORCE, 2 * FORCE])
    assert force_of(recording).channels == aux.channels


@pytest.mark.parametrize(
    ("name", "is_sensor", "is_force"),
    [("aux force (N)", True, True), ("ECG (mV)", False, False), ("torque", False, True)],
)
def test_another_signal_passes_for_no_sensor_or_force(opened, name, is_sensor, is_force):
    recording = opened(table(name), fs=1000)[0]
    assert_allclose(aux_of(recording).emg[:, 0], FORCE)
    assert bool(sensors_of(recording)) == bool(read_sensors(recording.name, fs=1000)) == is_sensor
    assert bool(force_of(recording)) == is_force


def test_a_force_is_named_in_any_case_or_declined(recording):
    assert_allclose(force_of(recording, "Thumb").emg[:, 0], 2 * FORCE)
    assert_allclose(force_of(recording, "b").emg[:, 0], COUNTS[:, 1])
    assert force_of(recording, "None") is None
    with pytest.raises(InputError, match="no channel 'grip'"):
        force_of(recording, "grip")


@pytest.mark.parametrize(("rows", "fs"), [(slice(100), 1000), (slice(0, None, 2), 500), (..., 500)])
def test_a_cut_or_resampled_recording_has_none(opened, tmp_path, rows, fs):
    whole = opened(table("force (N)"), fs=1000)[0]
    assert aux_of(whole) and sensors_of(whole) and force_of(whole)
    changed = replace(whole, source=whole.emg[rows], fs=fs)
    assert aux_of(changed) is sensors_of(changed) is force_of(changed) is None
    with pytest.raises(InputError, match="no signal 'force' with a value for each"):
        force_of(changed, "force")
    with pytest.warns(MyomixWarning, match="force are out of step"):
        myomix.write(tmp_path / "out.npz", changed, aux="auto")


def test_an_array_or_a_file_of_plain_emg_has_none(opened):
    for recording in Recording(COUNTS, 1000), opened(table(), fs=1000)[0]:
        assert aux_of(recording) is sensors_of(recording) is force_of(recording) is None


def test_the_working_folder_may_change(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    force = Recording(FORCE, 1000, unit="N", channels=["force"])
    myomix.write("arm.npz", Recording(COUNTS, 1000), aux=force)
    recording = myomix.read("arm.npz")
    monkeypatch.chdir(tmp_path.parent)
    assert_allclose(force_of(recording).emg, force.emg)
    assert force_of(recording).name == "arm.npz"


def test_the_code_page_is_remembered(opened):
    recording = opened(table("усилие (N)").encode("cp1251"), fs=1000, encoding="cp1251")[0]
    assert force_of(recording).channels == ("усилие",)


def test_recorded_inputs_keep_their_own_names_and_units(tmp_path):
    settings = {"fs": 1000, "channels": ["屈筋"], "unit": "µV", "step": 1}
    with BdfWriter(tmp_path / "a.bdf", **settings, aux_volts=[2, 2], aux_units="NV") as writer:
        writer.write([[1, 2, 3]])
    aux = aux_of(myomix.read(tmp_path / "a.bdf"))
    assert (aux.channels, aux.unit, aux.emg.tolist()) == (("aux0", "aux1"), "N, V", [[4, 6]])


def test_write_takes_them_only_when_asked_and_then_as_convert_does(command, recording, tmp_path):
    assert command("convert", recording.name, tmp_path / "a.edf", "--fs", 1000).code == 0
    written = myomix.write(tmp_path / "b.edf", recording, aux="auto")
    assert written.read_bytes() == (tmp_path / "a.edf").read_bytes()
    assert read_aux(written).channels == ("force", "thumb")
    with pytest.raises(InputError, match="no auxiliary inputs"):
        read_aux(myomix.write(tmp_path / "c.edf", recording))


def test_a_signal_chosen_as_a_channel_is_not_written_twice(opened, recording, tmp_path):
    chosen = opened(tmp_path / "recording", fs=1000, channels="thumb")[0]
    assert read_aux(myomix.write(tmp_path / "a.npz", chosen, aux="auto")).channels == ("force",)
