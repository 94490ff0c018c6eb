"""`fieldbook extract`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from fieldbook.cli import options


def run(
    project: options.Project,
    output: Annotated[str, typer.Option("--output", "-o", metavar="FOLDER", help="It is made if need be.")],
) -> None:
    """Write a project's raw files back out, byte for byte."""
    from fieldbook.model.findings import counted
    from fieldbook.project.extracting import extracted_files
    from fieldbook.project.store import open_store
    from fieldbook.safe_writing import write_whole

    count = 0
    with open_store(project, "read") as store:
        Path(output).mkdir(parents=True, exist_ok=True)
        for path, content in extracted_files(store, Path(output)):
            write_whole(path, content)
            count += 1
    print(f"Wrote {counted(count, 'file')} to {output}.", file=sys.stderr)
