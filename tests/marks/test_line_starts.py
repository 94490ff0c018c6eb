"""Lines that begin on a running number are joined only where that is sure."""

import pytest
from pytest import approx

import fieldbook
from tests.builders import codes, gsi, line


def heights_m(result):
    return dict(result.points.select("point", "height_m").rows())


def loop_from(start, mark, rise_m):
    second = start[:-1] + "2"
    return line(f"{start} {second} {mark} {start}", [0.1, rise_m - 0.1, -rise_m])


@pytest.mark.parametrize("start", ["1", "TP1"])
def test_the_first_number_of_the_counter_joins_no_lines_unless_the_user_says_so(write, start):
    job = write(gsi(loop_from(start, "CHURCH", 0.5), loop_from(start, "WALL", 0.8)))
    apart = fieldbook.adjust(job, fix="CHURCH=10")
    assert heights_m(apart)["WALL"] is None
    assert "no-control" in dict(codes(apart, "warning"))
    assert heights_m(fieldbook.adjust(job, fix="CHURCH=10", benchmarks=start))["WALL"] == approx(10.3)


def test_lines_from_the_first_number_to_one_benchmark_are_still_one_section(check):
    assert check(gsi(line("1 2 3 B", 0.5), line("1 2 B", 0.501))).sections["runs"].to_list() == [2]


@pytest.mark.parametrize(("typed_m", "expected_m"), [(100.35, 10.55), (100.75, 10.95), (0.0, None)])
def test_of_two_lines_that_stopped_on_one_name_only_the_typed_height_can_choose(write, typed_m, expected_m):
    stops = [write(gsi(line("A TP1 TP2 TP3", rise_m))) for rise_m in (0.35, 0.75)]
    onward = write(gsi(line("TP3 TP4 WALL", 0.2, start_m=typed_m)))
    for paths in ([*stops, onward], [onward, *stops]):
        assert heights_m(fieldbook.adjust(paths, fix="A=10"))["WALL"] == approx(expected_m)


def test_a_mark_with_two_typed_heights_is_an_error_when_they_are_to_be_held(check):
    lines = [line("A 1 B", 0.5, start_m=52.435), line("A 1 C", 0.2, start_m=52.345)]
    assert "typed-heights" in dict(codes(check(gsi(*lines), typed_heights=True), "error"))


def test_a_mark_that_only_a_replaced_run_sighted_is_named(write):
    faulty = line("A 1 B", 0.55)
    faulty.stations[0].sights = [("DOOR", 1.2)]
    result = fieldbook.adjust(write(gsi(faulty, line("B 1 A", -0.5), line("A 1 B", 0.5), line("B 2 A", -0.501))))
    assert result.findings.filter(code="mark-unlevelled")["message"].str.starts_with("DOOR").to_list() == [True]
