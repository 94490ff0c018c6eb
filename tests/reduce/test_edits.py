"""Edit files, with no project."""

import copy

import pytest
from pytest import approx

import fieldbook
from fieldbook.model.edits import edit_of, parse_edit
from tests.builders import codes, gsi, line, measured_line, verdicts


@pytest.fixture
def edited(write):
    def check_with(edits, *contents, **options):
        files = [write(content, f"day{n}.gsi") for n, content in enumerate(contents, 1)]
        rows = [f'{edit} --reason "as the sketch shows"' for edit in edits]
        return fieldbook.check(files, edits=write(["# Edits", "", *rows]), **options)

    return check_with


def test_a_rename_everywhere_joins_two_spellings(edited):
    result = edited(["rename rp1 RP1"], gsi(line("A 1 rp1", 0.5)), "run,from,to,dh_m\n1,RP1,A,-0.5\n")
    assert result.sections.select("from", "to", "runs").rows() == [("A", "RP1", 2)]


@pytest.mark.parametrize(
    ("edit", "ends"),
    [
        ("rename A H --run day1.gsi:1", [("H", "B"), ("B", "A"), ("A", "C")]),
        ("rename A H --run day1.gsi:9", [("A", "B"), ("B", "H"), ("A", "C")]),
        ("rename B H --run day1.gsi:1", [("A", "A"), ("A", "C")]),
    ],
)
def test_a_rename_in_one_run_leaves_the_name_elsewhere(edited, edit, ends):
    rows = gsi(line("A 1 B 2 A", [0.1, 0.2, -0.15, -0.15]), line("A 1 C", 0.7))
    result = edited([edit], rows, benchmarks="B")
    assert result.runs.select("from", "to").rows() == ends
    assert result.exit_status == 0


def test_an_edit_of_a_run_holds_for_its_copies_in_later_files(edited):
    work = measured_line("I", "N", 0.5, seed=1)
    result = edited(["rename I H --run day2.gsi:1"], gsi(work, width=16), gsi(work)[:12])
    assert verdicts(result) == [("H", "N", "clean")]


def test_marks_outrank_the_lists_and_the_latest_wins(edited):
    edits = ["turning-point P", "benchmark P", "turning-point Q"]
    result = edited(edits, gsi(line("A P Q B")), benchmarks="Q", turning_points="P")
    assert result.runs["to"].to_list() == ["P", "B"]


def test_an_excluded_run_takes_its_findings_with_it(edited):
    rows = gsi(line("A 1 B 2 C", [0.1, 0.2, 0.3, 0.4]))
    rows[8] = rows[8].replace("00165000", "00166000")
    assert edited([], rows, benchmarks="B").exit_status == 1
    result = edited(["exclude --run day1.gsi:9"], rows, benchmarks="B")
    assert (verdicts(result), result.exit_status) == ([("A", "B", "clean")], 0)
    assert result.runs["use"].to_list() == ["used", "excluded"]


@pytest.mark.parametrize("edit", ["exclude --file day2.gsi", "exclude --run day2.gsi:3"])
def test_excluding_a_table_row_or_a_file(edited, edit):
    result = edited([edit], gsi(line("A 1 B", 0.5)), "run,from,to,dh_m,length_km\n\n1,B,A,-0.9,0.1\n")
    assert result.sections.select("runs", "dh_m", "status").rows() == [(1, 0.5, "clean")]


@pytest.mark.parametrize(("wrong", "dh_m"), [("day1", 0.5005), ("day2", 0.5)])
def test_excluding_one_side_settles_a_conflict(edited, wrong, dh_m):
    work = measured_line("A", "B", 0.5, seed=1)
    other = copy.deepcopy(work)
    other.stations[1].readings["B1"] += 0.001
    result = edited([f"exclude --copy {wrong}.gsi:8"], gsi(work), gsi(other), gsi(work, width=16), gsi(other, width=16))
    assert (result.sections.select("dh_m", "status").rows(), result.exit_status) == ([(approx(dh_m), "clean")], 0)


@pytest.mark.parametrize(
    ("edit", "status"),
    [("accept B A", "clean"), ("accept B A --dh-m -0.501", "clean"), ("accept A B --dh-m 0.5", "failed")],
)
def test_an_acceptance_holds_for_the_value_that_was_accepted(edited, edit, status):
    result = edited([edit], gsi(line("A 1 B", 0.5), line("B 1 A", -0.502)), spec="icsm-2mm")
    assert (verdicts(result), result.exit_status) == ([("A", "B", status)], int(status == "failed"))
    assert ("accepted" in result.sections["reasons"][0]) == (status == "clean")


def test_a_section_that_contradicts_its_instrument_cannot_be_accepted(edited):
    result = edited(["accept A B"], [row.replace("00175000", "00176000") for row in gsi(line("A 1 B", 0.5))])
    assert (verdicts(result), codes(result, "warning")) == ([("A", "B", "failed")], [("edit-unused", None)])


@pytest.mark.parametrize(
    "edit",
    [
        "rename X Y",
        "rename X Y --run day1.gsi:1",
        "exclude --run day1.gsi:99",
        "exclude --file day9.gsi",
        "benchmark X",
    ],
)
def test_an_edit_that_matches_nothing_is_reported(edited, edit):
    assert codes(edited([edit], gsi(line("A 1 B"))), "warning") == [("edit-unused", None)]


@pytest.mark.parametrize(
    ("row", "complaint"),
    [
        ("rename A B", "needs its reason"),
        ("rename A --reason x", "rename OLD NEW"),
        ("delete A --reason x", "is not an edit"),
        ("exclude --run day1.gsi --reason x", "a file and a row"),
        ("exclude --reason x", "exclude --run"),
        ('rename A B --reason "open', "not closed"),
    ],
)
def test_a_slip_in_an_edit_file_names_its_row(write, row, complaint):
    with pytest.raises(fieldbook.UsageError, match=f"edits.txt:2: .*{complaint}"):
        fieldbook.check(write(gsi(line("A B"))), edits=write(["", row], "edits.txt"))


@pytest.mark.parametrize("name", ["B 2", "#7", "it's", 'the "old" one', "--run", "„Kula“"])
def test_any_name_and_a_windows_path_survive_being_written_down(name):
    edit = edit_of(["rename", "A", name], f"see {name}", run=r"C:\field data\day 1.gsi:12")
    assert parse_edit(str(edit)) == edit


def test_a_name_in_a_legacy_code_page_is_not_guessed(write):
    job, edits = write(gsi(line("A B"))), write("rename A Čret --reason x".encode("cp1250"))
    with pytest.raises(fieldbook.UsageError, match="--encoding"):
        fieldbook.check(job, edits=edits)
    assert fieldbook.check(job, edits=edits, encoding="cp1250").sections["from"].to_list() == ["Čret"]


@pytest.mark.parametrize(
    "edit",
    [
        "exclude --run day1.gsi:1",
        "exclude --run day2.gsi:1",
        "rename CHURCH0001 KIRK",
        "rename CHURCH0001 KIRK --run day2.gsi:1",
    ],
)
def test_an_edit_holds_for_a_copy_with_shortened_names_and_rounded_sights(edited, edit):
    short = measured_line("URCH0001", "B", 0.5, seed=1)
    for station in short.stations:
        station.back_m, station.fore_m = round(station.back_m, 2), round(station.fore_m, 2)
    result = edited([edit], gsi(measured_line("CHURCH0001", "B", 0.5, seed=1), width=16), gsi(short))
    assert verdicts(result) == ([] if "exclude" in edit else [("KIRK", "B", "clean")])


def test_an_altered_copy_does_not_bring_an_excluded_run_back(edited):
    other = measured_line("A", "B", 0.5, seed=1)
    other.stations[0].readings["B1"] += 0.00002
    assert verdicts(edited(["exclude --run day1.gsi:1"], gsi(measured_line("A", "B", 0.5, seed=1)), gsi(other))) == []
