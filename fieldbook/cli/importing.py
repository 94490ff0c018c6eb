"""`fieldbook import`."""

import datetime
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fieldbook.cli import options
from fieldbook.cli.bundles import Without
from fieldbook.cli.json_output import print_json
from fieldbook.errors import UsageError

if TYPE_CHECKING:
    from fieldbook.project.importing import ImportResult
    from fieldbook.render.exports.sections import ExportFormat
    from fieldbook.views.units import Units

_LOG_AFTER_S = 5


def run(
    paths: Annotated[list[str], typer.Argument(metavar="PATH", help="The inbox: files, or folders of them.")],
    project: Annotated[str, typer.Option(metavar="FILE", help="The project. It is made if it does not exist.")],
    reading: Annotated[options.Reading, Without("edits")],
    date: Annotated[
        datetime.datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="The day of the new files."),
    ] = None,
    emit: Annotated[
        str | None, options.table_file("Write all clean sections to this file: .csv, .json or .parquet.")
    ] = None,
    report: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write the report of this import to this file: .html or .xlsx.")
    ] = None,
    units: options.Units = options.UnitName.M,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the answer, and store nothing.")] = False,
    show_all: options.ShowAll = False,
    as_json: options.Json = False,
) -> None:
    """Add new files to a project, and show what changed. The project keeps the options given here."""
    from fieldbook.api.project import Project
    from fieldbook.render.terminal.console import open_console
    from fieldbook.render.terminal.import_summary import night_document, print_night
    from fieldbook.render.terminal.summary import print_unusable
    from fieldbook.views.units import UNITS

    if emit and any(Path(emit).resolve().is_relative_to(Path(path).resolve()) for path in paths):
        raise UsageError(f"{emit} is in the inbox, so it could be imported too. Write it to another folder.")
    if report:
        from fieldbook.render.report_file import is_workbook

        is_workbook(report)
    imported = Project(project).import_files(
        paths,
        date=date,
        dry_run=dry_run,
        skip=[path for path in (emit, report) if path],
        on_progress=_progress(),
        # The export of an earlier import must never replace that of a later one.
        before_unlock=partial(_emit, emit) if emit and not dry_run else None,
        **reading.given(),
    )
    print_unusable(imported.result, imported.found)
    if as_json:
        print_json(night_document(imported, dry_run))
    else:
        print_night(open_console(), imported, dry_run, show_all, UNITS[units])
    if report and not dry_run:
        _write_report(report, imported, UNITS[units])
    raise typer.Exit(imported.exit_status)


def _emit(path: str, imported: "ImportResult") -> "ImportResult":
    from fieldbook.network.request import Request
    from fieldbook.render.exports.sections import prepare

    exported = prepare(imported.result, _format_of(path), Request())
    exported.write(path)
    return imported.with_findings(exported.found, "not-exported", "sight-exported")


def _write_report(path: str, imported: "ImportResult", units: "Units") -> None:
    from fieldbook.model.printable import printable
    from fieldbook.network.request import request_of
    from fieldbook.render.report_file import write_report
    from fieldbook.views.report_content import ReportContent

    report = ReportContent(imported.result, request_of({}, "clean", None), units, night=imported)
    write_report(path, report)
    print(printable(f"Wrote {path}. {report.verdict.headline}."), file=sys.stderr)


def _format_of(file: str) -> "ExportFormat":
    ending = Path(file).suffix.lower()
    return "json" if ending == ".json" else "parquet" if ending == ".parquet" else "csv"


def _progress() -> Callable[[str], None]:
    """Return a function that prints a line on standard error from time to time. A short import prints none."""
    due = time.monotonic() + (1 if sys.stderr.isatty() else _LOG_AFTER_S)

    def show(text: str) -> None:
        nonlocal due
        if time.monotonic() > due:
            print(f"{text} ...", file=sys.stderr, flush=True)
            due = time.monotonic() + 1

    return show
