"""The station through the ordinary client: what it samples, and what it plays."""

import numpy as np
import pytest

import myomix
from firmware import default_settings as defaults
from myomix import Device, Recording
from myomix._base.native import lib
from myomix.core.midi import Mapper, unpack, with_map
from myomix.device import FrontEnd
from myomix.profile import RmsWindows
from myomix.running import reports
from myomix.simulation.arm import GESTURES, Arm, routine
from tests.support import ROOT
from tests.support.bench import Bench, configured, streamed
from tests.support.device import events_of, held_after, raw_of
from tests.support.playing import profile_of

pytestmark = pytest.mark.slow

ADS = FrontEnd("ads131m08", 16, 2000, amplifier_gain=(100,) * 16)


def as_recording(counts, front_end, cues=()):
    scale = front_end.scale
    return Recording(counts * scale, front_end.fs, unit="uV", step=scale, cues=cues)


@pytest.fixture(scope="module")
def wearer():
    """A profile fitted on the board's own counts, and counts to play."""
    arm = Arm(16, 2000)
    taught = arm.perform(routine(list(GESTURES) * 2, hold_s=1, rest_s=0.7))
    played = arm.perform(routine(list(GESTURES), hold_s=0.6, rest_s=0.6), seed=1)
    size = 1e5 / np.abs(taught.emg).max()
    profile = myomix.fit(as_recording(np.rint(taught.emg * size), ADS, taught.cues))
    assert profile.scale == ADS.scale
    return with_map(profile, "control"), np.rint(played.emg * size).astype(np.int32)


def bursts(fs, channels, quiet, loud, seed=0):
    """Four seconds of noise, in which channel 0 contracts from 1.5 s and from 3 s."""
    size = np.full((4 * fs, channels), float(quiet))
    size[round(1.5 * fs) : 2 * fs, 0] = size[3 * fs : round(3.5 * fs), 0] = loud
    return np.rint(size * np.random.default_rng(seed).normal(size=size.shape)).astype(np.int32)


def onsets_s(chunks, fs):
    return [
        (output, round(at / fs, 1)) for at, _, output, velocity in events_of(chunks) if velocity
    ]


def test_after_a_restart_levels_events_and_midi_equal_those_of_run(wearer):
    profile, counts = wearer
    with configured(ADS) as (bench, device):
        device.push(profile)
        bench.power_up()
        chunks = streamed(bench, device, counts)
        with bench.lock:
            bench.lib.mx_station_stop(bench.board.station)
            bench.lib.bench_receive(bench.board, b"\0", 1)  # as the client's next request may
        midi = bench.midi
    expected = list(reports(profile, as_recording(counts, ADS)))
    mapper = Mapper(profile)
    messages = [*map(mapper.feed, expected), mapper.release()]
    assert np.array_equal(raw_of(chunks), counts)
    assert events_of(chunks) == [event for report in expected for event in report.events.tolist()]
    assert len(events_of(chunks)) >= 2 * len(GESTURES)
    rows = [
        np.concatenate([r.rows for r in each]) for each in ([c.report for c in chunks], expected)
    ]
    assert rows[0].tobytes() == rows[1].tobytes()
    assert midi == b"".join(data for each in messages for _, data in unpack(each))


def test_a_new_board_plays_at_once():
    with Bench() as bench, Device(bench.port) as device:
        assert device.front_end() == FrontEnd()
        assert not device.status().has_profile
        chunks = streamed(bench, device, 2048 + bursts(1000, 1, 3, 300))
        assert onsets_s(chunks, 1000) == [(0, 1.5), (0, 3.0)]
        assert [status for status in bench.midi if status >= 0x80] == [0x90, 0x80] * 2


@pytest.mark.parametrize("rest", [0, 12, 300, 1000])
def test_an_envelope_sensor_holds_its_note_with_no_profile(rest):
    envelope = np.zeros((8000, 2))
    envelope[1500:4500, 0] = envelope[6000:7000, 0] = 1500
    smooth = np.apply_along_axis(np.convolve, 0, envelope, np.ones(30) / 30)[:8000]
    noise = np.random.default_rng(0).normal(0, 2 if rest else 0, smooth.shape)
    with configured(FrontEnd(channels=2, signal="envelope")) as (bench, device):
        chunks = streamed(bench, device, np.rint(rest + smooth + noise))
    assert onsets_s(chunks, 1000) == [(0, 1.5), (0, 6.0)]
    assert [round(event[0] / 1000, 1) for event in events_of(chunks)[1::2]] == pytest.approx(
        [4.55, 7.05], abs=0.06
    )


def test_the_built_in_defaults_are_not_stale():
    shipped = ROOT / "firmware/board/mx_default_settings.c"
    assert shipped.read_text(encoding="utf-8") == defaults.source(), "run `make firmware-defaults`"


def test_the_own_adc_gives_true_volts_and_shows_clipping():
    codes = np.array([[0, 2048, 0], [4095, 3289, 1241], [1, 4094, 4095]])
    with configured(FrontEnd(channels=2, aux=1, amplifier_gain=(1000, 1000))) as (bench, device):
        chunks = streamed(bench, device, codes)
        status = device.status()
    assert raw_of(chunks)[:2, 0].tolist() == [-lib.MX_FULL_SCALE, lib.MX_FULL_SCALE]
    assert status.clipped == 2
    assert raw_of(chunks)[:2, 1] * status.scale == pytest.approx([0, 1000], abs=0.5)
    aux = np.concatenate([chunk.aux for chunk in chunks])[:, 0]
    assert aux * 3.3 / 2**23 == pytest.approx([0, 1, 3.3], abs=0.001)


def test_one_scale_is_true_of_channels_with_different_gains():
    front_end = ADS.changed(gain={c: 2 << c % 7 for c in range(16)}, amplifier_gain={3: 250})
    microvolts = np.random.default_rng(0).uniform(-30, 30, (200, 16))
    microvolts[7, 6] = 1000  # beyond the range of that channel alone
    pin_counts = np.rint(microvolts * front_end.amplifier_gain / (2.4e6 / 2**24))
    with configured(front_end) as (bench, device):
        counts = raw_of(streamed(bench, device, pin_counts))
        scale = device.status().scale
    assert counts[7, 6] == lib.MX_FULL_SCALE
    microvolts[7, 6] = lib.MX_FULL_SCALE * scale
    assert np.abs(counts * scale - microvolts).max() < 0.002


def test_a_profile_follows_a_change_of_gain(wearer):
    profile, counts = wearer
    with configured(ADS) as (bench, device):
        device.push(profile)
        before = streamed(bench, device, counts)
        status = device.configure(ADS.changed(gain={c: 4 << c % 2 for c in range(16)}))
        assert status.has_profile
        assert status.scale == ADS.scale / 4
        after = streamed(bench, device, counts)
    assert len(events_of(before)) >= 2 * len(GESTURES)
    assert [event[2:] for event in events_of(after)] == [event[2:] for event in events_of(before)]


def test_a_profile_for_another_scale_is_kept_but_never_played(wearer):
    with configured(ADS) as (bench, device):
        device.push(wearer[0])
        device.configure(ADS.changed(amplifier_gain=50))
        bench.power_up()
        status = device.status()
        assert not status.has_profile
        assert "another gain" in status.profile_fault
        assert device.configure(ADS).has_profile
        assert device.pull() == wearer[0]


def test_a_push_in_mid_stream_releases_notes_and_leaves_an_exact_gap(wearer):
    profile, counts = wearer
    with configured(ADS) as (bench, device), device.stream(raw=True) as stream:
        bench.play(bursts(2000, 16, 100, 30000)[:3600])
        assert bench.midi[-3] == 0x90
        before_us = bench.board.now_us
        device.push(profile)
        paused = (bench.board.now_us - before_us) % 2**32 / 500
        assert bench.midi[-3] == 0x80
        bench.play(counts[:100])
        stream.stop()
        chunks = list(stream)
    assert [chunk.gap for chunk in chunks if chunk.gap] == [round(paused)]
    assert paused > 200
    assert np.array_equal(raw_of(chunks)[-100:], counts[:100])
    assert not held_after(events_of(chunks))


def test_measuring_rest_releases_the_note():
    with Bench() as bench, Device(bench.port) as device:
        bench.play(2048 + bursts(1000, 1, 3, 300)[:1800])
        assert bench.midi[-3] == 0x90
        device.measure_rest()
        bench.play([[2048]])
        assert bench.midi[-3] == 0x80


def test_measuring_rest_lets_a_profile_play_above_new_noise():
    noisy, calm = bursts(2000, 16, 10_000, 80_000), bursts(2000, 16, 100, 10_000)
    names = [f"ch{index}" for index in range(16)]
    as_fitted = {"unit": "uV", "scale": ADS.scale, "windows": RmsWindows(short_ms=60, long_ms=60)}
    profile = profile_of(names, fs=2000).model_copy(update=as_fitted)
    with configured(ADS) as (bench, device):
        device.push(profile)
        before = onsets_s(streamed(bench, device, noisy), 2000)
        device.measure_rest()
        after = onsets_s(streamed(bench, device, noisy), 2000)
        # Had that been a contraction and no rest, soft notes would be lost for good.
        healed = onsets_s(streamed(bench, device, calm), 2000)
    assert len(before) > 8, "the noise was to play false notes"
    assert after == [(0, 1.5), (0, 3.0)]
    assert healed == [(0, 1.6), (0, 3.1)]  # Softer notes take longer to fill the window.
