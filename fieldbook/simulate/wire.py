"""The virtual level's end of a link: a loopback socket, or a pseudo-terminal."""

import os
import select
import socket
import sys
from typing import Protocol

from fieldbook.errors import InputError, UsageError


class Wire(Protocol):
    name: str  # what to give as --port

    def wait_for_host(self) -> None: ...

    def receive(self, timeout_s: float | None) -> bytes:
        """Nothing after the time-out. Raises ConnectionError when the host has gone."""

    def send(self, data: bytes) -> None: ...

    def hang_up(self) -> None: ...


class SocketWire:
    def __init__(self, port: int = 0) -> None:
        try:
            self._server = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            raise InputError(f"The socket {port} cannot be opened: {error.strerror}.") from error
        # Short waits, since Windows lets Ctrl-C through only between them.
        self._server.settimeout(0.5)
        self._host: socket.socket | None = None
        self.name = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def wait_for_host(self) -> None:
        while self._host is None:
            try:
                self._host = self._server.accept()[0]
            except TimeoutError:
                continue
            self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def receive(self, timeout_s: float | None) -> bytes:
        if self._host and not select.select([self._host], [], [], timeout_s)[0]:
            return b""
        if not (data := self._host.recv(4096) if self._host else b""):
            raise ConnectionError
        return data

    def send(self, data: bytes) -> None:
        if self._host is None:
            raise ConnectionError
        self._host.sendall(data)

    def hang_up(self) -> None:
        if self._host:
            self._host.close()
        self._host = None


class TerminalWire:
    """Like a cable, it cannot tell whether anybody listens."""

    name: str
    _ours: int

    def __init__(self) -> None:
        if sys.platform == "win32":
            raise UsageError("Windows has no pseudo-terminals. Leave out --pty to use a socket.")
        else:  # noqa: RET506 (the type checker needs the branch to know the platform)
            import tty

            # The other end stays open here too, so that the host may come and go.
            self._ours, theirs = os.openpty()
            tty.setraw(theirs)
            self.name = os.ttyname(theirs)

    def wait_for_host(self) -> None:
        return

    def receive(self, timeout_s: float | None) -> bytes:
        return os.read(self._ours, 4096) if select.select([self._ours], [], [], timeout_s)[0] else b""

    def send(self, data: bytes) -> None:
        while data:
            data = data[os.write(self._ours, data) :]

    def hang_up(self) -> None:
        return
