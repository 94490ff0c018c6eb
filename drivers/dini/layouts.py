"""The two layouts of a DiNi row, and cutting rows into their fields. Offsets count from 0."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

INFORMATION_WIDTH = 27
# The offset and the size of each part of the information block.
POINT, CODE, CLOCK, LINE_NUMBER = (0, 8), (8, 5), (14, 8), (23, 4)
# How many bytes a letter may have had in the level: in a Chinese, Japanese or Korean code page, or in UTF-8.
_LETTER_SIZES: tuple[Callable[[str], int], ...] = (
    lambda letter: 2 if unicodedata.east_asian_width(letter) in "WF" else 1,
    lambda letter: 1 if letter.isascii() or letter == "\ufffd" else 2,
    lambda letter: len(letter.encode()),
)


@dataclass(frozen=True)
class ValueField:
    """The offsets of one of the three values of a row."""

    identifier_at: int
    number_at: int
    number_width: int
    unit_at: int | None = None


@dataclass(frozen=True, eq=False)
class Layout:
    """The patterns and the offsets of one layout.

    Attributes:
        signature: Matches a row that only this layout has.
        whole_row: Matches a row whose columns are all in place.
        similar_row: Matches a row that is probably a record, even if it is damaged.
        address: The offset and the size of the record number.
    """

    signature: re.Pattern[str]
    whole_row: str
    similar_row: str
    address: tuple[int, int]
    row_type_at: int | None
    information_at: int
    values: tuple[ValueField, ValueField, ValueField]
    error_flag_at: int | None
    width: int


M5 = Layout(
    signature=re.compile(r"^[ \t]*For[ _]M5\|", re.MULTILINE),
    whole_row=r"^For[ _]M5\|.{9}\|.{31}\|.{22}\|.{22}\|.{22}\|",
    similar_row=r"^\s*F(o|or|or[ _]M?5?)?$|M5\||\|.*\|",
    address=(11, 5),
    row_type_at=17,
    information_at=21,
    values=(ValueField(49, 51, 15, 67), ValueField(72, 74, 15, 90), ValueField(95, 97, 15, 113)),
    error_flag_at=118,
    width=119,
)

REC500 = Layout(
    signature=re.compile(r"^ {2}[ 0-9]{5} .{27} (?:\S. *-?[0-9]+\.[0-9]+ \S| {31}\S. *-?[0-9]+\.[0-9])", re.MULTILINE),
    # Numbers are aligned to the right, so a whole row can end only at the end of a field.
    whole_row=r"^ {2}[ 0-9]{5} (?:.{1,27}|.{27} .{14}(?: .{15}(?: .{11})?)?)$",
    similar_row=r"^ +[0-9]|[0-9]\.[0-9]{3}",
    address=(2, 5),
    row_type_at=None,
    information_at=8,
    values=(ValueField(36, 38, 12), ValueField(51, 53, 13), ValueField(67, 69, 9)),
    error_flag_at=None,
    width=79,
)


def fields_of(texts: pl.Series, layout: Layout, unit_sizes_m: dict[str, float]) -> pl.DataFrame:
    """Return each row's address, type and information block, and its three values in metres.

    `damage` says why a row cannot be used. `stray` is the text of a row that does not look like a record.
    """
    raw, misaligned = pl.col("raw"), pl.col("misaligned")
    rows = texts.to_frame("raw")
    if layout.row_type_at is not None:
        rows = rows.with_columns(raw.str.strip_chars_start())
    texts = rows["raw"]
    if len(places := (texts.str.len_bytes() != texts.str.len_chars()).arg_true()):
        aligned = [_aligned(row, layout) for row in texts.gather(places)]
        rows = texts.scatter(places, aligned).to_frame()

    def cut(offset: int | None, size: int) -> pl.Expr:
        return pl.lit(None, pl.String) if offset is None else raw.str.slice(offset, size).str.strip_chars(" ")

    values = dict(enumerate(layout.values, 1))
    fields = rows.select(
        **{f"id{n}": cut(value.identifier_at, 2) for n, value in values.items()},
        **{f"text{n}": cut(value.number_at, value.number_width) for n, value in values.items()},
        **{f"unit{n}": cut(value.unit_at, 4).fill_null("m") for n, value in values.items()},
        address=cut(*layout.address).cast(pl.Int32, strict=False),
        row_type=cut(layout.row_type_at, 3),
        information=raw.str.slice(layout.information_at, INFORMATION_WIDTH),
        flag=raw.str.slice(layout.error_flag_at or layout.width, 2),
        # A pattern for any letter is slow, so the rows are first tested with a pattern for ASCII.
        misaligned=pl.when(~raw.str.contains(layout.whole_row.replace(".", "[ -~]"))).then(raw),
    ).with_columns(
        **{f"number{n}": pl.col(f"text{n}").cast(pl.Float64, strict=False) for n in values},
        **{f"unit{n}_m": _size_m(pl.col(f"unit{n}"), unit_sizes_m) for n in values},
        misaligned=pl.when(~misaligned.str.contains(layout.whole_row)).then(misaligned),
    )
    damage = pl.coalesce(
        pl.when(misaligned.is_not_null()).then(pl.lit("its columns are incomplete or out of place")),
        *(pl.when(_is_not_a_number(n)).then(pl.lit(f"its value {n} is not a number")) for n in values),
        pl.when(pl.col("flag").str.contains("^[A-Za-z]$")).then(pl.lit("the instrument marked it as faulty")),
    )
    lacks_unit = (pl.col(f"number{n}").is_not_null() & pl.col(f"unit{n}_m").is_null() for n in values)
    return fields.select(
        pl.col("address", "row_type", "information", "id1", "id2", "id3"),
        **{f"value{n}_m": pl.col(f"number{n}") * pl.col(f"unit{n}_m") for n in values},
        **{f"resolution{n}_m": (_resolution(n) * pl.col(f"unit{n}_m")).cast(pl.Float32) for n in values},
        unknown_unit=pl.any_horizontal(lacks_unit),
        in_feet=(pl.col("unit1") == "ft") | (pl.col("unit3") == "ft"),
        collimation_arcsec=pl.when(id1="c_").then("number1").cast(pl.Float32),
        damage=damage,
        stray=pl.when(~misaligned.str.contains(layout.similar_row)).then(misaligned),
    )


def clock_columns(clock: pl.Expr) -> dict[str, pl.Expr]:
    """Return `time` and `temperature_c`. The clock field of a point has one of the two."""
    in_fahrenheit = clock.str.ends_with("F")
    temperature = pl.when(clock.str.ends_with("C") | in_fahrenheit).then(clock)
    degrees = temperature.str.strip_chars_end(" CF").cast(pl.Float32, strict=False)
    return {
        "time": pl.when(clock.str.len_bytes() == 8).then(clock).str.to_time("%H:%M:%S", strict=False),
        "temperature_c": pl.when(in_fahrenheit).then((degrees - 32) / 1.8).otherwise(degrees),
    }


def _aligned(row: str, layout: Layout) -> str:
    """Return the row with its columns in place. A level counts bytes, so a letter of two bytes fills two columns."""
    if re.match(layout.whole_row, row):
        return row
    is_text = layout.row_type_at is not None and row.startswith("TO", layout.row_type_at)
    ends = (LINE_NUMBER[0], INFORMATION_WIDTH) if is_text else (CODE[0], sum(CODE), LINE_NUMBER[0], INFORMATION_WIDTH)
    for size_of in _LETTER_SIZES:
        aligned, rest, size_bytes = row[: layout.information_at], row[layout.information_at :], 0
        for end in ends:
            while rest and size_bytes < end:
                aligned, rest, size_bytes = aligned + rest[0], rest[1:], size_bytes + size_of(rest[0])
            aligned = aligned.ljust(layout.information_at + end)
        if re.match(layout.whole_row, aligned + rest):
            return aligned + rest
    return row


def _size_m(unit: pl.Expr, unit_sizes_m: dict[str, float]) -> pl.Expr:
    return pl.coalesce(pl.when(unit == name).then(size_m) for name, size_m in unit_sizes_m.items())


def _is_not_a_number(value: int) -> pl.Expr:
    is_used = (pl.col(f"id{value}") != "") | (pl.col(f"text{value}") != "")
    return is_used & ~(pl.col(f"number{value}").abs() < 1e9).fill_null(False)


def _resolution(value: int) -> pl.Expr:
    """Return the size of the last digit of value 1, 2 or 3, in that value's unit."""
    decimals = pl.col(f"text{value}").str.strip_chars_start("+-0123456789").str.len_bytes().cast(pl.Int32) - 1
    return pl.lit(pl.Series([10.0**-count for count in range(16)])).gather(decimals.clip(0, 15))
