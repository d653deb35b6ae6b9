"""Files that are easy to read wrongly with no sign of it. Each gives the truth, or says why not."""

import io
import json
import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from myomix import Cue, InputError
from tests.support import recorder_files as files
from tests.support.recorder_files import lines

EMG = np.random.default_rng(0).normal(0, 50, (600, 2)).round(1)
ROWS = np.arange(600)
TIME = ROWS / 1000


def matlab(**variables):
    savemat(file := io.BytesIO(), variables)
    return file.getvalue()


def assert_is_the_emg(recording, values=EMG, fs=1000):
    assert recording.fs == fs
    assert_allclose(recording.emg, values, atol=1e-5)


@pytest.mark.parametrize(
    "above",
    [
        "ACC sampling rate: 100 Hz\nSampling rate: 1000 Hz",
        "# Sample rate: 100, EMG sample rate: 1000",
        "Frequency: 50\nSample rate: 1000",
        "Sampling rate: 1 000 Hz",
        "Sampling rate: 1.000 Hz",
        "Sampling rate: 1 kS/s",
        "fs = 1k",
        "Sampling rate,1000,1000",
    ],
)
def test_the_stated_rate_is_the_emgs(opened, above):
    assert_is_the_emg(opened(lines([above, "a,b"], EMG))[0])


@pytest.mark.parametrize(
    "above", ["Sample rate: 1 ms", "fs: 100\nfs: 1000", "Force sample rate: 90"]
)
def test_a_doubtful_rate_is_not_used(opened, above):
    with pytest.raises(InputError, match="`fs=`"):
        opened(lines([above, "a,b"], EMG))
    assert_is_the_emg(opened(lines([above, "time,a,b"], np.c_[TIME, EMG]))[0])


@pytest.mark.parametrize(
    "stamps",
    [
        [f"1700000000,{t}" for t in TIME],
        [f"x,01/02/2024 10:00:{t:06.3f}" for t in TIME],
        [
            f"x,1.2.24 {'12:00:00' if t >= 0.3 else '11:59:59'}.{(i + 700) % 1000:03} "
            f"{'PM' if t >= 0.3 else 'AM'}"
            for i, t in enumerate(TIME)
        ],
        [f"x,05-Mar-2024 10:00:{t:06.3f}" for t in TIME],
        [f"x,{t:g} sec" for t in TIME],
    ],
    ids=["whole seconds first", "local date", "noon", "month's name", "MATLAB's timetable"],
)
def test_the_time_that_dates_each_sample_is_found(opened, stamps):
    rows = zip(stamps, *EMG.T, strict=True)
    recording, _ = opened(lines(["timestamp,time,a,b"], rows))
    assert_is_the_emg(recording)
    assert not recording.joins


def test_a_slower_signal_with_times_of_its_own(opened):
    slow = [(i / 100, 0.9 + i % 2) if i < 60 else ("", "") for i in ROWS]
    rows = [(*pair, t, *row) for pair, t, row in zip(slow, TIME, EMG, strict=True)]
    assert_is_the_emg(opened(lines(["time 1,acc,time 2,a,b"], rows))[0])
    rows = [(*row[2:], *row[:2]) for row in rows]
    assert_is_the_emg(opened(lines(["time 1,a,b,time 2,acc"], rows))[0])
    with pytest.raises(InputError, match="columns 1 and 4 advance at different rates"):
        opened(lines(["time 1,a,b,time 2,c"], rows))


def test_rows_that_pass_for_a_header_are_told(opened):
    assert "from line 1" in opened(lines(["5,1,4,1,5"], EMG), fs=1000)[1]


@pytest.mark.parametrize("clock", [TIME, ROWS % 256], ids=["time", "counter"])
def test_a_loggers_message_moves_no_sample(opened, clock):
    rows = np.c_[clock, EMG].tolist()
    rows[300] = ["garbled"]
    rows.insert(100, ["battery low"])
    recording, said = opened(lines(["t,a,b"], rows), fs=1000)
    assert_is_the_emg(recording, np.where(ROWS[:, None] == 300, np.nan, EMG))
    assert "battery low" in said


def test_a_row_of_units_that_are_all_dashes_is_no_sample(opened):
    recording, said = opened(lines(["time,a,b", "-,-,-"], np.c_[TIME, EMG]))
    assert_is_the_emg(recording)
    assert (recording.channels, said) == (("a", "b"), "")


def test_labchart_names_its_channels_above_their_ranges(opened):
    head = ["ChannelTitle=\ta\tb", "Range=\t10.000 V\t10.000 V"]
    assert opened(lines(head, np.c_[TIME, EMG], "\t"))[0].channels == ("a", "b")


@pytest.mark.parametrize(
    "other", ["EMG1_filtered", "EMG1 Clean", "AcX", "F1X", "Footswitch", "participant", "fs"]
)
def test_what_is_no_further_muscle_is_left_out(opened, other):
    recording, said = opened(lines([f"EMG1_raw,EMG2_raw,{other}"], EMG[:, [0, 1, 0]]), fs=1000)
    assert_is_the_emg(recording)
    assert f"left out {other!r}" in said


def test_what_may_be_a_muscle_is_read(opened):
    assert opened(lines(["FS filtered,FP filtered"], EMG), fs=1000)[1] == ""
    recording, said = opened(lines(["EMG1,FS"], EMG), fs=1000)
    assert_is_the_emg(recording)
    assert "read 'FS' (1000 Hz) as EMG too" in said


@pytest.mark.parametrize(
    "beside", [{"emg_time": TIME}, {"timeEMG": TIME}, {"t_ms": ROWS}, {"fs": [1000, 1000]}]
)
def test_matlab_rates(opened, beside):
    assert_is_the_emg(opened(matlab(emg=EMG, **beside))[0])


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"emg": np.stack([EMG, EMG]), "force": EMG}, "emg is no plain matrix"),
        ({"trials": np.stack([EMG, EMG]), "weights": EMG[:50]}, "trials is no plain matrix"),
        ({"emg": np.array([EMG, EMG[:99]], object), "other": EMG}, "emg is no plain matrix"),
        ({"data": EMG.T.ravel(), "datastart": [1, 601]}, "end to end"),
        ({"data": EMG, "fs": [1000, 500]}, "they differ"),
    ],
)
def test_matlab_that_would_be_misread_is_refused(opened, variables, cause):
    with pytest.raises(InputError, match=cause):
        opened(matlab(**variables), fs=1000)


def test_a_delsys_export_within_a_struct(opened):
    data = np.c_[EMG, ROWS < 60].T
    fields = {"Channels": ["a: EMG 1", "b: EMG 2", "b: ACC.X"], "Fs": [1000, 1000, 100]}
    assert_is_the_emg(opened(matlab(trial=fields | {"Data": data}))[0])


def test_delsys_channels_keep_their_starts_after_pandas(opened):
    head = [",X[s],a: EMG 1,X[s].1,b: EMG 2"]
    recording, _ = opened(lines(head, np.c_[ROWS, 9 + TIME, EMG[:, 0], 9.1 + TIME, EMG[:, 1]]))
    lack = np.full(100, np.nan)
    assert_is_the_emg(recording, np.c_[np.r_[EMG[:, 0], lack], np.r_[lack, EMG[:, 1]]])
    assert recording.unit == "V"


@pytest.mark.parametrize("bits", [12, [12], [16, 1, 12, 12]])
def test_opensignals_states_its_resolution_in_several_ways(opened, bits):
    device = {"device": "biosignalsplux", "sampling rate": 1000, "resolution": bits}
    device |= {"sensor": ["EMG", "EMG"], "column": ["nSeq", "DI", "CH1", "CH2"]}
    head = ["# OpenSignals Text File Format", f"# {json.dumps({'00:07': device})}"]
    recording, _ = opened(lines(head, np.c_[ROWS, 0 * ROWS, 2048 + EMG.round()], "\t"))
    assert_is_the_emg(recording, EMG.round() * 3 / 4096)


@pytest.mark.parametrize(("width", "rows"), [(24, range(1, 9)), (29, (1, 2, 3, 4, 7, 8))])
def test_brainflows_array_as_numpy_saves_it(opened, width, rows):
    board = np.random.default_rng(0).normal(size=(width, 600))
    board[0], board[-2], board[-1] = ROWS % 256, 1.7e9 + ROWS / 250, 0
    np.save(file := io.BytesIO(), board)
    assert_is_the_emg(opened(file.getvalue())[0], board[list(rows)].T, 250)


def test_c3d_at_a_video_rate(opened):
    content, samples = files.c3d()[:1536], files.c3d()[1536:]
    for stated, video in (100, 59.94), (1000, 599.4):
        content = content.replace(struct.pack("<f", stated), struct.pack("<f", video))
    assert_is_the_emg(opened(content + samples)[0], files.COUNTS, 599.4)


def test_c3d_with_more_frames_than_its_header_counts(opened):
    content = files.c3d()
    assert "room for 24 frames" in opened(content + content[1536:])[1]
    late = content.replace(struct.pack("<HH", 101, 124), struct.pack("<HH", 65526, 65535), 1)
    recording, said = opened(late + bytes(300))
    assert_is_the_emg(recording, files.COUNTS)
    assert "All were read" in said


def xdf(stated, stamps, values, marker_s, second=None):
    def chunk(tag, body):
        return struct.pack("<BIH", 4, len(body) + 2, tag) + body

    def stream(number, kind, rate, times, rows):
        xml = (
            f"<info><name>{kind}</name><type>{kind}</type><channel_count>{len(rows[0])}"
            f"</channel_count><nominal_srate>{rate}</nominal_srate>"
            "<channel_format>double64</channel_format></info>"
        )
        samples = b"".join(b"\x08" + row.tobytes() for row in np.c_[times, rows])
        name = struct.pack("<I", number)
        parts = (2, xml.encode()), (3, struct.pack("<BI", 4, len(rows)) + samples), (6, b"<info/>")
        return b"".join(chunk(tag, name + body) for tag, body in parts)

    more = b"" if second is None else stream(3, "EMG", stated, second, values)
    markers = stream(2, "Markers", 0, [marker_s], [[7.0]])
    return b"XDF:" + stream(1, "EMG", stated, stamps, values) + markers + more


def test_xdf_markers_stay_on_their_samples_as_the_amplifier_drifts(opened):
    stamps = 50 + ROWS / 980
    recording, _ = opened(xdf(1000, stamps, np.c_[ROWS, EMG], stamps[590]))
    assert_is_the_emg(recording)
    assert recording.cues[0].onset_s == pytest.approx(0.59, abs=1e-5)


def test_xdf_streams_that_drift_apart_are_told(opened):
    assert opened(xdf(1000, 50 + TIME, EMG, 50, second=50.1 + TIME))[1] == ""
    assert "drift 12 ms apart" in opened(xdf(1000, 50 + TIME, EMG, 50, second=50 + ROWS / 980))[1]


@pytest.mark.parametrize(("stated", "fs", "says"), [(0, 200, "no rate"), (500, 500, "200 Hz")])
def test_xdf_that_states_no_rate_or_a_wrong_one(opened, stated, fs, says):
    recording, said = opened(xdf(stated, 50 + ROWS / 200, EMG, 51))
    assert_is_the_emg(recording, fs=fs)
    assert says in said


@pytest.mark.parametrize("heading", ["value", "Description", "label"])
def test_cues_whose_names_are_under_another_heading(opened, tmp_path, heading):
    (tmp_path / "cues").write_text(f"onset\tduration\t{heading}\n0\t0.1\tfist\n")
    assert opened(files.plain_csv(), cues=tmp_path / "cues")[0].cues == (Cue(0, 0.1, "fist"),)
