"""Stations to runs: the stretches from one benchmark to the next."""

import polars as pl

from drivers.columns import previous
from drivers.row_numbers import running_sum
from fieldbook.model.tables.runs import MEASURED_RUNS
from fieldbook.reduce.stations import total

IS_TIED = pl.col("from_benchmark") & pl.col("to_benchmark")


def split_into_runs(stations: pl.DataFrame) -> pl.DataFrame:
    """Return the stations with their `run` and `stretch`, their place in the run, and the sight imbalance so far."""

    def numbered(ends: pl.Expr) -> pl.Expr:
        return (previous(ends, "line").fill_null(True).cum_sum() - 1).cast(pl.UInt32).set_sorted()

    ends_stretch = pl.col("ends_stretch")
    stations = stations.with_columns(
        run=numbered(pl.col("to_benchmark") | ends_stretch), stretch=numbered(ends_stretch)
    )
    run, stretch, balance_m = stations["run"], stations["stretch"], stations["balance_m"]
    return stations.with_columns(
        number_in_run=running_sum(run.is_not_null(), run),
        # Past a station without distances, the sum is not known.
        run_balance_m=pl.when(running_sum(balance_m.is_null(), stretch) == 0).then(running_sum(balance_m, stretch)),
    )


def runs_of(stations: pl.DataFrame, lines: pl.DataFrame, table_runs: pl.DataFrame) -> pl.DataFrame:
    """The runs of the lines, then those of the tables, numbered by `run`. Copies share a `fingerprint`."""
    measured = stations.group_by("run", maintain_order=True).agg(
        pl.col("line", "source", "row", "address", "from", "from_benchmark", "number", "stretch").first(),
        pl.col("from_mark", "begins_stretch").first(),
        pl.col("to", "to_benchmark", "to_mark", "ends_stretch").last(),
        *map(total, ("dh_m", "dh1_m", "dh2_m", "length_m", "balance_m")),
        excluded=pl.col("excluded").any(),
        stations=pl.len(),
        first_station=pl.col("station").first(),
        last_station=pl.col("station").last(),
        first_order=pl.col("order").first(),
        reading_sum_m=pl.col("back1_m").sum(),
    )
    measured = _with_stretches(measured)
    measured = measured.with_columns(
        row=pl.when(pl.col("number") == 1).then(lines["row"].gather(measured["line"])).otherwise("row"),
        date=lines["date"].gather(measured["line"]),
        date_from=lines["date_from"].gather(measured["line"]),
        length_km=pl.col("length_m") / 1000,
        finished=False,
    )
    typed = table_runs.with_columns(
        from_benchmark=True,
        to_benchmark=True,
        at_revisit=False,
        stretch_from="from",
        stretch_to="to",
        stretch_stations="stations",
    )
    runs = pl.concat([MEASURED_RUNS.select(measured), MEASURED_RUNS.select(typed)]).drop("run").with_row_index("run")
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


def _with_stretches(runs: pl.DataFrame) -> pl.DataFrame:
    """Name each tied end as its mark, and add what the run's stretch holds."""
    runs = runs.with_columns(
        *(pl.when(f"{end}_benchmark").then(f"{end}_mark").otherwise(end).alias(end) for end in ("from", "to")),
        at_revisit=(pl.col("from_benchmark") & ~pl.col("begins_stretch"))
        | (pl.col("to_benchmark") & ~pl.col("ends_stretch")),
    )
    is_tied = pl.col("from_benchmark").first() & pl.col("to_benchmark").last()
    stretches = runs.group_by("stretch", maintain_order=True).agg(
        total("balance_m"),
        pl.col("first_order").first(),
        stretch_from=pl.col("from").first(),
        stretch_to=pl.col("to").last(),
        stretch_stations=pl.when(is_tied).then(pl.col("stations").sum()),
    )
    return runs.with_columns(stretches.drop("stretch")[runs["stretch"]])
