"""Appending to a journal. An entry is on the disk before the observer sees it."""

import datetime
import os
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from drivers.journal.entries import HEADER, Entry, encode
from drivers.journal.replay import Replay
from drivers.text import decode


class Journal:
    """An open, locked journal. `replay` always has the same entries as the file."""

    def __init__(self, path: Path) -> None:
        """Read the journal if it exists. Nothing is written before the first `append`.

        Raise JournalError if the file cannot be read as a journal, and OSError if it cannot be continued.
        """
        self.path = path
        self.replay = Replay()
        self._resources = ExitStack()
        self._handle: int | None = None
        self._row_count = 1
        self._prefix = HEADER.encode() + b"\n"  # must be written before the next entry
        try:
            self._lock()
            self._load()
        except BaseException:
            self._resources.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def append(self, entries: Iterable[Entry]) -> None:
        """Number the entries, write them, and wait for the disk. Only then are they applied to `replay`."""
        now = datetime.datetime.now().astimezone().isoformat(timespec="milliseconds")
        stamped = [{"n": n, "at": now, **entry} for n, entry in enumerate(entries, self.replay.last_number + 1)]
        is_new = self._handle is None
        if self._handle is None:
            flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND | getattr(os, "O_BINARY", 0)
            self._handle = os.open(self.path, flags, 0o666)
            self._resources.callback(os.close, self._handle)
        content = self._prefix + b"".join(map(encode, stamped))
        while content:
            content = content[os.write(self._handle, content) :]
        os.fsync(self._handle)
        self._prefix = b""
        if is_new:
            _sync_folder(self.path.parent)
        for entry in stamped:
            self._row_count += 1
            self.replay.apply(self._row_count, entry)

    def _lock(self) -> None:
        if not self.path.parent.is_dir():
            raise OSError("Its folder does not exist.")
        try:
            self._resources.enter_context(FileLock(self.path.with_name(f".{self.path.name}.lock"), timeout=0))
        except Timeout as error:
            raise OSError("Another 'fieldbook live' is writing to it.") from error

    def _load(self) -> None:
        raw = self.path.read_bytes() if self.path.exists() else b""
        if self._prefix.startswith(raw):
            self._prefix = self._prefix[len(raw) :]
            return
        utf8 = decode(0, raw).utf8
        self.replay = Replay.of(utf8)
        if not raw.lstrip(b"\xef\xbb\xbf").startswith(b"Fieldbook"):
            raise OSError("It was saved again in another encoding. You can check it, but you cannot continue it.")
        # A torn last row stays in the file. It only gets a row end.
        self._prefix = b"" if raw.endswith(b"\n") else b"\n"
        self._row_count = decode(0, raw + self._prefix).utf8.count(b"\n")


def _sync_folder(folder: Path) -> None:
    """Write the folder to disk, so that a power cut cannot lose a new file. Windows does not need or allow this."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
