"""The work that is to be judged: its files, what was measured in them, and the user's settings."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from drivers.files import split_rows
from drivers.registry import OPTICAL_FORMATS
from fieldbook.model.settings import Settings
from fieldbook.reduce.corrections import Correcting
from fieldbook.reduce.measured import Measured


@dataclass(frozen=True)
class StoredFile:
    """What a project knows about one of its files."""

    id: int
    name: str
    format: str
    sha256: str
    size_bytes: int
    rows: int
    date: str
    date_from: str
    imported_at: str


@dataclass(frozen=True)
class File:
    """One file of the work."""

    name: str
    format: str | None
    stored: StoredFile | None = None
    use: str = "used"  # or "excluded"; or "continued", if another file begins with all its bytes
    within: int | None = None  # the number of that other file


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
        files = [file.stored.name if file.stored else file.name for file in self.files]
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
        return self.read_stored(file.stored) if file.stored and self.read_stored else Path(file.name).read_bytes()

    def rows(self, source: int) -> list[str]:
        """Return the text rows of a file, or no rows if it can no longer be read."""
        try:
            return split_rows(self.content(source), self.settings.encoding)
        except OSError:
            return []
