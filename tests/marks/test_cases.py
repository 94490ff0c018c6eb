"""Each made-up case of `cases/`, with the result that was worked out for it by hand."""

import csv
import json
from pathlib import Path

import pytest
from pytest import approx

import fieldbook
from tests.builders import codes
from tests.marks.jobs import heights_of

CASES = Path(__file__).parent / "cases"


def adjust(case, file, control="control.csv", **options):
    return fieldbook.adjust(CASES / case / file, control=control and CASES / case / control, **options)


def message_of(result, code):
    return " ".join(result.findings.filter(code=code)["message"])


def test_runs_by_two_routes_are_a_loop():
    result = adjust("two-routes", "runs.csv")
    assert (heights_of(result)["B"], result.redundancy) == (approx(100.99971, abs=5e-6), 1)
    assert result.checked.sections["rho1_mm"].to_list() == [None, None]


@pytest.mark.parametrize("command", ["check", "loops", "adjust", "report", "export"])
@pytest.mark.parametrize(
    ("file", "control", "told"),
    [("ring12.gsi", False, "12.01 mm, limit 9.60"), ("tie.gsi", True, "8.00 mm, limit 4.80")],
)
def test_a_loop_or_tie_past_its_limit_fails_every_command(run, command, file, control, told):
    more = {"report": ["-o", "r.html"], "export": ["--to", "csv"]}.get(command, [])
    known = ["--control", CASES / "loop-limits" / "control.csv"] * control
    done = run(command, CASES / "loop-limits" / file, "--spec", "fgcs-3", "--json", *known, *more)
    document = json.loads(done.stdout)
    assert done.returncode == 1
    assert any(told in finding["message"] for finding in document["findings"] if finding["severity"] == "error")
    assert command != "export" or document["sections"] == []


def test_a_failed_ring_is_not_emitted_and_is_to_be_re_run(run, tmp_path):
    arguments = ("--spec", "fgcs-3", "--emit", "e.csv", "--report", "r.html", "--project", "p.fieldbook")
    done = run("import", CASES / "loop-limits" / "ring90.gsi", *arguments)
    assert (done.returncode, len((tmp_path / "e.csv").read_text().splitlines())) == (1, 1)
    for text in (done.stdout, (tmp_path / "r.html").read_text(encoding="utf-8")):
        assert ("Re-run B → C" in text, "Nothing to re-run" in text) == (True, False)


def test_sights_that_disagree_are_reported_and_the_rest_keeps_its_heights():
    result = adjust("check-sights", "book.csv")
    assert (codes(result), result.exit_status) == ([("name-clash", 5), ("name-clash", 6)], 1)
    assert "K1 at row 5 and at row 3 differ by 100.5 mm" in message_of(result, "name-clash")
    assert "BM1 at row 6 and at row 2 differ by 80.8 mm" in message_of(result, "name-clash")
    assert heights_of(result) == approx({"BM1": 100, "K1": None, "CP": 100.6005, "BM2": 101.3})
    assert "K1" not in result.details["point"]


def test_a_start_height_that_the_line_before_misses_is_a_finding():
    result = adjust("typed-heights", "two-lines.gsi", None)
    assert ("nominal-height", 9) in codes(result, "warning")
    assert result.points.filter(point="BM2").select("given_m", "difference_mm").row(0) == approx((103.78, 100))


def test_the_verdict_says_that_a_typed_end_height_is_missed(run):
    file = CASES / "typed-heights" / "nominal.dat"
    verdict = json.loads(run("report", file, "--spec", "fgcs-3", "-o", "r.html", "--json").stdout)["verdict"]
    assert verdict == "Not confirmed: the typed height of BM2 is missed by 100.0 mm"
    assert "BM2 is missed by 100.0 mm" in run("check", file).stdout.splitlines()[-1]


def test_typed_heights_are_held_on_request():
    held, free = (adjust("typed-heights", "nominal-3mm.dat", None, typed_heights=each) for each in (True, None))
    assert heights_of(held) == approx({"BM1": 100, "1": 100.5985, "BM2": 101.3})
    assert heights_of(free)["BM2"] == approx(101.303)


def test_a_line_that_resumes_at_a_turning_point_ties_no_other_of_that_name():
    result = adjust("running-numbers", "tp.gsi")
    assert [heights_of(result)[name] for name in "BCD"] == [approx(101), None, None]
    assert result.points.filter(point="TP3")["status"].to_list() == ["adjusted", "no_control"]
    assert all(words in message_of(result, "no-control") for words in ("C, D", "TP3", "--benchmarks"))


def test_a_numbered_control_point_takes_no_turning_point_of_its_number():
    result = adjust("running-numbers", "numeric.gsi", "control3.csv")
    assert heights_of(result)["101"] == approx(100, abs=1e-5)
    assert (codes(result), codes(result, "warning")) == ([], [])


def test_a_control_point_that_meets_only_a_running_number_gets_a_warning():
    assert ("numbered-control", 7) in codes(adjust("running-numbers", "job.gsi", "register.csv"), "warning")


def test_the_uncertainty_draws_on_the_return_runs():
    point = adjust("uncertainty", "runs.csv").points.row(1, named=True)
    # Student's t for four degrees of freedom is 2.776.
    assert (point["sigma_mm"], point["u_mm"]) == (approx(0.02, abs=0.005), approx(1.4, abs=0.05))
    assert point["u95_mm"] == approx(2.776 * point["u_mm"], rel=1e-3)


def test_the_uncertainty_is_never_below_that_of_the_control():
    assert adjust("uncertainty", "loop.csv", "control10.csv").points["u_mm"].to_list() == approx([10] * 3, abs=0.01)


def test_a_stated_sigma0_gives_an_open_line_its_uncertainty():
    result = adjust("uncertainty", "open.csv", sigma0=2)
    assert result.points["sigma_mm"].to_list() == approx([0, 2, 2.83], abs=0.005)
    assert result.points["u95_mm"].to_list() == approx([0, 3.92, 5.54], abs=0.005)
    assert (codes(result, "warning"), "return runs" in message_of(result, "no-redundancy")) == ([], True)


def test_an_export_keeps_the_weights_of_its_runs(tmp_path):
    fieldbook.export(fieldbook.check(CASES / "export-weights" / "runs.csv"), tmp_path / "e.csv")
    assert heights_of(adjust("export-weights", tmp_path / "e.csv"))["B"] == approx(101.2015)


def test_the_import_says_why_a_lone_loop_is_not_emitted(run, tmp_path):
    done = run("import", CASES / "lone-loop" / "loop.gsi", "--emit", "e.csv", "--project", "p.fieldbook")
    assert "is clean, but is not exported" in done.stdout
    run("adjust", "p.fieldbook", "-o", "h.csv")
    with (tmp_path / "h.csv").open(newline="") as stream:
        assert [row["point"] for row in csv.DictReader(stream)] == ["BM1", "1", "K1", "X", "2", "K3"]


def test_a_return_run_with_its_ends_swapped_gets_the_edits_that_mend_it(write):
    file = CASES / "return-misnamed" / "day.gsi"
    result = fieldbook.check(file)
    assert ("equal and opposite" in message_of(result, "ends-swapped"), result.exit_status) == (True, 1)
    mended = fieldbook.check(file, edits=write(result.mends["edit"].to_list()))
    assert mended.sections.select("dh_m", "rho1_mm", "status").row(0) == (approx(0.80015), approx(-0.3), "clean")
