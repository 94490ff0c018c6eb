"""`fieldbook samples`."""

from pathlib import Path
from typing import Annotated

import typer

from fieldbook.errors import OutputError
from fieldbook.model.printable import printable

_PACKAGE = Path(__file__).parent.parent


def run(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to write them.")] = Path("samples"),
) -> None:
    """Write out the sample files that the manual uses."""
    # In a wheel they are inside the package. In a checkout they are beside it.
    source = _PACKAGE / "samples" if (_PACKAGE / "samples").is_dir() else _PACKAGE.parent / "samples"
    samples = {folder / path.name: path.read_bytes() for path in sorted(source.iterdir())}
    for path, content in samples.items():
        # An earlier release wrote another README.
        if path.name != "README.md" and path.exists() and path.read_bytes().splitlines() != content.splitlines():
            raise OutputError(f"{path} already exists, and it is not the sample. Give another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in samples.items():
        if not path.exists():
            path.write_bytes(content)
    print(printable(f"{len(samples)} files are in {folder}. Its README.md says what they are."))
