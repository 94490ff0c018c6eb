"""Renames and exclusions, laid over what was measured."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from fieldbook import findings
from fieldbook.edits import Edit
from fieldbook.reduce.measured import Measured

# An edit holds for every copy of its station, in whichever file that comes.
_SAME_STATION = ("number", "back1_m", "fore1_m", "back_sight_m", "fore_sight_m", "from", "to")
_SAME_TABLE_RUN = ("from", "to", "label", "dh_m", "length_km")


def apply_edits(measured: Measured, edits: Sequence[Edit]) -> tuple[Measured, list[bool]]:
    """The edited tables, which gain the column `excluded`; and for each edit, whether it met anything here."""
    measured = replace(
        measured,
        stations=measured.stations.with_columns(excluded=False),
        table_runs=measured.table_runs.with_columns(excluded=False),
    )
    met = []
    for edit in edits:
        edited = None
        if edit.action == "rename" and edit.file is None:
            edited = _rename_everywhere(measured, *edit.names)
        elif edit.row is not None and edit.source is not None:
            edited = _edit_table_run(measured, edit) or _edit_line(measured, edit)
        met.append(edited is not None)
        measured = edited or measured
    return (_with_line_ends(measured) if any(met) else measured), met


def edit_findings(edits: Sequence[Edit], met: Sequence[bool]) -> pl.DataFrame:
    return findings.gather(
        findings.general("edited", "note", f"{edit.origin}: {edit}")
        if applied
        else findings.general("edit-unused", "warning", f"{edit.origin} has no effect: {edit}")
        for edit, applied in zip(edits, met, strict=True)
    )


def _renamed(column: str, old: str, new: str, where: pl.Expr | bool = True) -> pl.Expr:
    return pl.when(pl.col(column) == old, where).then(pl.lit(new)).otherwise(column).alias(column)


def _rename_everywhere(measured: Measured, old: str, new: str) -> Measured | None:
    columns = {"stations": ("from", "to"), "table_runs": ("from", "to"), "sights": ("point",)}
    tables = measured.tables()
    if not any(old in tables[name][column] for name, own in columns.items() for column in own):
        return None
    return replace(
        measured,
        **{
            name: tables[name].with_columns(_renamed(column, old, new) for column in own)
            for name, own in columns.items()
        },
    )


def _like(row: pl.DataFrame, columns: Sequence[str]) -> pl.Expr:
    return pl.all_horizontal(pl.col(name).eq_missing(row[name][0]) for name in columns)


def _copy_of(station: pl.DataFrame) -> pl.Expr:
    """In its own file, a station with the same figures is a copy only under the same address."""
    same_place = _like(station, ["address" if station["address"].count() else "station"])
    return _like(station, _SAME_STATION) & (same_place | ~_like(station, ["source"]))


def _edit_table_run(measured: Measured, edit: Edit) -> Measured | None:
    chosen = measured.table_runs.filter(source=edit.source, row=edit.row)
    if chosen.is_empty():
        return None
    # Finished observations are never merged, so two alike are two.
    same = pl.any_horizontal(_like(row, _SAME_TABLE_RUN) & ~pl.col("finished") for row in chosen.iter_slices(1))
    same |= (pl.col("source") == edit.source) & (pl.col("row") == edit.row)
    if edit.action == "exclude":
        return replace(measured, table_runs=measured.table_runs.with_columns(excluded=pl.col("excluded") | same))
    if edit.names[0] not in chosen.select("from", "to").row(0):
        return None
    renamed = (_renamed(end, edit.names[0], edit.names[1], same) for end in ("from", "to"))
    return replace(measured, table_runs=measured.table_runs.with_columns(renamed))


def _edit_line(measured: Measured, edit: Edit) -> Measured | None:
    """A row means the station that it belongs to, and a line's first rows mean its first station."""
    own = measured.stations.filter(source=edit.source)
    own = own.with_columns(
        begins=pl.when(pl.col("number") == 1).then(measured.lines["row"].gather(own["line"])).otherwise("row")
    )
    station = own.filter(pl.col("begins") <= edit.row).sort("begins").tail(1)
    if station.is_empty() or (edit.row or 0) > measured.lines["last_row"][station["line"][0]]:
        return None
    if edit.action == "exclude":
        excluded = pl.col("excluded") | _copy_of(station)
        return replace(measured, stations=measured.stations.with_columns(excluded=excluded))
    old, new = edit.names
    # The first visit from that station on. The line goes on from the same spot, so both sights of it change.
    at_back = station["from"][0] == old
    if not at_back:
        station = own.filter(pl.col("station") >= station["station"][0], line=station["line"][0], to=old).head(1)
        if station.is_empty():
            return None
    here, same_line = _copy_of(station), pl.col("number") > 1
    leaves = here if at_back else here.shift(1, fill_value=False) & same_line
    reaches = (here & same_line).shift(-1, fill_value=False) if at_back else here
    renamed = (_renamed("from", old, new, leaves), _renamed("to", old, new, reaches))
    return replace(measured, stations=measured.stations.with_columns(renamed))


def _with_line_ends(measured: Measured) -> Measured:
    lines, stations = measured.lines, measured.stations
    start = stations["from"].gather(lines["first_station"])
    lines = lines.with_columns(
        start,
        stations["to"].gather(lines["first_station"] + lines["stations"] - 1),
        start_point=pl.when(pl.col("start_point") == pl.col("from")).then(start).otherwise("start_point"),
    )
    return replace(measured, lines=lines)
