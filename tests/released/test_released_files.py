"""What the first release stored keeps its meaning. README.md says what went into the files."""

from pathlib import Path

import pytest
from pytest import approx

import fieldbook
from tests.builders import codes

HERE = Path(__file__).parent
LOOSE = {"spec": HERE / "contract.toml", "equipment": HERE / "staffs.toml", "edits": HERE / "edits.txt"}


@pytest.mark.parametrize(("file", "options"), [("marks.fieldbook", {}), ("day.gsi", LOOSE)])
def test_the_spec_the_equipment_and_the_edits_mean_what_they_did(file, options):
    result = fieldbook.adjust(HERE / file, fix="A=0", **options)
    heights = dict(result.heights.select("point", "height_m").rows())
    assert [heights[name] / 1.0001 for name in ("B", "C", "END")] == approx([1.004, 1.404, 2.204])
    assert (result.checked.sections["status"].unique().to_list(), result.exit_status) == (["clean"], 0)
    assert "edit-unused" not in dict(codes(result, "warning"))
