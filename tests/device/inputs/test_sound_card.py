"""Against JACK's dummy back end, and against a stand-in for what that cannot be made to do."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from importlib.util import find_spec
from types import SimpleNamespace

import numpy as np
import pytest

import myomix
from myomix import Device, DeviceError
from myomix._base.native import lib
from myomix.device.inputs import audio, shell
from tests.support.device import events_of, held_after, raw_of
from tests.support.guide import NAMES, SHORT, Puppet
from tests.support.playing import EFFORT, FS, bursts, profile_of

pytestmark = pytest.mark.filterwarnings("ignore:.*is resampled:myomix.MyomixWarning")
STEP = 2.0**-8
PROFILE = profile_of(["fist"]).model_copy(update={"scale": STEP})
PORT = f"audio:usb?fs={FS}"


class Card:
    """Stands in for sounddevice, and for the stream that it opens."""

    PortAudioError = OSError
    active = True

    def query_devices(self):
        inputs = [("Built-in", 1), ("Speakers", 0), ("USB Audio", 4)]
        return [
            {
                "name": name,
                "index": at,
                "hostapi": 0,
                "max_input_channels": n,
                "default_samplerate": 48e3,
            }
            for at, (name, n) in enumerate(inputs)
        ]

    def query_hostapis(self, _):
        return {"name": "ALSA"}

    def InputStream(self, *, callback, samplerate, **_):
        self._callback, self._fs = callback, samplerate
        return self

    def start(self):
        self.active = True

    def close(self):
        self.active = False

    def hear(self, counts, at=0, *, overflow=False):
        times = SimpleNamespace(inputBufferAdcTime=100 + at / self._fs)
        flags = SimpleNamespace(input_overflow=overflow, input_underflow=False)
        self._callback((counts / 2**23).astype(np.float32), len(counts), times, flags)


@pytest.fixture
def card(monkeypatch, tmp_path):
    monkeypatch.setenv("MYOMIX_STATE", str(tmp_path / "state"))
    monkeypatch.setattr(shell, "_SILENT_S", 60)
    monkeypatch.setitem(sys.modules, "sounddevice", card := Card())
    return card


def until_lost(stream, message):
    chunks = []
    with pytest.raises(DeviceError, match=message):
        chunks.extend(stream)
    return chunks


def test_a_stored_profile_plays_as_on_the_file_and_unplugging_ends_the_note(card):
    counts = bursts([(0, 0.5, 0.9), (0, 1.6, 2)], 2, channels=1)
    with Device(PORT) as device:
        device.push(PROFILE)
    with Device(PORT) as device:
        assert (device.port, device.pull()) == (f"audio:USB Audio?fs={FS}", PROFILE)
        stream = device.stream(raw=True)
        card.hear(counts)
        card.active = False
        chunks = until_lost(stream, "has gone")
    assert np.array_equal(raw_of(chunks), counts)
    events = events_of(chunks)
    take = myomix.run(PROFILE, myomix.Recording(counts * STEP, FS))
    assert [event[3] for event in events[::2]] == [note.velocity for note in take.notes]
    assert len(events) == 4 and not held_after(events)
    with Device(f"{PORT}&channels=1") as device:
        assert device.pull() is None


@pytest.mark.slow
def test_calibrate_leaves_its_profile_for_the_next_command(card, command, tmp_path, monkeypatch):
    puppet, cue = Puppet(), Device.cue

    def follow(device, name, effort=0, samples=0, muscles=None):
        shown_at = cue(device, name, effort, samples, muscles)
        puppet.cue(name, effort, {})
        if samples:
            card.hear(puppet.read(samples)[0] / STEP)
        return shown_at

    monkeypatch.setattr(Device, "cue", follow)
    (tmp_path / "short.toml").write_text(SHORT, encoding="utf-8")
    port = "--port", f"{PORT}&channels=0-3"
    files = "--protocol", tmp_path / "short.toml", "-o", tmp_path / "arm.json"
    outcome = command("calibrate", *files, *port)
    assert outcome.code == 0, outcome.err
    outputs = json.loads(command("status", "--json", *port).out)["outputs"]
    assert outputs == [{"name": name, "verdict": "resolved"} for name in NAMES]


def test_an_overflow_and_a_stalled_reader_leave_gaps_in_their_place(card, monkeypatch):
    monkeypatch.setattr(audio, "BUFFERED_S", 0.3)
    counts = np.arange(1000)[:, None] * [1, 3]
    with Device(f"{PORT}&channels=ch1-ch0") as device:
        stream = device.stream(raw=True)
        for at in (0, 130, 230, 330, 430):
            card.hear(counts[at : at + 100], at, overflow=at == 130)
        device.status()
        card.hear(counts[530:630], 530)
        stream.stop()
        raw = raw_of(chunks := list(stream))
    assert [chunk.is_gap_estimated for chunk in chunks if chunk.gap] == [True, True]
    wanted = 2 * counts[:630, :1]
    wanted[100:130] = wanted[330:530] = lib.MX_MISSING
    assert np.array_equal(raw, wanted)


def test_an_input_that_falls_silent_ends_its_notes(card, monkeypatch):
    with Device(PORT) as device:
        device.push(PROFILE)
        stream = device.stream()
        card.hear(bursts([(0, 0.5, 1)], 1, channels=1))
        monkeypatch.setattr(shell, "_SILENT_S", 0.1)
        events = events_of(until_lost(stream, "sends no samples"))
    assert len(events) == 2 and not held_after(events)


def test_a_profile_for_another_rate_or_a_damaged_one_is_named_and_not_played(card, tmp_path):
    with Device(PORT) as device:
        device.push(PROFILE)
    with pytest.warns(myomix.MyomixWarning, match="another sampling rate"):
        Device("audio:usb?fs=2000").close()
    (file,) = (tmp_path / "state").iterdir()
    file.write_text("{")
    with pytest.warns(myomix.MyomixWarning, match=file.name), Device(PORT) as device:
        assert device.pull() is None


@pytest.mark.parametrize(
    ("port", "code", "message"),
    [
        ("audio:", 3, "0: 'Built-in' (ALSA, 1 channel); 2: 'USB Audio'"),
        ("audio:1", 3, "No sound input named '1' was found, only 0: 'Built-in'"),
        ("audio:2?channels=0-4", 2, "Give `channels=` a rising range"),
        ("audio:2?fs=nan", 2, "above 0"),
        ("audio:2?fs=50", 2, "holds no raw EMG"),
        ("lsl:x?chanels=1", 2, "channels, unit, range"),
    ],
)
def test_a_refusal_says_what_there_is(card, command, port, code, message):
    outcome = command("status", "--port", port)
    assert outcome.code == code and message in outcome.err


@pytest.mark.parametrize(
    ("unit", "offset", "noise"),
    [("uV", 180_000, 2), ("mV", 0, 0.002), ("V", 1.65, 0.005), ("", 512, 3), ("", 0, 1e-5)],
)
def test_a_stream_s_step_resolves_rest_and_leaves_room_for_effort(unit, offset, noise):
    values = offset + noise * np.random.default_rng(0).normal(size=(250, 2))
    step = shell._step_for(values, unit)
    assert noise / step > 30 and step * lib.MX_FULL_SCALE > offset + noise * EFFORT / 50


def test_a_loud_start_does_not_coarsen_a_stream_in_microvolts():
    assert shell._step_for(20_000 * np.random.default_rng(0).normal(size=(250, 2)), "uV") == 1 / 32


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("jack_simple_client"), reason="needs the package jackd2")
def test_a_tone_is_recorded_from_jack(tmp_path):
    name = f"myomix-input-{os.getpid()}"
    jack = {"JACK_NO_AUDIO_RESERVATION": "1", "JACK_NO_START_SERVER": "1"}
    env = {**os.environ, **jack, "JACK_DEFAULT_SERVER": name, "MYOMIX_STATE": str(tmp_path)}
    env["PYTHONPATH"] = os.pathsep.join(sys.path)

    def run(*line):
        return subprocess.run(line, env=env, capture_output=True, text=True, timeout=90)

    if not find_spec("sounddevice"):
        pytest.skip("needs sounddevice")
    with ExitStack() as stack:

        def start(*line, **options):
            options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, **options}
            child = stack.enter_context(subprocess.Popen(line, env=env, **options))
            stack.callback(child.terminate)

        # Synchronous, so that on a busy machine the server waits for its clients.
        start(*f"jackd -n {name} --no-realtime -S -t 9000 -d dummy -r 44100 -p 2048".split())
        run("jack_wait", "-w", "-t", "60")
        start("jack_simple_client", "tone")  # a sine of 200 samples a period and a peak of 0.2
        assert any("tone:" in run("jack_lsp").stdout for _ in range(500))
        record = "record", "-o", tmp_path / "a.bdf", "--duration", "1", "--json"
        done = run(sys.executable, "-m", "myomix", *record, "--port", "audio:tone")
    if "libportaudio2" in done.stderr:
        pytest.skip("needs the package libportaudio2")
    assert done.returncode == 0 and "from 44100 Hz to 3675 Hz" in done.stderr, done.stderr
    assert json.loads(done.stdout)["samples"] == 3675
    emg = myomix.read(tmp_path / "a.bdf").emg[:, 0] / 32768
    # Three neighbours of a sine give its frequency, whatever gaps there are.
    bends = (emg[2:] + emg[:-2])[np.abs(emg[1:-1]) > 0.1] / emg[1:-1][np.abs(emg[1:-1]) > 0.1]
    assert np.arccos(np.nanmedian(bends) / 2) * 3675 / (2 * np.pi) == pytest.approx(220.5, abs=0.1)
    assert np.nanpercentile(emg, 99) == pytest.approx(0.2, rel=0.02)
