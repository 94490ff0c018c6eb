"""Readings to stations."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from drivers.columns import latest, previous
from drivers.schema import Kind, is_kind

Indices = NDArray[np.int64]

# The four readings of a station, in the order of the columns that index them.
CELLS = ("back1", "fore1", "back2", "fore2")
IS_READING = is_kind(Kind.BACK, Kind.FORE)
_CLOSES_STATION = is_kind(Kind.LINE_START, Kind.START_HEIGHT, Kind.STATION_RESULT, Kind.SUMMARY)
READING_ORDERS = ("BF", "FB", "BFFB", "FBBF", "BFBF", "FBFB", "BBFF", "FFBB")
ORDER = pl.Enum(READING_ORDERS)


def mirrored(order: str) -> str:
    """The order that alternates with this one: FBBF for BFFB."""
    return order.translate(str.maketrans("BF", "FB"))


def records_in_lines(records: pl.DataFrame) -> pl.DataFrame:
    """The records that count, line by line, numbered by `line`. A continued line is put together."""
    key = pl.col("source").cast(pl.UInt64) * 2**32 + pl.col("line_row")
    kept = records.filter(pl.col("line_row").is_not_null() & ~pl.col("cancelled"))
    if not kept.select(key).to_series().is_sorted():
        kept = kept.sort(key, maintain_order=True)
    return kept.with_columns(line=key.rle_id().cast(pl.UInt32))


def form_setups(records: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Group the readings into set-ups.

    Returns the records, each with the `setup` that it follows and the count of `stations_done` in its line,
    and the set-ups. One that stops short where no result follows is `unfinished`. One whose readings
    are not a whole set is `broken`, and has no height difference.
    """
    records = records.with_columns(
        stretch=(_CLOSES_STATION | pl.col("line").ne_missing(pl.col("line").shift())).cum_sum()
    )
    closed = records.select("kind", "stretch").filter(is_kind(Kind.STATION_RESULT))
    readings = (
        records.select("line", "stretch", "kind", "sequence", "point")
        .with_row_index("record")
        .filter(IS_READING)
        .with_columns(closed=(pl.col("stretch") + 1).is_in(closed["stretch"].implode()))
    )
    place, stretch_size = _places(readings["stretch"].to_numpy())
    size = _readings_per_station(records, readings.with_columns(place=place, stretch_size=stretch_size))
    is_closed = readings["closed"].to_numpy()
    # Before a result, a reading too many is one broken station, not a sound one and a stub.
    slot = np.where(is_closed & (stretch_size < 2 * size), place, place % size)
    first = np.flatnonzero(slot == 0)
    setup = np.cumsum(slot == 0) - 1
    count = np.diff(first, append=len(slot))
    is_fore = readings.select(is_kind(Kind.FORE)).to_series().to_numpy()
    record = readings["record"].to_numpy().astype(np.int64)
    cells = _cells(setup, first, is_fore, readings["sequence"].fill_null(0).to_numpy(), record)
    filled = cells >= 0
    whole = (count == size[first]) & filled[:, 0] & filled[:, 1] & (filled.sum(axis=1) == count)
    unfinished = (count < size[first]) & ~is_closed[first]
    order_bits = np.bincount(setup, weights=is_fore * 2.0 ** np.minimum(slot, 4), minlength=len(first))
    setups = _measure(
        records,
        cells,
        record[first],
        pl.DataFrame(
            {
                "readings": count.astype(np.uint32),
                "readings_due": size[first].astype(np.uint8),
                "unfinished": unfinished,
                "broken": ~whole & ~unfinished,
                "order_bits": np.where(whole, order_bits, 0).astype(np.int32),
            }
        ),
    )
    begins = pl.Series([None], dtype=pl.UInt32).new_from_index(0, records.height)
    begins = begins.scatter(record[first], np.arange(len(first), dtype=np.uint32))
    records = records.drop("stretch").with_columns(setup=begins).with_columns(setup=latest(pl.col("setup"), "line"))
    return records.with_columns(stations_done=setups["number"].gather(records["setup"]).fill_null(0)), setups


def _places(group: NDArray[np.uint32]) -> tuple[Indices, Indices]:
    """For each item of consecutive groups: its place in its group, and the group's size."""
    starts = np.flatnonzero(np.diff(group.astype(np.int64), prepend=-1))
    sizes = np.diff(starts, append=len(group))
    return np.arange(len(group)) - np.repeat(starts, sizes), np.repeat(sizes, sizes)


def _readings_per_station(records: pl.DataFrame, readings: pl.DataFrame) -> Indices:
    """Two or four for each reading, by the best evidence in its line.

    That is: a reading marked as the second, the usual count before a result, the method record, and last
    whether the first four readings name two points twice.
    """
    heads = readings.filter(pl.col("place") == 0, "closed", pl.col("stretch_size").is_in([2, 4]))
    by_results = heads.group_by("line").agg(by_results=pl.col("stretch_size").mean())
    by_method = records.filter(is_kind(Kind.LINE_START)).select(
        "line", by_method=pl.col("text").str.strip_prefix("a").str.len_chars()
    )
    sighted = pl.struct("kind", "point").head(4)
    evidence = (
        readings.group_by("line")
        .agg(marked=pl.when(pl.col("sequence").max() == 2).then(4))
        .join(
            readings.filter(pl.col("place") < 4, pl.col("sequence").is_null())
            .group_by("line")
            .agg(by_names=(pl.len() >= 4) & (sighted.n_unique() == 2) & (pl.col("point").n_unique() > 1)),
            on="line",
            how="left",
        )
        .join(by_results, on="line", how="left")
        .join(by_method.unique("line"), on="line", how="left")
    )
    size = pl.coalesce(
        "marked",
        pl.when(pl.col("by_results") > 3).then(4).when(pl.col("by_results") < 3).then(2),
        pl.when(pl.col("by_method").is_in([2, 4])).then("by_method"),
        pl.when("by_names").then(4).otherwise(2),
    )
    size_of_line = np.zeros(records["line"].n_unique(), dtype=np.int64)
    size_of_line[evidence["line"].to_numpy()] = evidence.select(size).to_series().to_numpy()
    return size_of_line.take(readings["line"].to_numpy())


def _cells(
    setup: Indices, first: Indices, is_fore: NDArray[np.bool_], sequence: NDArray[np.int8], record: Indices
) -> Indices:
    """For each set-up, the records of its four readings; -1 where there is none."""
    fores_before: Indices = np.cumsum(is_fore) - is_fore
    fores_before -= fores_before[first][setup]
    backs_before = np.arange(len(setup)) - first[setup] - fores_before
    is_second = np.where(sequence > 0, sequence == 2, np.where(is_fore, fores_before, backs_before) > 0)
    cells = np.full((len(first), len(CELLS)), -1, dtype=np.int64)
    cells[setup, 2 * is_second + is_fore] = record
    return cells


def _measure(records: pl.DataFrame, cells: Indices, first_record: Indices, shape: pl.DataFrame) -> pl.DataFrame:
    at = {name: pl.Series(cells[:, n]).cast(pl.UInt32, strict=False) for n, name in enumerate(CELLS)}
    # A keyed-in reading is stored with a distance of zero, which is no distance.
    distance = records.select(pl.when(pl.col("distance_m") > 0).then("distance_m")).to_series()
    setups = (
        records.select("line", "source", "row", "address", "time", "temperature_c", "curvature_corrected")[first_record]
        .hstack(shape)
        .with_columns(
            *(records["reading_m"].gather(at[name]).alias(f"{name}_m") for name in CELLS),
            *(distance.gather(at[name]).alias(f"{name}_sight_m") for name in CELLS),
            *(records["point"].gather(at[name]).alias(f"{name}_point") for name in CELLS),
            resolution_m=records["resolution_m"].gather(first_record),
            distance_resolution_m=records["distance_resolution_m"].gather(first_record),
        )
    )
    sound = ~pl.col("broken") & ~pl.col("unfinished")
    dh1, dh2 = (pl.when(sound).then(pl.col(f"back{n}_m") - pl.col(f"fore{n}_m")) for n in (1, 2))
    sights = [f"{name}_sight_m" for name in CELLS]
    orders = {sum(2**place for place, role in enumerate(order) if role == "F"): order for order in READING_ORDERS}
    return (
        setups.with_columns(
            pl.coalesce("back1_point", "back2_point").alias("from"),
            to=pl.coalesce("fore2_point", "fore1_point"),
            names_differ=pl.any_horizontal(
                pl.col(f"{role}1_point") != pl.col(f"{role}2_point") for role in ("back", "fore")
            ).fill_null(False),
            number=(~pl.col("unfinished")).cum_sum().over("line").cast(pl.UInt32),
            order=pl.col("order_bits").replace_strict(orders, default=None, return_dtype=ORDER),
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
    results = records.filter(is_kind(Kind.STATION_RESULT)).select("setup", result_point="point").unique("setup")
    stations = setups.filter(~pl.col("unfinished")).join(results, on="setup", how="left", maintain_order="left")
    starts = records.select("line", "kind", start_point="point").filter(is_kind(Kind.START_HEIGHT)).drop("kind")
    stations = stations.join(starts.unique("line", keep="first"), on="line", how="left", maintain_order="left")
    back, fore = pl.col("back_sight_m"), pl.col("fore_sight_m")
    # A broken station may lack one of its points; its neighbours then give the name.
    to = pl.coalesce("to", "result_point", pl.lit(""))
    return (
        stations.with_columns(to=to, length_m=back + fore, balance_m=back - fore)
        .with_columns(reached=previous(pl.col("to"), "line").fill_null(pl.col("start_point")))
        .with_columns(
            pl.coalesce("from", "reached", pl.lit("")).alias("from"),
            line_dh_m=pl.col("dh_m").fill_null(0).cum_sum().over("line"),
            line_length_m=(back.fill_null(0) + fore.fill_null(0)).cum_sum().over("line"),
            line_balance_m=(back.fill_null(0) - fore.fill_null(0)).cum_sum().over("line"),
            broken_so_far=pl.col("broken").cum_sum().over("line"),
        )
        .drop("unfinished", "start_point")
        .with_row_index("station")
    )


def total(name: str) -> pl.Expr:
    """The sum of a column; null if any term is."""
    return pl.when(pl.col(name).null_count() == 0).then(pl.col(name).sum()).alias(name)
