"""From readings to set-ups and stations. A station is a set-up that was finished."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from drivers.columns import previous
from drivers.row_numbers import first_rows, forward_fill, rows_or_null, running_sum
from drivers.schema import Kind, is_kind
from fieldbook.model.spec import READING_ORDERS
from fieldbook.model.tables.levelling import ORDER
from fieldbook.reduce.setups import Grouping, group_readings, line_count

# The four readings of a station, in the order of `Grouping.cells`.
CELLS = ("back1", "fore1", "back2", "fore2")
IS_LAST_OF_LINE = pl.col("line").ne_missing(pl.col("line").shift(-1))
_NO_LINE = 2**32 - 1


def mirrored(order: str) -> str:
    """Return the order of readings that alternates with this one, such as FBBF for BFFB."""
    return order.translate(str.maketrans("BF", "FB"))


def records_in_lines(records: pl.DataFrame) -> pl.DataFrame:
    """Return the records that belong to a line and are not cancelled, each with its `line`.

    They are in the order of the lines. The parts of a line that was continued later are put together.
    """
    kept = records.filter(pl.col("line_row").is_not_null() & ~pl.col("cancelled"))
    heads = _line_heads(kept)
    if not (heads["source"].cast(pl.UInt64) * 2**32 + heads["line_row"]).is_sorted():
        kept = kept.sort("source", "line_row", maintain_order=True)
        heads = _line_heads(kept)
    line = forward_fill(pl.int_range(heads.height, eager=True), heads["record"], kept.height)
    return kept.with_columns(line=line.set_sorted())


def _line_heads(records: pl.DataFrame) -> pl.DataFrame:
    """Return the first record of each line, or of each part of a line."""
    line_row = pl.col("line_row")
    return records.select("source", line_row).with_row_index("record").filter(line_row.ne_missing(previous(line_row)))


def form_setups(records: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the records with the columns of ADDED_TO_RECORDS, and the set-ups as SETUPS.

    A record belongs to a set-up until the next set-up begins or the line ends.
    """
    grouping = group_readings(records)
    setups = _setups_of(records, grouping)
    record_counts = np.diff(grouping.first_record, prepend=0, append=records.height)

    def of_each_record(values: pl.Series, before_first: int) -> NDArray[np.uint32]:
        return np.repeat(np.insert(values.to_numpy(), 0, before_first), record_counts)

    in_setup = pl.Series(of_each_record(setups["line"], _NO_LINE) == records["line"].to_numpy())
    return records.with_columns(
        setup=pl.when(in_setup).then(pl.Series(of_each_record(setups["setup"], 0))),
        stations_done=pl.when(in_setup).then(pl.Series(of_each_record(setups["number"], 0))).otherwise(0),
    ), setups


def _setups_of(records: pl.DataFrame, grouping: Grouping) -> pl.DataFrame:
    """Return the set-ups with their readings and height differences: dh = backsight − foresight."""
    record_of = {cell: rows_or_null(numbers) for cell, numbers in zip(CELLS, grouping.cells, strict=True)}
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

    def of_cells(column: str, suffix: str) -> list[pl.Expr]:
        return [pl.col(column).gather(record_of[cell]).alias(f"{cell}_{suffix}") for cell in CELLS]

    setups = records.select(
        pl.col("line").gather(first_record).set_sorted(),
        pl.col("source", "row", "address", "time", "temperature_c", "curvature_corrected").gather(first_record),
        *shape,
        *of_cells("reading_m", "m"),
        *of_cells("distance_m", "sight_m"),
        *of_cells("point", "point"),
        *of_cells("row", "row"),
        pl.col("resolution_m", "distance_resolution_m").gather(first_record),
    )
    sights = [f"{cell}_sight_m" for cell in CELLS]
    # A reading that was typed in has a distance of zero, which means that none was measured.
    setups = setups.with_columns(pl.when(pl.col(sights) > 0).then(pl.col(sights)))
    is_whole = ~pl.col("broken") & ~pl.col("unfinished")
    dh1_m, dh2_m = (pl.when(is_whole).then(pl.col(f"back{pair}_m") - pl.col(f"fore{pair}_m")) for pair in (1, 2))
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
            dh1_m=dh1_m,
            dh2_m=dh2_m,
            dh_m=pl.mean_horizontal(dh1_m, dh2_m),
            difference_mm=(dh1_m - dh2_m) * 1000,
            back_sight_m=pl.mean_horizontal("back1_sight_m", "back2_sight_m"),
            fore_sight_m=pl.mean_horizontal("fore1_sight_m", "fore2_sight_m"),
            shortest_sight_m=pl.min_horizontal(sights),
            longest_sight_m=pl.max_horizontal(sights),
        )
        .drop("order_bits", *sights, *(f"{cell}_point" for cell in CELLS))
        .with_row_index("setup")
    )


def stations_of(records: pl.DataFrame, setups: pl.DataFrame) -> pl.DataFrame:
    """Return the finished set-ups as RAW_STATIONS, but without the two heights. `with_heights` adds those."""
    results = records.select("setup", "kind", "point").filter(is_kind(Kind.STATION_RESULT)).drop_nulls("setup")
    starts = records.select("line", "kind", "point").filter(is_kind(Kind.START_HEIGHT))
    stations = setups.with_columns(
        result_point=results["point"].gather(first_rows(results["setup"], setups.height)).gather(setups["setup"]),
        start_point=starts["point"].gather(first_rows(starts["line"], line_count(records))).gather(setups["line"]),
    ).filter(~pl.col("unfinished"))
    back, fore = pl.col("back_sight_m"), pl.col("fore_sight_m")
    line, sights = stations["line"], stations.select(back=back.fill_null(0), fore=fore.fill_null(0))
    # A broken station may lack the name of a point. Its result or the station before then gives it.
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
    """Return the sum of a column. It is null if any value is null."""
    return pl.when(pl.col(name).null_count() == 0).then(pl.col(name).sum()).alias(name)


def total_so_far(values: pl.Series, groups: pl.Series) -> pl.Expr:
    """Return the sum up to each row within its group. It is null from the group's first null value on."""
    sums = pl.lit(running_sum(values, groups))
    return pl.when(running_sum(values.is_null(), groups) == 0).then(sums) if values.has_nulls() else sums
