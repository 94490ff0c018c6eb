"""The words and figures of each finding that the reduction gives."""

import copy

import pytest

from tests.builders import gsi, line, measured_line
from tests.marks.jobs import job_of

NUMBERS = ("1", "2", "3", "4", "5", "6", "7", "8")


def message(result, code):
    (text,) = result.findings.filter(code=code)["message"]
    return text


def test_copies_and_stubs(check):
    rows = gsi(measured_line("A", "B", 0.5, seed=1))
    result = check(rows, rows[:12], gsi(measured_line("A", "B", 0.5, seed=1), width=16))
    assert message(result, "duplicate-run") == "A → B is in the inputs twice, and counts once."
    assert "is the start of a longer line" in message(result, "stub-replaced")


def test_a_conflict_says_which_copy_to_leave_out_if_it_can(check):
    work = measured_line("A", "B", 0.5, seed=1)
    rows, other = gsi(work), copy.deepcopy(work)
    other.stations[1].readings["B1"] += 0.001
    text = message(check(rows, gsi(other)), "conflict")
    assert "station 2 differs from row 8 of the other copy. Find out which copy is right." in text
    damaged = [*rows[:7], rows[7].replace("331.08+001", "331.08+002"), *rows[8:]]
    assert message(check(rows, damaged), "conflict").endswith("is used. Leave this copy out with exclude --copy.")


def test_a_repeated_observation(check):
    result = check("from,to,dh_m\nA,B,0.5\n", "from;to;dh_m\nA;B;0,5\n")
    assert message(result, "repeated-observation").startswith("A → B is in another table too")


def test_an_excluded_station_that_its_line_needs(write, check):
    result = check(gsi(line("A 1 2 B")), edits=write("exclude --station file0002.txt:6 --reason x"))
    assert message(result, "broken-station").startswith("An edit leaves out station 2,")


def test_a_closed_loop_and_unknown_points(check):
    result = check(gsi(line("A 1 2", [0.1, -0.1])), close_loops=True, benchmarks="X", turning_points="Y")
    assert message(result, "loop-closed") == 'The line is taken to end on A, and not on "2", because of --close-loops.'
    assert result.findings.filter(code="unknown-point")["message"].to_list() == [
        '"X" in --benchmarks matches no point of a line.',
        '"Y" in --turning-points matches no point of a line.',
    ]


def test_similar_names(check):
    assert message(check(gsi(line("A rp1"), line("RP1 B"))), "similar-names").startswith("rp1 and RP1 differ only")


@pytest.mark.parametrize(
    ("points", "ending"), [("C GATE", "two places have this name."), ("C GATE D", "nothing here.")]
)
def test_one_name_at_two_real_heights(check, points, ending):
    second = line(points, [0.1, 0.2][: points.count(" ")], start_m=125.412)
    text = message(check(gsi(line("A GATE", 0.5, start_m=171.452), second)), "name-clash")
    assert text.startswith("GATE is at 125.512 m here and at 171.952 m in another line.")
    assert text.endswith(ending)


def test_numbers_that_are_all_at_another_height(check):
    job = job_of(real=NUMBERS).level("A 1 2 3 4 5 6 7 8 B")
    job.heights |= {name: job.heights[name] + 0.03 for name in NUMBERS}
    text = message(check(job.level("A 1 2 3 4 5 6 7 8 B").rows()), "numbers-shifted")
    assert "from 1 on have the same height differences as in an earlier line (row 4), but all are 30.0 mm" in text


def test_a_number_that_is_sighted_twice(check):
    result = check(job_of().level("A [7] 1 [7!] B", **{"7": "another place"}).rows())
    assert message(result, "numbers-repeated").startswith("This line sights the running number 7 more than once.")


@pytest.mark.parametrize(("start_m", "text"), [(171.452, "The typed height of A is held."), (100, "no real height")])
def test_typed_heights(check, start_m, text):
    assert text in message(check(gsi(line("A B", start_m=start_m)), typed_heights=True), "typed-heights")


def test_each_correction_says_which_input_it_lacks(check, write):
    equipment = """
        expansion_ppm_per_c = 10\ncalibrated_at_c = 20\nstaff_temperature_c = "table"
        zero_difference_mm = 0.4\nfirst_staff = "A"
        collimation_arcsec = 10\ncurvature = true
        air_difference_c = -1\nlower_sensor_m = 0.5\nupper_sensor_m = 2.5
        [[where]]\nfile = "other.gsi"\nscale_ppm = 10
    """
    result = check("from,to,dh_m\nA,B,0.5\n", equipment=write(equipment, "staffs.toml"))
    beginnings = [
        "staff scale. No scale_ppm",
        "thermal expansion. The staff temperature",
        "zero error. The first_staff",
        "collimation. The sight lengths",
        "earth curvature. The sight lengths",
        "refraction. The air_difference_c",
    ]
    for text, beginning in zip(result.findings.filter(code="not-corrected")["message"], beginnings, strict=True):
        assert text.startswith(f"1 run of this file is not corrected for {beginning}")
    assert message(result, "equipment-unused").startswith("[[where]] number 1 of ")


def test_a_corrected_row_is_not_corrected_again(check, write):
    result = check("from,to,dh_m,corrections\nA,B,0.5,staff scale\n", equipment=write("scale_ppm = 100"))
    assert "are not corrected again" in message(result, "not-corrected")
