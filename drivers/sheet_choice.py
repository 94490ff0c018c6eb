"""Which sheets of a workbook hold levelling, and what is said about the others."""

import re
from dataclasses import replace

from drivers.limits import Refusal
from drivers.notices import Notice
from drivers.registry import format_of
from drivers.text import Text, sheet_text
from drivers.workbook import sheets_of

_NUMBER = re.compile(r"[-+]?[0-9]+(?:[.,][0-9]+)?")
_FEWEST_CELLS = 3  # a list of points has two cells in a row


def levelling_sheets(raw: bytes, layout: str | None) -> list[Text]:
    """Return each visible sheet that holds levelling. The first has the notices about the sheets that are not read.

    If there is none, return the first visible sheet alone. Raises Refusal if the workbook cannot be used.
    """
    chosen: dict[bytes, Text] = {}
    others, hidden, found = [], [], []
    for sheet in sheets_of(raw):
        text = replace(sheet_text(sheet), layout=layout)
        if not text.utf8.strip():
            continue
        if format_of(text) is None:
            others += [] if sheet.is_hidden else [text]
        elif sheet.is_hidden:
            hidden.append(sheet.name)
        elif (first := chosen.setdefault(text.utf8, text)) is not text:
            found.append(Notice("duplicate-run.sheet", sheet=sheet.name, first=first.sheet))
    if hidden and not chosen:
        raise Refusal(f"Only hidden sheets hold levelling: {', '.join(hidden)}. Show those that are to be read.")
    if not chosen:
        return others[:1] or [Text(0, b"\n")]
    texts = list(chosen.values())
    known = {pattern for text in texts for pattern in _row_patterns(text)} if others else set()
    alike = [text.sheet for text in others if _is_mostly(_row_patterns(text), known)]
    unlike = [text.sheet for text in others if text.sheet not in alike]
    cases = {"hidden": hidden, "alike": alike, "other": unlike}
    found += [Notice(f"unread-sheet.{case}", sheets=names) for case, names in cases.items() if names]
    return [replace(texts[0], notices=tuple(found)), *texts[1:]]


def _row_patterns(text: Text) -> list[str]:
    """Return for each row with numbers where it has numbers (9), other text (a) and nothing (a blank)."""
    rows = (row.split("\t") for row in text.utf8.decode().split("\n") if row)
    patterns = ("".join("9" if _NUMBER.fullmatch(cell) else "a" if cell else " " for cell in row) for row in rows)
    return [pattern.rstrip() for pattern in patterns if "9" in pattern and len(pattern.rstrip()) >= _FEWEST_CELLS]


def _is_mostly(patterns: list[str], known: set[str]) -> bool:
    return 2 * sum(pattern in known for pattern in patterns) > len(patterns)
