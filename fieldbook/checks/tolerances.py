"""Applying the rules to stations, runs, sections and loops."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import polars as pl

from fieldbook.checks.rules import Level, Rule, rules_of, size_rule, typed_sums_rule
from fieldbook.inputs.spec_file import presets
from fieldbook.model import findings
from fieldbook.model.spec import KEYS, Spec

AWAITS_RETURN = "no-return-run"  # work with only this finding is incomplete, not wrong


class Tally(NamedTuple):
    """How the work did under one rule. The first two count rows of the rule's level."""

    broken: int
    unchecked: int  # the input of the rule is missing
    typed_runs: int  # runs from a table, which have no stations for a rule on stations


def breaches(rules: Iterable[Rule], level: Level, frame: pl.DataFrame, runs: pl.DataFrame) -> pl.DataFrame:
    """Return a finding for each row of the frame that breaks a rule of this level."""
    if frame.is_empty():
        return findings.NONE
    found = []
    for rule in (rule for rule in rules if rule.level == level):
        failing = frame.filter(rule.breach).drop("first_station", "last_station", strict=False)
        if level == "station" and failing.height:
            ends = runs.select("run", run_ends=pl.concat_list("from", "to"))
            failing = failing.join(ends, on="run", how="left", maintain_order="left")
        found.append(findings.each(rule.finding, failing, "warning" if rule.advisory else None, **rule.figures))
    return findings.gather(found)


def rules_to_apply(spec: Spec | None) -> list[Rule]:
    """Return the rules of the spec, and two that always apply: first and second readings must agree."""
    rules = [*rules_of(spec), typed_sums_rule()]
    key = "station_difference_mm"
    if spec is None or key not in spec.figures:
        limits_mm = (preset.figures[key].value for preset in presets().values() if key in preset.figures)
        rules.append(size_rule(key, max(limit for limit in limits_mm if isinstance(limit, float))))
    return rules


def tallies_of(rules: list[Rule], frames: Mapping[Level, pl.DataFrame]) -> list[Tally]:
    """Return the tally of each rule. Presets share many rules, so each expression is evaluated only once."""
    tallies: dict[str, Tally] = {}
    for level, frame in frames.items():
        distinct = {str(id(rule.breach)): rule.breach for rule in rules if rule.level == level}
        typed_runs = frames["run"]["line"].null_count() if level == "station" else 0
        if frame.is_empty():
            tallies |= dict.fromkeys(distinct, Tally(0, 0, typed_runs))
        else:
            for breach in frame.select(**distinct):
                tallies[breach.name] = Tally(int(breach.sum()), breach.null_count(), typed_runs)
    return [tallies[str(id(rule.breach))] for rule in rules]


def not_checked(spec: Spec, frames: Mapping[Level, pl.DataFrame]) -> pl.DataFrame:
    """Return a note for each limit of the spec whose input is missing somewhere."""
    rules = [rule for rule in rules_of(spec) if rule.key in spec.figures]
    found = []
    for rule, tally in zip(rules, tallies_of(rules, frames), strict=True):
        if tally.unchecked or tally.typed_runs:
            counts: dict[str, Any] = {"count": tally.unchecked or None, "typed_runs": tally.typed_runs or None}
            found.append(findings.one("not-checked.tolerance", tolerance=KEYS[rule.key][1], level=rule.level, **counts))
    return findings.gather(found)
