"""Writing the raw files of a project back to a folder."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath

from fieldbook.errors import OutputError
from fieldbook.pipeline.inputs import StoredFile
from fieldbook.project.store import Store


def extracted_files(store: Store, folder: Path) -> Iterator[tuple[Path, bytes]]:
    """Yield the path in the folder and the bytes of each file. Raise OutputError if another file is there."""
    # The sheets of a workbook are one file, and so are two versions with the same bytes.
    sources = list({source.sha256: source for source in store.sources()}.values())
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
    """Return the file's name without its folders, with the separators of any operating system."""
    return PureWindowsPath(source.name).name.lstrip(".") or source.sha256[:12]
