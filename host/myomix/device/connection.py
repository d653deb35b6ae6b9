"""Requests and streams over one port, for any number of threads.

No thread runs in the background. Whichever one is waiting reads the port for all of them, so a
streaming thread gets its bytes with no hand-over.
"""

import random
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from myomix._base.native import lib
from myomix.device.link.ports import Transport
from myomix.device.link.wire import Decoder, Packet, encode, pack, unpack
from myomix.device.status import explain
from myomix.errors import DeviceError, InputError

# How long each attempt at a request waits.
_HELLO_S = (0.5, 1.0, 2.0)
_REPLY_S = (1.0, 2.0, 3.0)
_REPLIES = range(lib.MX_STATUS, lib.MX_RAW)

Inbox = list[Packet]


@dataclass
class _PendingRequest:
    tag: int
    inbox: Inbox | None
    reply: Packet | None = None


class Connection:
    def __init__(self, port: Transport) -> None:
        self.port = port
        self._decoder = Decoder()
        self._changed = threading.Condition()
        self._one_request = threading.Lock()
        self._one_write = threading.Lock()
        self._is_reading = False
        self._has_heard = False
        self._failure: DeviceError | None = None
        # Random, so that no reply left over for an earlier host passes as ours.
        self._tag = random.SystemRandom().randrange(1, 1 << 31)
        self._attempt: _PendingRequest | None = None
        self._inbox: Inbox | None = None

    def greet(self) -> None:
        """Stop what an earlier host left running, and check that both sides speak one version."""
        name = self.port.name
        hello = pack("mx_hello", link_version=lib.MX_LINK_VERSION)
        reply = self._ask(lib.MX_HELLO, hello, _HELLO_S, None)
        if reply is None and self._has_heard:
            raise DeviceError(
                f"What answers on {name} is not a myomix device. Check the port, and that the "
                "myomix firmware is installed and running."
            )
        if reply is None:
            raise DeviceError(
                f"The device on {name} does not answer. Check that it runs the myomix firmware "
                "and that no other program uses it, or plug it in again."
            )
        version = unpack("mx_status", self._accepted(reply)).link_version
        if version != lib.MX_LINK_VERSION:
            older = "myomix" if version > lib.MX_LINK_VERSION else "its firmware"
            raise DeviceError(
                f"The device on {name} speaks link version {version}, and this myomix speaks "
                f"version {lib.MX_LINK_VERSION}. Update {older}."
            )

    def request(
        self,
        kind: int,
        payload: bytes = b"",
        *,
        waits_s: Sequence[float] = (),
        inbox: Inbox | None = None,
    ) -> bytes:
        """Send a request and return the reply's payload. Later stream packets go to `inbox`."""
        reply = self._ask(kind, payload, waits_s or _REPLY_S, inbox)
        if reply is None:
            self._failure = self.port.lost()
            raise self._failure
        return self._accepted(reply)

    def take(self, inbox: Inbox, timeout_s: float) -> list[Packet]:
        """Empty the inbox, once it holds anything."""
        with self._changed:
            self._wait(lambda: bool(inbox), timeout_s)
            packets = inbox.copy()
            inbox.clear()
        return packets

    def is_open(self, inbox: Inbox) -> bool:
        return self._inbox is inbox

    def abandon(self, inbox: Inbox) -> None:
        """Stop that stream, if it still runs, without waiting for the device."""
        with self._changed:
            if self._inbox is not inbox:
                return
            self._inbox = None
            if not self._failure:
                with suppress(DeviceError):
                    self._write(Packet(lib.MX_STREAM, 0, pack("mx_selection", streams=0)))

    def close(self) -> None:
        with self._changed:
            if self._inbox is not None:
                self.abandon(self._inbox)
            self._failure = DeviceError(f"{self.port.name} has been closed. Open it again.")
            # Ctrl-C can leave the flag set, so this wait is bounded.
            self._changed.wait_for(lambda: not self._is_reading, 1)
            with self._one_write:
                self.port.close()

    def _accepted(self, reply: Packet) -> bytes:
        if reply.type == lib.MX_REFUSED:
            refusal = unpack("mx_refusal", reply.payload)
            reason = explain(refusal.reason, refusal.most_channels)
            error = InputError if refusal.reason == lib.MX_TOO_FAST else DeviceError
            raise error(f"The device on {self.port.name} refused: {reason}.")
        return reply.payload

    def _ask(
        self, kind: int, payload: bytes, waits_s: Sequence[float], inbox: Inbox | None
    ) -> Packet | None:
        with self._one_request:
            if inbox is not None:
                with self._changed:  # So that abandoning the old stream cannot stop the new one.
                    self._inbox = None
            for wait_s in waits_s:
                self._tag += 1
                attempt = self._attempt = _PendingRequest(self._tag, inbox)
                self._write(Packet(kind, attempt.tag, payload))
                if reply := self._reply_to(attempt, wait_s):
                    return reply
        return None

    def _reply_to(self, attempt: _PendingRequest, wait_s: float) -> Packet | None:
        with self._changed:
            self._wait(lambda: attempt.reply is not None, wait_s)
            self._attempt = None
        return attempt.reply

    def _write(self, request: Packet) -> None:
        with self._one_write:
            if self._failure:
                raise self._failure
            self.port.write(encode(request))

    def _wait(self, is_ready: Callable[[], bool], timeout_s: float) -> None:
        """Wait until `is_ready`, reading the port if no other thread does. Hold the lock first."""
        deadline = time.monotonic() + timeout_s
        while not is_ready():
            if self._failure:
                raise self._failure
            left_s = deadline - time.monotonic()
            if left_s <= 0:
                return
            if self._is_reading:
                self._changed.wait(left_s)
            else:
                self._read()

    def _read(self) -> None:
        self._is_reading = True
        try:
            self._changed.release()
            data = self.port.read()
        except DeviceError as error:
            self._failure, data = self._failure or error, b""
        finally:
            self._changed.acquire()
            self._is_reading = False
            self._changed.notify_all()
        self._has_heard |= bool(data)
        for packet in self._decoder.feed(data) if data else self._decoder.recover():
            self._deliver(packet)

    def _deliver(self, packet: Packet) -> None:
        is_reply = packet.type in _REPLIES
        attempt = self._attempt
        if is_reply and attempt and packet.tag == attempt.tag:
            attempt.reply = packet
            if attempt.inbox is not None and packet.type == lib.MX_STATUS:
                self._inbox = attempt.inbox
                return
        if self._inbox is not None and (packet.type >= lib.MX_RAW or packet.type == lib.MX_STATUS):
            self._inbox.append(packet)
