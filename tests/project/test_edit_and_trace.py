import json

import pytest

import fieldbook
from tests.builders import as_m5, dini_items, gsi, line, measured_line, struck, verdicts


def test_renaming_the_start_of_bmes_run_clears_its_failure_and_undoing_brings_it_back(field_data, night, run, project):
    def failed():
        sections = json.loads(run("status", project, "--json").stdout)["sections"]
        return {frozenset((each["from"], each["to"])) for each in sections if each["status"] == "failed"}

    night(field_data / "leica" / "bme_test.gsi")
    before = failed()
    done = run("edit", project, "rename", "I", "H", "--run", "bme_test.gsi:815", "--reason", "the run began at H")
    assert "N → I: was failed, is now clean" in done.stdout
    assert before - failed() == {frozenset("IN")}
    assert run("edit", project, "undo", 1).returncode == 0
    assert failed() == before


def test_edits_are_logged_listed_and_undone_and_the_list_works_without_the_project(night, run, write, project):
    job = write(gsi(line("A 1 b", 0.5), line("B 1 A", -0.502), line("B 1 C", 0.2)), "job.gsi")
    night(job, "--spec", "icsm-2mm")
    for words in (["rename", "b", "B"], ["accept", "B", "A"], ["exclude", "--run", "job.gsi:17"]):
        assert run("edit", project, *words, "--reason", "agreed with the client").returncode == 0
    assert verdicts(fieldbook.check(project)) == [("A", "B", "clean")]
    log = json.loads(run("edit", project, "undo", 3, "--json").stdout)
    assert [(each["number"], bool(each["made_at"]), bool(each["undone_at"])) for each in log["edits"]] == [
        (1, True, False),
        (2, True, False),
        (3, True, True),
    ]
    assert log["changes"] == [{"from": "B", "to": "C", "before": None, "after": "incomplete"}]
    listed = write(run("edit", project, "list").stdout)
    assert verdicts(fieldbook.check(job, spec="icsm-2mm", edits=listed)) == verdicts(fieldbook.check(project))


def test_an_edit_without_a_reason_or_an_effect_is_not_stored(night, run, write, project):
    night(write(gsi(line("A 1 B", 0.5))))
    for words in (
        ["rename", "A", "C"],
        ["rename", "X", "C", "--reason", "x"],
        ["accept", "A", "B", "--reason", "x"],
        ["undo", "1"],
    ):
        assert run("edit", project, *words).returncode == 2
    assert json.loads(run("edit", project, "--json").stdout)["edits"] == []


@pytest.mark.slow
def test_edits_outlast_a_growing_job_and_an_acceptance_lapses_with_a_new_value(night, run, write, project):
    lines = [measured_line("I", "B", 0.5, seed=1), measured_line("B", "A", -0.503, seed=2)]
    night(write(gsi(*lines), "job.gsi"), "--spec", "icsm-2mm")
    run("edit", project, "rename", "I", "A", "--run", "job.gsi:1", "--reason", "x")
    run("edit", project, "accept", "A", "B", "--reason", "x")
    night(write(gsi(*lines, measured_line("B", "C", 0.1, seed=3)), "job.gsi"))
    night(write(gsi(*lines, width=16), "copy.gsi"))
    assert sorted(verdicts(fieldbook.check(project))) == [("A", "B", "clean"), ("B", "C", "incomplete")]
    answer = night(write(gsi(measured_line("B", "A", -0.5031, seed=4)), "third.gsi"))
    assert (len(answer["failed"]), "edit-unused" in [each["code"] for each in answer["findings"]]) == (1, True)


def test_trace_leads_to_runs_stations_raw_rows_and_edits_after_the_file_is_gone(night, run, write, project):
    items = dini_items(line("x 1 B 2 C", [0.1, 0.2, 0.3, 0.4]))
    items.insert(2, struck(items[2]))
    rows = as_m5(items)
    job = write(rows, "job_2024-05-01.dat")
    night(job, write(gsi(line("B 1 A", -0.3), flag="2"), "z.gsi"), "--benchmarks", "B")
    job.unlink()
    for old, new in (("x", "y"), ("y", "A"), ("C", "D")):
        run("edit", project, "rename", old, new, "--reason", "x")
    document = json.loads(run("trace", project, "B", "A", "--json").stdout)
    out, back = document["runs"]
    assert [each["text"] for each in out["raw_rows"]] == rows[:9]
    assert [each["row"] for each in out["raw_rows"] if each["cancelled"]] == [3]
    assert [edit.split(": ")[1][:10] for edit in out["edits"]] == ["rename x y", "rename y A"]
    assert (len(out["level_book"]), out["date"], out["date_from"]) == (2, "2024-05-01", "name")
    assert (out["corrections"], back["corrections"]) == ([], ["earth curvature, by the instrument"])
    text = run("trace", project, "B").stdout
    assert (text.count("\nRun "), rows[9].rstrip() in text) == (3, True)
    assert run("trace", project, "Q").returncode == 2


def test_an_excluded_file_whose_job_grows_is_not_brought_back_in_silence(night, run, write, project):
    lines = [measured_line("A", "B", 0.5, seed=1), measured_line("B", "C", 0.1, seed=2)]
    night(write(gsi(*lines[:1]), "job.gsi"))
    run("edit", project, "exclude", "--file", "job.gsi", "--reason", "x")
    answer = night(write(gsi(*lines), "job.gsi"))
    assert ("still-counted" in [each["code"] for each in answer["findings"]], len(answer["became_clean"])) == (True, 2)


def test_trace_shows_an_exclusion_that_was_made_on_another_copy(night, run, write, project):
    work = measured_line("A", "B", 0.5, seed=1)
    night(write(gsi(work, width=16)[:12], "stub.gsi"))
    run("edit", project, "exclude", "--run", "stub.gsi:1", "--reason", "x")
    night(write(gsi(work), "whole.gsi"))
    (traced,) = json.loads(run("trace", project, "A", "B", "--json").stdout)["runs"]
    assert (traced["use"], len(traced["edits"])) == ("excluded", 1)


def test_the_import_the_status_and_a_trace_show_feet(run, write, project):
    job = write(gsi(line("A 1 B", 0.3048)))
    for command in (
        ["import", job, "--project", project, "--spec", "nvt"],
        ["status", project],
        ["trace", project, "B"],
    ):
        assert "+1.00000" in run(*command, "--units", "ft").stdout


def test_a_table_under_a_workbook_s_name_is_written_with_a_warning(run, write, tmp_path):
    done = run("export", write(gsi(line("A 1 B", 0.5))), "--to", "csv", "-o", "sections.xlsx")
    assert "will not be a workbook" in done.stderr
    assert (tmp_path / "sections.xlsx").read_text().startswith("from,to,")
