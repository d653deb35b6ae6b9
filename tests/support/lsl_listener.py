"""Plays with --lsl and prints what inlets get. test_live_outputs.py runs it without a network."""

import json
import signal
import subprocess
import sys

import pylsl

from tests.support.playing import until

got = {}
with subprocess.Popen(
    [sys.executable, "-m", "myomix", "play", "--lsl", "--port", sys.argv[1]], stdout=sys.stderr
) as child:
    try:
        inlets = {}
        for name in ("emg", "levels", "notes"):
            (found,) = pylsl.resolve_byprop("name", f"myomix-arm1-{name}", timeout=60)
            inlets[name] = pylsl.StreamInlet(found)
            inlets[name].open_stream(60)
            info = inlets[name].info(60)
            got[name] = {"labels": info.get_channel_labels(), "rate": info.nominal_srate()}
            got[name] |= {"values": [], "times": []}

        def has_enough():
            for name, inlet in inlets.items():
                values, times = inlet.pull_chunk(max_samples=10_000)
                got[name]["values"] += values
                got[name]["times"] += times
            return all(len(got[name]["times"]) >= n for name, n in (("notes", 4), ("emg", 500)))

        until(has_enough)
        got["now"] = pylsl.local_clock()
    finally:
        child.send_signal(signal.SIGINT)
print(json.dumps({**got, "code": child.returncode}))
