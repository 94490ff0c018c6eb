"""The loops inside lines, and the runs of failed loops that a re-run may replace."""

import polars as pl

from fieldbook.checks.circuits import circuits_of, judged
from fieldbook.checks.misclosure import section_limit
from fieldbook.model.spec import Spec
from fieldbook.model.tables.circuits import LEGS
from fieldbook.reduce.loops import sum_over_loops
from fieldbook.reduce.sections import FORWARD_DH_M


def in_loops(runs: pl.DataFrame, loops: pl.DataFrame) -> pl.Series:
    """For each run, whether it lies in one of these loops."""
    entered = loops["first_run"].sort().search_sorted(runs["run"], "right")
    return entered > loops["last_run"].sort().search_sorted(runs["run"], "left")


def judge_loops(
    loops: pl.DataFrame, runs: pl.DataFrame, sections: pl.DataFrame, spec: Spec | None, added_m: pl.Series | None
) -> pl.DataFrame:
    """Close each loop with the values that count now, so that mending one run hides no fault in another.

    A run that gave way to others is replaced by its section. A corrupt run is taken by its readings or by
    its instrument's heights, whichever closes better: its own fault is not the loop's. `added_m` is what a height
    system adds to each section.
    """
    if loops.is_empty():
        runs = runs.clear()
    gave_way = pl.col("use").is_in(["superseded", "outlier"]).any().over("fingerprint")
    sign = pl.when("forward").then(1).otherwise(-1)
    section_dh_m = sign * sections["dh_m"].gather(runs["section"])
    added = 0.0 if added_m is None else sign * added_m.gather(runs["section"]).fill_null(0)
    values = runs.select(
        *(
            (pl.when(gave_way).then(section_dh_m).otherwise(name) + added).alias(name)
            for name in ("dh_m", "instrument_dh_m")
        ),
        "excluded",
        counts=pl.col("use") != "duplicate",
        is_single=sections["rho1_mm"].is_null().gather(runs["section"]).fill_null(True),
    )
    loops = loops.with_columns(
        ours=sum_over_loops(values["dh_m"], loops) * 1000,
        theirs=sum_over_loops(values["instrument_dh_m"], loops) * 1000,
    ).filter(sum_over_loops(values["counts"], loops) > 0, sum_over_loops(values["excluded"], loops) == 0)
    # A mark that the way back meets again closes nothing that ρ1 does not judge.
    loops = loops.filter(~pl.col("at_revisit") | (sum_over_loops(values["is_single"], loops) > 0))
    ours, theirs = pl.col("ours"), pl.col("theirs")
    better = pl.when(ours.abs() <= theirs.abs()).then(ours).otherwise(pl.coalesce(theirs, ours))
    return judged(loops.with_columns(misclosure_mm=better, allowance_mm=0.0), spec).drop("ours", "theirs")


def first_runs_of_failed_rings(runs: pl.DataFrame, control: pl.DataFrame, spec: Spec | None) -> pl.Series:
    """Return the runs that a later run the same way contradicts, and with which a loop or tie fails."""
    if not runs["section"].filter(runs["forward"] & ~runs["finished"]).is_duplicated().any():
        return runs["run"].clear()
    sound = runs.filter(~pl.col("faulty"), ~pl.col("excluded"), "from_benchmark", "to_benchmark")
    sections = (
        sound.sort("rank")
        .group_by("section", maintain_order=True)
        .agg(
            pl.when("forward").then("from").otherwise("to").first().alias("from"),
            pl.when("forward").then("to").otherwise("from").first().alias("to"),
            pl.col("run", "finished", "at_revisit", "length_km", "stations").first(),
            first_m=FORWARD_DH_M.first(),
            mean_m=FORWARD_DH_M.mean(),
            is_re_run=(pl.len() == 2) & pl.col("forward").all(),
        )
    )
    differs = section_limit(spec).exceeded_by(2000 * (pl.col("first_m") - pl.col("mean_m")))
    sections = sections.with_columns(is_doubted=pl.col("is_re_run") & differs.fill_null(False))
    if not sections["is_doubted"].any():
        return runs["run"].clear()
    legs = sections.with_columns(dh_m=pl.when("is_doubted").then("first_m").otherwise("mean_m"), allowance_mm=0.0)
    circuits = circuits_of(LEGS.select(legs.with_row_index("leg")), control, spec)
    failed = circuits.steps.join(circuits.table.filter(status="failed"), on="circuit", how="semi")
    return sections[failed["leg"]].filter("is_doubted")["run"]
