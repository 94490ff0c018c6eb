"""A virtual level: it answers commands, or pushes a job, with faults on demand."""

import random
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Literal

from drivers.link.framing import Framer, split_at_row_ends
from drivers.link.protocol import Push
from fieldbook.simulate.dialects import DIALECTS
from fieldbook.simulate.wire import Wire

FaultKind = Literal["error", "misread", "silence", "garbage", "noise", "disconnect"]
# The number of a measurement, or of a pushed row, from 1 → what goes wrong there.
Faults = Mapping[int, FaultKind]
MISREAD_M = 0.008
_SILENCE_S = 3.0
_ANSWER_WITHIN_S = 5.0
_XOFF_XON = b"\x13\x11"


def _garbled(data: bytes) -> bytes:
    """Roughly what a wrong baud rate makes of it."""
    return bytes((byte * 37 + 11) % 128 + 128 for byte in data)


class AnsweringLevel:
    """Trigger mode. A measurement that comes to nothing is not used up, so a retry gets the same staff."""

    def __init__(self, instrument: str, staff: Callable[[], tuple[float, float]], faults: Faults, delay_s: float = 0):
        self._staff, self._faults, self._delay_s = staff, faults, delay_s
        self._dialect = DIALECTS[instrument](self._measure)
        self._count = 0
        self._fault: FaultKind | None = None

    def serve(self, wire: Wire) -> None:
        while True:
            wire.wait_for_host()
            framer = Framer()
            with suppress(OSError):
                while True:
                    for piece in split_at_row_ends(wire.receive(0.5).decode("latin-1")):
                        if command := framer.feed(piece):
                            self._reply(wire, command)
            wire.hang_up()

    def _measure(self) -> tuple[float, float] | None:
        self._count += 1
        self._fault = self._faults.get(self._count)
        time.sleep(self._delay_s)
        if self._fault in ("error", "silence", "garbage", "disconnect"):
            return None
        reading_m, distance_m = self._staff()
        return reading_m + MISREAD_M * (self._fault == "misread"), distance_m

    def _reply(self, wire: Wire, command: str) -> None:
        self._fault = None
        answer = self._dialect.answer(command)
        if self._fault == "disconnect":
            raise ConnectionError
        if self._fault == "garbage":
            wire.send(_garbled(b"a reply of some forty characters, or so\r\n") + b"\r\n")
        elif answer is not None and self._fault != "silence":
            rows = [self._dialect.noise] * (self._fault == "noise") + [answer]
            wire.send("".join(f"{row}\r\n" for row in rows).encode())


def push_rows(
    wire: Wire, rows: Iterable[bytes], instrument: str, push: Push, handshake: str, faults: Faults, interval_s: float
) -> None:
    """Send each row in ragged pieces. A row that the host did not get, or did not answer, is sent again."""
    ragged = random.Random(0)
    noise = DIALECTS[instrument](lambda: None).noise.encode() + b"\r\n"
    for number, row in enumerate(rows, 1):
        fault = faults.get(number)
        time.sleep(_SILENCE_S if fault == "silence" else interval_s)
        if fault == "disconnect":
            wire.hang_up()
        content = {"garbage": _garbled(row) + b"\r\n", "noise": noise + row}.get(fault or "", row)
        while True:
            wire.wait_for_host()
            with suppress(OSError):
                if _deliver(wire, content, push, handshake if fault != "garbage" else "none", ragged):
                    break
                continue
            wire.hang_up()


def idle(wire: Wire) -> None:
    """Stay switched on, and connected."""
    while True:
        wire.wait_for_host()
        try:
            wire.receive(0.5)
        except OSError:
            wire.hang_up()


def _deliver(wire: Wire, content: bytes, push: Push, handshake: str, ragged: random.Random) -> bool:
    def answered() -> bool:
        heard, deadline = b"", time.monotonic() + _ANSWER_WITHIN_S
        while push.answer not in heard and time.monotonic() < deadline:
            heard += wire.receive(0.1)
        return push.answer in heard

    # This also notices a host that has gone, before a row is sent to nobody.
    wire.receive(0)
    if handshake == "dialogue":
        wire.send(push.prompt.encode() + b"\r\n")
        if not answered():
            return False
    elif handshake == "ack":
        content = push.prompt.encode() + content
    while content:
        size = ragged.randint(1, 40)
        wire.send(content[:size] + _XOFF_XON * (handshake == "xonxoff" and size % 4 == 0))
        content = content[size:]
    return handshake != push.handshake or answered()


def as_rec500(m5_row: bytes) -> bytes:
    """The same fields without bars, row type and units."""
    row = m5_row.decode("latin-1")
    fields = [
        row[at : at + 2] + row[at + 3 : at + 17].strip().rjust(width) for at, width in ((49, 12), (72, 13), (95, 9))
    ]
    return f"  {row[11:16]} {row[21:48]} {' '.join(fields)} \r\n".encode("latin-1")
