"""From what was measured to visits and their marks: the steps that need the user's word, but no spec."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from drivers.columns import previous
from drivers.row_numbers import flagged
from fieldbook.inputs.point_lists import Chosen, as_named_in, choose
from fieldbook.model import findings
from fieldbook.model.edits import Edit
from fieldbook.model.settings import Settings
from fieldbook.model.tables.marks import CONTROL
from fieldbook.reduce.marks import Names, find_benchmarks
from fieldbook.reduce.measured import Measured, Period
from fieldbook.reduce.name_warnings import PLAINLY_APART_M
from fieldbook.reduce.numbered_marks import join_shared_numbers
from fieldbook.reduce.overlay import Applied, apply_edits, closed, edit_findings
from fieldbook.reduce.typed_heights import agreed_heights, typed_heights_of
from fieldbook.reduce.visits import visits_of

COULD_BE_LOOP = (pl.col("stations") > 1) & ~pl.col("unfinished")
_MARKS = ("benchmark", "turning-point")


@dataclass(frozen=True)
class Marked:
    measured: Measured
    settings: Settings
    files: Sequence[str]  # the name of each source
    barred: frozenset[str]  # the names that the user calls turning points
    visits: pl.DataFrame
    control: pl.DataFrame  # under the names that the levelling uses, with any typed heights that are held
    typed_heights: pl.DataFrame
    findings: pl.DataFrame
    applied: list[Applied]
    mends: list[tuple[int, int, Edit]] = field(default_factory=list)  # a finding's source and row, and an edit for it


def mark_measured(measured: Measured, settings: Settings, files: Sequence[str], period: Period | None = None) -> Marked:
    """Files are excluded before this step, and sections accepted later; the other edits apply here."""
    edits = settings.edits
    overlaid = [edit for edit in edits if edit.action == "rename" or edit.row is not None]
    measured, applied = apply_edits(measured, overlaid)
    measured = measured.within(period) if period else measured
    measured = replace(measured, sights=measured.sights.with_row_index("sight"))
    marks = [edit for edit in edits if edit.action in _MARKS]
    table_ends = pl.concat([measured.table_runs["from"], measured.table_runs["to"]])
    points = pl.concat([measured.lines["from"], measured.stations["to"], measured.sights["point"], table_ends])
    listed, turning = (
        choose(each, points, settings.encoding) for each in (settings.benchmarks, settings.turning_points)
    )
    control = as_named_in(settings.known_heights, points) if settings.known_heights.height else settings.known_heights
    names = Names(*_with_marks(listed, turning, marks), control["point"])
    visits, clashes = find_benchmarks(visits_of(measured), measured, names)
    closing = _unnamed_loops(measured.lines, visits, control) if settings.close_loops else measured.lines.clear()
    if closing.height:
        measured = closed(measured, closing["line"])
        visits, clashes = find_benchmarks(visits_of(measured), measured, names)
    if measured.stations["excluded"].any():
        measured = _with_stretches_excluded(measured, visits)
        visits, clashes = find_benchmarks(visits_of(measured), measured, names)
    visits, shifted = join_shared_numbers(visits, pl.concat([control["point"], table_ends]))
    typed = typed_heights_of(measured, visits, control)
    found = [
        measured.findings,
        clashes,
        shifted,
        *_unmatched(listed, turning),
        edit_findings(
            [*overlaid, *marks], [*(each.met for each in applied), *(edit.names[0] in points for edit in marks)]
        ),
        _closing_notes(closing),
    ]
    if settings.typed_heights:
        held = agreed_heights(typed).join(control, on="point", how="anti")
        file_names = pl.Series("file", files, pl.String)
        control = pl.concat(
            [control, CONTROL.select(held.with_columns(file_names.gather(held["source"]), role=pl.lit("fixed")))]
        )
        found.append(_held_note(held, typed))
    return Marked(measured, settings, files, names.barred, visits, control, typed, findings.gather(found), applied)


def at_foresights(visits: pl.DataFrame, condition: pl.Expr, station_count: int) -> pl.Series:
    """Return for each station whether the visit of its foresight meets the condition."""
    return flagged(
        visits.select("kind", "station", own=condition).filter("own", kind="foresight")["station"], station_count
    )


def _with_stretches_excluded(measured: Measured, visits: pl.DataFrame) -> Measured:
    """An edit that excludes a run takes out all the stations from one benchmark to the next."""
    stations = measured.stations
    ends = at_foresights(visits, pl.col("is_benchmark"), stations.height)
    stretch = stations.with_columns(ends=ends).select(previous(pl.col("ends"), "line").fill_null(True).cum_sum())
    return replace(measured, stations=stations.with_columns(pl.col("excluded").any().over(stretch.to_series())))


def _unnamed_loops(lines: pl.DataFrame, visits: pl.DataFrame, control: pl.DataFrame) -> pl.DataFrame:
    """Return the whole lines that end on a turning point, at about the height of their start."""
    is_control = pl.col("point").is_in(control["point"].implode())
    loose = visits.filter("is_end", ~pl.col("is_benchmark"), ~is_control, kind="foresight")["line"]
    return lines.filter(COULD_BE_LOOP, pl.col("dh_m").abs() < PLAINLY_APART_M, pl.col("line").is_in(loose.implode()))


def _closing_notes(closing: pl.DataFrame) -> pl.DataFrame:
    taken = pl.format('The line is taken to end on {}, and not on "{}", as --close-loops says.', "from", "to")
    return findings.for_each(closing.drop("first_station"), "loop-closed", "note", taken)


def _unmatched(listed: Chosen, turning: Chosen) -> list[pl.DataFrame]:
    return [
        findings.general("unknown-point", "warning", f'"{entry}", given for {role}s, matches no point of a line.')
        for role, chosen in (("benchmark", listed), ("turning point", turning))
        for entry in chosen.unmatched
    ]


def _held_note(held: pl.DataFrame, typed: pl.DataFrame) -> pl.DataFrame:
    if typed.is_empty():
        message = (
            "--typed-heights found no real height. A whole number of metres is taken as a local zero, and so is a "
            "height that was typed for several points. If it is a real height, give it with --fix."
        )
        return findings.general("typed-heights", "warning", message)
    listed = pl.format("The typed heights of {} are held.", findings.some_names(pl.col("point")))
    return findings.for_each(held.select(pl.col("point").implode()).head(held.height), "typed-heights", "note", listed)


def _with_marks(listed: Chosen, turning: Chosen, marks: Sequence[Edit]) -> tuple[Chosen, Chosen]:
    """The latest edit of a point outranks the lists."""
    latest = {edit.names[0]: edit.action for edit in marks}

    def marked(chosen: Chosen, action: str) -> Chosen:
        own = {name for name, mark in latest.items() if mark == action}
        return replace(chosen, by_name=chosen.by_name - set(latest) | own)

    return marked(listed, "benchmark"), marked(turning, "turning-point")
