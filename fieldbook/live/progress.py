"""Where the work stands, by the reducer and the rules of `check`.

Judging a whole day takes longer than an observer should wait. So the station's own rules come first, here,
and `review` follows with all the rest as soon as the link is quiet.
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, Literal

import polars as pl

from drivers.schema import Kind, is_kind
from fieldbook.checks.rules import Rule
from fieldbook.checks.tolerances import rules_to_apply
from fieldbook.model.spec import KEYS, Spec
from fieldbook.reduce.runs import split_into_runs
from fieldbook.reduce.setups import IS_READING
from fieldbook.reduce.sights import IS_SIGHT
from fieldbook.reduce.stations import form_setups, records_in_lines, stations_of

Outcome = Literal["PASS", "WARNING", "FAIL", "not checked"]
Row = dict[str, Any]


@dataclass(frozen=True)
class Check:
    label: str
    value: str
    limit: str
    outcome: Outcome
    message: str | None  # of a breach: what is wrong, and what to do


@dataclass(frozen=True)
class Verdict:
    station: Row
    checks: tuple[Check, ...]

    @property
    def outcome(self) -> Outcome:
        outcomes = {check.outcome for check in self.checks}
        return "FAIL" if "FAIL" in outcomes else "WARNING" if "WARNING" in outcomes else "PASS"


@dataclass(frozen=True)
class Progress:
    """The line in hand. `new_…` are what came after the row that was asked about."""

    start: Row | None = None
    readings: list[Row] = field(default_factory=list)  # of the latest set-up
    complete: bool = False  # that set-up is a whole station, and `last` is its verdict
    last: Verdict | None = None  # the line's latest station
    new_readings: list[Row] = field(default_factory=list)
    new_verdicts: list[Verdict] = field(default_factory=list)

    @property
    def height_m(self) -> float | None:
        start_m: float | None = self.start["height_m"] if self.start else None
        if self.last is None or start_m is None:
            return start_m
        return None if self.last.station["broken_so_far"] else start_m + float(self.last.station["line_dh_m"])


def station_rules(spec: Spec | None) -> list[Rule]:
    return [rule for rule in rules_to_apply(spec) if rule.level == "station"]


def progress_of(
    all_records: pl.DataFrame, rules: list[Rule], benchmark_rows: Collection[int], after_row: int
) -> Progress:
    """`benchmark_rows` are the stations that the last review found to end on a benchmark."""
    records, setups = form_setups(records_in_lines(all_records))
    if records.is_empty():
        return Progress()
    stations = stations_of(records, setups).with_columns(to_benchmark=pl.col("row").is_in(list(benchmark_rows)))
    stations = stations.with_columns(ends_stretch="to_benchmark")
    line = records["line"][records["row"].arg_max() or 0]
    columns = (
        "row",
        "line",
        "setup",
        "stations_done",
        "kind",
        "sequence",
        "point",
        "reading_m",
        "distance_m",
        "height_m",
    )
    records = records.select(*columns)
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
    # The rules see all stations, since some look at the one before.
    chosen = stations.with_columns(
        *(rule.breach.alias(f"breach{n}") for n, rule in enumerate(rules)),
        *(rule.size.alias(f"size{n}") for n, rule in enumerate(rules) if rule.size is not None),
    ).filter(pl.col("setup").is_in(list(setups)))
    chosen = chosen.with_columns(
        rule.message().alias(f"message{n}") for n, rule in enumerate(rules) if chosen[f"breach{n}"].any()
    )
    return {row["setup"]: Verdict(row, _checks(row, rules)) for row in chosen.iter_rows(named=True)}


def _checks(station: Row, rules: list[Rule]) -> tuple[Check, ...]:
    if station["broken"]:
        trouble = "its readings are not one whole set. Repeat the station."
        return (Check("readings", str(station["readings"]), str(station["readings_due"]), "FAIL", trouble),)
    checks = []
    if station["names_differ"] or station["reached"] not in (None, station["from"]):
        trouble = f"its points' names do not chain from {station['reached']}. Repeat the station."
        checks.append(Check("point names", station["from"], station["reached"] or "", "FAIL", trouble))
    for n, rule in enumerate(rules):
        breach, size, unit = station[f"breach{n}"], station.get(f"size{n}"), rule.key.rpartition("_")[2]
        outcome: Outcome = "not checked" if breach is None else "PASS"
        if breach:
            outcome = "WARNING" if rule.advisory else "FAIL"
        value = station["order"] if rule.size is None else "-" if size is None else f"{size:.2f} {unit}"
        message = station[f"message{n}"] if breach else None
        checks.append(Check(KEYS[rule.key][1], value, rule.limit, outcome, message))
    return tuple(checks)
