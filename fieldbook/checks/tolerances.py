"""Rules applied to stations, runs, sections and loops."""

from collections.abc import Iterable, Mapping

import polars as pl

from fieldbook.checks.rules import Level, Rule, rules_of, size_rule, typed_halves_rule
from fieldbook.inputs.spec_file import presets
from fieldbook.model import findings
from fieldbook.model.spec import KEYS, Spec

# Work that only lacks this is incomplete, not wrong.
AWAITS_RETURN = "no-return-run"
_PLACES: dict[Level, pl.Expr] = {
    "station": pl.format("{}, station {}", "run_ends", "number_in_run"),
    "run": pl.format("{} → {}", "stretch_from", "stretch_to"),
    "section": findings.ENDS,
}


def breaches(rules: Iterable[Rule], level: Level, frame: pl.DataFrame, runs: pl.DataFrame) -> pl.DataFrame:
    """A finding for each row of the frame that breaks a rule of this level."""
    if frame.is_empty():
        return findings.gather([])
    found = []
    for rule in (rule for rule in rules if rule.level == level):
        failing = frame.filter(rule.breach)
        if failing.is_empty():
            continue
        if level == "station":
            failing = failing.with_columns(run_ends=runs.select(findings.ENDS).to_series().gather(failing["run"]))
        severity: findings.Severity = "warning" if rule.advisory or rule.code == AWAITS_RETURN else "error"
        message = pl.format("{}: {}", _PLACES[level], rule.message())
        placed = failing.drop("first_station", "last_station", strict=False)
        found.append(findings.for_each(placed, rule.code, severity, message))
    return findings.gather(found)


def rules_to_apply(spec: Spec | None) -> list[Rule]:
    """The spec's rules, and those on first against second readings that hold with any spec or none."""
    rules = [*rules_of(spec), typed_halves_rule()]
    key = "station_difference_mm"
    if spec is None or key not in spec.figures:
        figures = (preset.figures[key].value for preset in presets().values() if key in preset.figures)
        rules.append(size_rule(key, max(figure for figure in figures if isinstance(figure, float))))
    return rules


def count_breaches(rules: list[Rule], frames: Mapping[Level, pl.DataFrame]) -> list[tuple[int, int]]:
    """For each rule, how many rows break it and how many lack its input."""
    counts: dict[int, tuple[int, int]] = {}
    for level, frame in frames.items():
        # The presets share many of their rules, and these are the same objects.
        distinct = {id(rule.breach): rule.breach for rule in rules if rule.level == level}
        if frame.is_empty():
            counts |= dict.fromkeys(distinct, (0, 0))
        elif distinct:
            outcome = frame.select(breach.alias(str(key)) for key, breach in distinct.items())
            counts |= {int(column.name): (int(column.sum()), column.null_count()) for column in outcome}
    return [counts[id(rule.breach)] for rule in rules]


def unchecked(rule: Rule, lacking: int, frames: Mapping[Level, pl.DataFrame]) -> str | None:
    """What a rule could not be held against, as in "3 stations"; None if it reached everything."""
    typed_runs = frames["run"]["line"].null_count() if rule.level == "station" else 0
    parts = [
        findings.counted(count, noun) for count, noun in ((lacking, rule.level), (typed_runs, "typed run")) if count
    ]
    return " and ".join(parts) or None


def not_checked(spec: Spec, frames: Mapping[Level, pl.DataFrame]) -> pl.DataFrame:
    """A note for each of the spec's limits that lacked its input somewhere."""
    rules = [rule for rule in rules_of(spec) if rule.key in spec.figures]
    return findings.gather(
        findings.general("not-checked", "note", f"Not checked, for want of data: {KEYS[rule.key][1]}, in {where}.")
        for rule, (_, lacking) in zip(rules, count_breaches(rules, frames), strict=True)
        if (where := unchecked(rule, lacking, frames))
    )
