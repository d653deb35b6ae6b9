import re

import pytest
from hypothesis import given, strategies as st

from myomix._base.native import ffi, lib
from myomix.device.link.wire import Decoder, Packet, encode, frame, pack, unpack
from tests.support import ROOT
from tests.support.device import Rig

DOC = (ROOT / "docs" / "link.md").read_text(encoding="utf-8")
PACKETS = st.builds(Packet, st.integers(0, 255), st.integers(0, 2**32 - 1), st.binary(max_size=40))
GARBAGE = st.lists(st.sampled_from([b"\xa7", b"\xa7\xb5", b"\x7e", b"\x7d"]) | st.binary()).map(
    b"".join
)


@pytest.mark.slow
@given(st.lists(st.tuples(GARBAGE, PACKETS)), st.integers(1, 60))
def test_the_host_finds_every_packet_among_garbage_however_it_is_split(parts, size):
    data = b"".join(garbage + frame(packet) for garbage, packet in parts)
    decoder = Decoder()
    found = [p for at in range(0, len(data), size) for p in decoder.feed(data[at : at + size])]
    assert found == [packet for _, packet in parts]


def test_a_packet_that_lost_its_start_or_its_end_hides_no_other():
    long, short = frame(Packet(lib.MX_RAW, 0, bytes(300))), Packet(lib.MX_DONE, 5, b"")
    for cut in range(1, len(long)):
        assert Decoder().feed(long[cut:] + frame(short)) == [short]
        decoder = Decoder()
        assert decoder.feed(long[:cut] + frame(short)) + decoder.recover() == [short]


def test_a_pause_inside_a_packet_loses_nothing():
    packet, decoder = Packet(lib.MX_RAW, 0, bytes(300)), Decoder()
    assert decoder.feed(frame(packet)[:99]) + decoder.recover() == []
    assert decoder.feed(frame(packet)[99:]) == [packet]


def test_neither_side_accepts_a_flipped_bit():
    rig, request = Rig(), Packet(lib.MX_STREAM, 7, pack("mx_selection", streams=1))
    for bit in range(8 * len(encode(request))):
        for data in (bytearray(frame(request)), bytearray(encode(request))):
            data[bit // 8 % len(data)] ^= 1 << bit % 8
            assert Decoder().feed(bytes(data)) == []
        rig.engine.receive(bytes(data) + b"\0\x7e")
        assert rig.read() == []
    assert rig.engine.status.bad_packets > 100


@pytest.mark.slow
@given(GARBAGE)
def test_the_device_answers_the_first_request_after_garbage(garbage):
    rig = Rig(queue_bytes=lib.MX_MIN_QUEUE_BYTES)
    rig.engine.receive(garbage)
    assert rig.ask(lib.MX_GET_STATUS)[:2] == (lib.MX_STATUS, 9)


def test_no_request_holds_a_key_that_steers_micropython():
    assert not set(encode(Packet(lib.MX_STREAM, 3, bytes(range(256))))) & {1, 2, 3, 4, 5}


@pytest.mark.parametrize(
    ("kind", "payload", "reason"),
    [
        (0x30, b"later", lib.MX_UNKNOWN_REQUEST),
        (lib.MX_STREAM, b"\1", lib.MX_BAD_REQUEST),
        (lib.MX_STREAM, pack("mx_selection", streams=8), lib.MX_BAD_REQUEST),
        (lib.MX_PUSH, pack("mx_piece", offset=4) + b"skips", lib.MX_BAD_REQUEST),
        (lib.MX_PULL, pack("mx_piece", offset=1 << 30), lib.MX_BAD_REQUEST),
        (lib.MX_COMMIT, pack("mx_commit", crc=1), lib.MX_DAMAGED),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(kind, payload, reason):
    reply = Rig().ask(kind, payload)
    assert (reply.type, unpack("mx_refusal", reply.payload).reason) == (lib.MX_REFUSED, reason)


def test_a_request_may_grow_and_an_echo_is_not_answered():
    rig = Rig()
    reply = rig.ask(lib.MX_HELLO, pack("mx_hello", link_version=2) + b"more")
    assert unpack("mx_status", reply.payload).link_version == lib.MX_LINK_VERSION
    rig.send(reply.type, reply.payload)
    assert rig.read() == []


@pytest.mark.parametrize(
    "enum",
    [
        "mx_type",
        "mx_reason",
        "mx_stream",
        "mx_trait",
        "mx_section_tag",
        "mx_fault",
        "mx_start",
        "mx_test_part",
        "mx_converter",
        "mx_digipots",
    ],
)
def test_the_specification_gives_every_number(enum):
    assert ffi.typeof(enum).relements
    for name, value in ffi.typeof(enum).relements.items():
        stated = re.search(rf"^\| (\w+) \| `{name}` \|", DOC, re.MULTILINE)
        assert stated and int(stated[1], 0) == value, name


def test_the_specification_gives_every_layout():
    stated = dict(re.findall(r"^\| `(mx_\w+)` \| \d+ \| (.+) \|$", DOC, re.MULTILINE))
    header = ROOT / "firmware" / "core" / "mx_messages.h"
    declared = re.findall(r"typedef struct \{[^}]+\} (\w+);", header.read_text(encoding="utf-8"))
    assert set(stated) == {
        *declared,
        "mx_event",
        "mx_row",
        "mx_failures",
        "mx_settings_header",
        "mx_section_header",
        "mx_scaling",
        "mx_front_end",
    }
    for name, members in stated.items():
        fields = ffi.typeof(name).fields
        types = (f.type.cname.replace("uint", "u").replace("_t", "") for _, f in fields)
        assert members == ", ".join(f"{t} `{n}`" for t, (n, _) in zip(types, fields, strict=True))
        assert f"| `{name}` | {ffi.sizeof(name)} |" in DOC
        assert ffi.sizeof(name) == sum(ffi.sizeof(f.type) for _, f in fields), "padding"


def test_the_specification_s_example_is_what_the_host_sends():
    hello = encode(Packet(lib.MX_HELLO, 16, pack("mx_hello", link_version=1)))
    assert hello.hex(" ").upper() in DOC
