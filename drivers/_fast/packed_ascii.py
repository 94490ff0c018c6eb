"""Fields of fixed width, eight characters at a time.

An octet is eight bytes held in one 64-bit number, the first character lowest. NumPy tests or converts all
eight in one step, which is several times as fast as cutting strings.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from drivers._fast.rows import Codes, Indices

Octets = NDArray[np.uint64]

ZEROS = np.uint64(0x3030_3030_3030_3030)
_SCATTERING = np.uint64(0x9E37_79B9_7F4A_7C15)  # 2⁶⁴ over the golden ratio


def octets_in(codes: Codes, place: int) -> Octets:
    """Each row's eight characters from this place on."""
    return codes[:, place : place + 8].view("<u8")[:, 0].copy()


def digits_in(octets: Octets) -> Octets:
    """Each digit's value in its place, and 0 for any other character."""
    # Codes below that of "0" wrap round, and so are no digits either.
    values = octets.view(np.uint8) - np.uint8(ord("0"))
    values *= (values < 10).view(np.uint8)
    return values.view("<u8")


def numbers_of(digits: Octets) -> NDArray[np.int64]:
    """The value of eight digits, be they characters or values."""
    value = digits & np.uint64(0x0F0F_0F0F_0F0F_0F0F)
    # Neighbours are joined into numbers of two digits, then of four, then of eight.
    for width, kept in ((1, 0x00FF_00FF_00FF_00FF), (2, 0x0000_FFFF_0000_FFFF), (4, 0xFFFF_FFFF)):
        value *= np.uint64((10**width << 8 * width) + 1)
        value >>= np.uint64(8 * width)
        value &= np.uint64(kept)
    return value.view(np.int64)


def distinct(*parts: Octets) -> tuple[Indices, Indices]:
    """Some items that stand for all, and for each item the number of one of them that equals it.

    Nearly all repeats are found, by a hash table that keeps one item in a slot.
    """
    mixed = np.zeros(len(parts[0]), dtype=np.uint64)
    for part in parts:
        mixed ^= part
        mixed *= _SCATTERING
        mixed ^= mixed >> np.uint64(32)
    bits = max(len(mixed).bit_length(), 1)
    slot = (mixed * _SCATTERING >> np.uint64(64 - bits)).view(np.int64)
    item = np.arange(len(slot))
    table = np.empty(1 << bits, dtype=np.intp)
    table[slot] = item
    stand_in = table.take(slot)
    for part in parts:
        differs = np.flatnonzero(part.take(stand_in) != part)
        stand_in[differs] = differs
    chosen = np.flatnonzero(stand_in == item)
    item[chosen] = np.arange(len(chosen))
    return chosen, item.take(stand_in)


def texts_of(*parts: Octets) -> pl.Series:
    """The octets, side by side, as strings. They must be ASCII."""
    codes = pl.Series(np.stack(parts, axis=1).view(np.uint8).ravel()).reshape((len(parts[0]), 8 * len(parts)))
    return codes.cast(pl.List(pl.UInt8)).cast(pl.Binary).cast(pl.String)
