"""Rows that have the same shape, as a table of bytes.

A driver reads one sample row, and says which characters may differ in similar rows. The fields of all those rows are
then cut out at once. The driver parses the rows that fit no shape as text.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers._fast.packed_ascii import Codes, Indices
from drivers._fast.rows import Rows

_SAMPLES_FOR_A_LENGTH = 24  # each costs one pass over the remaining rows of that length
_LONGEST_ROW_BYTES = 1000
_ROWS_SIDE_BY_SIDE = 64


@dataclass(frozen=True)
class Shape:
    """The lowest and the highest character at each place. From "+" to "-" means a sign, and never the comma between."""

    lowest: str
    highest: str


@dataclass(frozen=True)
class RowGroup:
    """Rows of one shape: the `sample` that gave the shape, their `position` in the piece, and their `codes`."""

    sample: str
    position: Indices
    codes: Codes


def group_by_shape(rows: Rows, shape_of: Callable[[str], Shape | None]) -> Iterator[RowGroup]:
    """Yield the groups of rows that have one shape. `shape_of` returns None for a row that is not regular."""
    lengths = np.minimum(rows.end - rows.start, _LONGEST_ROW_BYTES)
    for length in np.flatnonzero(np.bincount(lengths)[:_LONGEST_ROW_BYTES]).tolist():
        position = np.flatnonzero(lengths == length)
        codes = rows.codes(position, length)
        for _ in range(_SAMPLES_FOR_A_LENGTH):
            sample = codes[0].tobytes().decode()
            shape = shape_of(sample) if sample.isascii() else None
            if shape is None:
                position, codes = position[1:], codes[1:]
            elif (fits := _fits(codes, shape)).all():
                yield RowGroup(sample, position, codes)
                break
            else:
                yield RowGroup(sample, position[fits], codes.compress(fits, axis=0))
                position, codes = position[~fits], codes.compress(~fits, axis=0)
            if not len(position):
                break


def _fits(codes: Codes, shape: Shape) -> NDArray[np.bool_]:
    lowest, highest = (np.frombuffer(bound.encode(), np.uint8) for bound in (shape.lowest, shape.highest))
    fits = np.ones(len(codes), dtype=bool)
    for place in np.flatnonzero((_extreme(np.minimum, codes) < lowest) | (_extreme(np.maximum, codes) > highest)):
        # A code below the lowest wraps round to a large number, so it is out of range too.
        fits &= codes[:, place] - lowest[place] <= highest[place] - lowest[place]
    for place in np.flatnonzero((lowest == ord("+")) & (highest == ord("-"))):
        fits &= codes[:, place] != ord(",")
    return fits


def _extreme(pick: np.ufunc, codes: Codes) -> Codes:
    """Return the lowest or highest code at each place. NumPy is fast only on long rows, so many rows are joined."""
    joined_count = len(codes) - len(codes) % _ROWS_SIDE_BY_SIDE
    if joined_count:
        extremes = pick.reduce(codes[:joined_count].reshape(joined_count // _ROWS_SIDE_BY_SIDE, -1))
        codes = np.concatenate([extremes.reshape(_ROWS_SIDE_BY_SIDE, -1), codes[joined_count:]])
    return np.asarray(pick.reduce(codes))
