"""The loops inside lines. A loop closes wherever a line comes back to a mark at which one of its runs began."""

import numpy as np
import polars as pl

from drivers.columns import previous
from fieldbook.model.keys import look_up, rows_with


def loops_of(runs: pl.DataFrame, stations: pl.DataFrame) -> pl.DataFrame:
    """Return the loops as LINE_LOOPS. Each begins with the last run that left its mark."""
    of_lines = runs.drop_nulls("line")
    leaving = of_lines.filter("from_benchmark").select("line", point="from", first_run="run")
    arriving = of_lines.filter("to_benchmark").select("line", last_run="run", point="to")
    loops = arriving.join_asof(
        leaving, left_on="last_run", right_on="first_run", by=["line", "point"], check_sortedness=False
    ).drop_nulls("first_run")
    fore_row = pl.coalesce("fore1_row", "row")
    rows = stations.select("station", fore_row=fore_row, back_row=previous(fore_row, "line").fill_null(pl.col("row")))
    first_run = rows_with(runs.select("run", "source", "row", "first_station"), run=loops["first_run"])
    return loops.with_columns(
        first_row=look_up(rows, "back_row", station=first_run["first_station"]),
        last_row=look_up(rows, "fore_row", station=look_up(runs, "last_station", run=loops["last_run"])),
        at_revisit=~look_up(stations, "begins_stretch", station=first_run["first_station"]),
        source=first_run["source"],
        row=first_run["row"],
        misclosure_mm=sum_over_loops(runs["dh_m"], loops) * 1000,
        length_km=sum_over_loops(runs["length_km"], loops),
        stations=sum_over_loops(runs["stations"], loops).cast(pl.Int64),
    )


def sum_over_loops(values: pl.Series, loops: pl.DataFrame) -> pl.Series:
    """Return for each loop the sum of its runs' values, or null if one is null. `values` is in the order of `run`."""
    if loops.is_empty():
        return pl.Series(dtype=pl.Float64)
    first, end = loops["first_run"].to_numpy(), loops["last_run"].to_numpy() + 1

    def sums(terms: pl.Series) -> pl.Series:
        so_far = np.concatenate([[0.0], np.cumsum(terms.cast(pl.Float64).to_numpy())])
        return pl.Series(so_far[end] - so_far[first])

    return pl.select(pl.when(sums(values.is_null()) == 0).then(sums(values.fill_null(0)))).to_series()


def runs_in(loops: pl.DataFrame) -> pl.DataFrame:
    """Return the loops with one row for each of their runs, in the new column `run`."""
    return loops.with_columns(run=pl.int_ranges("first_run", pl.col("last_run") + 1, dtype=pl.UInt32)).explode("run")
