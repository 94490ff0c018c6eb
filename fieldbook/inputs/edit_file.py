"""The edit file: one edit in each row."""

import os
from dataclasses import replace
from pathlib import Path

from drivers.limits import Refusal
from drivers.text import read_text
from fieldbook.errors import UsageError
from fieldbook.model.edits import Edit, parse_edit


def read_edits(path: str | os.PathLike[str], encoding: str | None = None) -> list[Edit]:
    """Return the edits in a file. Blank rows and rows that begin with # are skipped."""
    try:
        text = read_text(path, encoding)
    except Refusal as error:
        raise UsageError(f"The edit file {path} cannot be used. {error}") from error
    edits = []
    for number, row in enumerate(text.utf8.decode().split("\n"), 1):
        if row.strip() and not row.lstrip().startswith("#"):
            try:
                edits.append(replace(parse_edit(row), origin=f"{Path(path).name}:{number}"))
            except UsageError as error:
                raise UsageError(f"{path}:{number}: {error}") from error
            if text.encoding_assumed and not "".join(edits[-1].names).isascii():
                raise UsageError(f"{path}:{number}: A name is unclear. Save the file as UTF-8, or give --encoding.")
    return edits
