"""What to do about each section that is not clean."""

import polars as pl

from fieldbook.checks.closures import may_close
from fieldbook.checks.verdicts import Verdicts
from fieldbook.reduce.sections import IS_DOUBLE_RUN, IS_USED

_ENDS = pl.format("{} → {}", "from", "to")


def sections_to_rerun(verdicts: Verdicts, lines: pl.DataFrame) -> pl.DataFrame:
    """Return the sections that are not clean, the failed ones first, each with its `action`."""
    faulty = (
        verdicts.runs.filter(IS_USED, "faulty")
        .sort("rank")
        .group_by("section")
        .agg(pl.col("source", "row").first(), faulty_runs=_ENDS.unique(maintain_order=True).str.join(" and "))
    )
    may_be_loops = verdicts.runs.filter(may_close(verdicts.runs, lines))["section"]
    swapped = verdicts.findings.filter(code="ends-swapped")["section"]
    section, reasons = pl.col("section"), pl.col("reasons").list
    is_failed = pl.col("status") == "failed"
    # The first condition that holds gives the action.
    actions = [
        (reasons.contains("conflict") & (reasons.len() == 1), "Find out which copy of " + _ENDS + " is right"),
        (pl.col("faulty_runs").is_not_null(), pl.format("Re-run {}", "faulty_runs")),
        (section.is_in(swapped.implode()), "Check the direction of the runs of " + _ENDS),
        (reasons.contains("name-clash") | reasons.contains("outvoted-pair"), "Check the names of " + _ENDS),
        (pl.col("is_loop"), pl.format("Re-run the loop from {}", "from")),
        (is_failed & IS_DOUBLE_RUN, "Re-run " + _ENDS + " and back"),
        (is_failed, "Re-run " + _ENDS),
        (section.is_in(may_be_loops.implode()), "Find where " + _ENDS + " ended: if on its start, give --close-loops"),
        (~pl.col("tied"), "Tie " + _ENDS + " to a benchmark, or name its end with --benchmarks"),
        (reasons.contains("no-length"), "Give the length of " + _ENDS),
        (pl.lit(True), pl.format("Level the return run {} → {}", "to", "from")),
    ]
    return (
        verdicts.sections.filter(pl.col("status") != "clean")
        .join(faulty, on="section", how="left")
        .with_columns(
            source=pl.coalesce("source_right", "source"),
            row=pl.coalesce("row_right", "row"),
            action=pl.coalesce(pl.when(condition).then(action) for condition, action in actions),
        )
        .sort(~is_failed, "section")
    )
