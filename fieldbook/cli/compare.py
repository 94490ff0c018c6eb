"""`fieldbook compare`."""

from typing import Annotated

import typer

from fieldbook.cli import options
from fieldbook.cli.json_output import print_json


def run(
    epochs: Annotated[
        list[str],
        typer.Argument(metavar="EPOCH", help="A file or folder, PATH@DATE to give its date, or PROJECT@FIRST..LAST."),
    ],
    reference: Annotated[
        list[str] | None,
        typer.Option(
            metavar="POINTS", help="The points that should be at rest. Default: the benchmarks of all epochs."
        ),
    ] = None,
    sigma0: options.Sigma0 = None,
    confidence: Annotated[float, typer.Option(help="The confidence of each test.")] = 0.95,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="FILE", help="Write a report too: .html or .xlsx.")
    ] = None,
    title: options.Title = None,
    units: options.Units = options.UnitName.M,
    *,
    reading: options.Reading,
    show_all: options.ShowAll = False,
    as_json: options.Json = False,
) -> None:
    """Test the reference points, and show what moved between epochs."""
    from drivers.files import matches_of
    from fieldbook.api.movements import compare
    from fieldbook.render.report_file import write_comparison
    from fieldbook.render.terminal.console import open_console
    from fieldbook.render.terminal.movements import comparison_document, print_comparison
    from fieldbook.render.terminal.summary import print_unusable
    from fieldbook.views.units import UNITS

    # Windows does not expand a wildcard. Each file that it matches is one epoch.
    epochs = matches_of(epochs[0]) if len(epochs) == 1 else epochs
    result = compare(epochs, reference=reference or (), sigma0=sigma0, confidence=confidence, **reading.given())
    print_unusable(None, result.found)
    if output:
        write_comparison(output, result, UNITS[units], title)
    if as_json:
        print_json(comparison_document(result))
    else:
        print_comparison(open_console(), result, UNITS[units], show_all)
    raise typer.Exit(result.exit_status)
