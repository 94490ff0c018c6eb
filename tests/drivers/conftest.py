import pytest

from drivers.files import read_files
from drivers.options import ReadOptions


@pytest.fixture
def records(write):
    return lambda content: read_files([str(write(content))], ReadOptions())[1].records
