"""Texts to rows, piece by piece: parsing takes several times the memory of the text."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from drivers.text import Text

Indices = NDArray[np.intp]

_PIECE_BYTES = 6_000_000
_PIECES_AT_ONCE = 4
# Lets a parser take bytes eight at a time from the last row too.
MARGIN_BYTES = 7


@dataclass(frozen=True)
class Rows:
    """The rows of one piece that are not blank, without their trailing blanks."""

    content: bytes
    start: Indices  # of each row in the content
    end: Indices
    ordinal: Indices  # among all rows of the content

    def raw(self, chosen: Indices) -> pl.Series:
        """Some rows as text. That is slow, so parsers take the rows of the usual shape from the bytes."""
        if not len(chosen):
            return pl.Series("raw", dtype=pl.String)
        return self._lines.gather(self.ordinal[chosen]).str.strip_chars_end().alias("raw")

    @cached_property
    def _lines(self) -> pl.Series:
        return pl.read_lines(self.content).to_series()


@dataclass(frozen=True)
class _Span:
    source: int
    content: memoryview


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
        sources = [span.source for span in piece]
        rows_before = [rows_met.get(source, 0) for source in sources]
        rows_met.update(zip(sources, (counts + rows_before).tolist(), strict=True))
        ends = np.cumsum(counts)
        kept = np.diff(np.searchsorted(ordinal, ends, "right"), prepend=0)
        places = {
            "source": np.repeat(np.array(sources, np.uint32), kept),
            "row": (ordinal - np.repeat(ends - counts - rows_before, kept)).astype(np.uint32),
        }
        frames.append(pl.DataFrame(places).hstack(frame))
    return pl.concat(frames, rechunk=True)


def _pieces(texts: Sequence[Text]) -> Iterator[list[_Span]]:
    """Spans of whole rows: many small files make one piece, and a large file many."""
    piece: list[_Span] = []
    room = _PIECE_BYTES
    for text in texts:
        start = 0
        while start < len(text.utf8):
            end = text.utf8.find(b"\n", start + room) + 1 or len(text.utf8)
            piece.append(_Span(text.source, memoryview(text.utf8)[start:end]))
            start, room = end, room - (end - start)
            if room <= 0:
                yield piece
                piece, room = [], _PIECE_BYTES
    if piece:
        yield piece


def _rows_of(piece: list[_Span]) -> tuple[Rows, Indices]:
    """Also the number of rows in each span, blank ones included."""
    # The newline keeps Polars from unpacking a row that begins like a compressed file.
    content = b"".join((b"\n", *(span.content for span in piece), b" " * MARGIN_BYTES))
    codes = np.frombuffer(content, np.uint8)
    feeds = np.flatnonzero(codes == ord("\n"))
    counts = np.diff(np.searchsorted(feeds, np.cumsum([len(span.content) for span in piece])), prepend=0)
    start, end = feeds[:-1] + 1, feeds[1:].copy()
    for usual in b"\r ":
        end -= codes.take(end - 1) == usual
    # Polars strips any other blanks. Unicode has some too, and as signed numbers their bytes are negative.
    unusual = np.flatnonzero((codes.view(np.int8).take(end - 1) <= ord(" ")) & (end > start))
    stripped = Rows(content, start, end, np.arange(1, len(feeds))).raw(unusual)
    end[unusual] = start[unusual] + stripped.str.len_bytes().to_numpy()
    kept = np.flatnonzero(end > start)
    return Rows(content, start.take(kept), end.take(kept), kept + 1), counts
