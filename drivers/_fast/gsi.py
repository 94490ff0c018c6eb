"""GSI words from bytes. The words of regular rows are cut by their width; `drivers.leica.splitting` takes the rest."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from drivers._fast.packed_ascii import EIGHT_ZEROS, Codes, Indices, distinct, pack, to_integers, to_texts
from drivers._fast.rows import Rows
from drivers._fast.shapes import RowGroup, Shape, group_by_shape
from drivers.leica.splitting import HEAD_WIDTH, NAME_START, TEXT_START, regular_row, split_texts

NO_DIGIT = 15


@dataclass(frozen=True, eq=False)
class Words:
    """Words that begin with the same three characters.

    Attributes:
        prefix: Those three characters.
        position: The row of each word in the piece.
        heads: The six characters of information of each word, and its sign.
        data: The rest of each word. It is 8 or 16 codes if the rows are regular, and else a text.
    """

    prefix: str
    position: Indices
    heads: Codes
    data: Codes | pl.Series

    def integers(self) -> NDArray[np.int64]:
        """Return the data as whole numbers, without their signs."""
        if isinstance(self.data, pl.Series):
            return self.data.cast(pl.Int64).to_numpy()
        width = self.data.shape[1]
        integers = to_integers(pack(self.data, width - 8))
        if width > 8 and ((high := pack(self.data, 0)) != EIGHT_ZEROS).any():
            integers += to_integers(high) * 10**8
        return integers

    def texts(self) -> tuple[pl.Series, Indices]:
        """Return some texts, and the number of each word's text. Leading zeros are taken as padding, and removed."""
        if isinstance(self.data, pl.Series):
            return self.data.str.strip_chars_start("0").str.strip_chars(" "), np.arange(len(self.data))
        parts = [pack(self.data, place) for place in range(0, self.data.shape[1], 8)]
        samples, numbers = distinct(*parts)
        return to_texts(*(part.take(samples) for part in parts)).str.strip_chars_start("0"), numbers


def split_words(rows: Rows) -> tuple[list[Words], pl.DataFrame | None]:
    """Return the good words, and the damaged rows as `split_texts` gives them."""
    groups = list(group_by_shape(rows, _shape_of))
    words = [word for group in groups for word in _regular_words(group)]
    if not len(others := rows.all_except(group.position for group in groups)):
        return words, None
    good, damaged = split_texts(pl.DataFrame({"position": others, "raw": rows.texts(others)}))
    return [*words, *_irregular_words(good)], damaged


def number_column(found: list[Words], row_count: int) -> pl.Series:
    """Return each row's signed number, in units of its last digit. It is null if the row has none of the words."""
    numbers = np.full(row_count, np.nan)
    for words in found:
        sizes = words.integers()
        is_negative = words.heads[:, 6] == ord("-")
        numbers[words.position] = np.where(is_negative, -sizes, sizes) if is_negative.any() else sizes
    return pl.Series(numbers, nan_to_null=True)


def text_column(found: list[Words], row_count: int) -> pl.Series:
    """Return each row's text, or null. A text that has only zeros is "0"."""
    all_texts = pl.Series([None], dtype=pl.String)
    text_of_row = np.zeros(row_count, dtype=np.uint32)
    for words in found:
        texts, numbers = words.texts()
        text_of_row[words.position] = numbers + len(all_texts)
        all_texts.append(texts)
    return all_texts.str.pad_start(1, "0").rechunk().gather(text_of_row)


def digit_column(found: list[Words], place: int, row_count: int) -> pl.Series:
    """Return each row's digit at this place of the word's head. It is above 9 if there is no digit."""
    digits = np.full(row_count, NO_DIGIT, dtype=np.uint8)
    for words in found:
        digits[words.position] = words.heads[:, place] & 15
    return pl.Series(digits)


def address_column(found: list[Words], row_count: int) -> pl.Series:
    """Return each row's block number, or null. If a row has two of the words, the later one in `found` is used."""
    addresses = np.full(row_count, np.nan, dtype=np.float32)
    for words in found:
        digits = words.heads[:, 2:6].view("<u4")[:, 0].copy().view(np.uint8).reshape(-1, 4) - np.uint8(ord("0"))
        is_number = (digits > 9).view(np.uint32)[:, 0] == 0
        addresses[words.position] = np.where(is_number, digits @ np.array([1000, 100, 10, 1], np.float32), np.nan)
    return pl.Series(addresses, nan_to_null=True).cast(pl.Int32)


def _shape_of(row: str) -> Shape | None:
    if not any(re.fullmatch(regular_row(width), row) for width in (16, 8)) or not re.match(r"\*?[0-9]", row):
        return None
    star = "*" if row.startswith("*") else ""
    lowest, highest = zip(*map(_bounds_of_word, row.removeprefix("*").split(" ")), strict=True)
    return Shape(star + " ".join(lowest), star + " ".join(highest))


def _bounds_of_word(word: str) -> tuple[str, str]:
    """Return the lowest and highest characters. The block number, a reading's role, the sign and the data may vary."""
    lowest = highest = word[:6]
    if re.match("[14]1[0-9]{4}", word):
        lowest, highest = word[:2] + "0000", word[:2] + "9999"
    elif re.match("33[0-6]", word):
        lowest, highest = "330" + word[3:6], "336" + word[3:6]
    first, last = ("!", "~") if re.match(f"{NAME_START}|{TEXT_START}", word) else ("0", "9")
    width = len(word) - HEAD_WIDTH
    return f"{lowest}+{first * width}", f"{highest}-{last * width}"


def _regular_words(group: RowGroup) -> Iterator[Words]:
    for word in re.finditer(r"[0-9]\S*", group.sample):
        codes = group.codes[:, word.start() : word.end()]
        yield Words(word[0][:3], group.position, codes[:, :HEAD_WIDTH], codes[:, HEAD_WIDTH:])


def _irregular_words(good: pl.DataFrame) -> Iterator[Words]:
    word = pl.col("word")
    head = word.str.head(HEAD_WIDTH).cast(pl.Binary).bin.reinterpret(dtype=pl.Array(pl.UInt8, HEAD_WIDTH))
    words = good.select("position", prefix=word.str.head(3), head=head, data=word.str.slice(HEAD_WIDTH))
    for group in words.partition_by("prefix"):
        yield Words(group["prefix"][0], group["position"].to_numpy(), group["head"].to_numpy(), group["data"])
