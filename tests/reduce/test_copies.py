"""One line in several files."""

import copy

import pytest
from pytest import approx

from tests.builders import codes, gsi, line, m5, measured_line, verdicts


def test_one_run_in_three_formats_counts_once_under_its_whole_name(check):
    work = measured_line("BENCHMARK-01", "B", 0.5, seed=1)
    short = measured_line("HMARK-01", "B", 0.5, seed=1)
    result = check(gsi(short), m5(short), gsi(work, width=16))
    assert result.sections.select("from", "runs").rows() == [("BENCHMARK-01", 1)]
    assert [code for code, _ in codes(result, "note")].count("duplicate-run") == 2


@pytest.mark.parametrize("written", [gsi, m5])
@pytest.mark.parametrize("rows", [12, 14, 17])
def test_the_whole_line_replaces_a_stub_and_its_findings(check, written, rows):
    whole = written(measured_line("A", "B", 0.5, seed=1))
    result = check([*whole[: rows - 1], whole[rows - 1][:30]], gsi(measured_line("A", "B", 0.5, seed=1), width=16))
    assert (verdicts(result), result.exit_status, codes(result, "warning")) == ([("A", "B", "clean")], 0, [])


def test_a_stub_whose_last_station_was_measured_again_is_no_conflict(check):
    work = measured_line("A", "B", 0.5, seed=1)
    stub = copy.deepcopy(work)
    stub.stations[2:] = measured_line("A", "B", 0.5, seed=2).stations[2:3]
    assert check(gsi(stub), gsi(work)).sections.select("dh_m", "status").rows() == [(approx(0.5), "clean")]


@pytest.mark.parametrize(("stations", "method", "altered"), [(4, "BFFB", 0), (4, "BFFB", 3), (1, "BF", 0)])
@pytest.mark.parametrize("key", ["B1", "F1"])
def test_one_reading_altered_is_a_conflict_and_no_second_run(check, stations, method, altered, key):
    work = measured_line("A", "B", 0.5, 1, stations, method)
    other = copy.deepcopy(work)
    other.stations[altered].readings[key] += 0.0002
    result = check(gsi(work), gsi(other))
    assert codes(result) == [("conflict", 3 + 5 * altered)]
    assert result.sections.select("runs", "status").rows() == [(1, "failed")]


def test_a_copy_that_contradicts_its_instrument_loses_in_either_order(check):
    rows = gsi(measured_line("A", "B", 0.5, seed=1))
    edited = [*rows[:7], rows[7].replace("331.08+001", "331.08+002"), *rows[8:]]
    for files in ((rows, edited), (edited, rows)):
        result = check(*files)
        assert codes(result) == [("conflict", 8)]
        assert result.sections.select("runs", "dh_m", "status").rows() == [(1, approx(0.5), "clean")]


def test_a_true_re_run_is_a_second_run(check):
    assert check(*(gsi(measured_line("A", "B", 0.5, seed)) for seed in (1, 2))).sections["runs"].to_list() == [2]


def test_a_wholly_altered_first_station_is_a_conflict_too(check):
    other = measured_line("A", "B", 0.5, seed=1, stations=6)
    other.stations[0].readings = {key: reading + 0.0001 for key, reading in other.stations[0].readings.items()}
    assert codes(check(gsi(measured_line("A", "B", 0.5, seed=1, stations=6)), gsi(other))) == [("conflict", 3)]


def test_a_table_of_observations_saved_twice_is_pointed_out(check):
    assert codes(check("from,to,dh_m\nA,B,0.5\n", "from;to;dh_m\nA;B;0,5\n"), "warning") == [
        ("repeated-observation", 2)
    ]


def test_a_copy_that_has_lost_its_start_record_stays_with_its_section(check):
    rows = gsi(line("2 C", 0.1234))
    assert check(rows[2:], rows).sections.select("runs", "status").rows() == [(1, "clean")]
