"""From what was measured to visits and their marks. These steps need the user's lists and edits, but no spec."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from drivers.columns import previous
from fieldbook.inputs.point_lists import Chosen, as_named_in, choose
from fieldbook.model import findings
from fieldbook.model.edits import Edit
from fieldbook.model.keys import look_up
from fieldbook.model.settings import Settings
from fieldbook.model.tables.marks import CONTROL
from fieldbook.reduce.file_control import joined_control, with_edits
from fieldbook.reduce.marks import Names, find_benchmarks
from fieldbook.reduce.measured import Measured, Period
from fieldbook.reduce.name_warnings import SURELY_APART_M
from fieldbook.reduce.numbered_marks import join_shared_numbers
from fieldbook.reduce.overlay import Applied, apply_edits, edit_findings, with_lines_closed
from fieldbook.reduce.typed_heights import agreed_heights, typed_heights_of

COULD_BE_LOOP = (pl.col("stations") > 1) & ~pl.col("unfinished")


@dataclass(frozen=True, eq=False)
class Marked:
    """The edited work, with the mark that each visit claims to be."""

    measured: Measured  # its stations and table runs now have `excluded`, and its sights have their key `sight`
    settings: Settings
    files: Sequence[str]  # the name of each source
    barred: frozenset[str]  # the names that the user calls turning points
    visits: pl.DataFrame  # VISITS, still without `is_tie`
    control: pl.DataFrame  # CONTROL: the user's, the files' and any typed heights, named as in the levelling
    typed_heights: pl.DataFrame  # TYPED_HEIGHTS
    findings: pl.DataFrame
    applied: list[Applied]
    mends: list[tuple[int, int, Edit]] = field(default_factory=list)  # a finding's source and row, and an edit for it


def mark_measured(measured: Measured, settings: Settings, files: Sequence[str], period: Period | None = None) -> Marked:
    """Return the work with its edits applied and its marks found. With a period, only the lines of those days count.

    Two kinds of edit are not applied here: a file is excluded before this step, and a section is accepted after it.
    """
    data_edits = [edit for edit in settings.edits if edit.action == "rename" or edit.row is not None]
    point_edits = [edit for edit in settings.edits if edit.action in ("benchmark", "turning-point")]
    in_files = measured.control
    measured, applied = apply_edits(measured, data_edits)
    in_files, applied = with_edits(in_files, applied)
    measured = replace(measured, control=in_files)
    measured = measured.within(period) if period else measured
    measured = replace(measured, sights=measured.sights.with_row_index("sight"))

    table_ends = pl.concat([measured.table_runs["from"], measured.table_runs["to"]])
    points = pl.concat([measured.lines["from"], measured.stations["to"], measured.sights["point"], table_ends])
    listed = _edited(choose(settings.benchmarks, points, settings.encoding), point_edits, "benchmark")
    turning = _edited(choose(settings.turning_points, points, settings.encoding), point_edits, "turning-point")
    control = as_named_in(settings.known_heights, points) if settings.known_heights.height else settings.known_heights
    control, on_control = joined_control(control, measured.control, files, points)
    names = Names(listed, turning, control["point"])

    # Closing a loop and excluding a run both need the benchmarks, and both change them.
    visits, on_names = find_benchmarks(measured, names)
    closing = _unnamed_loops(measured.lines, visits, control) if settings.close_loops else measured.lines.clear()
    if closing.height:
        measured = with_lines_closed(measured, closing["line"])
        visits, on_names = find_benchmarks(measured, names)
    if measured.stations["excluded"].any():
        measured = _with_stretches_excluded(measured, visits)
        visits, on_names = find_benchmarks(measured, names)
    visits, on_numbers = join_shared_numbers(visits, pl.concat([control["point"], table_ends]))

    typed = typed_heights_of(measured, visits, control)
    has_effect = [each.has_effect for each in applied] + [edit.names[0] in points for edit in point_edits]
    found = [measured.findings, on_names, on_numbers, on_control]
    for role, chosen in (("benchmark", listed), ("turning-point", turning)):
        found += [findings.one("unknown-point", entry=entry, role=role) for entry in chosen.unmatched]
    found.append(edit_findings(data_edits + point_edits, has_effect))
    found.append(findings.each("loop-closed", closing.drop("first_station")))
    if settings.typed_heights:
        held = agreed_heights(typed).join(control, on="point", how="anti")
        file = pl.Series([files[source] for source in held["source"]], dtype=pl.String)
        control = pl.concat([control, CONTROL.select(held.with_columns(file=file, role=pl.lit("fixed")))])
        if held.height:
            found.append(findings.one("typed-heights", points=held["point"]))
        elif typed.is_empty():
            found.append(findings.one("typed-heights.none"))
        unclear = typed.join(control, on="point", how="anti").group_by("point", maintain_order=True)
        found.append(findings.each("typed-heights.differ", unclear.agg(pl.col("source", "row").last(), "height_m")))
    return Marked(measured, settings, files, names.barred, visits, control, typed, findings.gather(found), applied)


def _edited(chosen: Chosen, point_edits: Sequence[Edit], action: str) -> Chosen:
    """Return a list of points after the edits. The last edit of a point decides which list it is in."""
    last_action = {edit.names[0]: edit.action for edit in point_edits}
    added = {name for name in last_action if last_action[name] == action}
    return replace(chosen, by_name=(chosen.by_name - set(last_action)) | added)


def _with_stretches_excluded(measured: Measured, visits: pl.DataFrame) -> Measured:
    """Return the work with each exclusion widened to all the stations from one benchmark to the next."""
    stations = measured.stations
    ends = look_up(visits.filter(kind="foresight"), "is_benchmark", station=stations["station"])
    stretch = stations.with_columns(ends=ends).select(previous(pl.col("ends"), "line").fill_null(True).cum_sum())
    return replace(measured, stations=stations.with_columns(pl.col("excluded").any().over(stretch.to_series())))


def _unnamed_loops(lines: pl.DataFrame, visits: pl.DataFrame, control: pl.DataFrame) -> pl.DataFrame:
    """Return the finished lines that end on a turning point, at about the height of their start."""
    is_control = pl.col("point").is_in(control["point"].implode())
    loose = visits.filter("is_end", ~pl.col("is_benchmark"), ~is_control, kind="foresight")["line"]
    return lines.filter(COULD_BE_LOOP, pl.col("dh_m").abs() < SURELY_APART_M, pl.col("line").is_in(loose.implode()))
