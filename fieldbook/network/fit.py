"""How well the adjustment fits as a whole, and what is worth saying about that."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import chdtri

from fieldbook.model import findings
from fieldbook.network.datum import Model
from fieldbook.network.uncertainty import Uncertainty
from fieldbook.network.weights import Weighting

_GLOBAL_LEVEL = 0.05
_DATUM_SIGMAS, _DATUM_ROUNDING_MM = 5, 2.0


@dataclass(frozen=True)
class GlobalTest:
    """σ0 a posteriori over σ0 a priori, and the range in which that ratio lies 95 times in 100."""

    sigma0_prior: float
    prior_is_stated: bool
    ratio: float | None = None
    low: float | None = None
    high: float | None = None
    passed: bool | None = None


def global_test_of(sigma0: float | None, redundancy: int, weighting: Weighting) -> GlobalTest:
    prior, is_stated = weighting.prior, weighting.is_stated
    if sigma0 is None:
        return GlobalTest(prior, is_stated)
    low, high = np.sqrt(chdtri(redundancy, [1 - _GLOBAL_LEVEL / 2, _GLOBAL_LEVEL / 2]) / redundancy).tolist()
    return GlobalTest(prior, is_stated, sigma0 / prior, low, high, low <= sigma0 / prior <= high)


def fit_findings(model: Model, test: GlobalTest, uncertainty: Uncertainty, has_suspects: bool) -> list[pl.DataFrame]:
    """Return the findings on what nothing checks, on a σ0 that is too large, and on sections that are not clean."""
    network, found = model.network, []
    legs = network.legs.select("section", "kind", redundancy=model.solution.redundancy[: network.legs.height])
    open_legs = legs.filter(pl.col("kind") != "sight", redundancy=0)
    unlooped = network.sections.filter(pl.col("section").is_in(open_legs["section"].implode()))
    if network.legs.height and not uncertainty.freedom:
        message = (
            "Nothing checks these heights: the adjusted sections have no loop, no return run and no tie. "
            f"They are plain sums, and their uncertainty rests on the {uncertainty.basis} σ0."
        )
        found.append(findings.placed("no-redundancy", "warning", message))
    elif unlooped.height:
        once = unlooped.filter(runs_used=1).height
        sentences = [
            f"{words}: {findings.counted(count, 'section')}."
            for count, words in (
                (unlooped.height - once, "Checked by their return runs or re-runs, but by no loop"),
                (once, "In no loop, so that no blunder would show"),
            )
            if count
        ]
        found.append(findings.placed("no-redundancy", "note", " ".join(sentences)))
    if test.ratio and test.high and test.ratio > test.high:
        origin = "stated" if test.prior_is_stated else "assumed"
        advice = "Mend the suspects first." if has_suspects else "Is the a priori one (--sigma0) too hopeful?"
        message = f"σ0 is {test.ratio:.1f} times the {origin} {test.sigma0_prior:g} {network.weighting.unit}".rstrip()
        found.append(findings.placed("global-test", "warning", f"{message}. {advice}"))
    doubtful = network.sections.filter(pl.col("status") != "clean", network.request.is_included)
    entered = pl.format("{} is {}, and entered because --include says so.", findings.ENDS, "status")
    return [*found, findings.placed_each(doubtful, "not-clean", "warning", entered)]


def datum_point_findings(model: Model, heights: pl.DataFrame) -> pl.DataFrame:
    """Nothing else tests a datum point, and a wrong one shifts every height."""
    points = heights.filter(model.datums.gather(heights["part"] - 1) == "datum", role="datum")
    offset_mm = 1000 * (pl.col("given_m") - pl.col("height_m"))
    noise_mm = pl.max_horizontal("sigma_mm", "sigma_prior_mm").max().over("part")
    points = points.with_columns(off_mm=offset_mm - offset_mm.median().over("part"), noise_mm=noise_mm)
    off = points.filter(pl.col("off_mm").abs() > (_DATUM_SIGMAS * pl.col("noise_mm")).clip(_DATUM_ROUNDING_MM))
    message = pl.format(
        "The given height of the datum point {} is {} mm off those of the others, and shifts every height. "
        "If it is mistyped or has moved, take it out of the control.",
        "point",
        pl.col("off_mm").round(1),
    )
    off = off.join(model.network.control.select("point", "file", "row"), on="point")
    return findings.placed_each(off, "datum-point", "warning", message)
