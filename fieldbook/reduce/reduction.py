"""From what was measured to runs and loops: the steps that need the user's word, but no spec."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from fieldbook import findings
from fieldbook.edits import Edit
from fieldbook.reduce.benchmarks import PLAINLY_APART_M, mark_benchmarks
from fieldbook.reduce.corrections import Correcting, correct
from fieldbook.reduce.loops import loops_of
from fieldbook.reduce.measured import Measured, Period
from fieldbook.reduce.names import Chosen, choose
from fieldbook.reduce.overlay import Applied, apply_edits, closed, edit_findings
from fieldbook.reduce.runs import runs_of, split_into_runs
from fieldbook.reduce.sections import pair_runs

COULD_BE_LOOP = (pl.col("stations") > 1) & ~pl.col("unfinished")
_MARKS = ("benchmark", "turning-point")


@dataclass(frozen=True)
class Reduction:
    """`line`, `station` and `run` are row numbers in their own tables."""

    stations: pl.DataFrame
    lines: pl.DataFrame
    sights: pl.DataFrame
    nominals: pl.DataFrame
    runs: pl.DataFrame
    loops: pl.DataFrame
    findings: pl.DataFrame
    applied: list[Applied]


@dataclass(frozen=True)
class Naming:
    """What the user says of the points."""

    benchmarks: Sequence[str] = ()
    turning_points: Sequence[str] = ()
    control: Sequence[str] = ()
    close_loops: bool = False
    encoding: str | None = None  # of the files that the lists name


def reduce_measured(
    measured: Measured,
    naming: Naming,
    edits: Sequence[Edit] = (),
    correcting: Correcting | None = None,
    period: Period | None = None,
) -> Reduction:
    """Files are excluded before this step, and sections accepted after it; the other edits apply here."""
    overlaid = [edit for edit in edits if edit.action == "rename" or edit.row is not None]
    measured, applied = apply_edits(measured, overlaid)
    measured = measured.within(period) if period else measured
    table_runs, control = measured.table_runs, naming.control
    points = pl.concat([measured.lines["from"], measured.stations["to"], table_runs["from"], table_runs["to"]])
    listed, turning = (choose(each, points, naming.encoding) for each in (naming.benchmarks, naming.turning_points))
    # GSI cannot keep a name's leading zeros.
    listed = replace(listed, by_rule=listed.by_rule | {*control, *(name.lstrip("0") for name in control)})
    marks = [edit for edit in edits if edit.action in _MARKS]
    stations, clashes = mark_benchmarks(measured, *_with_marks(listed, turning, marks))
    closing = _unnamed_loops(measured.lines, stations) if naming.close_loops else measured.lines.clear()
    if closing.height:
        measured = closed(measured, closing["line"])
        stations, clashes = mark_benchmarks(measured, *_with_marks(listed, turning, marks))
    lines = measured.lines
    stations = split_into_runs(stations)
    corrected = correct(stations, measured.sights, lines, runs_of(stations, lines, table_runs), correcting)
    runs = pair_runs(corrected.runs)
    unmatched = (
        findings.general("unknown-point", "warning", f'"{entry}", given for {role}s, matches no point of a line.')
        for role, chosen in (("benchmark", listed), ("turning point", turning))
        for entry in chosen.unmatched
    )
    told = edit_findings(
        [*overlaid, *marks], [*(each.met for each in applied), *(edit.names[0] in points for edit in marks)]
    )
    taken = pl.format('The line is taken to end on {}, and not on "{}", as --close-loops says.', "from", "to")
    declared = findings.for_each(closing.drop("first_station"), "loop-closed", "note", taken)
    found = findings.gather(
        [measured.findings, clashes, _repeated_observations(table_runs), *unmatched, told, corrected.findings, declared]
    )
    return Reduction(
        corrected.stations, lines, corrected.sights, measured.nominals, runs, loops_of(runs), found, applied
    )


def _unnamed_loops(lines: pl.DataFrame, stations: pl.DataFrame) -> pl.DataFrame:
    """Whole lines that end on a turning point, at about the height of their start."""
    lines = lines.filter(COULD_BE_LOOP, pl.col("dh_m").abs() < PLAINLY_APART_M)
    return lines.filter(~stations["to_benchmark"].gather(lines["first_station"] + lines["stations"] - 1))


def _repeated_observations(table_runs: pl.DataFrame) -> pl.DataFrame:
    """Observations are never merged, so one table saved twice would count twice."""
    source = pl.col("source")
    again = table_runs.filter("finished", ~pl.col("excluded")).filter(
        source != source.min().over("from", "to", "dh_m", "length_km")
    )
    message = pl.format("{} is in another table too, with the same figures, and both count.", findings.ENDS)
    return findings.for_each(again, "repeated-observation", "warning", message)


def _with_marks(listed: Chosen, turning: Chosen, marks: Sequence[Edit]) -> tuple[Chosen, Chosen]:
    """The latest edit of a point outranks the lists."""
    latest = {edit.names[0]: edit.action for edit in marks}

    def marked(chosen: Chosen, action: str) -> Chosen:
        own = {name for name, mark in latest.items() if mark == action}
        return replace(chosen, by_name=chosen.by_name - set(latest) | own)

    return marked(listed, "benchmark"), marked(turning, "turning-point")
