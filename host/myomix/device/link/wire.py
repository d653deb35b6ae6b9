"""Packets as bytes, on the host's side of the link. docs/link.md specifies them."""

import re
import struct
import zlib
from typing import Any, NamedTuple

from myomix._base.native import dtype_of, ffi, lib

_HEADER_TYPE = dtype_of("mx_header")
_HEADER = struct.Struct("<" + "".join(_HEADER_TYPE[name].char for name in _HEADER_TYPE.names or ()))
_SYNC: bytes = lib.MX_SYNC.to_bytes(2, "little")
_DELIMITER = bytes([lib.MX_DELIMITER])
# Ctrl-A to Ctrl-E steer MicroPython, so they never cross the link as themselves.
_ESCAPED = re.compile(b"[\x01-\x05%s]" % re.escape(bytes([lib.MX_DELIMITER, lib.MX_ESCAPE])))


class Packet(NamedTuple):
    type: int
    tag: int
    payload: bytes


def pack(ctype: str, **members: Any) -> bytes:
    return bytes(ffi.buffer(ffi.new(f"{ctype} *", members)))


def unpack(ctype: str, data: bytes) -> Any:
    """Read the C struct at the start of `data`. Members beyond the end of `data` are 0."""
    result = ffi.new(f"{ctype} *")
    ffi.memmove(result, data, min(len(data), ffi.sizeof(ctype)))
    return result


def double_bits(value: float) -> int:
    """Give a double's bits as an integer, which is how the core, having no floats, carries it."""
    return int.from_bytes(struct.pack("<d", value), "little")


def double_of(bits: int) -> float:
    return float(struct.unpack("<d", bits.to_bytes(8, "little"))[0])


def frame(packet: Packet) -> bytes:
    """Join a packet's header, payload and CRC-32."""
    length = len(packet.payload)
    check = lib.MX_SYNC ^ packet.type ^ length
    covered = _HEADER.pack(lib.MX_SYNC, packet.type, length, check, packet.tag) + packet.payload
    return covered + zlib.crc32(covered).to_bytes(lib.MX_CRC_BYTES, "little")


def encode(request: Packet) -> bytes:
    """Frame a request for the device, with its control bytes escaped and a delimiter each side."""
    escaped = _ESCAPED.sub(
        lambda found: bytes([lib.MX_ESCAPE, found[0][0] ^ lib.MX_ESCAPE_FLIP]), frame(request)
    )
    return _DELIMITER + escaped + _DELIMITER


class Decoder:
    """Finds the device's packets among any bytes, however they are split."""

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> list[Packet]:
        packets, self._pending = _scan(self._pending + data)
        return packets

    def recover(self) -> list[Packet]:
        """Find the packets that wait behind one whose end was lost, once the line is quiet."""
        rest = self._pending
        while rest:
            packets, rest = _scan(rest[1:])
            if packets:
                self._pending = rest
                return packets
        return []


def _scan(data: bytes) -> tuple[list[Packet], bytes]:
    """Split `data` into its whole packets, and the bytes that may begin another."""
    packets: list[Packet] = []
    at = 0
    while (start := data.find(_SYNC, at)) >= 0:
        body = start + _HEADER.size
        if body > len(data):
            return packets, data[start:]
        sync, kind, length, check, tag = _HEADER.unpack_from(data, start)
        at = start + 1
        if check != sync ^ kind ^ length or length > lib.MX_MAX_PAYLOAD:
            continue
        stop = body + length
        end = stop + lib.MX_CRC_BYTES
        if end > len(data):
            return packets, data[start:]
        if zlib.crc32(data[start:stop]) == int.from_bytes(data[stop:end], "little"):
            packets.append(Packet(kind, tag, data[body:stop]))
            at = end
    return packets, _SYNC[:1] if data.endswith(_SYNC[:1], at) else b""
