"""An epoch: what the user names, and its readings as one network in which sights are points too."""

import datetime
import os
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
import polars as pl

from fieldbook.errors import UsageError
from fieldbook.inputs.dates import date_in_name
from fieldbook.model import findings
from fieldbook.network.adjustment import AdjustResult
from fieldbook.network.movements.readings import readings_of
from fieldbook.reduce.legs import is_unnamed
from fieldbook.reduce.measured import Period
from fieldbook.reduce.routes import graph_of, numbered
from fieldbook.solver.least_squares import Solution

# Sights of one name that are further apart than this, and than five of their errors, are of two places.
_ONE_PLACE_MM = 3.0


@dataclass(frozen=True)
class Named:
    text: str
    path: str
    period: Period | None


@dataclass(frozen=True)
class Epoch:
    label: str
    date: datetime.date | None
    adjusted: AdjustResult
    points: pl.DataFrame  # `point`, `kind`, `node`, `part`
    solution: Solution
    findings: pl.DataFrame


def epoch_named(text: str) -> Named:
    """PATH, or PATH@DATE, or PATH@FIRST..LAST."""
    path, mark, dates = text.rpartition("@")
    if not mark or os.path.lexists(text):
        return Named(text, text, None)
    try:
        first, _, last = dates.partition("..")
        period = (datetime.date.fromisoformat(first), datetime.date.fromisoformat(last or first))
    except ValueError as error:
        raise UsageError(
            f'"{dates}" is no date or range. Write it as in job.fieldbook@2024-03-01..2024-03-31.'
        ) from error
    return Named(text, path, period)


def epoch_of(named: Named, adjusted: AdjustResult) -> Epoch:
    network, label = adjusted.network, PurePath(named.text).name
    clashing = _names_of_two_places(adjusted)
    edges = readings_of(network).filter(~pl.col("sight") | ~pl.col("to").is_in(clashing["point"].implode()))
    names, edges = numbered(edges)
    graph = graph_of(names, edges)
    solution = Solution(graph, edges["dh_m"].to_numpy(), edges["cofactor"].to_numpy(), graph.anchored())
    kind = (
        pl.when(pl.col("point").is_in(network.names.filter(network.is_section_end).implode()))
        .then(pl.lit("benchmark"))
        .when(pl.col("point").is_in(edges.filter("sight")["to"].implode()))
        .then(pl.lit("sight"))
        .when(~pl.col("point").str.starts_with("\0"), ~is_unnamed(pl.col("point")))
        .then(pl.lit("mark"))
    )
    points = names.to_frame().with_columns(kind=kind, node=np.arange(len(names)), part=graph.parts).drop_nulls("kind")
    message = pl.format(
        "{} is sighted at heights {} mm apart, and is not compared.", "point", pl.col("apart_mm").round(1)
    )
    return Epoch(
        label,
        _date(named, adjusted),
        adjusted,
        points,
        solution,
        findings.placed_each(clashing, "name-clash", "warning", message),
    )


def _names_of_two_places(adjusted: AdjustResult) -> pl.DataFrame:
    sights = adjusted.details.filter(pl.col("kind") != "turning_point")
    both = pl.concat([sights, adjusted.heights], how="diagonal")
    apart = both.group_by("point", maintain_order=True).agg(
        pl.col("file", "row").first(),
        apart_mm=1000 * (pl.col("height_m").max() - pl.col("height_m").min()),
        noise_mm=pl.max_horizontal("sigma_mm", "sigma_prior_mm").max(),
    )
    return apart.filter(pl.col("apart_mm") > (5 * pl.col("noise_mm")).clip(_ONE_PLACE_MM))


def _date(named: Named, adjusted: AdjustResult) -> datetime.date | None:
    """The middle of its runs' dates; but a date given with a file is that file's."""
    days = adjusted.checked.runs["date"].drop_nulls().sort()
    if named.period and (adjusted.checked.inputs.project is None or days.is_empty()):
        return named.period[0] + (named.period[1] - named.period[0]) / 2
    middle: datetime.date | None = days[len(days) // 2] if len(days) else date_in_name(named.path)
    return middle
