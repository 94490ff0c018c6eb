"""M5 rows from bytes. Most rows differ from other rows only in their numbers, point, clock and line number.

One sample of each group of such rows is parsed as text. The fields that differ are cut from the bytes.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from drivers._fast.packed_ascii import Codes, Indices, Packed, digit_values, distinct, pack, to_integers, to_texts
from drivers._fast.rows import Rows
from drivers.dini.layouts import CLOCK, LINE_NUMBER, M5, POINT, ValueField, clock_columns
from drivers.dini.vocabulary import DISTANCE_SUM_IDS

_FEWEST_ROWS = 10_000  # fewer rows are faster to parse as text
_ROW_BYTES = 118  # without an error flag
_PADDED_ROW_BYTES = 120
_VALUE = r"(?: {22}|(?=.{17} )[A-Za-z][A-Za-z ] +-?[0-9]{1,8}\.[0-9]+ (?:m |ft|in)  )"
_REGULAR_ROW = re.compile(
    rf"For[ _]M5\|Adr (?=.{{5}}\|) *[0-9]+\|KD1 [ -~]{{27}}\|(?!{'|'.join(DISTANCE_SUM_IDS)})"
    rf"(?=.*[0-9])(?:(?=.{{22}}\|){_VALUE}\|){{3}}"
)


def parse_m5(rows: Rows, parse: Callable[[pl.Series], pl.DataFrame], unit_sizes_m: Mapping[str, float]) -> pl.DataFrame:
    """Return the same table as ``parse(rows.texts())``, but faster."""
    position = np.flatnonzero(rows.end - rows.start == _ROW_BYTES)
    if not len(position) or len(position) < _FEWEST_ROWS:
        return parse(rows.texts())
    codes = rows.codes(position, _PADDED_ROW_BYTES)
    sample_rows, sample_of_row = distinct(*_without_own_fields(codes))
    samples = rows.texts(position.take(sample_rows)).to_list()
    is_regular = np.array([_REGULAR_ROW.fullmatch(row) is not None for row in samples])
    if not is_regular.any():
        return parse(rows.texts())
    if len(regular := np.flatnonzero(is_regular.take(sample_of_row))) < len(position):
        samples = [row for row, is_kept in zip(samples, is_regular, strict=True) if is_kept]
        position, codes = position.take(regular), codes.take(regular, axis=0)
        sample_of_row = (np.cumsum(is_regular) - 1).take(sample_of_row.take(regular))
    others = rows.all_except([position])
    parsed = parse(pl.Series("raw", samples).append(rows.texts(others)))

    def for_all_rows(values: pl.DataFrame, value_of_row: Indices) -> pl.DataFrame:
        """Return a row of `values` for each regular row, and the parsed columns for each other row."""
        places = np.empty(len(rows.start), dtype=np.uint32)
        places[position], places[others] = value_of_row, np.arange(len(others)) + values.height
        return pl.concat([values, parsed.slice(len(samples)).select(values.columns)], rechunk=True)[pl.Series(places)]

    numbers = {"address": to_integers(digit_values(pack(codes, sum(M5.address) - 8))).astype(np.int32)}
    for number, value in enumerate(M5.values, 1):
        numbers[f"value{number}_m"] = _values_m(codes, value, samples, sample_of_row, unit_sizes_m)
    own_columns = for_all_rows(pl.DataFrame(numbers, nan_to_null=True), np.arange(len(position))).get_columns()
    text = pl.col("text")
    for field, columns in (
        (POINT, {"point": text}),
        (LINE_NUMBER, {"line_number": text}),
        (CLOCK, clock_columns(text)),
    ):
        texts, text_of_row = _texts(codes, *field)
        own_columns += for_all_rows(texts.to_frame("text").select(**columns), text_of_row).get_columns()
    shared = parsed.head(len(samples)).drop(column.name for column in own_columns)
    return for_all_rows(shared, sample_of_row).hstack(own_columns).select(parsed.columns)


def _without_own_fields(codes: Codes) -> Iterator[Packed]:
    """Yield what the rows of a group share. Each digit of a number becomes 0, so its sign and decimal point remain."""
    shared, numbers = np.full(_PADDED_ROW_BYTES, 0xFF, dtype=np.uint8), np.zeros(_PADDED_ROW_BYTES, dtype=np.uint8)
    shared[_ROW_BYTES:] = 0
    # The highest bit is kept. It shows a letter that is not ASCII, which moves the columns.
    for offset, size in (POINT, CLOCK, LINE_NUMBER):
        shared[M5.information_at + offset :][:size] = 0x80
    for offset, size in (M5.address, *((value.number_at, value.number_width) for value in M5.values)):
        numbers[offset : offset + size] = 0xFF
    for index, (shared_mask, number_mask) in enumerate(zip(shared.view("<u8"), numbers.view("<u8"), strict=True)):
        part = pack(codes, 8 * index)
        if number_mask:
            part -= digit_values(part) & number_mask
        part &= shared_mask
        yield part


def _values_m(
    codes: Codes, value: ValueField, samples: list[str], sample_of_row: Indices, unit_sizes_m: Mapping[str, float]
) -> NDArray[Any]:
    """Return one value of each row in metres. Its sample gives the sign, the unit and the number of decimals."""
    end = value.number_at + value.number_width
    numbers = [row[value.number_at : end] for row in samples]
    signs = np.array([-1 if "-" in number else 1 for number in numbers])
    units_m = np.array([unit_sizes_m.get(row[value.unit_at :][:2].strip(), np.nan) for row in samples])
    divisors = np.array([10.0 ** len(number.partition(".")[2]) for number in numbers]).take(sample_of_row)
    high, low = (to_integers(digit_values(pack(codes, start))) for start in (end - 16, end - 8))
    # The decimal point was read as a 0, so the whole part is ten times too large. All this is exact below 2⁵³.
    digits = (high * 10**8 + low).astype(np.float64)
    digits -= 9 * divisors * np.floor(digits / (10 * divisors))
    return np.asarray(digits / divisors * (signs * units_m).take(sample_of_row))


def _texts(codes: Codes, offset: int, size: int) -> tuple[pl.Series, Indices]:
    """Return the texts in one part of the information block, and the number of each row's text."""
    packed = pack(codes, M5.information_at + offset) & np.uint64(2 ** (8 * size) - 1)
    samples, text_of_row = distinct(packed)
    return to_texts(packed.take(samples)).str.head(size).str.strip_chars(" "), text_of_row
