"""A ragged stream of bytes to rows, and the answers that a level waits for. Bytes are held as Latin-1 text."""

import re

from drivers.link.protocol import Push

_UP_TO_A_ROW_END = re.compile(r"[^\r\n]*[\r\n]+|[^\r\n]+")
_CONTROL_CODES = re.compile(r"[\x00-\x1f\x7f]")
# No record is near so long. Past it, the stream is noise without row ends.
_LONGEST_ROW = 4096
_ENOUGH_TO_JUDGE = 12


def split_at_row_ends(data: str) -> list[str]:
    """Pieces of which each ends at most one row."""
    return _UP_TO_A_ROW_END.findall(data)


class Framer:
    def __init__(self) -> None:
        self.pending = ""

    def feed(self, piece: str) -> str | None:
        """The row that this piece completes, without XON, XOFF and other control codes."""
        self.pending += _CONTROL_CODES.sub("", piece)
        if not piece.endswith(("\r", "\n")) and len(self.pending) < _LONGEST_ROW:
            return None
        row, self.pending = self.pending, ""
        return row if row.strip() else None


class Handshake:
    """With the setting "auto", we answer from the moment that the level prompts us."""

    def __init__(self, push: Push, setting: str) -> None:
        self._push = push
        self._listens = setting != "none"
        self._active = setting == push.handshake

    def is_prompt(self, row: str) -> bool:
        return row.strip() == self._push.prompt

    def answer_to(self, row: str) -> bytes:
        record = self._push.record_in(row)
        prompted = self.is_prompt(row) or (record is not None and row == self._push.prompt + record)
        self._active |= self._listens and prompted
        expects = prompted or record is not None or row.strip().startswith(self._push.end_of_job)
        return self._push.answer if self._active and expects else b""


def garbage_hint(recent: bytes) -> str | None:
    """What the latest bytes say of wrong line settings, if anything."""

    def unreadable_share(data: bytes) -> float:
        return sum(not (32 <= byte < 127 or byte in b"\r\n\t\x06\x11\x13") for byte in data) / len(data)

    if len(recent) < _ENOUGH_TO_JUDGE or unreadable_share(recent) < 0.25:
        return None
    parities = {byte.bit_count() % 2 for byte in recent}
    if len(parities) == 1 and unreadable_share(bytes(byte & 0x7F for byte in recent)) == 0:
        parity = "odd" if parities == {1} else "even"
        return f"Garbage arrives that reads well with 7 data bits. Start again with --bits 7 --parity {parity}."
    return "Garbage arrives, so the baud rate is probably wrong. Set --baud to that in the level's interface menu."
