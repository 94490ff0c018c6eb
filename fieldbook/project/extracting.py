"""A project's raw files, written back out."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath

from fieldbook.errors import OutputError
from fieldbook.pipeline.inputs import StoredFile
from fieldbook.project.store import Store


def extracted_files(store: Store, folder: Path) -> Iterator[tuple[Path, bytes]]:
    """Where each file belongs in the folder, and its bytes. Nothing that is already there may be lost."""
    sources = store.sources()
    uses = Counter(_plain_name(source).casefold() for source in sources)
    for source in sources:
        name = Path(_plain_name(source))
        if uses[str(name).casefold()] > 1:
            name = name.with_stem(f"{name.stem}@{source.sha256[:6]}")
        content = store.content(source)
        if (folder / name).exists() and (folder / name).read_bytes() != content:
            raise OutputError(f"{folder / name} exists with other content. Extract to an empty folder.")
        yield folder / name, content


def _plain_name(source: StoredFile) -> str:
    """Without its folders, under either system's separator."""
    return PureWindowsPath(source.name).name.lstrip(".") or source.sha256[:12]
