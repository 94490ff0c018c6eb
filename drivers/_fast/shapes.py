"""Rows of one shape, as a table of bytes.

An instrument writes few shapes of row. A driver reads one row of each, and says which characters may differ in
others like it. Their fields are then cut out all at once. Rows that fit no shape go the driver's slower way.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers._fast.rows import Codes, Indices, Rows

# Each try is a pass over the rows of that size that are left.
_TRIES_FOR_A_SIZE = 24
_LONGEST_BYTES = 1000
_ROWS_ABREAST = 64


@dataclass(frozen=True)
class Shape:
    """The lowest and the highest character of each place. From "+" to "-" is either sign, and no comma."""

    lowest: str
    highest: str


@dataclass(frozen=True)
class Alike:
    sample: str  # the row that gave the shape
    position: Indices  # of each row among the piece's
    codes: Codes  # a row of characters for each


def alike_rows(rows: Rows, shape_of: Callable[[str], Shape | None]) -> Iterator[Alike]:
    sizes = np.minimum(rows.end - rows.start, _LONGEST_BYTES)
    for size in np.flatnonzero(np.bincount(sizes)[:_LONGEST_BYTES]).tolist():
        position = np.flatnonzero(sizes == size)
        codes = rows.table(position, size)
        for _ in range(_TRIES_FOR_A_SIZE):
            sample = codes[0].tobytes().decode()
            shape = shape_of(sample) if sample.isascii() else None
            if shape is None:
                position, codes = position[1:], codes[1:]
            elif (fits := _fits(codes, shape)).all():
                yield Alike(sample, position, codes)
                break
            else:
                yield Alike(sample, position[fits], codes.compress(fits, axis=0))
                position, codes = position[~fits], codes.compress(~fits, axis=0)
            if not len(position):
                break


def _fits(codes: Codes, shape: Shape) -> NDArray[np.bool_]:
    lowest, highest = (np.frombuffer(bound.encode(), np.uint8) for bound in (shape.lowest, shape.highest))
    fits = np.ones(len(codes), dtype=bool)
    for place in np.flatnonzero((_extreme(np.minimum, codes) < lowest) | (_extreme(np.maximum, codes) > highest)):
        # Codes below the lowest wrap round, and so exceed the range too.
        fits &= codes[:, place] - lowest[place] <= highest[place] - lowest[place]
    for place in np.flatnonzero((lowest == ord("+")) & (highest == ord("-"))):
        fits &= codes[:, place] != ord(",")
    return fits


def _extreme(pick: np.ufunc, codes: Codes) -> Codes:
    """Of each place. NumPy is quick only along long rows, so many are laid side by side."""
    whole = len(codes) - len(codes) % _ROWS_ABREAST
    if whole:
        abreast = pick.reduce(codes[:whole].reshape(whole // _ROWS_ABREAST, -1))
        codes = np.concatenate([abreast.reshape(_ROWS_ABREAST, -1), codes[whole:]])
    extreme: Codes = pick.reduce(codes)
    return extreme
