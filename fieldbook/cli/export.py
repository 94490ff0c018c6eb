"""`fieldbook export`."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from fieldbook.cli import options
from fieldbook.errors import UsageError


class Format(StrEnum):
    CSV = "csv"
    JSON = "json"
    PARQUET = "parquet"


def run(
    paths: options.Paths,
    to: Annotated[Format, typer.Option(help="The format to write.", show_default=False)],
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="FILE", help="Write here, not to standard output.")
    ] = None,
    spec: options.SpecName = None,
    benchmarks: options.Benchmarks = None,
    turning_points: options.TurningPoints = None,
    edits: options.Edits = None,
    foot: options.Foot = None,
    encoding: options.Encoding = None,
    show_all: options.ShowAll = False,
    as_json: options.Json = False,
) -> None:
    """Write the clean sections for an adjustment, and say what was held back."""
    from fieldbook.output.console import open_console
    from fieldbook.output.documents import dumps, objects
    from fieldbook.output.export import encode, export, held_back
    from fieldbook.output.export_note import print_export_note

    if to is Format.PARQUET and output is None and not as_json and sys.stdout.isatty():
        raise UsageError("Parquet is not text. Name a file with -o.")
    result = options.checked(paths, spec, benchmarks, turning_points, edits, foot, encoding)
    # Where nothing could be read, yesterday's file is worth more than an empty one.
    writes = not result.sections.is_empty()
    sections = export(result, output if writes else None, to=to.value)
    if as_json:
        tables = {"sections": sections, "held_back": held_back(result), "findings": result.findings}
        sys.stdout.write(dumps({name: objects(frame) for name, frame in tables.items()}))
    elif writes and output is None:
        sys.stdout.buffer.write(encode(sections, to.value))
        sys.stdout.buffer.flush()
    print_export_note(open_console(stderr=True), result, sections.height, output, show_all)
    raise typer.Exit(result.exit_status)
