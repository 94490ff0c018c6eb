"""A virtual level. It answers commands or sends a job, with the faults that the user asks for."""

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
Faults = Mapping[int, FaultKind]  # the number of a measurement or a sent row, from 1 → what goes wrong there
_MISREAD_M = 0.008
_SILENCE_S = 3.0
_ANSWER_WITHIN_S = 5.0
_XOFF_XON = b"\x13\x11"


def _garbled(data: bytes) -> bytes:
    """Return bytes like those that a wrong baud rate gives."""
    return bytes((byte * 37 + 11) % 128 + 128 for byte in data)


class AnsweringLevel:
    """A level in trigger mode. A failed measurement does not call `staff`, so the next try reads the same staff."""

    def __init__(self, instrument: str, staff: Callable[[], tuple[float, float]], faults: Faults, delay_s: float = 0):
        self._staff, self._faults, self._delay_s = staff, faults, delay_s
        self._dialect = DIALECTS[instrument](self._measure)
        self._count = 0
        self._fault: FaultKind | None = None

    def serve(self, wire: Wire) -> None:
        """Answer commands until the program ends. If the host disconnects, wait for it again."""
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
        return reading_m + _MISREAD_M if self._fault == "misread" else reading_m, distance_m

    def _reply(self, wire: Wire, command: str) -> None:
        self._fault = None
        answer = self._dialect.answer(command)
        if self._fault == "disconnect":
            raise ConnectionError
        if self._fault == "garbage":
            wire.send(_garbled(b"a reply of some forty characters, or so\r\n") + b"\r\n")
        elif answer is not None and self._fault != "silence":
            rows = [self._dialect.noise, answer] if self._fault == "noise" else [answer]
            wire.send("".join(f"{row}\r\n" for row in rows).encode())


def push_rows(
    wire: Wire, rows: Iterable[bytes], instrument: str, push: Push, handshake: str, faults: Faults, interval_s: float
) -> None:
    """Send each row in pieces of random size. A row that the host did not get or did not answer is sent again."""
    sizes = random.Random(0)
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
                if _deliver(wire, content, push, handshake if fault != "garbage" else "none", sizes):
                    break
                continue
            wire.hang_up()


def idle(wire: Wire) -> None:
    """Keep the link open until the program ends, and send nothing."""
    while True:
        wire.wait_for_host()
        try:
            wire.receive(0.5)
        except OSError:
            wire.hang_up()


def _deliver(wire: Wire, content: bytes, push: Push, handshake: str, sizes: random.Random) -> bool:
    """Send one row with its handshake. Return False if an answer that the level waits for did not come."""

    def answered() -> bool:
        received, deadline = b"", time.monotonic() + _ANSWER_WITHIN_S
        while push.answer not in received and time.monotonic() < deadline:
            received += wire.receive(0.1)
        return push.answer in received

    wire.receive(0)  # this raises if the host has gone, before the row is sent to nobody
    if handshake == "dialogue":
        wire.send(push.prompt.encode() + b"\r\n")
        if not answered():
            return False
    elif handshake == "ack":
        content = push.prompt.encode() + content
    while content:
        size = sizes.randint(1, 40)
        wire.send(content[:size] + (_XOFF_XON if handshake == "xonxoff" and size % 4 == 0 else b""))
        content = content[size:]
    return handshake != push.handshake or answered()


def as_rec500(m5_row: bytes) -> bytes:
    """Return an M5 row as REC500: the same fields without bars, row type and units."""
    row = m5_row.decode("latin-1")
    widths = {49: 12, 72: 13, 95: 9}  # where a field begins in M5 → the width of its value in REC500
    fields = [row[at : at + 2] + row[at + 3 : at + 17].strip().rjust(width) for at, width in widths.items()]
    return f"  {row[11:16]} {row[21:48]} {' '.join(fields)} \r\n".encode("latin-1")
