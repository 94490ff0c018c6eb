"""`fieldbook.Project`, as a program uses it."""

import pytest
from pytest import approx

import fieldbook
from tests.builders import gsi, line, verdicts

JOB = gsi(line("A 1 B", 0.5), line("B 1 A", -0.5), line("B 1 c", 0.2), line("C 1 B", -0.2))


@pytest.fixture
def opened(project, write):
    opened = fieldbook.Project(project)
    opened.import_files(write(JOB, "job.gsi"), spec="icsm-2mm", fix={"A": 10})
    return opened


def test_an_import_says_what_came_in_and_what_became_clean(project, write):
    opened, job = fieldbook.Project(project), write(JOB, "job.gsi")
    first, again = opened.import_files(job, spec="icsm-2mm"), opened.import_files(job)
    assert [each.outcome for each in (*first.arrivals, *again.arrivals)] == ["imported", "known"]
    assert (first.became_clean.select("from", "to").rows(), again.became_clean.height) == ([("A", "B")], 0)
    assert opened.check().spec == "icsm-2mm"


def test_a_dry_run_makes_no_file(project, write):
    assert fieldbook.Project(project).import_files(write(JOB), dry_run=True).result.runs.height == 4
    assert not project.exists()


def test_an_edit_changes_the_heights_and_its_undoing_brings_them_back(opened):
    before = verdicts(opened.check())
    changes = opened.edit('rename c C --reason "a typing error"')
    assert ("B", "C", "incomplete", "clean") in changes.rows()
    assert dict(opened.adjust().points.select("point", "height_m").rows())["C"] == approx(10.7)
    opened.undo(1)
    assert verdicts(opened.check()) == before
    assert [(each.number, each.undone_at is not None) for each in opened.edit_log()] == [(1, True)]


def test_an_option_of_one_call_is_not_kept(opened):
    def height_of_b_m(**options):
        return dict(opened.adjust(**options).points.select("point", "height_m").rows())["B"]

    assert (height_of_b_m(fix={"A": 20}), height_of_b_m()) == approx((20.5, 10.5))


def test_a_section_is_traced_to_its_raw_rows_and_the_file_comes_back_whole(opened, tmp_path):
    traced = opened.trace("A", "B")
    assert [row["text"] for run in traced.runs for row in run["raw_rows"]] == [row.rstrip("\r") for row in JOB[:16]]
    assert [path.read_bytes() for path in opened.extract(tmp_path / "raw")] == [(tmp_path / "job.gsi").read_bytes()]


def test_a_missing_project_is_an_input_error(project):
    with pytest.raises(fieldbook.InputError, match="no project"):
        fieldbook.Project(project).check()


def test_ids_survive_a_rename_and_an_exclusion(opened):
    def ids(result):
        warnings = result.findings.filter(code="no-return-run")
        return set(result.runs["id"]), set(result.sections["id"]), set(warnings["id"])

    runs, sections, warnings = ids(opened.check())
    assert (len(runs), len(sections), len(warnings)) == (4, 3, 2)
    opened.edit('rename B CHURCH --reason "its name in the register"')
    assert ids(opened.check()) == (runs, sections, warnings)
    opened.edit('exclude --run job.gsi:1 --reason "the staff was dropped"')
    assert ids(opened.check())[:2] == (runs, sections)
