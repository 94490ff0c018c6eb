"""ASCII fields of a fixed width, eight characters at a time.

Eight characters are packed into one 64-bit number, with the first character in the lowest byte. NumPy tests or converts
all eight in one step. That is several times faster than cutting strings.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray

Indices = NDArray[np.intp]
Codes = NDArray[np.uint8]  # of characters
Packed = NDArray[np.uint64]

EIGHT_ZEROS = np.uint64(0x3030_3030_3030_3030)
_HASH_FACTOR = np.uint64(0x9E37_79B9_7F4A_7C15)  # 2⁶⁴ divided by the golden ratio
_CACHE_BYTES = 250_000


def pack(codes: Codes, place: int) -> Packed:
    """Return the eight characters of each row that begin at this place."""
    return codes[:, place : place + 8].view("<u8")[:, 0].copy()


def digit_values(packed: Packed) -> Packed:
    """Return the characters with each digit replaced by its value, and each other character by 0."""
    # A code below that of "0" wraps round to a large number, so it is not a digit either.
    values = packed.view(np.uint8) - np.uint8(ord("0"))
    values *= (values < 10).view(np.uint8)
    return values.view("<u8")


def to_integers(digits: Packed) -> NDArray[np.int64]:
    """Return the number that eight digits spell. The digits can be characters, or the result of `digit_values`."""
    value = digits & np.uint64(0x0F0F_0F0F_0F0F_0F0F)
    # Each pass joins neighbours: left × 10^width + right. That gives numbers of two, four, and then eight digits.
    for width, mask in ((1, 0x00FF_00FF_00FF_00FF), (2, 0x0000_FFFF_0000_FFFF), (4, 0xFFFF_FFFF)):
        value *= np.uint64((10**width << 8 * width) + 1)
        value >>= np.uint64(8 * width)
        value &= np.uint64(mask)
    return value.view(np.int64)


def to_texts(*parts: Packed) -> pl.Series:
    """Return the parts, side by side, as strings. They must be ASCII."""
    codes = pl.Series(np.stack(parts, axis=1).view(np.uint8).ravel()).reshape((len(parts[0]), 8 * len(parts)))
    return codes.cast(pl.List(pl.UInt8)).cast(pl.Binary).cast(pl.String)


def distinct(*parts: Packed) -> tuple[Indices, Indices]:
    """Return the indices of some sample items, and for each item the number of a sample that equals it.

    An item is one element of each part. The hash table keeps one item in each slot, so a few samples may be duplicates.
    """
    hashes = np.zeros(len(parts[0]), dtype=np.uint64)
    for part in parts:
        hashes ^= part
        hashes *= _HASH_FACTOR
        hashes ^= hashes >> np.uint64(32)
    bits = max(len(hashes).bit_length(), 1)
    slot = (hashes * _HASH_FACTOR >> np.uint64(64 - bits)).view(np.int64)
    item = np.arange(len(slot))
    table = np.empty(1 << bits, dtype=np.intp)
    table[slot] = item
    sample = table.take(slot)
    for part in parts:
        differs = np.flatnonzero(part.take(sample) != part)
        sample[differs] = differs
    samples = np.flatnonzero(sample == item)
    item[samples] = np.arange(len(samples))
    return samples, item.take(sample)


def is_plain_ascii(raw: bytes) -> bool:
    """Return whether the bytes are only printable ASCII, LF and CR LF. Such a file needs no cleaning."""
    all_codes = np.frombuffer(raw, np.int8)
    for start in range(0, len(raw), _CACHE_BYTES):
        codes = all_codes[start : start + _CACHE_BYTES + 1]
        is_feed = codes == ord("\n")
        returns = np.count_nonzero((codes[:-1] == ord("\r")) & is_feed[1:])
        # The codes are signed, so the bytes that are not ASCII are below the blank too.
        if np.count_nonzero(codes[:_CACHE_BYTES] < ord(" ")) != np.count_nonzero(is_feed[:_CACHE_BYTES]) + returns:
            return False
    return True
