"""Texts to rows, piece by piece: parsing takes several times the memory of the text."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from drivers.text import Text

Indices = NDArray[np.intp]
Codes = NDArray[np.uint8]  # of characters

_PIECE_BYTES = 10_000_000
_PIECES_AT_ONCE = 4
_FEW = 10  # up to one row in so many is quicker taken by itself
# Lets a parser take bytes eight at a time from the last row too.
MARGIN_BYTES = 7


@dataclass(frozen=True)
class Rows:
    """The rows of one piece that are not blank, without their trailing blanks."""

    content: memoryview  # a newline, the rows, and a margin
    start: Indices  # of each row in the content
    end: Indices
    ordinal: Indices  # among all rows of the content

    def raw(self, chosen: Indices | None = None) -> pl.Series:
        """All rows or some, as text. That is slow, so parsers take rows of the usual shapes from the bytes."""
        if chosen is None or len(chosen) * _FEW > len(self.start):
            lines = pl.read_lines(self.content[:-MARGIN_BYTES].tobytes()).to_series()
            raw = lines.gather(self.ordinal if chosen is None else self.ordinal[chosen])
        else:
            spans = zip(self.start[chosen].tolist(), self.end[chosen].tolist(), strict=True)
            raw = pl.Series([str(self.content[start:end], "utf-8") for start, end in spans], dtype=pl.String)
        return raw.str.strip_chars_end().alias("raw")

    def table(self, chosen: Indices, width: int) -> Codes:
        """So many characters of each of these rows, which may be up to MARGIN_BYTES more than it has."""
        stretches = np.ndarray((len(self.content) - width + 1,), f"V{width}", self.content, strides=(1,))
        return stretches[self.start.take(chosen)].view(np.uint8).reshape(-1, width)

    def beside(self, groups: Iterable[Indices]) -> Indices:
        """The rows that are in none of the groups."""
        is_left = np.ones(len(self.start), dtype=bool)
        for group in groups:
            is_left[group] = False
        return np.flatnonzero(is_left)


@dataclass(frozen=True)
class _Span:
    text: Text
    start: int
    end: int


def map_rows(texts: Sequence[Text], parse: Callable[[Rows], pl.DataFrame]) -> pl.DataFrame:
    """`source`, `row` and what `parse` makes of each row. A few pieces are parsed at once."""

    def parsed(piece: list[_Span]) -> tuple[pl.DataFrame, Indices, Indices]:
        rows, counts = _rows_of(piece)
        return parse(rows), rows.ordinal, counts

    pieces = list(_pieces(texts))
    with ThreadPoolExecutor(min(pl.thread_pool_size(), _PIECES_AT_ONCE)) as pool:
        results = list(pool.map(parsed, pieces) if len(pieces) > 1 else map(parsed, pieces))
    frames = []
    rows_met: dict[int, int] = {}
    for piece, (frame, ordinal, counts) in zip(pieces, results, strict=True):
        sources = [span.text.source for span in piece]
        rows_before = [rows_met.get(source, 0) for source in sources]
        rows_met.update(zip(sources, (counts + rows_before).tolist(), strict=True))
        ends = np.cumsum(counts)
        kept = np.diff(np.searchsorted(ordinal, ends, "right"), prepend=0)
        places = {
            "source": np.repeat(np.array(sources, np.uint32), kept),
            "row": (ordinal - np.repeat(ends - counts - rows_before, kept)).astype(np.uint32),
        }
        frames.append(pl.DataFrame(places).hstack(frame))
    return _joined(frames)


def _joined(frames: list[pl.DataFrame]) -> pl.DataFrame:
    """In one chunk, which later steps are quicker on. A column that is null throughout then takes no memory."""
    if len(frames) == 1:
        return frames[0]
    whole = pl.concat(frames)
    empty = {column.name: pl.lit(None, column.dtype) for column in whole if not column.count()}
    return whole.drop(empty).rechunk().with_columns(**empty).select(whole.columns)


def _pieces(texts: Sequence[Text]) -> Iterator[list[_Span]]:
    """Spans of whole rows: many small files make one piece, and a large file many."""
    piece: list[_Span] = []
    room = _PIECE_BYTES
    for text in texts:
        start = 0
        while start < len(text.utf8):
            end = text.utf8.find(b"\n", start + room) + 1 or len(text.utf8)
            piece.append(_Span(text, start, end))
            start, room = end, room - (end - start)
            if room <= 0:
                yield piece
                piece, room = [], _PIECE_BYTES
    if piece:
        yield piece


def _rows_of(piece: list[_Span]) -> tuple[Rows, Indices]:
    """Also the number of rows in each span, blank ones included."""
    content = _content_of(piece)
    codes = np.frombuffer(content[:-MARGIN_BYTES], np.uint8)
    feeds = np.flatnonzero(codes == ord("\n"))
    counts = np.diff(np.searchsorted(feeds, np.cumsum([span.end - span.start for span in piece])), prepend=0)
    start, end = feeds[:-1] + 1, feeds[1:].copy()
    for usual in b"\r ":
        end -= codes.take(end - 1) == usual
    # Polars strips any other blanks. Unicode has some too, and as signed numbers their bytes are negative.
    unusual = np.flatnonzero((codes.view(np.int8).take(end - 1) <= ord(" ")) & (end > start))
    if len(unusual):
        stripped = Rows(content, start, end, np.arange(1, len(feeds))).raw(unusual)
        end[unusual] = start[unusual] + stripped.str.len_bytes().to_numpy()
    kept = np.flatnonzero(end > start)
    return Rows(content, start.take(kept), end.take(kept), kept + 1), counts


def _content_of(piece: list[_Span]) -> memoryview:
    first = piece[0]
    if len(piece) == 1 and first.start > 0 and first.end + MARGIN_BYTES <= len(first.text.utf8):
        return memoryview(first.text.utf8)[first.start - 1 : first.end + MARGIN_BYTES]
    # The newline keeps Polars from unpacking a row that begins like a compressed file.
    spans = (memoryview(span.text.utf8)[span.start : span.end] for span in piece)
    return memoryview(b"".join((b"\n", *spans, b" " * MARGIN_BYTES)))
