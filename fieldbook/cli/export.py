"""`fieldbook export`."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from fieldbook.cli import options
from fieldbook.cli.json_output import print_json
from fieldbook.errors import UsageError


class Format(StrEnum):
    CSV = "csv"
    JSON = "json"
    PARQUET = "parquet"
    GAMA = "gama"
    STARNET = "starnet"
    JAG3D = "jag3d"
    GEOJSON = "geojson"


def run(
    paths: options.Paths,
    to: Annotated[Format, typer.Option(help="The format to write.", show_default=False)],
    output: Annotated[str | None, options.table_file("Write here, not to standard output.", "--output", "-o")] = None,
    *,
    weighing: options.Weighing,
    system: options.System,
    reading: options.Reading,
    show_all: options.ShowAll = False,
    as_json: options.Json = False,
) -> None:
    """Write the clean sections for an adjustment or a map, and list the sections that were left out."""
    from fieldbook.api.loading import load_inputs
    from fieldbook.inputs.settings import read_settings
    from fieldbook.network.request import request_of
    from fieldbook.pipeline.steps import check_inputs
    from fieldbook.render.documents import objects
    from fieldbook.render.exports.sections import held_back, in_system_asked, prepare
    from fieldbook.render.terminal.console import open_console
    from fieldbook.render.terminal.export import print_export_note

    if to is Format.PARQUET and output is None and not as_json and sys.stdout.isatty():
        raise UsageError("Parquet is not text. Name a file with -o.")
    request = request_of(weighing.given() | system.given(), "clean", reading.encoding)
    inputs = load_inputs(paths, read_settings(reading.given(), request.system))
    result = in_system_asked(check_inputs(inputs), request)
    exported = prepare(result, to.value, request)
    # If nothing could be read, yesterday's file is kept. It is more useful than an empty one.
    writes = not result.sections.is_empty()
    written = exported.write(output) if writes and output else []
    if as_json:
        tables = {"sections": exported.sections, "held_back": held_back(result), "findings": exported.findings}
        tables["sights"] = exported.sights
        print_json({name: objects(frame) for name, frame in tables.items()})
    elif writes and output is None:
        sys.stdout.buffer.write(exported.content)
        sys.stdout.buffer.flush()
    print_export_note(open_console(stderr=True), exported, written, show_all)
    raise typer.Exit(result.exit_status)
