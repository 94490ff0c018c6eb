"""Nothing twice and nothing lost: copies of a line that differ, and our export beside its files."""

import copy
import itertools
import random
from pathlib import Path

import pytest
from pytest import approx

import fieldbook
from tests.builders import codes, gsi, line, m5, measured_line, verdicts

CASES = Path(__file__).parent / "cases"
DAY = CASES / "tables-twice/day.gsi"
BOOK = (CASES / "copies/first/book.csv").read_text()
SET_UP = "Point,BS,IS,FS,RL\nBM1,1.500,,,100.000\nK1,,1.200,,\nK3,,1.100,,\n"
slow = pytest.mark.slow


def heights(paths, fix, **options):
    points = fieldbook.adjust(paths, fix=fix, **options).points.drop_nulls("height_m")
    return {name: round(height_m, 5) for name, height_m in points.select("point", "height_m").rows()}


def conflicts(result):
    return result.findings.filter(code="conflict")["message"].to_list()


def versions(result):
    return [Path(file).name for file in result.files["file"]]


def imported(write, tmp_path, *versions):
    project = fieldbook.Project(tmp_path / "job.fieldbook")
    for version in versions:
        project.import_files(write(version, "book.csv"))
    return project


@pytest.mark.parametrize("order", [1, pytest.param(-1, marks=slow)])
def test_the_sights_of_the_evening_are_kept(order):
    found = heights([CASES / "copies/1-noon.gsi", CASES / "copies/2-evening.gsi"][::order], "A=100")
    assert [found[name] for name in ("K1", "K2", "K3")] == [100.7, 100.8, 100.9]


@slow
def test_a_corrected_book_is_a_conflict_that_the_offered_edit_settles(write, tmp_path):
    project = imported(write, tmp_path, BOOK, (CASES / "copies/corrected/book.csv").read_text())
    result, before = fieldbook.check(project), heights(project, "BM1=100")
    assert (codes(result), "K1" in before, before["K2"]) == ([("conflict", 3)], False, 100.25)
    assert "reads 1.300 m here, and 1.200 m in book.csv@" in conflicts(result)[0]
    edits = write(result.mends["edit"][1])
    assert fieldbook.check(project, edits=edits).exit_status == 0
    assert heights(project, "BM1=100", edits=edits) == before | {"K1": 100.2}


CORRECTIONS = {
    "sight": (BOOK, BOOK.replace("1.200", "1.201")),
    "name of a sight": (BOOK, BOOK.replace("K1", "K9")),
    "set-up of a sight": (BOOK, BOOK.replace("K1,,1.200,,\n", "").replace("BM2", "K1,,1.200,,\nBM2")),
    "turning point": (BOOK, BOOK.replace("CP1", "GATE")),
    "end": (BOOK, BOOK.replace("BM2", "BM3")),
    "start": (BOOK, BOOK.replace("BM1", "BM0")),
    "both ends": (BOOK, BOOK.replace("BM", "R")),
    "start height": (BOOK, BOOK.replace("100.000", "101.234")),
    "foresight": (BOOK, BOOK.replace("1.100", "1.102")),
    "two readings": (BOOK, BOOK.replace("1.100", "1.102").replace("1.800", "1.801")),
    "forgotten station": (BOOK, BOOK.replace("BM2", "CP2,1.400,,1.402,\nBM2")),
    "one station": ("Point,BS,FS\nBM1,1.5,\nBM2,,1.100\n", "Point,BS,FS\nBM1,1.5,\nBM2,,1.102\n"),
    "sight of one set-up": (SET_UP, SET_UP.replace("1.200", "1.201")),
    "backsight of one set-up": (SET_UP, SET_UP.replace("1.500", "1.501")),
}


@slow
@pytest.mark.parametrize("what", CORRECTIONS)
def test_a_book_imported_again_never_leaves_the_old_height_clean(write, tmp_path, what):
    old, new = CORRECTIONS[what]
    project = imported(write, tmp_path, old, new)
    result = fieldbook.check(project)
    assert conflicts(result)
    assert "failed" in [*result.sections["status"], *result.sights["status"]] or result.sights["height_m"].has_nulls()

    def outcome(result):
        sections = result.sections.select("from", "to", "dh_m", "runs", "status").rows()
        return result.exit_status, sections, result.sights.select("point", "height_m", "status").rows()

    # The edits that name one version say that this version is wrong.
    edits = [[edit for edit in result.mends["edit"].unique() if f" {file}:" in edit] for file in versions(result)]
    settled = [outcome(fieldbook.check(project, edits=write(each))) for each in edits]
    assert sorted(settled) == sorted(outcome(fieldbook.check(write(each))) for each in (old, new))


@slow
def test_the_next_days_line_in_the_same_book_is_no_conflict(write, tmp_path):
    again = "Point,BS,IS,FS,RL\nBM1,1.500,,,100.000\nCP1,1.712,,0.845,\nBM2,,,1.067,\n"
    result = fieldbook.check(imported(write, tmp_path, BOOK, again))
    assert (result.sections.select("runs", "status").rows(), result.exit_status) == ([(2, "clean")], 0)


def test_excluding_a_copy_spares_the_other_and_names_the_sights_that_go_with_it(write):
    files = [write(BOOK.replace("CP1", "K7,,1.111,,\nCP1"), "a.csv"), write(BOOK.replace("1.200", "1.300"), "b.csv")]
    result = fieldbook.check(files, edits=write('exclude --copy a.csv:3 --reason "misread"'))
    assert result.sights.select("point", "height_m").rows() == [("K1", approx(100.2))]
    assert (codes(result), codes(result, "warning")) == ([], [("sights-left-out", 4)])


def test_names_that_gsi_8_cut_are_no_difference(check):
    def work(inner, sighted, more):
        each = line(f"A {inner} 2 B", [0.11, 0.23, 0.37])
        each.stations[0].sights = [(sighted, 1.2), *more]
        return each

    long, short = work("CHURCH-GATE", "PIER000123", []), work("RCH-GATE", "ER000123", [("K2", 1.3)])
    result = check(gsi(long, width=16), gsi(short))
    assert (result.sights["point"].to_list(), result.stations["to"][0]) == (["PIER000123", "K2"], "CHURCH-GATE")
    assert codes(result) + codes(result, "warning") == []


@slow
def test_a_sight_from_a_set_up_that_was_measured_again_keeps_its_own_backsight(write):
    whole = measured_line("A", "B", 0.5, seed=1, method="BF")
    stub = copy.deepcopy(whole)
    stub.stations[2:] = measured_line("A", "B", 0.5, seed=2, method="BF").stations[2:3]
    stub.stations[2].sights = [("K1", 1.2)]
    height_m = sum(each.mean("B") - each.mean("F") for each in stub.stations[:2]) + stub.stations[2].mean("B") - 1.2
    assert heights([write(gsi(stub)), write(gsi(whole))], "A=0")["K1"] == approx(height_m, abs=1e-5)


@slow
def test_sights_from_two_copies_both_tie(write):
    last = "BM2,1.000,,1.100,\n"
    one = BOOK.replace("BM2,,,1.100,\n", last + "L1,,0.500,,\n")
    other = one.replace("K1,,1.200", "K2,,1.250").replace("L1,,0.500", "L2,,0.600")
    onward = [f"Point,BS,FS\n{name},1.{n}11,\n{name}X,,1.{n}01\n" for n, name in enumerate(("K1", "K2", "L1", "L2"))]
    found = heights([write(each) for each in (one, other, *onward)], "BM1=100")
    assert [found[name] for name in ("K1X", "K2X", "L1X", "L2X")] == [100.31, 100.26, 101.81, 101.71]


@slow
@pytest.mark.parametrize("seed", range(8))
def test_the_order_of_the_copies_changes_nothing(write, seed):
    chance = random.Random(seed)
    whole = measured_line("A", "B", 0.5, seed, method="BF")
    sights = {f"K{n}": (chance.randrange(4), round(chance.uniform(0.5, 2.5), 5)) for n in (11, 23, 37, 41, 59)}
    files, readings = [], {}
    for number in range(3):
        work = copy.deepcopy(whole)
        del work.stations[chance.choice([3, 4]) if number else 4 :]
        for name, (station, reading_m) in sights.items():
            if station < len(work.stations) and chance.random() < 0.6:
                reading_m += 0.001 * (chance.random() < 0.2)
                work.stations[station].sights.append((name, reading_m))
                readings.setdefault(name, set()).add(reading_m)
        files.append(write(chance.choice([gsi, m5])(work)))
    horizons_m = [
        100 + sum(each.mean("B") - each.mean("F") for each in whole.stations[:n]) + whole.stations[n].mean("B")
        for n in range(4)
    ]
    agreed = {name: horizons_m[sights[name][0]] - min(each) for name, each in readings.items() if len(each) == 1}
    for order in itertools.permutations(files):
        result = fieldbook.check(list(order))
        assert dict(result.sights.filter(status="clean").select("point", "height_m").rows()) == approx(agreed)
        assert [code for code, _ in codes(result)] == ["conflict"] * (len(readings) - len(agreed))
        assert result.sections.select("runs", "dh_m", "status").rows() == [(1, approx(0.5), "clean")]


@slow
def test_a_run_in_two_different_lines_loses_no_sight_in_silence(write):
    longer = write("Point,BS,IS,FS\nA,1.333,,\nBM1,1.500,,1.444\nK1,,1.200,\nCP1,1.800,,0.900\nBM2,,,1.100\n")
    more = write(BOOK.replace("CP1", "K2,,1.250,,\nCP1"))
    assert heights([longer, more], "BM1=100")["K2"] == 100.25
    result = fieldbook.check([longer, write(BOOK.replace("K1,,1.200", "K2,,1.250"))])
    assert warnings(result) == ["sights-left-out"]


def test_one_section_with_both_signs_is_a_failed_loop():
    result = fieldbook.check(CASES / "tables-twice/sign.csv")
    assert (codes(result), verdicts(result)) == ([("loop-misclosure", 2)], [("B", "C", "failed")] * 2)


@pytest.fixture
def exported(tmp_path):
    numbers = itertools.count(1)

    def export(paths, **options):
        path = tmp_path / f"export{next(numbers)}.csv"
        fieldbook.export(fieldbook.check(paths, **options), path)
        return path

    return export


def double_run(start, end, seed):
    return gsi(measured_line(start, end, 0.5003, seed), measured_line(end, start, -0.5, seed + 100))


def warnings(result):
    return [code for code, _ in codes(result, "warning")]


def test_an_export_beside_its_file_counts_once(exported):
    result = fieldbook.check([exported(DAY), DAY])
    assert (result.sections.height, warnings(result)) == (3, [])
    assert "3 rows of this table repeat work" in result.findings.filter(code="duplicate-run")["message"].item()


@slow
def test_an_export_does_not_change_the_standard_deviations(exported):
    alone, both = (fieldbook.adjust(paths, fix="A=100").points for paths in (DAY, [DAY, exported(DAY)]))
    assert both.select("point", "height_m", "sigma_mm").equals(alone.select("point", "height_m", "sigma_mm"))


@slow
def test_overlapping_exports_count_once_with_or_without_some_of_their_files(write, exported):
    days = [write(double_run(start, end, seed)) for seed, (start, end) in enumerate(["AB", "BC", "CD"])]
    exports = [exported(days[:2]), exported(days[1:])]
    for paths in (exports, [*exports, days[1]], [days[0], *exports[::-1], days[2]]):
        result = fieldbook.check(paths)
        assert (sorted(result.sections["from"]), warnings(result)) == (["A", "B", "C"], [])


@slow
def test_an_export_from_before_the_return_run(write, exported):
    rows = [write(gsi(each)) for each in (measured_line("A", "B", 0.5003, 1), measured_line("B", "A", -0.5, 2))]
    assert fieldbook.check([*rows, exported(rows[0])]).sections["runs"].to_list() == [2]
    other = write(double_run("B", "C", 3))
    result = fieldbook.check([exported([rows[0], other]), exported([*rows, other])])
    assert (result.sections.height, warnings(result)) == (3, ["repeated-observation"])


@slow
def test_an_export_with_corrections(write, exported):
    staffs = write("scale_ppm = 100")
    paths = [DAY, exported(DAY, equipment=staffs)]
    for result, expected in (
        (fieldbook.check(paths, equipment=staffs), []),
        (fieldbook.check(paths), ["export-differs"]),
    ):
        assert (result.sections.height, warnings(result)) == (3, expected)


@slow
def test_an_export_with_a_row_for_a_sight(write, exported):
    first = measured_line("A", "B", 0.5, 1)
    first.stations[1].sights = [("GATE", 1.2)]
    day = write(gsi(first, measured_line("GATE", "C", 0.3, 2)))
    table = exported(day)
    assert len(table.read_text().splitlines()) == 4
    result = fieldbook.check([day, table])
    assert (verdicts(result), warnings(result)) == ([("A", "B", "clean"), ("GATE", "C", "clean")], [])


@slow
@pytest.mark.parametrize(
    "edit", ["exclude --run day.gsi:3", "exclude --reading day.gsi:5", "rename B X --run day.gsi:1"]
)
def test_an_export_of_a_section_that_an_edit_has_changed_since(write, exported, edit):
    forward = measured_line("A", "B", 0.5, 1)
    forward.stations[0].readings["F2"] += 0.0002
    day, edits = write(gsi(forward, measured_line("B", "A", -0.5, 2)), "day.gsi"), write(f'{edit} --reason "wrong"')
    result = fieldbook.check([day, exported(day)], edits=edits)
    assert result.sections.equals(fieldbook.check(day, edits=edits).sections)
    assert warnings(result) == ["export-differs"]


@slow
def test_the_export_of_a_table_beside_that_table(write, exported):
    for text in ("from,to,dh_m,length_km\nA,B,1.2,1\n", "run,from,to,dh_m,length_km\n1,A,B,1.2,1\n2,B,A,-1.201,1\n"):
        result = fieldbook.check([table := write(text), exported(table)])
        assert (result.sections.height, warnings(result)) == (1, [])


@slow
def test_separate_observations_that_agree_count_twice(write, exported):
    result = fieldbook.check([DAY, write("from,to,dh_m,length_km\nA,B,1.19968,0.1\n")])
    assert (result.sections.height, warnings(result)) == (4, ["repeated-observation"])
    other_day = exported(write(gsi(measured_line("A", "B", 0.5, 2))))
    result = fieldbook.check([write(gsi(measured_line("A", "B", 0.5, 1))), other_day])
    assert (result.sections.height, warnings(result)) == (2, [])
