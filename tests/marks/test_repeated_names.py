"""A repeated name is a claim that two visits are one mark."""

import pytest
from pytest import approx

import fieldbook
from tests.builders import codes, gsi, line
from tests.marks.jobs import heights_of, job_of


@pytest.fixture
def adjust(write):
    def adjust_job(job, *fixed, **options):
        return fieldbook.adjust(write(job.rows(), "job.gsi"), fix=job.fix(*fixed), **options)

    return adjust_job


def assert_true(result, job, *names):
    assert [heights_of(result)[name] for name in names] == approx([job.heights[name] for name in names], abs=1e-4)


def test_a_tie_by_one_name_is_made_and_noted(adjust):
    job = job_of().level("A 1 GATE 2 3 4 5 A").level("B 1 [GATE] 2 B")
    result = adjust(job, "A")
    assert_true(result, job, "B", "GATE")
    assert "rests on the name GATE alone" in result.findings.filter(code="single-tie")["message"][0]


def test_two_shared_names_test_each_other(adjust):
    job = job_of().level("A 1 GATE 2 WELL 3 4 5 6 A").level("B 1 [GATE] 2 [WELL] 3 B")
    result = adjust(job, "A")
    assert (result.redundancy, "single-tie" in result.findings["code"]) == (3, False)


@pytest.mark.parametrize("route", ["A 1 GATE 2 3 GATE! 4 WELL A", "A 1 [GATE] 2 3 [GATE!] 4 WELL A"])
def test_in_a_loop_that_closes_only_the_disputed_mark_loses_its_height(adjust, write, route):
    job = job_of().level(route, GATE="another place")
    result = adjust(job, "A")
    assert (heights_of(result)["GATE"], result.exit_status, result.is_spoiled) == (None, 1, False)
    assert_true(result, job, "WELL")
    mended = adjust(job, "A", edits=write(result.checked.mends["edit"].to_list()))
    assert (heights_of(mended)["GATE-2"], mended.exit_status) == (approx(job.heights["another place"], abs=1e-4), 0)


def test_two_visits_that_agree_outvote_a_third(adjust):
    job = job_of().level("A [GATE] 1 [GATE!] 2 [GATE] 3 A", GATE="another place")
    result = adjust(job, "A")
    assert_true(result, job, "GATE")
    assert (codes(result), result.points.filter(point="GATE")["status"][0]) == ([("name-clash", 11)], "adjusted")


def test_where_nothing_checks_the_levelling_it_fails_with_the_name(adjust):
    result = adjust(job_of().level("A [GATE] 1 [GATE!] B", GATE="another place"), "A")
    assert (result.checked.sections["status"].to_list(), result.points["height_m"].count()) == (["failed"], 0)
    assert "GATE is read at rows 6 and 11" in " ".join(result.findings["message"])


def test_heights_that_rest_on_a_name_in_doubt_are_marked(adjust):
    job = job_of().level("A 1 B").level("B 1 [GATE] 2 3 4 5 B").level("A 1 GATE! 2 3 4 5 A", GATE="another place")
    result = adjust(job, "B")
    assert ("A", "B", "failed") in result.checked.sections.select("from", "to", "status").rows()
    assert (result.points.filter(point="A")["status"][0], result.is_spoiled) == ("spoiled", True)


def test_a_misnamed_mark_on_a_return_run_leaves_the_double_run_whole(adjust):
    job = job_of().level("A 1 GATE 2 B", sight_m=20).level("B 1 GATE! 2 A", sight_m=20, GATE="another place")
    result = adjust(job, "A")
    assert result.checked.sections.select("from", "to", "runs", "status").rows() == [("A", "B", 2, "clean")]
    assert [code for code, _ in codes(result)] == ["name-clash"]


def test_a_mark_that_one_line_visits_twice_adds_a_check_and_leaves_the_section_whole(adjust):
    job = job_of(sigma_mm=0.3).level("A 1 GATE 2 3 4 GATE 5 B", sight_m=20)
    result = adjust(job, "A")
    assert (result.redundancy, result.checked.sections.select("from", "to").rows()) == (1, [("A", "B")])
    job.lines[0].stations[3].readings["B1"] += 0.05
    assert adjust(job, "A").checked.rerun["action"].to_list() == ["Re-run A → B"]


def test_names_that_are_all_off_alike_do_not_fail_the_loops_around_them(adjust):
    job = job_of().level("A 1 [GATE,WELL,POST] 2 A")
    job.heights |= {name: job.heights[name] - 0.03 for name in ("GATE", "WELL", "POST")}
    result = adjust(job.level("A 1 2 [GATE,WELL,POST] 3 A"), "A")
    assert (result.points.filter(status="disputed").height, result.checked.rerun.height) == (3, 0)


def test_a_sight_on_a_known_mark_ties_the_line(adjust):
    job = job_of().level("A 1 [KNOWN] 2 B")
    assert_true(adjust(job, "KNOWN"), job, "A", "B")


def test_sights_from_a_set_up_without_a_foresight_get_heights(write):
    book = "point,back_m,intermediate_m,fore_m\nBM1,1.5,,\nGATE,,1.2,\nWELL,,0.7,\n"
    assert heights_of(fieldbook.adjust(write(book), fix="BM1=10")) == approx({"BM1": 10, "GATE": 10.3, "WELL": 10.8})
    longer = book.replace("GATE,,1.2,", "GATE,1.0,,1.2")
    assert heights_of(fieldbook.adjust(write(longer), fix="BM1=10")) == approx({"BM1": 10, "GATE": 10.3, "WELL": 10.6})


NUMBERS = tuple(map(str, range(1, 9)))


def test_numbered_marks_levelled_there_and_back_get_one_height_and_leave_the_section_whole(adjust):
    job = job_of(real=NUMBERS, sigma_mm=0.3).level("A 1 2 3 4 5 6 7 8 B", sight_m=20)
    result = adjust(job.level("B 8 7 6 5 4 3 2 1 A", sight_m=20), "A")
    assert (result.points["visits"].to_list(), result.checked.sections["runs"].to_list()) == ([2] * 10, [2])


def test_among_numbers_that_prove_real_one_that_disagrees_is_reported(adjust):
    job = job_of(real=NUMBERS).level("A [1,2,3,4,5,6,7,8] B").level("C [1,2,3,4,5,6!,7,8] D", **{"6": "5"})
    result = adjust(job, "A")
    assert ([code for code, _ in codes(result)], heights_of(result)["6"]) == (["name-clash"], None)
    assert_true(result, job, "C", "D", "7")


def test_lines_that_share_their_first_turning_points_and_then_part_raise_no_alarm(adjust):
    job = job_of(real=NUMBERS).level("A 1 2 3 4 5 6 7 8 B").level("A 1 2 3 4 5 6 7 8! C", **{"8": "another place"})
    result = adjust(job, "A")
    assert (codes(result), result.points.filter(point="8").height, result.checked.sections.height) == ([], 2, 2)


@pytest.mark.parametrize("names", ["V1 V2 V3", "PR1 PR2 PR3", "TP CP WP", "1000 1001 1002", "X X X"])
def test_running_numbers_of_two_lines_are_separate_places(write, names):
    lines = [line(f"{start} {names} {start}", [rise, 0.2, -0.2, -rise]) for start, rise in (("A", 0.1), ("B", 0.3))]
    result = fieldbook.adjust(write(gsi(*lines)))
    assert (result.parts.height, result.points.height, codes(result)) == (2, 8, [])


def test_a_turning_point_that_the_control_contradicts_is_not_that_mark(adjust, write):
    job = job_of().level("A 1 2 3 B")
    result = fieldbook.adjust(write(job.rows()), fix={"A": job.heights["A"], "2": 57.0})
    assert_true(result, job, "B")
    assert ("numbered-control", 7) in codes(result, "warning")


def test_the_rules_of_procedure_hold_from_benchmark_to_benchmark(write):
    job = job_of().level("A GATE 1 2 B", sight_m=20).level("B 1 2 GATE A", sight_m=20)
    result = fieldbook.check(write(job.rows()), spec=write("even_stations = true"))
    assert (result.sections["stations"].to_list(), result.exit_status) == ([1, 3], 0)


def test_marks_levelled_on_several_days_are_not_averaged_without_a_warning(run, write):
    job = job_of(sigma_mm=0.3)
    for day in ("2026-03-01", "2026-04-01"):
        write(gsi(job.level("A [GATE,WELL] 1 [POST] A").lines[-1]), f"in/{day}.gsi")
    assert "were levelled from 2026-03-01 to" in " ".join(run("import", "in", "--project", "p").stdout.split())


@pytest.mark.parametrize("names", ["M1 M2 M3", "M1 M2 M3 M4", "101 102 103 104"])
def test_one_slip_among_a_few_numbered_marks_is_reported(adjust, names):
    marks = names.split()
    job = job_of(3, real=tuple(marks), sigma_mm=0.2).level(f"BM1 {names} BM1")
    job.heights[marks[1]] += 0.02
    found = adjust(job.level(f"BM1 {names} BM1"), "BM1").findings.filter(code="numbers-differ")
    assert [message.split()[0] for message in found["message"]] == [marks[1]]


def test_names_that_count_up_and_down_are_marks(adjust):
    result = adjust(job_of().level("BM1 M1 M2 M3 M2! M1 BM1", M2="another place"), "BM1")
    assert (heights_of(result)["M2"], result.points.filter(point="M1")["visits"].to_list()) == (None, [2])


def test_a_loop_that_closes_by_a_sight_on_its_start_gets_its_heights(adjust):
    job = job_of().level("BM1 1 GATE 2 [BM1] 3")
    result = adjust(job, "BM1")
    assert_true(result, job, "GATE")
    assert (result.redundancy, codes(result), codes(result, "warning")) == (1, [], [])
