"""`myomix sensors`: the thumb study's tables, and a station on the chips' models."""

import io
import json
import re

import numpy as np
import pyedflib
import pytest
from scipy import signal

import myomix
from myomix import Device, InputError, MyomixWarning, Recording
from myomix.cli.commands import sensors as sensors_command
from myomix.device import FrontEnd
from myomix.device.auxiliary.sensors import AuxSensor, in_units
from myomix.device.recorder import Recorder
from myomix.formats import read_aux
from myomix.live.sensors import board
from myomix.live.sensors.flex import fit_flex
from myomix.live.sensors.force import Loads, fit_axes, read_loads
from myomix.live.sensors.sweep import measure_responses
from tests.support import ROOT
from tests.support.bench import configured, free, streamed


def numbers(text):
    return np.array(text.split(), float)


# Tables B-5 to B-7 of Pitman (2015).
VERTICAL_N = numbers("""108.89 99.08 89.27 79.13 69.00 59.51 49.70 39.57 29.43 20.60 10.79 0 -10.79
    -20.27 -29.43 -39.24 -49.05 -58.53 -68.67 -78.81 -88.61 -98.43 -108.89""")
VERTICAL_V = numbers("""1.96 1.79 1.62 1.43 1.24 1.06 .87 .67 .54 .38 .21 0 -.22 -.35 -.53 -.73 -.89
    -1.07 -1.27 -1.45 -1.64 -1.82 -2  .02 .01 0 -.01 -.01 0 .01 .01 .01 .01 .02 .02 .04 .07 .07 .07
    .07 .07 .06 .06 .07 .05 .07""").reshape(2, -1)
HORIZONTAL_N = numbers("""108.56 99.08 87.96 79.13 69.00 59.50 50.03 39.57 29.77 19.62 10.79 0
    -10.79 -20.60 -29.76 -39.89 -49.70 -59.19 -69.00 -78.48 -88.94 -98.75 -108.89""")
HORIZONTAL_V = numbers(""".01 0 0 0 0 0 0 -.01 0 -.01 -.01 -.01 0 0 0 0 0 -.01 -.01 -.01 -.01 -.01
    -.01  1.91 1.79 1.61 1.47 1.27 1.10 .92 .73 .56 .37 .20 0 -.13 -.33 -.48 -.69 -.85 -1.05 -1.24
    -1.47 -1.62 -1.74 -1.82""").reshape(2, -1)
FINGER_N = numbers("-9.81 -7.85 -5.89 -1.96 0 2.30 4.30 6.30 8.20 9.80")
FINGER_V = numbers("-1.10 -.84 -.65 -.24 -.05 .40 .80 1.20 1.60 1.90")


def one_axis(newtons, volts):
    return Loads(np.zeros(len(newtons), int), np.array(newtons, float), np.c_[volts])


def test_the_dynamometers_lines_and_crosstalk_are_the_studys():
    loads = Loads(
        np.repeat([0, 1], 23), np.r_[VERTICAL_N, HORIZONTAL_N], np.c_[VERTICAL_V, HORIZONTAL_V].T
    )
    with pytest.warns(MyomixWarning, match="Input 1 misjudges"):
        vertical, horizontal = fit_axes(loads)
    assert vertical.whole.volts_per_newton == pytest.approx(0.018197, abs=1e-6)
    assert horizontal.whole.volts_per_newton == pytest.approx(0.017878, abs=1e-6)
    assert vertical.whole[1:] == pytest.approx((-0.0121, 0.9998, 0.038), abs=5e-4)
    assert horizontal.whole[1:] == pytest.approx((0.0229, 0.9990, 0.104), abs=5e-4)
    assert vertical.crosstalk[1] == pytest.approx(-0.000391, abs=1e-6)
    assert horizontal.crosstalk[0] == pytest.approx(0.000055, abs=1e-6)


def test_the_finger_cell_gets_a_slope_for_each_direction():
    with pytest.warns(MyomixWarning, match="misjudges a load by up to 0.61 N"):
        (axis,) = fit_axes(one_axis(FINGER_N, FINGER_V))
    assert axis.whole[:3] == pytest.approx((0.15162, 0.2203, 0.976), abs=5e-4)
    assert axis.negative[:2] == pytest.approx((0.10553, -0.0376), abs=5e-5)
    assert axis.positive[:2] == pytest.approx((0.20014, -0.0557), abs=5e-5)
    assert axis.worst_error_n < axis.whole.worst_residual_v / axis.whole.volts_per_newton / 2
    assert in_units(np.c_[[-1.10, 1.90]], [axis.sensor])[:, 0] == pytest.approx(
        [-9.81, 9.8], abs=0.3
    )


def dynamometer(newtons):
    """Volts of two axes: one is stiffer one way, the other is wired backwards, and they leak."""
    own = np.where(newtons < 0, [0.01, -0.012], [0.02, -0.012]) * newtons
    return 1.6 + own @ np.array([[1, 0.1], [-0.05, 1]])


STEPS = [-50, -25, 0, 25, 50]


def test_forces_on_both_axes_at_once_are_told_apart():
    applied = np.kron(np.eye(2), np.c_[STEPS])
    axes = fit_axes(Loads(np.repeat([0, 1], 5), np.tile(STEPS, 2) * 1.0, dynamometer(applied)))
    new = np.random.default_rng(0).uniform(-50, 50, (50, 2))
    assert in_units(dynamometer(new), [axis.sensor for axis in axes]) == pytest.approx(new, abs=1.2)


@pytest.mark.parametrize(
    "newtons, volts, message",
    [
        ([0, 5, 5], [0, 1, 1], "under three different loads"),
        ([0, 5, 10, 15], [1, 1, 1, 1], "does not follow"),
        ([-10, -5, 0, 5, 10], [2, 1, 0, 1, 2], "does not follow"),
        ([-2, 0, 5, 10], [0.4, 0, 1, 2], "same way in both directions"),
    ],
)
def test_loads_that_make_no_sense_are_refused(newtons, volts, message):
    with pytest.raises(InputError, match=message):
        fit_axes(one_axis(newtons, np.array(volts, float)))


@pytest.mark.parametrize(
    "text",
    [
        "force_N,aux0_V\n0,0.5\n9.81,1\n19.62,1.5\n",
        "My cell\r\nLoad (kg);AUX0 [mV];\r\n0;500;\r\n\r\n1,0;1000;\r\n2;1500;\r\n",
        "input\tforce\taux0\n\tN\tV\n0\t0\t0.5\n0\t9.81\t1\n0\t19.62\t1.5\n",
    ],
)
def test_a_table_is_read_as_people_save_it(tmp_path, text):
    (tmp_path / "loads.csv").write_text(text, encoding="utf-16")
    loads = read_loads(str(tmp_path / "loads.csv"))
    assert (*loads.newtons, *loads.volts[:, 0]) == pytest.approx((0, 9.81, 19.62, 0.5, 1, 1.5))


@pytest.mark.parametrize(
    "text, message",
    [
        ("force,aux0_V\n0,1\n1,2\n2,3\n", "no known unit for force"),
        ("force_lb,aux0_V\n0,1\n1,2\n2,3\n", "cannot be in 'lb'"),
        ("force_N,aux0_V,aux1_V\n0,1,1\n1,2,1\n2,3,1\n", "not a table of loads"),
        ("force_N,aux0_V\n0,1\n1,2\n2,\n3,4\n", "Reading 3 of"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, message):
    (tmp_path / "loads.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_loads(str(tmp_path / "loads.csv"))


def codes(volts):
    return np.rint(np.asarray(volts) / 3.3 * 4096)


@pytest.mark.slow
def test_loads_are_taken_one_by_one_and_recordings_come_out_in_newtons(
    command, monkeypatch, tmp_path
):
    with free(FrontEnd(aux=3)) as bench:

        def hang(newtons):
            with bench.lock:
                bench.background = np.tile([2048, *codes([*dynamometer(newtons), 1.1])], (50, 1))

        answers = iter([(axis, step) for axis in (0, 1) for step in [*STEPS, "heavy", ""]])

        def answer(question):
            axis, step = next(answers)
            hang(np.eye(2)[axis] * (0 if isinstance(step, str) else step))
            return str(step)

        monkeypatch.setattr(sensors_command, "ask", answer)
        port, table = ("--port", bench.port), tmp_path / "loads.csv"
        done = command("sensors", "force", "--input", 0, "--input", 1, "-o", table, *port)
        assert (done.code, done.err.count("is no load")) == (0, 2)
        assert "Loading input 0 moves input 1 by 10.0%" in done.out
        assert command("sensors", "force", table).out == done.out

        bench.power_up()
        assert command("configure", "--channels", 1, "--amplifier-gain", 50, *port).code == 0
        hang(np.array([-30.0, 40.0]))
        assert command("record", "-o", tmp_path / "take.bdf", "--duration", 1, *port).code == 0
        assert command("sensors", "clear", "--input", 1, *port).code == 0
        shown = json.loads(command("sensors", "--json", *port).out)["sensors"]
    assert [sensor["unit"] for sensor in shown] == ["N", "V", "V"]
    aux = read_aux(tmp_path / "take.bdf")
    assert aux.unit == "N, N, V"
    assert aux.emg[-1] == pytest.approx([-30, 40, 1.1], rel=0.02)
    with pyedflib.EdfReader(str(tmp_path / "take.bdf")) as other:
        assert other.getPhysicalDimension(1) == "N"
        assert other.readSignal(1)[900] == pytest.approx(-30, rel=0.02)


def bending(straight, bent, start=0.0):
    bend = np.r_[
        np.full(1000, start), np.tile(np.sin(np.linspace(0, np.pi, 1000)) ** 0.5, 4), [0] * 500
    ]
    return straight + (bent - straight) * np.nan_to_num(bend)


@pytest.mark.parametrize("straight, bent", [(0.79, 2.51), (2.51, 0.79)])
def test_a_flex_sensor_spans_0_to_100_percent_either_way(straight, bent):
    volts = bending(straight, bent) + np.random.default_rng(0).normal(0, 0.01, 5500)
    volts[2000] = 3.3
    sensor = fit_flex(volts, 1000, 0)
    assert in_units(np.c_[[straight, bent]], [sensor])[:, 0] == pytest.approx([0, 100], abs=1)


def test_a_flex_sensor_that_cannot_serve_is_named():
    with pytest.raises(InputError, match="moved by only"):
        fit_flex(bending(1, 1.01), 1000, 0)
    with pytest.raises(InputError, match="half bent"):
        fit_flex(bending(1, 2, start=0.5), 1000, 0)
    with pytest.warns(MyomixWarning, match="root of straight times bent"):
        fit_flex(bending(1, 1.2), 1000, 0)


@pytest.mark.slow
def test_flex_is_stored(command, monkeypatch):
    with free(FrontEnd(aux=1)) as bench:
        capture = board.capture

        def bent_while_captured(device, seconds):
            return capture(device, 0.01)._replace(aux_v=np.c_[bending(0.8, 2.5)])

        bench.background = np.full((50, 2), 2048)
        monkeypatch.setattr(board, "capture", bent_while_captured)
        monkeypatch.setattr("sys.stdin", io.StringIO())
        assert command("sensors", "flex", "--input", 0, "--port", bench.port).code == 0
        assert "no input 1" in command("sensors", "flex", "--input", 1, "--port", bench.port).err
        with Device(bench.port) as device:
            (sensor,) = device.front_end().sensors
    assert (sensor.kind, sensor.zero_v) == ("flex", 0.8)
    assert sensor == AuxSensor("flex", 0.8, sensor.per_volt)


FS = 2000
AMPLIFIER = signal.butter(1, [5, 425], "band", fs=FS)
SWEEP = signal.chirp(np.arange(20 * FS) / FS, 1, 20, 950, "log")


def test_a_sweep_gives_gain_corners_and_phase():
    outputs = np.outer(signal.lfilter(*AMPLIFIER, SWEEP), [0.9, 0, 50, 0]).clip(-1, 1)
    outputs[:, 3] = np.random.default_rng(0).normal(size=len(SWEEP))
    with pytest.warns(MyomixWarning, match="no gain measured"):
        good, *bad = measure_responses(Recording(outputs, FS, unit="mV"), SWEEP / 1000)
    assert good.gain == pytest.approx(0.9, rel=0.03)
    assert (good.low_hz, good.high_hz) == pytest.approx((5, 425), rel=0.06)
    exact = 0.9 * signal.freqz(*AMPLIFIER, good.hertz, fs=FS)[1]
    assert good.ratio[20:1600] == pytest.approx(exact[20:1600], abs=0.01)
    assert [each.fault.split()[1] for each in bad] == ["is", "clips,", "does"]


@pytest.mark.parametrize("codes", [30, 120, 500, 2000, 30_000])
def test_a_clean_sweep_from_a_coarse_converter_is_not_clipped_and_a_cut_one_is(codes):
    def response(values):
        return measure_responses(Recording(np.rint(values) / codes, FS, unit="V"), SWEEP)[0]

    assert response(codes * SWEEP).gain == pytest.approx(1, rel=0.01)
    if codes >= 120:
        with pytest.warns(MyomixWarning, match="it clips"):
            assert response((1.05 * codes * SWEEP).clip(-codes, codes)).gain is None


@pytest.mark.slow
def test_a_stored_sweep_makes_the_microvolts_true(command, tmp_path):
    true_gains = 100 * np.linspace(0.85, 1.1, 8)
    at_pins_v = np.outer(0.0005 * SWEEP, true_gains)
    inputs = np.c_[np.rint(at_pins_v / 1.2 * 2**23), codes(1.65 + SWEEP)]
    end = FrontEnd("ads131m08", 8, FS, aux=1, amplifier_gain=(100,) * 8)
    path = tmp_path / "sweep.bdf"
    with configured(end) as (bench, device):
        with Recorder(path, device) as recorder:
            for part in np.split(inputs, 40):
                for chunk in streamed(bench, device, part):
                    recorder.write(chunk)
        device.close()
        line = "sensors", "sweep", path, "--attenuation", 0.0005, "--store", "--port", bench.port
        assert command(*line, "--plot", tmp_path / "a.png", "-o", tmp_path / "a.csv").code == 0
        assert "Record the sweep again" in command(*line).err
        with Device(bench.port) as again:
            assert again.front_end().amplifier_gain == pytest.approx(true_gains, rel=0.002)
            chunks = streamed(bench, again, inputs[20_000:21_000])
    microvolts = np.vstack([chunk.raw * chunk.status.scale for chunk in chunks])
    assert microvolts.max(axis=0) == pytest.approx([500] * 8, rel=0.003)


def test_the_sweep_to_play(command, tmp_path):
    from scipy.io import wavfile

    written = command("sensors", "sweep", "--wav", tmp_path / "sweep.wav", "--json")
    assert json.loads(written.out) == {"wav": str(tmp_path / "sweep.wav")}
    fs, tone = wavfile.read(tmp_path / "sweep.wav")
    crossings = np.count_nonzero(np.diff(tone[-fs // 10 :] > 0))
    assert (len(tone), 5 * crossings) == (30 * fs, pytest.approx(2000, rel=0.02))


@pytest.mark.slow
@pytest.mark.parametrize("digipots", [True, False])
def test_gain_leaves_the_headroom_and_comes_down_from_clipping(command, monkeypatch, digipots):
    peaks = np.array([0.004, 0.01, 0.02, 0.03, 0.05, 0.08, 0.12, 0])  # of the range, at a gain of 1
    start = {"digipot": (100,) * 8} if digipots else {"gain": (16,) * 8}
    end = FrontEnd("ads131m08", 8, 2000, **start)
    wave = np.sin(np.linspace(0, 2 * np.pi, 50, endpoint=False))[:, None]
    with free(end) as bench:

        def amplify(question):
            steps = np.array(
                [list(chip.wipers) for chip in bench.board.chips.digipots[0:4]]
            ).ravel()
            gains = 1 + 50_000 / (steps / 1024 * 25_000 + 30) if digipots else 1
            with bench.lock:
                bench.background = np.rint((wave * peaks * gains).clip(-1, 1) * (2**23 - 1))

        monkeypatch.setattr(sensors_command, "ask", amplify)
        done = command("sensors", "gain", "--duration", 0.2, "--json", "--port", bench.port)
        with Device(bench.port) as device:
            stored = np.array(device.front_end().total_gain)
    assert done.err.count("Once more") == 1
    assert "Channels 7 are flat" in done.err
    assert stored.tolist() == json.loads(done.out)["total_gain"]
    used = (stored * peaks)[:7]
    assert ((used > (0.45 if digipots else 0.25)) & (used <= 0.505)).all()


def test_a_virtual_device_has_no_sensors(command, arm_performance):
    with myomix.device.VirtualDevice(arm_performance) as virtual:
        done = command("sensors", "gain", "--port", virtual.port)
    assert (done.code, "Only a board" in done.err) == (2, True)


def test_the_manual_s_table_of_loads_is_accepted(command, tmp_path):
    page = (ROOT / "docs" / "sensors.md").read_text(encoding="utf-8")
    (tmp_path / "loads.csv").write_text(re.search(r"```csv\n(.*?)```", page, re.S)[1])
    code, _, err = command("sensors", "force", tmp_path / "loads.csv")
    assert code == 0 and "Warning" not in err
