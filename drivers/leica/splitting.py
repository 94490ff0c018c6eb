"""The form of GSI words, and splitting the text of any row into them.

A word has a head of seven characters, such as ``331.08+``, and then 8 or 16 characters of data. Neither fixed widths
nor blanks find the words of every real file: totals overflow their field, and translated texts have blanks. So a row is
split wherever a head begins.
"""

import polars as pl

HEAD_WIDTH = 7
WORD_START = r"[0-9]{2}[0-9.]{4}[+-]"
NAME_START = r"[14]1[0-9.]{4}[+-]"
TEXT_START = r"(?:(?:1[23]|4[2-9]|7[1-9])[0-9.]|271|50[89]|51[25]|599)[0-9.]{3}[+-]"
_TOTAL_START = r"(?:83[0-9.]|57[34]|51[0-7])[0-9.]{3}[+-]"
_NA_STATISTICS = r"52[0-9.]{4}[+-][0-9]+[+-][0-9]+"
_LOOKS_LIKE_BLOCK = rf"^\s*\*?[0-9.]{{0,6}}$|^\s*\*[0-9]|{WORD_START}"


def regular_row(width: int) -> str:
    """Return the pattern of a row in which the data of every word has this width, and no blanks."""
    word = rf"(?:{WORD_START}[0-9]{{{width}}}|(?:{NAME_START}|{TEXT_START})[!-~]{{{width}}})"
    return rf"^[ \t*]*{word}(?: {word})*$"


def split_texts(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the good words and the damaged rows, of rows that have a `position` and a text `raw`.

    A good word has `position` and `word`. A damaged row has `position`, `damage` (the reason), and `stray` (its text,
    if it does not look like a block at all).
    """
    raw = pl.col("raw")
    is_gsi16 = raw.str.contains(rf"^\s*(?:\*|{WORD_START}\S{{16}}(?:\s|$))") & ~raw.str.contains(regular_row(8))
    parts = raw.str.strip_chars_start(" \t*").str.replace_all(rf"\s+\*?({WORD_START})", "\n$1").str.split("\n")
    words = rows.with_columns(is_gsi16=is_gsi16, word=parts).explode("word")
    words = words.with_columns(is_good=pl.when("is_gsi16").then(_is_good_word(16)).otherwise(_is_good_word(8)))
    damaged = words.filter(~pl.col("is_good")).unique("position", keep="first", maintain_order=True)
    damage = pl.format('the word "{}" is damaged or incomplete', pl.col("word").str.head(40))
    stray = pl.when(~raw.str.contains(_LOOKS_LIKE_BLOCK)).then(raw)
    return words.filter("is_good"), damaged.select("position", damage=damage, stray=stray)


def _is_good_word(width: int) -> pl.Expr:
    return pl.col("word").str.contains(
        rf"^(?:{WORD_START}[0-9]{{{width}}}|{_TOTAL_START}[0-9]{{{width},{width + 2}}}"
        rf"|{NAME_START}.{{{width}}}|{TEXT_START}.*|{_NA_STATISTICS})$"
    )
