"""The state of the current line, by the same reduction and the same rules as `check`.

To judge a whole day takes longer than an observer should wait. So the rules on one station are applied first, here.
`review` does all the other checks as soon as the link is quiet.
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, Literal

import polars as pl

from drivers.schema import Kind, is_kind
from fieldbook.checks.rules import LOWER_BOUNDS, Rule
from fieldbook.checks.tolerances import rules_to_apply
from fieldbook.model import findings
from fieldbook.model.spec import KEYS, Spec
from fieldbook.reduce.runs import split_into_runs
from fieldbook.reduce.setups import IS_READING
from fieldbook.reduce.sights import IS_SIGHT
from fieldbook.reduce.stations import form_setups, records_in_lines, stations_of

Outcome = Literal["PASS", "WARNING", "FAIL", "not checked"]
Row = dict[str, Any]


@dataclass(frozen=True)
class Check:
    """One check of a station, as the observer reads it."""

    label: str
    value: str
    limit: str
    outcome: Outcome
    message: str | None  # what is wrong and what to do; None if nothing is wrong


@dataclass(frozen=True)
class Verdict:
    """A station with all its checks."""

    station: Row
    checks: tuple[Check, ...]

    @property
    def outcome(self) -> Outcome:
        """Return the worst outcome of the checks."""
        outcomes = {check.outcome for check in self.checks}
        return "FAIL" if "FAIL" in outcomes else "WARNING" if "WARNING" in outcomes else "PASS"


@dataclass(frozen=True)
class Progress:
    """The current line. The `new_` fields have what came after `after_row` of `progress_of`."""

    start: Row | None = None  # the record with the line's start height
    readings: list[Row] = field(default_factory=list)  # of the latest set-up
    complete: bool = False  # that set-up is a whole station, and `last` is its verdict
    last: Verdict | None = None  # the line's latest station
    new_readings: list[Row] = field(default_factory=list)
    new_verdicts: list[Verdict] = field(default_factory=list)

    @property
    def height_m(self) -> float | None:
        """Return the height of the latest foresight point in m, or None if it is unknown."""
        start_m: float | None = self.start["height_m"] if self.start else None
        if self.last is None or start_m is None:
            return start_m
        return None if self.last.station["broken_so_far"] else start_m + float(self.last.station["line_dh_m"])


def station_rules(spec: Spec | None) -> list[Rule]:
    """Return the rules that judge a single station."""
    return [rule for rule in rules_to_apply(spec) if rule.level == "station"]


def progress_of(
    all_records: pl.DataFrame, rules: list[Rule], benchmark_rows: Collection[int], after_row: int
) -> Progress:
    """Return the state of the line that has the latest record.

    `benchmark_rows` are the rows of the stations that end on a benchmark, by the last review.
    """
    records, setups = form_setups(records_in_lines(all_records))
    if records.is_empty():
        return Progress()
    stations = stations_of(records, setups).with_columns(to_benchmark=pl.col("row").is_in(list(benchmark_rows)))
    stations = stations.with_columns(ends_stretch="to_benchmark")
    line = records["line"][records["row"].arg_max() or 0]
    records = records.select(
        "row", "line", "setup", "stations_done", "kind", "sequence", "point", "reading_m", "distance_m", "height_m"
    )
    sights = records.filter(IS_READING | IS_SIGHT)
    in_line = sights.filter(line=line)
    setup = in_line["setup"].max()
    new = sights.filter(pl.col("row") > after_row).sort("row")
    touched = new.filter(IS_READING)["setup"]
    latest = stations.filter(line=line)["setup"].max()
    verdicts = _verdicts(split_into_runs(stations), rules, {*touched, latest} - {None})
    starts = records.filter(is_kind(Kind.START_HEIGHT), line=line)
    return Progress(
        start=starts.row(0, named=True) if starts.height else None,
        readings=in_line.filter(pl.col("setup").eq_missing(setup)).to_dicts(),
        complete=setup is not None and setup == latest,
        last=verdicts.get(latest),
        new_readings=new.to_dicts(),
        new_verdicts=[verdicts[number] for number in touched.unique(maintain_order=True) if number in verdicts],
    )


def _verdicts(stations: pl.DataFrame, rules: list[Rule], setups: set[Any]) -> dict[Any, Verdict]:
    """Return the verdict on the station of each set-up. The rules see all stations, as some need the one before."""
    chosen = stations.with_columns(
        **{f"breach_{rule.key}": rule.breach for rule in rules},
        **{f"size_{rule.key}": rule.size for rule in rules if rule.size is not None},
    ).filter(pl.col("setup").is_in(list(setups)))
    return {row["setup"]: Verdict(row, _checks(row, rules, chosen)) for row in chosen.iter_rows(named=True)}


def _checks(station: Row, rules: list[Rule], stations: pl.DataFrame) -> tuple[Check, ...]:
    if station["broken"]:
        trouble = "The readings are not one complete set. Repeat the station."
        return (Check("readings", str(station["readings"]), str(station["readings_due"]), "FAIL", trouble),)
    checks = []
    if station["names_differ"] or station["reached"] not in (None, station["from"]):
        trouble = f"The point names do not chain from {station['reached']}. Repeat the station."
        checks.append(Check("point names", station["from"], station["reached"] or "", "FAIL", trouble))
    for rule in rules:
        breach, message = station[f"breach_{rule.key}"], None
        outcome: Outcome = "not checked" if breach is None else "PASS"
        if breach:
            outcome = "WARNING" if rule.advisory else "FAIL"
            found = findings.each(rule.finding, stations.filter(setup=station["setup"]), **rule.figures)
            message = findings.message_of(found.row(0, named=True), in_field=True)
        value, limit = _value_and_limit(station, rule)
        checks.append(Check(KEYS[rule.key][1], value, limit, outcome, message))
    return tuple(checks)


def _value_and_limit(station: Row, rule: Rule) -> tuple[str, str]:
    """Return two texts such as "31.20 m" and "at most 30 m". A rule without a size is about the reading order."""
    if rule.size is None:
        return station["order"], " or ".join(rule.limit) if isinstance(rule.limit, tuple) else "required"
    size, unit = station[f"size_{rule.key}"], rule.key.rpartition("_")[2]
    bound = "at least" if rule.key in LOWER_BOUNDS else "at most"
    return "-" if size is None else f"{size:.2f} {unit}", f"{bound} {rule.limit:g} {unit}"
