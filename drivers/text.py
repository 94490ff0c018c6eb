"""The one place where bytes become text."""

import codecs
import os
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from drivers.limits import Refusal, refuse_long_rows, rest_of
from drivers.workbook import ZIP_MARK, sheets_of

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# NUL, XON, XOFF and Ctrl-Z are left by terminal programs; a mark in mid-file by joining jobs.
_NOISE = (b"\x00", b"\x11", b"\x13", b"\x1a", codecs.BOM_UTF8)
_LONE_RETURN = re.compile(rb"\r(?!\n)")
_OTHER_LINE_ENDS = re.compile(rb"\r{1,3}\n|\r")
_OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"
_SAMPLE_BYTES = 4096
_CACHED_BYTES = 250_000
FALLBACK_ENCODING = "cp1252"


@dataclass(frozen=True)
class Text:
    """A file's content as UTF-8, every row ending in LF or CR LF."""

    source: int
    utf8: bytes
    encoding_assumed: bool = False
    unread_sheets: tuple[str, ...] = ()  # of a workbook, the others that hold such a table too

    def head(self, size_bytes: int = 16384) -> str:
        return self.utf8[:size_bytes].decode("utf-8", errors="ignore").replace("\r", "")


def decode(source: int, raw: bytes, encoding: str | None = None) -> Text:
    """Decode by the byte-order mark, else by `encoding`, else as UTF-8, else as Windows-1252."""
    assumed = False
    chosen = _wide_encoding(raw) or (None if raw.startswith(codecs.BOM_UTF8) else encoding)
    if chosen is None and _is_plain(raw):
        return Text(source, raw if raw.endswith(b"\n") else raw + b"\n")
    if chosen is None and not _is_utf8(raw):
        chosen, assumed = FALLBACK_ENCODING, True
    data = raw if chosen is None else raw.decode(chosen, errors="replace").encode("utf-8", errors="replace")
    for noise in _NOISE:
        if noise[:1] in data:
            data = data.replace(noise, b"")
    if not data.isascii():
        # An accent stored apart from its letter would shift the columns and make a second name.
        data = unicodedata.normalize("NFC", data.decode(errors="replace")).replace("\xa0", " ").encode()
    if b"\r" in data and _LONE_RETURN.search(data):
        data = _OTHER_LINE_ENDS.sub(b"\n", data)
    return Text(source, data if data.endswith(b"\n") else data + b"\n", assumed)


def text_of(source: int, raw: bytes, encoding: str | None, is_wanted: Callable[[Text], object]) -> Text:
    """A text file decoded, or a workbook's first sheet that is wanted. Raises Refusal for a bad workbook."""
    if raw.startswith(_OLD_OFFICE_MARK):
        raise Refusal("This is an old or locked Office file. Save it as XLSX or CSV, without a password.")
    if not raw.startswith(ZIP_MARK):
        return decode(source, raw, encoding)
    sheets = [(name, decode(source, text.encode(errors="replace"))) for name, text in sheets_of(raw)]
    wanted = [(name, text) for name, text in sheets if is_wanted(text)] or sheets[:1] or [("", Text(source, b"\n"))]
    return replace(wanted[0][1], unread_sheets=tuple(name for name, _ in wanted[1:]))


def read_text(path: str | os.PathLike[str], encoding: str | None, is_wanted: Callable[[Text], object] = bool) -> Text:
    """A small file of the user's. Raises Refusal if it cannot be read or is past a limit."""
    try:
        with Path(path).open("rb") as stream:
            text = text_of(0, rest_of(stream), encoding, is_wanted)
    except OSError as error:
        raise Refusal(f"Cannot be read: {error.strerror or error}.") from error
    refuse_long_rows(text.utf8)
    return text


def _wide_encoding(raw: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    sample = raw[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) <= len(sample) / 100:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_plain(raw: bytes) -> bool:
    """Nothing but printable ASCII, LF and CR LF. One pass here spares a large file the eight of cleaning it."""
    everything = np.frombuffer(raw, np.int8)
    for start in range(0, len(raw), _CACHED_BYTES):
        codes = everything[start : start + _CACHED_BYTES + 1]
        feeds = codes == ord("\n")
        returns = np.count_nonzero((codes[:-1] == ord("\r")) & feeds[1:])
        # As signed numbers, the bytes past ASCII lie below the blank too.
        if np.count_nonzero(codes[:_CACHED_BYTES] < ord(" ")) != np.count_nonzero(feeds[:_CACHED_BYTES]) + returns:
            return False
    return True


def _is_utf8(raw: bytes) -> bool:
    if raw.isascii():
        return True
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        return False
    return True
