"""A spec's figures as rules: when each is broken, and how to say so."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

import polars as pl

from drivers.columns import fixed, previous
from fieldbook.checks.misclosure import SLACK, MisclosureLimit, loop_limit, section_limit
from fieldbook.model.spec import Spec, Value
from fieldbook.reduce.sections import IS_DOUBLE_RUN
from fieldbook.reduce.stations import CELLS

Level = Literal["station", "run", "section", "loop"]


@dataclass(frozen=True)
class Rule:
    key: str
    code: str
    level: Level
    breach: pl.Expr  # null where its input is absent
    message: Callable[[], pl.Expr]  # built only for a breach
    advisory: bool = False
    size: pl.Expr | None = None  # what it limits, where that is a number
    limit: str = ""  # in words, for the field screen


def _readings() -> list[pl.Expr]:
    return [pl.col(f"{cell}_m") for cell in CELLS]


def _same_staff_mm() -> pl.Expr:
    return 1000 * pl.max_horizontal((pl.col(f"{role}1_m") - pl.col(f"{role}2_m")).abs() for role in ("back", "fore"))


_REPEAT = "Repeat the station."
# Key → code, level, the size that it limits, what to call that, and what to do.
_SIZES: dict[str, tuple[str, Level, pl.Expr, str, str]] = {
    "shortest_sight_m": ("short-sight", "station", pl.col("shortest_sight_m"), "a sight of", _REPEAT),
    "longest_sight_m": ("long-sight", "station", pl.col("longest_sight_m"), "a sight of", "Use more stations."),
    "station_imbalance_m": (
        "station-imbalance",
        "station",
        pl.col("balance_m").abs(),
        "the sights differ by",
        "Set up midway.",
    ),
    "running_imbalance_m": (
        "running-imbalance",
        "station",
        pl.col("run_balance_m").abs(),
        "the sights so far differ by",
        "Even them out as you go.",
    ),
    "section_imbalance_m": (
        "section-imbalance",
        "run",
        pl.col("balance_m").abs(),
        "backsights and foresights differ in all by",
        "Even them out at the last stations.",
    ),
    # The reading of an inverted staff says nothing of the ground.
    "lowest_reading_m": (
        "low-reading",
        "station",
        pl.min_horizontal(pl.when(reading >= 0).then(reading) for reading in _readings()),
        "a reading of",
        "Set up higher.",
    ),
    "highest_reading_m": (
        "high-reading",
        "station",
        pl.max_horizontal(reading.abs() for reading in _readings()),
        "a reading of",
        "Set up lower.",
    ),
    "same_staff_difference_mm": (
        "same-staff-difference",
        "station",
        _same_staff_mm(),
        "two readings of one staff differ by",
        _REPEAT,
    ),
    "station_difference_mm": (
        "station-difference",
        "station",
        pl.col("difference_mm").abs(),
        "the two height differences differ by",
        _REPEAT,
    ),
}
_LOWER_BOUNDS = ("shortest_sight_m", "lowest_reading_m")


def rules_of(spec: Spec | None) -> list[Rule]:
    """The spec's rules. The two on misclosures are always there, with the gross limits if it has none."""
    rules = [_rho1_rule(section_limit(spec)), _loop_rule(loop_limit(spec))]
    if spec is None:
        return rules
    for key, figure in spec.figures.items():
        if key in _SIZES and isinstance(figure.value, float):
            rules.append(size_rule(key, figure.value))
        elif key not in ("rho1_mm", "loop_mm", "collimation_arcsec"):
            limit = " or ".join(figure.value) if isinstance(figure.value, tuple) else "required"
            rules.append(Rule(key, *_procedure(key, figure.value), limit=limit))
    return [replace(rule, advisory=True) if rule.key in spec.advisory else rule for rule in rules]


@cache
def size_rule(key: str, limit: float) -> Rule:
    code, level, size, wording, advice = _SIZES[key]
    breach = size < limit - SLACK if key in _LOWER_BOUNDS else size > limit + SLACK
    unit = key.rsplit("_", 1)[1]
    bound = f"{'at least' if key in _LOWER_BOUNDS else 'at most'} {limit:g} {unit}"

    def message() -> pl.Expr:
        return pl.format(f"{wording} {{}}. {advice}", against(size, pl.lit(limit), unit))

    return Rule(key, code, level, breach, message, size=size, limit=bound)


def typed_halves_rule() -> Rule:
    """A table has no stations to check, but a slip in one of a run's two sums still shows."""
    difference_mm, gross = (pl.col("dh1_m") - pl.col("dh2_m")).abs() * 1000, section_limit(None)

    def message() -> pl.Expr:
        return pl.format("its two sums differ by {}. Check them against the book.", against(difference_mm, gross.mm()))

    return Rule("", "station-difference", "run", pl.col("line").is_null() & gross.exceeded_by(difference_mm), message)


def against(size: pl.Expr, limit: pl.Expr, unit: str = "mm") -> pl.Expr:
    """ "0.41 mm, limit 0.30 mm", with more decimals where two would not show the difference."""

    def with_decimals(decimals: int) -> pl.Expr:
        return pl.format(f"{{}} {unit}, limit {{}} {unit}", fixed(size, decimals), fixed(limit, decimals))

    return pl.when((size.abs() - limit).abs() < 0.01 - SLACK).then(with_decimals(5)).otherwise(with_decimals(2))


@cache
def _rho1_rule(limit: MisclosureLimit) -> Rule:
    rho1 = pl.col("rho1_mm")

    def message() -> pl.Expr:
        gross = section_limit(None).exceeded_by(rho1)
        advice = (
            pl.when(gross)
            .then(pl.lit("No preset would pass that: look for a blunder, or one name on two marks, or re-run."))
            .otherwise(pl.lit("Re-run the section."))
        )
        sizes = against(rho1.abs(), pl.coalesce(limit.mm(), section_limit(None).mm()))
        return_run = (
            pl.when(pl.col("backward_source") != pl.col("source"))
            .then(pl.format(" (row {} of another file)", "backward_row"))
            .when(pl.col("backward_row") != pl.col("row"))
            .then(pl.format(" (row {})", "backward_row"))
            .otherwise(pl.lit(""))
        )
        return pl.format("forward and backward{} disagree by {}. {}", return_run, sizes, advice)

    return Rule("rho1_mm", "rho1", "section", _exceeds(limit, section_limit(None), rho1), message)


@cache
def _loop_rule(limit: MisclosureLimit) -> Rule:
    misclosure = pl.col("misclosure_mm")

    def message() -> pl.Expr:
        return against(misclosure, pl.coalesce(limit.mm(), loop_limit(None).mm()))

    return Rule("loop_mm", "loop-misclosure", "loop", _exceeds(limit, loop_limit(None), misclosure), message)


def _exceeds(limit: MisclosureLimit, gross: MisclosureLimit, misclosure_mm: pl.Expr) -> pl.Expr:
    """Where a spec's limit lacks its input, a gross error is an error still."""
    if limit.gross:
        return limit.exceeded_by(misclosure_mm)
    return pl.coalesce(limit.exceeded_by(misclosure_mm), pl.when(gross.exceeded_by(misclosure_mm)).then(True))


@cache
def _procedure(key: str, value: Value) -> tuple[str, Level, pl.Expr, Callable[[], pl.Expr]]:
    order = pl.col("order")
    paired = ~pl.col("finished") & ~pl.col("is_loop") & ~pl.col("in_looped_stretch")
    if isinstance(value, tuple):
        allowed = " or ".join(value)
        return ("reading-order", "station", ~order.is_in(value), lambda: pl.format(f"read {{}}, not {allowed}.", order))
    if key == "alternate_stations":
        repeats = (pl.col("number_in_run") > 1) & (order == previous(order, "run"))
        return ("alternation", "station", repeats, lambda: pl.format("read {} again. Alternate the order.", order))
    if key == "reverse_on_return":
        same = pl.col("forward_order") == pl.col("backward_order")
        wording = "both runs begin with {}. Begin the return run with the other order."
        return "alternation", "section", same, lambda: pl.format(wording, "forward_order")
    if key == "even_stations":
        is_odd = pl.col("stretch_stations") % 2 == 1
        # A line's stretch has no count if an end is loose, and the rule does not hold for it.
        odd = pl.when(~pl.col("finished")).then(is_odd.fill_null(pl.when(pl.col("line").is_not_null()).then(False)))
        wording = "the number of stations, {}, is odd, so the staves' zero errors do not cancel."
        return "odd-stations", "run", odd, lambda: pl.format(wording, "stretch_stations")
    if key == "double_run":
        single = pl.when(paired).then(~IS_DOUBLE_RUN)
        return "no-return-run", "section", single, lambda: pl.lit("levelled one way only so far.")
    days = pl.when(pl.col("runs_used") > 1).then("days_apart")
    wording = f"its runs are {{}} days apart, limit {value:g}. Re-run the older one."
    return "days-between-runs", "section", days > pl.lit(value), lambda: pl.format(wording, days)
