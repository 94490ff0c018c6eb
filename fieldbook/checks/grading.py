"""The strictest preset of each family that the work meets, and what blocks the next."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby, islice

import polars as pl

from fieldbook.checks.rules import Level, rules_of
from fieldbook.checks.tolerances import count_breaches, unchecked
from fieldbook.inputs.spec_file import presets
from fieldbook.model.findings import counted
from fieldbook.model.spec import KEYS, Spec

_LACKING = {"double_run": "no return run", "even_stations": "an odd number of stations"}


@dataclass(frozen=True)
class Grade:
    family: str
    meets: str | None
    not_checked: tuple[str, ...]  # limits of the preset met that lacked their input
    next: str | None
    blocked_by: tuple[str, ...]


def grade(frames: Mapping[Level, pl.DataFrame]) -> tuple[Grade, ...]:
    """Work that nothing closes, neither a return run nor a loop, meets no preset."""
    if frames["section"]["finished"].all():
        return ()
    # A loop needs no return run to be judged, but it does to earn a class that asks for one.
    frames = {**frames, "section": frames["section"].with_columns(is_loop=False, in_looped_stretch=False)}
    rules = {name: [rule for rule in rules_of(spec) if not rule.advisory] for name, spec in presets().items()}
    counts = iter(count_breaches([rule for own in rules.values() for rule in own], frames))
    unclosed = frames["section"].filter(~pl.col("closed")).height
    outcomes = {}
    for name, own in rules.items():
        results = list(zip(own, islice(counts, len(own)), strict=True))
        blockers = [
            f"{_limit(presets()[name], rule.key)} in {counted(broken, rule.level)}"
            for rule, (broken, _) in results
            if broken
        ]
        if unclosed and not any(rule.key == "double_run" and broken for rule, (broken, _) in results):
            blockers.append(f"no return run or loop for {counted(unclosed, 'section')}")
        lacking = [KEYS[rule.key][1] for rule, (_, absent) in results if unchecked(rule, absent, frames)]
        outcomes[name] = (tuple(blockers), tuple(lacking))
    grades = []
    for family, specs in groupby(presets().values(), key=lambda spec: spec.family or ""):
        names = [spec.name for spec in specs]
        met = next((name for name in names if not outcomes[name][0]), None)
        stricter = names[: names.index(met)] if met else names
        following = stricter[-1] if stricter else None
        grades.append(
            Grade(family, met, outcomes[met][1] if met else (), following, outcomes[following][0] if following else ())
        )
    return tuple(grades)


def _limit(spec: Spec, key: str) -> str:
    value = spec.figures[key].value if key in spec.figures else True
    if isinstance(value, bool | tuple):
        return _LACKING.get(key, KEYS[key][1])
    size = f"{value:g}" if isinstance(value, float) else str(value).split(",")[0]
    return f"{KEYS[key][1]} ({size} {key.rsplit('_', 1)[1]})"
