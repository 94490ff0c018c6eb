"""Loops and ties across lines, known heights, and what is said about them."""

import csv
import json

import pytest
from pytest import approx

import fieldbook
from tests.builders import codes, gsi, line, m5, verdicts
from tests.conftest import SAMPLES
from tests.marks.jobs import heights_of, job_of
from tests.networks import PUBLISHED


def ring(blunder_m=0.05):
    return [line("A 1 B", 0.3), line("B 1 C", 0.4 + blunder_m), line("C 1 A", -0.7)]


def test_a_second_loop_clears_the_sections_that_it_holds(check):
    result = check(gsi(*ring(), line("A 1 D", 0.1), line("D 1 B", 0.2)))
    assert [(start, end) for start, end, status in verdicts(result) if status == "failed"] == [("B", "C"), ("C", "A")]


def test_two_failed_loops_blame_the_section_that_they_share(check):
    result = check(gsi(*ring(), line("B 1 D", 0.1), line("D 1 C", 0.3)))
    assert result.rerun["action"].to_list() == ["Re-run B → C"]


def test_return_runs_clear_their_sections(check):
    result = check(gsi(*ring(), line("B 1 A", -0.3), line("A 1 C", 0.7)))
    assert result.rerun["action"].to_list() == ["Re-run B → C"]


@pytest.mark.parametrize(("again", "status"), [(line("B 2 C", [0.1, 0.3]), 0), (line("A 2 B", [0.1, 0.2]), 1)])
def test_only_the_re_run_of_the_faulty_section_clears_a_ring(check, again, status):
    assert check(gsi(*ring()), gsi(again)).exit_status == status


def test_a_tie_of_confirmed_levelling_points_to_the_control(run, write):
    file = write(gsi(line("A 1 B", 0.3), line("B 1 A", -0.3)))
    result = fieldbook.adjust(file, fix={"A": 10, "B": 10.35})
    assert (verdicts(result.checked), result.exit_status, result.is_spoiled) == ([("A", "B", "clean")], 1, True)
    assert set(result.points["status"]) == {"spoiled"}
    assert run("check", file, "--fix", "A=10", "--fix", "B=10.35").stdout.endswith("given heights of A, B.\n")


def test_accepting_every_section_of_a_failed_ring_answers_its_error(check, write):
    edits = [f'accept {ends} --reason "the client agrees"' for ends in ("A B", "B C", "C A")]
    assert [check(gsi(*ring()), edits=write(edits[:count])).exit_status for count in (2, 3)] == [1, 0]


def test_observations_of_a_failed_loop_are_not_exported_and_spoil_their_heights(write):
    table = write("from,to,dh_m,length_km\nA,B,0.8,1\nA,B,-0.8,1\n")
    assert fieldbook.export(fieldbook.check(table)).is_empty()
    assert (fieldbook.adjust(table).is_spoiled, fieldbook.adjust(table).exit_status) == (True, 1)


def test_a_table_that_is_rough_throughout_is_a_warning():
    result = fieldbook.check(PUBLISHED / "textbook" / "mikhail_7_4" / "sections.csv")
    assert (codes(result, "warning"), result.exit_status) == ([("rough-table", None)], 0)


def test_a_suspect_within_the_stated_accuracy_is_a_warning(write):
    rows = [f"A,B,{1 + (n % 3 - 1) * 0.00002 + 0.003 * (n == 0):.5f},1" for n in range(12)]
    table = write("\n".join(["from,to,dh_m,length_km", *rows]))
    severities = [fieldbook.adjust(table, sigma0=each).findings.filter(code="suspect") for each in (None, 1.5)]
    assert [each["severity"].to_list() for each in severities] == [["error"], ["warning"]]


@pytest.mark.parametrize("entry", ["A", "=5", "A=x", "A=1e9", "A=nan"])
def test_a_wrong_fix_is_refused(check, entry):
    with pytest.raises(fieldbook.UsageError, match="--fix"):
        check(gsi(line("A 1 B")), fix=entry)


def test_fix_takes_the_place_of_the_tables_height(write):
    control = write("point,height_m\nA,5\n")
    assert heights_of(fieldbook.adjust(write(gsi(line("A B", 0.5))), control=control, fix="A=7,25"))["B"] == approx(
        7.75
    )


def test_a_project_keeps_its_known_heights(run, write):
    write(gsi(line("A 1 B", 0.5), line("C 1 D", 0.2), line("E 1 F", 0.1, start_m=31.415)), "in/a.gsi")
    control = write("point,height_m\nA,10\n", "in/control.csv")
    run("import", "in", "--project", "p", "--control", control, "--fix", "C=20", "--typed-heights")
    control.unlink()
    points = json.loads(run("adjust", "p", "--json").stdout)["points"]
    assert [row["height_m"] for row in points if row["point"] in "BDF"] == approx([10.5, 20.2, 31.515])
    assert (run("status", "p").returncode, run("status", "p", "--fix", "B=11").returncode) == (0, 1)


def test_local_zeros_and_carried_heights_are_not_known_heights(write):
    lines = [line("A 1 B", 0.51234), line("B 1 C", 0.2, start_m=100.512), line("C 1 A", -0.7125, start_m=0)]
    result = fieldbook.adjust(write(gsi(*lines)), typed_heights=True)
    assert (result.points["role"].count(), codes(result, "warning")) == (0, [("typed-heights", None)])


def test_a_typed_height_is_checked_against_the_control(check):
    work = m5(line("A 1 B", 0.5, start_m=57.123))
    assert [check(work, fix={"B": each}).missed_heights["point"].to_list() for each in (57.623, 57.7)] == [[], ["A"]]


def test_the_written_heights_read_back_as_control(run, write, tmp_path):
    job = job_of(sigma_mm=0.3).level("A 1 [GATE] 2 WELL 3 A").level("A 1 2 3 A")
    run("adjust", write(job.rows()), "--fix", f"A={job.heights['A']}", "-o", "h.csv")
    with (tmp_path / "h.csv").open(newline="") as stream:
        assert [row["point"] for row in csv.DictReader(stream)] == "A 1 2 GATE WELL 3 1 2 3".split()  # noqa: SIM905
    later = job_of(1, heights=job.heights).level("GATE 1 2 POST")
    result = fieldbook.adjust(write(later.rows()), control=tmp_path / "h.csv")
    assert heights_of(result)["POST"] == approx(later.heights["POST"], abs=0.0005)
    assert "numbered-control" not in result.findings["code"]


def test_an_exported_table_stays_joined_where_only_a_sight_ties_it(write, tmp_path):
    job = job_of().level("A 1 [GATE,WELL] B").level("GATE 1 [WELL] C")
    fieldbook.export(fieldbook.check(write(job.rows())), tmp_path / "e.csv")
    result = fieldbook.adjust(tmp_path / "e.csv", fix=job.fix("A"))
    assert heights_of(result) == approx(job.fix("A", "B", "C", "GATE"), abs=3e-5)


def test_the_answer_leads_with_the_job_and_leaves_out_what_does_not_apply(run, write):
    file = write(gsi(line("A 1 GATE 2 A", [0.1, 0.2, -0.1, -0.1995])))
    short, whole = run("check", file).stdout, run("check", file, "--all").stdout
    assert short.startswith("1 loop, 2 marks, worst misclosure 0.5 mm.")
    assert [words in short for words in ("sinking", "too little data", "blocked by")] == [False] * 3
    assert "blocked by" in whole


def test_an_uncertainty_that_rests_on_an_assumption_says_so(run, write):
    assert "rests on an assumed σ0" in run("adjust", write(gsi(line("A 1 B", 0.51234)))).stdout
    assert fieldbook.adjust(SAMPLES / "simulated-clean.gsi").uncertainty.basis == "measured"


def test_a_book_that_closes_exactly_is_no_better_than_its_last_place(write):
    result = fieldbook.adjust(write(gsi(line("A 1 GATE 2 A", [0.101, 0.202, -0.101, -0.202]))), fix="A=10")
    # Each way to GATE has four readings, each rounded to the millimetre.
    assert result.points.filter(point="GATE")["u95_mm"][0] == approx(1.96 * (4 / 12 / 2) ** 0.5, abs=0.001)
