import json

import pytest


@pytest.fixture
def project(tmp_path):
    return tmp_path / "survey.fieldbook"


@pytest.fixture
def night(run, project):
    """Import, and return the JSON answer with its exit `status`."""

    def import_paths(*arguments, into=project):
        done = run("import", *arguments, "--project", into, "--json")
        return json.loads(done.stdout) | {"status": done.returncode}

    return import_paths
