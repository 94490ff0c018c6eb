"""Cutting a stream of bytes into rows, and answering a level that waits. Bytes are kept as Latin-1 text."""

import re

from drivers.link.protocol import Push

_UP_TO_A_ROW_END = re.compile(r"[^\r\n]*[\r\n]+|[^\r\n]+")
_CONTROL_CODES = re.compile(r"[\x00-\x1f\x7f]")
_LONGEST_ROW = 4096  # far longer than any record: a longer row is noise without row ends
_FEWEST_BYTES_TO_JUDGE = 12


def split_at_row_ends(data: str) -> list[str]:
    """Return the data in pieces. Each piece has at most one row, or a part of one."""
    return _UP_TO_A_ROW_END.findall(data)


class Framer:
    """Joins pieces into rows. `pending` is the row that is not complete yet."""

    def __init__(self) -> None:
        self.pending = ""

    def feed(self, piece: str) -> str | None:
        """Add a piece, and return the row that it completes, if any. XON, XOFF and other control codes are removed."""
        self.pending += _CONTROL_CODES.sub("", piece)
        if not piece.endswith(("\r", "\n")) and len(self.pending) < _LONGEST_ROW:
            return None
        row, self.pending = self.pending, ""
        return row if row.strip() else None


class Handshake:
    """Decides which rows need an answer. With the setting "auto", answers begin when the level first asks for one."""

    def __init__(self, push: Push, setting: str) -> None:
        self._push = push
        self._may_answer = setting != "none"
        self._is_answering = setting == push.handshake

    def is_prompt(self, row: str) -> bool:
        """Return whether the row only asks for an answer."""
        return row.strip() == self._push.prompt

    def answer_to(self, row: str) -> bytes:
        """Return the bytes to send after this row. They are empty if the level does not wait for an answer."""
        record = self._push.record_in(row)
        prompted = self.is_prompt(row) or (record is not None and row == self._push.prompt + record)
        self._is_answering |= self._may_answer and prompted
        needs_answer = prompted or record is not None or row.strip().startswith(self._push.end_of_job)
        return self._push.answer if self._is_answering and needs_answer else b""


def garbage_hint(recent: bytes) -> str | None:
    """Return advice if the latest bytes show that the port's settings are wrong, or else None."""

    def unreadable_share(data: bytes) -> float:
        return sum(not (32 <= byte < 127 or byte in b"\r\n\t\x06\x11\x13") for byte in data) / len(data)

    if len(recent) < _FEWEST_BYTES_TO_JUDGE or unreadable_share(recent) < 0.25:
        return None
    parities = {byte.bit_count() % 2 for byte in recent}
    if len(parities) == 1 and unreadable_share(bytes(byte & 0x7F for byte in recent)) == 0:
        parity = "odd" if parities == {1} else "even"
        return f"The data can be read only with 7 data bits. Start again with --bits 7 --parity {parity}."
    return "The data is unreadable, so the baud rate is probably wrong. Set --baud as in the level's interface menu."
