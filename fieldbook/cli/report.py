"""`fieldbook report`."""

import sys
from typing import Annotated

import typer

from fieldbook.cli import options
from fieldbook.cli.json_output import print_json


def run(
    paths: options.Paths,
    output: Annotated[
        str,
        typer.Option(
            "--output", "-o", metavar="FILE", help="A page (.html) or a workbook (.xlsx).", show_default=False
        ),
    ],
    title: options.Title = None,
    units: options.Units = options.UnitName.M,
    *,
    tying: options.Tying,
    weighing: options.Weighing,
    system: options.System,
    reading: options.Reading,
    show_all: options.ShowAll = False,
    as_json: options.Json = False,
) -> None:
    """Write a report to hand in: the verdict, sections, loops, heights, findings and level book."""
    from fieldbook.api.network import checked_with_request
    from fieldbook.model.printable import printable
    from fieldbook.render.documents import objects
    from fieldbook.render.report_file import is_workbook, write_report
    from fieldbook.render.terminal.summary import print_unusable
    from fieldbook.views.report_content import ReportContent
    from fieldbook.views.units import UNITS

    is_workbook(output)
    given = tying.given() | weighing.given() | system.given() | reading.given()
    include = given.pop("include")
    report = ReportContent(*checked_with_request(paths, include, given), UNITS[units], title)
    print_unusable(report.checked, report.found)
    # If nothing could be read, yesterday's report is kept. It is more useful than an empty one.
    writes = not report.checked.sections.is_empty()
    if writes:
        write_report(output, report, show_all)
    if as_json:
        document = {"report": output if writes else None, "verdict": report.verdict.headline if writes else None}
        print_json(document | {"findings": objects(report.findings)})
    note = f"Wrote {output}. {report.verdict.headline}." if writes else "No section was read, so nothing was written."
    print(printable(note), file=sys.stderr)
    raise typer.Exit(report.exit_status)
