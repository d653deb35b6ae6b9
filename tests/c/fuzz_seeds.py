"""Write the first inputs of fuzz_station.c, from real settings: fuzz_seeds.py FOLDER"""

import sys
from pathlib import Path

import myomix
from myomix._base.native import lib
from myomix.core.midi import with_map
from myomix.device import FrontEnd, settings
from myomix.device.link.wire import Packet, encode, pack
from myomix.simulation.arm import GESTURES, Arm, routine

LINE_BYTES, REQUEST, PROFILE, FRONT_END, STORED_SETTINGS, STORED_BYTES, FRAMES, ACTIONS = range(8)


def step(action, data):
    return bytes([action]) + len(data).to_bytes(2, "little") + data


def request(kind, word=0):
    return step(REQUEST, bytes([kind]) + word.to_bytes(4, "little"))


def seeds():
    play = request(lib.MX_STREAM, 7) + step(FRAMES, bytes([23] * 130 + [14] * 30))
    yield step(LINE_BYTES, encode(Packet(lib.MX_HELLO, 1, pack("mx_hello")))) + play
    for kind in range(1, lib.MX_TEST + 1):
        yield request(kind, 2) + step(FRAMES, b"\1\xff\2")
    for front_end in (
        FrontEnd(channels=2, signal="envelope", aux=2),
        FrontEnd("ads131m08", 8, 2000).changed(gain={1: 4}, digipot=300),
    ):
        data = settings.build_front_end(front_end)
        yield step(FRONT_END, data) + play
        yield step(STORED_SETTINGS + 2 * ACTIONS, data) + step(STORED_BYTES, b"MXR1" + data[:40])
    taught = Arm(4).perform(routine(list(GESTURES)[:2] * 3, hold_s=1, rest_s=1))
    four = step(FRONT_END, settings.build_front_end(FrontEnd(channels=4)))
    for method, name in (("auto", "control"), ("channel", "drums")):
        profile = with_map(myomix.fit(taught, method=method), name)
        data = settings.build(profile, attach=False)
        yield four + step(PROFILE, data) + play
        yield four + step(STORED_SETTINGS, data) + request(lib.MX_MEASURE_REST) + play


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    for index, seed in enumerate(seeds()):
        (folder / f"seed-{index}").write_bytes(seed)
