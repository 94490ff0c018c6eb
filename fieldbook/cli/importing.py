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
from fieldbook.errors import UsageError

if TYPE_CHECKING:
    from fieldbook.project.importing import ImportResult
    from fieldbook.render.exports.sections import ExportFormat
    from fieldbook.views.units import Units

_LOG_AFTER_S = 5


def run(
    paths: Annotated[list[str], typer.Argument(metavar="PATH", help="The inbox: files, or folders of them.")],
    project: Annotated[str, typer.Option(metavar="FILE", help="The project; it is made if it does not exist.")],
    reading: Annotated[options.Reading, Without("edits")],
    date: Annotated[
        datetime.datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="The day of the new files."),
    ] = None,
    emit: Annotated[
        str | None, options.table_file("Replace this with all clean sections: .csv, .json or .parquet.")
    ] = None,
    report: Annotated[
        str | None, typer.Option(metavar="FILE", help="Replace this with the night's report: .html or .xlsx.")
    ] = None,
    units: options.Units = options.UnitName.M,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the answer, and store nothing.")] = False,
    show_all: options.ShowAll = False,
    as_json: options.Json = False,
) -> None:
    """Take new files into a project, and say what changed. The project keeps the options given here."""
    from fieldbook.api.project import Project
    from fieldbook.render.documents import dumps
    from fieldbook.render.terminal.console import open_console
    from fieldbook.render.terminal.import_summary import night_document, print_night
    from fieldbook.render.terminal.summary import print_unusable
    from fieldbook.views.units import UNITS

    if emit and any(Path(emit).resolve().is_relative_to(Path(path).resolve()) for path in paths):
        raise UsageError(f"{emit} lies in the inbox, where it could be imported in its turn. Emit it elsewhere.")
    if report:
        from fieldbook.render.report_file import is_workbook

        is_workbook(report)
    night = Project(project).import_files(
        paths,
        date=date,
        dry_run=dry_run,
        skip=[path for path in (emit, report) if path],
        on_progress=_progress(),
        # The export of an earlier import must never replace that of a later one.
        before_unlock=partial(_emit, emit) if emit and not dry_run else None,
        **reading.given(),
    )
    print_unusable(night.result, night.findings)
    if as_json:
        sys.stdout.write(dumps(night_document(night, dry_run)))
    else:
        print_night(open_console(), night, dry_run, show_all, UNITS[units])
    if report and not dry_run:
        _write_report(report, night, UNITS[units])
    raise typer.Exit(night.exit_status)


def _emit(path: str, night: "ImportResult") -> "ImportResult":
    from fieldbook.network.request import Request
    from fieldbook.render.exports.sections import prepare

    exported = prepare(night.result, _format_of(path), Request())
    exported.write(path)
    return night.with_findings(exported.found, "not-exported", "sight-exported")


def _write_report(path: str, night: "ImportResult", units: "Units") -> None:
    from fieldbook.model.printable import printable
    from fieldbook.network.request import request_of
    from fieldbook.render.report_file import write_report
    from fieldbook.views.report_content import ReportContent

    report = ReportContent(night.result, request_of({}, "clean", None), units, night=night)
    write_report(path, report)
    print(printable(f"Wrote {path}. {report.verdict.headline}."), file=sys.stderr)


def _format_of(file: str) -> "ExportFormat":
    ending = Path(file).suffix.lower()
    return "json" if ending == ".json" else "parquet" if ending == ".parquet" else "csv"


def _progress() -> Callable[[str], None]:
    """A line now and then, on standard error. A short import says nothing, so that a log stays clean."""
    due = time.monotonic() + (1 if sys.stderr.isatty() else _LOG_AFTER_S)

    def show(text: str) -> None:
        nonlocal due
        if time.monotonic() > due:
            print(f"{text} ...", file=sys.stderr, flush=True)
            due = time.monotonic() + 1

    return show
