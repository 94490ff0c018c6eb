"""Control points: the given heights on which an adjustment rests."""

import polars as pl

from drivers.schema import schema_of
from fieldbook import findings
from fieldbook.heights.systems import OF_POTENTIAL
from fieldbook.reduce.names import plain_name
from fieldbook.side_tables import AnyPath, has_columns, read_side_table

CONTROL = schema_of(
    {
        "file": pl.String,
        "row": pl.UInt32,
        "point": pl.String,
        "height_m": pl.Float64,
        "sigma_mm": pl.Float64,
        "role": pl.String,
        "height_system": pl.String,
    }
)
_ROLES = ("fixed", "weighted", "datum")
_LARGEST_HEIGHT_M = 10_000


def read_control(path: AnyPath | None, encoding: str | None, system: str = "levelled") -> pl.DataFrame:
    """Without a role, a point with a standard deviation is weighted, and one without is fixed."""
    if path is None:
        return CONTROL.to_frame()
    is_potential = not has_columns(path, ("point", "height_m"), encoding)
    is_potential &= has_columns(path, ("point", "geopotential_gpu"), encoding)
    height = "geopotential_gpu" if is_potential else "height_m"
    table = read_side_table(
        path,
        ("point", height),
        texts=("point", "role", "height_system"),
        numbers=("height_m", "geopotential_gpu", "sigma_mm"),
        encoding=encoding,
    )
    # Of the two, the geopotential number is safe from a lost G0 or unit.
    if not is_potential and system in OF_POTENTIAL and not table.rows["geopotential_gpu"].has_nulls():
        is_potential = system == "geopotential" or "dynamic" in table.rows["height_system"]
    if is_potential:
        table = table.with_columns(height_m=pl.col("geopotential_gpu"), height_system=pl.lit("geopotential"))
    if system not in OF_POTENTIAL:
        table.refuse(pl.col("height_system") == "geopotential", "Geopotential numbers are no heights in metres.")
    role, sigma = pl.col("role"), pl.col("sigma_mm")
    table.refuse(
        ~role.str.to_lowercase().is_in(_ROLES), pl.format(f'The role "{{}}" is none of {", ".join(_ROLES)}.', role)
    )
    table = table.with_columns(
        role.str.to_lowercase().fill_null(pl.when(sigma > 0).then(pl.lit("weighted")).otherwise(pl.lit("fixed")))
    )
    table.refuse(sigma < 0, "sigma_mm is below zero.")
    table.refuse((role == "weighted") & (sigma.fill_null(0) < 1e-6), "A weighted point needs a sigma_mm above zero.")
    table.refuse(pl.col("height_m").abs() > _LARGEST_HEIGHT_M, pl.format("{} is no height in metres.", "height_m"))
    return table.one_row_a_point().rows.with_columns(file=pl.lit(table.file)).select(CONTROL.names())


def as_named_in(table: pl.DataFrame, names: pl.Series) -> pl.DataFrame:
    """The table with each `point` as the levelling has it: GSI cannot keep a name's leading zeros."""
    point, known = pl.col("point"), names.implode()
    bare = point.str.strip_chars_start("0")
    fits = ~point.is_in(known) & bare.is_in(known) & bare.is_unique()
    return table.with_columns(pl.when(fits).then(bare).otherwise(point))


def absent_control(absent: pl.DataFrame, names: pl.Series, held_back: pl.Series, sighted: pl.Series) -> pl.DataFrame:
    """Why each of these control points is not in the network."""

    def plain(name: pl.Expr) -> pl.Expr:
        return plain_name(name).str.replace_all("[_.-]", "").alias("plain")

    if absent.is_empty():
        return findings.placed_each(absent, "control-unused", "warning", "")
    alike = names.to_frame("alike").with_columns(plain(pl.col("alike"))).unique("plain", keep="first")
    absent = absent.with_columns(plain(pl.col("point"))).join(alike, on="plain", how="left", maintain_order="left")
    why = (
        pl.when(pl.col("point").is_in(held_back.implode()))
        .then(pl.lit("none of its sections entered"))
        .when(pl.col("point").is_in(sighted.implode()))
        .then(pl.lit("it was only an intermediate sight, which ties nothing"))
        .when(pl.col("alike").is_not_null())
        .then(pl.format('no section reaches it. Is it "{}"? Names must agree to the letter', "alike"))
        .otherwise(pl.lit("no section reaches it"))
    )
    message = pl.format("The control point {} is not in the network: {}.", "point", why)
    return findings.placed_each(absent, "control-unused", "warning", message)
