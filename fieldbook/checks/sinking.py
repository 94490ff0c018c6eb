"""Sinking of the tripod and of the staff plates, after Bilajbegović. Positive is sinking, and negative is rising."""

import math
from dataclasses import asdict, dataclass

import polars as pl

from fieldbook.checks.accuracy import FEWEST_SECTIONS, SIGNIFICANCE, Accuracy
from fieldbook.checks.distributions import t_critical
from fieldbook.checks.misclosure import SLACK
from fieldbook.model import findings

FEWEST_STATIONS = 4
_BLUNDER_MM = 5.0  # a larger station difference is a blunder, and would hide the sinking


@dataclass(frozen=True)
class Estimate:
    """A sinking with its 95 % interval, from `count` stations or sections. The figures are None if they are too few."""

    estimate_mm: float | None = None
    low_mm: float | None = None
    high_mm: float | None = None
    significant: bool | None = None
    count: int = 0


@dataclass(frozen=True)
class Sinking:
    """The results of the two tests for sinking."""

    tripod: Estimate  # between two sights
    plates: Estimate  # at each turning point


def tripod_sinking(stations: pl.DataFrame) -> Estimate:
    """Return the sinking p of the tripod between two sights, in mm.

    The mean station difference is +2p at BFFB stations and −2p at FBBF stations. Each order gets its own mean. If both
    occur, p = (mean of BFFB − mean of FBBF) / 4, and the settling of the plates, which is in both means, cancels.
    """
    difference = pl.col("difference_mm")
    orders = (
        stations.select("order", "difference_mm")
        .filter(pl.col("order").is_in(["BFFB", "FBBF"]), difference.abs() <= _BLUNDER_MM)
        .group_by("order")
        .agg(count=pl.len(), mean=difference.mean(), squares=((difference - difference.mean()) ** 2).sum())
        .to_dicts()
    )
    count = sum(order["count"] for order in orders)
    if count < FEWEST_STATIONS:
        return Estimate(count=count)
    share, freedom = 1 / (2 * len(orders)), count - len(orders)
    estimate_mm = share * sum(order["mean"] if order["order"] == "BFFB" else -order["mean"] for order in orders)
    variance = sum(order["squares"] for order in orders) / freedom
    sigma_mm = share * math.sqrt(variance * sum(1 / order["count"] for order in orders))
    return _with_interval(estimate_mm, sigma_mm, freedom, count)


def plate_sinking(double_runs: pl.DataFrame) -> Estimate:
    """Return the sinking p of the plates at each turning point, in mm.

    The model is ρ1 = p·t, for the t turning points of both runs. The weight w is one over their t + 2 stations, so
    p = Σ w·t·ρ1 / Σ w·t².
    """
    sections = double_runs.filter(pl.col("turning_points") > 0)
    if sections.height < FEWEST_SECTIONS:
        return Estimate(count=sections.height)
    points, rho1_mm = sections["turning_points"].to_numpy(), sections["rho1_mm"].to_numpy()
    weight, freedom = 1 / (points + 2), sections.height - 1
    normal = (weight * points * points).sum()
    estimate_mm = float((weight * points * rho1_mm).sum() / normal)
    variance = (weight * (rho1_mm - estimate_mm * points) ** 2).sum() / freedom
    return _with_interval(estimate_mm, math.sqrt(variance / normal), freedom, sections.height)


def _with_interval(estimate_mm: float, sigma_mm: float, freedom: int, count: int) -> Estimate:
    half_width_mm = t_critical(freedom, SIGNIFICANCE) * sigma_mm
    is_significant = abs(estimate_mm) > half_width_mm + SLACK
    return Estimate(estimate_mm, estimate_mm - half_width_mm, estimate_mm + half_width_mm, is_significant, count)


def sinking_findings(sinking: Sinking, accuracy: Accuracy) -> pl.DataFrame:
    """Return a warning for each of the three tests that is significant."""
    tests = (
        (sinking.tripod.significant, _sinking_finding("tripod-sinking", sinking.tripod, FEWEST_STATIONS)),
        (sinking.plates.significant, _sinking_finding("plate-sinking", sinking.plates, FEWEST_SECTIONS)),
        (accuracy.systematic, _ratio_finding(accuracy)),
    )
    return findings.gather(finding for is_significant, finding in tests if is_significant)


def explain_tripod(tripod: Estimate) -> str:
    """Return the result of the test on the tripod in words, whether it is significant or not."""
    return findings.message_of(_sinking_finding("tripod-sinking", tripod, FEWEST_STATIONS).row(0, named=True))


def explain_plates(plates: Estimate) -> str:
    """Return the result of the test on the plates in words, whether it is significant or not."""
    return findings.message_of(_sinking_finding("plate-sinking", plates, FEWEST_SECTIONS).row(0, named=True))


def explain_ratio(accuracy: Accuracy) -> str:
    """Return the comparison of m1 with m3 in words, whether it is significant or not."""
    return findings.message_of(_ratio_finding(accuracy).row(0, named=True))


def _sinking_finding(code: str, estimate: Estimate, fewest: int) -> pl.DataFrame:
    if estimate.estimate_mm is None or estimate.high_mm is None:
        return findings.one(code, result="unknown", fewest=fewest)
    movement = "sinks" if estimate.estimate_mm > 0 else "rises"
    result = movement if estimate.significant else "steady"
    return findings.one(code, result=result, half_width_mm=estimate.high_mm - estimate.estimate_mm, **asdict(estimate))


def _ratio_finding(accuracy: Accuracy) -> pl.DataFrame:
    result = "systematic" if accuracy.systematic else "noise"
    chance = "tiny" if (accuracy.p_value or 0) < 0.001 else "other"
    return findings.one("systematic-error", result=result, chance=chance, fewest=FEWEST_SECTIONS, **asdict(accuracy))
