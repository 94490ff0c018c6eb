"""Large M5 files, quickly. Most rows differ from others only in their figures, their point and their clock.

One row of each such set is parsed in full and stands in for the rest, whose own fields are cut from the bytes.
"""

import re
from collections.abc import Callable, Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

from drivers._fast.packed_ascii import Octets, digits_in, distinct, numbers_of, octets_in, texts_of
from drivers._fast.rows import Codes, Indices, Rows
from drivers.dini.layouts import CLOCK, LABEL, M5, POINT, ValueField, clock_columns
from drivers.dini.vocabulary import DISTANCE_SUM_IDS

_FEWEST_ROWS = 10_000  # fewer are quicker parsed in full
_ROW_BYTES = 118  # without an error flag
_TABLE_BYTES = 120
_VALUE = r"(?: {22}|(?=.{17} )[A-Za-z][A-Za-z ] +-?[0-9]{1,8}\.[0-9]+ (?:m |ft|in)  )"
_PLAIN_ROW = re.compile(
    rf"For[ _]M5\|Adr (?=.{{5}}\|) *[0-9]+\|KD1 [ -~]{{27}}\|(?!{'|'.join(DISTANCE_SUM_IDS)})"
    rf"(?=.*[0-9])(?:(?=.{{22}}\|){_VALUE}\|){{3}}"
)


def _masks() -> tuple[Octets, Octets]:
    """For each octet of a row: the bits that rows alike share, and those of their figures."""
    shared, figures = np.full(_TABLE_BYTES, 0xFF, dtype=np.uint8), np.zeros(_TABLE_BYTES, dtype=np.uint8)
    shared[_ROW_BYTES:] = 0
    # A letter beyond ASCII moves the columns, and its highest bit tells of it.
    for offset, size in (POINT, CLOCK, LABEL):
        shared[M5.information_at + offset :][:size] = 0x80
    for offset, size in (M5.address, *((value.number_at, value.number_width) for value in M5.values)):
        figures[offset : offset + size] = 0xFF
    return shared.view("<u8"), figures.view("<u8")


def parse_m5(
    rows: Rows, parse: Callable[[pl.Series], pl.DataFrame], metres_per_unit: Mapping[str, float]
) -> pl.DataFrame:
    """What `parse` would make of all the rows' texts."""
    position = np.flatnonzero(rows.end - rows.start == _ROW_BYTES)
    if not len(position) or len(position) < _FEWEST_ROWS:
        return parse(rows.raw())
    codes = rows.table(position, _TABLE_BYTES)
    chosen, set_of_row = distinct(*_without_own_fields(codes))
    stand_ins = rows.raw(position.take(chosen)).to_list()
    is_plain = np.array([_PLAIN_ROW.fullmatch(row) is not None for row in stand_ins])
    if not is_plain.any():
        return parse(rows.raw())
    if len(plain := np.flatnonzero(is_plain.take(set_of_row))) < len(position):
        stand_ins = [row for row, kept in zip(stand_ins, is_plain, strict=True) if kept]
        position, codes = position.take(plain), codes.take(plain, axis=0)
        set_of_row = (np.cumsum(is_plain) - 1).take(set_of_row.take(plain))
    others = rows.beside([position])
    parsed = parse(pl.Series("raw", stand_ins).append(rows.raw(others)))
    of_others = parsed.slice(len(stand_ins))

    def spread(own: Indices, own_count: int) -> pl.Series:
        """For each row of the piece, its place among so many values and then those of the other rows."""
        places = np.empty(len(rows.start), dtype=np.uint32)
        places[position], places[others] = own, np.arange(len(others)) + own_count
        return pl.Series(places)

    def of_every_row(own: pl.DataFrame, places: pl.Series) -> pl.DataFrame:
        return pl.concat([own, of_others.select(own.columns)], rechunk=True)[places]

    figures = {
        f"value{n}_m": _metres(codes, value, stand_ins, set_of_row, metres_per_unit)
        for n, value in enumerate(M5.values, 1)
    }
    numbers = pl.DataFrame({"address": _addresses(codes), **figures}, nan_to_null=True)
    parts = [of_every_row(numbers, spread(np.arange(len(position)), len(position)))]
    text = pl.col("text")
    for field, columns in ((POINT, {"point": text}), (LABEL, {"label": text}), (CLOCK, clock_columns(text))):
        texts, text_of_row = _texts(codes, field)
        parts.append(of_every_row(texts.to_frame("text").select(**columns), spread(text_of_row, len(texts))))
    own_columns = [column for part in parts for column in part]
    shared = parsed.drop(column.name for column in own_columns)[spread(set_of_row, len(stand_ins))]
    return shared.hstack(own_columns).select(parsed.columns)


def _without_own_fields(codes: Codes) -> list[Octets]:
    """Every digit of a figure becomes a 0, so that its sign and decimals still tell."""
    parts = []
    for place, (shared, figures) in enumerate(zip(*_masks(), strict=True)):
        part = octets_in(codes, 8 * place)
        if figures:
            part -= digits_in(part) & figures
        part &= shared
        parts.append(part)
    return parts


def _addresses(codes: Codes) -> NDArray[np.int32]:
    return numbers_of(digits_in(octets_in(codes, sum(M5.address) - 8))).astype(np.int32)


def _metres(
    codes: Codes, value: ValueField, stand_ins: list[str], set_of_row: Indices, metres_per_unit: Mapping[str, float]
) -> NDArray[np.float64]:
    end = value.number_at + value.number_width
    numbers = [row[value.number_at : end] for row in stand_ins]
    units = [row[value.unit_at :][:2].strip() for row in stand_ins]
    places = np.array([10.0 ** len(number.partition(".")[2]) for number in numbers]).take(set_of_row)
    scales = [
        metres_per_unit.get(unit, np.nan) * (-1 if "-" in number else 1)
        for number, unit in zip(numbers, units, strict=True)
    ]
    high, low = (numbers_of(digits_in(octets_in(codes, end - back))) for back in (16, 8))
    # The point was read as a 0, so the whole part is ten times too large. All this is exact below 2⁵³.
    figure = (high * 10**8 + low).astype(np.float64)
    figure -= 9 * places * np.floor(figure / (10 * places))
    metres: NDArray[np.float64] = figure / places * np.take(scales, set_of_row)
    return metres


def _texts(codes: Codes, field: tuple[int, int]) -> tuple[pl.Series, Indices]:
    """The texts that a field of the information holds, and which is each row's."""
    offset, size = field
    octets = octets_in(codes, M5.information_at + offset) & np.uint64(2 ** (8 * size) - 1)
    kept, text_of_row = distinct(octets)
    return texts_of(octets.take(kept)).str.head(size).str.strip_chars(" "), text_of_row
