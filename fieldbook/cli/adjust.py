"""`fieldbook adjust`."""

from typing import Annotated

import typer

from fieldbook.cli import options
from fieldbook.cli.json_output import print_json


def run(
    paths: options.Paths,
    tying: options.Tying,
    weighing: options.Weighing,
    system: options.System,
    reading: options.Reading,
    method: options.Solving = options.SolvingMethod.DIRECT,
    details: Annotated[
        bool, typer.Option("--details", help="Also list each visit of a turning point or a sight, even without a name.")
    ] = False,
    output: options.HeightsOutput = None,
    units: options.Units = options.UnitName.M,
    show_all: options.ShowAll = False,
    as_json: options.Json = False,
) -> None:
    """Give every mark one height with its uncertainty, and look for blunders and their causes."""
    from fieldbook.api.network import adjust
    from fieldbook.render.terminal.adjustment import adjustment_document, print_adjustment
    from fieldbook.render.terminal.console import open_console
    from fieldbook.render.terminal.heights import write_heights
    from fieldbook.render.terminal.summary import print_unusable
    from fieldbook.views.units import UNITS

    result = adjust(
        paths, method=method.value, **tying.given(), **system.given(), **weighing.given(), **reading.given()
    )
    print_unusable(result.checked, result.found)
    if output and result.points["height_m"].count():
        write_heights(result, output, details)
    if as_json:
        print_json(adjustment_document(result, details))
    else:
        print_adjustment(open_console(), result, details, show_all, UNITS[units])
    raise typer.Exit(result.exit_status)
