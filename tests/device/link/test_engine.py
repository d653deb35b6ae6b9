"""The C device and the host's assembly of its stream, a step at a time."""

import mido
import numpy as np
import pytest
from hypothesis import given, strategies as st

from myomix._base.native import lib
from myomix.core.midi import Mapper, unpack as unpack_midi
from myomix.core.pipeline import Pipeline
from myomix.device import settings
from myomix.device.link.wire import Packet, pack, unpack
from myomix.device.virtual.engine import Engine
from tests.support.device import COUNTS, Rig, events_of, held_after, push_bytes, raw_of
from tests.support.playing import FS, bursts, profile_of, sounding

OLD = settings.build(profile_of())
NEW = settings.build(profile_of(("x", "y", "z"), all={"note": [40, 41, 42]}))
MID_NOTE = 800


def reports_of(counts, profile=None):
    pipeline = Pipeline(profile or profile_of())
    return [pipeline.feed(counts), pipeline.release()]


def played(counts):
    return [event for report in reports_of(counts) for event in report.events.tolist()]


def midi_of(rig):
    return mido.parse_all(rig.take_midi())


@pytest.mark.parametrize("block", [1, 7, 2000])
def test_a_stream_is_the_counts_and_what_the_pipeline_makes_of_them(block):
    rig = Rig(aux=2)
    aux = np.resize([lib.MX_FULL_SCALE, -lib.MX_FULL_SCALE, lib.MX_MISSING, -1, 0], (2000, 2))
    assembler = rig.start()
    for frames in np.split(np.hstack([COUNTS, aux]), range(block, 2000, block)):
        rig.engine.feed(frames)
    rig.engine.finish()
    chunks = list(assembler.add(rig.read()))
    assert assembler.has_ended
    assert np.array_equal(raw_of(chunks), COUNTS)
    assert np.array_equal(np.concatenate([chunk.aux for chunk in chunks]), aux)
    assert events_of(chunks) == played(COUNTS) and len(played(COUNTS)) == 6
    assert b"".join(c.report.rows.tobytes() for c in chunks) == reports_of(COUNTS)[0].rows.tobytes()


@pytest.mark.parametrize(
    ("streams", "kind"),
    [
        (lib.MX_STREAM_RAW, lib.MX_RAW),
        (lib.MX_STREAM_LEVELS, lib.MX_ROW),
        (lib.MX_STREAM_EVENTS, lib.MX_EVENT),
    ],
)
def test_each_stream_can_be_had_alone(streams, kind):
    rig = Rig()
    rig.start(streams)
    rig.engine.feed(COUNTS)
    assert {packet.type for packet in rig.read()} == {kind}


def test_the_board_s_midi_is_that_of_the_host_on_the_stream_and_on_the_file():
    profile = profile_of(all={"control": [{"to": "cc", "number": [1, 2, 3]}]})
    rig, on_board = Rig(profile), b""
    assembler = rig.start()
    for frames in np.split(COUNTS, 100):
        rig.engine.feed(frames)
        on_board += rig.take_midi()
    rig.engine.finish()
    on_board += rig.take_midi()
    for reports in ([c.report for c in assembler.add(rig.read())], reports_of(COUNTS, profile)):
        mapper = Mapper(profile)
        messages = np.concatenate([*map(mapper.feed, reports), mapper.release()])
        assert b"".join(data for _, data in unpack_midi(messages)) == on_board
    assert {m.type for m in mido.parse_all(on_board)} == {"note_on", "note_off", "control_change"}


def test_a_midi_queue_that_is_never_emptied_ends_its_notes_and_plays_again_later():
    rig = Rig()
    rig.engine.feed(np.tile(COUNTS, (60, 1))[: -2000 + MID_NOTE])
    stalled = midi_of(rig)
    assert 100 < len(stalled) < 2 * 3 * 59 and not sounding(stalled)
    rig.engine.feed(COUNTS[MID_NOTE:])
    assert sounding(midi_of(rig))


def test_a_host_that_stops_reading_loses_raw_samples_first_and_knows_which():
    rig = Rig(queue_bytes=lib.MX_MIN_QUEUE_BYTES)
    assembler = rig.start()
    rig.engine.feed(COUNTS[:1500])
    rig.send(lib.MX_GET_STATUS)
    packets = rig.read()
    assert packets[-1].type == lib.MX_STATUS
    rig.engine.feed(COUNTS[1500:])
    rig.engine.finish()
    chunks = list(assembler.add(packets + rig.read()))
    raw = raw_of(chunks)
    arrived = raw[:, 0] != lib.MX_MISSING
    assert len(raw) == 2000 and arrived[0] and arrived[1500] and not arrived[[1499, 1999]].any()
    assert np.array_equal(raw[arrived], COUNTS[arrived])
    assert events_of(chunks) == played(COUNTS)
    assert sum(chunk.lost_packets for chunk in chunks) == rig.engine.status.dropped_packets > 0


def test_a_gap_beyond_32_bits_is_counted_exactly():
    rig = Rig()
    assembler = rig.start()
    rig.engine.feed(COUNTS[:MID_NOTE])
    for _ in range(3):
        rig.engine.skip(2**32 - 1)
    rig.engine.feed(COUNTS[:10])
    chunks = list(assembler.add(rig.read()))
    last = chunks[-1]
    assert (last.gap, last.first_sample) == (3 * (2**32 - 1), MID_NOTE + 3 * (2**32 - 1))
    assert last.report.rows["sample"][-1] == last.first_sample + 9
    assert len(events_of(chunks)) == 4 and not held_after(events_of(chunks))
    assert not sounding(midi_of(rig)) and rig.engine.status.overruns == last.gap


def test_a_short_overrun_plays_as_the_gap_in_its_recording_does():
    rig = Rig()
    assembler = rig.start()
    rig.engine.feed(COUNTS[:603])
    rig.engine.skip(17)
    rig.engine.feed(COUNTS[620:])
    rig.engine.finish()
    chunks = list(assembler.add(rig.read()))
    recorded = raw_of(chunks).astype(np.int32)
    assert np.flatnonzero(recorded[:, 0] == lib.MX_MISSING).tolist() == list(range(603, 620))
    assert events_of(chunks) == played(recorded)


@pytest.mark.slow
@given(st.randoms(use_true_random=True), st.sampled_from([0.1, 0.5, 0.9]), st.integers(0, 2000))
def test_no_note_sticks_whatever_is_lost(random, loss, joined_at):
    rig = Rig(queue_bytes=1 << 18)
    rig.engine.feed(COUNTS[:joined_at])
    assembler = rig.start()
    rig.engine.feed(np.concatenate([COUNTS[joined_at:], COUNTS, bursts([], 0.5)]))
    *packets, last_row = [packet for packet in rig.read() if packet.type != lib.MX_RAW]
    kept = [packet for packet in packets if random.random() > loss]
    events = events_of(assembler.add([*kept, last_row]))
    assert not held_after(events)
    assert [event[0] for event in events] == sorted(event[0] for event in events)


def test_a_lost_note_off_is_made_up_at_the_next_row():
    rig = Rig()
    assembler = rig.start()
    rig.engine.feed(COUNTS[:1500])
    packets = rig.read()
    offs = [p for p in packets if p.type == lib.MX_EVENT and not unpack("mx_event", p[2]).velocity]
    later = Packet(0xF0, packets[-1].tag + 1, b"a stream of a later release")
    got = events_of(assembler.add([*(p for p in packets if p not in offs), later]))
    assert len(offs) == 2
    for made_up, true in zip(got, played(COUNTS[:1500]), strict=True):
        assert made_up[1:] == true[1:] and 0 <= made_up[0] - true[0] < 10


def test_a_push_in_mid_note_releases_it_and_loses_no_sample():
    rig = Rig()
    assembler = rig.start()
    rig.engine.feed(COUNTS[: MID_NOTE + 1])
    before = midi_of(rig)
    rig.push(NEW)
    assert sounding(before) and not sounding(before + midi_of(rig))
    rig.engine.feed(COUNTS[MID_NOTE + 1 :])
    rig.engine.finish()
    chunks = list(assembler.add(rig.read()))
    [change] = [index for index, chunk in enumerate(chunks) if chunk.profile_changed]
    assert chunks[change].first_sample == MID_NOTE + 1
    assert len(events_of(chunks[:change])) == 4 and not held_after(events_of(chunks[:change]))
    assert np.array_equal(raw_of(chunks), COUNTS)
    assert 42 in {message.note for message in midi_of(rig)}


def test_a_push_cut_at_any_byte_leaves_the_old_settings_and_the_next_one_works():
    rig, sent = Rig(), push_bytes(NEW)
    assert len(NEW) > lib.MX_PIECE_BYTES
    for cut in range(len(sent) + 1):
        rig.engine.receive(sent[:cut])
        rig.send(lib.MX_HELLO, pack("mx_hello"))
        is_whole = cut >= len(sent) - 1  # The next request's delimiter ends the commit too.
        assert rig.engine.to_store() == (NEW if is_whole else None)
        rig.engine.stored(True)
        rig.read()
        pieces = [rig.ask(lib.MX_PULL, pack("mx_piece", offset=at)) for at in (0, 1024)]
        assert b"".join(piece.payload[4:] for piece in pieces) == (NEW if is_whole else OLD)
        rig.push(OLD)


def test_settings_take_effect_and_are_acknowledged_only_once_stored():
    rig, commit = Rig(), pack("mx_commit", crc=settings.crc_of(NEW))
    status = rig.engine.status
    rig.engine.receive(push_bytes(NEW))
    assert {packet.type for packet in rig.read()} == {lib.MX_DONE}
    assert rig.ask(lib.MX_PUSH, bytes(8)).payload == pack("mx_refusal", reason=lib.MX_BUSY)
    rig.engine.stored(False)
    assert rig.read()[0].payload == pack("mx_refusal", reason=lib.MX_NOT_STORED)
    assert status.settings_crc == settings.crc_of(OLD)
    rig.send(lib.MX_COMMIT, commit)
    rig.engine.stored(True)
    activations = status.activations
    assert rig.ask(lib.MX_COMMIT, commit).type == lib.MX_STATUS and not rig.engine.to_store()
    assert (status.settings_crc, status.activations) == (settings.crc_of(NEW), activations)


def test_stored_settings_cut_or_changed_at_any_byte_are_not_loaded():
    engine = Engine(fs=FS, channels=3)
    for at in range(len(NEW)):
        assert engine.load(NEW[:at]) == lib.MX_DAMAGED
        assert engine.load(NEW[:at] + bytes([NEW[at] ^ 16]) + NEW[at + 1 :]) != lib.MX_OK
    assert (engine.status.settings_bytes, engine.status.load_fault) == (0, lib.MX_DAMAGED)


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (settings.build(profile_of(fs=2000)), lib.MX_OTHER_RATE),
        (settings.build(profile_of(("a", "b"))), lib.MX_OTHER_CHANNELS),
        (
            settings.join({**settings.split(NEW), lib.MX_PIPELINE_SECTION: bytes(400)}),
            lib.MX_OTHER_VERSION,
        ),
        (settings.join({}), lib.MX_DAMAGED),
    ],
    ids=["rate", "channels", "version", "empty"],
)
def test_the_device_itself_refuses_settings_that_do_not_suit_it(data, reason):
    rig = Rig()
    rig.push(data)
    assert rig.read()[-1].payload == pack("mx_refusal", reason=reason)
    assert rig.engine.status.settings_crc == settings.crc_of(OLD)


def test_an_unknown_section_is_kept():
    rig, data = Rig(), settings.join({99: b"later", **settings.split(NEW)})
    rig.push(data)
    assert rig.ask(lib.MX_PULL, pack("mx_piece")).payload[4:] == data[: lib.MX_PIECE_BYTES]
    assert settings.attached_profile(data).names == ("x", "y", "z")


def test_overloads_add_up_over_profiles():
    rig = Rig()
    for _ in range(2):
        rig.engine.feed(np.full((10, 3), lib.MX_FULL_SCALE))
        rig.push(NEW)
    assert rig.engine.status.clipped == 60
