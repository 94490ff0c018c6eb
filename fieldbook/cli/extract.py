"""`fieldbook extract`."""

import sys
from typing import Annotated

import typer

from fieldbook.cli import options


def run(
    project: options.Project,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FOLDER", help="The folder for the files. It is made if needed.")
    ],
) -> None:
    """Write a project's raw files back out, byte for byte."""
    from fieldbook.api.project import Project
    from fieldbook.model.wording import counted

    written = Project(project).extract(output)
    print(f"Wrote {counted(len(written), 'file')} to {output}.", file=sys.stderr)
