"""Control points: the known heights that an adjustment starts from."""

import re
from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from fieldbook.errors import UsageError
from fieldbook.geodesy.systems import OF_POTENTIAL
from fieldbook.inputs.point_lists import plain_name
from fieldbook.inputs.side_tables import SideTable, has_columns, read_side_table
from fieldbook.model import findings
from fieldbook.model.settings import AnyPath, Fixes
from fieldbook.model.tables.marks import CONTROL

_HEIGHT = re.compile(r"[-+−]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[-+]?[0-9]+)?")
_ROLES = ("fixed", "weighted", "datum")
_LARGEST_HEIGHT_M = 10_000
_NOT_IN_METRES = "Geopotential numbers are not heights in metres. Give height_m, or a --height-system with gravity."


def read_control(path: AnyPath | None, encoding: str | None, system: str = "levelled") -> pl.DataFrame:
    """Read a control table, and return it in the columns of CONTROL.

    Without a role, a point with a standard deviation is weighted, and any other point is fixed. If a table has both a
    height and a geopotential number, the number is used where the height could have another G0 or unit.
    """
    if path is None:
        return CONTROL.empty()
    has_metres = has_columns(path, ("point", "height_m"), encoding)
    is_potential = has_columns(path, ("point", "geopotential_gpu"), encoding) and not has_metres
    is_ours = has_columns(path, ("point", "kind", "u95_mm", "visits"), encoding)
    required = ("point", "geopotential_gpu" if is_potential else "height_m")
    texts = ("point", "role", "height_system") + (("kind", "visits") if is_ours else ())
    numbers = ("height_m", "geopotential_gpu", "sigma_mm")
    table = read_side_table(path, required, texts=texts, numbers=numbers, encoding=encoding)
    table = _without_running_numbers(table) if is_ours else table
    if not is_potential and system in OF_POTENTIAL and not table.rows["geopotential_gpu"].has_nulls():
        is_potential = system == "geopotential" or "dynamic" in table.rows["height_system"]
    if is_potential:
        table = table.with_columns(height_m=pl.col("geopotential_gpu"), height_system=pl.lit("geopotential"))
    if system not in OF_POTENTIAL:
        table.refuse(pl.col("height_system") == "geopotential", _NOT_IN_METRES)
    role, sigma = pl.col("role"), pl.col("sigma_mm")
    unknown_role = pl.format(f'The role "{{}}" is unknown. Use one of {", ".join(_ROLES)}.', role)
    table.refuse(~role.str.to_lowercase().is_in(_ROLES), unknown_role)
    default_role = pl.when(sigma > 0).then(pl.lit("weighted")).otherwise(pl.lit("fixed"))
    table = table.with_columns(role.str.to_lowercase().fill_null(default_role))
    table.refuse(sigma < 0, "sigma_mm must not be below zero.")
    table.refuse((role == "weighted") & (sigma.fill_null(0) < 1e-6), "A weighted point needs a sigma_mm above zero.")
    table.refuse(pl.col("height_m").abs() > _LARGEST_HEIGHT_M, pl.format("{} is too large for metres.", "height_m"))
    return CONTROL.select(table.one_row_a_point().rows.with_columns(file=pl.lit(table.file)))


def fixed_heights(entries: Fixes) -> pl.DataFrame:
    """Return control from entries such as "BM1=102.345", or from a mapping of names to heights in metres."""
    texts = [entries] if isinstance(entries, str) else entries
    if isinstance(texts, Mapping):
        texts = [f"{name}={height_m}" for name, height_m in texts.items()]
    heights_m: dict[str, float] = {}
    for text in texts:
        name, _, figure = (part.strip() for part in str(text).rpartition("="))
        if not name or not _HEIGHT.fullmatch(figure):
            raise UsageError(f'--fix takes a name and its height in metres, such as BM1=102.345, and not "{text}".')
        height_m = float(figure.replace(",", ".").replace("−", "-"))
        if abs(height_m) > _LARGEST_HEIGHT_M:
            raise UsageError(f"--fix {text}: that is too large for a height in metres.")
        if heights_m.setdefault(name, height_m) != height_m:
            raise UsageError(f"--fix gives two different heights for {name}.")
    given = pl.DataFrame({"point": list(heights_m), "height_m": list(heights_m.values())})
    return CONTROL.select(given.with_columns(role=pl.lit("fixed"))) if heights_m else CONTROL.empty()


def _without_running_numbers(table: SideTable) -> SideTable:
    """Leave out of the heights that `adjust` wrote each point whose name may be another mark in other work."""
    marks = table.rows.filter(pl.col("kind").ne_missing("turning_point"))
    is_benchmark = pl.col("kind").eq_missing("benchmark")
    return replace(table, rows=marks.filter(is_benchmark | pl.col("point").is_unique()))


def absent_control(absent: pl.DataFrame, names: pl.Series, held_back: pl.Series) -> pl.DataFrame:
    """Return a finding for each control point that is not in the network.

    It says whether the point is among those that were `held_back`, or else offers a similar one of the `names`.
    """
    if absent.is_empty():
        return findings.NONE
    plain = plain_name(pl.col("point")).str.replace_all("[_.-]", "")
    similar = names.to_frame("point").select(similar="point", plain=plain).unique("plain", keep="first")
    absent = absent.with_columns(plain=plain).join(similar, on="plain", how="left", maintain_order="left")
    is_held_back = pl.col("point").is_in(held_back.implode())
    absent = absent.with_columns(is_held_back=is_held_back, similar=pl.when(~is_held_back).then("similar"))
    return findings.each("control-unused.outside", absent)
