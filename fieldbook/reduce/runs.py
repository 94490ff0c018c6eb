"""From stations to runs. `fieldbook.model.tables.runs` explains the words run and stretch."""

import polars as pl

from drivers.columns import previous
from drivers.row_numbers import running_sum
from fieldbook.model.keys import rows_with
from fieldbook.model.tables.runs import MEASURED_RUNS
from fieldbook.reduce.stations import total, total_so_far

IS_TIED = pl.col("from_benchmark") & pl.col("to_benchmark")


def split_into_runs(stations: pl.DataFrame) -> pl.DataFrame:
    """Return the stations with `run`, `stretch`, `number_in_run` and `stretch_balance_m`.

    They must have `to_benchmark` and `ends_stretch`, which say where a run and a stretch end.
    """

    def numbered(ends: pl.Expr) -> pl.Expr:
        return (previous(ends, "line").fill_null(True).cum_sum() - 1).cast(pl.UInt32).set_sorted()

    ends_stretch = pl.col("ends_stretch")
    stations = stations.with_columns(
        run=numbered(pl.col("to_benchmark") | ends_stretch), stretch=numbered(ends_stretch)
    )
    return stations.with_columns(
        number_in_run=running_sum(stations["run"].is_not_null(), stations["run"]),
        stretch_balance_m=total_so_far(stations["balance_m"], stations["stretch"]),
    )


def runs_of(stations: pl.DataFrame, lines: pl.DataFrame, table_runs: pl.DataFrame) -> pl.DataFrame:
    """Return the runs of the lines, and then those of the tables, as MEASURED_RUNS."""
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
    line = rows_with(lines, line=measured["line"])
    measured = _with_stretches(measured).with_columns(
        line.select("date", "date_from"),
        row=pl.when(number=1).then(line["row"]).otherwise("row"),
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
    # The date counts only for tables, because a journal dates its runs and the instrument's copy of them does not.
    date = pl.when(pl.col("line").is_null()).then("date")
    sums = (pl.col(name).round(6) for name in ("dh_m", "length_km", "reading_sum_m"))
    first_copy = pl.col("run").min().over("from", "to", "stations", "label", date, *sums, "finished")
    runs = runs.with_columns(fingerprint=pl.when("finished").then("run").otherwise(first_copy))
    # Copies must be in one section, even if one of them has lost its start record.
    return runs.with_columns(pl.col("excluded", "from_benchmark", "to_benchmark").any().over("fingerprint"))


def _with_stretches(runs: pl.DataFrame) -> pl.DataFrame:
    """Return the runs with the columns that describe their stretch. Each tied end gets the name of its mark."""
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
    return runs.with_columns(rows_with(stretches, stretch=runs["stretch"]))
