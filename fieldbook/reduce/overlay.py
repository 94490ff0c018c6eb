"""Applying the edits that change the data: rename, exclude, reverse and close. The files are never changed.

An edit names a row of a file, but the same line may be in several files, and only one copy is kept. The edit must apply
whichever copy it names. So the steps are:

1. Remove the copies that `exclude --copy` names (`wrong_copies`).
2. Turn each edit's row into a place in its line (`edit_places`).
3. Keep one copy of each line (`copies`). The copies are compared as they were recorded, before any other edit.
4. Apply the edits in their order, each to the kept copy. Excluded stations and sights only get a flag, so that the
   places of the later edits stay right.
5. Report the names, sights and typed heights on which the copies still differ (`conflicts`).
6. Remove what has the flag `is_removed`, and compute the heights again (`strike_out`).

A function that applies one edit returns the changed work, or None if the edit matches nothing.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from drivers.columns import previous
from fieldbook.model import findings
from fieldbook.model.edits import Edit
from fieldbook.model.keys import look_up
from fieldbook.reduce.conflicts import with_conflicts
from fieldbook.reduce.copies import WithoutCopies, without_copies
from fieldbook.reduce.copy_merging import Rivals
from fieldbook.reduce.edit_places import Place, place_of
from fieldbook.reduce.measured import Measured
from fieldbook.reduce.stations import IS_LAST_OF_LINE
from fieldbook.reduce.strike_out import without_reading_or_station, without_removed
from fieldbook.reduce.wrong_copies import without_wrong_copies

_SAME_TABLE_RUN = ("from", "to", "label", "dh_m", "length_km")
_ENDS = ("from", "to")
_NAME_COLUMNS = {"stations": _ENDS, "table_runs": _ENDS, "sights": ("point",), "lines": ("start_point",)}


@dataclass(frozen=True)
class Applied:
    """An edit, and what it did."""

    edit: Edit
    has_effect: bool
    station: int | None = None  # the station of the row that it names


def apply_edits(measured: Measured, edits: Sequence[Edit]) -> tuple[Measured, list[Applied]]:
    """Return the edited work, with each line once, and what each edit did. Stations and table runs gain `excluded`."""
    measured, wrong_copies = without_wrong_copies(measured, [edit for edit in edits if edit.only_copy])
    places = [None if edit.only_copy else place_of(measured, edit) for edit in edits]
    single = without_copies(measured)
    places = [place and _in_kept_copy(place, single) for place in places]
    rival_names, rival_heights = (
        [replace(each, line=single.kept_line[each.line]) for each in rivals]
        for rivals in (single.merging.rival_names, single.merging.rival_heights)
    )
    measured = single.measured
    measured = replace(
        measured,
        stations=measured.stations.with_columns(excluded=False, is_removed=False),
        sights=measured.sights.with_columns(is_removed=False),
        table_runs=measured.table_runs.with_columns(excluded=False),
    )
    applied = []
    for edit, place in zip(edits, places, strict=True):
        station = None
        if edit.only_copy:
            edited = measured if edit in wrong_copies else None
        elif edit.file is None:
            edited = _rename_everywhere(measured, *edit.names)
        elif place is None:
            edited = _edit_table_run(measured, edit)
        else:
            edited, station = _edit_place(measured, edit, place)
        renamed = [_renamed_rivals(rivals, edit, place) for rivals in rival_names]
        applied.append(Applied(edit, edited is not None or renamed != rival_names, station))
        measured, rival_names = edited or measured, renamed
    measured = with_conflicts(measured, rival_names, rival_heights)
    if any(edit.action == "exclude" and edit.part != "run" for edit in edits):
        kept = measured.stations.filter(~pl.col("is_removed"))["station"]
        applied = [replace(each, station=_renumbered(each.station, kept)) for each in applied]
        measured = without_removed(measured)
    measured = replace(
        measured, stations=measured.stations.drop("is_removed"), sights=measured.sights.drop("is_removed")
    )
    return (_without_corrected_jumps(_with_line_ends(measured)) if edits else measured), applied


def with_lines_closed(measured: Measured, lines: pl.Series) -> Measured:
    """Return the work with the last point of each of these lines named as its first point."""
    start = pl.when(number=1).then("from").forward_fill()
    end = pl.when(IS_LAST_OF_LINE, pl.col("line").is_in(lines.implode())).then(start).otherwise("to")
    return _with_line_ends(replace(measured, stations=measured.stations.with_columns(to=end)))


def edit_findings(edits: Sequence[Edit], has_effect: Sequence[bool]) -> pl.DataFrame:
    """Return a note for each edit that has an effect, and a warning for each one that has none."""
    return findings.gather(
        findings.one("edited" if is_used else "edit-unused", origin=edit.origin, edit=str(edit))
        for edit, is_used in zip(edits, has_effect, strict=True)
    )


def _renumbered(station: int | None, kept: pl.Series) -> int | None:
    """Return a station's number when only the `kept` stations remain. A removed one gets that of the station before."""
    return None if station is None or kept.is_empty() else max(int((kept <= station).sum()) - 1, 0)


def _is_like(row: Mapping[str, Any], columns: Sequence[str]) -> pl.Expr:
    return pl.all_horizontal(pl.col(name).eq_missing(row[name]) for name in columns)


def _in_kept_copy(place: Place, single: WithoutCopies) -> Place:
    """Return the same place in the copy of its line that is kept."""
    sights_before = place.sights_before
    if sights_before is not None:
        sights_before = single.merging.sight_numbers.get((place.line, sights_before), sights_before)
    return replace(place, line=single.kept_line[place.line], sights_before=sights_before)


def _renamed_rivals(rivals: Rivals, edit: Edit, place: Place | None) -> Rivals:
    """Return the names that the copies give to one point, after an edit that may rename it."""
    if edit.action != "rename":
        return rivals
    if edit.file is not None:
        if place is None or place.number is None or place.line != rivals.line:
            return rivals
        position = place.number - (not (place.cell or "").startswith("fore"))
        is_reading_here = position == rivals.position and place.sights_before is None
        if not (is_reading_here if edit.part == "reading" else position <= rivals.position):
            return rivals
    old, new = edit.names
    return replace(rivals, entries=[each._replace(value=new) if each.value == old else each for each in rivals.entries])


def _renamed(column: str, old: str, new: str, where: pl.Expr | bool = True) -> pl.Expr:
    return pl.when(pl.col(column) == old, where).then(pl.lit(new)).otherwise(column).alias(column)


def _rename_everywhere(measured: Measured, old: str, new: str) -> Measured | None:
    tables = measured.tables()
    if not any(old in tables[name][column] for name, columns in _NAME_COLUMNS.items() for column in columns):
        return None
    for name, columns in _NAME_COLUMNS.items():
        tables[name] = tables[name].with_columns(_renamed(column, old, new) for column in columns)
    return Measured(**tables)


def _edit_table_run(measured: Measured, edit: Edit) -> Measured | None:
    """Apply an edit to a row of a table, and to its copies. A finished observation has no copies: each one counts."""
    is_here = pl.col("source").eq_missing(edit.source) & (pl.col("row") == edit.row)
    rows = measured.table_runs.filter(is_here).to_dicts()
    if not rows or edit.action == "close" or edit.part != "run":
        return None
    is_meant = is_here | (pl.any_horizontal(_is_like(row, _SAME_TABLE_RUN) for row in rows) & ~pl.col("finished"))
    if edit.action == "exclude":
        changes = [pl.col("excluded") | is_meant]
    elif edit.action == "reverse":
        changes = [pl.when(is_meant).then(-pl.col(name)).otherwise(name) for name in ("dh_m", "dh1_m", "dh2_m")]
    elif edit.names[0] in (rows[0]["from"], rows[0]["to"]):
        changes = [_renamed(end, edit.names[0], edit.names[1], is_meant) for end in _ENDS]
    else:
        return None
    return replace(measured, table_runs=measured.table_runs.with_columns(changes))


def _edit_place(measured: Measured, edit: Edit, place: Place) -> tuple[Measured | None, int | None]:
    """Apply an edit to the station at a place, or else to the sight there. Return the station's key too."""
    edited = station = None
    if place.number is not None:
        station = look_up(measured.lines, "first_station", line=pl.Series([place.line])).item() + place.number - 1
        if edit.part != "reading" or (place.cell is not None and place.sights_before is None):
            edited = _edit_station(measured, edit, station, place.cell)
    if edited is None and place.sights_before is not None:
        edited = _edit_sight(measured, edit, place)
    return edited, station


def _edit_sight(measured: Measured, edit: Edit, place: Place) -> Measured | None:
    is_here = (pl.col("line") == place.line) & (pl.int_range(pl.len()).over("line") == place.sights_before)
    names = measured.sights.filter(is_here)["point"]
    if edit.action == "rename" and edit.names[0] in names:
        old, new = edit.names
        return replace(measured, sights=measured.sights.with_columns(_renamed("point", old, new, is_here)))
    if edit.action == "exclude" and edit.part == "reading" and len(names):
        return replace(measured, sights=measured.sights.with_columns(pl.col("is_removed") | is_here))
    return None


def _edit_station(measured: Measured, edit: Edit, station: int, cell: str | None) -> Measured | None:
    """Apply an edit to a station or to its line.

    `reverse` has no effect here, because the sign of an instrument's readings cannot be wrong. If the two ends of such
    a line were swapped, the user renames them.
    """
    stations, is_here = measured.stations, pl.col("station") == station
    if edit.action == "exclude" and edit.part == "run":
        return replace(measured, stations=stations.with_columns(pl.col("excluded") | is_here))
    if edit.action == "exclude":
        return without_reading_or_station(measured, station, cell)
    line = stations.filter(line=stations.filter(is_here)["line"].item())
    if edit.action == "close" and line["from"][0] != line["to"][-1]:
        return with_lines_closed(measured, line["line"].unique())
    if edit.action == "rename" and (leaving := _station_that_leaves(line, edit.names[0], station, cell)) is not None:
        # The staff stays on the point, so its foresight and the next backsight are both renamed.
        old, new = edit.names
        is_in_line = pl.col("line") == line["line"][0]
        back = _renamed("from", old, new, is_in_line & (pl.col("station") == leaving))
        fore = _renamed("to", old, new, is_in_line & (pl.col("station") + 1 == leaving))
        return replace(measured, stations=stations.with_columns(back, fore))
    return None


def _station_that_leaves(line: pl.DataFrame, name: str, station: int, cell: str | None) -> int | None:
    """Return the station after the visit that a rename means, or None if there is no such visit with this name.

    With a `cell`, the visit is that reading. Otherwise it is the first visit to the name from this station on.
    """
    is_foresight = cell is not None and cell.startswith("fore")
    if not is_foresight and name in line.filter(station=station)["from"]:
        return station
    reaching = line.filter(pl.col("station") >= station, to=name)["station"]
    if cell is not None:
        return station + 1 if is_foresight and station in reaching else None
    return reaching[0] + 1 if len(reaching) else None


def _without_corrected_jumps(measured: Measured) -> Measured:
    """Return the work without the findings that a backsight has the wrong name, where a rename has corrected that."""
    chaining = measured.stations.select("station", chains=pl.col("from") == previous(pl.col("to"), "line"))
    is_jump = (pl.col("code") == "names-do-not-chain") & (pl.col("case") == "jump")
    is_corrected = is_jump & look_up(chaining, "chains", station=measured.findings["last_station"])
    return replace(measured, findings=measured.findings.filter(~is_corrected.fill_null(False)))


def _with_line_ends(measured: Measured) -> Measured:
    """Return the work with the ends of each line named as in its stations."""
    lines, stations = measured.lines, measured.stations
    start = look_up(stations, "from", station=lines["first_station"])
    end = look_up(stations, "to", station=lines["first_station"] + lines["stations"] - 1)
    start_point = pl.when(pl.col("start_point") == pl.col("from")).then(start).otherwise("start_point")
    return replace(measured, lines=lines.with_columns(start, end, start_point=start_point))
