"""The one place where bytes become text rows."""

import codecs
import os
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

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
_PIECE_BYTES = 6_000_000
_PIECES_AT_ONCE = 4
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


class _Span(NamedTuple):
    source: int
    rows_before: int
    rows: int
    content: memoryview


def decode(source: int, raw: bytes, encoding: str | None = None) -> Text:
    """Decode by the byte-order mark, else by `encoding`, else as UTF-8, else as Windows-1252."""
    assumed = False
    chosen = _wide_encoding(raw) or (None if raw.startswith(codecs.BOM_UTF8) else encoding)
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


def map_rows(texts: Sequence[Text], parse: Callable[[pl.DataFrame], pl.DataFrame]) -> pl.DataFrame:
    """Parse the non-blank rows of all texts, given as `source`, `row` and `raw` without trailing blanks.

    Parsing takes several times the memory of the text, so it goes piece by piece, and a few pieces at once.
    """
    pieces = list(_pieces(texts))
    if len(pieces) == 1:
        return parse(_rows_of(pieces[0]))
    with ThreadPoolExecutor(min(pl.thread_pool_size(), _PIECES_AT_ONCE)) as pool:
        return pl.concat(pool.map(lambda piece: parse(_rows_of(piece)).rechunk(), pieces))


def _pieces(texts: Sequence[Text]) -> Iterator[list[_Span]]:
    """Spans of whole rows: many small files make one piece, and a large file many."""
    piece: list[_Span] = []
    room = _PIECE_BYTES
    for text in texts:
        start = rows_before = 0
        while start < len(text.utf8):
            end = text.utf8.find(b"\n", start + room) + 1 or len(text.utf8)
            span = memoryview(text.utf8)[start:end]
            rows = int(np.count_nonzero(np.frombuffer(span, np.uint8) == ord("\n")))
            piece.append(_Span(text.source, rows_before, rows, span))
            start, rows_before, room = end, rows_before + rows, room - len(span)
            if room <= 0:
                yield piece
                piece, room = [], _PIECE_BYTES
    if piece:
        yield piece


def _rows_of(piece: list[_Span]) -> pl.DataFrame:
    sources, rows_before, counts, contents = zip(*piece, strict=True)
    # The newline keeps a row that begins like a compressed file from being unpacked.
    raw = pl.read_lines(b"".join((b"\n", *contents))).to_series()[1:]
    offset = np.repeat(np.cumsum(counts) - counts - rows_before, counts)
    frame = pl.DataFrame(
        {
            "source": np.repeat(sources, counts).astype(np.uint32),
            "row": (np.arange(1, len(raw) + 1) - offset).astype(np.uint32),
            "raw": raw.str.strip_chars_end(),
        }
    )
    return frame.filter(pl.col("raw") != "")


def _wide_encoding(raw: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    sample = raw[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) <= len(sample) / 100:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(raw: bytes) -> bool:
    if raw.isascii():
        return True
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        return False
    return True
