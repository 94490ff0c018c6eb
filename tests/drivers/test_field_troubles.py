"""What crews really do, in every format that can show it."""

import pytest
from pytest import approx

import fieldbook
from tests.builders import WRITERS, as_m5, codes, dini_items, gsi, level_book, line, m5, renumbered, verdicts

every_format = pytest.mark.parametrize("written", WRITERS.values(), ids=WRITERS)


@pytest.mark.parametrize("name", ["gsi", "m5", "fixed_l", "topcon"])
def test_an_abandoned_start_before_the_first_line(check, name):
    rows = WRITERS[name](line("X Y", 0.1))[: 3 if name in ("gsi", "m5") else 2] + WRITERS[name](line("A 1 B", 0.5))
    result = check(rows)
    assert (verdicts(result), result.sections["dh_m"][0], result.exit_status) == ([("A", "B", "clean")], 0.5, 0)


def test_a_peg_test_before_the_first_line(check):
    test = [
        ("TO ", f"{'Adjustment F' + name:<27}", (("R", 1.4, 5), ("HD", 13.0, 3))) for name in ("A1", "B1", "B2", "A2")
    ]
    result = check(as_m5([*test, *dini_items(line("A 1 B", 0.5))]))
    assert (result.lines["stations"].to_list(), result.exit_status) == ([2], 0)


def test_a_method_record_that_is_missing_or_wrong(check):
    rows = gsi(line("A 1 B", 0.5, "BFFB"))
    forms = [
        renumbered(rows[1:]),
        [rows[0].replace("?......2", "?......1"), *rows[1:]],
        m5(line("A 1 B", 0.5, "BFFB"))[1:],
    ]
    for result in map(check, forms):
        assert (result.lines.select("method", "stations", "dh_m").rows(), result.exit_status) == ([("BFFB", 2, 0.5)], 0)


@every_format
@pytest.mark.parametrize("name", ["0", ""])
def test_turning_points_that_are_all_zero_or_unnamed(check, written, name):
    result = check(
        written(line(f"A {name} {name} {name} B", [0.1, 0.2, 0.1, 0.1]), line(f"C {name} {name} D", [0.1] * 3))
    )
    assert verdicts(result) == [("A", "B", "clean"), ("C", "D", "clean")]
    assert result.sections["dh_m"].to_list() == approx([0.5, 0.3])


@every_format
def test_a_start_and_end_with_one_name(check, written):
    loop, two_marks = (check(written(line("A 1 2 A", [0.2, -0.1, last_m]))) for last_m in (-0.1004, 0.7))
    assert (loop.loops["misclosure_mm"][0], verdicts(loop)) == (approx(-0.4), [("A", "A", "clean")])
    assert verdicts(two_marks) == [("A", "A", "failed")]


@every_format
def test_a_loop_that_ends_on_a_running_number_can_be_declared_closed(write, written):
    path = write(written(line("A 1 2 3", [0.2, -0.1, -0.1004]), line("B 1 2 3", [0.2, 0.3, 0.4])), "day.txt")
    assert fieldbook.check(path).sections["status"].to_list() == ["incomplete"] * 2
    for options in ({"close_loops": True}, {"edits": write('close --run day.txt:3 --reason "ended on A"')}):
        result = fieldbook.check(path, **options)
        assert verdicts(result) == [("A", "A", "clean"), ("B", "3", "incomplete")]
        assert result.loops["misclosure_mm"].to_list() == approx([-0.4])


def test_only_a_line_that_could_be_closed_is_advised_to_be(check):
    def is_advised(rows):
        result = check(rows)
        return ["--close-loops" in " ".join(texts) for texts in (result.findings["message"], result.rerun["action"])]

    whole = gsi(line("A 1 2 3", [0.2, -0.2, 0.001]))
    assert is_advised(whole) == [True, True]
    assert is_advised(whole[:-2]) == [False, False]


def test_a_project_keeps_close_loops_until_told_otherwise(run, write):
    run("import", write(gsi(line("A 1 2 3", [0.2, -0.1, -0.1]))), "--project", "job.fieldbook", "--close-loops")
    assert "1 clean" in run("status", "job.fieldbook").stdout
    assert "1 incomplete" in run("check", "job.fieldbook", "--no-close-loops").stdout


def test_an_intermediate_sights_distance_stays_out_of_the_length(check):
    work = line("A 1 B", 0.5)
    work.stations[0].sights = [("S", 1.0)]
    result = check(level_book(work))
    assert (result.lines["length_m"][0], result.sights["distance_m"][0], codes(result)) == (80, 7, [])


@every_format
def test_a_point_that_was_called_by_two_names_is_mended_by_a_rename(check, write, written):
    work = line("A 19 B", [0.2, 0.3])
    work.stations[1].back = "20"
    rename = write('rename 20 19 --reason "one point"')
    assert verdicts(check(written(work), edits=rename)) == [("A", "B", "clean")]
    assert written is level_book or verdicts(check(written(work))) == [("A", "B", "failed")]
