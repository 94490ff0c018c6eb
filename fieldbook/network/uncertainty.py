"""The 95 % uncertainty of a height: from all that checks the work, and from the control's own accuracy."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl
from scipy.special import chdtri, ndtri, stdtrit

from fieldbook.network.datum import Model
from fieldbook.network.network import Network
from fieldbook.reduce.legs import IS_WHOLE
from fieldbook.reduce.sections import FORWARD_DH_M, IS_USED
from fieldbook.solver.graph import Floats
from fieldbook.solver.least_squares import Solution

_LEVEL = 0.05
_NORMAL_FACTOR = float(ndtri(1 - _LEVEL / 2))
# Rounded figures can close exactly, and no work is this much better than is assumed.
_BEST_SHARE_OF_PRIOR = 0.1
_COARSE_LAST_PLACES_MM = (1.0, 0.1)
# Each weighted control point takes one solve. With more, their share counts twice, which is on the safe side.
_MOST_WEIGHTED_POINTS = 50


@dataclass(frozen=True)
class Uncertainty:
    """What `u95_mm` rests on. The levelling's share of it is `factor` times `sigma0` times the root of the cofactor."""

    basis: Literal["measured", "stated", "assumed"]
    sigma0: float  # in the adjustment's `sigma0_unit`
    factor: float  # Student's t for a measured σ0, and else 1.96
    freedom: int  # the checks that the work has: loops, ties, repeated sights and repeated runs
    repeated_runs: int  # so many of them are return runs or re-runs

    @property
    def u_mm(self) -> pl.Expr:
        return self._combined(1.0, 1.0).alias("u_mm")

    @property
    def u95_mm(self) -> pl.Expr:
        return self._combined(self.factor, _NORMAL_FACTOR).alias("u95_mm")

    def _combined(self, of_levelling: float, of_control: float) -> pl.Expr:
        levelling = (of_levelling * self.sigma0) ** 2 * pl.col("levelling_cofactor").clip(0)
        return (levelling + (of_control * pl.col("control_sigma_mm")) ** 2).sqrt()


def uncertainty_of(model: Model) -> Uncertainty:
    """Pool the residuals with the scatter of each section's runs. A stated σ0 stands unless the work is worse."""
    network, weighting = model.network, model.network.weighting
    run_squares, repeats = _scatter_of_runs(network)
    squares, freedom = 1e6 * model.solution.squares + run_squares, model.solution.freedom + repeats
    is_worse = freedom > 0 and squares > chdtri(freedom, _LEVEL) * weighting.prior**2
    if weighting.is_stated and not is_worse:
        return Uncertainty("stated", weighting.prior, _NORMAL_FACTOR, freedom, repeats)
    rounding = _sigma0_of_rounding(network)
    if not freedom:
        return Uncertainty("assumed", max(weighting.prior, rounding), _NORMAL_FACTOR, 0, 0)
    sigma0, factor = math.sqrt(squares / freedom), float(stdtrit(freedom, 1 - _LEVEL / 2))
    least = max(_BEST_SHARE_OF_PRIOR * weighting.prior, rounding)
    if factor * sigma0 < _NORMAL_FACTOR * least:
        sigma0, factor = least, _NORMAL_FACTOR
    return Uncertainty("measured", sigma0, factor, freedom, repeats)


def shares_of_nodes(model: Model, cofactors: Floats) -> tuple[Floats, Floats]:
    """Return for each node the cofactor that the levelling causes, and the standard deviation from the control in mm.

    The errors of neighbouring control points are much alike, so they do not average out. A node takes the mean of their
    standard deviations, weighted as its height depends on each.
    """
    network, solution = model.network, model.solution
    # A free part counts from its first point, and so does its uncertainty.
    is_free = (model.datums == "free").to_numpy()[network.graph.parts]
    cofactors = np.where(is_free, solution.node_cofactors[:-1], cofactors)
    control, count = network.control.with_columns(pl.col("sigma_mm").fill_null(0)), len(cofactors)
    if not (control["sigma_mm"] > 0).any():
        return cofactors, np.zeros(count)
    if model.tied.height <= _MOST_WEIGHTED_POINTS:
        for node, own in zip(model.tied["node"], solution.edge_cofactors[network.legs.height :], strict=True):
            cofactors = cofactors - solution.respond(np.eye(1, count + 1, node)[0])[:-1] ** 2 / own
    fixed, held = control.filter(role="fixed"), np.where(np.isnan(solution.held), np.nan, 0.0)
    held[fixed["node"].to_numpy()] = fixed["sigma_mm"].to_numpy()
    given_mm = np.append(np.zeros(network.legs.height), model.tied["sigma_mm"].to_numpy())
    sigmas_mm = Solution(solution.graph, given_mm, solution.edge_cofactors, held).values[:-1]
    datum = control.filter(model.datums.gather(control["part"]) == "datum")
    for part, sigma_mm in datum.group_by("part").agg(pl.col("sigma_mm").mean()).iter_rows():
        sigmas_mm[network.graph.parts == part] = sigma_mm
    nodes = control["node"].to_numpy()
    sigmas_mm[nodes] = np.maximum(sigmas_mm[nodes], control["sigma_mm"].to_numpy())
    return cofactors, sigmas_mm


def _scatter_of_runs(network: Network) -> tuple[float, int]:
    """Return the weighted squares of the runs about their sections' means, and their degrees of freedom.

    The runs of a section that is cut into legs are in the adjustment one by one already.
    """
    sections = network.sections.select("section", "runs_used", run_q=network.run_cofactors).filter(
        pl.col("runs_used") > 1, pl.col("section").is_in(network.legs.filter(IS_WHOLE)["section"].implode())
    )
    if sections.is_empty():
        return 0.0, 0
    runs = network.checked.verdicts.runs.filter(IS_USED).join(sections, on="section")
    off_mm = 1000 * (FORWARD_DH_M - FORWARD_DH_M.mean().over("section"))
    return runs.select((off_mm**2 / pl.col("run_q")).sum()).item(), runs.height - sections.height


def _sigma0_of_rounding(network: Network) -> float:
    """Return the σ0 that the last place of the figures causes by itself. Each rounding has the variance q²/12."""
    work = network.checked.reduction
    typed = work.runs.filter(pl.col("line").is_null())["dh_m"]
    values_mm = pl.concat([work.stations["dh_m"], typed]).drop_nulls().to_numpy() * 1000
    for place_mm in _COARSE_LAST_PLACES_MM if network.sections.height else ():
        if np.abs(values_mm / place_mm - np.rint(values_mm / place_mm)).max() < 1e-4:
            roundings = 2 * network.sections["stations"].fill_null(1) if work.stations.height else 1
            variances = (roundings * place_mm**2 / 12 / network.run_cofactors).to_numpy()
            return math.sqrt(np.median(variances))
    return 0.0
