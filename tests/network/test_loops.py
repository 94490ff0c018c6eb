import numpy as np
from pytest import approx

import fieldbook
from tests.builders import codes, gsi, measured_line
from tests.conftest import SAMPLES
from tests.networks import table

SQUARE = "from,to,dh_m,length_km\nA,B,1,1\nB,C,1,1\nD,C,1,1.5\nA,D,1.004,1\n"


def test_a_loop_on_its_limit_passes_and_one_past_it_fails(write):
    sections = write(SQUARE)
    on, past = (fieldbook.loops(sections, spec=write(f"loop_mm = {limit}")) for limit in (4, 3.99))
    assert (on.loops["status"][0], on.exit_status) == ("clean", 0)
    assert (past.loops["status"][0], past.exit_status, [code for code, _ in codes(past)]) == (
        "failed",
        1,
        ["loop-misclosure"],
    )


def test_a_loop_of_unknown_length_is_not_passed(write):
    result = fieldbook.loops(write("from,to,dh_m\nA,B,1\nB,A,-1.05\n"))
    assert result.loops.select("length_km", "limit_mm", "status").rows() == [(None, None, "incomplete")]
    assert [code for code, _ in codes(result, "warning")] == ["no-length"]
    assert fieldbook.loops(write("from,to,dh_m\nA,B,1\nB,A,-11\n")).exit_status == 1


def test_a_tie_takes_the_shortest_way_and_the_given_heights(write):
    result = fieldbook.loops(write(SQUARE), control=write("point,height_m\nA,10\nC,12.1\n"))
    points, length_km, misclosure_mm, status = result.ties.select("points", "length_km", "misclosure_mm", "status").row(
        0
    )
    assert (sorted(points), length_km, status) == (["A", "B", "C"], 2, "failed")
    assert misclosure_mm == approx(-100 if points[0] == "A" else 100)
    assert (result.loops.height, result.exit_status) == (1, 1)


def test_disconnected_parts_are_named(write):
    result = fieldbook.loops(write(SQUARE + "X,Y,1,1\n"))
    assert result.findings["message"].to_list() == ["Not joined to the rest of the network: X, Y."]


def test_a_bad_loop_is_not_hidden_by_the_sections_that_it_failed(write):
    lines = [
        measured_line(*route, seed) for seed, route in enumerate([("A", "B", 0.3), ("B", "C", 0.2), ("C", "A", 0.1)])
    ]
    result = fieldbook.loops(write(gsi(*lines)))
    assert set(result.checked.sections["status"]) == {"failed"}
    assert (abs(result.loops["misclosure_mm"][0]), result.loops["status"][0]) == (approx(600), "failed")


def test_the_error_from_sections_is_the_published_one():
    accuracy = fieldbook.loops(SAMPLES / "osijek-batina.csv").accuracy
    assert (accuracy.from_sections, accuracy.lines) == (approx(0.40, abs=0.005), 1)
    assert accuracy.from_lines == approx(1.11 / 2 / 8.14**0.5, abs=0.001)


def test_lallemand_recovers_a_simulated_random_and_systematic_error(write):
    chance, rows = np.random.default_rng(1), []
    for line in range(60):
        drift_mm = 2 * 0.3 * (-1) ** line
        for n in range(60):
            rho_m = (drift_mm + chance.normal(0, 2 * 0.5)) / 1000
            rows += [(1, f"{line}-{n}", f"{line}-{n + 1}", rho_m, 1), (2, f"{line}-{n + 1}", f"{line}-{n}", 0, 1)]
    accuracy = fieldbook.loops(write(table("run from to dh_m length_km", rows))).accuracy
    assert (accuracy.random, accuracy.systematic) == approx((0.5, 0.3), rel=0.06)
