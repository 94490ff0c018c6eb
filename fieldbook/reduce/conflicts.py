"""Conflicts: the errors on copies of a line that differ, and the edits that settle them.

The first steps know a file only by its number. So `conflict` makes a draft, and `with_edits_offered` completes it.
"""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import polars as pl

from fieldbook.model import findings
from fieldbook.model.edits import Edit, short_file_names
from fieldbook.reduce.copy_contents import Row, names_agree, sight_difference
from fieldbook.reduce.copy_merging import Rivals
from fieldbook.reduce.measured import Measured


class Side(NamedTuple):
    """What one copy says in a conflict, and what to edit if that is wrong."""

    source: int
    row: int
    part: str  # "copy", "run" or "reading", as the option of the edit
    value: str = ""
    is_name: bool = False  # the edit renames the point, and excludes nothing


def conflict(
    key: str, line: Row, sides: Sequence[Side], stations: tuple[int, int] | None = None, **figures: Any
) -> pl.DataFrame:
    """Return the draft of a conflict between two sides. It spoils the `stations`, from the first to the last.

    The draft is in the file of the kept `line`, so that it stays with the line when only some days are judged.
    """
    first, last = stations or (None, None)
    place = {"source": line["source"], "line": line["line"], "first_station": first, "last_station": last}
    return findings.one(key, place, sides=sides, **figures)


def with_edits_offered(found: pl.DataFrame, files: Sequence[str]) -> tuple[pl.DataFrame, list[tuple[int, int, Edit]]]:
    """Return the findings with their conflicts completed, and each edit with the source and row of its finding."""
    is_draft = pl.col("code") == "conflict"
    if "conflict" not in found["code"]:
        return found, []
    names, rows, mends = short_file_names(files), [], []
    for draft in found.filter(is_draft).iter_rows(named=True):
        figures = json.loads(draft["figures"])
        own, other = (Side(*side) for side in figures.pop("sides"))
        edits = [_edit_against(own, other, names), _edit_against(other, own, names)]
        figures |= {"value": own.value, "edit": str(edits[0]), "other_value": other.value, "other_edit": str(edits[1])}
        figures |= {"other_file": names[other.source], "other_row": other.row}
        rows.append(draft | {"source": own.source, "row": own.row, "figures": json.dumps(figures)})
        mends += [(own.source, own.row, edit) for edit in edits[: 1 if figures.get("is_faulty") else 2]]
    return findings.gather([found.filter(~is_draft), pl.DataFrame(rows, schema=found.schema)]), mends


def _edit_against(wrong: Side, right: Side, files: Sequence[str]) -> Edit:
    reason, file = "the other copy is right", files[wrong.source]
    if wrong.is_name:
        return Edit("rename", (wrong.value, right.value), reason, file, wrong.row, part=wrong.part)
    if wrong.part == "copy":
        return Edit("exclude", (), reason, file, wrong.row, only_copy=True)
    return Edit("exclude", (), reason, file, wrong.row, part=wrong.part)


def with_conflicts(measured: Measured, names: Sequence[Rivals], heights: Sequence[Rivals]) -> Measured:
    """Return the edited work with a conflict for each name, typed height and sight on which the copies still differ."""
    found = [each for rivals in names for each in _name_conflicts(measured, rivals)]
    found += [each for rivals in heights for each in _height_conflicts(measured, rivals)]
    if "rival" in measured.sights.columns:
        measured, on_sights = _judged_sights(measured)
        found += on_sights
    return replace(measured, findings=findings.gather([measured.findings, *found])) if found else measured


def _point_at(measured: Measured, line: Row, position: int) -> str:
    if not line["stations"]:
        return str(line["start_point"] or "")
    return str(measured.stations["to" if position else "from"][line["first_station"] + max(position - 1, 0)])


def _name_conflicts(measured: Measured, rivals: Rivals) -> list[pl.DataFrame]:
    """Return a conflict for each other name of a point. It spoils the stations before and after the point."""
    line = measured.lines.row(rivals.line, named=True)
    part = "reading" if rivals.position else "run" if line["stations"] else "copy"
    kept, *others = (Side(each.source, each.row, part, each.value, part != "copy") for each in rivals.entries)
    stations = None
    if line["stations"]:
        first = line["first_station"]
        stations = (first + max(rivals.position - 1, 0), first + min(rivals.position, line["stations"] - 1))
        if measured.stations["excluded"][stations[0] : stations[1] + 1].all():
            return []
        kept = kept._replace(value=_point_at(measured, line, rivals.position) or kept.value)
    differing = {other.value: other for other in others if not names_agree(other.value, kept.value)}
    return [conflict("conflict.name", line, [other, kept], stations) for other in differing.values()]


def _height_conflicts(measured: Measured, rivals: Rivals) -> list[pl.DataFrame]:
    line = measured.lines.row(rivals.line, named=True)
    first, *others = (Side(each.source, each.row, "copy", _metres(each.value)) for each in rivals.entries)
    point, is_start = _point_at(measured, line, rivals.position), rivals.position == 0
    return [conflict("conflict.typed-height", line, [other, first], point=point, is_start=is_start) for other in others]


def _metres(value_m: float | None) -> str:
    """Return a value with three decimals, or with up to five if it has them."""
    if value_m is None:
        return "?"
    text = f"{value_m:.5f}"
    return f"{text[:-2]}{text[-2:].rstrip('0')} m"


def _judged_sights(measured: Measured) -> tuple[Measured, list[pl.DataFrame]]:
    """Return the work without the column `rival`, and the conflicts. A sight in a conflict gives no height.

    The exception is a version whose rivals all contradict their instrument.
    """
    sights = measured.sights.with_row_index("place")
    rivals = sights.filter(pl.col("rival").is_not_null(), ~pl.col("is_removed"))
    found, doubted, repeated, backsights = [], [], [], set()
    for _, group in rivals.group_by("line", "rival", maintain_order=True):
        versions: list[Row] = []
        for sight in sorted(group.to_dicts(), key=lambda each: bool(each["contradicted"])):
            if all(sight_difference(sight, version) for version in versions):
                versions.append(sight)
            else:
                repeated.append(sight["place"])
        first, *others = versions
        if any(not other["contradicted"] for other in others):
            doubted += [version["place"] for version in versions]
        for other in others:
            # A wrong backsight is one fault, however many sights it has.
            backsight = (other["line"], other["setup"]) if sight_difference(other, first) == "backsight" else None
            if backsight is None or backsight not in backsights:
                found.append(_sight_conflict(measured.lines.row(first["line"], named=True), other, first))
            backsights.add(backsight)
    contradicted = pl.when(pl.col("place").is_in(doubted)).then(True).otherwise("contradicted")
    sights = sights.with_columns(contradicted=contradicted).filter(~pl.col("place").is_in(repeated))
    return replace(measured, sights=sights.drop("place", "rival")), found


def _sight_conflict(line: Row, own: Row, other: Row) -> pl.DataFrame:
    what = sight_difference(own, other)

    def side(sight: Row) -> Side:
        source, row = sight["source"], sight["row"]
        if what == "name":
            return Side(source, row, "reading", sight["point"], is_name=True)
        if what == "backsight":
            return Side(source, row, "copy", _metres(sight["back1_m"]))
        value = _metres(sight["reading_m"]) if what == "reading" else str((sight["back_number"] or 0) + 1)
        return Side(source, row, "reading", value)

    is_faulty = bool(own["contradicted"] and not other["contradicted"])
    return conflict(
        "conflict.sight", line, [side(own), side(other)], what=what, point=own["point"], is_faulty=is_faulty
    )
