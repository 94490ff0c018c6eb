"""Appending to a journal, so that what is shown is always on disk."""

import datetime
import os
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from drivers.journal.entries import HEADER, Entry, JournalError, encode
from drivers.journal.replay import Replay
from drivers.text import decode


class Journal:
    """An open journal. `replay` always holds just what the file does."""

    def __init__(self, path: Path) -> None:
        """Read the journal, if there is one. Nothing is written before the first `append`."""
        self.path = path
        self.replay = Replay()
        self._held = ExitStack()
        self._stream: int | None = None
        self._rows = 1
        self._prefix = HEADER.encode() + b"\n"
        try:
            self._lock()
            self._load()
        except BaseException:
            self._held.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()

    def append(self, entries: Iterable[Entry]) -> None:
        """Write the entries and wait for the disk. Only then do they take effect."""
        now = datetime.datetime.now().astimezone().isoformat(timespec="milliseconds")
        stamped = [{"n": n, "at": now, **entry} for n, entry in enumerate(entries, self.replay.last_number + 1)]
        is_new = self._stream is None
        if self._stream is None:
            flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND | getattr(os, "O_BINARY", 0)
            self._stream = os.open(self.path, flags, 0o666)
            self._held.callback(os.close, self._stream)
        content = self._prefix + b"".join(map(encode, stamped))
        while content:
            content = content[os.write(self._stream, content) :]
        os.fsync(self._stream)
        self._prefix = b""
        if is_new:
            _sync_folder(self.path.parent)
        for entry in stamped:
            self._rows += 1
            self.replay.apply(self._rows, entry)

    def _lock(self) -> None:
        if not self.path.parent.is_dir():
            raise JournalError("Its folder does not exist.")
        try:
            self._held.enter_context(FileLock(self.path.with_name(f".{self.path.name}.lock"), timeout=0))
        except Timeout as error:
            raise JournalError("Another 'fieldbook live' is writing to it.") from error

    def _load(self) -> None:
        raw = self.path.read_bytes() if self.path.exists() else b""
        if self._prefix.startswith(raw):
            self._prefix = self._prefix[len(raw) :]
            return
        utf8 = decode(0, raw).utf8
        self.replay = Replay.of(utf8)
        if not raw.lstrip(b"\xef\xbb\xbf").startswith(b"Fieldbook"):
            raise JournalError("It was saved again in another encoding, so it can be checked but not continued.")
        # A torn last row stays as it is, and is only ended.
        self._prefix = b"" if raw.endswith(b"\n") else b"\n"
        self._rows = decode(0, raw + self._prefix).utf8.count(b"\n")


def _sync_folder(folder: Path) -> None:
    """Without this a power cut can lose a new file's name. Windows neither needs nor allows it."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
