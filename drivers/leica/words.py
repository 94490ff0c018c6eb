"""GSI text rows to one column for each word that we use.

Neither fixed widths nor blanks find the words of every real file: totals overflow their field, and
translated texts hold blanks. Regular rows are split at blanks, the few others by the shape of a word's start.
"""

import numpy as np
import polars as pl

WORD_START = r"[0-9]{2}[0-9.]{4}[+-]"
_NAME_START = r"[14]1[0-9.]{4}[+-]"
_TEXT_START = r"(?:(?:1[23]|4[2-9]|7[1-9])[0-9.]|271|50[89]|51[25]|599)[0-9.]{3}[+-]"
_TOTAL_START = r"(?:83[0-9.]|57[34]|51[0-7])[0-9.]{3}[+-]"
_NA_STATISTICS = r"52[0-9.]{4}[+-][0-9]+[+-][0-9]+"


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
_ABSENT = pl.lit(None, pl.String)
_MAY_REPEAT = ("angle", "set_out")
_PREFIXES = pl.Enum([prefix for prefixes in _COLUMNS.values() for prefix in prefixes])
_COLUMN_OF_PREFIX = np.array(
    [number for number, prefixes in enumerate(_COLUMNS.values()) for _ in prefixes] + [-1], dtype=np.int8
)


def words_of(raw: pl.Series) -> pl.DataFrame:
    """For each row its words, whole, and `damage`: why the row cannot be trusted, or null."""
    regular = "|".join(_regular_row(width) for width in (8, 16))
    rows = (
        pl.DataFrame({"raw": raw})
        .with_row_index("position")
        .with_columns(block=pl.col("raw").str.strip_chars_start(" \t*"))
        .with_columns(regular=pl.col("block").str.contains(regular))
    )
    words = rows.filter("regular").select("position", word=pl.col("block").str.split(" ")).explode("word")
    damage = pl.Series("damage", [None], pl.String).new_from_index(0, len(raw))
    if not rows["regular"].all():
        irregular = _irregular_words(rows.filter(~pl.col("regular")))
        damaged = irregular.drop_nulls("damage").unique("position", keep="first").sort("position")
        damage = damage.scatter(damaged["position"], damaged["damage"])
        words = pl.concat([words, irregular.filter(pl.col("damage").is_null()).drop("damage")], rechunk=True)
    columns = _spread(words, len(raw))
    joined = pl.when("doubled").then(pl.lit("it holds two records"))
    return columns.with_columns(damage=pl.coalesce(pl.lit(damage), joined))


def _regular_row(width: int) -> str:
    word = rf"(?:{WORD_START}[0-9]{{{width}}}|(?:{_NAME_START}|{_TEXT_START})[!-~]{{{width}}})"
    return rf"^{word}(?: {word})*$"


def _irregular_words(rows: pl.DataFrame) -> pl.DataFrame:
    def sound(width: int) -> pl.Expr:
        return pl.col("word").str.contains(
            rf"^(?:{WORD_START}[0-9]{{{width}}}|{_TOTAL_START}[0-9]{{{width},{width + 2}}}"
            rf"|{_NAME_START}.{{{width}}}|{_TEXT_START}.*|{_NA_STATISTICS})$"
        )

    wide = pl.col("raw").str.contains(rf"^\s*(?:\*|{WORD_START}\S{{16}}(?:\s|$))")
    split = pl.col("block").str.replace_all(rf"\s+\*?({WORD_START})", "\n$1").str.split("\n")
    cause = pl.format('the word "{}" is damaged or incomplete', pl.col("word").str.head(40))
    return (
        rows.select("position", wide=wide, word=split)
        .explode("word")
        .select("position", "word", damage=pl.when(~pl.when("wide").then(sound(16)).otherwise(sound(8))).then(cause))
    )


def _spread(words: pl.DataFrame, row_count: int) -> pl.DataFrame:
    """One column for each kind of word, and `doubled` for the rows that hold one twice."""
    prefix = words["word"].str.head(3).cast(_PREFIXES, strict=False).to_physical().cast(pl.Int16)
    column_of_word = _COLUMN_OF_PREFIX[prefix.fill_null(-1).to_numpy()]
    position = words["position"].to_numpy()
    present = np.bincount(column_of_word + 1, minlength=len(_COLUMNS) + 1)[1:]
    doubled = np.zeros(row_count, dtype=bool)
    columns: dict[str, pl.Series | pl.Expr] = {}
    for number, name in enumerate(_COLUMNS):
        columns[name] = _ABSENT
        if present[number]:
            chosen = np.flatnonzero(column_of_word == number)
            word_of_row = np.full(row_count, -1, dtype=np.int32)
            word_of_row[position[chosen]] = chosen
            if name not in _MAY_REPEAT:
                doubled[position[chosen[word_of_row[position[chosen]] != chosen]]] = True
            columns[name] = words["word"].gather(pl.Series(word_of_row).cast(pl.UInt32, strict=False))
    return pl.DataFrame({"doubled": doubled}).with_columns(**columns)
