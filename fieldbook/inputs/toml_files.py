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
    """Return the text of a file. `what` names the kind of file in an error, such as "spec"."""
    try:
        return read_text(path, None).utf8.decode()
    except Refusal as error:
        raise UsageError(f"The {what} {path} cannot be used. {error}") from error


def parse_toml(text: str, path: Path, what: str) -> dict[str, Any]:
    """Return the keys and values of a TOML text. Raise UsageError if it is not valid."""
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise UsageError(f"{path}: the {what} is not valid TOML: {error}.") from error


def refuse_unknown(path: Path, given: Iterable[str], known: Sequence[str]) -> None:
    """Raise UsageError for the first key that is not known, and suggest a similar one."""
    for key in given:
        if key not in known:
            close = difflib.get_close_matches(key, known, n=1)
            hint = f"Did you mean {close[0]}?" if close else f"The keys are {', '.join(known)}."
            raise UsageError(f'{path}: the key "{key}" is unknown. {hint}')
