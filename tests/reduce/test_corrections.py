import json

import pytest
from pytest import approx

import fieldbook
from fieldbook.inputs.equipment_file import equipment_from_text
from fieldbook.simulate.recording import file_of
from fieldbook.simulate.survey import Plan, simulate_survey
from tests.builders import codes, gsi, line, m5

THERMAL = "expansion_ppm_per_c = 10\ncalibrated_at_c = 20\n"
AIR = "air_difference_c = -1\nlower_sensor_m = 0.5\nupper_sensor_m = 2.5\n"
FLAWS = {
    "scale_mm": "scale_ppm = 900",
    "thermal_mm": "expansion_ppm_per_c = 23\ncalibrated_at_c = 20\nstaff_temperature_c = -10",
    "zero_mm": 'zero_difference_mm = 0.7\nfirst_staff = "B"',
    "collimation_mm": "collimation_arcsec = 12\ncollimation_in_level_arcsec = 4",
    "curvature_mm": "curvature = true",
    "refraction_mm": "air_difference_c = -6\nlower_sensor_m = 0.3\nupper_sensor_m = 1.3",
}


def uneven(flag="0"):
    work = line("A 1 2 B", [0.5, 0.5, 1.0])
    for station in work.stations:
        station.back_m, station.fore_m = 50, 30
    return gsi(work, flag=flag)


@pytest.mark.parametrize(
    ("dh_m", "scale", "expansion", "staff_c", "calibrated_c", "published_m"),
    [(40.0, -8.0, 1.0, 23, 20, 39.9998), (32.22, 6.0, 1.5, 28, 20, 32.2206), (-7.6087, -8, 1.25, 27, 0, -7.6089)],
)
def test_published_staff_corrections(check, write, dh_m, scale, expansion, staff_c, calibrated_c, published_m):
    """Two Japanese licence examination answers, and an example of Aisan Technology's."""
    keys = f"scale_ppm={scale}\nexpansion_ppm_per_c={expansion}\n"
    keys += f"staff_temperature_c={staff_c}\ncalibrated_at_c={calibrated_c}"
    assert check(f"from,to,dh_m\nA,B,{dh_m}\n", equipment=write(keys)).sections["dh_m"][0] == approx(
        published_m, abs=5e-5
    )


@pytest.mark.parametrize("column", FLAWS)
def test_each_correction_removes_what_the_simulator_put_in(check, write, column):
    flaws = equipment_from_text("", FLAWS[column]).values
    survey = simulate_survey(Plan(12, 9, "BFFB", double_run=False, noise_mm=0, imbalance_m=18, flaws=flaws))
    true_m = survey.true_heights_m[1:] - survey.true_heights_m[:-1]
    raw, corrected = (check(file_of(survey, "gsi16"), equipment=each) for each in (None, write(FLAWS[column])))
    # Rounding the readings to 0.01 mm leaves 0.012 mm in a run.
    assert abs(raw.sections["dh_m"].to_numpy() - true_m).max() > 0.15e-3
    assert corrected.sections["dh_m"].to_list() == approx(true_m.tolist(), abs=0.045e-3)
    assert [name for name in FLAWS if corrected.sections[name].count()] == [column]
    assert ((corrected.sections["dh_m"] - raw.sections["dh_m"]) * 1000).to_list() == approx(
        corrected.sections[column].to_list()
    )
    assert (corrected.exit_status, raw.corrections) == (0, ())


def test_refraction_at_a_worked_station(check, write):
    """Sights of 50 m, readings of 2.5 and 0.5 m and a degree colder above give +0.32 mm."""
    assert check(gsi(line("A B", 2.0, sight_m=50)), equipment=write(AIR)).runs["refraction_mm"][0] == approx(
        0.32, abs=0.005
    )


def test_curvature_is_never_applied_twice_or_on_a_guess(check, write):
    asked = write("curvature = true")
    assert check(uneven(), equipment=asked).runs["curvature_mm"][0] == approx(-3 * (0.196 - 0.071), abs=0.003)
    on_board = check(uneven(flag="2"), equipment=asked)
    assert (on_board.runs["curvature_mm"][0], codes(on_board, "warning")) == (None, [])
    silent = m5(line("A B", 0.5))
    assert codes(check(silent, equipment=asked), "warning") == [("not-corrected", 3)]
    assert check(silent, equipment=write("curvature = true\ncurvature_in_level = false")).corrections == (
        "earth curvature",
    )


def test_a_digital_levels_collimation_is_not_applied_again(check, write):
    result = check(uneven(), equipment=write("collimation_arcsec = 10"))
    assert (result.sections["dh_m"][0], codes(result, "warning")) == (approx(2.0), [("not-corrected", 3)])


def test_the_instruments_temperature_is_used_only_when_asked_for(check, write):
    rows = [row.replace(" 10:15:301", "  30.0 C 1") for row in m5(line("A 1 B", 2.0))]
    with pytest.raises(fieldbook.UsageError, match="needs staff_temperature_c"):
        check(rows, equipment=write(THERMAL))
    by = {
        word: check(rows, equipment=write(f'{THERMAL}staff_temperature_c = "{word}"'))
        for word in ("instrument", "table")
    }
    assert [result.runs["thermal_mm"][0] for result in by.values()] == [approx(0.2), None]


def test_exceptions_by_file_row_and_date(write):
    day = write(gsi(line("A B", 1.0), line("B C", 1.0)), "day3.gsi")
    typed = write("from,to,dh_m,date,temperature_c\nC,D,1,2024-05-01,25\nD,E,1,2024-05-02,25\n")
    places = [
        ('file = "day*.gsi"', 30),
        ('file = "day3.gsi"\nrow = 8', 40),
        ("date = 2024-05-02", '"table"'),
        ('file = "x"', 0),
    ]
    text = (
        THERMAL
        + "staff_temperature_c = 21\n"
        + "".join(f"[[where]]\n{at}\nstaff_temperature_c = {c}\n" for at, c in places)
    )
    result = fieldbook.check([day, typed], equipment=write(text))
    assert result.sections["thermal_mm"].to_list() == approx([0.1, 0.2, 0.01, 0.05])
    assert codes(result, "warning") == [("equipment-unused", None)]


def test_the_zero_error_that_a_double_run_hides(check, write):
    """The staff on the end mark stays there and starts the return run, so ρ1 is clean and the mean is off."""
    rows = gsi(line("A 1 2 B", 1.0004), line("B 1 2 A", -1.0004))
    text = 'zero_difference_mm = 0.4\nfirst_staff = "A"\n[[where]]\nfile = "*"\nrow = 12\nfirst_staff = "B"'
    section = check(rows, equipment=write(text)).sections.select("dh_m", "rho1_mm", "zero_mm").row(0)
    assert section == approx((1.0, 0, -0.4), abs=1e-9)


def test_an_export_is_not_corrected_again(check, write, tmp_path):
    equipment = write("scale_ppm = 100")
    fieldbook.export(check(uneven(), equipment=equipment), tmp_path / "clean.csv")
    assert fieldbook.check(tmp_path / "clean.csv", equipment=equipment).sections["dh_m"][0] == approx(2.0002, abs=1e-9)


def test_turning_points_and_sights_are_corrected_too(write):
    work = line("A 1 B", [1.0, -1.0])
    work.stations[0].sights = [("S", 0.5)]
    details = fieldbook.adjust(write(gsi(work)), equipment=write("scale_ppm = 1000")).details
    assert details["height_m"].to_list() == approx([101.001, 101.5015], abs=1e-9)


def test_a_project_keeps_its_equipment_and_trace_shows_it(run, write):
    equipment = write("scale_ppm = 100")
    run("import", write(uneven()), "--project", "job.fieldbook", "--equipment", equipment)
    equipment.unlink()
    assert json.loads(run("status", "job.fieldbook", "--json").stdout)["sections"][0]["dh_m"] == 2.0002
    assert "Corrections: staff scale +0.200 mm." in run("trace", "job.fieldbook", "A", "B").stdout


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("scale = 8", "Did you mean scale_ppm"),
        ("scale_ppm = 8e-6", "write 8 for 8e-06"),
        ("scale_ppm = nan", "a number from"),
        ("curvature = 1", "true or false"),
        ("zero_difference_mm = 0.1", "needs first_staff"),
        ("[where]\nfile = 'a'", "double brackets"),
        ("[[where]]\nrow = 3", "needs a file or a date"),
        (AIR.replace("2.5", "0.4"), "must be above"),
    ],
)
def test_a_faulty_equipment_file(check, write, text, complaint):
    with pytest.raises(fieldbook.UsageError, match=complaint):
        check(uneven(), equipment=write(text))
