"""Sections as a graph, and routes through it as loops and ties. Any table with `from` and `to` can be the sections."""

import numpy as np
import polars as pl

from fieldbook.model.keys import look_up
from fieldbook.reduce.stations import total
from fieldbook.solver.cycles import Routes
from fieldbook.solver.graph import Floats, Graph

_USUAL_STATION_KM = 0.06


def with_point_numbers(sections: pl.DataFrame) -> tuple[pl.Series, pl.DataFrame]:
    """Return the names of the points in the order in which they occur, and the sections with `start` and `end`.

    Those two columns are places in the names. They are the numbers of the points in the graph.
    """
    count = sections.height
    ends = pl.concat([sections["from"], sections["to"]]).gather(np.arange(2 * count).reshape(2, count).T.ravel())
    names = ends.unique(maintain_order=True).alias("point")
    numbers = ends.to_frame("point").join(names.to_frame().with_row_index(), on="point", maintain_order="left")["index"]
    numbers = numbers.cast(pl.Int64)
    return names, sections.with_columns(start=numbers.gather_every(2), end=numbers.gather_every(2, 1))


def graph_of(names: pl.Series, sections: pl.DataFrame) -> Graph:
    """Return the graph of the result of `with_point_numbers`. Edge n is row n of the sections."""
    return Graph(len(names), sections["start"].to_numpy(), sections["end"].to_numpy())


def station_km() -> pl.Expr:
    """Return the mean length of a station in kilometres, from the sections that give a length and stations.

    If none does, it is 0.06 km.
    """
    has_both = pl.col("length_km").is_not_null() & pl.col("stations").is_not_null()
    mean_km = pl.col("length_km").filter(has_both).sum() / pl.col("stations").filter(has_both).sum()
    return mean_km.fill_nan(_USUAL_STATION_KM)


def search_lengths_km(sections: pl.DataFrame) -> Floats:
    """Return a length in kilometres for each section, for the search for short loops.

    A section without a length gets one from its stations, or else the median length of the others.
    """
    known_km = pl.coalesce("length_km", pl.col("stations") * station_km())
    return sections.select(known_km.fill_null(known_km.median()).fill_null(1.0).clip(1e-6)).to_series().to_numpy()


def walks_of(sections: pl.DataFrame, routes: Routes, /, **gathered: pl.Expr) -> pl.DataFrame:
    """Return the routes as WALKS, the shortest first. Each of `gathered` adds a column from their sections."""
    is_onward = pl.col("sign") > 0
    steps = sections.with_columns(search_km=search_lengths_km(sections))[routes.edge]
    return (
        steps.with_columns(route=routes.route, sign=routes.sign)
        .with_columns(
            left=pl.when(is_onward).then("from").otherwise("to"),
            reached=pl.when(is_onward).then("to").otherwise("from"),
            misclosure_mm=pl.col("dh_m") * pl.col("sign") * 1000,
        )
        .group_by("route", maintain_order=True)
        .agg(
            pl.col("left").first(),
            "reached",
            pl.col("misclosure_mm", "search_km").sum(),
            *map(total, ("length_km", "stations")),
            **gathered,
        )
        .with_columns(points=pl.concat_list("left", "reached"))
        .sort("search_km", maintain_order=True)
    )


def tie_misclosures(ties: pl.DataFrame, control: pl.DataFrame) -> pl.DataFrame:
    """Return routes between control points, with the given height difference subtracted from `misclosure_mm`."""
    start_m, end_m = (look_up(control, "height_m", point=ties["points"].list.get(end)) for end in (0, -1))
    return ties.with_columns(pl.col("misclosure_mm") - 1000 * (end_m - start_m))
