"""Sights paired into sections, the traverses that they close, and the heights."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from fieldbook.checks.misclosure import SLACK
from fieldbook.checks.rules import against
from fieldbook.inputs.control import absent_control, read_control
from fieldbook.model import findings
from fieldbook.model.settings import AnyPath
from fieldbook.reduce.routes import graph_of, numbered, tie_misclosures, walked
from fieldbook.solver.cycles import shortest_loops, shortest_ties
from fieldbook.solver.least_squares import Solution
from fieldbook.tools.trig.classes import CLASSES, InstrumentClass, Spread, two_way_limits_mm
from fieldbook.tools.trig.sights import Errors, read_sights, reduced

_SECTION_COLUMNS = (
    *("file", "row", "from", "to", "directions", "length_km", "dh_m", "sigma_mm", "difference_mm", "limit_mm"),
    *("correction_mm", "status"),
)
_FACES_MAY_DIFFER = 5
_DISTANCES_DISAGREE = pl.col("distances_apart_m") > (0.02 * pl.col("distance_m")).clip(0.5)


@dataclass(frozen=True)
class Settings:
    instrument: str = "precise"
    spread: Spread | None = None
    trigonometric_control: bool = False
    refraction_k: float = 0.13
    stadia_k: float = 100.0
    distance_sigma_m: float | None = None
    zenith_sigma_arcsec: float | None = None
    height_sigma_m: float = 0.01


@dataclass(frozen=True)
class TrigResult(findings.WithFindings):
    spread: Spread
    sights: pl.DataFrame
    sections: pl.DataFrame
    traverses: pl.DataFrame
    heights: pl.DataFrame
    found: pl.DataFrame


def trig_levelling(
    paths: Sequence[AnyPath], control_path: AnyPath | None, settings: Settings, encoding: str | None
) -> TrigResult:
    instrument = CLASSES[settings.instrument]
    errors = Errors(
        instrument.distance_sigma_m if settings.distance_sigma_m is None else pl.lit(settings.distance_sigma_m),
        settings.zenith_sigma_arcsec or instrument.zenith_sigma_arcsec,
        settings.height_sigma_m,
    )
    tables = (read_sights(path, encoding) for path in dict.fromkeys(paths))
    sights = pl.concat(table.rows.with_columns(file=pl.lit(table.file)) for table in tables)
    sights = reduced(sights, errors, settings.refraction_k, settings.stadia_k)
    sections = _paired(sights, instrument).with_row_index("section")
    control, disagree = read_control(control_path, encoding), pl.col("disagrees")
    per_root_mm = instrument.per_root_n_trigonometric_mm if settings.trigonometric_control else instrument.per_root_n_mm
    traverses = _traverses(sections.filter(~disagree), control, per_root_mm)
    failed = traverses.filter(status="failed")
    cleared = traverses.filter(status="clean")["sections"].explode()
    section = pl.col("section")
    fails = disagree | (section.is_in(failed["sections"].explode().implode()) & ~section.is_in(cleared.implode()))
    sections = sections.with_columns(status=pl.when(fails).then(pl.lit("failed")).otherwise(pl.lit("clean")))
    spread = settings.spread or instrument.spread
    heights, corrections = _spread(sections.filter(status="clean"), control, spread)
    sections = sections.join(corrections, on="section", how="left", maintain_order="left")
    names = numbered(sections)[0]
    found = [
        *_verdicts(sections, failed, traverses["sections"].explode()),
        absent_control(control.filter(~pl.col("point").is_in(names.implode())), names, names.clear()),
    ]
    return TrigResult(
        spread,
        sights.drop("refraction_sigma_mm"),
        sections.select(_SECTION_COLUMNS),
        traverses.select("points", "length_km", "directions", "misclosure_mm", "limit_mm", "status"),
        heights,
        findings.in_order(pl.concat(found)),
    )


def _paired(sights: pl.DataFrame, instrument: InstrumentClass) -> pl.DataFrame:
    """Each direction weighs half. Repeats of one share its instrument and target heights, so its error stays."""
    onward = pl.col("from") == pl.col("from").first()
    forward_m, backward_m = pl.col("dh_m").filter(onward).mean(), pl.col("dh_m").filter(~onward).mean()
    turned_m = pl.when(onward).then("dh_m").otherwise(-pl.col("dh_m"))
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
            (turned_m.max() - turned_m.min()) * 1000 / _FACES_MAY_DIFFER,
        ),
        distances_apart_m=pl.col("distance_m").max() - pl.col("distance_m").min(),
        sight_sigma_mm=(pl.col("sigma_mm") ** 2).mean().sqrt(),
    )
    sigma = pl.col("sight_sigma_mm")
    return sections.with_columns(
        length_km=pl.col("distance_m") / 1000,
        stations=pl.lit(None, pl.Int64),
        sigma_mm=pl.when(directions=2)
        .then(sigma / 2**0.5)
        .otherwise((sigma**2 + pl.col("refraction_sigma_mm") ** 2).sqrt()),
        limit_mm=two_way_limits_mm(sections, instrument),
    ).with_columns(disagrees=(pl.col("scatter_mm") - SLACK > pl.col("limit_mm")) | _DISTANCES_DISAGREE)


def _traverses(sections: pl.DataFrame, control: pl.DataFrame, per_root_mm: float) -> pl.DataFrame:
    names, sections = numbered(sections)
    graph, lengths_km = graph_of(names, sections), sections["length_km"].to_numpy()
    gathered = {
        "sections": pl.col("section"),
        "directions": pl.col("directions").sum(),
        "file": pl.col("file").first(),
        "row": pl.col("row").first(),
    }
    given = np.flatnonzero(names.is_in(control["point"].implode()).to_numpy())
    ties = tie_misclosures(walked(sections, shortest_ties(graph, lengths_km, given), **gathered), control)
    closed = pl.concat([ties, walked(sections, shortest_loops(graph, lengths_km)[0], **gathered)])
    misses = pl.col("misclosure_mm").abs() - SLACK > pl.col("limit_mm")
    return closed.with_columns(limit_mm=per_root_mm * pl.col("directions").sqrt()).with_columns(
        status=pl.when(misses).then(pl.lit("failed")).otherwise(pl.lit("clean"))
    )


def _spread(sections: pl.DataFrame, control: pl.DataFrame, spread: Spread) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The heights of the parts that have control, and each section's correction.

    Least squares with these cofactors shares a traverse's misclosure in proportion to them, and settles junctions too.
    """
    names, sections = numbered(sections)
    graph = graph_of(names, sections)
    points = names.to_frame().join(
        control.select("point", given_m="height_m"), on="point", how="left", maintain_order="left"
    )
    given_m = points["given_m"].fill_null(np.nan).to_numpy()
    held, has_height = graph.anchored(given_m), graph.reached_from(given_m)
    shares = {"length": pl.col("length_km"), "dh": pl.col("dh_m").abs(), "error": pl.col("sigma_mm")}[spread]
    solution = Solution(
        graph, sections["dh_m"].to_numpy(), sections.select(shares.clip(1e-6)).to_series().to_numpy(), held
    )
    heights = points.select("point", height_m=solution.values, given_m="given_m").filter(has_height)
    return heights, sections.select("section", correction_mm=solution.residuals * 1000)


def _verdicts(sections: pl.DataFrame, failed: pl.DataFrame, in_traverses: pl.Series) -> list[pl.DataFrame]:
    two_ways = pl.format(
        "{}: its sights differ by {}. Check the instrument and target heights, or measure again.",
        findings.ENDS,
        against(pl.col("scatter_mm"), pl.col("limit_mm")),
    )
    apart = pl.format("{}: its distances differ by {} m.", findings.ENDS, pl.col("distances_apart_m").round(1))
    two_ways = pl.when(_DISTANCES_DISAGREE).then(apart).otherwise(two_ways)
    misses = pl.format(
        "The traverse {} misses by {}.",
        findings.some_names(pl.col("points"), " → "),
        against(pl.col("misclosure_mm"), pl.col("limit_mm")),
    )
    unchecked = sections.filter(~pl.col("section").is_in(in_traverses.implode()), directions=1, status="clean")
    alone = pl.format("{} was sighted one way and lies in no closed traverse, so nothing checks it.", findings.ENDS)
    return [
        findings.placed_each(sections.filter("disagrees"), "directions-disagree", "error", two_ways),
        findings.placed_each(failed, "traverse-misclosure", "error", misses),
        findings.placed_each(unchecked, "not-checked", "warning", alone),
    ]
