"""The meaning of one GSI block, without its neighbours. A block is one row of the file."""

from functools import lru_cache

import polars as pl

from drivers._fast.rows import Rows
from drivers.leica.words import CLOCK_WORDS, words_of
from drivers.options import FOOT_M, INCH_M, Foot
from drivers.schema import KIND, Kind, choose_kind
from drivers.screening import FOOT

METHODS = {1: "BF", 2: "BFFB", 3: "aBF", 4: "aBFFB"}
PEG_TEST_METHOD = 10
# For each word index: the role, and whether it is the first or the second reading of that staff.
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
_CLOCK_AND_TEMPERATURE = (*CLOCK_WORDS, "temperature")
_TOTAL_WORDS = ("station_difference", "balance", "length")
_LENGTH_WORDS = ("reading", "distance", "height", *_TOTAL_WORDS, "closure_height", "closure_nominal")


def blocks_of(rows: Rows, foot: Foot) -> pl.DataFrame:
    """Return the record columns of each row, with lengths in metres.

    The kind is null for a block with only a name and a height, because it depends on the neighbours.
    """
    words = words_of(rows)
    *steps, columns = _steps(foot, frozenset(column.name for column in words if column.count()))
    for step in steps:
        words = words.with_columns(**step)
    kept = ("address", "stray", "closure_start", "word_index", "method_code", "repeated_word", "height_origin")
    return words.select(*kept, **columns)


@lru_cache
def _steps(foot: Foot, present: frozenset[str]) -> list[dict[str, pl.Expr]]:
    """Return the expressions of each step, for the words that are `present` in the file.

    They are cached, because building them takes as long as running them on a day's file. `fieldbook live` runs them
    often.
    """
    special = pl.col("special")
    numbers = {
        "word_index": pl.when(pl.col("reading").is_not_null()).then(pl.col("reading_role").cast(pl.Int16) + 330),
        "method_code": special.str.extract(r"^\?\.*([0-9]{1,3})$").cast(pl.Int16),
        "repeated_word": special.str.extract(r"^!\.*([0-9]{3})$").cast(pl.Int16),
    }
    lengths = [name for name in _LENGTH_WORDS if name in present]
    digit_m = {0: 1e-3, 1: 1e-3 * FOOT_M[foot], 6: 1e-4, 7: 1e-4 * FOOT_M[foot], 8: 1e-5, _INCH_UNIT: 1e-4 * INCH_M}
    resolution_of_unit = pl.lit(pl.Series([digit_m.get(unit) for unit in range(16)]))
    resolutions = {f"{name}_resolution_m": resolution_of_unit.gather(pl.col(f"{name}_unit")) for name in lengths}
    lacks_unit = pl.any_horizontal(
        False, *(pl.col(name).is_not_null() & pl.col(f"{name}_resolution_m").is_null() for name in lengths)
    )
    damage = pl.coalesce(
        "damage",
        pl.when(lacks_unit).then(pl.lit("the unit digit of a length is unknown")),
        pl.when(_lacks_content()).then(pl.lit("it has no staff reading")),
    )
    columns = _record_columns(foot, present) | _length_columns(lengths) | _clock_columns(present)
    return [numbers | resolutions, {"damage": damage}, columns]


def _record_columns(foot: Foot, present: frozenset[str]) -> dict[str, pl.Expr]:
    units = [pl.col(f"{name}_unit") for name in ("reading", "height")]
    methods = pl.lit(pl.Series([METHODS.get(code) for code in range(max(METHODS) + 2)]))
    method = methods.gather(pl.col("method_code").fill_null(0).clip(0, max(METHODS) + 1))
    correction = pl.col("reading_correction")
    return {
        "kind": _kind(),
        "point": pl.coalesce("name", "closure_end") if "closure_end" in present else pl.col("name"),
        "code": pl.when(pl.col("method_code").is_null(), pl.col("repeated_word").is_null()).then("special"),
        "text": pl.coalesce("damage", method, "remark") if "remark" in present else pl.coalesce("damage", method),
        "sequence": _by_role([sequence for _, sequence in ROLES.values()], pl.Int8()),
        "curvature_corrected": pl.when(correction <= 9).then(correction.is_in([2, 5, 7])),
        "foot": pl.when(pl.any_horizontal(unit.is_in(_FOOT_UNITS) for unit in units)).then(pl.lit(foot, FOOT)),
        "in_inches": pl.col("reading_unit") == _INCH_UNIT,
        "angles": pl.col("angle").is_not_null(),
    }


def _length_columns(present: list[str]) -> dict[str, pl.Expr]:
    def metres(*names: str) -> pl.Expr:
        # After rounding, 159977 × 0.00001 is exactly the number 1.59977 that other formats give.
        found = [(pl.col(name) * pl.col(f"{name}_resolution_m")).round(10) for name in names if name in present]
        return pl.coalesce(found or pl.lit(None, pl.Float64))

    def resolutions(*names: str) -> list[pl.Expr]:
        return [pl.col(f"{name}_resolution_m") for name in names if name in present] or [pl.lit(None)]

    return {
        **{f"{name}_m": metres(name) for name in ("reading", "distance", *_TOTAL_WORDS)},
        "height_m": metres("height", "closure_height"),
        "nominal_height_m": metres("closure_nominal"),
        "resolution_m": pl.coalesce(resolutions("reading", "height", "closure_height")).cast(pl.Float32),
        "distance_resolution_m": pl.max_horizontal(resolutions("distance", "length", "balance")).cast(pl.Float32),
    }


def _kind() -> pl.Expr:
    without_reading = choose_kind(
        (pl.any_horizontal(pl.col(_TOTAL_WORDS).is_not_null()), Kind.STATION_RESULT),
        (pl.col("closure_height").is_not_null(), Kind.SUMMARY),
        (pl.col("height").is_null(), Kind.REMARK),
        otherwise=None,
    )
    role = _by_role([kind.value for kind, _ in ROLES.values()], KIND)
    return choose_kind(
        (pl.col("damage").is_not_null(), Kind.UNREADABLE),
        (pl.col("method_code").is_not_null(), Kind.LINE_START),
        otherwise=pl.when(pl.col("word_index").is_not_null()).then(role).otherwise(without_reading),
    )


def _by_role(values: list[str] | list[int | None], dtype: pl.DataType) -> pl.Expr:
    """Return the value for each block's word index. There is one value for each entry of ROLES."""
    return pl.lit(pl.Series(values, dtype=dtype)).gather(pl.col("word_index") - min(ROLES))


def _lacks_content() -> pl.Expr:
    """Return whether a block stops after the name or the distance."""
    content = pl.col("reading", "height", *_TOTAL_WORDS, "set_out", "remark", *_CLOCK_AND_TEMPERATURE)
    return pl.col("name").is_not_null() & pl.all_horizontal(content.is_null())


def _clock_columns(present: frozenset[str]) -> dict[str, pl.Expr]:
    def tail(name: str, size: int) -> pl.Expr:
        return pl.col(name).str.pad_start(size, "0").str.tail(size)

    if present.isdisjoint(_CLOCK_AND_TEMPERATURE):
        nothing = pl.lit(None)
        return {"date": nothing.cast(pl.Date), "time": nothing.cast(pl.Time), "temperature_c": nothing.cast(pl.Float32)}
    day, month = tail("month_and_day", 4).str.head(2), tail("month_and_day", 6).str.head(2)
    # The unit digit of a temperature gives its decimals, as it does for a length.
    decimals = pl.col("temperature_unit").replace_strict({0: 3, 6: 4, 8: 5}, default=None)
    return {
        "date": pl.coalesce(tail("date", 8), day + month + tail("year", 4)).str.to_date("%d%m%Y", strict=False),
        "time": pl.coalesce(tail("time", 6), tail("day_and_time", 4) + "00").str.to_time("%H%M%S", strict=False),
        "temperature_c": (pl.col("temperature") / 10.0**decimals).cast(pl.Float32),
    }
