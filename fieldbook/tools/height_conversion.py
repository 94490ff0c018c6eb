"""A table of heights, taken from one system to another."""

import polars as pl

from fieldbook.errors import UsageError
from fieldbook.geodesy.systems import OF_POTENTIAL, Constants, Sites, SystemName, system_named
from fieldbook.inputs.points import read_points
from fieldbook.model.settings import AnyPath


def convert_heights(
    path: AnyPath,
    source: SystemName | None,
    target: SystemName,
    points: AnyPath | None,
    constants: Constants,
    encoding: str | None,
) -> tuple[SystemName, pl.DataFrame]:
    """The system that the table was in, and `point`, `given`, `height_m` and `geopotential_gpu`."""
    table = read_points(path, encoding)
    named = table.rows["height_system"].drop_nulls().unique().to_list()
    if not table.has("height_m") and table.has("geopotential_gpu"):
        named = ["geopotential"]
    if len({*named, source} - {None}) != 1:
        stated = f"{table.file} says that its heights are {' and '.join(named)}. " if named else ""
        raise UsageError(f"{stated}Say with --from which one system the heights are in.")
    source = system_named(source or named[0])
    if not {source, target} <= set(OF_POTENTIAL):
        raise UsageError(
            "Levelled and normal-orthometric heights depend on the way that was levelled, so a point alone cannot be "
            "converted. Use 'fieldbook adjust --height-system' on the sections."
        )
    table = table.with_columns(given=pl.coalesce(*["geopotential_gpu"] * (source == "geopotential"), "height_m"))
    table.refuse(pl.col("given").is_null(), pl.format("{} has no height.", "point"))
    about = read_points(points, encoding) if points else table
    rows = table.rows.select("point").join(about.rows, on="point", how="left", maintain_order="left")
    rows = rows.with_columns(rows[name].fill_null(table.rows[name]) for name in rows.columns)
    sites, given = Sites(rows, constants, about.file), table.rows["given"].to_numpy()
    # An anomaly goes with the normal height, which is known well enough after two rounds.
    normal_m = given
    for _ in range(3):
        gravity_ms2 = sites.gravity_at_marks(normal_m)
        potentials = sites.to_potential(source, given, gravity_ms2)
        if "orthometric" in (source, target):
            normal_m = sites.from_potential("normal", potentials, gravity_ms2)
    numbers_gpu = sites.from_potential("geopotential", potentials, gravity_ms2)
    off_gpu = pl.col("geopotential_gpu") - pl.Series(numbers_gpu)
    table.refuse(
        off_gpu.abs() > 0.01, "height_m and geopotential_gpu disagree. Was the table made with another G0 or density?"
    )
    return source, table.rows.select(
        "point",
        "given",
        height_m=sites.from_potential(target, potentials, gravity_ms2),
        geopotential_gpu=numbers_gpu,
        height_system=pl.lit(target),
    )
