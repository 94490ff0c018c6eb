"""Ids of runs and sections. They name a place in a raw file, so an edit does not change them."""

import polars as pl

from fieldbook.model.keys import look_up

_LOW, _HIGH = pl.min_horizontal("from", "to").alias("low"), pl.max_horizontal("from", "to").alias("high")


def run_ids(runs: pl.DataFrame, file_names: pl.Series) -> pl.Series:
    """Return the id of each run: `file:row`. One row of a table can give two runs, and the second has `#2`."""
    place = pl.format("{}:{}", pl.lit(file_names).gather(pl.col("source")), "row")
    is_first = pl.struct("source", "row").is_first_distinct()
    return runs.select(id=pl.when(is_first).then(place).otherwise(place + "#2")).to_series()


def section_ids(runs: pl.DataFrame, sections: pl.DataFrame) -> pl.Series:
    """Return the id of each section: the `id` of the first of its runs in the files.

    An excluded run has no section. It still counts here if only one section has its two ends.
    """
    if runs["section"].has_nulls():
        only_ones = sections.select(_LOW, _HIGH, former="section").unique(["low", "high"], keep="none")
        runs = runs.with_columns(_LOW, _HIGH).join(only_ones, on=["low", "high"], how="left", maintain_order="left")
        runs = runs.with_columns(pl.coalesce("section", "former")).drop_nulls("section")
    first_runs = runs.select("section", "source", "row", "run", "id").sort("section", "source", "row", "run")
    return look_up(first_runs.filter(pl.col("section").is_first_distinct()), "id", section=sections["section"])
