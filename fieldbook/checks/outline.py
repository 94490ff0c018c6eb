"""A summary of a job in a few figures, and the control points that it does not reach."""

from dataclasses import dataclass

import polars as pl

from fieldbook.checks.verdicts import Verdicts
from fieldbook.model import findings
from fieldbook.reduce.mark_list import marks_of
from fieldbook.reduce.reduction import Reduction

# It is slow to separate numbered marks from turning points. So a larger job counts only marks with a name or a tie.
_MOST_VISITS_SORTED = 50_000


@dataclass(frozen=True)
class Outline:
    """The counts of a job's checks and marks, and the largest sizes of its misclosures."""

    loops: int
    ties: int  # between control points
    revisits: int  # the further checks that repeated sights and visits give
    double_runs: int
    marks: int  # without turning points
    worst_misclosure_mm: float | None
    worst_rho1_mm: float | None


def outline_of(work: Reduction, verdicts: Verdicts) -> Outline:
    """Return the outline of the judged work."""
    loops, sections = verdicts.all_loops.drop_nulls("misclosure_mm"), verdicts.sections
    kinds = loops["kind"]
    if work.visits.height + work.runs.height <= _MOST_VISITS_SORTED:
        marks = marks_of(work, verdicts.runs).filter(pl.col("kind") != "turning_point").height
    else:
        ends = sections.filter("tied")
        marks = pl.concat([work.visits["mark"].drop_nulls(), ends["from"], ends["to"]]).n_unique()
    return Outline(
        loops=int((kinds == "loop").sum()),
        ties=int((kinds == "tie").sum()),
        revisits=int((kinds == "revisit").sum()),
        double_runs=sections["rho1_mm"].count(),
        marks=marks,
        worst_misclosure_mm=loops.select(pl.col("misclosure_mm").abs().max().round(9)).item(),
        worst_rho1_mm=sections.select(pl.col("rho1_mm").abs().max().round(9)).item(),
    )


def unmet_control(work: Reduction) -> pl.DataFrame:
    """Return a finding that names the control points that the work does not reach.

    A register has many points, so it is only a note, unless none is reached or one came from --fix.
    """
    if work.control.is_empty():
        return findings.NONE
    names = pl.concat([work.visits["point"], work.runs["from"], work.runs["to"]])
    unmet = work.control.filter(~pl.col("point").is_in(names.implode()))
    if unmet.is_empty():
        return findings.NONE
    is_serious = unmet.height == work.control.height or unmet["file"].has_nulls()
    return findings.one("control-unused.not-levelled", None, "warning" if is_serious else None, points=unmet["point"])
