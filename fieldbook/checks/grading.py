"""The strictest preset of each family that the work meets, and what blocks the next one."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby

import polars as pl

from fieldbook.checks.rules import Level, rules_of
from fieldbook.checks.tolerances import tallies_of
from fieldbook.inputs.spec_file import presets
from fieldbook.model.spec import KEYS, Spec
from fieldbook.model.wording import counted

_BREACH_NAMES = {"double_run": "no return run", "even_stations": "an odd number of stations"}


@dataclass(frozen=True)
class Grade:
    """How the work compares with one family of presets."""

    family: str
    meets: str | None  # the strictest preset that it meets
    not_checked: tuple[str, ...]  # the limits of that preset whose input is missing
    next: str | None  # the next stricter preset
    blocked_by: tuple[str, ...]  # why the work does not meet that one


def grade(frames: Mapping[Level, pl.DataFrame]) -> tuple[Grade, ...]:
    """Return a grade for each family. Work that has neither a return run nor a loop meets no preset."""
    if frames["section"]["finished"].all():
        return ()
    # A loop can be judged without a return run, but it needs one to meet a preset that asks for one.
    frames = {**frames, "section": frames["section"].with_columns(is_loop=False, in_looped_stretch=False)}
    rules = {name: [rule for rule in rules_of(spec) if not rule.advisory] for name, spec in presets().items()}
    tallies = iter(tallies_of([rule for own in rules.values() for rule in own], frames))
    unclosed = frames["section"].filter(~pl.col("closed")).height
    blocked_by: dict[str | None, tuple[str, ...]] = {None: ()}
    not_checked: dict[str | None, tuple[str, ...]] = {None: ()}
    for name, spec in presets().items():
        results = [(rule, next(tallies)) for rule in rules[name]]
        broken = {rule.key: counted(tally.broken, rule.level) for rule, tally in results if tally.broken}
        blocked_by[name] = tuple(f"{_limit_name(spec, key)} in {where}" for key, where in broken.items())
        if unclosed and "double_run" not in broken:
            blocked_by[name] += (f"no return run or loop for {counted(unclosed, 'section')}",)
        not_checked[name] = tuple(KEYS[rule.key][1] for rule, tally in results if tally.unchecked or tally.typed_runs)
    grades = []
    for family, specs in groupby(presets().values(), key=lambda spec: spec.family or ""):
        names = [spec.name for spec in specs]  # the strictest is first
        met = next((name for name in names if not blocked_by[name]), None)
        stricter = names[: names.index(met)] if met else names
        following = stricter[-1] if stricter else None
        grades.append(Grade(family, met, not_checked[met], following, blocked_by[following]))
    return tuple(grades)


def _limit_name(spec: Spec, key: str) -> str:
    """Return the name of a limit with its size, such as "longest sight (50 m)"."""
    value = spec.figures[key].value if key in spec.figures else True
    if isinstance(value, bool | tuple):
        return _BREACH_NAMES.get(key, KEYS[key][1])
    size = f"{value:g}" if isinstance(value, float) else str(value).split(",")[0]
    return f"{KEYS[key][1]} ({size} {key.rpartition('_')[2]})"
