"""Sections as a graph, and walks through it as loops and ties."""

import numpy as np
import polars as pl

from fieldbook.reduce.stations import total
from fieldbook.solver.cycles import Routes
from fieldbook.solver.graph import Floats, Graph

_USUAL_STATION_KM = 0.06


def numbered(sections: pl.DataFrame) -> tuple[pl.Series, pl.DataFrame]:
    """The names of the points as they are first met, and the sections with the numbers of their `start` and `end`."""
    count = sections.height
    ends = pl.concat([sections["from"], sections["to"]]).gather(np.arange(2 * count).reshape(2, count).T.ravel())
    names = ends.unique(maintain_order=True).alias("point")
    numbers = ends.to_frame("point").join(names.to_frame().with_row_index(), on="point", maintain_order="left")["index"]
    numbers = numbers.cast(pl.Int64)
    return names, sections.with_columns(start=numbers.gather_every(2), end=numbers.gather_every(2, 1))


def graph_of(names: pl.Series, sections: pl.DataFrame) -> Graph:
    return Graph(len(names), sections["start"].to_numpy(), sections["end"].to_numpy())


def station_km() -> pl.Expr:
    """The mean length of a station, over the sections that give both."""
    both = pl.col("length_km").is_not_null() & pl.col("stations").is_not_null()
    mean_km = pl.col("length_km").filter(both).sum() / pl.col("stations").filter(both).sum()
    return mean_km.fill_nan(_USUAL_STATION_KM)


def search_lengths_km(sections: pl.DataFrame) -> Floats:
    """To find short loops, a section of unknown length counts by its stations, or else as a usual one."""
    known = pl.coalesce("length_km", pl.col("stations") * station_km())
    return sections.select(known.fill_null(known.median()).fill_null(1.0).clip(1e-6)).to_series().to_numpy()


def walked(sections: pl.DataFrame, routes: Routes, /, **gathered: pl.Expr) -> pl.DataFrame:
    """The routes, shortest first: `points`, length, stations, `misclosure_mm` along them, and what is `gathered`."""
    onward = pl.col("sign") > 0
    steps = sections.with_columns(search_km=search_lengths_km(sections))[routes.edge]
    return (
        steps.with_columns(route=routes.route, sign=routes.sign)
        .with_columns(
            left=pl.when(onward).then("from").otherwise("to"),
            reached=pl.when(onward).then("to").otherwise("from"),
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
    """Walks between control points, with the given difference taken off their sums."""
    start_m, end_m = at_ends(ties, control["point"], control["height_m"])
    return ties.with_columns(pl.col("misclosure_mm") - 1000 * (end_m - start_m))


def at_ends(walks: pl.DataFrame, points: pl.Series, values: pl.Series) -> tuple[pl.Series, pl.Series]:
    by_point = dict(zip(points, values, strict=True))
    first, last = (
        pl.Series([by_point[point] for point in walks["points"].list.get(n)], dtype=pl.Float64) for n in (0, -1)
    )
    return first, last
