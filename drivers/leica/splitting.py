"""GSI rows to words.

Neither fixed widths nor blanks find the words of every real file: totals overflow their field, and translated
texts hold blanks. Regular rows are cut by their width, the few others by the shape of a word's start.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from drivers._fast.packed_ascii import ZEROS, distinct, numbers_of, octets_in, texts_of
from drivers._fast.rows import Codes, Indices, Rows
from drivers._fast.shapes import Alike, Shape, alike_rows

WORD_START = r"[0-9]{2}[0-9.]{4}[+-]"
_NAME_START = r"[14]1[0-9.]{4}[+-]"
_TEXT_START = r"(?:(?:1[23]|4[2-9]|7[1-9])[0-9.]|271|50[89]|51[25]|599)[0-9.]{3}[+-]"
_TOTAL_START = r"(?:83[0-9.]|57[34]|51[0-7])[0-9.]{3}[+-]"
_NA_STATISTICS = r"52[0-9.]{4}[+-][0-9]+[+-][0-9]+"
_RESEMBLES_BLOCK = rf"^\s*\*?[0-9.]{{0,6}}$|^\s*\*[0-9]|{WORD_START}"
_LEADING = " \t*"
_HEAD_WIDTH = 7


def _regular_row(width: int) -> str:
    word = rf"(?:{WORD_START}[0-9]{{{width}}}|(?:{_NAME_START}|{_TEXT_START})[!-~]{{{width}}})"
    return rf"^[{_LEADING}]*{word}(?: {word})*$"


@dataclass(frozen=True)
class RegularWords:
    """The word in one place of rows that are alike."""

    prefix: str
    rows: Alike
    data_at: int
    is_wide: bool

    @property
    def position(self) -> Indices:
        return self.rows.position

    @property
    def heads(self) -> Codes:
        """For each word, its six places of information and its sign."""
        return self.rows.codes[:, self.data_at - _HEAD_WIDTH : self.data_at]

    def counts(self) -> NDArray[np.int64]:
        """The data as numbers of their last place, without their sign."""
        counts = numbers_of(octets_in(self.rows.codes, self.data_at + 8 * self.is_wide))
        if self.is_wide and ((high := octets_in(self.rows.codes, self.data_at)) != ZEROS).any():
            counts += numbers_of(high) * 10**8
        return counts

    def texts(self) -> tuple[pl.Series, Indices]:
        """Texts without their leading zeros, which cannot be told from padding; and which is each word's."""
        parts = [octets_in(self.rows.codes, self.data_at + offset) for offset in (0, 8)[: 1 + self.is_wide]]
        kept, numbers = distinct(*parts)
        return texts_of(*(part.take(kept) for part in parts)).str.strip_chars_start("0"), numbers


@dataclass(frozen=True)
class IrregularWords:
    """Like RegularWords, but of any width. A row may have several."""

    prefix: str
    position: Indices
    heads: Codes
    data: pl.Series

    def counts(self) -> NDArray[np.int64]:
        return self.data.cast(pl.Int64).to_numpy()

    def texts(self) -> tuple[pl.Series, Indices]:
        return self.data.str.strip_chars_start("0").str.strip_chars(" "), np.arange(len(self.data))


Words = RegularWords | IrregularWords


def split(rows: Rows) -> tuple[list[Words], pl.DataFrame | None]:
    """The sound words, and the rows that have others.

    Those have their `position`, their `damage`, and as `stray` their text if it resembles no block.
    """
    groups = list(alike_rows(rows, _shape_of))
    words: list[Words] = [each for group in groups for each in _regular_words(group)]
    if not len(others := rows.beside(group.position for group in groups)):
        return words, None
    sound, damaged = _split_any(pl.DataFrame({"position": others, "raw": rows.raw(others)}))
    return [*words, *_irregular_words(sound)], damaged


def _shape_of(row: str) -> Shape | None:
    if not any(re.fullmatch(_regular_row(width), row) for width in (16, 8)) or row[0] in " \t" or row[1] in _LEADING:
        return None
    star = row[0] * (row[0] == "*")
    bounds = [_bounds(word) for word in row.removeprefix("*").split(" ")]
    lowest, highest = (star + " ".join(side) for side in zip(*bounds, strict=True))
    return Shape(lowest, highest)


def _bounds(word: str) -> tuple[str, str]:
    """What may differ: the block number, the role of a reading, the sign and the data."""
    lowest = highest = word[:6]
    if re.match("[14]1[0-9]{4}", word):
        lowest, highest = word[:2] + "0000", word[:2] + "9999"
    elif re.match("33[0-6]", word):
        lowest, highest = "330" + word[3:6], "336" + word[3:6]
    first, last = "!~" if re.match(f"{_NAME_START}|{_TEXT_START}", word) else "09"
    width = len(word) - _HEAD_WIDTH
    return f"{lowest}+{first * width}", f"{highest}-{last * width}"


def _regular_words(group: Alike) -> Iterator[RegularWords]:
    end = 0
    for starred in group.sample.split(" "):
        word, end = starred.removeprefix("*"), end + len(starred)
        width = len(word) - _HEAD_WIDTH
        yield RegularWords(word[:3], group, end - width, width > 8)
        end += 1


def _split_any(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    def sound(width: int) -> pl.Expr:
        return pl.col("word").str.contains(
            rf"^(?:{WORD_START}[0-9]{{{width}}}|{_TOTAL_START}[0-9]{{{width},{width + 2}}}"
            rf"|{_NAME_START}.{{{width}}}|{_TEXT_START}.*|{_NA_STATISTICS})$"
        )

    raw = pl.col("raw")
    wide = raw.str.contains(rf"^\s*(?:\*|{WORD_START}\S{{16}}(?:\s|$))") & ~raw.str.contains(_regular_row(8))
    parted = raw.str.strip_chars_start(_LEADING).str.replace_all(rf"\s+\*?({WORD_START})", "\n$1").str.split("\n")
    words = rows.with_columns(wide=wide, word=parted).explode("word")
    words = words.with_columns(sound=pl.when("wide").then(sound(16)).otherwise(sound(8)))
    damaged = words.filter(~pl.col("sound")).unique("position", keep="first", maintain_order=True)
    return words.filter("sound"), damaged.select(
        "position",
        damage=pl.format('the word "{}" is damaged or incomplete', pl.col("word").str.head(40)),
        stray=pl.when(~raw.str.contains(_RESEMBLES_BLOCK)).then(raw),
    )


def _irregular_words(sound: pl.DataFrame) -> Iterator[IrregularWords]:
    word = pl.col("word")
    words = sound.select(
        "position",
        prefix=word.str.head(3),
        head=word.str.head(_HEAD_WIDTH).cast(pl.Binary).bin.reinterpret(dtype=pl.Array(pl.UInt8, _HEAD_WIDTH)),
        data=word.str.slice(_HEAD_WIDTH),
    )
    for own in words.partition_by("prefix"):
        yield IrregularWords(own["prefix"][0], own["position"].to_numpy(), own["head"].to_numpy(), own["data"])
