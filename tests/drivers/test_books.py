import pytest
from pytest import approx

import fieldbook
from fieldbook.render.empty_tables import TEMPLATES
from tests.builders import codes, verdicts, workbook

BOOK = """Point,BS,IS,FS,Back distance (m),Fore distance (m),RL
BM1,1.500,,,20,,100.000
kerb,,0.750,,,55,100.750
CP1,1.250,,1.000,30,21,100.500
BM2,,,2.000,,29,99.750
,2.750,,3.000,,,
"""
DOUBLE = (
    "from;to;Z1{0};P1{0};P2{0};Z2{0};konstanta;redoslijed\n"
    + "R1;1;{1};{2};{3};{4};{5};ZPPZ\n1;R2;{1};{2};{3};{4};;P1Z1Z2P2\n"
)


def test_the_ordinary_book(check):
    result = check(BOOK)
    assert result.lines.select("from", "to", "dh_m", "length_m").rows() == [("BM1", "BM2", -0.25, 100)]
    assert result.sights.select("point", "height_m", "status").rows() == [("kerb", 100.75, "clean")]
    assert codes(result, "note") == [("skipped-row", 6), ("single-run", None)]


def test_one_sight_a_row_with_one_column_of_distances(check):
    rows = "Točka;Zadnja;Međutočka;Prednja;Udaljenost\nA;1,5;;;20\nS;;0,7;;55\n;;;1,0;21\n;1,25;;;30\nB;;;2,0;29\n"
    assert check(rows).lines.select("from", "to", "dh_m", "length_m").rows() == [("A", "B", -0.25, 100)]


def test_one_distance_for_two_sights_is_not_guessed_at(check):
    result = check("point,bs,fs,distance\nA,1.5,,20\n1,1.25,1.0,51\nB,,2.0,29\n")
    assert (result.lines["length_m"][0], codes(result, "warning")) == (None, [("column-unused", 1)])


def test_a_backsight_on_another_point_or_line_begins_a_line(check):
    result = check("line,point,bs,fs\n1,A,1.5,\n,B,,1.0\n2,B,1.0,\n,A,,1.5002\n,C,1,\n,D,,2\n")
    assert result.sections.select("from", "to", "runs", "status").rows() == [
        ("A", "B", 2, "clean"),
        ("C", "D", 1, "clean"),
    ]


@pytest.mark.parametrize(
    ("old", "new", "row", "words"),
    [
        ("1.250,,1.000", "1.250,,1.100", 4, "and the book"),
        ("1.250,,1.000", "1.25O,,1.000", 4, "is not a number"),
        ("1.250,,1.000", ",,1.000", 5, "no backsight comes before it"),
        ("1.250,,1.000", "1.250,,", 4, "has no foresight"),
        ("1.250,,1.000", "1250,,1.000", 4, "longer than any staff"),
        (",30,21", ",-30,21", 4, "above zero"),
        ("BM1,1.500", "BM1,inf", 2, "is not a number"),
        (",,,2.000", ",,,nan", 5, "is not a number"),
    ],
)
def test_a_slip_of_the_pen_leaves_nothing_clean(check, old, new, row, words):
    result = check(BOOK.replace(old, new).removesuffix(",2.750,,3.000,,,\n"))
    assert words in " ".join(result.findings.filter(severity="error", row=row)["message"])
    assert "clean" not in result.sections["status"]


@pytest.mark.parametrize(
    "text",
    [
        DOUBLE.format("", "1,50000", "1,00000", "4,01560", "4,51550", "3,0155"),
        DOUBLE.format(" (mm)", 1500, 1000, 4015.6, 4515.5, 3015.5),
        DOUBLE.format(" [half-cm]", "300,00", "200,00", "806,52", "906,50", "606,50"),
        DOUBLE.format(" (half-m)", "3,0000", "2,0000", "8,0652", "9,0650", ""),
    ],
)
def test_the_double_scale_book(check, text):
    result = check(text)
    assert result.runs.select("dh1_m", "dh2_m").row(0) == approx((1.0, 0.9998))
    assert (result.lines["method"][0], result.exit_status) == ("aBFFB", 0)


def test_staff_constants_are_checked(check):
    slipped = check(DOUBLE.format("", 1.5, 1.0, 4.0255, 4.5255, 3.0155))
    assert (codes(slipped), verdicts(slipped)) == ([("bad-record", 2), ("bad-record", 3)], [("R1", "R2", "failed")])
    assert "constant is 3.01550" in slipped.findings["message"][0]
    fine = check(DOUBLE.format("", 1.5, 1.0, 4.0160, 4.5160, 3.0155), limits="same_staff_difference_mm = 0.3")
    assert codes(fine) == [("same-staff-difference", 2), ("same-staff-difference", 3)]
    unlike = (
        "from,to,z1,p1,p2,z2,back constant,fore constant\n"
        + "A,1,1.5,1,5.787,6.187,4.687,4.787\n1,B,1.5,1,5.687,6.287,4.787,4.687\n"
    )
    assert check(unlike).sections.select("dh_m", "status").row(0) == (approx(1.0), "clean")


def test_doubled_figures_are_not_taken_for_metres(check):
    result = check(DOUBLE.format("", 1.5, 1.0, 7.065, 7.565, ""))
    assert (result.exit_status, "half-centimetre" in result.findings["message"][0]) == (3, True)


@pytest.mark.parametrize(
    "text",
    [
        "point,BS top,BS middle,BS bottom,FS top,FS middle,FS bottom\nA,1.601,1.500,1.402,,,\nB,,,,1.105,1.000,0.895\n",
        "point,bs,fs\n,1.601,\nA,1.500,\n,1.402,\n,,1.105\nB ,,1.000\n,,0.895\n",
    ],
    ids=["side by side", "three rows a point"],
)
def test_three_wires(check, text):
    assert check(text).lines.select("dh_m", "length_m").row(0) == approx((0.501, 40.9))
    slipped = check(text.replace("1.000", "1.010"))
    assert ("not midway" in slipped.findings["message"][0], "clean" in slipped.sections["status"]) == (True, False)


def test_an_optical_level_gets_its_whole_collimation_and_curvature(check, write):
    result = check(
        "point,bs,fs,bs dist,fs dist\nA,1.5,,50,\nB,,1.0,,30\n",
        equipment=write("collimation_arcsec = 10\ncurvature = true"),
    )
    assert result.runs.select("collimation_mm", "curvature_mm").row(0) == approx((-0.9696, -0.1256), abs=1e-4)


@pytest.mark.parametrize(
    ("kind", "typed"),
    [
        ("level-book", [["A", 1.5], ["B", None, None, 1.0]]),
        ("double-scale", [["A", "B", 1.5, 1.0, 4.0, 4.5, 20, 20, 3.0]]),
        ("three-wire", [["A", 1.6, 1.5, 1.4], ["B", None, None, None, 1.1, 1.0, 0.9]]),
    ],
)
def test_a_template_that_is_filled_in_is_read(run, check, tmp_path, kind, typed):
    empty = run("template", kind).stdout
    filled = empty + "".join(",".join(str(cell or "") for cell in row) + "\n" for row in typed)
    for content in (filled, workbook([TEMPLATES[kind], *typed])):
        assert check(content).sections.select("dh_m", "status").row(0) == (approx(0.5), "clean")
    assert [run("template", kind, "-o", "book.xlsx").returncode for _ in range(2)] == [0, 2]
    assert fieldbook.check(tmp_path / "book.xlsx").files["format"].to_list() == ["level book"]


def test_a_pair_of_staffs_changes_places(check):
    header = "from,to,z1_m,p1_m,p2_m,z2_m,back_constant_m,fore_constant_m"
    result = check([header, "A,1,1.500,1.200,5.987,6.187,4.687,4.787", "1,B,1.400,1.300,5.987,6.187,,"])
    assert result.sections.select("dh_m", "status").rows() == [(approx(0.4), "clean")]


def test_unnamed_sums_below_the_stations_are_no_station(check):
    result = check(["from,to,BS,FS", "A,1,1.5,2.0", "1,B,0.8,1.1", ",,2.3,3.1"])
    assert result.sections.select("to", "dh_m").rows() == [("B", approx(-0.8))]


def test_a_loop_without_readings_is_not_said_to_close(check):
    result = check(["Point,BS,FS", "A,x,", "1,x,2.0", "B,,0.3"])
    assert result.loops.select("misclosure_mm", "status").rows() == [(None, "incomplete")]
