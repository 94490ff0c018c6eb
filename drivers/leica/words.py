"""GSI rows to one column for each word that we use."""

import numpy as np
import polars as pl

from drivers._fast.rows import Rows
from drivers.leica.splitting import Words, split


def _any_third_place(index: str) -> list[str]:
    return [index + place for place in ".0123456789"]


# Column → the first three characters of its words. In words 11 and 41 the third is part of the block number.
_COLUMNS = {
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
_TEXTS = ("name", "special", "closure_start", "closure_end", "remark", *CLOCK_WORDS)
_MAY_REPEAT = ("angle", "set_out")
_COLUMN_OF_PREFIX = {prefix: name for name, prefixes in _COLUMNS.items() for prefix in prefixes}
# The digits that we take from a word's head, by their place in it.
_DIGITS = {name: {f"{name}_unit": 5} for name in _COLUMNS if name not in (*_TEXTS, *_MAY_REPEAT)}
_DIGITS["reading"] |= {"reading_role": 2, "reading_correction": 4}
_NO_DIGIT = 15
_ABSENT = {
    **{name: pl.lit(None, pl.String if name in _TEXTS else pl.Float64) for name in _COLUMNS},
    **{digit: pl.lit(_NO_DIGIT, pl.UInt8) for digits in _DIGITS.values() for digit in digits},
    **dict.fromkeys(("damage", "stray"), pl.lit(None, pl.String)),
}


def words_of(rows: Rows) -> pl.DataFrame:
    """For each row its words' data, its `address`, and `damage`: why it cannot be trusted, or null.

    A number counts in its last place, which `<name>_unit` gives. A digit that is no digit is above 9.
    """
    row_count = len(rows.start)
    found, damaged = split(rows)
    by_column: dict[str, list[Words]] = {}
    for words in found:
        if name := _COLUMN_OF_PREFIX.get(words.prefix):
            by_column.setdefault(name, []).append(words)
    columns: dict[str, pl.Expr | pl.Series] = {**_ABSENT}
    for name, own in by_column.items():
        columns[name] = _texts(own, row_count) if name in _TEXTS else _counts(own, row_count)
        columns |= {digit: _digits(own, place, row_count) for digit, place in _DIGITS.get(name, {}).items()}
    addresses = _addresses([*by_column.get("special", []), *by_column.get("name", [])], row_count)
    frame = addresses.to_frame("address").with_columns(**columns)
    for name, own in by_column.items():
        if name not in _MAY_REPEAT and frame[name].count() < sum(len(words.position) for words in own):
            doubled = np.flatnonzero(np.bincount(np.concatenate([words.position for words in own])) > 1)
            frame = frame.with_columns(frame["damage"].scatter(doubled, "it holds two records"))
    if damaged is None or damaged.is_empty():
        return frame
    return frame.with_columns(frame[name].scatter(damaged["position"], damaged[name]) for name in ("damage", "stray"))


def _counts(found: list[Words], row_count: int) -> pl.Series:
    counts = np.full(row_count, np.nan)
    for words in found:
        sizes = words.counts()
        is_negative = words.heads[:, 6] == ord("-")
        counts[words.position] = np.where(is_negative, -sizes, sizes) if is_negative.any() else sizes
    return pl.Series(counts, nan_to_null=True)


def _texts(found: list[Words], row_count: int) -> pl.Series:
    """Nothing but zeros is "0"."""
    texts = pl.Series([None], dtype=pl.String)
    text_of_row = np.zeros(row_count, dtype=np.uint32)
    for words in found:
        own, numbers = words.texts()
        text_of_row[words.position] = numbers + len(texts)
        texts.append(own)
    return texts.str.pad_start(1, "0").rechunk().gather(text_of_row)


def _digits(found: list[Words], place: int, row_count: int) -> pl.Series:
    digits = np.full(row_count, _NO_DIGIT, dtype=np.uint8)
    for words in found:
        digits[words.position] = words.heads[:, place] & 15
    return pl.Series(digits)


def _addresses(found: list[Words], row_count: int) -> pl.Series:
    """The block numbers. Of two words, the later has the say."""
    addresses = np.full(row_count, np.nan, dtype=np.float32)
    for words in found:
        digits = words.heads[:, 2:6].view("<u4")[:, 0].copy().view(np.uint8).reshape(-1, 4) - np.uint8(ord("0"))
        is_number = (digits > 9).view(np.uint32)[:, 0] == 0
        addresses[words.position] = np.where(is_number, digits @ np.array([1000, 100, 10, 1], np.float32), np.nan)
    return pl.Series(addresses, nan_to_null=True).cast(pl.Int32)
