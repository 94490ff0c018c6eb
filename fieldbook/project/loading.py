"""A project's files, settings and edits as inputs for the pipeline."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from fieldbook.model import findings
from fieldbook.model.edits import parse_edit
from fieldbook.model.settings import Settings
from fieldbook.pipeline.inputs import File, Inputs, StoredFile
from fieldbook.pipeline.loading import with_files_chosen, with_loose_files
from fieldbook.project.cache import measured_of
from fieldbook.project.read_options import for_one_call
from fieldbook.project.settings import stored_settings
from fieldbook.project.store import Store, open_store


def project_inputs(
    store: Store, given: Settings, *, update_cache: bool = False, loose: Sequence[str] = (), skip: Sequence[str] = ()
) -> Inputs:
    """Return the project's work together with any loose files. The given settings replace the project's own.

    The foot, the encoding and the layout are those of each file. Given ones are for the loose files, if there are any.
    """
    kept = stored_settings(store)
    stored, unused = (store.sources(), findings.NONE) if loose else for_one_call(store.sources(), given, kept)
    # The order of the imports must not matter, so the files are sorted by their dates, names and contents.
    stored.sort(key=lambda each: (each.date, each.name.casefold(), each.size_bytes, each.sha256))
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
    settings = given.over(replace(kept, edits=edits))
    sources = [source_of.get(number) for number in range(max(source_of, default=0) + 1)]
    measured = measured_of(store, stored, update_cache).with_sources(sources)
    inputs = Inputs(_files(stored), measured, settings, store.path, partial(_read_stored, store.path))
    beginnings = [(source_of[part], source_of[whole]) for part, whole in store.beginnings()]
    successions = [
        each._replace(source=source_of[each.source], later_source=source_of[each.later_source])
        for each in store.successions()
    ]
    inputs = with_files_chosen(with_loose_files(inputs, loose, skip) if loose else inputs, beginnings, successions)
    found = findings.gather([inputs.measured.findings, unused])
    return replace(inputs, measured=replace(inputs.measured, findings=found))


def _files(stored: Sequence[StoredFile]) -> list[File]:
    """Return the files with names that differ. Several versions of one name are shown like ``job.gsi@3fa9c1``."""
    wholes = {file.holder: file for file in stored}
    versions, uses, names = Counter(file.name for file in wholes.values()), Counter[str](), {}
    for holder, file in sorted(wholes.items()):
        name = file.name if versions[file.name] == 1 else f"{file.name}@{file.sha256[:6]}"
        uses[name] += 1
        # An earlier version of a table can come back.
        names[holder] = name if uses[name] == 1 else f"{name}-{uses[name]}"
    return [
        File(
            file.with_sheet(names[file.holder]),
            file.format,
            file,
            workbook=names[file.holder] if file.is_further_sheet else None,
            sheet=file.sheet,
        )
        for file in stored
    ]


def _read_stored(project: Path, file: StoredFile) -> bytes:
    with open_store(project, "read") as store:
        return store.content(file)
