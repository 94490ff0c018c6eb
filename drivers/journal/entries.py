"""The journal's file format: a header, and then one JSON object in each row, after its CRC-32 checksum.

Rows are only appended. Each entry has its number `n`, its time `at` and its kind `event`.
"""

import json
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from drivers.notices import Notice

VERSION = 1
HEADER = f"Fieldbook journal {VERSION}"
SIGNATURE = re.compile(r"\s*Fieldbook journal (\d{1,6})\s*$", re.MULTILINE)

Entry = dict[str, Any]


@dataclass(frozen=True)
class Damage:
    """A row that is not a valid entry. A torn row was half written when the program stopped, and was never shown."""

    cause: str
    is_torn: bool = False


class JournalError(Exception):
    """The file cannot be used as a journal. `notice` says why."""

    def __init__(self, case: str, **figures: Any) -> None:
        self.notice = Notice(f"unreadable-file.{case}", **figures)


def encode(entry: Entry) -> bytes:
    """Return the entry as one row of the file."""
    content = json.dumps(entry, separators=(",", ":"), allow_nan=False).encode("ascii")
    return b"%08x %s\n" % (zlib.crc32(content), content)


def entries_of(utf8: bytes) -> Iterator[tuple[int, Entry | Damage]]:
    """Yield each text row's number with its entry or its damage. The entries' numbers show lost and duplicate rows."""
    header = SIGNATURE.match(utf8[:200].decode(errors="replace"))
    if header is None:
        raise JournalError("not-a-journal")
    if int(header[1]) > VERSION:
        raise JournalError("newer-journal", version=int(header[1]))
    rows = [(row, text.strip()) for row, text in enumerate(utf8.split(b"\n"), 1) if text.strip()][1:]
    unread: list[tuple[int, bytes]] = []
    expected = 1
    for row, text in rows:
        entry = _decode(text)
        if entry is None:
            unread.append((row, text))
            continue
        # After a torn row comes a new session, with the number that the torn entry had.
        yield from _damage(unread, may_be_torn=entry["event"] == "session" and entry["n"] == expected)
        if entry["n"] < expected:
            yield row, Damage("the entry is a duplicate or out of order")
        else:
            if entry["n"] > expected and not unread:
                yield row, Damage("entries are missing before it")
            yield row, entry
            expected = entry["n"] + 1
        unread = []
    yield from _damage(unread, may_be_torn=True)


def _decode(text: bytes) -> Entry | None:
    checksum, _, content = text.partition(b" ")
    if checksum != b"%08x" % zlib.crc32(content):
        return None
    try:
        entry: Entry = json.loads(content)
    except ValueError:
        return None
    return entry if isinstance(entry, dict) and {"n", "at", "event"} <= entry.keys() else None


def _damage(unread: list[tuple[int, bytes]], may_be_torn: bool) -> Iterator[tuple[int, Damage]]:
    for row, text in unread:
        yield row, Damage("the entry does not match its checksum", may_be_torn and not _is_complete(text))


def _is_complete(text: bytes) -> bool:
    try:
        return isinstance(json.loads(text.partition(b" ")[2]), dict)
    except ValueError:
        return False
