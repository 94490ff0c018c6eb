"""Verdicts on the loops inside lines."""

import polars as pl

from fieldbook.checks.rules import Rule
from fieldbook.reduce.loops import runs_in, sum_over_loops


def in_loops(runs: pl.DataFrame, loops: pl.DataFrame) -> pl.Series:
    """For each run, whether it lies in one of these loops."""
    entered = loops["first_run"].sort().search_sorted(runs["run"], "right")
    return entered > loops["last_run"].sort().search_sorted(runs["run"], "left")


def judge_loops(loops: pl.DataFrame, runs: pl.DataFrame, sections: pl.DataFrame, rule: Rule) -> pl.DataFrame:
    """Close each loop with the values that count now, so that mending one run hides no fault in another.

    A run that gave way to others is replaced by its section. A corrupt run is taken by its readings or by
    its instrument's heights, whichever closes better: its own fault is not the loop's.
    """
    gave_way = pl.col("use").is_in(["superseded", "outlier"]).any().over("fingerprint")
    section_dh_m = pl.when("forward").then(1).otherwise(-1) * sections["dh_m"].gather(runs["section"])
    values = runs.select(
        *(pl.when(gave_way).then(section_dh_m).otherwise(name).alias(name) for name in ("dh_m", "instrument_dh_m")),
        "excluded",
        counts=pl.col("use") != "duplicate",
    )
    loops = loops.with_columns(
        ours=sum_over_loops(values["dh_m"], loops) * 1000,
        theirs=sum_over_loops(values["instrument_dh_m"], loops) * 1000,
    ).filter(sum_over_loops(values["counts"], loops) > 0, sum_over_loops(values["excluded"], loops) == 0)
    ours, theirs = pl.col("ours"), pl.col("theirs")
    status = (
        pl.when(rule.breach.is_null())
        .then(pl.lit("incomplete"))
        .when(rule.breach & (not rule.advisory))
        .then(pl.lit("failed"))
        .otherwise(pl.lit("clean"))
    )
    better = pl.when(ours.abs() <= theirs.abs()).then(ours).otherwise(pl.coalesce(theirs, ours))
    return loops.with_columns(misclosure_mm=better).with_columns(status=status).drop("ours", "theirs")


def blamed_for_loops(failed_loops: pl.DataFrame, runs: pl.DataFrame, sections: pl.DataFrame, rho1: Rule) -> pl.Series:
    """The sections that failed loops take down: those that no return run clears, or else all."""
    if failed_loops.is_empty():
        return sections["section"].clear()
    cleared = sections.select((~rho1.breach).fill_null(False)).to_series()
    members = runs_in(failed_loops.select("first_run", "last_run").with_row_index("loop"))
    members = members.with_columns(section=runs["section"].gather(members["run"]))
    members = members.with_columns(cleared=cleared.gather(members["section"]))
    return members.filter(~pl.col("cleared") | pl.col("cleared").all().over("loop"))["section"].unique()
