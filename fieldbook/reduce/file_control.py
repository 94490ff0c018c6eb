"""The known heights that the input files themselves give, as other programs' inputs do."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from fieldbook.inputs.point_lists import as_named_in
from fieldbook.model import findings
from fieldbook.model.tables.marks import CONTROL
from fieldbook.reduce.overlay import Applied

_SAME_HEIGHT_MM = 0.05  # the rounding of a height with four decimals
_ROLES = pl.Enum(["fixed", "weighted", "datum"])  # the strongest first
_APART_MM = (1000 * (pl.col("height_m") - pl.col("other_m")).abs()).round(6)


def with_edits(in_files: pl.DataFrame, applied: list[Applied]) -> tuple[pl.DataFrame, list[Applied]]:
    """Return the files' control after the renames and exclusions, and the edits with what they did to it."""
    if in_files.is_empty():
        return in_files, applied
    results = []
    for each in applied:
        edit, before = each.edit, in_files
        is_here = pl.col("source").eq_missing(edit.source) & pl.col("row").eq_missing(edit.row)
        if edit.action == "rename":
            is_meant = (pl.col("point") == edit.names[0]) & (is_here | (edit.file is None))
            in_files = in_files.with_columns(point=pl.when(is_meant).then(pl.lit(edit.names[1])).otherwise("point"))
        elif edit.action == "exclude" and edit.part == "run":
            in_files = in_files.filter(~is_here)
        results.append(replace(each, has_effect=each.has_effect or not in_files.equals(before)))
    return in_files, results


def joined_control(
    given: pl.DataFrame, in_files: pl.DataFrame, files: Sequence[str], points: pl.Series
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the user's control and that of the files as one table CONTROL, and the findings on where they differ.

    The user's control outranks that of the files, and a held point outranks a datum point. A point whose heights still
    differ is not held at all, so the order of the files never decides. `points` are the names in the levelling.
    """
    if in_files.is_empty():
        return given, findings.NONE
    names = in_files.select("point", written="point").unique("point")
    names = as_named_in(names, points)
    rows = in_files.with_columns(
        pl.col("point").replace(names["written"], names["point"]),
        file=pl.Series(files, dtype=pl.String).gather(in_files["source"]),
    ).with_row_index("place")
    strongest = rows.sort(pl.col("role").cast(_ROLES), "sigma_mm", "height_m", "place")
    chosen = pl.concat([given, CONTROL.select(strongest)]).unique("point", keep="first", maintain_order=True)
    others = chosen.select(
        "point", other_m="height_m", other_file="file", other_row="row", other_role="role", other_mm="sigma_mm"
    )
    rows = rows.join(others, on="point", maintain_order="left").with_columns(apart_mm=_APART_MM)
    is_users = pl.col("point").is_in(given["point"].implode())
    is_outranked = is_users | ((pl.col("role") == "datum") & (pl.col("other_role") != "datum"))
    differs = pl.col("apart_mm") > _SAME_HEIGHT_MM
    conflicts = rows.filter(differs, ~is_outranked)
    is_changed = differs | (pl.col("role") != pl.col("other_role")) | pl.col("sigma_mm").ne_missing(pl.col("other_mm"))
    replaced = rows.filter(is_changed).join(conflicts, on="point", how="anti", maintain_order="left")
    held = rows.filter(~is_users).select("point").unique(maintain_order=True)
    held = held.join(conflicts, on="point", how="anti", maintain_order="left")
    control = pl.concat([given, CONTROL.select(held.join(chosen, on="point", maintain_order="left"))])
    found = [findings.each("control-conflict", conflicts), findings.each("control-replaced", replaced)]
    return control, findings.gather(found)
