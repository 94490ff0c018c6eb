"""`fieldbook template`."""

import os
import sys
from typing import Annotated

import typer

from fieldbook.cli import options
from fieldbook.errors import UsageError
from fieldbook.render.empty_tables import TEMPLATES, template


def run(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=f"One of {', '.join(TEMPLATES)}.")],
    output: options.Output = None,
) -> None:
    """Write an empty level book or table to type into: CSV, or a workbook if the file ends in .xlsx."""
    from fieldbook.safe_writing import write_whole

    if kind not in TEMPLATES:
        raise UsageError(f'"{kind}" is not a template. Use one of {", ".join(TEMPLATES)}.')
    content = template(kind, (output or "").lower().endswith(".xlsx"))
    if output is None:
        sys.stdout.buffer.write(content)
    elif os.path.lexists(output):
        raise UsageError(f"{output} already exists, and it may have your data. Name another file.")
    else:
        write_whole(output, content)
