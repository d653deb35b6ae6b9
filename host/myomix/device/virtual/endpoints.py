"""The virtual device's end of the wire: a pseudo-terminal or a loopback socket. Neither blocks."""

import os
import select
import socket
import sys
from contextlib import suppress
from typing import Protocol

_READ_BYTES = 1 << 16
_SOCKET_BUFFER_BYTES = 1 << 16


class Endpoint(Protocol):
    port: str

    def read(self, timeout_s: float, *, until_writable: bool) -> bytes:
        """Wait for bytes, or for room to write if that is asked for."""

    def write(self, data: memoryview) -> int:
        """Write without waiting, and return how many bytes were taken."""

    def close(self) -> None: ...


def open_endpoint(*, use_socket: bool) -> Endpoint:
    if sys.platform != "win32" and not use_socket:
        return _Terminal()
    return _Socket()


if sys.platform != "win32":
    import tty

    class _Terminal:
        def __init__(self) -> None:
            # The host's end stays open here too, so that the port outlives each host.
            self._near, self._far = os.openpty()
            tty.setraw(self._far)
            os.set_blocking(self._near, False)
            self.port = os.ttyname(self._far)

        def read(self, timeout_s: float, *, until_writable: bool) -> bytes:
            near = [self._near]
            if select.select(near, near if until_writable else [], [], timeout_s)[0]:
                with suppress(BlockingIOError):
                    return os.read(self._near, _READ_BYTES)
            return b""

        def write(self, data: memoryview) -> int:
            try:
                return os.write(self._near, data)
            except BlockingIOError:
                return 0

        def close(self) -> None:
            os.close(self._near)
            os.close(self._far)


class _Socket:
    """A loopback socket that serves one host at a time."""

    def __init__(self) -> None:
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.setblocking(False)
        self._host: socket.socket | None = None
        self.port = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def read(self, timeout_s: float, *, until_writable: bool) -> bytes:
        host = self._host
        writers = [host] if host and until_writable else []
        if not select.select([host or self._server], writers, [], timeout_s)[0]:
            return b""
        if host is None:
            self._accept()
            return b""
        try:
            data = host.recv(_READ_BYTES)
        except BlockingIOError:
            return b""
        except OSError:
            data = b""
        if not data:
            self._hang_up()
        return data

    def write(self, data: memoryview) -> int:
        if self._host:
            try:
                return self._host.send(data)
            except BlockingIOError:
                pass
            except OSError:
                self._hang_up()
        return 0

    def close(self) -> None:
        self._hang_up()
        self._server.close()

    def _accept(self) -> None:
        with suppress(OSError):  # The host may have left again.
            self._host, _ = self._server.accept()
            self._host.setblocking(False)
            self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._host.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SOCKET_BUFFER_BYTES)

    def _hang_up(self) -> None:
        if self._host:
            self._host.close()
            self._host = None
