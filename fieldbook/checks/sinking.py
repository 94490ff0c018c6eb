"""Sinking of the tripod and the staff plates (Bilajbegović). Positive is sinking, negative rising."""

import math
from dataclasses import dataclass

import polars as pl

from fieldbook.checks.accuracy import SIGNIFICANCE, Accuracy
from fieldbook.checks.distributions import t_reach
from fieldbook.checks.misclosure import SLACK
from fieldbook.model import findings

FEWEST_STATIONS = 4
FEWEST_SECTIONS = 3
# A station whose halves differ by more is a blunder, and would drown the signal.
_BLUNDER_MM = 5.0


@dataclass(frozen=True)
class Estimate:
    """A size with its 95 % interval, from `count` stations or sections. None where they are too few."""

    estimate_mm: float | None = None
    low_mm: float | None = None
    high_mm: float | None = None
    significant: bool | None = None
    count: int = 0


@dataclass(frozen=True)
class Sinking:
    tripod: Estimate  # between two sights
    plates: Estimate  # for each turning point


def tripod_sinking(stations: pl.DataFrame) -> Estimate:
    """The station difference has the mean +2p at BFFB stations and −2p at FBBF ones.

    Each order gets its own mean, so that what they share (the plates settling) drops out where both occur.
    """
    difference = pl.col("difference_mm")
    orders = (
        stations.select("order", "difference_mm")
        .filter(pl.col("order").is_in(["BFFB", "FBBF"]), difference.abs() <= _BLUNDER_MM)
        .group_by("order")
        .agg(count=pl.len(), mean=difference.mean(), squares=((difference - difference.mean()) ** 2).sum())
        .rows()
    )
    count = sum(order[1] for order in orders)
    if count < FEWEST_STATIONS:
        return Estimate(count=count)
    share = 1 / (2 * len(orders))
    estimate_mm = share * sum(mean if order == "BFFB" else -mean for order, _, mean, _ in orders)
    freedom = count - len(orders)
    variance = sum(order[3] for order in orders) / freedom
    return _interval(estimate_mm, share * math.sqrt(variance * sum(1 / order[1] for order in orders)), freedom, count)


def plate_sinking(double_runs: pl.DataFrame) -> Estimate:
    """ρ1 against the turning points of both runs: a line through the origin, weighted by 1/stations."""
    sections = double_runs.filter(pl.col("turning_points") > 0)
    if sections.height < FEWEST_SECTIONS:
        return Estimate(count=sections.height)
    points, rho1_mm = sections["turning_points"].to_numpy(), sections["rho1_mm"].to_numpy()
    weight = 1 / (points + 2)
    normal = (weight * points * points).sum()
    estimate_mm = float((weight * points * rho1_mm).sum() / normal)
    freedom = sections.height - 1
    variance = (weight * (rho1_mm - estimate_mm * points) ** 2).sum() / freedom
    return _interval(estimate_mm, math.sqrt(variance / normal), freedom, sections.height)


def _interval(estimate_mm: float, error_mm: float, freedom: int, count: int) -> Estimate:
    reach_mm = t_reach(freedom, SIGNIFICANCE) * error_mm
    return Estimate(
        estimate_mm, estimate_mm - reach_mm, estimate_mm + reach_mm, abs(estimate_mm) > reach_mm + SLACK, count
    )


def explain_tripod(tripod: Estimate) -> str:
    lacking = f"it takes {FEWEST_STATIONS} stations read BFFB or FBBF"
    meaning = "The mean of a BFFB or FBBF station cancels steady sinking, but tread the legs in and let them settle."
    return _explain(tripod, "The tripod", "s", "between two sights", "station", lacking, meaning)


def explain_plates(plates: Estimate) -> str:
    lacking = f"it takes {FEWEST_SECTIONS} double-run sections with turning points"
    meaning = "That adds up in ρ1 and in any single run, and cancels in the mean of both ways. Use firmer ground."
    return _explain(plates, "The staff plates", "", "at each turning point", "section", lacking, meaning)


def _explain(found: Estimate, subject: str, ending: str, per: str, noun: str, lacking: str, meaning: str) -> str:
    if found.estimate_mm is None:
        return f"{subject}: too little data to tell; {lacking}."
    low, high = (f"{mm:+.{3 if abs(mm) >= 0.001 else 4}f}" for mm in (found.low_mm or 0.0, found.high_mm or 0.0))
    interval = f"95 %: {low} to {high}, from {findings.counted(found.count, noun)}"
    if not found.significant:
        return (
            f"{subject}: no sinking shown, at {found.estimate_mm:+z.3f} mm {per} ({interval}). "
            "Less than that range would go unseen."
        )
    verb = "sink" if found.estimate_mm > 0 else "rise"
    return f"{subject} {verb}{ending} by {abs(found.estimate_mm):.3f} mm {per} ({interval}). {meaning}"


def explain_ratio(accuracy: Accuracy) -> str:
    if accuracy.m1_over_m3 is None:
        return "m1 against m3: too little data to tell; it takes 3 double-run sections with two readings a staff."
    chance = "< 0.001" if (accuracy.p_value or 0) < 0.001 else f"= {accuracy.p_value:.3f}"
    ratio = f"m1 is {accuracy.m1_over_m3:.1f} times m3 (p {chance})"
    if accuracy.systematic:
        return (
            f"{ratio}: the two runs differ by more than the readings' noise explains. "
            "Look for sinking, refraction or a small blunder."
        )
    return f"{ratio}: no more than the readings' noise explains."


def sinking_findings(sinking: Sinking, accuracy: Accuracy) -> pl.DataFrame:
    cases = (
        (sinking.tripod.significant, "tripod-sinking", explain_tripod(sinking.tripod)),
        (sinking.plates.significant, "plate-sinking", explain_plates(sinking.plates)),
        (accuracy.systematic, "systematic-error", explain_ratio(accuracy)),
    )
    return findings.gather(findings.general(code, "warning", message) for shown, code, message in cases if shown)
