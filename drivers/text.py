"""The one place where bytes become text rows."""

import codecs
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# NUL, XON, XOFF and Ctrl-Z are left by terminal programs; a mark in mid-file by joining jobs.
_NOISE = (b"\x00", b"\x11", b"\x13", b"\x1a", codecs.BOM_UTF8)
_OTHER_LINE_ENDS = re.compile(rb"\r+\n|\r")
_SAMPLE_BYTES = 4096
FALLBACK_ENCODING = "cp1252"


@dataclass(frozen=True)
class Text:
    """A file's content as UTF-8, every row ending in LF or CR LF."""

    source: int
    utf8: bytes
    encoding_assumed: bool = False

    def head(self, size_bytes: int = 16384) -> str:
        return self.utf8[:size_bytes].decode("utf-8", errors="ignore").replace("\r", "")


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
    if b"\r" in data and data.count(b"\r") != data.count(b"\r\n"):
        data = _OTHER_LINE_ENDS.sub(b"\n", data)
    return Text(source, data if data.endswith(b"\n") else data + b"\n", assumed)


def rows_of(texts: Sequence[Text]) -> pl.DataFrame:
    """The non-blank rows of all texts: `source`, `row` and `raw`, without trailing blanks."""
    counts = np.array([text.utf8.count(b"\n") for text in texts])
    raw = pl.read_lines(b"".join(text.utf8 for text in texts)).to_series()
    rows_before = np.repeat(np.cumsum(counts) - counts, counts)
    frame = pl.DataFrame(
        {
            "source": np.repeat([text.source for text in texts], counts).astype(np.uint32),
            "row": (np.arange(1, len(raw) + 1) - rows_before).astype(np.uint32),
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
