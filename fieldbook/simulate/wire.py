"""The virtual level's end of a link. The program at the other end is the host, and gives `name` as --port."""

import os
import select
import socket
import sys

from fieldbook.errors import InputError, UsageError


class SocketWire:
    """A socket on this computer. Port 0 means any free port."""

    def __init__(self, port: int = 0) -> None:
        try:
            self._server = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            raise InputError(f"The socket {port} cannot be opened: {error.strerror}.") from error
        self._server.settimeout(0.5)  # short, because Windows handles Ctrl-C only between waits
        self._host: socket.socket | None = None
        self.name = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def wait_for_host(self) -> None:
        """Wait until a host is connected."""
        while self._host is None:
            try:
                self._host = self._server.accept()[0]
            except TimeoutError:
                continue
            self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def receive(self, timeout_s: float | None) -> bytes:
        """Return the bytes that arrive within the time, if any. Raise ConnectionError if the host has gone."""
        if self._host and not select.select([self._host], [], [], timeout_s)[0]:
            return b""
        if not (data := self._host.recv(4096) if self._host else b""):
            raise ConnectionError
        return data

    def send(self, data: bytes) -> None:
        """Send the bytes. Raise ConnectionError if no host is connected."""
        if self._host is None:
            raise ConnectionError
        self._host.sendall(data)

    def hang_up(self) -> None:
        """Close the connection to the host."""
        if self._host:
            self._host.close()
        self._host = None


class TerminalWire:
    """A pseudo-terminal. Like a cable, it cannot tell whether a host listens."""

    name: str
    _level_end: int

    def __init__(self) -> None:
        if sys.platform == "win32":
            raise UsageError("Windows has no pseudo-terminals. Leave out --pty to use a socket.")
        else:  # noqa: RET506 (the type checker needs the branch to know the platform)
            import tty

            # The host's end stays open here too, so that the host can connect more than once.
            self._level_end, host_end = os.openpty()
            tty.setraw(host_end)
            self.name = os.ttyname(host_end)

    def wait_for_host(self) -> None:
        """Do nothing: the terminal is always connected."""

    def receive(self, timeout_s: float | None) -> bytes:
        """Return the bytes that arrive within the time, if any."""
        return os.read(self._level_end, 4096) if select.select([self._level_end], [], [], timeout_s)[0] else b""

    def send(self, data: bytes) -> None:
        """Send the bytes."""
        while data:
            data = data[os.write(self._level_end, data) :]

    def hang_up(self) -> None:
        """Do nothing: the terminal cannot be disconnected."""


Wire = SocketWire | TerminalWire
