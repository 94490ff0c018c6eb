"""The catalogue of findings. The TOML files in this folder hold all their words, one file for each topic.

A table ``[code]`` has these keys:

- `severity`: error, warning or note.
- `scope`: what the finding is about. It is one of SCOPES.
- `about`: its meaning, for the manual.
- `message`: what was found. It is a template; `fieldbook.model.wording` explains those.
- `hint`: what to do. It is a template too, and it may be left out.
- `words`: a table of smaller templates that the other two can use.
- `book_message`, `book_hint`: other words for a typed level book, which has no instrument.
- `field_message`, `field_hint`: other words for the screen of `fieldbook live`, where there is no file to copy again.

A code that is found in several ways has a table ``[code.case]`` for each way. A case inherits the keys of its code.
"""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Any, Literal

Severity = Literal["error", "warning", "note"]
SEVERITIES: tuple[Severity, ...] = ("error", "warning", "note")
SCOPES = ("file", "row", "sight", "station", "line", "run", "section", "loop", "mark", "edit", "test", "job")


@dataclass(frozen=True)
class Entry:
    """One code, or one case of a code."""

    severity: Severity
    scope: str
    about: str
    message: str
    hint: str = ""
    words: Mapping[str, str] = field(default_factory=dict)
    book_message: str | None = None
    book_hint: str | None = None
    field_message: str | None = None
    field_hint: str | None = None


def topics() -> dict[str, dict[str, Any]]:
    """Return the tables of each file of the catalogue, by the file's name."""
    paths = sorted((path for path in files(__name__).iterdir() if path.name.endswith(".toml")), key=str)
    return {path.name: tomllib.loads(path.read_text(encoding="utf-8")) for path in paths}


@cache
def entries() -> dict[str, Entry]:
    """Return every entry by its key, which is ``code`` or ``code.case``."""
    found: dict[str, Entry] = {}
    for code, table in (item for topic in topics().values() for item in topic.items()):
        cases = {name: keys for name, keys in table.items() if isinstance(keys, dict) and name != "words"}
        shared = {name: value for name, value in table.items() if name not in cases}
        found |= {f"{code}.{case}": Entry(**(shared | keys)) for case, keys in cases.items()}
        if "message" in shared:
            found[code] = Entry(**shared)
    return found
