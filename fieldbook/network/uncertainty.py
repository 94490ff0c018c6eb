"""The 95 % uncertainty of a height: from all that checks the work, and from the control's own accuracy.

    u95 = √( (t·s)²·q + (1.96·c)² )

s is σ0, t is its factor, q is the cofactor that the levelling causes, and c is the standard deviation from the control.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl
from scipy.special import chdtri, ndtri, stdtrit

from fieldbook.network.datum import Model
from fieldbook.network.network import Network, is_among
from fieldbook.reduce.legs import IS_WHOLE
from fieldbook.reduce.sections import FORWARD_DH_M, IS_USED
from fieldbook.solver.graph import Floats
from fieldbook.solver.least_squares import Solution
from fieldbook.solver.snooping import BEST_SHARE_OF_PRIOR

_LEVEL = 0.05
_NORMAL_FACTOR = float(ndtri(1 - _LEVEL / 2))
_COARSE_LAST_PLACES_MM = (1.0, 0.1)
_MOST_WEIGHTED_POINTS = 50  # Each takes one solve. With more, their share counts twice, which is on the safe side.


@dataclass(frozen=True)
class Uncertainty:
    """What `u95_mm` is computed from. The levelling's share of it is `factor` · `sigma0` · √cofactor."""

    basis: Literal["measured", "stated", "assumed"]
    sigma0: float  # in the adjustment's `sigma0_unit`
    factor: float  # Student's t for a measured σ0, and otherwise 1.96
    freedom: int  # the number of checks in the work: loops, ties, repeated sights and repeated runs
    repeated_runs: int  # how many of those are return runs or re-runs

    @property
    def u_mm(self) -> pl.Expr:
        """Return the expression for the standard uncertainty of a height, in mm."""
        return self._combined(1.0, 1.0).alias("u_mm")

    @property
    def u95_mm(self) -> pl.Expr:
        """Return the expression for the 95 % uncertainty of a height, in mm."""
        return self._combined(self.factor, _NORMAL_FACTOR).alias("u95_mm")

    def _combined(self, levelling_factor: float, control_factor: float) -> pl.Expr:
        levelling = (levelling_factor * self.sigma0) ** 2 * pl.col("levelling_cofactor").clip(0)
        return (levelling + (control_factor * pl.col("control_sigma_mm")) ** 2).sqrt()


def uncertainty_of(model: Model) -> Uncertainty:
    """Return the σ0 and the factor for the uncertainty. A stated σ0 is used unless the work is significantly worse.

    The measured σ0 is s = √((Σpv² + Σpw²)/(r + n)). v are the residuals, w are the differences of the runs from their
    sections' means, r is the redundancy, and n is the number of repeated runs.
    """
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
    least = max(BEST_SHARE_OF_PRIOR * weighting.prior, rounding)
    if factor * sigma0 < _NORMAL_FACTOR * least:
        sigma0, factor = least, _NORMAL_FACTOR
    return Uncertainty("measured", sigma0, factor, freedom, repeats)


def shares_of_nodes(model: Model, cofactors: Floats) -> tuple[Floats, Floats]:
    """Return for each node the cofactor that the levelling causes, and the standard deviation from the control in mm.

    The errors of neighbouring control points are much alike, so they do not average out. A node takes the mean of their
    standard deviations, weighted as its height depends on each. The heights of a free part start from its first
    point, and so does their uncertainty.
    """
    network, solution = model.network, model.solution
    cofactors = np.where(model.has_datum("free"), solution.node_cofactors[:-1], cofactors)
    control = model.control.with_columns(pl.col("sigma_mm").fill_null(0))
    if not (control["sigma_mm"] > 0).any():
        return cofactors, np.zeros(len(cofactors))
    if model.tied.height <= _MOST_WEIGHTED_POINTS:
        for node, given_q in zip(model.tied["node"], solution.edge_cofactors[network.legs.height :], strict=True):
            cofactors = cofactors - solution.cofactors_with(node)[:-1] ** 2 / given_q
    fixed, held_mm = control.filter(role="fixed"), np.where(np.isnan(solution.held), np.nan, 0.0)
    held_mm[fixed["node"].to_numpy()] = fixed["sigma_mm"].to_numpy()
    given_mm = np.append(np.zeros(network.legs.height), model.tied["sigma_mm"].to_numpy())
    sigmas_mm = Solution(solution.graph, given_mm, solution.edge_cofactors, held_mm).values[:-1]
    for part, sigma_mm in control.filter(datum="datum").group_by("part").agg(pl.col("sigma_mm").mean()).iter_rows():
        sigmas_mm[network.graph.parts == part] = sigma_mm
    nodes = control["node"].to_numpy()
    sigmas_mm[nodes] = np.maximum(sigmas_mm[nodes], control["sigma_mm"].to_numpy())
    return cofactors, sigmas_mm


def _scatter_of_runs(network: Network) -> tuple[float, int]:
    """Return the weighted squares of the runs about their sections' means, and their degrees of freedom.

    The runs of a section that is cut into legs are in the adjustment one by one already.
    """
    is_repeated = (pl.col("runs_used") > 1) & is_among("section", network.legs.filter(IS_WHOLE)["section"])
    sections = network.weighed_sections.select("section", "runs_used", "run_q").filter(is_repeated)
    if sections.is_empty():
        return 0.0, 0
    runs = network.checked.verdicts.runs.filter(IS_USED).join(sections, on="section")
    off_mm = 1000 * (FORWARD_DH_M - FORWARD_DH_M.mean().over("section"))
    return runs.select((off_mm**2 / pl.col("run_q")).sum()).item(), runs.height - sections.height


def _sigma0_of_rounding(network: Network) -> float:
    """Return the σ0 that the last place q of the figures causes by itself. Each rounding has the variance q²/12."""
    work, sections = network.checked.reduction, network.weighed_sections
    typed = work.runs.filter(pl.col("line").is_null())["dh_m"]
    values_mm = pl.concat([work.stations["dh_m"], typed]).drop_nulls().to_numpy() * 1000
    for place_mm in _COARSE_LAST_PLACES_MM:
        if sections.height and np.abs(values_mm / place_mm - np.rint(values_mm / place_mm)).max() < 1e-4:
            roundings = 2 * sections["stations"].fill_null(1) if work.stations.height else 1
            return math.sqrt(np.median((roundings * place_mm**2 / 12 / sections["run_q"]).to_numpy()))
    return 0.0
