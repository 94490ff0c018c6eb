"""One line in several files."""

import copy

import pytest
from pytest import approx

import fieldbook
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


@pytest.mark.parametrize("way", ["a copy is dropped", "a file is excluded", "two imports"])
def test_a_sight_from_a_last_set_up_keeps_its_station_when_stations_are_numbered_again(write, tmp_path, way):
    work = line("A 1 2 B", 0.5)
    first, copy = write(gsi(work), "a.gsi"), write(gsi(work, width=16), "b.gsi")
    book = write("point,back_m,intermediate_m,fore_m\nB,1.5,,\nGATE,1.0,,1.2\nWELL,,0.7,\n", "c.csv")
    onward = write(gsi(line("GATE 1 2 3 D", [0.9, 0.8, 0.7, 0.6])), "d.gsi")
    paths, edits = [first, copy, book, onward], None
    if way == "a file is excluded":
        edits = write('exclude --file b.gsi --reason "a copy"')
    elif way == "two imports":
        paths = fieldbook.Project(tmp_path / "job.fieldbook")
        paths.import_files(first)
        paths.import_files([book, onward])
    heights_m = fieldbook.adjust(paths, fix="A=10", edits=edits).points.filter(point="WELL")["height_m"]
    assert heights_m.to_list() == pytest.approx([10 + 0.5 + (1.5 - 1.2) + (1.0 - 0.7)])
