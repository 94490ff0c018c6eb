"""From the paths that a user names to the inputs of the pipeline."""

from collections.abc import Sequence

from fieldbook.errors import UsageError
from fieldbook.model.settings import Paths, Settings, listed
from fieldbook.pipeline.inputs import Inputs
from fieldbook.pipeline.loading import read_inputs, with_files_chosen
from fieldbook.project.store import is_database, open_store


def load_inputs(paths: Paths, settings: Settings, skip: Sequence[str] = ()) -> Inputs:
    """Return the work in any mix of files, folders and one project, without the files in `skip`."""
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
