"""Decoding a file's bytes as text. No other module does that."""

import codecs
import os
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from drivers._fast.packed_ascii import is_plain_ascii
from drivers.limits import Refusal, refuse_long_rows, rest_of
from drivers.notices import Notice
from drivers.workbook import Sheet, is_workbook, sheets_of

_UTF32_MARKS = (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)
_UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
# Terminal programs leave NUL, XON, XOFF and Ctrl-Z. Joining files leaves a byte-order mark in the middle.
_NOISE = (b"\x00", b"\x11", b"\x13", b"\x1a", codecs.BOM_UTF8)
_LONE_RETURN = re.compile(rb"\r(?!\n)")
_OTHER_LINE_ENDS = re.compile(rb"\r{1,3}\n|\r")
_NOT_ASCII = re.compile(rb"[\x80-\xff]+")
_SAMPLE_BYTES = 4096
FALLBACK_ENCODING = "cp1252"


@dataclass(frozen=True)
class Text:
    """A file's content as UTF-8. Every row ends in LF or CR LF.

    Attributes:
        source: The number of the file.
        encoding_assumed: The file was not UTF-8, and its code page was guessed.
        notices: What there is to say about its encoding, or about the other sheets of its workbook.
        layout: The TOML text of the layout file that the user gave.
        sheet: The name of its sheet, if it comes from a workbook.
    """

    source: int
    utf8: bytes
    encoding_assumed: bool = False
    notices: tuple[Notice, ...] = ()
    layout: str | None = None
    sheet: str | None = None

    def head(self, size_bytes: int = 16384) -> str:
        """Return the beginning of the text, with LF at the end of each row."""
        return self.utf8[:size_bytes].decode("utf-8", errors="ignore").replace("\r", "")

    def rows(self) -> list[str]:
        """Return the rows. Row 1 of the records is the first item."""
        return self.utf8.decode().replace("\r", "").split("\n")[:-1]


def decode(source: int, raw: bytes, encoding: str | None = None) -> Text:
    """Return the bytes as text. Unicode is read as what it is. Any other file has `encoding`, or Windows-1252."""
    chosen = _wide_encoding(raw)
    if chosen is None and is_plain_ascii(raw):
        return Text(source, raw if raw.endswith(b"\n") else raw + b"\n")
    is_assumed = False
    if chosen is None and not raw.startswith(codecs.BOM_UTF8) and not _is_utf8(raw):
        chosen, is_assumed = encoding or FALLBACK_ENCODING, encoding is None
    doubts = _doubts(raw, encoding) if chosen is None and encoding and not raw.isascii() else ()
    data = raw if chosen is None else raw.decode(chosen, errors="replace").encode("utf-8", errors="replace")
    for noise in _NOISE:
        if noise[:1] in data:
            data = data.replace(noise, b"")
    if not data.isascii():
        # An accent stored apart from its letter would move the columns, and give one point two names.
        data = unicodedata.normalize("NFC", data.decode(errors="replace")).replace("\xa0", " ").encode()
    if b"\r" in data and _LONE_RETURN.search(data):
        data = _OTHER_LINE_ENDS.sub(b"\n", data)
    return Text(source, data if data.endswith(b"\n") else data + b"\n", is_assumed, doubts)


def sheet_text(sheet: Sheet) -> Text:
    """Return the text of one sheet of a workbook."""
    return replace(decode(0, sheet.text.encode(errors="replace")), sheet=sheet.name)


def text_of(source: int, raw: bytes, encoding: str | None, is_wanted: Callable[[Text], object]) -> Text:
    """Return the text of a file, or of the first wanted sheet of a workbook. Raises Refusal for a bad workbook."""
    if not is_workbook(raw):
        return decode(source, raw, encoding)
    sheets = [sheet_text(sheet) for sheet in sheets_of(raw) if not sheet.is_hidden] or [Text(source, b"\n")]
    return replace(next(filter(is_wanted, sheets), sheets[0]), source=source)


def read_text(path: str | os.PathLike[str], encoding: str | None, is_wanted: Callable[[Text], object] = bool) -> Text:
    """Return the text of a small file, such as a control table. Raises Refusal if it is unreadable or too large."""
    try:
        with Path(path).open("rb") as stream:
            text = text_of(0, rest_of(stream), encoding, is_wanted)
    except OSError as error:
        raise Refusal(f"The file cannot be read: {error.strerror or error}.") from error
    refuse_long_rows(text.utf8)
    return text


def _wide_encoding(raw: bytes) -> str | None:
    """Return the name of the encoding if it is UTF-16 or UTF-32. Without a mark, many zero bytes show UTF-16."""
    if raw.startswith(_UTF32_MARKS + _UTF16_MARKS):
        return "utf-32" if raw.startswith(_UTF32_MARKS) else "utf-16"
    sample = raw[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) <= len(sample) / 100:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _doubts(raw: bytes, encoding: str) -> tuple[Notice, ...]:
    """Return a notice if UTF-8 may be so by chance. That happens to a few Chinese letters in a plain file."""
    sample = b"".join(match[0] for match in islice(_NOT_ASCII.finditer(raw), 20))
    as_utf8, as_given = sample.decode(errors="replace"), sample.decode(encoding, errors="replace")
    is_wide = all(unicodedata.east_asian_width(letter) == "W" for letter in as_given)
    if sample and is_wide and len(as_utf8) == len(as_given) and not raw.startswith(codecs.BOM_UTF8):
        return (Notice("encoding-assumed.utf8", encoding=encoding, as_utf8=as_utf8[:8], as_given=as_given[:8]),)
    return ()


def _is_utf8(raw: bytes) -> bool:
    """Return whether the bytes are UTF-8. They may be cut off inside a letter, if earlier letters show UTF-8."""
    try:
        return raw.isascii() or not codecs.getincrementaldecoder("utf-8")().decode(raw).isascii()
    except UnicodeDecodeError:
        return False
