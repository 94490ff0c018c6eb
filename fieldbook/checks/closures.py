"""Whether the work closes: repeated runs that disagree, single runs, and loose ends."""

import polars as pl

from fieldbook.checks.misclosure import MisclosureLimit
from fieldbook.checks.rules import Rule
from fieldbook.model import findings
from fieldbook.model.keys import look_up
from fieldbook.reduce.marking import COULD_BE_LOOP
from fieldbook.reduce.numbered_marks import RETURNS_WITHIN_M
from fieldbook.reduce.sections import IS_DOUBLE_RUN


def single_run_note(sections: pl.DataFrame) -> pl.DataFrame:
    """Return a note with the number of clean sections that have no return run, loop or tie."""
    count = sections.filter(~pl.col("closed"), ~pl.col("finished"), runs_used=1, status="clean").height
    return findings.one("single-run", count=count) if count else findings.NONE


def disagreeing_runs(sections: pl.DataFrame, limit: MisclosureLimit, rho1: Rule) -> pl.DataFrame:
    """Return an error for each section whose runs disagree, although ρ1 does not show it.

    ρ1 does not compare runs in the same direction, and two errors can cancel in it.
    """
    is_beyond_rho1 = (pl.col("runs_used") > 2) | ~IS_DOUBLE_RUN
    failing = sections.filter(is_beyond_rho1, limit.exceeded_by(pl.col("scatter_mm")), ~rho1.breach.fill_null(False))
    return findings.each("runs-disagree", failing, limit_mm=limit.mm())


def unjudged_runs(sections: pl.DataFrame, limit: MisclosureLimit) -> pl.DataFrame:
    """Return a warning for each section of unknown length whose runs differ by more than a short section allows."""
    size_mm = pl.max_horizontal("scatter_mm", pl.col("rho1_mm").abs())
    unjudged = sections.filter(size_mm.is_not_null(), limit.exceeded_by(size_mm).is_null())
    return findings.each("no-length.of-section", unjudged, size_mm=size_mm)


def may_close(runs: pl.DataFrame, lines: pl.DataFrame) -> pl.Series:
    """Return for each run whether it is the loose end of a line that came back to about the height of its start."""
    lines = lines.select("line", returns=COULD_BE_LOOP & (pl.col("dh_m").abs() < RETURNS_WITHIN_M))
    return (look_up(lines, "returns", line=runs["line"]) & ~runs["to_benchmark"]).fill_null(False)


def loose_ends(runs: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """Return a warning for each run that starts or ends on a turning point."""
    loose = runs.filter(~(pl.col("from_benchmark") & pl.col("to_benchmark"))).drop("first_station", "last_station")
    if loose.is_empty():
        return findings.NONE
    of_lines = lines.select("line", start="from", apart_mm=pl.col("dh_m").abs() * 1000)
    loose = loose.with_columns(may_close=may_close(loose, lines))
    loose = loose.join(of_lines, on="line", how="left", maintain_order="left")
    return findings.each("loose-end", loose, point=pl.when("to_benchmark").then("from").otherwise("to"))
