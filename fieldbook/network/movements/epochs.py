"""An epoch: one survey, with its readings as one network in which the sights are points too."""

import datetime
import os
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
import polars as pl

from fieldbook.errors import UsageError
from fieldbook.inputs.dates import date_in_name
from fieldbook.model import findings
from fieldbook.model.keys import look_up
from fieldbook.network.adjustment import AdjustResult
from fieldbook.network.movements.readings import readings_of
from fieldbook.network.network import is_among
from fieldbook.reduce.legs import is_unnamed
from fieldbook.reduce.measured import Period
from fieldbook.reduce.routes import graph_of, with_point_numbers
from fieldbook.solver.graph import Indices
from fieldbook.solver.least_squares import Solution

_ONE_PLACE_MM, _ONE_PLACE_SIGMAS = 3.0, 5  # sights of one name that differ by more than both are at two places


@dataclass(frozen=True)
class EpochName:
    """An epoch as the user wrote it, and the path and the dates in that text."""

    text: str
    path: str
    period: Period | None


@dataclass(frozen=True, eq=False)
class Epoch:
    """One survey, adjusted free from its single readings. `adjusted` is its usual adjustment."""

    label: str
    date: datetime.date | None
    adjusted: AdjustResult
    points: pl.DataFrame  # `point`, `kind`, `node`, `part`
    solution: Solution
    findings: pl.DataFrame

    def nodes_of(self, names: list[str]) -> Indices:
        """Return the nodes of these points in the solution."""
        return look_up(self.points, "node", point=pl.Series(names)).to_numpy()

    def joined_to(self, name: str) -> pl.DataFrame:
        """Return the points that are in the same connected part as this one."""
        return self.points.filter(part=self.points.filter(point=name)["part"][0])


def epoch_named(text: str) -> EpochName:
    """Return the path and the dates of a text such as PATH, PATH@DATE or PATH@FIRST..LAST."""
    path, at_sign, dates = text.rpartition("@")
    if not at_sign or os.path.lexists(text):
        return EpochName(text, text, None)
    try:
        first, _, last = dates.partition("..")
        period = (datetime.date.fromisoformat(first), datetime.date.fromisoformat(last or first))
    except ValueError as error:
        example = "job.fieldbook@2024-03-01..2024-03-31"
        raise UsageError(f'"{dates}" is not a date or a range of dates. Write it as in {example}.') from error
    return EpochName(text, path, period)


def epoch_of(named: EpochName, adjusted: AdjustResult) -> Epoch:
    """Adjust the single readings of a survey, and return it as an epoch."""
    network, label = adjusted.network, PurePath(named.text).name
    clashing = _names_of_two_places(adjusted)
    edges = readings_of(network).filter(~pl.col("sight") | ~is_among("to", clashing["point"]))
    names, edges = with_point_numbers(edges)
    graph = graph_of(names, edges)
    solution = Solution(graph, edges["dh_m"].to_numpy(), edges["cofactor"].to_numpy(), graph.anchored())
    kind = pl.coalesce(
        pl.when(is_among("point", network.names.filter(network.is_section_end))).then(pl.lit("benchmark")),
        pl.when(is_among("point", edges.filter("sight")["to"])).then(pl.lit("sight")),
        pl.when(~pl.col("point").str.starts_with("\0"), ~is_unnamed(pl.col("point"))).then(pl.lit("mark")),
    )
    points = names.to_frame().with_columns(kind=kind, node=np.arange(len(names)), part=graph.parts).drop_nulls("kind")
    found = findings.each("name-clash.in-epoch", clashing)
    return Epoch(label, _date(named, adjusted), adjusted, points, solution, found)


def _names_of_two_places(adjusted: AdjustResult) -> pl.DataFrame:
    """Return each name whose heights are too far apart to be one place, with that difference as `apart_mm`."""
    sights = adjusted.details.filter(pl.col("kind") != "turning_point")
    both = pl.concat([sights, adjusted.heights], how="diagonal")
    apart = both.group_by("point", maintain_order=True).agg(
        pl.col("file", "row").first(),
        apart_mm=1000 * (pl.col("height_m").max() - pl.col("height_m").min()),
        noise_mm=pl.max_horizontal("sigma_mm", "sigma_prior_mm").max(),
    )
    return apart.filter(pl.col("apart_mm") > (_ONE_PLACE_SIGMAS * pl.col("noise_mm")).clip(_ONE_PLACE_MM))


def _date(named: EpochName, adjusted: AdjustResult) -> datetime.date | None:
    """Return the date that was given with a file, or else the median date of the runs, or else that in the name."""
    days = adjusted.checked.runs["date"].drop_nulls().sort()
    if named.period and (adjusted.checked.inputs.project is None or days.is_empty()):
        return named.period[0] + (named.period[1] - named.period[0]) / 2
    middle: datetime.date | None = days[len(days) // 2] if len(days) else date_in_name(named.path)
    return middle
