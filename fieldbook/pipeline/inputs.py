"""The work that is to be judged: its files, what was measured in them, and the user's settings."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from drivers.files import name_with_sheet, read_texts, text_in
from drivers.limits import Refusal
from drivers.options import Foot, ReadOptions
from drivers.registry import OPTICAL_FORMATS
from drivers.schema import join_batches
from drivers.text import Text
from fieldbook.model.settings import Settings
from fieldbook.reduce.corrections import Correcting
from fieldbook.reduce.measured import Measured


@dataclass(frozen=True)
class StoredFile:
    """What a project knows about one of its files. Each sheet of levelling in a workbook is a file."""

    id: int
    name: str
    format: str
    sha256: str
    size_bytes: int
    rows: int
    date: str
    date_from: str
    imported_at: str
    holder: int  # the id under which its bytes are stored; the sheets of a workbook share it
    location: str | None = None  # its path from the project's folder; format 1 did not store it
    sheet: str | None = None  # format 1 did not store it, and read only the first sheet of levelling
    is_further_sheet: bool = False
    foot: Foot | None = None
    encoding: str | None = None
    layout: str | None = None

    @property
    def options(self) -> ReadOptions:
        """Return the options with which it was imported."""
        return ReadOptions(self.foot, self.encoding, self.layout)

    def with_sheet(self, name: str) -> str:
        """Return a name of its file, with the name of the sheet if that is not the first."""
        return name_with_sheet(name, self.sheet if self.is_further_sheet else None)


@dataclass(frozen=True)
class File:
    """One file of the work."""

    name: str
    format: str | None
    stored: StoredFile | None = None
    # Or "excluded"; "replaced", by a later version; or "continued", if another file begins with all its bytes.
    use: str = "used"
    within: int | None = None  # the number of that other file
    workbook: str | None = None  # the name of its workbook, if it is a further sheet of one
    sheet: str | None = None

    @property
    def path(self) -> str:
        """Return the path from which it was read."""
        return self.stored.name if self.stored else self.workbook or self.name


@dataclass(frozen=True)
class Inputs:
    """Loose files and the files of a project, as one body of work."""

    files: list[File]  # `source` in the tables is a place in this list
    measured: Measured
    settings: Settings
    project: Path | None = None
    read_stored: Callable[[StoredFile], bytes] | None = None

    @property
    def names(self) -> list[str]:
        """Return the name of each file, in the order of `source`."""
        return [file.name for file in self.files]

    @property
    def paths(self) -> list[str]:
        """Return the paths that no output may overwrite."""
        files = [file.path for file in self.files]
        return [*files, *self.control_paths, *([str(self.project)] if self.project else [])]

    @property
    def control_paths(self) -> list[str]:
        """Return the path of the control table, if there is one."""
        control = self.settings.control
        return [] if control is None else control["file"].drop_nulls().unique().to_list()

    @property
    def read_paths(self) -> list[str]:
        """Return `paths` without the skipped files of a folder. An earlier report may be one of those."""
        skipped = {self.files[source].name for source in self.measured.findings.filter(code="skipped-file")["source"]}
        return [path for path in self.paths if path not in skipped]

    @property
    def correcting(self) -> Correcting | None:
        """Return what the corrections need to know, or None if there is no equipment file."""
        optical = [source for source, file in enumerate(self.files) if file.format in OPTICAL_FORMATS]
        return Correcting(self.settings.equipment, self.names, optical) if self.settings.equipment else None

    def content(self, source: int) -> bytes:
        """Return the bytes of a file."""
        file = self.files[source]
        return self.read_stored(file.stored) if file.stored and self.read_stored else Path(file.path).read_bytes()

    def options(self, source: int) -> ReadOptions:
        """Return the options with which a file is read. A file of a project has its own."""
        stored = self.files[source].stored
        return stored.options if stored else self.settings.read_options

    def text(self, source: int) -> Text:
        """Return the text of a file, or of its sheet."""
        file = self.files[source]
        return replace(text_in(self.content(source), self.options(source), file.sheet, file.format), source=source)

    def records(self, *sources: int) -> pl.DataFrame:
        """Return the drivers' RECORDS of these files. Each is read again, with its own options."""
        return join_batches(
            read_texts((self.text(source) for source in sources if self.options(source) == options), options)
            for options in dict.fromkeys(map(self.options, sources))
        ).records

    def rows(self, source: int) -> list[str]:
        """Return the text rows of a file, or no rows if it can no longer be read."""
        try:
            return self.text(source).rows()
        except (OSError, Refusal):
            return []
