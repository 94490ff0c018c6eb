"""The loops inside lines: wherever a line comes back to a benchmark that it has passed."""

import numpy as np
import polars as pl


def loops_of(runs: pl.DataFrame, stations: pl.DataFrame) -> pl.DataFrame:
    """One row a loop, from `first_run` to `last_run`, with its misclosure and length."""
    measured = runs.drop_nulls("line")
    leaving = measured.filter("from_benchmark").select("line", point="from", first_run="run")
    arriving = measured.filter("to_benchmark").select("line", "run", point="to")
    loops = arriving.join_asof(
        leaving, left_on="run", right_on="first_run", by=["line", "point"], check_sortedness=False
    )
    loops = loops.drop_nulls("first_run").rename({"run": "last_run"})
    rows = stations.select("row", reached=pl.coalesce("fore1_row", "row"))
    left = runs["first_station"].gather(loops["first_run"]).cast(pl.Int64)
    is_inner = stations["number"].gather(left) > 1
    return loops.with_columns(
        # The rows of the two visits to the mark.
        first_row=pl.when(is_inner).then(rows["reached"].gather(left - 1)).otherwise(rows["row"].gather(left)),
        last_row=rows["reached"].gather(runs["last_station"].gather(loops["last_run"])),
        at_revisit=~stations["begins_stretch"].gather(left),
        source=runs["source"].gather(loops["first_run"]),
        row=runs["row"].gather(loops["first_run"]),
        misclosure_mm=sum_over_loops(runs["dh_m"], loops) * 1000,
        length_km=sum_over_loops(runs["length_km"], loops),
        stations=sum_over_loops(runs["stations"], loops).cast(pl.Int64),
    )


def sum_over_loops(values: pl.Series, loops: pl.DataFrame) -> pl.Series:
    """For each loop, the sum of a value of its runs; null if any is."""
    if loops.is_empty():
        return pl.Series(dtype=pl.Float64)
    first, end = loops["first_run"].to_numpy(), loops["last_run"].to_numpy() + 1

    def spans(terms: pl.Series) -> pl.Series:
        running = np.concatenate([[0.0], np.cumsum(terms.cast(pl.Float64).to_numpy())])
        return pl.Series(running[end] - running[first])

    return pl.select(pl.when(spans(values.is_null()) == 0).then(spans(values.fill_null(0)))).to_series()


def runs_in(loops: pl.DataFrame) -> pl.DataFrame:
    """The loops with one row for each of their runs."""
    return loops.with_columns(run=pl.int_ranges("first_run", pl.col("last_run") + 1, dtype=pl.UInt32)).explode("run")
