"""A project's files, settings and edits as inputs for the pipeline."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from fieldbook.model.edits import parse_edit
from fieldbook.model.settings import Settings
from fieldbook.pipeline.inputs import File, Inputs, StoredFile
from fieldbook.pipeline.loading import with_files_chosen, with_loose_files
from fieldbook.project.cache import measured_of
from fieldbook.project.settings import stored_settings
from fieldbook.project.store import Store, open_store


def project_inputs(
    store: Store, given: Settings, *, update_cache: bool = False, loose: Sequence[str] = (), skip: Sequence[str] = ()
) -> Inputs:
    """Return the project's work together with any loose files. The given settings replace the project's own."""
    # The order of the imports must not matter, so the files are sorted by their dates, names and contents.
    stored = sorted(store.sources(), key=lambda each: (each.date, each.name.casefold(), each.size_bytes, each.sha256))
    source_of = {file.id: source for source, file in enumerate(stored)}
    edits = [
        replace(
            parse_edit(edit.text),
            origin=f"Edit {edit.number} of {edit.made_at}",
            source=source_of.get(edit.source or -1),
        )
        for edit in store.edits()
        if edit.undone_at is None
    ]
    settings = given.over(replace(stored_settings(store), edits=edits))
    versions = Counter(file.name for file in stored)
    files = [
        File(file.name if versions[file.name] == 1 else f"{file.name}@{file.sha256[:6]}", file.format, file)
        for file in stored
    ]
    sources = [source_of.get(number) for number in range(max(source_of, default=0) + 1)]
    measured = measured_of(store, stored, settings.read_options, update_cache).with_sources(sources)
    inputs = Inputs(files, measured, settings, store.path, partial(_read_stored, store.path))
    beginnings = [(source_of[part], source_of[whole]) for part, whole in store.beginnings()]
    return with_files_chosen(with_loose_files(inputs, loose, skip) if loose else inputs, beginnings)


def _read_stored(project: Path, file: StoredFile) -> bytes:
    with open_store(project, "read") as store:
        return store.content(file)
