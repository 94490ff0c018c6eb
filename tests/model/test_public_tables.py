"""The tables of `check` have the columns that are declared for them."""

import pytest

import fieldbook
from fieldbook.model.tables.findings import FINDINGS, WORDED_FINDINGS
from tests.conftest import SAMPLES
from tests.tables import assert_declared


@pytest.mark.parametrize("files", [["simulated-faults.dat", "osijek-batina.csv"], ["nvt2-sections.csv"], ["missing"]])
def test_each_table_is_as_declared(files):
    result = fieldbook.check([SAMPLES / name for name in files], spec="nvt")
    for name, table in result.TABLES.items():
        assert_declared(getattr(result, name), table)
    assert_declared(result.found, FINDINGS)
    assert_declared(result.findings, WORDED_FINDINGS)
