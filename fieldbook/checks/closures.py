"""Whether the work closes: repeated runs and loose ends."""

import polars as pl

from drivers.columns import fixed
from fieldbook.checks.misclosure import MisclosureLimit
from fieldbook.checks.rules import Rule, against
from fieldbook.model import findings
from fieldbook.reduce.marking import COULD_BE_LOOP
from fieldbook.reduce.numbered_marks import RETURNS_WITHIN_M
from fieldbook.reduce.sections import IS_DOUBLE_RUN


def unclosed_note(sections: pl.DataFrame) -> pl.DataFrame:
    count = sections.filter(~pl.col("closed"), ~pl.col("finished"), runs_used=1, status="clean").height
    message = (
        f"Clean on a single run, with no return run, loop or tie: {findings.counted(count, 'section')}. "
        "A moved plate or a wrong mark would not show there."
    )
    return findings.gather([findings.general("single-run", "note", message)] if count else [])


def disagreeing_runs(sections: pl.DataFrame, limit: MisclosureLimit, rho1: Rule) -> pl.DataFrame:
    """Runs the same way can disagree without it showing in ρ1, and two errors can cancel there."""
    scatter = pl.col("scatter_mm")
    hidden = (pl.col("runs_used") > 2) | ~IS_DOUBLE_RUN
    failing = sections.filter(hidden, limit.exceeded_by(scatter), ~rho1.breach.fill_null(False))
    message = pl.format(
        "{}: one run is off the mean of the others by {}, and too few agree to reject it. Re-run the section.",
        findings.ENDS,
        against(scatter, limit.mm()),
    )
    return findings.for_each(failing, "runs-disagree", "error", message)


def unjudged_runs(sections: pl.DataFrame, limit: MisclosureLimit) -> pl.DataFrame:
    """Runs that differ by more than a short section allows, in a section of unknown length."""
    scatter = pl.max_horizontal("scatter_mm", pl.col("rho1_mm").abs())
    unjudged = sections.filter(scatter.is_not_null(), limit.exceeded_by(scatter).is_null())
    message = pl.format(
        "{}: the runs differ by {} mm, which cannot be judged without the section's length and stations.",
        findings.ENDS,
        fixed(scatter, 2),
    )
    return findings.for_each(unjudged, "no-length", "warning", message)


def may_close(runs: pl.DataFrame, lines: pl.DataFrame) -> pl.Series:
    """For each run, whether it ends loose a whole line that came back to about the height of its start."""
    returns = lines.select(COULD_BE_LOOP & (pl.col("dh_m").abs() < RETURNS_WITHIN_M)).to_series()
    return (returns.gather(runs["line"]) & ~runs["to_benchmark"]).fill_null(False)


def loose_ends(runs: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    loose = runs.filter(~(pl.col("from_benchmark") & pl.col("to_benchmark"))).drop("first_station", "last_station")
    if loose.is_empty():
        return findings.gather([])
    loose = loose.with_columns(line_dh_m=lines["dh_m"].gather(loose["line"]), start=lines["from"].gather(loose["line"]))
    at_end = ~pl.col("to_benchmark")
    point = pl.when(at_end).then("to").otherwise("from")
    maybe_loop = pl.format(
        " It lies {} mm from the height of {}, so the line may be a loop. If it ended there, give --close-loops.",
        fixed(pl.col("line_dh_m").abs() * 1000, 2),
        "start",
    )
    message = pl.format(
        '{} ties to nothing: "{}" is taken for a turning point.{}',
        findings.ENDS,
        point,
        pl.when(may_close(loose, lines)).then(maybe_loop).otherwise(pl.lit("")),
    )
    return findings.for_each(loose, "loose-end", "warning", message)
