"""What a job is, in a few figures, and which of its control it meets."""

from dataclasses import dataclass

import polars as pl

from fieldbook.checks.verdicts import Verdicts
from fieldbook.model import findings
from fieldbook.reduce.mark_list import marks_of
from fieldbook.reduce.reduction import Reduction

# Telling numbered marks from turning points takes a while, so a large job counts only the marks with a name or a tie.
_MOST_VISITS_SORTED = 50_000


@dataclass(frozen=True)
class Outline:
    loops: int
    ties: int  # between control points
    revisits: int  # the further checks that repeated sights and visits give
    double_runs: int
    marks: int  # without turning points
    worst_misclosure_mm: float | None
    worst_rho1_mm: float | None


def outline_of(work: Reduction, verdicts: Verdicts) -> Outline:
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
    """Name the control points that the work does not meet. A register holds many, so that alone is only a note."""
    if work.control.is_empty():
        return findings.gather([])
    names = pl.concat([work.visits["point"], work.runs["from"], work.runs["to"]])
    unmet = work.control.filter(~pl.col("point").is_in(names.implode()))
    is_grave = unmet.height == work.control.height or unmet["file"].has_nulls()
    message = pl.format("The levelling does not meet these control points: {}.", findings.some_names(pl.col("point")))
    listed = unmet.select(pl.col("point").implode()).head(unmet.height)
    return findings.for_each(listed, "control-unused", "warning" if is_grave else "note", message)
