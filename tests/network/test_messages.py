"""The words of the findings that no other test of the network reads."""

import pytest

import fieldbook
from fieldbook.model.catalogue import entries
from fieldbook.model.wording import fill
from fieldbook.solver import cycles, successive
from tests.builders import gsi, line
from tests.conftest import SAMPLES

TRIANGLE = "from,to,dh_m,length_km\nA,B,1.000,1\nB,C,1.000,1\nC,A,-2.003,1\n"
RUNS = "run,from,to,dh_m,length_km\n"
FAILED = RUNS + "1,A,B,1,1\n2,B,A,-1.5,1\n"


def message(result, code):
    return " ".join(result.findings.filter(code=code)["message"])


@pytest.mark.parametrize(
    ("content", "options", "code", "words"),
    [
        (TRIANGLE, {"sigma0": 0.5}, "global-test", "σ0 is 3.5 times the stated 0.5 mm/√km."),
        (TRIANGLE, {}, "free-network", "the network is adjusted free. The heights are local: they start from A at 0"),
        (TRIANGLE + "X,Y,1,1\n", {}, "free-network", "each of the 2 unconnected parts"),
        (gsi(line("A 1 2 3 B"), line("C 1 2 D", 0.7)), {}, "free-network", "as with --benchmarks 1."),
        (TRIANGLE, {"fix": {"Z": 1}}, "no-control", "The network is tied to no control point"),
        (TRIANGLE + "C,D,1,1\n", {}, "no-redundancy", "1 section is in no loop, so a blunder there would not show."),
        (RUNS + "1,A,B,1,1\n2,B,A,-1,1\n", {}, "no-redundancy", "1 section is in no loop, and checked only by return"),
        (RUNS + "1,A,B,1,1\n", {}, "no-redundancy", "their uncertainty comes from the assumed σ0."),
        (TRIANGLE + "C,D,1,\n", {}, "no-weight", "C → D has no length"),
        (FAILED, {}, "nothing-to-adjust", "give --include incomplete or --include failed."),
        (FAILED, {"fix": {"A": 1}}, "control-unused", "A is not in the network: none of its sections was used."),
        (FAILED, {"include": "failed"}, "not-clean", "A → B has the status failed."),
    ],
)
def test_an_adjustment_says(write, content, options, code, words):
    assert words in message(fieldbook.adjust(write(content), **options), code)


def test_a_datum_point_beside_a_fixed_one_is_not_used(write):
    result = fieldbook.adjust(write(TRIANGLE), control=write("point,height_m,role\nA,10,fixed\nB,11,datum\n"))
    assert message(result, "control-unused").startswith("The height of the datum point B is not used")


def test_a_disputed_name_is_given_as_the_possible_tie_of_a_loose_part():
    for key in ("free-network", "no-control.part"):
        entry = entries()[key]
        hint = fill(entry.hint, {"disputed": "K", "numbers": ["1"], "first_number": "1"}, entry.words)
        assert (hint.startswith("The disputed name K may "), "running numbers" in hint) == (True, False)


def test_approximations_that_do_not_converge_are_an_error(monkeypatch):
    monkeypatch.setattr(successive, "_MOST_ROUNDS", 3)
    result = fieldbook.adjust(SAMPLES / "nvt2-sections.csv", method="successive")
    assert (message(result, "not-converged").startswith("After 3 approximations"), result.exit_status) == (True, 1)


def test_a_search_for_loops_that_stopped_early_says_so(monkeypatch):
    for name in ("ALWAYS_SHORTEST_JUNCTIONS", "_VISITS_ANYWAY", "_VISITS_PER_JUNCTION"):
        monkeypatch.setattr(cycles, name, 0)
    assert "stopped early" in message(fieldbook.loops(SAMPLES / "nvt2-sections.csv"), "long-loops")


def test_loops_and_ties_through_a_failed_section_are_reported(write):
    runs = write(FAILED + "3,B,C,1,1\n4,C,A,-2,3\n")
    result = fieldbook.loops(runs, include="failed", fix={"A": 10, "B": 11})
    assert "250.00 mm, limit" in message(result, "loop-misclosure")
    assert "misses the control by" in message(result, "tie-misclosure")


def test_a_loop_without_a_length_is_not_checked(write):
    result = fieldbook.loops(write("from,to,dh_m\nA,B,1\nB,A,-1.05\n"))
    assert message(result, "no-length").endswith("50.00 mm. Without its length, that cannot be checked.")
