"""Saving a job that the level sends."""

import os
import queue
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import BinaryIO, Literal

from drivers.link.framing import Framer, Handshake, garbage_hint, split_at_row_ends
from drivers.link.port import Link, LinkChanged, Received
from drivers.link.protocol import LineSettings, Push

# After its end marker a level has only that row's own end left to send.
_AFTER_THE_END_S = 0.3
_JUDGED_BYTES = 64
# For a level whose records we cannot tell: every row is one, and no row can be a prompt or an end marker.
_PLAIN_ROWS = Push(lambda row: row, handshake="", prompt="\n", answer=b"", end_of_job="\n")


@dataclass
class Transfer:
    size_bytes: int = 0
    records: int = 0
    ending: Literal["marker", "silence", "link", "interrupt"] = "silence"
    within_a_row: bool = False
    garbage: str | None = None


class _Receiver:
    """Writes the job's own bytes. The rows by which the level only asks for an answer are no part of it."""

    def __init__(self, push: Push | None, settings: LineSettings, stream: BinaryIO) -> None:
        self._push, self._stream = push or _PLAIN_ROWS, stream
        self._framer, self._handshake = Framer(), Handshake(self._push, settings.handshake)
        self._raw, self._recent = "", b""
        self._after_prompt = False
        self.transfer = Transfer()

    def take(self, data: bytes) -> list[bytes]:
        """Store the bytes, and return the answers that are due."""
        answers = []
        self._recent = (self._recent + data)[-len(data) - _JUDGED_BYTES :]
        # Whole windows only: a few letters of a name in another alphabet are no garbage.
        for end in range(len(self._recent), _JUDGED_BYTES - 1, -_JUDGED_BYTES):
            self.transfer.garbage = self.transfer.garbage or garbage_hint(self._recent[end - _JUDGED_BYTES : end])
        for piece in split_at_row_ends(data.decode("latin-1")):
            self._raw += piece
            row = self._framer.feed(piece)
            if self._framer.pending:
                continue
            if row is not None:
                answer = self._handshake.answer_to(row)
                answers += [answer] if answer else []
                self._after_prompt = bool(answer) and self._handshake.is_prompt(row)
                record = self._push.record_in(row)
                self.transfer.records += record is not None
                if record and row == self._push.prompt + record:
                    self._raw = self._raw.replace(self._push.prompt, "", 1)
                if row.strip().startswith(self._push.end_of_job):
                    self.transfer.ending = "marker"
            self._write(keep=not self._after_prompt)
        self._stream.flush()
        if answers:
            os.fsync(self._stream.fileno())
        return answers

    def finish(self) -> Transfer:
        self.transfer.within_a_row = bool(self._framer.pending.strip())
        self._write(keep=True)
        self._stream.flush()
        os.fsync(self._stream.fileno())
        return self.transfer

    def _write(self, keep: bool) -> None:
        if keep:
            self.transfer.size_bytes += self._stream.write(self._raw.encode("latin-1"))
        self._raw = ""


def receive_job(
    link: Link,
    events: "queue.Queue[Received | LinkChanged]",
    push: Push | None,
    settings: LineSettings,
    quiet_s: float,
    stream: BinaryIO,
    show_progress: Callable[[Transfer], None],
) -> Transfer:
    """Wait `settings.timeout_s` for the job to begin, and take it until its end marker or `quiet_s` of silence."""
    receiver = _Receiver(push, settings, stream)
    deadline = time.monotonic() + settings.timeout_s
    try:
        while time.monotonic() < deadline or not events.empty():
            try:
                # Short waits, since Windows lets Ctrl-C through only between them.
                event = events.get(timeout=0.1)
            except queue.Empty:
                continue
            if isinstance(event, LinkChanged):
                # Joining what comes after a break would hide the hole.
                receiver.transfer.ending = "marker" if receiver.transfer.ending == "marker" else "link"
                break
            for answer in receiver.take(event.data):
                link.send(answer)
            show_progress(receiver.transfer)
            deadline = time.monotonic() + (_AFTER_THE_END_S if receiver.transfer.ending == "marker" else quiet_s)
    except KeyboardInterrupt:
        receiver.transfer.ending = "interrupt"
    return receiver.finish()
