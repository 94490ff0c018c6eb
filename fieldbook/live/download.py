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

_AFTER_THE_END_S = 0.3  # after its end marker, a level only sends the end of that row
_JUDGED_BYTES = 64
# For a level without a known push mode: every row is a record, and no row is a prompt or an end marker.
_PLAIN_ROWS = Push(lambda row: row, handshake="", prompt="\n", answer=b"", end_of_job="\n")


@dataclass
class Transfer:
    """How much of a job has arrived, and how the transfer ended."""

    size_bytes: int = 0
    records: int = 0
    ending: Literal["marker", "silence", "link", "interrupt"] = "silence"
    within_a_row: bool = False  # it ended in the middle of a row
    garbage: str | None = None  # advice, if the data was unreadable


class _Receiver:
    """Writes the bytes of the job. It leaves out the prompts, with which the level only asks for an answer."""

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
        # Judge only full windows. A few letters of a name in another alphabet must not look like garbage.
        for end in range(len(self._recent), _JUDGED_BYTES - 1, -_JUDGED_BYTES):
            self.transfer.garbage = self.transfer.garbage or garbage_hint(self._recent[end - _JUDGED_BYTES : end])
        for piece in split_at_row_ends(data.decode("latin-1")):
            self._raw += piece
            row = self._framer.feed(piece)
            if self._framer.pending:
                continue
            if row is not None:
                if answer := self._handshake.answer_to(row):
                    answers.append(answer)
                self._after_prompt = bool(answer) and self._handshake.is_prompt(row)
                record = self._push.record_in(row)
                self.transfer.records += 0 if record is None else 1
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
        """Write the rest to disk, and return the summary of the transfer."""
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
    events: queue.Queue[Received | LinkChanged],
    push: Push | None,
    settings: LineSettings,
    quiet_s: float,
    stream: BinaryIO,
    show_progress: Callable[[Transfer], None],
) -> Transfer:
    """Write the job that the level sends to the stream, and return a summary.

    Wait `settings.timeout_s` seconds for it to begin. It ends at its end marker, or after `quiet_s` seconds of silence.
    """
    receiver = _Receiver(push, settings, stream)
    deadline = time.monotonic() + settings.timeout_s
    try:
        while time.monotonic() < deadline or not events.empty():
            try:
                event = events.get(timeout=0.1)  # short, because Windows handles Ctrl-C only between waits
            except queue.Empty:
                continue
            if isinstance(event, LinkChanged):
                # Stop here. To join the data after a break would hide that some is missing.
                receiver.transfer.ending = "marker" if receiver.transfer.ending == "marker" else "link"
                break
            for answer in receiver.take(event.data):
                link.send(answer)
            show_progress(receiver.transfer)
            deadline = time.monotonic() + (_AFTER_THE_END_S if receiver.transfer.ending == "marker" else quiet_s)
    except KeyboardInterrupt:
        receiver.transfer.ending = "interrupt"
    return receiver.finish()
