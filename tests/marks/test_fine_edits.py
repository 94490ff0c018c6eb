"""Edits of one reading, one sight and one station."""

import copy

import pytest
from pytest import approx

import fieldbook
from tests.builders import codes, gsi, level_book, line, verdicts
from tests.marks.jobs import heights_of


@pytest.fixture
def edited(write):
    def adjust_with(rows, *edits):
        file = write(rows, "job.txt")
        return fieldbook.adjust(file, edits=write([f'{edit} --reason "seen in the notes"' for edit in edits] or "#"))

    return adjust_with


@pytest.mark.parametrize(("cell", "row"), [("B1", 3), ("F1", 4), ("F2", 5), ("B2", 6)])
def test_without_a_misread_reading_its_station_rests_on_the_other_pair(edited, cell, row):
    work = line("A 1 B", [0.2, 0.3], "BFFB")
    work.stations[0].sights = [("GATE", 1.0)]
    work.stations[0].readings[cell] += 0.02
    assert verdicts(edited(gsi(work)).checked) == [("A", "B", "failed")]
    result = edited(gsi(work), f"exclude --reading job.txt:{row}")
    assert (heights_of(result), result.exit_status) == (approx({"A": 100, "GATE": 100.6, "1": 100.2, "B": 100.5}), 0)
    assert result.checked.stations["height_m"].to_list() == approx([100.2, 100.5])


@pytest.mark.parametrize(("wrong", "edit"), [(1, "--station job.txt:6"), (2, "--reading job.txt:10")])
def test_a_repeated_station_is_left_out(edited, wrong, edit):
    work = line("A 1 2 B", [0.1, 0.2, 0.3])
    work.stations.insert(1, copy.deepcopy(work.stations[1]))
    work.stations[wrong].readings["F1"] += 0.01
    work.stations[3].sights = [("GATE", 1.25)]
    assert ("names-do-not-chain", 9) in codes(edited(gsi(work)))
    assert edited(gsi(work)).checked.mends["edit"][0].startswith("exclude --station job.txt:6")
    result = edited(gsi(work), f"exclude {edit}")
    assert (heights_of(result)["B"], heights_of(result)["GATE"], codes(result)) == (approx(100.6), approx(100.7), [])
    assert (result.checked.lines["stations"][0], result.checked.sights["height_m"][0]) == (3, approx(100.7))


@pytest.mark.parametrize("names", ["A 1 2 3 B", "A TP TP TP B"])
def test_without_a_station_that_its_line_needs_the_run_fails(edited, names):
    result = edited(gsi(line(names, [0.1, 0.2, 0.3, 0.4])), "exclude --station job.txt:6")
    assert (result.checked.rerun["action"].to_list(), result.exit_status) == (["Re-run A → B"], 1)
    assert heights_of(result)["B"] is None


def test_an_excluded_run_still_reaches_from_benchmark_to_benchmark(edited):
    work = gsi(line("A 1 GATE 2 B", [0.1, 0.2, 0.3, 0.4]), line("C GATE D", [0.1, 0.1]))
    assert verdicts(edited(work, "exclude --run job.txt:1").checked) == [("C", "D", "clean")]


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        ("exclude --reading job.txt:5", {"GATE": 100.3}),
        ("exclude --reading job.txt:3", {"GATE": 100.4}),
        ("rename GATE WELL --reading job.txt:5", {"GATE": 100.3, "WELL": 100.4}),
        ("rename GATE WELL --run job.txt:3", {"WELL": 100.3, "GATE": 100.4}),
    ],
)
def test_one_sight_is_excluded_or_renamed(edited, edit, expected):
    work = line("A 1 A", [0.2, -0.2])
    work.stations[0].sights, work.stations[1].sights = [("GATE", 1.3)], [("GATE", 1.2)]
    result = edited(level_book(work), edit)
    assert (heights_of(result), result.exit_status) == (approx({"A": 100, "1": 100.2, **expected}), 0)


def test_a_foresight_is_renamed_by_its_own_row_though_its_backsight_has_that_name(edited):
    result = edited(gsi(line("A A", 0.3)), "rename A B --reading job.txt:4")
    assert heights_of(result) == approx({"A": 100, "B": 100.3})


def test_a_row_that_holds_no_reading_is_an_unused_edit(edited):
    assert ("edit-unused", None) in codes(edited(gsi(line("A 1 B")), "exclude --reading job.txt:5"), "warning")


def test_a_project_logs_and_undoes_an_edit_of_a_reading(run, write):
    work = line("A 1 B", [0.2, 0.3], "BFFB")
    work.stations[0].readings["F2"] += 0.02
    assert run("import", write(gsi(work), "a.gsi"), "--project", "p").returncode == 1
    excluded = run("edit", "p", "exclude", "--reading", "a.gsi:5", "--reason", "misread")
    assert "was failed, is now clean" in excluded.stdout
    assert "exclude --reading a.gsi:5" in run("trace", "p", "A", "B").stdout
    assert "was clean, is now failed" in run("edit", "p", "undo", "1").stdout
