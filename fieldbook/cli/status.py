"""`fieldbook status`."""

from typing import Annotated

import typer

from fieldbook.cli import options
from fieldbook.cli.bundles import Only
from fieldbook.cli.json_output import print_json


def run(
    project: options.Project,
    reading: Annotated[options.Reading, Only("control", "fix", "typed_heights")],
    units: options.Units = options.UnitName.M,
    show_all: options.ShowAll = False,
    as_json: options.Json = False,
) -> None:
    """Show the state of a project: the kilometres done, what failed, and what to re-run."""
    from fieldbook.api.project import Project
    from fieldbook.render.terminal.console import open_console
    from fieldbook.render.terminal.import_summary import print_status, status_document
    from fieldbook.views.units import UNITS

    result = Project(project).check(**reading.given())
    if as_json:
        print_json(status_document(result))
    else:
        print_status(open_console(), result, show_all, UNITS[units])
    raise typer.Exit(result.exit_status if result.files.height else 0)
