"""Serial ports and pyserial URLs. A link that breaks is opened again."""

import errno
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import serial
from serial.tools import list_ports

from drivers.link.protocol import LineSettings

_POLL_S = 0.05
_RETRY_S = 0.5
_BUFFER_S = 0.1
_BUFFER_BYTES = 4096
_PARITIES = {"none": serial.PARITY_NONE, "even": serial.PARITY_EVEN, "odd": serial.PARITY_ODD}


class PortError(OSError):
    """The port cannot be opened. The message says what to do."""


@dataclass(frozen=True)
class Received:
    """Bytes that arrived from the level."""

    data: bytes


@dataclass(frozen=True)
class LinkChanged:
    """The link was lost, or it is connected again."""

    connected: bool


def ports() -> list[dict[str, str | None]]:
    """Return the name and the description of each serial port of this computer."""
    return [
        {"port": port.device, "description": None if port.description == "n/a" else port.description}
        for port in sorted(list_ports.comports())
    ]


def open_port(name: str, settings: LineSettings) -> serial.Serial:
    """Open the port or URL and return it. Raise PortError if it cannot be opened."""
    try:
        port = serial.serial_for_url(
            name,
            do_not_open=True,
            baudrate=settings.baud,
            bytesize=settings.bits,
            parity=_PARITIES[settings.parity],
            stopbits=settings.stop_bits,
            xonxoff=settings.handshake == "xonxoff",
            rtscts=settings.handshake == "rtscts",
            timeout=_POLL_S,
            write_timeout=1,
            exclusive=True,
        )
        # pyserial empties the input when it opens a port. That would lose the first bytes from the level.
        for method in ("reset_input_buffer", "_reset_input_buffer"):
            setattr(port, method, lambda: None)
        port.open()
    except Exception as error:  # pyserial also raises the errors of termios and of parsing a URL
        raise PortError(f"The port {name} cannot be opened. {opening_hint(error)}") from error
    return port


def opening_hint(error: BaseException) -> str:
    """Return the cause of an error in opening a port, and what to do about it."""
    text, number = str(error), getattr(error, "errno", None)
    # Windows says "access is denied" for a port that is in use, and gives no error number.
    if number in (errno.EBUSY, errno.EAGAIN) or (number is None and "PermissionError(13" in text):
        return "It is busy: close the other program that uses it."
    if number in (errno.EACCES, errno.EPERM):
        return "You have no permission to use it. On Linux, add yourself to the group dialout and log in again."
    if number == errno.ENOENT or "FileNotFoundError" in text:
        return "There is no such port. Plug in the cable or pair the level; 'fieldbook ports' lists the ports."
    if "refused" in text or "timed out" in text or "semaphore timeout" in text:
        return "Nothing answers there. Switch on the level and its adapter, and check the address."
    return f"{text.rstrip('.')}. A port is named like COM3, /dev/ttyUSB0 or socket://HOST:PORT."


class Link:
    """An open port that a thread reads. It calls `report` with each event, and opens the port again if it is lost."""

    def __init__(self, name: str, settings: LineSettings, report: Callable[[Received | LinkChanged], None]) -> None:
        self._name, self._settings, self._report = name, settings, report
        self._port = open_port(name, settings)
        self._closing = threading.Event()
        self._reader = threading.Thread(target=self._keep_reading, daemon=True)

    def __enter__(self) -> Self:
        self._reader.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the port. All received bytes have been reported when this returns."""
        self._closing.set()
        self._reader.join(2)
        with suppress(OSError):
            self._port.close()

    def send(self, data: bytes) -> bool:
        """Send the bytes, and return whether that succeeded."""
        try:
            self._port.write(data)
        except Exception:  # a port that the reader is closing can raise other errors than OSError
            return False
        return True

    def _keep_reading(self) -> None:
        while not self._closing.is_set():
            with suppress(OSError):
                self._read_until_closed()
                return
            self._report(LinkChanged(connected=False))
            with suppress(OSError):
                self._port.close()
            while not self._closing.wait(_RETRY_S):
                with suppress(PortError):
                    self._port = open_port(self._name, self._settings)
                    self._report(LinkChanged(connected=True))
                    break

    def _read_until_closed(self) -> None:
        """Report the bytes at the end of a row, or after `_BUFFER_S`.

        Each report is written to disk. Without the buffer, a slow link would cause one write for each byte.
        """
        buffer, first_byte_at = b"", 0.0
        try:
            while not self._closing.is_set():
                # Ask only for what has arrived. A longer read loses its bytes if the link breaks while it waits.
                data = self._port.read(self._port.in_waiting or 1)
                first_byte_at = first_byte_at if buffer else time.monotonic()
                buffer += data
                row_ended = b"\r" in buffer.lstrip(b"\r\n") or b"\n" in buffer.lstrip(b"\r\n")
                is_ready = row_ended and (len(buffer) > _BUFFER_BYTES or not self._port.in_waiting)
                if buffer and (is_ready or time.monotonic() - first_byte_at > _BUFFER_S):
                    self._report(Received(buffer))
                    buffer = b""
        finally:
            if buffer:
                self._report(Received(buffer))
