import collections
import gc
import itertools
import os
import subprocess
import sys
from pathlib import Path

import pytest

import fieldbook
from tests.commands import run_in_process

# The tests run in several processes, so more threads in each would only wait for one another.
if "PYTEST_XDIST_WORKER" in os.environ:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

QUICK_CASES = 2
SAMPLES = Path(__file__).parent.parent / "samples"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a test with many cases, only the first two are quick tests. Each run of the pipeline takes 0.1 s."""
    cases = collections.Counter()
    for item in (item for item in items if not item.get_closest_marker("slow")):
        cases[item.function] += 1
        if cases[item.function] > QUICK_CASES:
            item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    # As the command does: Python would search all the libraries for garbage again and again.
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture
def write(tmp_path):
    """Write rows, text or bytes to a new file."""
    numbers = itertools.count(1)

    def write_file(content, name=None):
        if isinstance(content, list):
            content = "".join(row + "\r\n" for row in content)
        path = tmp_path / (name or f"file{next(numbers):04}.txt")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file


@pytest.fixture
def check(write):
    """Check files with these contents. `limits` is the text of a spec."""

    def check_contents(*contents, limits=None, **options):
        if limits:
            options["spec"] = write(limits)
        return fieldbook.check([write(content) for content in contents], **options)

    return check_contents


@pytest.fixture
def run(tmp_path):
    """Run a command inside this process, which is much faster than starting Python again."""
    return lambda *arguments: run_in_process(arguments, tmp_path)


@pytest.fixture
def run_installed(tmp_path):
    """Run the installed command in a process of its own."""

    def run_command(*arguments, text_encoding="utf-8"):
        environment = {**os.environ, "PYTHONIOENCODING": text_encoding}
        command = [sys.executable, "-m", "fieldbook", *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, encoding=text_encoding)
        assert "Traceback" not in done.stderr
        assert "fault in the program" not in done.stderr
        return done

    return run_command


@pytest.fixture(scope="session")
def field_data():
    folder = os.environ.get("FIELDBOOK_FIELD_DATA")
    if not folder:
        pytest.skip("real instrument files are not part of the project; FIELDBOOK_FIELD_DATA names their folder")
    return Path(folder).resolve()
