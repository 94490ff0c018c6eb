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
    """Return the network as GeoJSON. A feature without a position is kept, with a null geometry."""
    if network.request.points is None or not network.request.points.has("longitude_deg"):
        raise UsageError("GeoJSON needs --points: a table with the columns point, latitude_deg and longitude_deg.")
    known = network.at_nodes(network.request.points).select("point", "longitude_deg", "latitude_deg").iter_rows()
    positions = {point: None if None in position else position for point, *position in known}

    def feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
        geometry = coordinates and {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    features, columns = [], ("from", "to", "dh_m", "length_km", "stations", "rho1_mm", "file", "row")
    for section in objects(network.sections.select(*columns, height_system=pl.lit(network.request.system))):
        line = [positions[section["from"]], positions[section["to"]]]
        features.append(feature("LineString", None if None in line else line, section))
    points = network.names.filter(network.is_section_end)
    features += [feature("Point", positions[point], {"point": point}) for point in points]
    lacking = [point for point in points if not positions[point]]
    content = json.dumps({"type": "FeatureCollection", "features": features}).encode() + b"\n"
    return Written(content, findings.one("no-position", points=lacking) if lacking else findings.NONE)
