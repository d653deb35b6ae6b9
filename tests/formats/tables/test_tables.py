import re

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from myomix.errors import InputError
from myomix.formats import clocks, read
from myomix.formats.tables import parsing as table
from myomix.recording import Cue
from tests.support.recorder_files import COUNTS, collected_warnings, lines, plain_csv

PLAIN = plain_csv().decode()


@pytest.mark.slow
@settings(max_examples=60)
@given(
    separator=st.sampled_from([",", ", ", ";", "\t", "|"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    time=st.sampled_from([("Time", "s", 1e-3), ("TIME", "ms", 1), ("Zeit", "µs", 1000)]),
    title=st.sampled_from([[], ["Trial 3"], ["Subject: 12", "", "# 2 channels"]]),
    habits=st.sets(st.sampled_from(["commas", "units row", "trailing", "empty rows", "quoted"])),
    holes=st.sets(st.tuples(st.integers(0, 239), st.integers(1, 2)), max_size=4),
    hole=st.sampled_from(["", "NaN", "n/a"]),
)
def test_a_table_reads_alike_however_it_is_saved(
    tmp_path_factory, separator, encoding, end, time, title, habits, holes, hole
):
    names, units = [time[0], "fléchisseur", "extensor"], [time[1], "mV", "mV"]
    head = [names, units]
    if "units row" not in habits:
        head = [[f"{name} ({unit})" for name, unit in zip(names, units, strict=True)]]
    rows = [[f"{i * time[2]:g}", str(a / 100), str(b / 100)] for i, (a, b) in enumerate(COUNTS)]
    expected = COUNTS / 100
    for row, column in holes:
        rows[row][column], expected[row, column - 1] = hole, np.nan
    if "commas" in habits and ("," not in separator or "quoted" in habits):
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    if "empty rows" in habits:
        rows = [[], *rows[:50], ["", "", ""], *rows[50:], [], ["", "", ""]]
    quote = '"' * ("quoted" in habits)
    tail = separator * ("trailing" in habits)
    text = [separator.join(quote + c + quote for c in row) + tail for row in head + rows]
    path = tmp_path_factory.getbasetemp() / "saved.csv"
    path.write_bytes(end.join(title + text).encode(encoding))
    with collected_warnings():
        recording = read(path)
    assert (recording.fs, recording.unit, recording.channels) == (1000, "mV", tuple(names[1:]))
    np.testing.assert_array_equal(recording.emg, expected)


def test_small_pieces_read_as_the_whole_does(opened, monkeypatch):
    monkeypatch.setattr(table, "_CHARACTERS_PER_READ", 101)
    monkeypatch.setattr(table, "_LINES_PER_PARSE", 30)
    np.testing.assert_array_equal(opened(PLAIN)[0].emg, COUNTS / 100)


@pytest.mark.parametrize("named", [True, False])
def test_counters_stamps_and_flags_are_not_emg(opened, named):
    head = ["n,stamp,a,b,flag"] * named
    rows = [(i % 16, 1.7e9 + i / 500, a, b, i // 100 % 2) for i, (a, b) in enumerate(COUNTS)]
    recording, said = opened(lines(head, rows))
    assert recording.fs == 500 and "left out" in said
    np.testing.assert_array_equal(recording.emg, COUNTS)


@pytest.mark.parametrize("other", ["AccX", "gyro_z", "ax", "Status", "sampleIndex", "Force (N)"])
def test_other_columns_are_left_out_by_name(opened, other):
    recording, said = opened(lines([f"emg,{other}"], COUNTS), fs=1000)
    assert recording.channels == ("emg",) and f"left out '{other.split()[0]}'" in said


@pytest.mark.parametrize(
    "line", ["# Sampling Rate (Hz):= 2000.00", "fs,2000", "Sample rate: 2 kHz"]
)
def test_a_rate_above_the_table_is_used(opened, line):
    recording, _ = opened(lines([line, "a,b"], COUNTS))
    assert (recording.fs, recording.samples) == (2000, 240)


def test_a_column_of_labels_gives_cues(opened):
    rows = [(a, "rest" if i < 100 else "拳") for i, (a, _) in enumerate(COUNTS)]
    assert opened(lines(["emg,Label"], rows), fs=100)[0].cues == (
        Cue(0, 1, "rest"),
        Cue(1, 1.4, "拳"),
    )


def test_a_date_and_time_gives_the_rate(opened):
    rows = [(f"2026-01-02T03:04:05.{4 * i:03}", a) for i, (a, _) in enumerate(COUNTS)]
    assert opened(lines(["when,emg"], rows))[0].fs == 250


@pytest.mark.parametrize(
    ("text", "shape", "says"),
    [
        ("emg\n1,5\n-2,25\n3,5\n", (3, 1), ""),
        ("1,05\n-2,25\n3,5\n", (3, 1), ""),
        ("a,b\n1,5\n-2,25\n3,5\n", (3, 2), ""),
        ("1,5\n-2,25\n3,5\n", (3, 2), "two whole numbers"),
        ("1,5 2,5\n-2,25 1\n3,5 0,1\n", (3, 2), ""),
        (",0,1\n0,5,3\n1,2,8\n2,7,1\n3,1,4\n4,9,2\n", (5, 2), "left out"),
        ("a;b\n1,500;2,250\n1,125;3,000\n", (2, 2), "thousands"),
    ],
)
def test_a_comma_is_settled_or_the_doubt_is_said(opened, text, shape, says):
    recording, said = opened(text, fs=1000)
    assert recording.emg.shape == shape and (says in said if says else not said)


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        (lines(["a,b"], COUNTS), "`fs=`"),
        (lines([], [(i, a) for i, (a, _) in enumerate(COUNTS)]), "`fs=`"),
        (
            lines([], [(i, a, b, b, 1.7e9 + i / 99, 0) for i, (a, b) in enumerate(COUNTS)]),
            "'1-8'",
        ),
        (lines([], COUNTS.T), "transposed"),
        ("a;b\n1,5;2.5\n1,5;2.5\n", "line 2"),
        ("onset,duration,trial_type\n1,2,a\n", "`cues=`"),
        (PLAIN.replace("\n0.239", "\n90000"), "more than an hour"),
    ],
    ids=range(7),
)
def test_what_is_ambiguous_names_its_remedy(opened, text, remedy):
    with pytest.raises(InputError, match=remedy):
        opened(text)


def test_time_with_no_unit_is_not_guessed_silently(opened):
    text = lines(["time,emg"], [(2 * i, a) for i, (a, _) in enumerate(COUNTS)])
    recording, said = opened(text)
    assert recording.fs == 500 and "milliseconds" in said and "`fs=`" in said
    assert opened(text, fs=500)[1] == ""


@pytest.mark.parametrize("row", ["0.100,1.5", "0.100,1,2,3", "0.100,x1,1y"])
def test_a_broken_row_is_a_gap_in_its_place(opened, row):
    recording, said = opened(re.sub(r"0\.100,.*", row, PLAIN))
    expected = COUNTS / 100
    expected[100] = np.nan
    assert "line 102" in said
    np.testing.assert_array_equal(recording.emg, expected)


@pytest.mark.parametrize("cell", ["#DIV/0!", "about 0", ""])
def test_a_faulty_first_row_is_not_taken_for_the_header(opened, cell):
    recording, _ = opened(PLAIN.replace("\n0.000", f"\n{cell}"))
    assert recording.channels == ("flexor", "extensor")
    np.testing.assert_array_equal(recording.emg, COUNTS / 100)


def test_a_row_of_units_with_dashes_is_no_sample(opened):
    recording, said = opened(PLAIN.replace("\n0.000", "\ns,-,-\n0.000"))
    assert (recording.samples, said) == (240, "")


@pytest.mark.parametrize("name", ["index", "second dorsal interosseous", "add mag", "temporalis"])
def test_a_muscle_is_not_left_out_for_its_name(opened, name):
    assert opened(lines([f"a,{name}"], COUNTS), fs=1000)[0].channels == ("a", name)


def test_channels_may_be_named_by_number(opened):
    text = lines(["time,3,7"], [(i / 1000, *row) for i, row in enumerate(COUNTS)])
    assert opened(text)[0].channels == ("3", "7")


def test_a_counter_that_restarts_loses_nothing():
    assert clocks.counted(np.r_[:900, :400, :700, :500, :10])[-1] == 2509


def test_a_channel_that_starts_late_is_kept(opened):
    rows = [(a, b if i >= 2000 else "") for i, (a, b) in enumerate(np.tile(COUNTS, (10, 1)))]
    assert np.isnan(opened(lines(["a,b"], rows), fs=1000)[0].emg).sum(0).tolist() == [0, 2000]


def test_a_code_page_is_named_with_an_option(opened, command, tmp_path):
    content = PLAIN.replace("flexor", "сгибатель").encode("cp1251")
    with pytest.raises(InputError, match="--encoding"):
        opened(content)
    assert opened(content, encoding="cp1251")[0].channels[0] == "сгибатель"
    assert "сгибатель" in command("--encoding", "cp1251", "info", tmp_path / "recording").out
    with pytest.raises(InputError, match="not a code page"):
        opened(content, encoding="zlib")


@pytest.mark.parametrize("fs", [200, 500, 952, 1000, 1259.259, 2048, 4000])
@pytest.mark.parametrize("decimals", [3, 6])
@pytest.mark.parametrize("lost", [0, 40])
def test_rounded_stamps_give_the_rate_and_only_true_losses(fs, decimals, lost):
    places = np.r_[:5000, 5000 + lost : 10000]
    clock = clocks.stamped(np.round(places / fs, decimals), "file")
    assert clock.fs == pytest.approx(fs, rel=1e-3 if decimals == 3 else 1e-6)
    found = np.arange(len(places)) if clock.places is None else clock.places
    assert np.count_nonzero(np.diff(found) > 1) == bool(lost)
    assert np.abs(found - places).max() <= (3 if decimals == 3 and fs > 500 else 0)


@pytest.mark.parametrize("burst", [1, 16])
@pytest.mark.parametrize("seed", range(5))
def test_stamps_taken_on_arrival_show_a_loss_but_not_a_stall(burst, seed):
    places = np.r_[:6000, 6400:12000]
    times = -(-places // burst) * burst / 1000
    times += np.random.default_rng(seed).exponential(0.001, len(places))
    times[2000] += 0.3
    clock = clocks.stamped(np.maximum.accumulate(times), "file", fs=1000)
    assert np.flatnonzero(np.diff(clock.places) > 1).tolist() == [5999]
    assert abs(clock.places[-1] - places[-1]) <= burst


@pytest.mark.slow
@given(st.sets(st.integers(50, 900), max_size=8), st.sampled_from([16, 256, 65536]))
def test_a_counter_places_every_sample(lost, modulus):
    places = np.delete(np.arange(1000), sorted(lost))
    np.testing.assert_array_equal(clocks.counted((places + 7) % modulus, modulus), places)
