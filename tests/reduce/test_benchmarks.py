import pytest
from pytest import approx

import fieldbook
from tests.builders import codes, gsi, line, m5, verdicts


def runs(result):
    return [f"{start}>{end}" for start, end in result.runs.select("from", "to").rows()]


def test_a_name_inside_a_line_splits_its_run_but_a_running_number_does_not(check):
    result = check(gsi(line("A 1 B V1 C", [0.1, 0.2, 0.3, 0.4]), line("B V1 A", -0.3)))
    assert runs(result) == ["A>B", "B>C", "B>A"]
    assert result.sections["dh_m"].to_list() == approx([0.3, 0.7])


def test_a_bare_number_inside_a_line_never_counts_by_default(check):
    assert runs(check(gsi(line("A 1 7 B"), line("7 1 C")))) == ["A>B", "7>C"]


@pytest.mark.parametrize(
    "points", ["A 1 2 3", "A 1", "A 1 2 GATE 3", "A V1 V2 V3", "A 0 0 0", "A 0", "A 9 8 7", "A 10 20 30"]
)
def test_a_last_point_that_continues_the_counter_ties_to_nothing(check, points):
    result = check(gsi(line(points, 0.5), line(points.replace("GATE", "WELL"), 0.9)))
    assert result.sections["status"].to_list() == ["incomplete"] * 2
    assert [code for code, _ in codes(result, "warning")] == ["loose-end"] * 2
    assert result.exit_status == 0


@pytest.mark.parametrize("points", ["A 1 2 205", "101 102", "R1 R2 R3", "BM1 1 2 BM2", "3 1 2 3"])
def test_other_last_points_are_benchmarks(check, points):
    assert check(gsi(line(points))).sections["status"].to_list() == ["clean"]


def test_unnamed_turning_points(check):
    assert verdicts(check(m5(line("A   B", 0.5), line("C  ", 0.5)))) == [("A", "B", "clean"), ("C", "", "incomplete")]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"benchmarks": "R2"}, ["A>R2", "R2>B"]),
        ({"benchmarks": "R2, 11"}, ["A>R2", "R2>11", "11>B"]),
        ({"benchmarks": ["R*"]}, ["A>R2", "R2>R15", "R15>B"]),
        ({"benchmarks": "R1..R9"}, ["A>R2", "R2>B"]),
        ({"benchmarks": "11-20"}, ["A>11", "11>B"]),
        ({"benchmarks": "1-12"}, ["A>1-12", "1-12>B"]),
        ({"benchmarks": "R*", "turning_points": "R15"}, ["A>R2", "R2>B"]),
        ({"benchmarks": "R15", "turning_points": "R*"}, ["A>R15", "R15>B"]),
    ],
)
def test_the_users_lists(check, options, expected):
    assert runs(check(gsi(line("A 10 R2 11 1-12 R15 B")), **options)) == expected


@pytest.mark.parametrize(
    "content", ["# marks\nR2\nFAR\n", "FAR, R2", "point;height_m\nR2;100,5\n", "R?\r\n".encode("utf-16")]
)
def test_a_list_in_a_file(check, write, content):
    result = check(gsi(line("A 1 R2 2 B")), benchmarks=write(content))
    assert (runs(result), codes(result, "warning")) == (["A>R2", "R2>B"], [])


def test_a_slip_in_a_list_is_reported(check, write):
    assert codes(check(gsi(line("A B")), benchmarks=write("")), "warning") == [("unknown-point", None)]
    assert codes(check(gsi(line("A R2 B")), benchmarks="r2"), "warning") == [("unknown-point", None)]
    with pytest.raises(fieldbook.UsageError, match="cannot be read"):
        check(gsi(line("A B")), benchmarks="marks.txt")


def test_an_end_can_be_declared_a_turning_point_and_a_counter_a_benchmark(check):
    assert verdicts(check(gsi(line("A 1 PEG")), turning_points="PEG")) == [("A", "PEG", "incomplete")]
    assert verdicts(check(gsi(line("A 1 2")), benchmarks="2")) == [("A", "2", "clean")]


def test_one_name_at_two_real_heights_is_not_joined(check):
    result = check(gsi(line("A V1", 0.5, start_m=171.452), line("C V1 D", [0.1, 0.2], start_m=125.412)))
    assert runs(result) == ["A>V1", "C>D"]
    assert [code for code, _ in codes(result, "warning")] == ["name-clash"]


def test_local_zeros_and_heights_carried_from_them_are_no_clash(check):
    lines = [
        line("A V1", 0.513),
        line("V1 E", 0.2, start_m=100.513),
        line("C F", 0.25, start_m=0),
        line("F V1 D", start_m=0.25),
    ]
    result = check(gsi(*lines))
    assert (runs(result)[-2:], codes(result, "warning")) == (["F>V1", "V1>D"], [])


def test_a_ring_of_sections_that_clearly_does_not_close_is_a_clash(check):
    sound = [line("A B", 0.5), line("B E", 0.1), line("E A", -0.6), line("E SPUR", 1.0)]
    result = check(gsi(*sound, line("A V1", 1.0), line("B V1 D", [-1.0, 0.2])))
    assert [code for code, _ in codes(result)] == ["name-clash"]
    assert "1.500 m" in result.findings["message"][0]
    assert [(start, end) for start, end, status in verdicts(result) if status != "clean"] == [("A", "V1"), ("B", "V1")]


def test_names_that_differ_in_case_stay_apart_and_are_pointed_out(check):
    result = check(gsi(line("A rp1", 0.5), line("RP1 A", -0.5)))
    assert (result.sections.height, [code for code, _ in codes(result, "warning")]) == (2, ["similar-names"])


def test_a_line_that_resumes_on_a_running_number_begins_on_a_turning_point(check):
    work = gsi(line("A 1 2 3", 0.5), line("3 4 B", 0.2))
    assert check(work).sections["status"].to_list() == ["incomplete"] * 2
    assert check(work, benchmarks="3").sections["status"].to_list() == ["clean"] * 2


def test_a_listed_number_at_two_real_heights_is_not_joined(check):
    result = check(gsi(line("A 1 2", 0.5, start_m=171.452), line("C 1 2 D", start_m=125.412)), benchmarks="2")
    assert runs(result) == ["A>2", "C>D"]


def test_a_line_without_its_start_begins_on_no_benchmark(check):
    assert verdicts(check(gsi(line("A TP1 B", 0.5))[5:])) == [("TP1", "B", "incomplete")]
