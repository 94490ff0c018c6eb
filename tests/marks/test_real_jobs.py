"""Real files against the heights that their owners handed in. Both are read in place."""

import pytest
from pytest import approx

import fieldbook
from tests.builders import codes
from tests.marks.jobs import heights_of
from tests.networks import rows_of

FILES = {
    "GRO0509": "leica/gortalik_GRO0509.GSI",
    "BOT22110": "dini/geomeas_BOT22110.DAT",
    "KOL0708": "leica/gortalik_KOL0708.GSI",
}


@pytest.fixture
def jobs(field_data):
    if not (folder := field_data.parent / "jobs").is_dir():
        pytest.skip("the owners' heights are not part of the project; they lie in jobs, beside the field data")
    return folder


@pytest.mark.parametrize("job", FILES)
def test_the_owners_heights_come_from_the_file_and_its_control(field_data, jobs, job):
    result = fieldbook.adjust(field_data / FILES[job], control=jobs / f"{job}-control.csv")
    expected = {row["point"]: float(row["height_m"]) for row in rows_of(jobs / f"{job}-expected.csv")}
    if job == "KOL0708":
        expected["R1"] = None
    assert {name: heights_of(result)[name] for name in expected} == approx(expected, abs=0.00025)
    assert (codes(result), codes(result, "warning")) == ([("name-clash", 188)] * (job == "KOL0708"), [])


def test_the_second_r1_of_kol0708_is_reported_with_the_rename_that_mends_it(field_data, jobs, write):
    file, control = field_data / FILES["KOL0708"], jobs / "KOL0708-control.csv"
    checked = fieldbook.check(file, control=control)
    assert "R1 at row 188 and at row 182 differ by 24.5 mm" in checked.findings["message"][0]
    result = fieldbook.adjust(file, control=control, edits=write(checked.mends["edit"][0].replace("R1-2", "R2")))
    assert [heights_of(result)[name] for name in ("R1", "R2")] == approx([99.9931, 99.9685], abs=0.00025)
    assert result.exit_status == 0


def test_the_shared_pins_tie_the_two_lines_of_the_calibration_range(field_data):
    result = fieldbook.adjust(field_data / "boya" / "M_20181011BOYA.GSI", fix="1=10")
    heights = heights_of(result)
    assert (sorted(map(int, heights)), result.points.height) == (list(range(1, 22)), 21)
    assert (heights["21"], codes(result), codes(result, "warning")) == (approx(10 - 3.803, abs=0.0005), [], [])


@pytest.mark.parametrize(("file", "row"), [("140618BOYA.GSI", 108), ("M_200317BOYA.GSI", 72)])
def test_the_shared_pins_show_the_real_slips(field_data, file, row):
    result = fieldbook.adjust(field_data / "boya" / file, fix="1=10")
    assert ("loop-misclosure", row) in codes(result)
    assert heights_of(result)["21"] == approx(10 - 3.803, abs=0.001)


def test_a_loop_that_ends_on_a_running_number_has_one_next_step(field_data, run):
    file = field_data / "leica" / "lima_M_20240108-PV16.GSI"
    printed = run("adjust", file).stdout
    assert ("--close-loops" in printed.split("To re-run or finish")[1], "--include" in printed) == (True, False)
    assert fieldbook.adjust(file, close_loops=True).points["height_m"].null_count() == 0
