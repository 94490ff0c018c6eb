"""Serial ports and pyserial URLs, kept open for as long as we want them."""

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
# Bytes are handed on at a row's end, or after so long: a slow line would else mean a disk write for each.
_HOLD_S = 0.1
_MOST_AT_ONCE = 4096
_PARITIES = {"none": serial.PARITY_NONE, "even": serial.PARITY_EVEN, "odd": serial.PARITY_ODD}


class PortError(OSError):
    """The port cannot be opened. The message says what to do."""


@dataclass(frozen=True)
class Received:
    data: bytes


@dataclass(frozen=True)
class LinkChanged:
    connected: bool


def ports() -> list[dict[str, str | None]]:
    return [
        {"port": port.device, "description": None if port.description == "n/a" else port.description}
        for port in sorted(list_ports.comports())
    ]


def open_port(name: str, settings: LineSettings) -> serial.Serial:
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
        # pyserial empties the input on opening, which would drop what a level sends at once.
        for method in ("reset_input_buffer", "_reset_input_buffer"):
            setattr(port, method, lambda: None)
        port.open()
    # Beside its own errors, pyserial lets through those of termios and of parsing a URL.
    except Exception as error:
        raise PortError(f"The port {name} cannot be opened. {opening_hint(error)}") from error
    return port


def opening_hint(error: BaseException) -> str:
    text, number = str(error), getattr(error, "errno", None)
    # Windows says "access is denied" of a port that is in use, and gives no error number.
    if number in (errno.EBUSY, errno.EAGAIN) or (number is None and "PermissionError(13" in text):
        return "It is busy: close the other program that uses it."
    if number in (errno.EACCES, errno.EPERM):
        return "Permission is missing. On Linux, add yourself to the group dialout and log in again."
    if number == errno.ENOENT or "FileNotFoundError" in text:
        return "There is no such port. Plug in the cable or pair the level; 'fieldbook ports' lists the ports."
    if "refused" in text or "timed out" in text or "semaphore timeout" in text:
        return "Nothing answers there. Switch on the level and its adapter, and check the address."
    return f"{text.rstrip('.')}. A port is named like COM3, /dev/ttyUSB0 or socket://HOST:PORT."


class Link:
    """An open port that is read in the background, and opened again whenever it is lost."""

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
        """All that was received has been reported when this returns."""
        self._closing.set()
        self._reader.join(2)
        with suppress(OSError):
            self._port.close()

    def send(self, data: bytes) -> bool:
        try:
            self._port.write(data)
        # A port that the reader is closing just now fails in more ways than OSError.
        except Exception:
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
        held, held_since = b"", 0.0
        try:
            while not self._closing.is_set():
                # Asking for more than is there would lose it all if the link broke during the wait.
                data = self._port.read(self._port.in_waiting or 1)
                held_since = held_since if held else time.monotonic()
                held += data
                row_ended = b"\r" in held.lstrip(b"\r\n") or b"\n" in held.lstrip(b"\r\n")
                due = row_ended and (len(held) > _MOST_AT_ONCE or not self._port.in_waiting)
                if held and (due or time.monotonic() - held_since > _HOLD_S):
                    self._report(Received(held))
                    held = b""
        finally:
            if held:
                self._report(Received(held))
