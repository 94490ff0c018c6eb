"""Readings to stations."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from drivers.columns import previous
from drivers.row_numbers import first_rows, lasting, rows_or_null, running_sum
from drivers.schema import Kind, is_kind
from fieldbook.model.spec import READING_ORDERS
from fieldbook.model.tables.levelling import ORDER
from fieldbook.reduce.setups import Grouping, group_readings, line_count

# The four readings of a station, in the order of the columns that index them.
CELLS = ("back1", "fore1", "back2", "fore2")
_NO_LINE = 2**32 - 1


def mirrored(order: str) -> str:
    """The order that alternates with this one: FBBF for BFFB."""
    return order.translate(str.maketrans("BF", "FB"))


def records_in_lines(records: pl.DataFrame) -> pl.DataFrame:
    """The records that count, line by line, numbered by `line`. A continued line is put together."""
    kept = records.filter(pl.col("line_row").is_not_null() & ~pl.col("cancelled"))
    heads = _line_heads(kept)
    if not (heads["source"].cast(pl.UInt64) * 2**32 + heads["line_row"]).is_sorted():
        kept = kept.sort("source", "line_row", maintain_order=True)
        heads = _line_heads(kept)
    return kept.with_columns(
        line=lasting(pl.int_range(heads.height, eager=True), heads["record"], kept.height).set_sorted()
    )


def _line_heads(records: pl.DataFrame) -> pl.DataFrame:
    line_row = pl.col("line_row")
    return records.select("source", line_row).with_row_index("record").filter(line_row.ne_missing(previous(line_row)))


def form_setups(records: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Group the readings into set-ups.

    Returns the records, each with the `setup` that it follows and the count of `stations_done` in its line,
    and the set-ups. One that stops short where no result follows is `unfinished`. One whose readings
    are not a whole set is `broken`, and has no height difference.
    """
    grouping = group_readings(records)
    setups = _measure(records, grouping)
    # A set-up lasts until the next one begins, or its line ends.
    spans = np.diff(grouping.first_record, prepend=0, append=records.height)

    def of_each_record(values: pl.Series, before_first: int) -> NDArray[np.uint32]:
        return np.repeat(np.insert(values.to_numpy(), 0, before_first), spans)

    in_setup = pl.Series(of_each_record(setups["line"], _NO_LINE) == records["line"].to_numpy())
    return records.with_columns(
        setup=pl.when(in_setup).then(pl.Series(of_each_record(setups["setup"], 0))),
        stations_done=pl.when(in_setup).then(pl.Series(of_each_record(setups["number"], 0))).otherwise(0),
    ), setups


def _measure(records: pl.DataFrame, grouping: Grouping) -> pl.DataFrame:
    at = {name: rows_or_null(cell) for name, cell in zip(CELLS, grouping.cells, strict=True)}
    first_record = pl.Series(grouping.first_record, dtype=pl.UInt32)
    shape = pl.DataFrame(
        {
            "readings": grouping.readings.astype(np.uint32),
            "readings_due": grouping.readings_due.astype(np.uint8),
            "unfinished": grouping.unfinished,
            "broken": ~grouping.whole & ~grouping.unfinished,
            "order_bits": grouping.fore_bits * grouping.whole,
        }
    )

    def read(column: str, suffix: str) -> list[pl.Expr]:
        return [pl.col(column).gather(at[name]).alias(f"{name}_{suffix}") for name in CELLS]

    setups = records.select(
        pl.col("line").gather(first_record).set_sorted(),
        pl.col("source", "row", "address", "time", "temperature_c", "curvature_corrected").gather(first_record),
        *shape,
        *read("reading_m", "m"),
        *read("distance_m", "sight_m"),
        *read("point", "point"),
        *read("row", "row"),
        pl.col("resolution_m", "distance_resolution_m").gather(first_record),
    )
    sights = [f"{name}_sight_m" for name in CELLS]
    # A keyed-in reading is stored with a distance of zero, which is no distance.
    setups = setups.with_columns(pl.when(pl.col(sights) > 0).then(pl.col(sights)))
    sound = ~pl.col("broken") & ~pl.col("unfinished")
    dh1, dh2 = (pl.when(sound).then(pl.col(f"back{n}_m") - pl.col(f"fore{n}_m")) for n in (1, 2))
    orders = {sum(2**place for place, role in enumerate(order) if role == "F"): order for order in READING_ORDERS}
    return (
        setups.with_columns(
            pl.coalesce("back1_point", "back2_point").alias("from"),
            to=pl.coalesce("fore2_point", "fore1_point"),
            names_differ=pl.any_horizontal(
                pl.col(f"{role}1_point") != pl.col(f"{role}2_point") for role in ("back", "fore")
            ).fill_null(False),
            number=running_sum(~setups["unfinished"], setups["line"]),
            order=pl.lit(pl.Series([orders.get(bits) for bits in range(16)], dtype=ORDER)).gather("order_bits"),
            dh1_m=dh1,
            dh2_m=dh2,
            dh_m=pl.mean_horizontal(dh1, dh2),
            difference_mm=(dh1 - dh2) * 1000,
            back_sight_m=pl.mean_horizontal("back1_sight_m", "back2_sight_m"),
            fore_sight_m=pl.mean_horizontal("fore1_sight_m", "fore2_sight_m"),
            shortest_sight_m=pl.min_horizontal(sights),
            longest_sight_m=pl.max_horizontal(sights),
        )
        .drop("order_bits", *sights, *(f"{name}_point" for name in CELLS))
        .with_row_index("setup")
    )


def stations_of(records: pl.DataFrame, setups: pl.DataFrame) -> pl.DataFrame:
    """The set-ups that count, numbered by `station`, with the point `reached` before each and sums so far."""
    results = records.select("setup", "kind", "point").filter(
        is_kind(Kind.STATION_RESULT), pl.col("setup").is_not_null()
    )
    starts = records.select("line", "kind", "point").filter(is_kind(Kind.START_HEIGHT))
    stations = setups.with_columns(
        result_point=results["point"].gather(first_rows(results["setup"], setups.height)),
        start_point=starts["point"].gather(first_rows(starts["line"], line_count(records))).gather(setups["line"]),
    ).filter(~pl.col("unfinished"))
    back, fore = pl.col("back_sight_m"), pl.col("fore_sight_m")
    line, sights = stations["line"], stations.select(back=back.fill_null(0), fore=fore.fill_null(0))
    # A broken station may lack one of its points; its neighbours then give the name.
    to = pl.coalesce("to", "result_point", pl.lit(""))
    return (
        stations.with_columns(to=to, length_m=back + fore, balance_m=back - fore)
        .with_columns(reached=previous(pl.col("to"), "line").fill_null(pl.col("start_point")))
        .with_columns(
            pl.coalesce("from", "reached", pl.lit("")).alias("from"),
            line_dh_m=running_sum(stations["dh_m"], line),
            line_length_m=running_sum(sights["back"] + sights["fore"], line),
            line_balance_m=running_sum(sights["back"] - sights["fore"], line),
            broken_so_far=running_sum(stations["broken"], line),
        )
        .drop("unfinished", "start_point")
        .with_row_index("station")
    )


def total(name: str) -> pl.Expr:
    """The sum of a column; null if any term is."""
    return pl.when(pl.col(name).null_count() == 0).then(pl.col(name).sum()).alias(name)
