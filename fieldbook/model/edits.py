"""Edits: the log of decisions that is laid over raw data. A row of an edit file reads like the command."""

import math
import re
import shlex
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath

from fieldbook.errors import UsageError

# Action → how many names it takes, and its form.
ACTIONS = {
    "rename": (2, "rename OLD NEW [--run FILE:ROW or --reading FILE:ROW]"),
    "benchmark": (1, "benchmark NAME"),
    "turning-point": (1, "turning-point NAME"),
    "exclude": (0, "exclude --run, --station, --reading or --copy FILE:ROW, or exclude --file FILE"),
    "reverse": (0, "reverse --run FILE:ROW"),
    "close": (0, "close --run FILE:ROW"),
    "accept": (2, "accept FROM TO [--dh-m VALUE]"),
}
_OPTIONS = ("--run", "--station", "--reading", "--copy", "--file", "--dh-m", "--reason")


@dataclass(frozen=True)
class Edit:
    action: str
    names: tuple[str, ...]
    reason: str
    file: str | None = None
    row: int | None = None
    only_copy: bool = False  # one side of a conflict is excluded, and the run stays
    dh_m: float | None = None  # an acceptance holds only while the section has this height difference
    origin: str = ""  # where the edit is kept, for messages
    source: int | None = None  # the number of `file` among the inputs, once that is known
    part: str = "run"  # what the row stands for: a "run", a "station" or a "reading"

    def __str__(self) -> str:
        place = (
            ("--file", self.file)
            if self.row is None
            else ("--copy" if self.only_copy else f"--{self.part}", f"{self.file}:{self.row}")
        )
        words = [self.action, *self.names, *(place if self.file else ())]
        words += [] if self.dh_m is None else ["--dh-m", f"{self.dh_m:.6f}"]
        return " ".join([*(quoted(word or "") for word in words), "--reason", quoted(self.reason, always=True)])


def edit_of(
    words: Sequence[str],
    reason: str | None,
    run: str | None = None,
    file: str | None = None,
    copy: str | None = None,
    dh_m: float | None = None,
    station: str | None = None,
    reading: str | None = None,
) -> Edit:
    action, *names = words or [""]
    places = {
        part: text for part, text in (("run", run), ("station", station), ("reading", reading)) if text is not None
    }
    part, run = next(iter(places.items()), ("run", None))
    if action not in ACTIONS:
        raise UsageError(f'"{action}" is no edit. Use one of: {"; ".join(form for _, form in ACTIONS.values())}.')
    count, form = ACTIONS[action]
    fits = len(names) == count and all(name.strip() for name in names)
    fits &= len(places) < 2 and part in {"exclude": (part,), "rename": ("run", "reading")}.get(action, ("run",))
    if action == "exclude":
        fits &= [run, file, copy].count(None) == 2
    else:
        fits &= (
            file is None and copy is None and (action == "rename" or (run is None) != (action in ("reverse", "close")))
        )
    if not fits or (dh_m is not None and (action != "accept" or not math.isfinite(dh_m))):
        raise UsageError(f"That edit has the form: {form}.")
    if not (reason or "").strip():
        raise UsageError('Every edit needs its reason: --reason "...".')
    row, run = None, copy if run is None else run
    if run is not None:
        file, _, digits = run.rpartition(":")
        if not file or not digits.isdecimal() or len(digits) > 9:
            raise UsageError(
                f'A place is named by a file and a row as findings give them, such as day3.gsi:212, not "{run}".'
            )
        row = int(digits)
    return Edit(
        action,
        tuple(name.strip() for name in names),
        " ".join((reason or "").split()),
        file,
        row,
        copy is not None,
        dh_m,
        part=part,
    )


def parse_edit(text: str) -> Edit:
    # A word processor curls the quotation marks. There are no escapes, so a Windows path keeps its backslashes.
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
    run, file, copy, station, reading = (
        options.get(f"--{name}") for name in ("run", "file", "copy", "station", "reading")
    )
    return edit_of(words, options.get("--reason"), run, file, copy, dh_m, station, reading)


def short_file_names(files: Sequence[str]) -> list[str]:
    """Return each file's name as an edit gives it: without its folder, unless another file has that name too."""
    uses = Counter(PurePath(file).name for file in files)
    return [file if uses[PurePath(file).name] > 1 else PurePath(file).name for file in files]


def command_of(edit: Edit, project: Path | None) -> str:
    return f"fieldbook edit {quoted(str(project)) if project else 'PROJECT'} {edit}"


def quoted(word: str, always: bool = False) -> str:
    if word and not always and not any(letter.isspace() or letter in "\"'" for letter in word):
        return word
    return '"' + word.replace('"', '"\'"\'"') + '"'
