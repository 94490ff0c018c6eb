"""GSI rows as a table, with one column for each word that Fieldbook uses."""

import numpy as np
import polars as pl

from drivers._fast.gsi import NO_DIGIT, Words, address_column, digit_column, number_column, split_words, text_column
from drivers._fast.rows import Rows


def _any_third_place(index: str) -> list[str]:
    return [index + place for place in ".0123456789"]


# The first three characters of each column's words. In words 11 and 41, the third is part of the block number.
_PREFIXES = {
    "name": _any_third_place("11"),
    "special": _any_third_place("41"),
    "distance": _any_third_place("32"),
    "reading": ["330", "331", "332", "333", "334", "335", "336"],
    "height": _any_third_place("83"),
    "station_difference": ["571"],
    "balance": ["573"],
    "length": ["574"],
    "set_out": ["374", "35."],
    "closure_start": ["509"],
    "closure_end": ["512"],
    "closure_height": ["513"],
    "closure_nominal": ["514"],
    "remark": ["71."],
    "temperature": ["95."],
    "date": ["17."],
    "day_and_time": ["19."],
    "time": ["560"],
    "month_and_day": ["561"],
    "year": ["562"],
    "angle": [prefix for index in ("21", "22", "81", "82") for prefix in _any_third_place(index)],
}
CLOCK_WORDS = ("date", "day_and_time", "time", "month_and_day", "year")
_TEXT_COLUMNS = ("name", "special", "closure_start", "closure_end", "remark", *CLOCK_WORDS)
_MAY_REPEAT = ("angle", "set_out")
_COLUMN_OF_PREFIX = {prefix: name for name, prefixes in _PREFIXES.items() for prefix in prefixes}
# The digits that are taken from a word's head, with their places in it.
_HEAD_DIGITS = {name: {f"{name}_unit": 5} for name in _PREFIXES if name not in (*_TEXT_COLUMNS, *_MAY_REPEAT)}
_HEAD_DIGITS["reading"] |= {"reading_role": 2, "reading_correction": 4}
_HEAD_DIGITS["height"] |= {"height_origin": 4}
_EMPTY_COLUMNS = {
    **{name: pl.lit(None, pl.String if name in _TEXT_COLUMNS else pl.Float64) for name in _PREFIXES},
    **{digit: pl.lit(NO_DIGIT, pl.UInt8) for digits in _HEAD_DIGITS.values() for digit in digits},
    **dict.fromkeys(("damage", "stray"), pl.lit(None, pl.String)),
}


def words_of(rows: Rows) -> pl.DataFrame:
    """Return the data of each row's words, its `address`, `damage` (why it cannot be used, or null) and `stray`.

    A number is in units of its last digit, and the digit `<name>_unit` says which unit that is. A missing digit is
    above 9.
    """
    row_count = len(rows.start)
    all_words, damaged = split_words(rows)
    by_column: dict[str, list[Words]] = {}
    for words in all_words:
        if name := _COLUMN_OF_PREFIX.get(words.prefix):
            by_column.setdefault(name, []).append(words)
    columns: dict[str, pl.Expr | pl.Series] = {**_EMPTY_COLUMNS}
    for name, found in by_column.items():
        columns[name] = text_column(found, row_count) if name in _TEXT_COLUMNS else number_column(found, row_count)
        columns |= {digit: digit_column(found, place, row_count) for digit, place in _HEAD_DIGITS.get(name, {}).items()}
    addresses = address_column([*by_column.get("special", []), *by_column.get("name", [])], row_count)
    frame = addresses.to_frame("address").with_columns(**columns)
    for name, found in by_column.items():
        if name not in _MAY_REPEAT and frame[name].count() < sum(len(words.position) for words in found):
            repeating = np.flatnonzero(np.bincount(np.concatenate([words.position for words in found])) > 1)
            frame = frame.with_columns(frame["damage"].scatter(repeating, "it has two records"))
    if damaged is None or damaged.is_empty():
        return frame
    return frame.with_columns(frame[name].scatter(damaged["position"], damaged[name]) for name in ("damage", "stray"))
