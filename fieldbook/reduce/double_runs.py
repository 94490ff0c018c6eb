"""Runs between two marks are one section only if they took about the same route."""

from collections.abc import Sequence
from itertools import pairwise

import polars as pl

from fieldbook.reduce.sections import FORWARD_DH_M, IS_USED, pair_runs

# A run that is so many times as long as another, and longer by so much, went another way.
_ANOTHER_ROUTE, _SURELY_ANOTHER_ROUTE = 1.5, 2.0
_LEAST_DETOUR = {"length_km": 0.05, "stations": 3}


def part_routes(runs: pl.DataFrame, disagree: pl.Expr) -> pl.DataFrame:
    """Return the runs paired again, with a section for each route.

    Lengths tell the routes apart, or else the numbers of stations. Where that is in doubt and the runs `disagree`
    grossly by their `spread_mm`, they stay one section: a misnamed end is then the likelier cause.
    """
    trusted = runs.filter(IS_USED, ~pl.col("corrupt"))
    if not trusted["section"].is_duplicated().any():
        return runs
    sizes = trusted.group_by("section").agg(
        *(pl.when(pl.col(name).null_count() == 0).then(pl.col(name)).alias(f"all_{name}") for name in _LEAST_DETOUR),
        *(pl.col(name).mean() for name in _LEAST_DETOUR),
        pl.col("at_revisit").any(),
        spread_mm=1000 * (FORWARD_DH_M.max() - FORWARD_DH_M.min()),
    )
    length, stations = (pl.col(f"all_{name}").list for name in _LEAST_DETOUR)
    sizes = sizes.filter(pl.coalesce(length.max() / length.min(), stations.max() / stations.min()) > _ANOTHER_ROUTE)
    borders = []
    for section, lengths_km, counts, in_doubt in sizes.select("section", "^all_.*$", disagree).iter_rows():
        name, own = ("length_km", lengths_km) if lengths_km and None not in lengths_km else ("stations", counts)
        borders += [(section, name, border) for border in _borders(own, name, bool(in_doubt))]
    if not borders:
        return runs
    limits = pl.DataFrame(borders, schema={"section": pl.UInt32, "by": pl.String, "border": pl.Float64}, orient="row")
    size = pl.when(by="length_km").then("length_km").otherwise("stations")
    routes = runs.join(limits, on="section").group_by("run").agg(route=(size > pl.col("border")).sum())
    runs = runs.join(routes, on="run", how="left", maintain_order="left").with_columns(pl.col("route").fill_null(0))
    return pair_runs(runs, route=pl.col("route")).drop("route")


def _borders(sizes: Sequence[float], name: str, in_doubt: bool) -> list[float]:
    """Return the sizes that part one route from the next."""
    ratio = _SURELY_ANOTHER_ROUTE if in_doubt else _ANOTHER_ROUTE
    return [
        (short * long) ** 0.5
        for short, long in pairwise(sorted(sizes))
        if long > ratio * short and long - short >= _LEAST_DETOUR[name]
    ]
