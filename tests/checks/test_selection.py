"""Sections with more than two runs."""

import pytest
from pytest import approx

from tests.builders import codes, gsi, line, verdicts


def table(*runs):
    """Runs of a 1 km section, as "F" or "B" and the mm by which each is off 0.5 m."""
    ends = {"F": ("A,B", 1), "B": ("B,A", -1)}
    rows = (f"{n},{ends[way][0]},{ends[way][1] * (0.5 + mm / 1000)},1\n" for n, (way, mm) in enumerate(runs))
    return "run,from,to,dh_m,length_km\n" + "".join(rows)


@pytest.mark.parametrize("spec", [None, "icsm-2mm"])
def test_the_outlier_of_three_is_rejected(check, spec):
    result = check(table(("F", 6), ("B", 0.2), ("F", -0.2)), spec=spec)
    assert result.runs["use"].to_list() == ["outlier", "used", "used"]
    assert result.sections.select("runs", "runs_used", "dh_m", "rho1_mm").row(0) == approx((3, 2, 0.5, -0.4))
    assert (result.exit_status, codes(result, "warning")) == (0, [("outlier-run", 2)])


def test_runs_that_agree_all_count_and_each_way_weighs_half(check):
    result = check(table(("F", 0.2), ("B", -0.8), ("F", 0.6)), spec="icsm-2mm")
    assert result.sections.select("runs_used", "dh_m", "rho1_mm").row(0) == approx((3, 0.4998, 1.2))


def test_the_only_run_in_its_direction_is_never_rejected(check):
    result = check(table(("F", 0), ("B", 6), ("F", 0.1)), spec="icsm-2mm")
    assert (set(result.runs["use"]), verdicts(result)) == ({"used"}, [("A", "B", "failed")])


@pytest.mark.parametrize("runs", [[("F", 0), ("B", 0), ("F", 10), ("B", 10)], [("F", 0), ("F", 10)]])
def test_without_a_majority_the_section_fails(check, runs):
    assert verdicts(check(table(*runs), spec="icsm-2mm")) == [("A", "B", "failed")]


def test_two_runs_the_same_way_have_no_rho1_but_must_agree(check):
    assert check(table(("F", 0), ("F", 1))).sections.select("rho1_mm", "status").rows() == [(None, "clean")]
    assert codes(check(table(("F", 0), ("F", 50)))) == [("runs-disagree", 2)]


def test_a_sound_re_run_supersedes_one_that_broke_a_tolerance(check):
    first_day = gsi(line("A 1 B", 0.5003, sight_m=40), line("B 1 A", -0.5))
    assert check(first_day, limits="longest_sight_m = 30").rerun["action"].to_list() == ["Re-run A → B"]
    result = check(first_day, gsi(line("A 1 B", 0.5)), limits="longest_sight_m = 30")
    assert result.runs["use"].to_list() == ["superseded", "used", "used"]
    assert (result.exit_status, result.sections["dh_m"].to_list()) == (0, [0.5])


def test_a_re_run_that_grossly_contradicts_a_run_with_only_a_long_sight_supersedes_nothing(check):
    result = check(gsi(line("A 1 B", 0.3, sight_m=31), line("A 1 B", 0.8)), limits="longest_sight_m = 30")
    assert ("runs-disagree", 1) in codes(result)


def test_a_line_pasted_twice_does_not_outvote_another_run(check):
    pasted = gsi(line("A 1 B", 0.3))
    assert verdicts(check([*pasted, *pasted, *gsi(line("A 1 B", 0.8))])) == [("A", "B", "failed")]


@pytest.mark.parametrize(("last_m", "status"), [(-1.5001, "failed"), (-1.7, "clean")])
def test_a_pair_that_closes_is_not_outvoted_in_silence(check, last_m, status):
    runs = [("A,B", 1.0), ("B,A", -1.0), ("A,B", 1.0), ("A,B", 1.5), ("B,A", last_m)]
    rows = [f"{ends},{n},{dh_m},1" for n, (ends, dh_m) in enumerate(runs)]
    result = check(["from,to,run,dh_m,length_km", *rows], spec="nvt")
    assert verdicts(result) == [("A", "B", status)]
    assert codes(result) == [("outvoted-pair", 5)] * (status == "failed")
    assert "is 500.00 mm from" in result.findings.filter(code="outlier-run")["message"][0]
