"""Rows of one shape, as a table of bytes.

An instrument writes few shapes of row. A driver reads one row of each, and says which characters may differ in
others like it. Their fields are then cut out all at once. Rows that fit no shape go the driver's slower way.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from drivers.octets import Flags, Octets
from drivers.rows import MARGIN_BYTES, Indices, Rows

Meaning = TypeVar("Meaning")
Codes = NDArray[np.uint8]

# Each try is a pass over the rows of that size that are left.
_TRIES_FOR_A_SIZE = 24
_LONGEST_BYTES = 1000
_ROWS_ABREAST = 64


@dataclass(frozen=True)
class Shape(Generic[Meaning]):
    """The lowest and the highest character of each place. From "+" to "-" is either sign, and no comma."""

    lowest: str
    highest: str
    meaning: Meaning


@dataclass(frozen=True)
class Alike(Generic[Meaning]):
    meaning: Meaning
    position: Indices  # of each row among the piece's
    codes: Codes  # a row of characters for each, and some that follow it

    def octets(self, place: int) -> Octets:
        """Each row's eight characters from this place on."""
        return self.codes[:, place : place + 8].view("<u8")[:, 0].copy()


def alike_rows(rows: Rows, shape_of: Callable[[str], Shape[Meaning] | None]) -> Iterator[Alike[Meaning]]:
    sizes = np.minimum(rows.end - rows.start, _LONGEST_BYTES)
    for size in np.flatnonzero(np.bincount(sizes)[:_LONGEST_BYTES]).tolist():
        position = np.flatnonzero(sizes == size)
        width = (size + MARGIN_BYTES) // 8 * 8
        stretches = np.ndarray((len(rows.content) - width + 1,), f"V{width}", rows.content, strides=(1,))
        codes = stretches[rows.start.take(position)].view(np.uint8).reshape(-1, width)
        for _ in range(_TRIES_FOR_A_SIZE):
            sample = codes[0, :size].tobytes()
            shape = shape_of(sample.decode()) if sample.isascii() else None
            if shape is None:
                position, codes = position[1:], codes[1:]
            elif (fits := _fits(codes, shape)).all():
                yield Alike(shape.meaning, position, codes)
                break
            else:
                yield Alike(shape.meaning, position[fits], codes.compress(fits, axis=0))
                position, codes = position[~fits], codes.compress(~fits, axis=0)
            if not len(position):
                break


def rows_beside(rows: Rows, groups: list[Alike[Meaning]]) -> Indices:
    """The rows that are in none of the groups."""
    is_left = np.ones(len(rows.start), dtype=bool)
    for group in groups:
        is_left[group.position] = False
    return np.flatnonzero(is_left)


def _fits(codes: Codes, shape: Shape[Meaning]) -> Flags:
    lowest = np.frombuffer(shape.lowest.encode().ljust(codes.shape[1], b"\x00"), np.uint8)
    highest = np.frombuffer(shape.highest.encode().ljust(codes.shape[1], b"\xff"), np.uint8)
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
