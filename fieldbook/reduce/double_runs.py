"""Runs between two marks are one section only if they took about the same route."""

from collections.abc import Sequence
from itertools import pairwise

import polars as pl

from fieldbook.reduce.sections import FORWARD_DH_M, IS_USED, pair_runs

# A run took another route if it is so many times as long as the next shorter one, and longer by the least detour.
_ANOTHER_ROUTE, _SURELY_ANOTHER_ROUTE = 1.5, 2.0
_LEAST_DETOUR = {"length_km": 0.05, "stations": 3}


def split_by_route(runs: pl.DataFrame, disagree: pl.Expr) -> pl.DataFrame:
    """Return the runs paired again, with a section for each route.

    The lengths decide which runs took one route. Without lengths, the numbers of stations decide.

    `disagree` says whether the runs of a section differ grossly. It can use the section's `spread_mm`, `length_km`,
    `stations` and `at_revisit`. Such runs stay one section unless one is more than twice as long as the other, because
    a wrong name at an end is then the more likely cause.
    """
    trusted = runs.filter(IS_USED, ~pl.col("corrupt"))
    if not trusted["section"].is_duplicated().any():
        return runs
    sections = trusted.group_by("section").agg(
        pl.col("length_km", "stations").mean(),
        pl.col("at_revisit").any(),
        lengths_km=pl.when(pl.col("length_km").null_count() == 0).then("length_km"),
        counts=pl.when(pl.col("stations").null_count() == 0).then("stations"),
        spread_mm=1000 * (FORWARD_DH_M.max() - FORWARD_DH_M.min()),
    )
    ratio = pl.coalesce(sizes.list.max() / sizes.list.min() for sizes in (pl.col("lengths_km"), pl.col("counts")))
    unequal = sections.filter(ratio > _ANOTHER_ROUTE).select("section", "lengths_km", "counts", disagree=disagree)
    borders = []
    for section, lengths_km, counts, runs_disagree in unequal.iter_rows():
        column, sizes = ("length_km", lengths_km) if lengths_km and None not in lengths_km else ("stations", counts)
        borders += [(section, column, border) for border in _borders(sizes, column, bool(runs_disagree))]
    if not borders:
        return runs
    limits = pl.DataFrame(borders, schema={"section": pl.UInt32, "by": pl.String, "border": pl.Float64}, orient="row")
    size = pl.when(by="length_km").then("length_km").otherwise("stations")
    routes = runs.join(limits, on="section").group_by("run").agg(route=(size > pl.col("border")).sum())
    runs = runs.join(routes, on="run", how="left", maintain_order="left").with_columns(pl.col("route").fill_null(0))
    return pair_runs(runs, "route").drop("route")


def _borders(sizes: Sequence[float], column: str, runs_disagree: bool) -> list[float]:
    """Return the sizes that separate one route from the next. Each is the geometric mean of its two neighbours."""
    ratio = _SURELY_ANOTHER_ROUTE if runs_disagree else _ANOTHER_ROUTE
    return [
        (short * long) ** 0.5
        for short, long in pairwise(sorted(sizes))
        if long > ratio * short and long - short >= _LEAST_DETOUR[column]
    ]
