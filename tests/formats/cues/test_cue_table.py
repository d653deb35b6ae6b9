import csv
import io
import math

import pytest
from hypothesis import example, given, strategies as st

from myomix.errors import InputError, MyomixWarning
from myomix.formats.cues.table import read_cues
from myomix.recording import Cue
from tests.support.recorder_files import COUNTS

HEADER = "onset\tduration\ttrial_type\n"


@pytest.fixture(scope="module")
def parse(tmp_path_factory):
    path = tmp_path_factory.mktemp("cues") / "events.tsv"

    def parse(text):
        path.write_bytes(text.encode())
        return read_cues(path)

    return parse


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "0\t1.5\trest\n1.5\t2.125\tpoing fermé\n",
        HEADER + "1.5\t2.125\tpoing ferme\u0301\t\n\n\t\t\n# a remark\n" + HEADER + "0\t1.5\trest",
        "\ufeffOnset;Duration;Trial Type;\r\n0;1,5;rest;\r\n1,5;2,125;poing fermé;\r\n",
        'Day 1\n\n"onset" , "duration","trial_type"\n"0" , "1,5",rest\n"1,5","2,125",poing fermé',
        "n,trial_type,duration,onset,note\n1,rest,1.5,0\n2,poing fermé,2125e-3,+1.5,n/a\n",
        "onset (ms)\tduration_ms\ttrial_type\n0\t1500\trest\n1500\t2125\tpoing fermé\n",
        HEADER + "-\t-\t-\n0\t1.5\trest\n1.5\t2.125\tpoing fermé\n",
        HEADER + "[ms]\ts\t\n0\t1.5\trest\n1500\t2.125\tpoing fermé\n",
        'onset  duration trial_type\n0      1.5      rest\n1.5    2.125    "poing fermé"\n',
    ],
)
def test_ways_of_saving_a_table_read_alike(parse, text):
    assert parse(text) == [Cue(0, 1.5, "rest"), Cue(1.5, 2.125, "poing fermé")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("onset\tduration\n0\t1\n", "no column named trial_type"),
        ("onset\tonset\tduration\ttrial_type\n", "line 1: 'onset' and 'onset'"),
        ("onset (min)\tduration\ttrial_type\n1\t1\ta", r"line 1: 'onset \(min\)'"),
        ("onset_ms\tduration\ttrial_type\n1\t1\ta", "only one of onset and duration"),
        ("onset_s\tduration_s\ttrial_type\nms\tms\t\n1\t1\ta", "line 2.*contradicts"),
        (HEADER, "no row"),
        (HEADER + "0\t1\ta\n1,500\t1\ta\n", "line 3.*'1,500'"),
        (HEADER + "0,5\t1\ta\n1.500\t1\ta\n", "line 2.*'0,5'"),
        (HEADER + "\n0:01\t1\ta\n", "line 3: the onset '0:01'"),
        (HEADER + "#N/A\t1\ta\n", "line 2: the onset '#N/A'"),
        (HEADER + "1e999\t1\ta\n", "line 2: the onset"),
        (HEADER + "0\t-1\ta\n", "line 2: the duration '-1'"),
        (HEADER + "0\t\ta\n", "no row"),
        (HEADER + '0\t1\t"a\nb"\n', "line 2: the trial_type"),
        (HEADER + "0\t1\ta\n2\t1", "line 3.*2 cells"),
        (HEADER + '0\t1\t"a\n2\t1\tb\n', "line 2.*quotation marks"),
        ("onset,duration,trial_type\n0,5,1,a\n", "line 2.*4 cells"),
    ],
)
def test_doubtful_tables_are_refused_with_line_and_value(parse, text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text)


def test_events_without_duration_or_type_are_left_out_with_a_warning(parse):
    with pytest.warns(MyomixWarning, match="3 of 4 rows, the first on line 3"):
        cues = parse(HEADER + "0\t1\ta\n1\tn/a\tbeep\n2\t0\tbeep\n3\t1\tn/a\n")
    assert cues == [Cue(0, 1, "a")]


def test_an_empty_cell_costs_only_its_row(parse):
    with pytest.warns(MyomixWarning, match="3 of 4 rows, the first on line 2"):
        cues = parse(HEADER + "\t1\ta\n1\tNaN\tb\n2\t1\t\n3\t1\tc\n")
    assert cues == [Cue(3, 1, "c")]


def test_another_letter_case_is_the_same_cue(parse, opened):
    with pytest.warns(MyomixWarning, match="'Fist' was read as 'fist'"):
        assert parse(HEADER + "0\t1\tfist\n1\t1\tFist\n")[1].name == "fist"
    rows = "".join(f"{a},{'FIST' if i == 7 else 'fist'}\n" for i, a in enumerate(COUNTS[:, 0]))
    recording, said = opened("emg,label\n" + rows, fs=240)
    assert recording.cues == (Cue(0, 1, "fist"),) and "'FIST' was read as" in said


@pytest.mark.parametrize(("typed", "meant"), [("Fist,", "fist"), ("rest.", "rest")])
def test_names_that_are_nearly_the_same_give_a_warning(parse, typed, meant):
    with pytest.warns(MyomixWarning, match=f"'{meant}' and '{typed}'"):
        parse(HEADER + f"0\t1\tfist\n1\t1\t{typed}\n")


NAMES = st.text("ab ;,|\t\"'#=é握", min_size=1).filter(lambda name: name == name.strip())
CUES = st.builds(Cue, st.floats(-10, 1e5), st.floats(1e-3, 1e3), NAMES)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*count as different cues")
@given(st.lists(CUES, min_size=1, max_size=4), st.sampled_from("\t;,"))
@example([Cue(0, 1, '" ;')], ";")
def test_what_a_csv_writer_saves_reads_back(parse, cues, separator):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator)
    writer.writerow(["trial_type", "onset", "duration"])
    writer.writerows((cue.name, cue.onset_s, cue.duration_s) for cue in cues)
    assert parse(text.getvalue()) == sorted(cues)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::myomix.errors.MyomixWarning")
@given(st.lists(st.sampled_from(["1\t2\ta\n", "ms", "n/a", *'\t\n",.-e019# ']), max_size=12))
def test_any_text_gives_usable_cues_or_an_input_error(parse, pieces):
    try:
        cues = parse(HEADER + "".join(pieces))
    except InputError:
        return
    assert all(cue.name and cue.duration_s > 0 and math.isfinite(cue.end_s) for cue in cues)
