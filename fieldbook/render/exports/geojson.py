"""The clean sections and their benchmarks as GeoJSON, for a map."""

import json
from typing import Any

import polars as pl

from fieldbook.errors import UsageError
from fieldbook.model import findings
from fieldbook.network.network import Network
from fieldbook.render.documents import objects
from fieldbook.render.exports.programs import Written


def geojson_of(network: Network) -> Written:
    """A feature that lacks a position is kept, with a null geometry."""
    if network.request.points is None or not network.request.points.has("longitude_deg"):
        raise UsageError("GeoJSON needs --points: a table with the columns point, latitude_deg and longitude_deg.")
    known = network.at_nodes(network.request.points).select("longitude_deg", "latitude_deg")
    positions = [None if None in each else list(each) for each in known.iter_rows()]

    def feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
        geometry = coordinates and {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    ends_of_sections = [(network.names[node], positions[node]) for node in network.is_section_end.arg_true()]
    columns = ("from", "to", "dh_m", "length_km", "stations", "rho1_mm", "file", "row")
    ends = ([positions[start], positions[end]] for start, end in network.sections.select("start", "end").iter_rows())
    features = [
        feature("LineString", None if None in line else line, section)
        for line, section in zip(
            ends, objects(network.sections.select(*columns, height_system=pl.lit(network.request.system))), strict=True
        )
    ]
    features += [feature("Point", place, {"point": name}) for name, place in ends_of_sections]
    lacking = pl.DataFrame(
        {"points": [[name for name, place in ends_of_sections if not place]]},
        schema={"points": pl.List(pl.String)},
    )
    message = pl.format(
        "No position is given for {}, so they and their sections are not drawn.", findings.some_names(pl.col("points"))
    )
    return Written(
        json.dumps({"type": "FeatureCollection", "features": features}).encode() + b"\n",
        findings.placed_each(lacking.filter(pl.col("points").list.len() > 0), "no-position", "warning", message),
    )
