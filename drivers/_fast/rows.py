"""The rows of instrument files. They are parsed in pieces, because parsing needs several times a text's memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import polars as pl

from drivers._fast.packed_ascii import Codes, Indices
from drivers.text import Text

_PIECE_BYTES = 10_000_000
_PIECES_AT_ONCE = 4
_FEW_ROWS_RATIO = 10  # up to one row in ten is faster to decode one by one
_MARGIN_BYTES = 7  # lets a parser take eight bytes at a time from the last row too


@dataclass(frozen=True)
class Rows:
    """The rows of one piece that are not blank, without their trailing blanks.

    Attributes:
        content: A newline, the rows, and a margin.
        start, end: Where each row is in the content.
        number: The number of each row in the piece, from 1. Blank rows are counted.
    """

    content: memoryview
    start: Indices
    end: Indices
    number: Indices

    def texts(self, chosen: Indices | None = None) -> pl.Series:
        """Return the chosen rows, or all rows, as the text column `raw`. This is slower than `codes`."""
        if chosen is None or len(chosen) * _FEW_ROWS_RATIO > len(self.start):
            all_rows = pl.read_lines(self.content[:-_MARGIN_BYTES].tobytes()).to_series()
            raw = all_rows.gather(self.number if chosen is None else self.number[chosen])
        else:
            spans = zip(self.start[chosen].tolist(), self.end[chosen].tolist(), strict=True)
            raw = pl.Series([str(self.content[start:end], "utf-8") for start, end in spans], dtype=pl.String)
        return raw.str.strip_chars_end().alias("raw")

    def codes(self, chosen: Indices, width: int) -> Codes:
        """Return the first `width` bytes of each chosen row. The width may exceed a row's length by seven bytes."""
        windows = np.ndarray((len(self.content) - width + 1,), f"V{width}", self.content, strides=(1,))
        return windows[self.start.take(chosen)].view(np.uint8).reshape(-1, width)

    def all_except(self, groups: Iterable[Indices]) -> Indices:
        """Return the positions of the rows that are in none of the groups."""
        is_left = np.ones(len(self.start), dtype=bool)
        for group in groups:
            is_left[group] = False
        return np.flatnonzero(is_left)


@dataclass(frozen=True)
class _Span:
    """Some whole rows of one file. A piece is a list of spans."""

    text: Text
    start: int
    end: int


def parse_rows(texts: Sequence[Text], parse: Callable[[Rows], pl.DataFrame]) -> pl.DataFrame:
    """Return `source`, `row` and the columns that `parse` gives, for each row that is not blank."""

    def parse_piece(piece: list[_Span]) -> tuple[pl.DataFrame, Indices, Indices]:
        rows, row_counts = _find_rows(piece)
        return parse(rows), rows.number, row_counts

    pieces = list(_pieces(texts))
    with ThreadPoolExecutor(min(pl.thread_pool_size(), _PIECES_AT_ONCE)) as pool:
        results = list(pool.map(parse_piece, pieces) if len(pieces) > 1 else map(parse_piece, pieces))
    frames = []
    rows_so_far: dict[int, int] = {}
    for piece, (frame, number, row_counts) in zip(pieces, results, strict=True):
        sources = [span.text.source for span in piece]
        rows_before = [rows_so_far.get(source, 0) for source in sources]
        rows_so_far.update(zip(sources, (row_counts + rows_before).tolist(), strict=True))
        ends = np.cumsum(row_counts)
        kept_counts = np.diff(np.searchsorted(number, ends, "right"), prepend=0)
        source = np.repeat(np.array(sources, np.uint32), kept_counts)
        row = (number - np.repeat(ends - row_counts - rows_before, kept_counts)).astype(np.uint32)
        frames.append(pl.DataFrame({"source": source, "row": row}).hstack(frame))
    return _concatenate(frames)


def _concatenate(frames: list[pl.DataFrame]) -> pl.DataFrame:
    """Return the frames in one chunk, which makes later steps faster. A column of nulls then takes no memory."""
    if len(frames) == 1:
        return frames[0]
    whole = pl.concat(frames)
    empty = {column.name: pl.lit(None, column.dtype) for column in whole if not column.count()}
    return whole.drop(empty).rechunk().with_columns(**empty).select(whole.columns)


def _pieces(texts: Sequence[Text]) -> Iterator[list[_Span]]:
    """Yield pieces of about the same size. Many small files make one piece, and a large file makes many."""
    piece: list[_Span] = []
    free_bytes = _PIECE_BYTES
    for text in texts:
        start = 0
        while start < len(text.utf8):
            end = text.utf8.find(b"\n", start + free_bytes) + 1 or len(text.utf8)
            piece.append(_Span(text, start, end))
            start, free_bytes = end, free_bytes - (end - start)
            if free_bytes <= 0:
                yield piece
                piece, free_bytes = [], _PIECE_BYTES
    if piece:
        yield piece


def _find_rows(piece: list[_Span]) -> tuple[Rows, Indices]:
    """Return the rows of the piece, and the number of rows in each span. That number includes blank rows."""
    content = _content_of(piece)
    codes = np.frombuffer(content[:-_MARGIN_BYTES], np.uint8)
    feeds = np.flatnonzero(codes == ord("\n"))
    row_counts = np.diff(np.searchsorted(feeds, np.cumsum([span.end - span.start for span in piece])), prepend=0)
    start, end = feeds[:-1] + 1, feeds[1:].copy()
    for usual_blank in b"\r ":
        end -= codes.take(end - 1) == usual_blank
    # Polars strips any other blanks. The codes are signed here, so that the blanks of Unicode are found too.
    unusual = np.flatnonzero((codes.view(np.int8).take(end - 1) <= ord(" ")) & (end > start))
    if len(unusual):
        stripped = Rows(content, start, end, np.arange(1, len(feeds))).texts(unusual)
        end[unusual] = start[unusual] + stripped.str.len_bytes().to_numpy()
    kept = np.flatnonzero(end > start)
    return Rows(content, start.take(kept), end.take(kept), kept + 1), row_counts


def _content_of(piece: list[_Span]) -> memoryview:
    first = piece[0]
    if len(piece) == 1 and first.start > 0 and first.end + _MARGIN_BYTES <= len(first.text.utf8):
        return memoryview(first.text.utf8)[first.start - 1 : first.end + _MARGIN_BYTES]
    # Without the newline, Polars would try to unpack a row that begins like a compressed file.
    spans = (memoryview(span.text.utf8)[span.start : span.end] for span in piece)
    return memoryview(b"".join((b"\n", *spans, b" " * _MARGIN_BYTES)))
