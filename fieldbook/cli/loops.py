"""`fieldbook loops`."""

import typer

from fieldbook.cli import options
from fieldbook.cli.json_output import print_json


def run(
    paths: options.Paths,
    tying: options.Tying,
    system: options.System,
    reading: options.Reading,
    show_all: options.ShowAll = False,
    as_json: options.Json = False,
) -> None:
    """Find the shortest independent loops and the ties between control points, and judge their misclosures."""
    from fieldbook.api.network import loops
    from fieldbook.render.terminal.console import open_console
    from fieldbook.render.terminal.loops import loops_document, print_loops
    from fieldbook.render.terminal.summary import print_unusable

    result = loops(paths, **tying.given(), **system.given(), **reading.given())
    print_unusable(result.checked, result.found)
    if as_json:
        print_json(loops_document(result))
    else:
        print_loops(open_console(), result, show_all)
    raise typer.Exit(result.exit_status)
