"""`fieldbook status`."""

import sys

import typer

from fieldbook.cli import options


def run(
    project: options.Project,
    units: options.Units = options.UnitName.M,
    show_all: options.ShowAll = False,
    as_json: options.Json = False,
) -> None:
    """Say where a project stands: kilometres done, what failed, and what to re-run."""
    from fieldbook.output.console import open_console
    from fieldbook.output.documents import dumps
    from fieldbook.output.morning import print_status, status_document
    from fieldbook.output.units import UNITS
    from fieldbook.pipeline import check_inputs
    from fieldbook.project.inputs import project_inputs
    from fieldbook.project.store import open_store

    with open_store(project, "read") as store:
        result = check_inputs(project_inputs(store, keep=False))
    if as_json:
        sys.stdout.write(dumps(status_document(result)))
    else:
        print_status(open_console(), result, show_all, UNITS[units])
    raise typer.Exit(result.exit_status if result.files.height else 0)
