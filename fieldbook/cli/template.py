"""`fieldbook template`."""

import os
import sys
from typing import Annotated

import typer

from fieldbook.cli import options
from fieldbook.errors import UsageError
from fieldbook.render.empty_tables import TEMPLATES, template

_KINDS = (*TEMPLATES, "layout")


def run(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=f"One of {', '.join(_KINDS)}.")],
    sample: Annotated[
        str | None,
        typer.Argument(metavar="[SAMPLE]", help="For a layout: a file to draft it from.", show_default=False),
    ] = None,
    output: options.Output = None,
) -> None:
    """Write an empty level book or table to type into, as CSV or .xlsx. Or draft a layout for your own export."""
    from fieldbook.safe_writing import write_whole

    if kind not in _KINDS:
        raise UsageError(f'"{kind}" is not a template. Use one of {", ".join(_KINDS)}.')
    if (kind == "layout") != (sample is not None):
        raise UsageError("Only a layout takes a sample file, and it needs one: 'fieldbook template layout SAMPLE'.")
    if sample is None:
        content = template(kind, (output or "").lower().endswith(".xlsx"))
    else:
        from fieldbook.inputs.layout_file import drafted_layout

        content = drafted_layout(sample).encode()
    if output is None:
        sys.stdout.buffer.write(content)
    elif os.path.lexists(output):
        raise UsageError(f"{output} already exists, and it may have your data. Name another file.")
    else:
        write_whole(output, content)
