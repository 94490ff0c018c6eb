import json

import pytest
from pytest import approx

import fieldbook
from drivers.dini import writer as m5
from drivers.leica import writer as gsi
from fieldbook.simulate.recording import records_of, truth_of
from fieldbook.simulate.sinking import sinking_terms
from fieldbook.simulate.survey import Blunder, Plan, simulate_survey
from tests.builders import codes

WRITERS = [gsi.write, lambda records: gsi.write(records, 8), m5.write]


@pytest.mark.parametrize("method", ["BF", "aBF", "BFFB", "FBBF", "aBFFB", "BFBF", "BBFF"])
@pytest.mark.slow
def test_every_method_and_format_reduces_to_the_truth(check, method):
    survey = simulate_survey(Plan(sections=3, stations=40, method=method, noise_mm=0))
    for written in WRITERS:
        result = check(written(records_of(survey)))
        assert result.sections["dh_m"].to_list() == approx([s["dh_m"] for s in truth_of(survey)["sections"]], abs=6e-5)
        assert (set(result.lines["method"]), codes(result)) == ({method}, [])


def test_the_noise_is_what_was_asked_for(check):
    result = check(gsi.write(records_of(simulate_survey(Plan(sections=100, noise_mm=0.1)))))
    assert result.stations["difference_mm"].std() == approx(0.2, rel=0.05)


def test_sinking_is_fast_at_first_and_a_plate_waits_longer_before_bffb():
    terms = sinking_terms(["BFFB", "FBBF"], 0.02, 0.05)
    first, second, third = terms["BFFB"].tripod_steps_mm
    assert first > second > third > 0
    assert 1 < terms["BFFB"].carried_mm / terms["FBBF"].carried_mm < 5.0 / 3.8


@pytest.mark.parametrize("written", WRITERS)
def test_just_the_sections_with_planted_blunders_fail(check, written):
    kinds = ("moved-plate", "misread", "edited-reading", "missing-station")
    survey = simulate_survey(Plan(sections=8, blunders=tuple(Blunder(kind, 40) for kind in kinds)))
    failed = check(written(records_of(survey))).sections.filter(status="failed").select("from", "to").rows()
    assert set(map(frozenset, failed)) == {frozenset((b["from"], b["to"])) for b in truth_of(survey)["blunders"]}


def test_the_command_is_seeded_labelled_and_writes_its_truth(run, tmp_path):
    for name, seed in (("a.dat", 7), ("b.dat", 7), ("c.dat", 8)):
        assert run("simulate", "survey", "-o", name, "--seed", seed, "--truth", f"{name}.json").returncode == 0
    first, again, other = ((tmp_path / name).read_bytes() for name in ("a.dat", "b.dat", "c.dat"))
    assert first == again != other
    assert b"SIMULATED" in first.splitlines()[0]
    truth = json.loads((tmp_path / "a.dat.json").read_text())
    sections = fieldbook.check(tmp_path / "a.dat", spec="nvt").sections.filter(status="clean")
    assert sections["dh_m"].to_list() == approx([s["dh_m"] for s in truth["sections"]], abs=3e-4)
