"""Edits: the user's decisions, which are applied on top of the raw data.

A row of an edit file reads like the command.
"""

import math
import re
import shlex
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath

from fieldbook.errors import UsageError

_PLACES = ("run", "station", "reading", "copy", "file")
# For each action: how many names it takes, the options that can give its place (None for no place), and its form.
ACTIONS: dict[str, tuple[int, tuple[str | None, ...], str]] = {
    "rename": (2, (None, "run", "reading"), "rename OLD NEW [--run FILE:ROW or --reading FILE:ROW]"),
    "benchmark": (1, (None,), "benchmark NAME"),
    "turning-point": (1, (None,), "turning-point NAME"),
    "exclude": (0, _PLACES, "exclude --run, --station, --reading or --copy FILE:ROW, or exclude --file FILE"),
    "reverse": (0, ("run",), "reverse --run FILE:ROW"),
    "close": (0, ("run",), "close --run FILE:ROW"),
    "accept": (2, (None,), "accept FROM TO [--dh-m VALUE]"),
}
_OPTIONS = (*(f"--{place}" for place in _PLACES), "--dh-m", "--reason")


@dataclass(frozen=True)
class Edit:
    """One edit. As text, it is a row of an edit file."""

    action: str
    names: tuple[str, ...]
    reason: str
    file: str | None = None
    row: int | None = None
    only_copy: bool = False  # only this copy of a line is excluded, and the other copy is used
    dh_m: float | None = None  # an acceptance holds only while the section has this height difference
    origin: str = ""  # where the edit is kept, for messages
    source: int | None = None  # the number of `file` among the inputs, once that is known
    part: str = "run"  # what the row means: a "run", a "station" or a "reading"

    def __str__(self) -> str:
        place = (
            ("--file", self.file)
            if self.row is None
            else ("--copy" if self.only_copy else f"--{self.part}", f"{self.file}:{self.row}")
        )
        words = [self.action, *self.names, *(place if self.file else ())]
        words += [] if self.dh_m is None else ["--dh-m", f"{self.dh_m:.6f}"]
        return " ".join([*(quoted(word or "") for word in words), "--reason", quoted(self.reason, always=True)])


def edit_of(words: Sequence[str], reason: str | None, dh_m: float | None = None, **places: str | None) -> Edit:
    """Return the edit that the words and options of `fieldbook edit` give. Raise UsageError if they do not fit.

    `places` are the options `run`, `station`, `reading`, `copy` and `file`. An edit has at most one of them.
    """
    action, *names = words or [""]
    if action not in ACTIONS:
        raise UsageError(f'"{action}" is not an edit. Use one of: {"; ".join(form for *_, form in ACTIONS.values())}.')
    name_count, allowed_places, form = ACTIONS[action]
    given = {option: text for option, text in places.items() if text is not None}
    option, place = next(iter(given.items()), (None, None))
    names_fit = len(names) == name_count and all(name.strip() for name in names)
    value_fits = dh_m is None or (action == "accept" and math.isfinite(dh_m))
    if not (names_fit and value_fits and len(given) < 2 and option in allowed_places):
        raise UsageError(f"That edit has the form: {form}.")
    if not (reason := " ".join((reason or "").split())):
        raise UsageError('Every edit needs its reason: --reason "...".')
    file, row = (place, None) if place is None or option == "file" else _file_and_row(place)
    part = option if option in ("station", "reading") else "run"
    return Edit(action, tuple(name.strip() for name in names), reason, file, row, option == "copy", dh_m, part=part)


def _file_and_row(place: str) -> tuple[str, int]:
    file, _, digits = place.rpartition(":")
    if not file or not digits.isdecimal() or len(digits) > 9:
        raise UsageError(f'"{place}" is not a place. Give a file and a row as findings do, such as day3.gsi:212.')
    return file, int(digits)


def parse_edit(text: str) -> Edit:
    """Return the edit in one row of an edit file. Raise UsageError if the row is wrong."""
    # A word processor makes curly quotation marks. There are no escapes, so a Windows path keeps its backslashes.
    lexer = shlex.shlex(text if '"' in text else re.sub("[“”„]", '"', text), posix=True)
    lexer.whitespace_split, lexer.escape, lexer.commenters = True, "", ""
    try:
        words = list(lexer)
        options: dict[str, str] = {}
        while len(words) > 2 and words[-2] in _OPTIONS and words[-2] not in options:
            *words, name, value = words
            options[name] = value
        dh_m = float(options["--dh-m"]) if "--dh-m" in options else None
    except ValueError as error:
        raise UsageError("A quotation mark is not closed, or --dh-m has no number.") from error
    return edit_of(words, options.get("--reason"), dh_m, **{place: options.get(f"--{place}") for place in _PLACES})


def short_file_names(files: Sequence[str]) -> list[str]:
    """Return each file's name as an edit gives it: without its folder, unless another file has that name too."""
    uses = Counter(PurePath(file).name for file in files)
    return [file if uses[PurePath(file).name] > 1 else PurePath(file).name for file in files]


def command_of(edit: Edit, project: Path | None) -> str:
    """Return the command that adds this edit to the project."""
    return f"fieldbook edit {quoted(str(project)) if project else 'PROJECT'} {edit}"


def quoted(word: str, always: bool = False) -> str:
    """Return the word in quotation marks if it needs them, or if `always` is true."""
    if word and not always and not any(letter.isspace() or letter in "\"'" for letter in word):
        return word
    return '"' + word.replace('"', '"\'"\'"') + '"'
