"""The texts that the observer reads. They are the same on the screen and in plain lines."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from fieldbook.checks.sinking import Estimate
from fieldbook.live.progress import Progress, Row, Verdict
from fieldbook.model.findings import message_of
from fieldbook.views.units import number

Tone = Literal["routine", "good", "warning", "alarm"]
Notify = Callable[[str, Tone], None]  # shows a text to the observer
_BALANCED_WITHIN_M = 0.2
_TONES: dict[str, Tone] = {"FAIL": "alarm", "WARNING": "warning", "error": "alarm", "warning": "warning"}


@dataclass(frozen=True)
class Message:
    """One line for the observer. An alarm rings the bell. The screen shows `routine` facts in its own layout."""

    text: str
    tone: Tone = "routine"


def role_of(reading: Row) -> str:
    """Return the short name of a reading, such as B1, F2 or I."""
    letter = {"back": "B", "fore": "F"}.get(reading["kind"], "I")
    return f"{letter}{reading['sequence'] or ''}"


def reading_message(reading: Row) -> Message:
    """Return the message for a new reading."""
    sight = f"  at {number(reading['distance_m'], 2)} m" if reading["distance_m"] else ""
    return Message(f"Reading {role_of(reading)} on {reading['point']}: {number(reading['reading_m'], 5)} m{sight}")


def verdict_title(verdict: Verdict) -> str:
    """Return the station's number, verdict, points and height difference as one line."""
    station = verdict.station
    ends = f"{station['from']} → {station['to']}"
    return f"Station {station['number']} {verdict.outcome}: {ends}, dh {number(station['dh_m'], 5, True)} m"


def verdict_message(verdict: Verdict) -> Message:
    """Return the message for a complete station, with each failed check and each check that was not made."""
    breaches = [check.message[0].upper() + check.message[1:] for check in verdict.checks if check.message]
    unchecked = [check.label for check in verdict.checks if check.outcome == "not checked"]
    parts = [f"{verdict_title(verdict)}.", *breaches]
    if unchecked:
        parts.append(f"Not checked: {', '.join(unchecked)}.")
    return Message(" ".join(parts), _TONES.get(verdict.outcome, "routine"))


def totals(progress: Progress, is_trusted: bool) -> str:
    """Return the line's height, length and imbalance so far, in metres. The height is shown only if it is trusted."""
    station = progress.last.station if progress.last else {"line_length_m": 0.0, "stretch_balance_m": 0.0}
    balance_m = station["stretch_balance_m"]
    return (
        f"Height {number(progress.height_m if is_trusted else None, 5)} m   "
        f"Length {number(None if balance_m is None else station['line_length_m'], 1)} m   "
        f"Imbalance {number(balance_m, 1, True)} m"
    )


def balance_advice(progress: Progress, station_limit_m: float | None) -> str:
    """Return advice for the next sights. The imbalance is back minus fore, so a longer foresight reduces it."""
    balance_m = progress.last.station["stretch_balance_m"] if progress.last else None
    if balance_m is None:
        return ""
    if abs(balance_m) < _BALANCED_WITHIN_M:
        return "The sights are balanced."
    change_m, change = abs(balance_m), "longer" if balance_m > 0 else "shorter"
    if station_limit_m is not None and change_m > station_limit_m:
        return f"Make the next foresights {change} than the backsights, by up to {station_limit_m:g} m each."
    return f"Make the next foresight {change_m:.1f} m {change} than the backsight."


def sinking_trend(tripod: Estimate) -> str:
    """Return the line that says whether the tripod sinks, in mm between two sights."""
    if tripod.estimate_mm is None:
        return "Tripod: too few BFFB or FBBF stations to test for sinking."
    size = f"{tripod.estimate_mm:+z.3f} ± {(tripod.high_mm or 0) - tripod.estimate_mm:.3f} mm between sights"
    if not tripod.significant:
        return f"Tripod: no significant sinking, {size}."
    return f"Tripod {'SINKS' if tripod.estimate_mm > 0 else 'RISES'}, {size}. Tread it in and let it settle."


def section_message(section: Row) -> Message:
    """Return the message for a finished section or loop, with its status and misclosures."""
    ends = f"Loop from {section['from']}" if section["is_loop"] else f"Section {section['from']} → {section['to']}"
    figures = [f"dH {number(section['dh_m'], 5, True)} m"]
    figures += [f"ρ{n} {number(mm, 2, True)}" for n in (1, 2, 3) if (mm := section[f"rho{n}_mm"]) is not None]
    if section["rho1_mm"] is not None:
        limit_mm = section["rho1_limit_mm"]
        figures[-1] += " mm" if limit_mm is None else f" mm; ρ1 limit {number(limit_mm, 2)} mm"
    reasons = f" ({', '.join(section['reasons'])})" if section["reasons"] else ""
    tone: Tone = "alarm" if section["status"] == "failed" else "good"
    return Message(f"{ends} {section['status'].upper()}{reasons}: {', '.join(figures)}.", tone)


def sight_message(sight: Row) -> Message:
    """Return the message with the height of an intermediate sight."""
    return Message(f"Height of {sight['point']}: {number(sight['height_m'], 5)} m.", "good")


def peg_reading_message(reading: Row) -> Message:
    """Return the message for a new reading of a two-peg test."""
    sight = f"  at {number(reading['distance_m'], 2)} m" if reading["distance_m"] else ""
    return Message(f"Two-peg test, reading: {number(reading['reading_m'], 5)} m{sight}", "good")


def peg_test_message(test: Row) -> Message:
    """Return the message for a row of PEG_TESTS that has a tilt."""
    tilt = f"the line of sight is tilted by {number(test['collimation_arcsec'], 1, True)} arcsec"
    limit = "" if test["limit_arcsec"] is None else f", limit {test['limit_arcsec']:g} arcsec"
    if test["status"] == "failed":
        advice = "Repeat the test. If the result is the same, adjust the level."
        return Message(f"Two-peg test FAIL: {tilt}{limit}. {advice}", "alarm")
    if test["status"] == "clean":
        return Message(f"Two-peg test PASS: {tilt}{limit}.", "good")
    return Message(f"Two-peg test: {tilt}. It was not checked, because it has no limit.", "good")


def finding_message(finding: Row) -> Message:
    """Return the message for a row of FINDINGS, in its words for the field."""
    message = message_of(finding, in_field=True)
    return Message(f"{finding['severity'].upper()} {finding['code']}: {message}", _TONES[finding["severity"]])
