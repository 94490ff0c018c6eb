"""The edit `exclude --copy`. A wrong copy comes again with every export, so all its equals are left out with it."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from fieldbook.model import findings
from fieldbook.model.edits import Edit
from fieldbook.reduce.copy_contents import contents_of, contradicts, is_same_name, paired_sights
from fieldbook.reduce.edit_places import station_at
from fieldbook.reduce.measured import Measured
from fieldbook.reduce.stations import CELLS

_SAME_STATION = ("number", *(f"{cell}_m" for cell in CELLS), "back_sight_m", "fore_sight_m")


def without_wrong_copies(measured: Measured, edits: Sequence[Edit]) -> tuple[Measured, list[Edit]]:
    """Return the work without the copies that these edits name, and the edits that have an effect."""
    wrong = {edit: lines for edit in edits if (lines := _lines_meant(measured, edit))}
    if not wrong:
        return measured, []
    is_wrong = pl.col("line").is_in([line for lines in wrong.values() for line in lines])
    kept = measured.with_lines(measured.lines.filter(~is_wrong)["line"])
    found = [kept.findings, _lost_sights(measured.sights.filter(is_wrong), kept, edits)]
    return replace(kept, findings=findings.gather(found)), list(wrong)


def _lines_meant(measured: Measured, edit: Edit) -> list[int]:
    """Return the line of the edit's row, and each line that has what is in that row and does not contradict it."""
    if edit.source is None or edit.row is None:
        return []
    if station := station_at(measured, edit):
        line, alike = station["line"], measured.stations.filter(pl.col(n).eq_missing(station[n]) for n in _SAME_STATION)
    else:
        own = measured.lines.filter(pl.col("row") <= edit.row, pl.col("last_row") >= edit.row, source=edit.source)
        sights = measured.sights.filter(pl.col("line").is_in(own["line"].implode()))
        if sights.is_empty():
            return []
        line, same = sights["line"][-1], ["point", "reading_m", "back1_m"]
        alike = measured.sights.join(sights.tail(1), on=same, how="semi", nulls_equal=True)
    contents = contents_of(measured, {line, *alike["line"]})
    named = contents.pop(line)
    in_row = [sight for sight in named.sights if sight["row"] == edit.row]
    return [line] + [
        number
        for number, other in contents.items()
        if not contradicts(other, named)
        and len(paired_sights([[each] for each in other.sights], in_row)) == len(in_row)
    ]


def _lost_sights(sights: pl.DataFrame, kept: Measured, edits: Sequence[Edit]) -> pl.DataFrame:
    """Return a warning for each line that is left out, if it has sights on points that nothing else reaches."""
    named = {(edit.source, edit.row) for edit in edits}
    wrong_names = [point for *place, point in sights.select("source", "row", "point").rows() if tuple(place) in named]
    points = pl.concat([kept.sights["point"], kept.stations["to"], kept.stations["from"]]).drop_nulls().unique()
    lost = sights.filter(~pl.col("point").is_in([*wrong_names, ""]), ~pl.col("point").is_in(points.implode()))
    cut = [name for name in lost["point"].unique() if any(is_same_name(name, point) for point in points)]
    lost = lost.filter(~pl.col("point").is_in(cut), pl.col("point").is_first_distinct())
    lines = lost.group_by("line", maintain_order=True).agg(pl.col("source", "row").first(), points="point")
    return findings.each("sights-left-out", lines.drop("line"))
