"""Specs: sets of tolerances, read from TOML. The presets are such files too."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import fields
from functools import cache
from pathlib import Path
from typing import Any

from fieldbook.errors import UsageError
from fieldbook.inputs.toml_files import parse_toml, refuse_unknown, toml_text
from fieldbook.model.spec import KEYS, READING_ORDERS, Evidence, Figure, Formula, Spec, Value

_PRESET_FOLDER = Path(__file__).parent / "presets"
_TOP_KEYS = ("title", "extends", "advisory", "limits", "family", "evidence")


@cache
def presets() -> Mapping[str, Spec]:
    """Return the presets by name. In each family, the strictest comes first."""
    specs = [_read(path, is_preset=True) for path in _PRESET_FOLDER.glob("*.toml")]
    specs.sort(key=lambda spec: (spec.family != "NVT", spec.family, (spec.formula("rho1_mm") or Formula()).per_sqrt_km))
    return {spec.name: spec for spec in specs}


def load_spec(name_or_file: str | os.PathLike[str]) -> Spec:
    """Return the preset of this name, or the spec in this TOML file. Raise UsageError if the file is wrong."""
    return _load(os.fspath(name_or_file), Path(), ())


def _load(name: str, folder: Path, extended_by: tuple[Path, ...]) -> Spec:
    if name.lower() in presets():
        return presets()[name.lower()]
    path = folder / name
    where = f"{extended_by[-1]}: " if extended_by else ""
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        raise UsageError(f'{where}"{name}" is neither a file nor a preset. The presets are {", ".join(presets())}.')
    if any(path.samefile(other) for other in extended_by):
        raise UsageError(f"{where}the spec extends itself.")
    return _read(path, is_preset=False, extended_by=extended_by)


def spec_as_text(spec: Spec) -> dict[str, str | None]:
    """Return what a project stores: the name of a preset, or the user's spec with all that it inherits."""
    if spec.family:
        return {"name": spec.name, "text": None}

    def toml(value: Value) -> str:
        if isinstance(value, Formula):
            return "{ " + ", ".join(f"{term} = {size!r}" for term, size in vars(value).items()) + " }"
        return json.dumps(value)

    rows = [f"advisory = {json.dumps(sorted(spec.advisory))}", "[limits]"]
    return {
        "name": spec.name,
        "text": "\n".join(rows + [f"{key} = {toml(each.value)}" for key, each in spec.figures.items()]),
    }


def spec_from_text(name: str, text: str | None) -> Spec:
    """Return the spec that `spec_as_text` stored."""
    return presets()[name] if text is None else _parse(text, Path(name), is_preset=False)


def _read(path: Path, is_preset: bool, extended_by: tuple[Path, ...] = ()) -> Spec:
    return _parse(toml_text(path, "spec"), path, is_preset, extended_by)


def _parse(text: str, path: Path, is_preset: bool, extended_by: tuple[Path, ...] = ()) -> Spec:
    document = parse_toml(text, path, "spec")
    # A limit can be written at the top of the file, or under [limits].
    refuse_unknown(path, document, (*_TOP_KEYS, *KEYS))
    limits = {key: document[key] for key in KEYS if key in document} | _typed(path, document, "limits", dict, {})
    advisory = _typed(path, document, "advisory", list, None)
    refuse_unknown(path, [*limits, *map(str, advisory or [])], tuple(KEYS))
    base = Spec("", "", {})
    if extends := _typed(path, document, "extends", str, ""):
        base = _load(extends, path.parent, (*extended_by, path))
    figures = dict(base.figures)
    for key, given in limits.items():
        figures.pop(key, None)
        if given is not False:
            evidence = _evidence(document["evidence"].get(key, "recalled")) if is_preset else ("user", "")
            figures[key] = Figure(_value(path, key, given), *evidence)
    if not figures:
        raise UsageError(f"{path}: the spec sets no limit. Give it a [limits] table, or extend a preset.")
    return Spec(
        name=path.stem if is_preset else path.name,
        title=_typed(path, document, "title", str, f"based on {base.name}" if base.name else ""),
        figures={key: figures[key] for key in KEYS if key in figures},
        advisory=base.advisory - set(limits) if advisory is None else frozenset(advisory),
        family=document["family"] if is_preset else None,
    )


def _evidence(text: str) -> tuple[Evidence, str]:
    mark, _, source = text.partition(": ")
    return ("confirmed" if mark == "confirmed" else "recalled"), source


def _typed(path: Path, document: dict[str, Any], key: str, kind: type, default: Any) -> Any:
    if key in document and not isinstance(document[key], kind):
        form = {"dict": "a table", "list": "a list", "str": "text in quotes"}[kind.__name__]
        raise UsageError(f"{path}: {key} must be {form}.")
    return document.get(key, default)


def _value(path: Path, key: str, given: Any) -> Value:
    form = KEYS[key][0]
    if form is bool:
        if given is not True:
            raise UsageError(f"{path}: {key} must be true or false.")
        return True
    if form is tuple:
        if not (isinstance(given, list) and given and all(order in READING_ORDERS for order in given)):
            raise UsageError(f"{path}: {key} must be a list of some of these: {', '.join(READING_ORDERS)}.")
        return tuple(given)
    if form is float:
        return _number(path, key, given)
    terms = given if isinstance(given, dict) else {"constant": _number(path, key, given)}
    refuse_unknown(path, terms, tuple(term.name for term in fields(Formula)))
    if not set(terms) - {"min_km"}:
        raise UsageError(f"{path}: {key} needs one of constant, per_sqrt_km and per_sqrt_station.")
    return Formula(**{term: _number(path, f"{key}.{term}", size) for term, size in terms.items()})


def _number(path: Path, key: str, given: Any) -> float:
    if isinstance(given, bool) or not isinstance(given, int | float) or not 0 <= given < math.inf:
        other = ", or a table such as { constant = 2, per_sqrt_km = 5 }" if KEYS.get(key, (None,))[0] is Formula else ""
        raise UsageError(f"{path}: {key} must be a number of zero or more, without quotes or unit{other}.")
    return float(given)
