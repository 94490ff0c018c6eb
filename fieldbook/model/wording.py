"""Templates: sentences with places for figures.

| in a template | gives |
|---|---|
| ``{point}`` | the figure as it is; a whole number has no commas |
| ``{dh_m:+.3f}``, ``{limit:g}``, ``{rows:,}`` | a number in Python's format; a half is rounded away from zero |
| ``{count:#run}`` | "1 run" or "2 runs"; for a list, its length is counted |
| ``{count:is|are}`` | the first word for one, and the second word for any other number |
| ``{points}``, ``{points:and}``, ``{points:route}`` | "A, B, C", "A, B and C" or "A → B → C"; a long list is cut |
| ``{size_mm:against limit_mm}`` | "0.41 mm, limit 0.30 mm"; the unit is the end of the figure's name |
| ``{cause:words}`` | the template in `words` that the figure's value names |
| ``{visits:each visit}`` | the template ``visit`` in `words`, once for each record of the list |
| ``{--close-loops}`` | the name of an option; another interface can put the name of its button there |
| ``[[ on {date}]]`` | a part that is left out if one of its figures is missing, false or empty |
| ``[[{is_loop:if} It is a loop.]]`` | likewise, with a figure that is only a condition; ``unless`` is the opposite |
"""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

OptionNames = Callable[[str], str]

_PLACE = re.compile(r"\{([\w-]+)(?::([^{}]*))?\}")
_PLACE_OR_PART = re.compile(rf"{_PLACE.pattern}|\[\[(.*?)\]\]", re.DOTALL)
_MOST_NAMES, _MOST_NAMES_OF_A_ROUTE = 6, 12


def fill(template: str, figures: Mapping[str, Any], words: Mapping[str, str], option: OptionNames = str) -> str:
    """Return the template with its figures put in. `option` turns an option such as ``--fix`` into its name."""

    def text_of(match: re.Match[str]) -> str:
        name, form, part = match[1], match[2] or "", match[3]
        if part is not None:
            return fill(part, figures, words, option) if _has_its_figures(part, figures) else ""
        if name.startswith("--"):
            return option(name)
        verb, _, argument = form.partition(" ")
        if verb in ("if", "unless"):
            return ""
        if verb == "words":
            return fill(words[figures[name]], figures, words, option)
        if verb == "each":
            return "".join(fill(words[argument], {**figures, **record}, words, option) for record in figures[name])
        if verb == "against" and None not in (figures[name], figures[argument]):
            return against(figures[name], figures[argument], name.rpartition("_")[2])
        return _formatted(figures[name], ".2f" if verb == "against" else form)

    return _PLACE_OR_PART.sub(text_of, template)


def figure_names(template: str) -> set[str]:
    """Return the names of the figures that a template uses."""
    places = _PLACE.findall(template)
    limits = {form.removeprefix("against ") for _, form in places if form.startswith("against ")}
    return limits | {name for name, _ in places if not name.startswith("--")}


def counted(count: int, noun: str) -> str:
    """Return the count with its noun, such as "1 run" or "2 runs"."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def number(value: float, form: str) -> str:
    """Return the number in Python's format `form`. Noise does not decide a half: it is rounded away from zero."""
    if isinstance(value, int) or not form.endswith("f"):
        return format(value, form)
    return format(value + math.copysign(1e-10, value), re.sub(r"^\+?", r"\g<0>z", form))


def against(size: float, limit: float, unit: str) -> str:
    """Return a text such as "0.41 mm, limit 0.30 mm". It has five decimals if two would not show the difference."""
    form = ".5f" if abs(abs(size) - limit) < 0.01 - 1e-9 else ".2f"
    return f"{number(size, form)} {unit}, limit {number(limit, form)} {unit}"


def names_in_words(names: list[Any], form: str = "") -> str:
    """Return a list as text, cut short if it is long. `form` is empty, "and" or "route"."""
    most = _MOST_NAMES_OF_A_ROUTE if form == "route" else _MOST_NAMES
    shown = [str(name) for name in names[:most]]
    if len(names) > most:
        shown.append(f"{len(names) - most:,} more")
    between = " → " if form == "route" else ", "
    if len(shown) > 1 and (form == "and" or len(names) > most):
        return f"{between.join(shown[:-1])} and {shown[-1]}"
    return between.join(shown)


def _has_its_figures(part: str, figures: Mapping[str, Any]) -> bool:
    def is_there(value: Any) -> bool:
        return value is not None and value is not False and value not in ("", [])

    places = [(name, form) for name, form in _PLACE.findall(part) if not name.startswith("--")]
    return all(is_there(figures.get(name)) != (form == "unless") for name, form in places)


def _formatted(value: Any, form: str) -> str:
    if value is None:
        return "?"
    count = len(value) if isinstance(value, list) else value
    if form.startswith("#"):
        return counted(count, form[1:])
    if "|" in form:
        singular, plural = form.split("|")
        return singular if count == 1 else plural
    if isinstance(value, list):
        return names_in_words(value, form)
    return number(value, form) if form else str(value)
