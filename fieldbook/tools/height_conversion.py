"""Converting a table of heights from one height system to another."""

import polars as pl

from fieldbook.errors import UsageError
from fieldbook.geodesy.systems import OF_POTENTIAL, Constants, Sites, SystemName, system_named
from fieldbook.inputs.points import read_points
from fieldbook.model.settings import AnyPath
from fieldbook.model.tables.tools import CONVERTED_HEIGHTS


def convert_heights(
    path: AnyPath,
    source: SystemName | None,
    target: SystemName,
    points: AnyPath | None,
    constants: Constants,
    encoding: str | None,
) -> tuple[SystemName, pl.DataFrame]:
    """Return the system that the table was in, and its points as a table of CONVERTED_HEIGHTS.

    `source` may be None if the table names its system. `points` is a table with more latitudes and gravity.
    """
    table = read_points(path, encoding)
    named = table.rows["height_system"].drop_nulls().unique().to_list()
    if not table.has("height_m") and table.has("geopotential_gpu"):
        named = ["geopotential"]
    if len({*named, source} - {None}) != 1:
        stated = f"{table.file} says that its heights are {' and '.join(named)}. " if named else ""
        raise UsageError(f"{stated}Give the one system of the heights with --from.")
    source = system_named(source or named[0])
    if not {source, target} <= set(OF_POTENTIAL):
        raise UsageError(
            "Levelled and normal-orthometric heights depend on the levelled route, so a single point cannot be "
            "converted. Use 'fieldbook adjust --height-system' on the sections."
        )
    columns = ["geopotential_gpu", "height_m"] if source == "geopotential" else ["height_m"]
    table = table.with_columns(given=pl.coalesce(columns))
    table.refuse(pl.col("given").is_null(), pl.format("{} has no height.", "point"))
    about = read_points(points, encoding) if points else table
    rows = table.rows.update(about.rows, on="point", maintain_order="left")  # a value of the points table comes first
    sites, given = Sites(rows, constants, about.file), table.rows["given"].to_numpy()
    # Gravity from an anomaly needs the normal height. That is known well enough after two rounds.
    normal_m = given
    for _ in range(3):
        gravity_ms2 = sites.gravity_at_marks(normal_m)
        potentials = sites.to_potential(source, given, gravity_ms2)
        if "orthometric" in (source, target):
            normal_m = sites.from_potential("normal", potentials, gravity_ms2)
    numbers_gpu = pl.Series(sites.from_potential("geopotential", potentials, gravity_ms2))
    cause = "height_m and geopotential_gpu disagree. Was the table made with another G0 or density?"
    table.refuse((pl.col("geopotential_gpu") - numbers_gpu).abs() > 0.01, cause)
    heights_m = sites.from_potential(target, potentials, gravity_ms2)
    converted = table.rows.with_columns(height_m=heights_m, geopotential_gpu=numbers_gpu, height_system=pl.lit(target))
    return source, CONVERTED_HEIGHTS.select(converted)
