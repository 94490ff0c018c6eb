"""`fieldbook check`."""

from typing import Annotated

import typer

from fieldbook.cli import options
from fieldbook.cli.json_output import print_json


def run(
    paths: options.Paths,
    reading: options.Reading,
    stations: Annotated[bool, typer.Option("--stations", help="Print the level book too.")] = False,
    units: options.Units = options.UnitName.M,
    show_all: options.ShowAll = False,
    as_json: options.Json = False,
) -> None:
    """Reduce the readings to sections, judge them, and list what to re-run."""
    from fieldbook.render.documents import check_document
    from fieldbook.render.terminal.console import open_console
    from fieldbook.render.terminal.summary import print_summary, print_unusable
    from fieldbook.views.units import UNITS

    result = reading.checked(paths)
    print_unusable(result, result.found)
    if as_json:
        print_json(check_document(result, stations))
    else:
        console = open_console()
        if stations:
            from fieldbook.render.terminal.level_book import print_level_book

            print_level_book(console, result, UNITS[units])
        print_summary(console, result, show_all, UNITS[units])
    raise typer.Exit(result.exit_status)
