"""The loops inside lines, and the runs of failed loops that a re-run can replace."""

import polars as pl

from fieldbook.checks.circuits import circuits_of, judged
from fieldbook.checks.misclosure import section_limit
from fieldbook.model.keys import look_up
from fieldbook.model.spec import Spec
from fieldbook.model.tables.circuits import LEGS
from fieldbook.reduce.loops import sum_over_loops
from fieldbook.reduce.sections import FORWARD_DH_M


def in_loops(runs: pl.DataFrame, loops: pl.DataFrame) -> pl.Series:
    """Return for each run whether it is in one of these loops: more loops have begun there than have ended."""
    begun = loops["first_run"].sort().search_sorted(runs["run"], "right")
    return begun > loops["last_run"].sort().search_sorted(runs["run"], "left")


def judge_loops(
    loops: pl.DataFrame, runs: pl.DataFrame, sections: pl.DataFrame, spec: Spec | None, added: pl.DataFrame | None
) -> pl.DataFrame:
    """Return the loops inside lines with their verdicts, from the height differences that are used now.

    A run that was superseded or rejected is replaced by its section, so a re-run hides no fault in another run. A
    corrupt run is taken by its readings or by its stored heights, whichever closes better: its own fault must not fail
    the loop. `added` gives the `added_m` that a height system adds to each `section`.
    """
    if loops.is_empty():
        runs = runs.clear()
    is_replaced = pl.col("use").is_in(["superseded", "outlier"]).any().over("fingerprint")
    sign = pl.when("forward").then(1).otherwise(-1)
    section_dh_m = sign * look_up(sections, "dh_m", section=runs["section"])
    added_m = pl.lit(0.0)
    if added is not None:
        added_m = sign * pl.col("section").replace_strict(added["section"], added["added_m"], default=None).fill_null(0)
    values = runs.select(
        dh_m=pl.when(is_replaced).then(section_dh_m).otherwise("dh_m") + added_m,
        instrument_dh_m=pl.when(is_replaced).then(section_dh_m).otherwise("instrument_dh_m") + added_m,
        excluded="excluded",
        counts=pl.col("use") != "duplicate",
        is_single=look_up(sections, "rho1_mm", section=runs["section"]).is_null(),
    )
    loops = loops.with_columns(
        ours=sum_over_loops(values["dh_m"], loops) * 1000,
        theirs=sum_over_loops(values["instrument_dh_m"], loops) * 1000,
    ).filter(sum_over_loops(values["counts"], loops) > 0, sum_over_loops(values["excluded"], loops) == 0)
    # Where a return run passes a mark again, ρ1 already judges the loop that this makes.
    loops = loops.filter(~pl.col("at_revisit") | (sum_over_loops(values["is_single"], loops) > 0))
    ours, theirs = pl.col("ours"), pl.col("theirs")
    better = pl.when(ours.abs() <= theirs.abs()).then(ours).otherwise(pl.coalesce(theirs, ours))
    loops = judged(loops.with_columns(misclosure_mm=better, allowance_mm=0.0), spec)
    return loops.drop("ours", "theirs", "allowance_mm")


def first_runs_of_failed_circuits(runs: pl.DataFrame, control: pl.DataFrame, spec: Spec | None) -> pl.Series:
    """Return the runs that make a loop or a tie fail, and that a later run in the same direction contradicts."""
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
    legs = legs.with_row_index("leg")
    circuits = circuits_of(LEGS.select(legs), control, spec)
    failed = circuits.steps.join(circuits.table.filter(status="failed"), on="circuit", how="semi")
    return legs.join(failed, on="leg", how="semi").filter("is_doubted")["run"]
