"""How well the observations fit the adjustment: each section, the whole network, and the datum points."""

from dataclasses import asdict, dataclass

import numpy as np
import polars as pl
from scipy.special import chdtri

from fieldbook.model import findings
from fieldbook.network.datum import Model
from fieldbook.network.network import is_among
from fieldbook.network.uncertainty import Uncertainty
from fieldbook.network.weights import Weighting
from fieldbook.reduce.legs import IS_WHOLE

_GLOBAL_LEVEL = 0.05
_DATUM_SIGMAS, _DATUM_ROUNDING_MM = 5, 2.0
_MOST_NODES_WALKED = 20_000_000  # the cofactor of each section that is cut into legs takes a walk over all nodes


@dataclass(frozen=True)
class GlobalTest:
    """The `ratio` of σ0 a posteriori to σ0 a priori. In sound work it is from `low` to `high`, 95 times in 100."""

    sigma0_prior: float
    prior_is_stated: bool
    ratio: float | None = None
    low: float | None = None
    high: float | None = None
    passed: bool | None = None


def global_test_of(sigma0: float | None, redundancy: int, weighting: Weighting) -> GlobalTest:
    """Return the two-sided test of σ0. With the redundancy r, the bounds of the ratio are √(χ²/r)."""
    prior, is_stated = weighting.prior, weighting.is_stated
    if sigma0 is None:
        return GlobalTest(prior, is_stated)
    low, high = np.sqrt(chdtri(redundancy, [1 - _GLOBAL_LEVEL / 2, _GLOBAL_LEVEL / 2]) / redundancy).tolist()
    return GlobalTest(prior, is_stated, sigma0 / prior, low, high, low <= sigma0 / prior <= high)


def section_fits(model: Model) -> pl.DataFrame:
    """Return the weighed sections with their `residual_mm` and `redundancy`.

    A section that is cut into legs is no edge of the solution. Its redundancy is 1 − Qadjusted/Qobserved.
    """
    solution, fits = model.solution, _leg_fits(model).filter(IS_WHOLE).drop("kind")
    sections = model.network.weighed_sections.join(fits, on="section", how="left", maintain_order="left")
    cut = sections.filter(pl.col("residual_mm").is_null())
    start, end, adjusted_q = cut["start"].to_numpy(), cut["end"].to_numpy(), np.full(cut.height, np.nan)
    for n in range(min(cut.height, _MOST_NODES_WALKED // len(solution.held))):
        adjusted_q[n] = solution.difference_cofactor(start[n], end[n])
    redundancy = pl.Series((1 - adjusted_q / cut["section_q"].to_numpy()).round(9).clip(0, 1)).fill_nan(None)
    residuals_mm = 1000 * (solution.values[end] - solution.values[start] - cut["dh_m"].to_numpy())
    return sections.update(cut.select("section", residual_mm=residuals_mm, redundancy=redundancy), on="section")


def fit_findings(model: Model, test: GlobalTest, uncertainty: Uncertainty, has_suspects: bool) -> list[pl.DataFrame]:
    """Return the findings on what nothing checks, on a σ0 that is too large, and on sections that are not clean."""
    network, found = model.network, []
    unchecked_legs = _leg_fits(model).filter(pl.col("kind") != "sight", redundancy=0)
    unlooped = network.sections.filter(is_among("section", unchecked_legs["section"]))
    if network.legs.height and not uncertainty.freedom:
        found.append(findings.one("no-redundancy", basis=uncertainty.basis))
    elif unlooped.height:
        single = unlooped.filter(runs_used=1).height
        repeated = unlooped.height - single
        found.append(findings.one("no-redundancy.sections", single=single or None, repeated=repeated or None))
    if test.ratio and test.high and test.ratio > test.high:
        unit = network.weighting.unit
        found.append(findings.one("global-test", **asdict(test), unit=unit, has_suspects=has_suspects))
    included = network.sections.filter(pl.col("status") != "clean", network.request.is_included)
    return [*found, findings.each("not-clean", included)]


def datum_point_findings(model: Model, heights: pl.DataFrame) -> pl.DataFrame:
    """Return a finding for each datum point whose given height does not agree with the others.

    Nothing else tests a datum point, and a wrong one shifts every height.
    """
    datum_points = model.control.filter(datum="datum").select("point", "file", "row")
    points = heights.join(datum_points, on="point", maintain_order="left")
    offset_mm = 1000 * (pl.col("given_m") - pl.col("height_m"))
    points = points.with_columns(off_mm=offset_mm - offset_mm.median().over("part"))
    limit_mm = _DATUM_SIGMAS * pl.max_horizontal("sigma_mm", "sigma_prior_mm").max().over("part")
    return findings.each("datum-point", points.filter(pl.col("off_mm").abs() > limit_mm.clip(_DATUM_ROUNDING_MM)))


def _leg_fits(model: Model) -> pl.DataFrame:
    legs, solution = model.network.legs, model.solution
    residuals_mm, redundancy = 1000 * solution.residuals[: legs.height], solution.redundancy[: legs.height]
    return legs.select("section", "kind", residual_mm=residuals_mm, redundancy=redundancy)
