"""`fieldbook specs`."""

from typing import Annotated

import typer

from fieldbook.cli import options
from fieldbook.cli.json_output import print_json


def run(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="NAME|FILE", help="Presets or TOML files. Without any: all presets.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Show the limits of specs, and whether each figure is confirmed or only recalled."""
    from fieldbook.inputs.spec_file import load_spec, presets
    from fieldbook.render.documents import specs_document
    from fieldbook.render.terminal.console import open_console
    from fieldbook.render.terminal.specs import print_specs

    specs = [load_spec(name) for name in names or presets()]
    if as_json:
        print_json(specs_document(specs))
    else:
        print_specs(open_console(), specs)
