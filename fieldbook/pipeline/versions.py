"""Using each row of a table only in its latest version. The import has decided which row follows on which."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from fieldbook.model import findings
from fieldbook.model.edits import Edit
from fieldbook.pipeline.inputs import File
from fieldbook.reduce.measured import Measured

_Place = tuple[int, int | None]  # a file's number and a row
_PLACE = {"source": pl.UInt32, "row": pl.UInt32}


class Succession(NamedTuple):
    """A row that a later version of its table has replaced. Row 0 stands for a version with no usable row."""

    source: int
    row: int
    later_source: int
    later_row: int | None  # None if the row was removed
    keeps_edits: bool  # the later row has the same direction and height difference


class Versions:
    """Where each replaced row is now. An excluded version replaces nothing."""

    def __init__(self, successions: Sequence[Succession], files: list[File]) -> None:
        self._successions, self._files = successions, files
        self._latest: dict[_Place, tuple[_Place, bool]] = {}
        for source, row, later_source, later_row, keeps_edits in reversed(successions):
            later = (later_source, later_row)
            if later in self._latest:
                place, keeps_them_too = self._latest[later]
                self._latest[source, row] = (place, keeps_edits and keeps_them_too)
            elif files[later_source].use != "excluded":
                self._latest[source, row] = (later, keeps_edits)
        self._sources = {source for source, _ in self._latest}

    def without_replaced_rows(self, measured: Measured) -> Measured:
        """Return the work without the replaced rows, and without the findings that the later version answers."""
        if not self._latest:
            return measured
        gone = pl.DataFrame(list(self._latest), schema=_PLACE, orient="row")
        table_runs, found = (
            table.join(gone, on=list(_PLACE), how="anti", maintain_order="left")
            for table in (measured.table_runs, measured.findings)
        )
        # A row that was too damaged to have two ends cannot be followed. It is typed again in the later version.
        counting = table_runs.select(pl.struct(*_PLACE).implode()).to_series()
        is_answered = findings.IS_ERROR & pl.col("line").is_null() & pl.col("source").is_in(list(self._sources))
        found = found.filter(~(is_answered & ~pl.struct(*_PLACE).is_in(counting)).fill_null(False))
        return replace(measured, table_runs=table_runs, findings=found)

    def with_replaced_files(self, files: list[File], remaining: Measured) -> list[File]:
        """Return the files, with the use "replaced" for each earlier version of which nothing remains."""
        if not self._latest:
            return files
        replaced = self._sources - {*remaining.table_runs["source"].unique(), *remaining.lines["source"].unique()}
        return [
            replace(file, use="replaced") if number in replaced and file.use == "used" else file
            for number, file in enumerate(files)
        ]

    def first_sources(self) -> pl.DataFrame:
        """Return `source` and `row` of each row that took over from an earlier one, and the `first_source` of it."""
        first: dict[_Place, int] = {}
        for source, row, later_source, later_row, _ in self._successions:
            if later_row is not None:
                first[later_source, later_row] = first.get((source, row), source)
        rows = [(*place, source) for place, source in first.items() if place not in self._latest]
        return pl.DataFrame(rows, schema=_PLACE | {"first_source": pl.UInt32}, orient="row")

    def moved(self, edit: Edit) -> Edit:
        """Return the edit at the place where its row is now. It stays behind if that row was corrected or removed."""
        while (source := edit.source) is not None:
            if (source, edit.row) in self._latest:
                (later, row), keeps_edits = self._latest[source, edit.row]
                if not keeps_edits:
                    break
                edit = replace(edit, source=later, row=row, file=self._files[later].name)
            elif self._files[source].use == "continued":
                # Rows keep their numbers in a file that continues another.
                edit = replace(edit, source=self._files[source].within)
            else:
                break
        return edit
