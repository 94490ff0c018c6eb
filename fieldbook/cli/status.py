"""`fieldbook status`."""

import sys
from dataclasses import replace

import typer

from fieldbook.cli import options


def run(
    project: options.Project,
    control: options.Control = None,
    fix: options.Fix = None,
    typed_heights: options.TypedHeights = None,
    units: options.Units = options.UnitName.M,
    show_all: options.ShowAll = False,
    as_json: options.Json = False,
) -> None:
    """Say where a project stands: kilometres done, what failed, and what to re-run."""
    from fieldbook.api.checking import CheckOptions, check_inputs, with_known_heights
    from fieldbook.pipeline.inputs import project_inputs
    from fieldbook.project.store import open_store
    from fieldbook.render.documents import dumps
    from fieldbook.render.terminal.console import open_console
    from fieldbook.render.terminal.import_summary import print_status, status_document
    from fieldbook.views.units import UNITS

    with open_store(project, "read") as store:
        inputs = project_inputs(store, keep=False)
    encoding = inputs.rules.options.encoding
    known = CheckOptions(control=control, fix=fix or (), typed_heights=typed_heights, encoding=encoding)
    result = check_inputs(replace(inputs, rules=with_known_heights(inputs.rules, known, "levelled")))
    if as_json:
        sys.stdout.write(dumps(status_document(result)))
    else:
        print_status(open_console(), result, show_all, UNITS[units])
    raise typer.Exit(result.exit_status if result.files.height else 0)
