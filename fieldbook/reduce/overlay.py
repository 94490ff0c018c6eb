"""Renames, reversals and exclusions, laid over what was measured."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from drivers.columns import previous
from fieldbook.model import findings
from fieldbook.model.edits import Edit
from fieldbook.reduce.copies import without_copies
from fieldbook.reduce.edit_places import place_of, station_at
from fieldbook.reduce.measured import Measured
from fieldbook.reduce.stations import CELLS
from fieldbook.reduce.strike_out import is_spare, without_pair, without_removed, without_value

_SAME_STATION = ("number", *(f"{cell}_m" for cell in CELLS), "back_sight_m", "fore_sight_m")
_SAME_TABLE_RUN = ("from", "to", "label", "dh_m", "length_km")


@dataclass(frozen=True)
class Applied:
    edit: Edit
    met: bool
    station: int | None = None  # where an edit of one run took hold


def apply_edits(measured: Measured, edits: Sequence[Edit]) -> tuple[Measured, list[Applied]]:
    """Each line once, edited. Stations and table runs gain the column `excluded`.

    Copies are matched first and as they were recorded, so an edit holds whichever copy it names or counts.
    """
    disowned = {edit: station_at(measured, edit) for edit in edits if edit.only_copy}
    measured = _without_lines_holding(measured, [station for station in disowned.values() if station is not None])
    places = [None if edit.only_copy else place_of(measured, edit) for edit in edits]
    measured, counting_line = without_copies(measured)
    measured = replace(
        measured,
        stations=measured.stations.with_columns(excluded=False, is_removed=False),
        sights=measured.sights.with_columns(is_removed=False),
        table_runs=measured.table_runs.with_columns(excluded=False),
    )
    applied = []
    for edit, place in zip(edits, places, strict=True):
        station = edited = None
        if edit.only_copy:
            edited = None if disowned[edit] is None else measured
        elif edit.file is None:
            edited = _rename_everywhere(measured, *edit.names)
        elif place is None:
            edited = _edit_table_run(measured, edit)
        else:
            line = counting_line[place.line]
            if place.number is not None:
                station = measured.lines["first_station"][line] + place.number - 1
            if station is not None and (edit.part != "reading" or place.sight is None):
                edited = _edit_line(measured, edit, station, place.cell)
            if edited is None and place.sight is not None:
                edited = _edit_sight(measured, edit, line, place.sight)
        applied.append(Applied(edit, edited is not None, station))
        measured = edited or measured
    if any(edit.action == "exclude" and edit.part != "run" for edit in edits):
        kept = (~measured.stations["is_removed"]).cum_sum()
        measured = without_removed(measured)
        applied = [
            each
            if each.station is None
            else replace(each, station=max(kept[each.station], 1) - 1 if kept[-1] else None)
            for each in applied
        ]
    measured = replace(
        measured, stations=measured.stations.drop("is_removed"), sights=measured.sights.drop("is_removed")
    )
    return (_without_mended_jumps(_with_line_ends(measured)) if edits else measured), applied


def closed(measured: Measured, lines: pl.Series) -> Measured:
    """These lines, each with its last point named as its first."""
    stations, chosen = measured.stations, measured.lines[lines]
    starts = stations["from"].gather(chosen["first_station"])
    ends = stations["to"].clone().scatter(chosen["first_station"] + chosen["stations"] - 1, starts)
    return _with_line_ends(replace(measured, stations=stations.with_columns(ends)))


def edit_findings(edits: Sequence[Edit], met: Sequence[bool]) -> pl.DataFrame:
    return findings.gather(
        findings.one("edited" if applied else "edit-unused", origin=edit.origin, edit=str(edit))
        for edit, applied in zip(edits, met, strict=True)
    )


def _like(row: pl.DataFrame, columns: Sequence[str]) -> pl.Expr:
    return pl.all_horizontal(pl.col(name).eq_missing(row[name][0]) for name in columns)


def _without_lines_holding(measured: Measured, stations: list[pl.DataFrame]) -> Measured:
    """A wrong copy comes again with every export, so it is known by its readings and not by its file."""
    if not stations:
        return measured
    wrong = measured.stations.filter(pl.any_horizontal(_like(station, _SAME_STATION) for station in stations))["line"]
    return measured.with_lines(measured.lines.filter(~pl.col("line").is_in(wrong.implode()))["line"])


def _renamed(column: str, old: str, new: str, where: pl.Expr | bool = True) -> pl.Expr:
    return pl.when(pl.col(column) == old, where).then(pl.lit(new)).otherwise(column).alias(column)


def _rename_everywhere(measured: Measured, old: str, new: str) -> Measured | None:
    columns = {
        "stations": ("from", "to"),
        "table_runs": ("from", "to"),
        "sights": ("point",),
        "lines": ("start_point",),
    }
    tables = measured.tables()
    if not any(old in tables[name][column] for name, own in columns.items() for column in own):
        return None
    renamed = {
        name: tables[name].with_columns(_renamed(each, old, new) for each in own) for name, own in columns.items()
    }
    return replace(measured, **renamed)


def _edit_table_run(measured: Measured, edit: Edit) -> Measured | None:
    here = pl.col("source").eq_missing(edit.source) & (pl.col("row") == edit.row)
    chosen = measured.table_runs.filter(here)
    if chosen.is_empty() or edit.action == "close" or edit.part != "run":
        return None
    # Finished observations are never merged, so two alike are two.
    same = here | pl.any_horizontal(_like(row, _SAME_TABLE_RUN) & ~pl.col("finished") for row in chosen.iter_slices(1))
    if edit.action == "exclude":
        return replace(measured, table_runs=measured.table_runs.with_columns(excluded=pl.col("excluded") | same))
    if edit.action == "reverse":
        turned = (pl.when(same).then(-pl.col(name)).otherwise(name).alias(name) for name in ("dh_m", "dh1_m", "dh2_m"))
        return replace(measured, table_runs=measured.table_runs.with_columns(turned))
    if edit.names[0] not in chosen.select("from", "to").row(0):
        return None
    renamed = (_renamed(end, edit.names[0], edit.names[1], same) for end in ("from", "to"))
    return replace(measured, table_runs=measured.table_runs.with_columns(renamed))


def _edit_sight(measured: Measured, edit: Edit, line: int, count: int) -> Measured | None:
    here = (pl.col("line") == line) & (pl.int_range(pl.len()).over("line") == count)
    names = measured.sights.filter(here)["point"]
    if edit.action == "rename" and edit.names[0] in names:
        old, new = edit.names
        return replace(measured, sights=measured.sights.with_columns(_renamed("point", old, new, here)))
    if edit.action == "exclude" and edit.part == "reading" and len(names):
        return replace(measured, sights=measured.sights.with_columns(is_removed=pl.col("is_removed") | here))
    return None


def _exclude_part(measured: Measured, station: int, cell: str | None) -> Measured:
    stations = measured.stations
    if cell and stations["dh2_m"][station] is not None:
        return without_pair(measured, station, int(cell[-1]))
    if not is_spare(stations, station):
        return without_value(measured, station)
    is_removed = pl.col("is_removed") | (pl.col("station") == station)
    return replace(measured, stations=stations.with_columns(is_removed))


def _edit_line(measured: Measured, edit: Edit, station: int, cell: str | None) -> Measured | None:
    stations, number = measured.stations, pl.col("station")
    if edit.part == "reading" and cell is None:
        return None
    if edit.action == "exclude" and edit.part != "run":
        return _exclude_part(measured, station, cell)
    if edit.action == "exclude":
        return replace(measured, stations=stations.with_columns(excluded=pl.col("excluded") | (number == station)))
    # An instrument's readings have no sign to mistake. If its ends were changed round, they are renamed.
    if edit.action == "reverse":
        return None
    if edit.action == "close":
        line = measured.lines.filter(line=stations["line"][station])
        ends = stations[line["first_station"] + line["stations"] - 1]["to"], stations[line["first_station"]]["from"]
        return None if ends[0][0] == ends[1][0] else closed(measured, line["line"])
    old, new = edit.names
    in_line = pl.col("line") == stations["line"][station]
    # The first visit from that station on. The line goes on from the same spot, so both sights of it change.
    leaving = station
    if cell:
        is_foresight = cell.startswith("fore")
        if stations["to" if is_foresight else "from"][station] != old:
            return None
        leaving += is_foresight
    elif stations["from"][station] != old:
        reaching = stations.filter(in_line, number >= station, to=old)["station"]
        if reaching.is_empty():
            return None
        leaving = reaching[0] + 1
    renamed = (
        _renamed("from", old, new, in_line & (number == leaving)),
        _renamed("to", old, new, in_line & (number + 1 == leaving)),
    )
    return replace(measured, stations=stations.with_columns(renamed))


def _without_mended_jumps(measured: Measured) -> Measured:
    """A point that was called by two names chains again once it is renamed. Its heights are checked apart."""
    chains = measured.stations.select(pl.col("from") == previous(pl.col("to"), "line")).to_series()
    is_jump = (pl.col("code") == "names-do-not-chain") & (pl.col("case") == "jump")
    is_mended = is_jump & chains.gather(measured.findings["last_station"])
    return replace(measured, findings=measured.findings.filter(~is_mended.fill_null(False)))


def _with_line_ends(measured: Measured) -> Measured:
    lines, stations = measured.lines, measured.stations
    start = stations["from"].gather(lines["first_station"])
    lines = lines.with_columns(
        start,
        stations["to"].gather(lines["first_station"] + lines["stations"] - 1),
        start_point=pl.when(pl.col("start_point") == pl.col("from")).then(start).otherwise("start_point"),
    )
    return replace(measured, lines=lines)
