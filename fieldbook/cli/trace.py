"""`fieldbook trace`."""

from typing import Annotated

import typer

from fieldbook.cli import options
from fieldbook.cli.json_output import print_json
from fieldbook.errors import InputError


def run(
    path: Annotated[str, typer.Argument(metavar="PATH", help="A project, a file or a folder.")],
    point: Annotated[str, typer.Argument(metavar="POINT", help="A benchmark.")],
    other: Annotated[str | None, typer.Argument(metavar="OTHER", help="The other end of a section.")] = None,
    *,
    reading: options.Reading,
    units: options.Units = options.UnitName.M,
    as_json: options.Json = False,
) -> None:
    """Follow a section or a benchmark back to its runs, stations, raw rows and edits."""
    from fieldbook.project.tracing import trace
    from fieldbook.render.terminal.console import open_console
    from fieldbook.render.terminal.trace import print_trace, trace_document
    from fieldbook.views.units import UNITS

    result = reading.checked([path])
    if result.exit_status == 3 and result.runs.is_empty():
        raise InputError(f"{path}: {result.findings['message'][0]}")
    traced = trace(result, point, other)
    if as_json:
        print_json(trace_document(traced.sections, traced.runs))
    else:
        print_trace(open_console(), result, traced.sections, traced.runs, UNITS[units])
