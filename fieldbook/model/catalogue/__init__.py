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

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Literal

Severity = Literal["error", "warning", "note"]
SEVERITIES: tuple[Severity, ...] = ("error", "warning", "note")
SCOPES = ("file", "row", "sight", "station", "line", "run", "section", "loop", "mark", "edit", "test", "job")
_TABLE = re.compile(r"^\[(?P<code>[\w-]+).*\n(?:(?!\[).*\n)*", re.MULTILINE)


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


@cache
def topics() -> dict[str, dict[str, str]]:
    """Return the TOML text of each code, for each file of the catalogue by its name."""
    found: dict[str, dict[str, str]] = {}
    for path in sorted(Path(__file__).parent.glob("*.toml")):
        texts = found.setdefault(path.name, {})
        for table in _TABLE.finditer(path.read_text(encoding="utf-8")):
            texts[table["code"]] = texts.get(table["code"], "") + table[0]
    return found


@cache
def entries_of(code: str) -> dict[str, Entry]:
    """Return the entries of one code by their keys. Only that code is parsed, so that a command starts quickly."""
    table = tomllib.loads(next(texts[code] for texts in topics().values() if code in texts))[code]
    cases = {name: keys for name, keys in table.items() if isinstance(keys, dict) and name != "words"}
    shared = {name: value for name, value in table.items() if name not in cases}
    own = {code: Entry(**shared)} if "message" in shared else {}
    return own | {f"{code}.{case}": Entry(**(shared | keys)) for case, keys in cases.items()}


def entry_of(key: str) -> Entry:
    """Return the entry of a key, which is ``code`` or ``code.case``."""
    return entries_of(key.partition(".")[0])[key]


def entries() -> dict[str, Entry]:
    """Return every entry by its key."""
    return {key: each for texts in topics().values() for code in texts for key, each in entries_of(code).items()}
