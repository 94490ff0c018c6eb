"""Reading the user's TOML files: specs and equipment."""

import difflib
import tomllib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from drivers.limits import Refusal
from drivers.text import read_text
from fieldbook.errors import UsageError


def toml_text(path: Path, what: str) -> str:
    try:
        return read_text(path, None).utf8.decode()
    except Refusal as error:
        raise UsageError(f"{path}, the {what}: {error}") from error


def parse_toml(text: str, path: Path, what: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise UsageError(f"{path}: the {what} is not valid TOML: {error}.") from error


def refuse_unknown(path: Path, given: Iterable[str], known: Sequence[str]) -> None:
    for key in given:
        if key not in known:
            close = difflib.get_close_matches(key, known, n=1)
            hint = f"Did you mean {close[0]}?" if close else f"The keys are {', '.join(known)}."
            raise UsageError(f'{path}: the key "{key}" is unknown. {hint}')
