"""The tolerances of a spec as rules. A rule says when it is broken, and which finding reports that."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Literal

import polars as pl

from drivers.columns import previous
from fieldbook.checks.misclosure import SLACK, MisclosureLimit, loop_limit, section_limit
from fieldbook.model.spec import Spec, Value
from fieldbook.reduce.sections import IS_DOUBLE_RUN
from fieldbook.reduce.stations import CELLS

Level = Literal["station", "run", "section", "loop"]
LOWER_BOUNDS = ("shortest_sight_m", "lowest_reading_m")

_READINGS_M = [pl.col(f"{cell}_m") for cell in CELLS]
# The reading of an inverted staff is negative, and says nothing about the height of the sight above the ground.
_LOWEST_READING_M = pl.min_horizontal(pl.when(reading >= 0).then(reading) for reading in _READINGS_M)
_SAME_STAFF_M = pl.max_horizontal((pl.col(f"{role}1_m") - pl.col(f"{role}2_m")).abs() for role in ("back", "fore"))
# For each key of a spec: its finding, its level, and the size that it limits.
_SIZES: dict[str, tuple[str, Level, pl.Expr]] = {
    "shortest_sight_m": ("short-sight", "station", pl.col("shortest_sight_m")),
    "longest_sight_m": ("long-sight", "station", pl.col("longest_sight_m")),
    "station_imbalance_m": ("station-imbalance", "station", pl.col("balance_m").abs()),
    "running_imbalance_m": ("running-imbalance", "station", pl.col("stretch_balance_m").abs()),
    "section_imbalance_m": ("section-imbalance", "run", pl.col("balance_m").abs()),
    "lowest_reading_m": ("low-reading", "station", _LOWEST_READING_M),
    "highest_reading_m": ("high-reading", "station", pl.max_horizontal(reading.abs() for reading in _READINGS_M)),
    "same_staff_difference_mm": ("same-staff-difference", "station", 1000 * _SAME_STAFF_M),
    "station_difference_mm": ("station-difference", "station", pl.col("difference_mm").abs()),
}


@dataclass(frozen=True, eq=False)
class Rule:
    """One tolerance. Its expressions apply to the table of its level."""

    key: str  # its key in a spec; empty if no spec can set it
    finding: str  # its key in the catalogue of findings
    level: Level
    breach: pl.Expr  # true where the rule is broken, and null where its input is missing
    figures: Mapping[str, Any] = field(default_factory=dict)  # for the finding, besides the columns of the table
    size: pl.Expr | None = None  # what it limits, if that is a number
    limit: Value = True  # the value in the spec
    advisory: bool = False  # a breach is only a warning

    @property
    def code(self) -> str:
        """Return the code of the rule's finding."""
        return self.finding.partition(".")[0]


def rules_of(spec: Spec | None) -> list[Rule]:
    """Return the rules of the spec. Those on ρ1 and on loops are always there, with the gross limits by default."""
    rules = [_rho1_rule(section_limit(spec)), _loop_rule(loop_limit(spec))]
    if spec is None:
        return rules
    for key, figure in spec.figures.items():
        if key in _SIZES and isinstance(figure.value, float):
            rules.append(size_rule(key, figure.value))
        elif key not in ("rho1_mm", "loop_mm", "collimation_arcsec"):
            rules.append(_procedure_rule(key, figure.value))
    return [replace(rule, advisory=True) if rule.key in spec.advisory else rule for rule in rules]


@cache
def size_rule(key: str, limit: float) -> Rule:
    """Return the rule for a key that limits a size. The limit is in the unit that the key ends in."""
    finding, level, size = _SIZES[key]
    breach = size < limit - SLACK if key in LOWER_BOUNDS else size > limit + SLACK
    unit = key.rpartition("_")[2]
    return Rule(key, finding, level, breach, {f"size_{unit}": size, f"limit_{unit}": limit}, size, limit)


def typed_sums_rule() -> Rule:
    """Return the rule that the two sums of a run in a table agree. A table has no stations to check."""
    size_mm, gross = (pl.col("dh1_m") - pl.col("dh2_m")).abs() * 1000, section_limit(None)
    breach = pl.col("line").is_null() & gross.exceeded_by(size_mm)
    return Rule("", "station-difference.sums", "run", breach, {"size_mm": size_mm, "limit_mm": gross.mm()})


@cache
def _rho1_rule(limit: MisclosureLimit) -> Rule:
    rho1_mm, gross = pl.col("rho1_mm"), section_limit(None)
    in_other_file = pl.col("backward_source") != pl.col("source")
    figures = {
        "size_mm": rho1_mm.abs(),
        "limit_mm": pl.coalesce(limit.mm(), gross.mm()),
        "is_gross": gross.exceeded_by(rho1_mm),
        "in_other_file": in_other_file,
        "in_other_row": ~in_other_file & (pl.col("backward_row") != pl.col("row")),
    }
    return Rule("rho1_mm", "rho1", "section", _exceeds(limit, gross, rho1_mm), figures)


@cache
def _loop_rule(limit: MisclosureLimit) -> Rule:
    breach = _exceeds(limit, loop_limit(None), pl.col("misclosure_mm"))
    return Rule("loop_mm", "loop-misclosure.in-line", "loop", breach)


def _exceeds(limit: MisclosureLimit, gross: MisclosureLimit, misclosure_mm: pl.Expr) -> pl.Expr:
    """Return whether the limit is exceeded. If it lacks its input, a misclosure over the gross limit still fails."""
    if limit.gross:
        return limit.exceeded_by(misclosure_mm)
    return pl.coalesce(limit.exceeded_by(misclosure_mm), pl.when(gross.exceeded_by(misclosure_mm)).then(True))


@cache
def _procedure_rule(key: str, value: Value) -> Rule:
    """Return the rule for a key that says how the work must be done."""
    order, is_measured = pl.col("order"), ~pl.col("finished")
    if isinstance(value, tuple):
        return Rule(key, "reading-order", "station", ~order.is_in(value), {"allowed": list(value)}, limit=value)
    if key == "alternate_stations":
        return Rule(key, "alternation", "station", (pl.col("number_in_run") > 1) & (order == previous(order, "run")))
    if key == "reverse_on_return":
        return Rule(key, "alternation.return-run", "section", pl.col("forward_order") == pl.col("backward_order"))
    if key == "even_stations":
        # A stretch with a loose end has no count of stations, and the rule does not apply to it.
        is_odd = (pl.col("stretch_stations") % 2 == 1).fill_null(pl.when(pl.col("line").is_not_null()).then(False))
        return Rule(key, "odd-stations", "run", pl.when(is_measured).then(is_odd))
    if key == "double_run":
        needs_return_run = is_measured & ~pl.col("is_loop") & ~pl.col("in_looped_stretch")
        return Rule(key, "no-return-run", "section", pl.when(needs_return_run).then(~IS_DOUBLE_RUN))
    days_apart = pl.when(pl.col("runs_used") > 1).then("days_apart")
    return Rule(key, "days-between-runs", "section", days_apart > pl.lit(value), {"limit_days": value}, limit=value)
