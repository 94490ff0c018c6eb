"""Pairing the sights into sections, checking the traverses that they form, and computing the heights."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from fieldbook.checks.misclosure import SLACK
from fieldbook.inputs.control import absent_control, read_control
from fieldbook.model import findings
from fieldbook.model.settings import AnyPath
from fieldbook.model.tables.tools import TRIG_SECTIONS, TRIG_SIGHTS, TRIG_TRAVERSES
from fieldbook.reduce.routes import graph_of, tie_misclosures, walks_of, with_point_numbers
from fieldbook.solver.cycles import shortest_loops, shortest_ties
from fieldbook.solver.least_squares import Solution
from fieldbook.tools.trig.classes import CLASSES, InstrumentClass, Spread, two_way_limits_mm
from fieldbook.tools.trig.sights import read_sights, reduced

_FACES_LIMIT_FACTOR = 5  # the two faces may differ by this many times the limit
_DISTANCES_DISAGREE = pl.col("distances_apart_m") > (0.02 * pl.col("distance_m")).clip(0.5)


@dataclass(frozen=True)
class Settings:
    """The options of `fieldbook trig`. Where one is None, the instrument's class gives the value."""

    instrument: str = "precise"
    spread: Spread | None = None
    trigonometric_control: bool = False
    refraction_k: float = 0.13
    stadia_k: float = 100.0
    distance_sigma_m: float | None = None
    zenith_sigma_arcsec: float | None = None
    height_sigma_m: float = 0.01


@dataclass(frozen=True, eq=False)
class TrigResult(findings.WithFindings):
    """The tables TRIG_SIGHTS, TRIG_SECTIONS, TRIG_TRAVERSES and TRIG_HEIGHTS, with their findings."""

    spread: Spread
    sights: pl.DataFrame
    sections: pl.DataFrame
    traverses: pl.DataFrame
    heights: pl.DataFrame
    found: pl.DataFrame


def trig_levelling(
    paths: Sequence[AnyPath], control_path: AnyPath | None, settings: Settings, encoding: str | None
) -> TrigResult:
    """Return the sections, traverses and heights of the sights in these tables.

    A section fails if its sights disagree, or if it is in a failed traverse and in no clean one.
    """
    instrument = replace(CLASSES[settings.instrument], height_sigma_m=settings.height_sigma_m)
    if settings.distance_sigma_m is not None:
        instrument = replace(instrument, distance_sigma_m=pl.lit(settings.distance_sigma_m))
    if settings.zenith_sigma_arcsec:
        instrument = replace(instrument, zenith_sigma_arcsec=settings.zenith_sigma_arcsec)
    tables = (read_sights(path, encoding) for path in dict.fromkeys(paths))
    sights = pl.concat(table.rows.with_columns(file=pl.lit(table.file)) for table in tables)
    sights = reduced(sights, instrument, settings.refraction_k, settings.stadia_k)
    sections = _paired(sights, instrument).with_row_index("section")
    control, disagrees = read_control(control_path, encoding), pl.col("disagrees")
    per_root_mm = instrument.per_root_n_trigonometric_mm if settings.trigonometric_control else instrument.per_root_n_mm
    traverses = _traverses(sections.filter(~disagrees), control, per_root_mm)
    is_blamed = _is_in(traverses.filter(status="failed")) & ~_is_in(traverses.filter(status="clean"))
    sections = sections.with_columns(status=_status(disagrees | is_blamed))
    spread = settings.spread or instrument.spread
    heights, corrections = _spread(sections.filter(status="clean"), control, spread)
    sections = sections.join(corrections, on="section", how="left", maintain_order="left")
    names = with_point_numbers(sections)[0]
    found = [
        findings.each("directions-disagree", sections.filter(disagrees), distances_disagree=_DISTANCES_DISAGREE),
        findings.each("traverse-misclosure", traverses.filter(status="failed")),
        findings.each("not-checked.one-way", sections.filter(~_is_in(traverses), directions=1, status="clean")),
        absent_control(control.filter(~pl.col("point").is_in(names.implode())), names, names.clear()),
    ]
    return TrigResult(
        spread,
        TRIG_SIGHTS.select(sights),
        TRIG_SECTIONS.select(sections),
        TRIG_TRAVERSES.select(traverses),
        heights,
        findings.in_order(pl.concat(found)),
    )


def _paired(sights: pl.DataFrame, instrument: InstrumentClass) -> pl.DataFrame:
    """Return one section for each pair of points. Its dh is (forward − backward) / 2, from the mean of each direction.

    Repeats of one direction share the instrument and target heights, so they do not reduce its standard deviation.
    """
    is_forward = pl.col("from") == pl.col("from").first()
    forward_m, backward_m = pl.col("dh_m").filter(is_forward).mean(), pl.col("dh_m").filter(~is_forward).mean()
    as_forward_m = pl.when(is_forward).then("dh_m").otherwise(-pl.col("dh_m"))
    same_way = ("from", "to", "second_face")
    sights = sights.with_columns(repeats_mm=1000 * (pl.col("dh_m").max() - pl.col("dh_m").min()).over(same_way))
    sections = sights.group_by(
        pl.min_horizontal("from", "to").alias("low"), pl.max_horizontal("from", "to").alias("high"), maintain_order=True
    ).agg(
        pl.col("file", "row", "from", "to").first(),
        pl.col("distance_m", "refraction_sigma_mm").mean(),
        slope_deg=(pl.col("zenith_deg") - 90).abs().mean(),
        directions=pl.col("from").n_unique(),
        dh_m=pl.coalesce((forward_m - backward_m) / 2, forward_m),
        difference_mm=(forward_m + backward_m) * 1000,
        # The two faces differ by twice the index error, which cancels in their mean.
        scatter_mm=pl.max_horizontal(
            (forward_m + backward_m).abs() * 1000,
            pl.col("repeats_mm").max(),
            (as_forward_m.max() - as_forward_m.min()) * 1000 / _FACES_LIMIT_FACTOR,
        ),
        distances_apart_m=pl.col("distance_m").max() - pl.col("distance_m").min(),
        sight_sigma_mm=(pl.col("sigma_mm") ** 2).mean().sqrt(),
    )
    sigma = pl.col("sight_sigma_mm")
    one_way_sigma = (sigma**2 + pl.col("refraction_sigma_mm") ** 2).sqrt()
    return sections.with_columns(
        length_km=pl.col("distance_m") / 1000,
        stations=pl.lit(None, pl.Int64),
        sigma_mm=pl.when(directions=2).then(sigma / 2**0.5).otherwise(one_way_sigma),
        limit_mm=two_way_limits_mm(sections, instrument),
    ).with_columns(disagrees=(pl.col("scatter_mm") - SLACK > pl.col("limit_mm")) | _DISTANCES_DISAGREE)


def _traverses(sections: pl.DataFrame, control: pl.DataFrame, per_root_mm: float) -> pl.DataFrame:
    """Return the shortest ties and loops. With n directions, the limit of one is `per_root_mm` · √n."""
    names, sections = with_point_numbers(sections)
    graph, lengths_km = graph_of(names, sections), sections["length_km"].to_numpy()
    gathered = {
        "sections": pl.col("section"),
        "directions": pl.col("directions").sum(),
        "file": pl.col("file").first(),
        "row": pl.col("row").first(),
    }
    given = np.flatnonzero(names.is_in(control["point"].implode()).to_numpy())
    ties = walks_of(sections, shortest_ties(graph, lengths_km, given), **gathered)
    closed = pl.concat(
        [tie_misclosures(ties, control), walks_of(sections, shortest_loops(graph, lengths_km)[0], **gathered)]
    )
    misses = pl.col("misclosure_mm").abs() - SLACK > pl.col("limit_mm")
    return closed.with_columns(limit_mm=per_root_mm * pl.col("directions").sqrt()).with_columns(status=_status(misses))


def _spread(sections: pl.DataFrame, control: pl.DataFrame, spread: Spread) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the heights of the parts that have control, and the correction of each section in mm.

    Least squares shares a traverse's misclosure in proportion to the cofactors. It also adjusts the junctions.
    """
    names, sections = with_point_numbers(sections)
    graph = graph_of(names, sections)
    given = control.select("point", given_m="height_m")
    points = names.to_frame().join(given, on="point", how="left", maintain_order="left")
    given_m = points["given_m"].fill_null(np.nan).to_numpy()
    held, has_height = graph.anchored(given_m), graph.reached_from(given_m)
    shares = {"length": pl.col("length_km"), "dh": pl.col("dh_m").abs(), "error": pl.col("sigma_mm")}[spread]
    cofactors = sections.select(shares.clip(1e-6)).to_series().to_numpy()
    solution = Solution(graph, sections["dh_m"].to_numpy(), cofactors, held)
    heights = points.select("point", height_m=solution.values, given_m="given_m").filter(has_height)
    return heights, sections.select("section", correction_mm=solution.residuals * 1000)


def _is_in(traverses: pl.DataFrame) -> pl.Expr:
    """Return the condition that a section is in one of these traverses."""
    return pl.col("section").is_in(traverses["sections"].explode().implode())


def _status(fails: pl.Expr) -> pl.Expr:
    return pl.when(fails).then(pl.lit("failed")).otherwise(pl.lit("clean"))
