"""The low-battery pin, from the board's own C to what each command prints."""

import json

import numpy as np
import pytest

from myomix.device import FrontEnd
from myomix.device.link.wire import pack, unpack
from myomix.device.status import describe
from tests.support.bench import configured, free

pytestmark = pytest.mark.slow

REST = np.random.default_rng(0).integers(2040, 2056, (2500, 1))


def test_status_warns_only_once_the_pin_is_low(command):
    with free(FrontEnd()) as bench:
        for is_low in False, True:
            bench.board.is_battery_low = is_low
            bench.play(REST)
            shown = command("status", "--port", bench.port)
            assert (shown.code, "battery is low" in shown.out) == (0, is_low)
            report = json.loads(command("status", "--port", bench.port, "--json").out)
            assert report["health"]["battery_low"] == is_low


@pytest.mark.parametrize("line", ["play --events", "record -o"])
@pytest.mark.parametrize("runs_down", [False, True])
def test_a_take_warns_once_when_the_battery_runs_down(command, tmp_path, line, runs_down):
    with free(FrontEnd()) as bench:
        status = bench.lib.mx_station_status(bench.board.station)

        def drain():
            bench.board.is_battery_low = runs_down and bool(status.streams)

        bench.on_block, bench.background = drain, REST
        file = tmp_path / ("take.bdf" if "record" in line else "take.csv")
        done = command(*line.split(), file, "--port", bench.port, "--duration", 5)
    assert (done.code, done.err.count("battery is low")) == (0, runs_down)


def test_the_news_costs_a_stream_no_sample():
    with configured(FrontEnd()) as (bench, device), device.stream(raw=True) as stream:
        bench.board.is_battery_low = True
        bench.play(REST)
        stream.stop()
        chunks = list(stream)
    warned = [chunk.first_sample for chunk in chunks if chunk.status.battery_low]
    assert warned
    assert not any(chunk.gap or chunk.lost_packets for chunk in chunks)
    assert sum(len(chunk.raw) for chunk in chunks) == len(REST)


def test_the_shorter_status_of_older_firmware_has_no_warning():
    whole = pack("mx_status", board={"traits": 4}, health={"midi_messages": 7, "warnings": 1})
    new, old = (describe(unpack("mx_status", data)) for data in (whole, whole[:200]))
    assert (new.battery_low, old.battery_low, old.health.midi_messages) == (True, False, 7)
