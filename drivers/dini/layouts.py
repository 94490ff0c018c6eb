"""The two DiNi row layouts, and text rows cut into their fields. Offsets count from 0."""

import re
from dataclasses import dataclass

import polars as pl

INFORMATION_WIDTH = 27
# The offset and size of its parts.
POINT, CODE, CLOCK, LABEL = (0, 8), (8, 5), (14, 8), (23, 4)


@dataclass(frozen=True)
class ValueField:
    identifier_at: int
    number_at: int
    number_width: int
    unit_at: int | None = None


@dataclass(frozen=True, eq=False)
class Layout:
    signature: re.Pattern[str]  # a row that only this layout has
    whole_row: str
    resembles_row: str
    address: tuple[int, int]
    row_type_at: int | None
    information_at: int
    values: tuple[ValueField, ValueField, ValueField]
    error_flag_at: int | None
    width: int


M5 = Layout(
    signature=re.compile(r"^[ \t]*For[ _]M5\|", re.MULTILINE),
    whole_row=r"^For[ _]M5\|.{9}\|.{31}\|.{22}\|.{22}\|.{22}\|",
    resembles_row=r"^\s*F(o|or|or[ _]M?5?)?$|M5\||\|.*\|",
    address=(11, 5),
    row_type_at=17,
    information_at=21,
    values=(ValueField(49, 51, 15, 67), ValueField(72, 74, 15, 90), ValueField(95, 97, 15, 113)),
    error_flag_at=118,
    width=119,
)

REC500 = Layout(
    signature=re.compile(r"^ {2}[ 0-9]{5} .{27} (?:\S. *-?[0-9]+\.[0-9]+ \S| {31}\S. *-?[0-9]+\.[0-9])", re.MULTILINE),
    # Numbers are right-aligned, so a whole row stops only where a field does.
    whole_row=r"^ {2}[ 0-9]{5} (?:.{1,27}|.{27} .{14}(?: .{15}(?: .{11})?)?)$",
    resembles_row=r"^ +[0-9]|[0-9]\.[0-9]{3}",
    address=(2, 5),
    row_type_at=None,
    information_at=8,
    values=(ValueField(36, 38, 12), ValueField(51, 53, 13), ValueField(67, 69, 9)),
    error_flag_at=None,
    width=79,
)


def fields_of(texts: pl.Series, layout: Layout, metres_per_unit: dict[str, float]) -> pl.DataFrame:
    """Each row's address, type and information block, and its three values in metres.

    `damage` says why a row cannot be trusted, and `stray` holds the text of one that resembles no record.
    """
    raw = pl.col("raw")
    rows = texts.to_frame("raw")
    if layout.row_type_at is not None:
        rows = rows.with_columns(raw.str.strip_chars_start())

    def cut(offset: int | None, size: int) -> pl.Expr:
        return pl.lit(None, pl.String) if offset is None else raw.str.slice(offset, size).str.strip_chars(" ")

    fields = rows.select(
        *(cut(value.identifier_at, 2).alias(f"id{n}") for n, value in enumerate(layout.values, 1)),
        *(cut(value.number_at, value.number_width).alias(f"number{n}") for n, value in enumerate(layout.values, 1)),
        *(cut(value.unit_at, 4).fill_null("m").alias(f"unit{n}") for n, value in enumerate(layout.values, 1)),
        address=cut(*layout.address).cast(pl.Int32, strict=False),
        row_type=cut(layout.row_type_at, 3),
        information=raw.str.slice(layout.information_at, INFORMATION_WIDTH),
        flag=raw.str.slice(layout.error_flag_at or layout.width, 2),
        # Matching any letter is slow, so plain ASCII rows are let through first.
        misshapen=pl.when(~raw.str.contains(layout.whole_row.replace(".", "[ -~]"))).then(raw),
    )
    misshapen = pl.col("misshapen")
    fields = fields.with_columns(misshapen=pl.when(~misshapen.str.contains(layout.whole_row)).then(misshapen))
    places = (1, 2, 3)
    fields = fields.with_columns(
        *(pl.col(f"number{n}").cast(pl.Float64, strict=False).alias(f"printed{n}") for n in places),
        *(
            pl.coalesce(pl.when(pl.col(f"unit{n}") == unit).then(size) for unit, size in metres_per_unit.items()).alias(
                f"scale{n}"
            )
            for n in places
        ),
    )
    damage = pl.coalesce(
        pl.when(misshapen.is_not_null()).then(pl.lit("its columns are incomplete or out of place")),
        *(pl.when(_is_no_number(n)).then(pl.lit(f"its value number {n} is not a number")) for n in places),
        pl.when(pl.col("flag").str.contains("^[A-Za-z]$")).then(pl.lit("the instrument flagged it as faulty")),
    )
    return fields.select(
        "address",
        "row_type",
        "information",
        *(f"id{n}" for n in places),
        *((pl.col(f"printed{n}") * pl.col(f"scale{n}")).alias(f"value{n}_m") for n in places),
        *((_last_place(n) * pl.col(f"scale{n}")).cast(pl.Float32).alias(f"place{n}_m") for n in places),
        unknown_unit=pl.any_horizontal(
            pl.col(f"printed{n}").is_not_null() & pl.col(f"scale{n}").is_null() for n in places
        ),
        in_feet=(pl.col("unit1") == "ft") | (pl.col("unit3") == "ft"),
        collimation_arcsec=pl.when(id1="c_").then("printed1").cast(pl.Float32),
        damage=damage,
        stray=pl.when(~misshapen.str.contains(layout.resembles_row)).then(misshapen),
    )


def clock_columns(clock: pl.Expr) -> dict[str, pl.Expr]:
    """A point's clock field holds the time or the temperature."""
    in_fahrenheit = clock.str.ends_with("F")
    warmth = pl.when(clock.str.ends_with("C") | in_fahrenheit).then(clock)
    degrees = warmth.str.strip_chars_end(" CF").cast(pl.Float32, strict=False)
    return {
        "time": pl.when(clock.str.len_bytes() == 8).then(clock).str.to_time("%H:%M:%S", strict=False),
        "temperature_c": pl.when(in_fahrenheit).then((degrees - 32) / 1.8).otherwise(degrees),
    }


def _is_no_number(place: int) -> pl.Expr:
    used = (pl.col(f"id{place}") != "") | (pl.col(f"number{place}") != "")
    return used & ~(pl.col(f"printed{place}").abs() < 1e9).fill_null(False)


def _last_place(place: int) -> pl.Expr:
    decimals = pl.col(f"number{place}").str.strip_chars_start("+-0123456789").str.len_bytes().cast(pl.Int32) - 1
    return pl.lit(pl.Series([10.0**-count for count in range(16)])).gather(decimals.clip(0, 15))
