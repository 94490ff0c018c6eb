"""From the paths that a user names to the inputs of the pipeline."""

from collections.abc import Sequence
from dataclasses import replace

from fieldbook.errors import UsageError
from fieldbook.model.findings import gather
from fieldbook.model.settings import Paths, Settings, listed
from fieldbook.pipeline.inputs import Inputs
from fieldbook.pipeline.loading import read_inputs, with_files_chosen
from fieldbook.project.store import is_database, open_store


def load_inputs(paths: Paths, settings: Settings, skip: Sequence[str] = ()) -> Inputs:
    """Return the work in any mix of files, folders and one project, without the files in `skip`."""
    return load_parts([paths], settings, skip)[0]


def load_parts(parts: Sequence[Paths], settings: Settings, skip: Sequence[str] = ()) -> list[Inputs]:
    """Return the work of each part, such as an epoch. A layout needs to fit a file of only one of them."""
    loaded = [_load(paths, settings, skip) for paths in parts]
    if settings.layout is None:
        return loaded
    from fieldbook.inputs.layout_file import explains_layout, unused_layout, with_misfits

    found = [with_misfits(each.measured.findings, each.names, settings) for each in loaded]
    if not any(map(explains_layout, found)):
        files = [(file.name, file.format) for each in loaded for file in each.files]
        found[0] = gather([found[0], unused_layout(files, settings)])
    return [
        replace(each, measured=replace(each.measured, findings=own)) for each, own in zip(loaded, found, strict=True)
    ]


def _load(paths: Paths, settings: Settings, skip: Sequence[str]) -> Inputs:
    names = listed(paths)
    projects = list(dict.fromkeys(filter(is_database, names)))
    if not projects:
        return with_files_chosen(read_inputs(names, settings, skip))
    if len(projects) > 1:
        raise UsageError(
            "Give only one project. To join two, write out the files of one with 'fieldbook extract', and import them."
        )
    from fieldbook.project.loading import project_inputs

    with open_store(projects[0], "read") as store:
        return project_inputs(store, settings, loose=[name for name in names if name not in projects], skip=skip)
