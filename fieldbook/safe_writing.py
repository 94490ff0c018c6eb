"""Writing a file completely or not at all."""

import os
from collections.abc import Iterable
from pathlib import Path

from drivers.files import identity_of
from fieldbook.errors import OutputError, UsageError


def write_whole(path: str | os.PathLike[str], content: bytes, inputs: Iterable[str] = ()) -> None:
    """Replace the file in one step, so that no reader sees half of it. A file in `inputs` is never replaced."""
    target = Path(os.path.realpath(path))
    if identity_of(target) in map(identity_of, inputs):
        raise UsageError(f"{path} is one of the inputs. Write to another file, outside any folder that is read.")
    partial = target.parent / f".{target.name}.{os.getpid()}.part"
    try:
        # A device or a pipe must not be replaced by a file.
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(content)
            return
        try:
            with partial.open("wb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        hint = " Is it open in another program?" if isinstance(error, PermissionError) else ""
        raise OutputError(f"{path} cannot be written: {error.strerror}.{hint}") from error
