"""`fieldbook traverse`."""

from typing import Annotated

import typer

from fieldbook.cli import options
from fieldbook.cli.json_output import print_json


def run(
    tables: Annotated[
        list[str], typer.Argument(metavar="TABLE", help="Traverses between junctions: sums of angles, of dy, of dx.")
    ],
    control: Annotated[
        list[str] | None, typer.Option(metavar="FILE", help="Given bearings or coordinates. May be repeated.")
    ] = None,
    method: options.Solving = options.SolvingMethod.DIRECT,
    encoding: options.Encoding = None,
    as_json: options.Json = False,
) -> None:
    """Adjust the junctions of a traverse network as Filatov does: the bearings, then the coordinates."""
    from fieldbook.inputs.settings import known_encoding
    from fieldbook.render.terminal.console import open_console
    from fieldbook.render.terminal.traverse import print_traverse, traverse_document
    from fieldbook.tools.traverse import adjust_traverse

    successive = method is options.SolvingMethod.SUCCESSIVE
    solved = adjust_traverse(tables, control or (), successive, known_encoding(encoding))
    if as_json:
        print_json(traverse_document(solved))
    else:
        print_traverse(open_console(), solved)
    raise typer.Exit(max(each.exit_status for each in solved))
