"""The points table: where each benchmark lies, and its gravity."""

import polars as pl

from fieldbook.geodesy.gravity import MGAL
from fieldbook.inputs.side_tables import SideTable, read_side_table
from fieldbook.model.settings import AnyPath

# For each column: the range that is possible on the earth, and a hint for a value outside it.
_RANGES = {
    "latitude_deg": (-90, 90, "Is it a northing, or is it in gon?"),
    "longitude_deg": (-180, 360, "Is it an easting?"),
    "gravity_ms2": (9.75, 9.84, "Values such as 980657.02 go in a column gravity_mgal."),
    "gravity_mgal": (
        975_000,
        984_000,
        "Values such as 9.8065702 go in gravity_ms2. Anomalies go in free_air_anomaly_mgal.",
    ),
    "free_air_anomaly_mgal": (-700, 1000, "Is it the gravity itself, or is it in µm/s²?"),
    "mark_above_ground_m": (-30, 30, "Is it in centimetres, or is it the height of the mark?"),
    "density_kgm3": (900, 4000, "2.67 g/cm³ is 2670 kg/m³."),
    "height_m": (-10_000, 10_000, "Is it in metres?"),
    "geopotential_gpu": (-10_000, 10_000, "One g.p.u. is 10 m²/s²."),
}
_ANGLES = ("latitude", "longitude")


def read_points(path: AnyPath, encoding: str | None) -> SideTable:
    """Return the points table. Gravity that is given in mGal is also in `gravity_ms2`, in m/s²."""
    numbers = [name for name in _RANGES if name.removesuffix("_deg") not in _ANGLES]
    table = read_side_table(
        path, ("point",), texts=("point", "height_system"), numbers=numbers, angles=_ANGLES, encoding=encoding
    )
    for name, (low, high, hint) in _RANGES.items():
        message = pl.format(f"{name} of {{}} is {{}}, outside {low:g} to {high:g}. {hint}", "point", name)
        table.refuse(~pl.col(name).is_between(low, high), message)
    in_mgal = pl.col("gravity_mgal") * MGAL
    table.refuse((pl.col("gravity_ms2") - in_mgal).abs() > 0.1 * MGAL, "gravity_ms2 and gravity_mgal disagree.")
    return table.with_columns(pl.coalesce("gravity_ms2", in_mgal)).one_row_a_point()
