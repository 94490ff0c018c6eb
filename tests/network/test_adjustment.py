import json

import numpy as np
import pytest
from pytest import approx

import fieldbook
from tests.builders import codes, gsi, line, measured_line
from tests.networks import dense_adjustment, levelled, seeds, table, tangled_pairs

TRIANGLE = "from,to,dh_m,length_km\nA,B,1.000,1\nB,C,1.000,1\nC,A,-2.003,1\n"


def heights_of(result):
    return dict(result.heights.select("point", "height_m").rows())


@pytest.mark.parametrize("datum", ["fixed", "weighted", "mixed", "datum", "free"])
@pytest.mark.parametrize("seed", seeds(8, quick=2))
def test_every_datum_agrees_with_a_dense_solution(write, datum, seed):
    chance = np.random.default_rng(seed)
    network = levelled(tangled_pairs(chance, 4 + 3 * seed, seed), chance)
    given = {
        str(name): network.heights[name] + chance.normal(0, 0.001)
        for name in chance.choice(list(network.heights), 3, False)
    }
    roles = ["fixed", "weighted", "weighted"] if datum == "mixed" else [datum] * 3
    rows = [(name, height, 2.0, role) for (name, height), role in zip(given.items(), roles, strict=True)]
    control = None if datum == "free" else write(table("point height_m sigma_mm role", rows))
    result = fieldbook.adjust(write(network.text()), control=control)
    by_role = {role: {row[0]: row[1] for row in rows if row[3] == role} for role in ("fixed", "weighted", "datum")}
    dense = dense_adjustment(
        network.sections,
        by_role["fixed"],
        {name: (height, 4.0) for name, height in by_role["weighted"].items()},
        dict.fromkeys(network.heights, 0.0) if datum == "free" else by_role["datum"],
    )
    level = dense.heights[network.sections[0][0]] if datum == "free" else 0
    points, sections, sigma0 = result.heights["point"], result.sections, dense.sigma0 * 1000
    assert (result.redundancy, result.sigma0) == (dense.freedom, approx(sigma0))
    assert result.heights["height_m"].to_list() == approx([dense.heights[name] - level for name in points], abs=1e-9)
    assert (result.heights["sigma_mm"] ** 2).to_list() == approx(
        [sigma0**2 * dense.cofactors[name] for name in points], abs=1e-7
    )
    assert sections["residual_mm"].to_list() == approx(dense.residuals * 1000, abs=1e-6)
    assert sections["redundancy"].to_list() == approx(dense.redundancy, abs=1e-9)
    # Variances are compared, because the root of a rounding error is large, or does not exist.
    assert (sections["sigma_mm"] ** 2).to_list() == approx(
        sigma0**2 * sections["length_km"].to_numpy() * (1 - dense.redundancy), abs=1e-7
    )


def test_the_tests_of_one_loop_by_hand(write):
    result = fieldbook.adjust(write(TRIANGLE), sigma0=1.0)
    row = result.sections.row(0, named=True)
    assert (row["residual_mm"], row["redundancy"], row["standardised_residual"]) == approx((1, 1 / 3, 3**0.5))
    assert row["detectable_mm"] == approx(4.13 * 3**0.5, abs=0.01)
    # χ² with one degree of freedom lies between 0.00098 and 5.024.
    test = result.global_test
    assert (test.ratio, test.low**2, test.high**2, test.passed) == (
        approx(3**0.5),
        approx(0.00098, rel=0.01),
        approx(5.024, abs=0.001),
        True,
    )
    assert ("global-test", None) in codes(fieldbook.adjust(write(TRIANGLE), sigma0=0.5), "warning")


@pytest.mark.parametrize(
    ("weights", "cofactors"),
    [
        (None, [9, 1]),
        ("sigma", [9, 1]),
        ("weight", [1, 0.25]),
        ("length", [1, 3]),
        ("stations", [10, 20]),
        ("equal", [1, 1]),
    ],
)
def test_weights(write, weights, cofactors):
    pair = "from,to,dh_m,length_km,stations,sigma_mm,weight\nA,B,1.000,1,10,3,1\nA,B,1.001,3,20,1,4\n"
    mean_m = np.average([1.000, 1.001], weights=1 / np.array(cofactors))
    assert heights_of(fieldbook.adjust(write(pair), weights=weights))["B"] == approx(mean_m, abs=1e-9)


def test_each_section_is_weighed_by_the_best_that_it_has(write):
    mixed = "from,to,dh_m,length_km,stations,sigma_mm\nA,B,1,2,20,\nA,B,1,,5,\nA,B,1,9,,1\nA,B,1,,,\n"
    result = fieldbook.adjust(write(mixed), sigma0=0.5)
    assert result.sections["weight"].to_list() == approx([1 / 2, 1 / 0.5, 1 / 4, 1 / 4])
    assert codes(result, "warning") == [("no-weight", 5)]
    with pytest.raises(fieldbook.UsageError, match=r":3: A → B has no length_km"):
        fieldbook.adjust(write(mixed), weights="length")


def test_a_single_run_weighs_half_a_double_one(write):
    runs = "run,from,to,dh_m,length_km\n1,A,B,1,1\n2,B,A,-1,1\n3,B,C,1,1\n4,C,A,-2.001,1\n5,C,A,-2.001,1\n"
    assert fieldbook.adjust(write(runs)).sections["weight"].to_list() == approx([1, 0.5, 1])


def test_only_clean_sections_enter_unless_told(write):
    runs = write("run,from,to,dh_m,length_km\n1,A,B,1,1\n2,B,A,-1,1\n3,B,C,1,1\n4,B,D,1,1\n5,D,B,-1.01,1\n")
    entered = {each: fieldbook.adjust(runs, spec="nvt", include=each) for each in ("clean", "incomplete", "failed")}
    assert ["".join(result.heights["point"]) for result in entered.values()] == ["AB", "ABC", "ABCD"]
    assert entered["clean"].held_back["to"].to_list() == ["C", "D"]
    assert ("not-clean", 5) in codes(entered["failed"], "warning")


def test_loose_ends_of_one_name_are_never_joined(write):
    file = write(gsi(line("A 1 2 3", 1.0), line("A 1 2 3", 0.5), line("A 1 B", 0.2)))
    result = fieldbook.adjust(file, include="incomplete")
    assert (result.redundancy, sorted(result.heights["height_m"])) == (0, approx([100, 100.2, 100.5, 101]))


def test_no_redundancy_is_said_and_gives_no_sigma(write):
    result = fieldbook.adjust(write("from,to,dh_m\nA,B,1.5\n"), control=write("point,height_m\nA,10\n"))
    assert result.heights.select("height_m", "sigma_mm").rows() == [(10, 0), (11.5, None)]
    assert (result.sigma0, codes(result, "warning"), result.exit_status) == (None, [("no-redundancy", None)], 0)


def test_a_part_without_control_gets_no_heights(write):
    result = fieldbook.adjust(write(TRIANGLE + "X,Y,1,1\n"), control=write("point,height_m\nA,10\nx,5\n"))
    assert set(heights_of(result)) == {"A", "B", "C"}
    unused, without = result.findings.filter(severity="warning")["message"]
    assert 'x is not in the network: no section reaches it. Is it "X"?' in unused
    assert without.startswith("The part with X, Y is tied to no control point")


def test_control_that_is_nowhere_in_the_network_is_an_error(write):
    result = fieldbook.adjust(write(TRIANGLE), control=write("point,height_m\nZ,10\n"))
    assert (result.heights.height, codes(result), result.exit_status) == (0, [("no-control", None)], 1)


def test_a_control_point_is_a_benchmark_wherever_it_occurs(write):
    result = fieldbook.adjust(
        write(gsi(line("A 1 77 2 B", [0.1, 0.2, 0.3, 0.4]))), control=write("point,height_m\n0077,50\n")
    )
    assert heights_of(result) == approx({"A": 49.7, "77": 50, "B": 50.7})


@pytest.mark.parametrize(
    ("control", "told"),
    [
        ("point,height_m\nA,1\nA,2\n", ":3: A is in row 2 too"),
        ("point,height_m\nA,\n", ":2: height_m is empty"),
        ("point,height_m\nA,1\nB,x\n", ':3: .*height_m is "x"'),
        ("point,height_m\nA,1,5\n", ":2: .*it has 3 cells"),
        ("point,height_m,role\nA,1,held\n", ':2: The role "held"'),
        ("point,height_m,role\nA,1,weighted\n", ":2: A weighted point needs"),
        ("point,height_m\nA,125378\n", ":2: 125378.0 is too large"),
        ("point,height_m\n", "has no rows"),
        ("A,1\n", "needs a header with the columns point, height_m"),
    ],
)
def test_a_bad_control_table_is_refused_by_row(write, control, told):
    with pytest.raises(fieldbook.InputError, match=told):
        fieldbook.adjust(write(TRIANGLE), control=write(control))


@pytest.mark.parametrize("closed", [False, True])
def test_turning_points_and_sights_agree_with_an_adjustment_of_single_readings(write, closed):
    routes = [("A", "A", 0.002)] if closed else [("A", "B", 0.3), ("B", "C", 0.2), ("A", "C", 0.503)]
    lines = [measured_line(*route, seed, stations=3 + seed, method="BF") for seed, route in enumerate(routes)]
    readings = []
    for n, each in enumerate(lines):
        each.stations[1].sights = [(f"S{n}", 1.23456)]
        for k, station in enumerate(each.stations):
            back, fore = (name if name.isalpha() else (n, name) for name in (station.back, station.fore))
            sighted = [(back, station.readings["B1"]), (fore, station.readings["F1"]), *station.sights]
            readings += [(point, (n, k), value, (station.back_m + station.fore_m) / 1000) for point, value in sighted]
    dense = dense_adjustment(readings, fixed={"A": 100.0})
    result = fieldbook.adjust(write(gsi(*lines)), control=write("point,height_m\nA,100\n"))
    keys = [
        key
        for n, each in enumerate(lines)
        for key in [(n, "1"), (n, "2"), f"S{n}", *((n, str(k)) for k in range(3, len(each.stations)))]
    ]
    assert result.details["height_m"].to_list() == approx([dense.heights[key] for key in keys], abs=1e-8)
    assert result.details["sigma_mm"].to_list() == approx(
        [1000 * dense.sigma0 * dense.cofactors[key] ** 0.5 for key in keys]
    )


def test_the_command_writes_heights_and_spares_its_inputs(run, write, tmp_path):
    sections, control = write(TRIANGLE), write("point,height_m\nA,10\n")
    done = run("adjust", sections, "--control", control, "-o", "heights.csv", "--details")
    assert (done.returncode, (tmp_path / "heights.csv").read_text().splitlines()[2][:9]) == (0, "B,11.001,")
    assert run("adjust", sections, "--control", control, "-o", control).returncode == 2
    assert run("adjust", sections, "--control", "missing.csv").returncode == 3


@pytest.mark.parametrize("command", ["adjust", "loops"])
def test_nothing_usable_still_gives_an_answer(run, write, command):
    failed = write("run,from,to,dh_m,length_km\n1,A,B,1,1\n2,B,A,-1.5,1\n")
    for path, status, code in ((failed, 1, "nothing-to-adjust"), ("missing.gsi", 3, "unreadable-file")):
        assert run(command, path).returncode == status
        assert code in [finding["code"] for finding in json.loads(run(command, path, "--json").stdout)["findings"]]
