"""What one GSI block says, taken by itself."""

from functools import cache

import polars as pl

from drivers.leica.words import CLOCK_WORDS, words_of
from drivers.options import FOOT_M, INCH_M, Foot
from drivers.rows import Rows
from drivers.schema import KIND, Kind, kind_literal
from drivers.screening import FOOT

METHODS = {1: "BF", 2: "BFFB", 3: "aBF", 4: "aBFFB"}
PEG_TEST_METHOD = 10
# Word index → role, and whether it is the staff's first or second reading.
ROLES: dict[int, tuple[Kind, int | None]] = {
    330: (Kind.SINGLE, None),
    331: (Kind.BACK, 1),
    332: (Kind.FORE, 1),
    333: (Kind.INTERMEDIATE, None),
    334: (Kind.SET_OUT, None),
    335: (Kind.BACK, 2),
    336: (Kind.FORE, 2),
}
_FOOT_UNITS = (1, 7)
_INCH_UNIT = 9
_CLOCK_WORDS = (*CLOCK_WORDS, "temperature")
_LENGTH_WORDS = (
    "reading",
    "distance",
    "height",
    "station_difference",
    "balance",
    "length",
    "closure_height",
    "closure_nominal",
)


def blocks_of(rows: Rows, foot: Foot) -> pl.DataFrame:
    """Record columns for each row. A bare height gets its kind later, from its neighbours."""
    words = words_of(rows)
    *steps, columns = _steps(foot, any(words[name].count() for name in _CLOCK_WORDS))
    for step in steps:
        words = words.with_columns(**step)
    return words.select("address", "stray", "word_index", "method_code", "repeated_word", **columns)


# Building the expressions takes as long as running them on a day's file, and the field loop runs them often.
@cache
def _steps(foot: Foot, has_clock: bool) -> list[dict[str, pl.Expr]]:
    special = pl.col("special")
    numbers = {
        "word_index": pl.when(pl.col("reading").is_not_null()).then(pl.col("reading_role").cast(pl.Int16) + 330),
        "method_code": special.str.extract(r"^\?\.*([0-9]{1,3})$").cast(pl.Int16),
        "repeated_word": special.str.extract(r"^!\.*([0-9]{3})$").cast(pl.Int16),
    }
    place_m = {0: 1e-3, 1: 1e-3 * FOOT_M[foot], 6: 1e-4, 7: 1e-4 * FOOT_M[foot], 8: 1e-5, _INCH_UNIT: 1e-4 * INCH_M}
    by_unit = pl.lit(pl.Series([place_m.get(unit) for unit in range(16)]))
    places = {f"{name}_place_m": by_unit.gather(pl.col(f"{name}_unit")) for name in _LENGTH_WORDS}
    without_unit = pl.any_horizontal(
        pl.col(name).is_not_null() & pl.col(f"{name}_place_m").is_null() for name in _LENGTH_WORDS
    )
    damage = pl.coalesce(
        "damage",
        pl.when(without_unit).then(pl.lit("a length has no known unit digit")),
        pl.when(_lacks_content()).then(pl.lit("it has no staff reading")),
    )
    return [numbers | places, {"damage": damage}, _record_columns(foot) | _clock_columns(has_clock)]


def _record_columns(foot: Foot) -> dict[str, pl.Expr]:
    units = [pl.col(f"{name}_unit") for name in ("reading", "height")]
    return {
        "kind": _kind(),
        "point": pl.coalesce("name", "closure_end"),
        "closure_start": pl.col("closure_start"),
        "code": pl.when(pl.col("method_code").is_null(), pl.col("repeated_word").is_null()).then("special"),
        "text": pl.coalesce(
            "damage",
            pl.col("method_code").replace_strict(METHODS, default=None, return_dtype=pl.String),
            "remark",
        ),
        "sequence": _by_role([sequence for _, sequence in ROLES.values()], pl.Int8()),
        "reading_m": _metres("reading"),
        "distance_m": _metres("distance"),
        "height_m": pl.coalesce(_metres("height"), _metres("closure_height")),
        "length_m": _metres("length"),
        "balance_m": _metres("balance"),
        "station_difference_m": _metres("station_difference"),
        "nominal_height_m": _metres("closure_nominal"),
        "resolution_m": pl.coalesce("reading_place_m", "height_place_m", "closure_height_place_m").cast(pl.Float32),
        "distance_resolution_m": pl.max_horizontal("distance_place_m", "length_place_m", "balance_place_m").cast(
            pl.Float32
        ),
        "curvature_corrected": pl.when(pl.col("reading_correction") <= 9).then(
            pl.col("reading_correction").is_in([2, 5, 7])
        ),
        "foot": pl.when(pl.any_horizontal(unit.is_in(_FOOT_UNITS) for unit in units)).then(pl.lit(foot, FOOT)),
        "in_inches": pl.col("reading_unit").eq_missing(_INCH_UNIT),
        "angles": pl.col("angle").is_not_null(),
    }


def _kind() -> pl.Expr:
    totals = pl.any_horizontal(pl.col("station_difference", "balance", "length").is_not_null())
    return (
        pl.when(pl.col("damage").is_not_null())
        .then(kind_literal(Kind.UNREADABLE))
        .when(pl.col("method_code").is_not_null())
        .then(kind_literal(Kind.LINE_START))
        .when(pl.col("word_index").is_not_null())
        .then(_by_role([kind.value for kind, _ in ROLES.values()], KIND))
        .when(totals)
        .then(kind_literal(Kind.STATION_RESULT))
        .when(pl.col("closure_height").is_not_null())
        .then(kind_literal(Kind.SUMMARY))
        .when(pl.col("height").is_null())
        .then(kind_literal(Kind.REMARK))
    )


def _by_role(values: list[str] | list[int | None], dtype: pl.DataType) -> pl.Expr:
    return pl.lit(pl.Series(values, dtype=dtype)).gather(pl.col("word_index") - min(ROLES))


def _lacks_content() -> pl.Expr:
    """A block that stops after the name or the distance."""
    content = pl.col("reading", "height", "station_difference", "balance", "length", "set_out", "remark")
    clock = pl.col(_CLOCK_WORDS)
    return pl.col("name").is_not_null() & pl.all_horizontal(content.is_null(), clock.is_null())


def _clock_columns(has_clock: bool) -> dict[str, pl.Expr]:
    def tail(name: str, size: int) -> pl.Expr:
        return pl.col(name).str.pad_start(size, "0").str.tail(size)

    if not has_clock:
        nothing = pl.lit(None)
        return {"date": nothing.cast(pl.Date), "time": nothing.cast(pl.Time), "temperature_c": nothing.cast(pl.Float32)}
    day_first = pl.concat_str(
        tail("month_and_day", 4).str.head(2), tail("month_and_day", 6).str.head(2), tail("year", 4)
    )
    # A temperature's unit digit counts decimals as a length's does.
    decimals = pl.col("temperature_unit").replace_strict({0: 3, 6: 4, 8: 5}, default=None)
    return {
        "date": pl.coalesce(tail("date", 8), day_first).str.to_date("%d%m%Y", strict=False),
        "time": pl.coalesce(tail("time", 6), tail("day_and_time", 4) + "00").str.to_time("%H%M%S", strict=False),
        "temperature_c": (pl.col("temperature") / 10.0**decimals).cast(pl.Float32),
    }


def _metres(name: str) -> pl.Expr:
    # Rounding makes 159977 × 0.00001 the same number as 1.59977 read from any other format.
    return (pl.col(name) * pl.col(f"{name}_place_m")).round(10)
