import polars as pl
import pytest

from fieldbook.model.keys import look_up, rows_with

RUNS = pl.DataFrame({"run": [0, 1, 2, 3], "to": ["A", "B", "C", "D"]}).cast({"run": pl.UInt32})


@pytest.mark.parametrize("rows", [[0, 1, 2, 3], [3, 2, 1, 0], [0, 2, 1, 3], [1, 2, 3]])
def test_rows_are_found_by_key_in_any_order_of_the_table(rows):
    wanted = pl.Series([2, None, 1, 2, 3], dtype=pl.UInt32)
    assert look_up(RUNS[rows], "to", run=wanted).to_list() == ["C", None, "B", "C", "D"]
    assert rows_with(RUNS[rows], run=wanted).rows() == [(2, "C"), (None, None), (1, "B"), (2, "C"), (3, "D")]
