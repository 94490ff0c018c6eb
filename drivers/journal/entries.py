"""The journal's file format: a header, then one checksummed JSON object a row. Rows are only ever appended."""

import json
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

VERSION = 1
HEADER = f"Fieldbook journal {VERSION}"
SIGNATURE = re.compile(r"\s*Fieldbook journal (\d{1,6})\s*$", re.MULTILINE)

Entry = dict[str, Any]


@dataclass(frozen=True)
class Damage:
    """A row that is no entry. A `torn` one was being written when the program stopped, and was never shown."""

    cause: str
    torn: bool = False


class JournalError(Exception):
    """The file cannot be used as a journal at all."""


def encode(entry: Entry) -> bytes:
    content = json.dumps(entry, separators=(",", ":"), allow_nan=False).encode("ascii")
    return b"%08x %s\n" % (zlib.crc32(content), content)


def entries_of(utf8: bytes) -> Iterator[tuple[int, Entry | Damage]]:
    """Each entry with its text row. Entries are numbered, so a lost or doubled row shows as damage."""
    header = SIGNATURE.match(utf8[:200].decode(errors="replace"))
    if header is None:
        raise JournalError("This is no Fieldbook journal.")
    if int(header[1]) > VERSION:
        raise JournalError(f"This journal has format {header[1]}, which needs a newer Fieldbook.")
    rows = [(row, text.strip()) for row, text in enumerate(utf8.split(b"\n"), 1) if text.strip()][1:]
    unread: list[tuple[int, bytes]] = []
    due = 1
    for row, text in rows:
        entry = _decode(text)
        if entry is None:
            unread.append((row, text))
            continue
        # Only a new session follows a torn row, and it takes the number that the torn one had.
        yield from _damage(unread, may_be_torn=entry["event"] == "session" and entry["n"] == due)
        if entry["n"] < due:
            yield row, Damage("the entry is doubled or out of order")
        else:
            if entry["n"] > due and not unread:
                yield row, Damage("entries are missing before it")
            yield row, entry
            due = entry["n"] + 1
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
        yield row, Damage("the entry does not match its checksum", may_be_torn and not _is_whole(text))


def _is_whole(text: bytes) -> bool:
    try:
        return isinstance(json.loads(text.partition(b" ")[2]), dict)
    except ValueError:
        return False
