"""The settings as a project stores them."""

from collections.abc import Callable
from typing import Any

import polars as pl

from fieldbook.inputs.equipment_file import equipment_from_text
from fieldbook.inputs.point_lists import self_contained
from fieldbook.inputs.spec_file import spec_as_text, spec_from_text
from fieldbook.model.settings import Options, Settings
from fieldbook.model.tables.marks import CONTROL
from fieldbook.project.store import Store

# A setting that is not plain JSON has two functions here: one to store it, and one to restore it.
_TABLE = (pl.DataFrame.to_dicts, lambda rows: pl.DataFrame(rows, schema=CONTROL.schema))
_CONVERSIONS: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "spec": (spec_as_text, lambda kept: spec_from_text(**kept)),
    "equipment": (lambda given: {"name": given.name, "text": given.text}, lambda kept: equipment_from_text(**kept)),
    "control": _TABLE,
    "fix": _TABLE,
    "benchmarks": (list, tuple),
    "turning_points": (list, tuple),
}


def as_stored(settings: Settings) -> dict[str, Any]:
    """Return the given settings as JSON values. A list that names a file takes in the entries of that file."""
    given: dict[str, Any] = settings.given()
    for name in given.keys() & {"benchmarks", "turning_points"}:
        given[name] = self_contained(given[name], settings.encoding)
    return {name: _CONVERSIONS[name][0](value) if name in _CONVERSIONS else value for name, value in given.items()}


def stored_settings(store: Store) -> Settings:
    """Return the settings that the project keeps, without its edits."""
    kept = {name: value for name, value in store.settings().items() if name in Options.__annotations__}
    return Settings(
        **{
            name: _CONVERSIONS[name][1](value) if value and name in _CONVERSIONS else value
            for name, value in kept.items()
        }
    )
