"""`Project`: one file that holds a job's raw files, its settings and its edits."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import polars as pl

from fieldbook.errors import UsageError
from fieldbook.inputs.settings import read_settings
from fieldbook.model.edits import Edit, parse_edit
from fieldbook.model.settings import AnyPath, Options, Paths, Settings, listed
from fieldbook.pipeline.result import CheckResult
from fieldbook.pipeline.steps import check_inputs
from fieldbook.project import editing, importing
from fieldbook.project.extracting import extracted_files
from fieldbook.project.importing import ImportResult
from fieldbook.project.loading import project_inputs
from fieldbook.project.settings import as_stored, stored_settings
from fieldbook.project.store import LoggedEdit, open_store
from fieldbook.project.tracing import Trace, trace
from fieldbook.safe_writing import write_whole

if TYPE_CHECKING:
    from fieldbook.api.network import AllOptions
    from fieldbook.network.adjustment import AdjustResult, Method
    from fieldbook.network.loops import LoopsResult
    from fieldbook.network.request import Include


class Project:
    """A project file. The first import makes it.

    Each method opens the file and closes it again, so other programs can use the project between two calls. A project
    can also be given as a path to `check`, `loops`, `adjust` and `compare`. If the file is missing, damaged or not a
    project, a method raises InputError.
    """

    def __init__(self, path: AnyPath) -> None:
        self.path = Path(path)

    def __repr__(self) -> str:
        return f"Project({str(self.path)!r})"

    def __fspath__(self) -> str:
        return str(self.path)

    def import_files(
        self,
        paths: Paths,
        *,
        date: datetime.date | None = None,
        dry_run: bool = False,
        skip: Sequence[AnyPath] = (),
        on_progress: Callable[[str], None] | None = None,
        before_unlock: Callable[[ImportResult], ImportResult] | None = None,
        **options: Unpack[Options],
    ) -> ImportResult:
        """Store the files that are new, and judge the whole project.

        Args:
            paths: Files, or folders of them. A file that the project already has is left as it is. To correct its
                `foot`, `encoding` or `layout`, give it alone with the right one.
            date: The day on which the new files were measured. By default it comes from a file's contents, else from
                its name, else from its time stamp.
            dry_run: If true, nothing is stored. The default is false.
            skip: Files in those folders that are not to be imported. By default there are none.
            on_progress: A function that is called with a line of text at each step. By default nothing is called.
            before_unlock: A function that takes the result and returns it, while no other import can change the
                project. Write an export there. By default nothing is called.
            **options: The arguments of `check`, but not `edits`. The project keeps them for later calls.
                Each file keeps the `foot`, `encoding` and `layout` with which it was imported.

        Returns:
            What happened to each file, the rows of tables that changed, the sections that became clean, and the
            findings on these files.
        """
        if options.get("edits") is not None:
            raise UsageError("An import takes no edit file. Add each edit to the project with its edit method.")
        if isinstance(date, datetime.datetime):
            date = date.date()
        settings = read_settings(options)
        side_files = [options.get("control"), options.get("layout")]
        own_files = listed([self.path, f"{self.path}-journal", *skip, *filter(None, side_files)])
        with open_store(self.path, "rehearse" if dry_run else "create") as store:
            result = importing.import_files(store, listed(paths), as_stored(settings), date, own_files, on_progress)
            result = _with_misfits(result, settings) if settings.layout else result
            return before_unlock(result) if before_unlock else result

    def check(self, **options: Unpack[Options]) -> CheckResult:
        """Return the judged work, as `fieldbook.check` does. Options count for this call only."""
        options["encoding"] = self._encoding(options)
        settings = read_settings(options)
        with open_store(self.path, "read") as store:
            inputs = project_inputs(store, settings)
        return check_inputs(inputs)

    def loops(self, *, include: "Include" = "clean", **options: "Unpack[AllOptions]") -> "LoopsResult":
        """Return the loops and ties, as `fieldbook.loops` does."""
        from fieldbook.api.network import loops

        options["encoding"] = self._encoding(options)
        return loops(self, include=include, **options)

    def adjust(
        self, *, include: "Include" = "clean", method: "Method" = "direct", **options: "Unpack[AllOptions]"
    ) -> "AdjustResult":
        """Return the adjusted heights, as `fieldbook.adjust` does."""
        from fieldbook.api.network import adjust

        options["encoding"] = self._encoding(options)
        return adjust(self, include=include, method=method, **options)

    def edit(self, edit: str | Edit) -> pl.DataFrame:
        """Add an edit, written like a row of an edit file: ``'rename B1 BM1 --reason "a typing error"'``.

        Returns:
            The sections whose status changed: `from`, `to`, and the status `before` and `after`.

        Raises:
            UsageError: The edit is not well formed, or it would have no effect. It is then not stored.
        """
        parsed = parse_edit(edit) if isinstance(edit, str) else edit
        with open_store(self.path, "write") as store:
            return editing.changed_sections(*editing.add_edit(store, parsed))

    def undo(self, number: int) -> pl.DataFrame:
        """Undo the edit with this number. It stays in the log. Return the changed sections, as `edit` does."""
        with open_store(self.path, "write") as store:
            return editing.changed_sections(*editing.undo_edit(store, number))

    def edit_log(self) -> list[LoggedEdit]:
        """Return all edits, the oldest first, each with its `number`, `text`, `made_at` and `undone_at`."""
        with open_store(self.path, "read") as store:
            return store.edits()

    def trace(self, point: str, other: str | None = None) -> Trace:
        """Return the sections that end at a point, with their runs, raw rows and edits.

        If `other` is given, return only the sections between the two points. By default all are returned.
        """
        return trace(self.check(), point, other)

    def extract(self, folder: AnyPath) -> list[Path]:
        """Write the raw files into the folder, byte for byte, and return their paths. No other file is overwritten."""
        written = []
        with open_store(self.path, "read") as store:
            Path(folder).mkdir(parents=True, exist_ok=True)
            for path, content in extracted_files(store, Path(folder)):
                write_whole(path, content)
                written.append(path)
        return written

    def _encoding(self, options: Options) -> str | None:
        """Return the encoding of the files that the options name. By default it is that of the project."""
        with open_store(self.path, "read") as store:
            return options.get("encoding") or stored_settings(store).encoding


def _with_misfits(imported: ImportResult, settings: Settings) -> ImportResult:
    """Return the result with the reasons why the given layout does not fit."""
    from fieldbook.inputs.layout_file import explains_layout, unused_layout, with_misfits

    imported = replace(imported, found=with_misfits(imported.found, imported.result.inputs.names, settings))
    if explains_layout(imported.found):
        return imported
    files = [(each.file, each.stored.format if each.stored else None) for each in imported.arrivals]
    return imported.with_findings(unused_layout(files, settings), "layout-unused")
