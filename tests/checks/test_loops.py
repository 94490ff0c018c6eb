"""Loops after some of their runs were re-run or found corrupt, and rings across lines."""

import pytest
from pytest import approx

from tests.builders import codes, gsi, line

MARKS = {"benchmarks": "A,B,C"}


def loop(blunder_m):
    return gsi(line("A 1 B 2 C 3 A", [0.1, 0.2, 0.3, 0.1 + blunder_m, -0.3, -0.4]))


def statuses(result):
    return result.sections["status"].to_list()


def test_re_running_an_innocent_section_does_not_clear_the_loop(check):
    result = check(loop(0.09), gsi(line("A 1 B", 0.3)), **MARKS)
    assert (statuses(result), result.loops["misclosure_mm"][0]) == (["failed"] * 3, approx(90))


@pytest.mark.parametrize(
    "again", [gsi(line("B 1 C", 0.4)), gsi(line("A 1 B 2 C 3 A", [0.2, 0.1, 0.2, 0.2, -0.4, -0.3]))]
)
def test_re_running_the_faulty_section_or_the_whole_loop_clears_it(check, again):
    result = check(loop(0.09), again, **MARKS)
    assert (statuses(result), result.exit_status) == (["clean"] * 3, 0)
    assert result.sections["dh_m"].to_list() == approx([0.3, 0.4, -0.7])


@pytest.mark.parametrize(("old", "new"), [("32...8+02000000", "32...8+02900000"), ("00155000", "00175000")])
def test_a_corrupt_run_neither_hides_a_blunder_elsewhere_nor_takes_the_loop_down(check, old, new):
    for blunder_m, others in ((0.0, "clean"), (0.5, "failed")):
        rows = loop(blunder_m)
        rows[2] = rows[2].replace(old, new)
        assert statuses(check(rows, **MARKS)) == ["failed", others, others]


def test_a_ring_of_separate_lines_past_the_gross_limit_fails(check):
    result = check(gsi(line("A 1 B", 0.3), line("B 1 C", 0.49), line("C 1 A", -0.7)))
    assert (codes(result), statuses(result)) == ([("loop-misclosure", 1)], ["failed"] * 3)


def test_a_ring_of_typed_runs_that_plainly_does_not_close_fails(check):
    assert statuses(check("run,from,to,dh_m,length_km\n1,A,B,1,1\n2,B,C,2,1\n3,C,A,4,1\n")) == ["failed"] * 3
