"""Stations to runs: the stretches from one benchmark to the next."""

import polars as pl

from drivers.columns import previous
from drivers.row_numbers import running_sum
from drivers.schema import TABLE_RUNS, conform, schema_of
from fieldbook.reduce.stations import ORDER, total

RUNS = schema_of(
    {
        **TABLE_RUNS,
        "date_from": pl.String,
        "excluded": pl.Boolean,
        "line": pl.UInt32,
        "address": pl.Int32,  # of its first reading
        "first_station": pl.UInt32,
        "last_station": pl.UInt32,
        "from_benchmark": pl.Boolean,
        "to_benchmark": pl.Boolean,
        "balance_m": pl.Float64,
        "first_order": ORDER,
        "reading_sum_m": pl.Float64,  # with the sums, it tells one run from another
    }
)

IS_TIED = pl.col("from_benchmark") & pl.col("to_benchmark")


def split_into_runs(stations: pl.DataFrame) -> pl.DataFrame:
    """The stations with their `run`, their place in it, and the sight imbalance so far."""
    begins = previous(pl.col("to_benchmark"), "line").fill_null(True)
    stations = stations.with_columns(run=(begins.cum_sum() - 1).cast(pl.UInt32).set_sorted())
    run, balance_m = stations["run"], stations["balance_m"]
    return stations.with_columns(
        number_in_run=running_sum(run.is_not_null(), run),
        # Past a station without distances, the sum is not known.
        run_balance_m=pl.when(running_sum(balance_m.is_null(), run) == 0).then(running_sum(balance_m, run)),
    )


def runs_of(stations: pl.DataFrame, lines: pl.DataFrame, table_runs: pl.DataFrame) -> pl.DataFrame:
    """The runs of the lines, then those of the tables, numbered by `run`. Copies share a `fingerprint`."""
    measured = stations.group_by("run", maintain_order=True).agg(
        pl.col("line", "source", "row", "address", "from", "from_benchmark", "number").first(),
        pl.col("to", "to_benchmark").last(),
        *map(total, ("dh_m", "dh1_m", "dh2_m", "length_m", "balance_m")),
        excluded=pl.col("excluded").any(),
        stations=pl.len(),
        first_station=pl.col("station").first(),
        last_station=pl.col("station").last(),
        first_order=pl.col("order").first(),
        reading_sum_m=pl.col("back1_m").sum(),
    )
    measured = measured.with_columns(
        row=pl.when(pl.col("number") == 1).then(lines["row"].gather(measured["line"])).otherwise("row"),
        date=lines["date"].gather(measured["line"]),
        date_from=lines["date_from"].gather(measured["line"]),
        length_km=pl.col("length_m") / 1000,
        finished=False,
    )
    typed = table_runs.with_columns(from_benchmark=True, to_benchmark=True)
    runs = pl.concat([conform(measured, RUNS), conform(typed, RUNS)]).with_row_index("run")
    same_readings = [
        *(pl.col(name) for name in ("from", "to", "stations", "label")),
        # A journal dates its runs, and the instrument's own file of them does not.
        pl.when(pl.col("line").is_null()).then("date"),
        *(pl.col(name).round(6) for name in ("dh_m", "length_km", "reading_sum_m")),
    ]
    runs = runs.with_columns(
        fingerprint=pl.when("finished").then("run").otherwise(pl.col("run").min().over(*same_readings, "finished"))
    )
    # Copies must fall into one section, though one of them may have lost its start record.
    return runs.with_columns(pl.col("excluded", "from_benchmark", "to_benchmark").any().over("fingerprint"))
