import json
import shlex

import numpy as np
import pytest
from pytest import approx

import fieldbook
from tests.builders import codes, gsi, measured_line
from tests.networks import dense_adjustment, grid_pairs, levelled, table, tangled_pairs

RELIEF = {"A": 0.0, "B": 0.41, "C": -0.33, "D": 0.18, "E": 0.62, "F": -0.51}
ROUTES = ["AB", "BC", "CD", "DA", "AE", "BE", "CE", "DF", "CF", "AF", "BD"]


def grid(seed=1, sections_per_line=(1, 1)):
    return levelled(grid_pairs(5), np.random.default_rng(seed), sections_per_line, sigma_mm=0.7)


def between(network, *ends):
    return next(section for section in network.sections if set(section[:2]) == set(ends))


def mended(write, path, result, **options):
    return fieldbook.adjust(path, edits=write(result.suspects["edits"][0].to_list()), **options)


def test_a_blunder_of_twice_the_detectable_size_is_ranked_first(write):
    """No σ0 is stated, and the true one is up to three times better or worse than is assumed."""
    ranked_first = 0
    for seed in range(200):
        chance = np.random.default_rng(seed)
        sigma_mm = 3 ** chance.uniform(-1, 1)
        network = levelled(
            tangled_pairs(chance, int(chance.integers(6, 25)), int(chance.integers(8, 25))), chance, sigma_mm=sigma_mm
        )
        redundancy = dense_adjustment(network.sections, fixed={"J0": 0}).redundancy
        n = chance.choice(np.flatnonzero(redundancy > 1e-6))
        network.sections[n][2] += (
            chance.choice([-2, 2]) * 4.13 * sigma_mm * (network.sections[n][3] / redundancy[n]) ** 0.5 / 1000
        )
        suspects = fieldbook.adjust(write(network.text())).suspects
        ranked_first += n + 2 in suspects.filter(group=1)["row"]
    print(f"ranked first in {ranked_first} of 200")
    assert ranked_first >= 190


def test_sound_networks_are_seldom_suspected(write):
    alarms = sum(fieldbook.adjust(write(grid(seed, (1, 3)).text())).suspects.height > 0 for seed in range(100))
    print(f"suspected in {alarms} of 100")
    assert alarms <= 10


def test_the_sections_of_a_chain_cannot_be_told_apart(write):
    network = grid(sections_per_line=(3, 3))
    network.sections[31][2] += 0.037
    result = fieldbook.adjust(write(network.text()))
    assert sorted(result.suspects["row"]) == [32, 33, 34]
    assert result.suspects.filter(row=33)["size_mm"][0] == approx(37, abs=6)
    assert "any one of these 3 may hold the error" in result.findings["message"][0]
    assert result.exit_status == 1


def test_blunders_that_hide_each_other_are_all_found_and_sized(write):
    network, sizes_m = grid(), {5: 0.071, 14: -0.066, 27: 0.058}
    for n, size_m in sizes_m.items():
        network.sections[n][2] += size_m
    suspects = fieldbook.adjust(write(network.text())).suspects
    assert dict(suspects.select("row", "size_mm").rows()) == approx(
        {n + 2: m * 1000 for n, m in sizes_m.items()}, abs=4
    )
    assert suspects["cause"].count() == 0


@pytest.mark.parametrize(("end", "cause"), [(0, "misnamed-start"), (1, "misnamed-end")])
def test_a_misnamed_end_of_a_typed_row(write, end, cause):
    network = grid()
    section = between(network, "J12", "J13")
    truth, section[end] = section[end], "J7"
    path = write(network.text())
    result = fieldbook.adjust(path)
    assert result.suspects["cause"].to_list() == [cause]
    assert result.suspects["edits"][0][0].startswith(f"rename J7 {truth} --run {path.name}:")
    after = mended(write, path, result)
    assert (after.suspects.height, after.redundancy) == (0, 16)


def test_a_reversed_sign_is_placed_within_its_chain(write):
    network = grid(sections_per_line=(4, 4))
    network.sections[42][2] *= -1
    path = write(network.text())
    result = fieldbook.adjust(path)
    assert result.suspects.select("row", "cause").row(0) == (44, "reversed-sign")
    assert mended(write, path, result).suspects.is_empty()


@pytest.mark.parametrize(
    ("size_m", "cause"), [(1.0, "whole-metre"), (-0.1, "whole-decimetre"), (0.3, "whole-decimetre")]
)
def test_round_errors(write, size_m, cause):
    network = grid()
    between(network, "J12", "J13")[2] += size_m
    path = write(network.text())
    result = fieldbook.adjust(path)
    assert result.suspects["cause"].to_list() == [cause]
    assert mended(write, path, result).suspects.is_empty()


def test_one_name_on_two_marks(write):
    network = grid()
    for other in ("J7", "J11"):
        section = between(network, "J12", other)
        section[2] += 0.0473 if section[1] == "J12" else -0.0473
    path = write(network.text())
    result = fieldbook.adjust(path)
    assert result.suspects["cause"].to_list() == ["two-marks"] * 2
    assert result.findings["message"][0].startswith("The name J12 probably stands for two marks")
    after = mended(write, path, result)
    heights = dict(after.heights.select("point", "height_m").rows())
    assert (after.suspects.height, abs(heights["J12"] - heights["J12-2"])) == (0, approx(0.0473, abs=0.003))


@pytest.mark.parametrize("sigma_mm", ["", 1])
def test_a_control_point_that_has_moved(write, sigma_mm):
    network = grid()
    given = [(name, network.heights[name] + 0.02 * (name == "J12"), sigma_mm) for name in ("J0", "J4", "J12", "J20")]
    result = fieldbook.adjust(write(network.text()), control=write(table("point height_m sigma_mm", given)))
    assert result.suspects.select("kind", "from", "row", "cause").rows() == [("control", "J12", 4, "moved-control")]
    assert (result.suspects["size_mm"][0], result.exit_status) == (approx(20, abs=3), 1)


def test_of_two_control_points_either_may_have_moved(write):
    network = grid()
    network.heights["J6"] += 0.03
    result = fieldbook.adjust(write(network.text()), control=write(network.control("J6", "J18")))
    assert result.suspects.select("group", "from").sort("from").rows() == [(1, "J18"), (1, "J6")]


def test_no_name_is_offered_where_any_would_fit(write):
    network = levelled(grid_pairs(8), np.random.default_rng(1), (1, 1), relief_m=0.05)
    between(network, "J27", "J28")[2] += 0.043
    assert fieldbook.adjust(write(network.text())).suspects["cause"].to_list() == [None]


def surveyed(routes=ROUTES):
    return [measured_line(a, b, RELIEF[b] - RELIEF[a] + (n % 3 - 1) * 0.0002, n) for n, (a, b) in enumerate(routes)]


def test_the_command_given_mends_a_misnamed_run_in_a_project(run, write):
    """The clash fails the sections of its loop, so the blunder is not among those adjusted."""
    lines = surveyed()
    lines[4].stations[0].back = "F"
    run("import", write(gsi(*lines), "day 3.gsi"), "--project", "job.fieldbook")
    suspect = json.loads(run("adjust", "job.fieldbook", "--json").stdout)["suspects"][0]
    assert (suspect["from"], suspect["to"], suspect["cause"], suspect["adjusted"]) == (
        "F",
        "E",
        "misnamed-start",
        False,
    )
    assert suspect["commands"][0] in run("adjust", "job.fieldbook").stdout
    assert run(*shlex.split(suspect["commands"][0])[1:]).returncode == 0
    done = run("adjust", "job.fieldbook", "--json")
    assert (done.returncode, json.loads(done.stdout)["redundancy"]) == (0, 6)


def test_a_failed_run_is_held_against_the_clean_ones(write):
    stray = measured_line("D", "B", RELIEF["B"] - RELIEF["D"], 99)
    stray.stations[0].back = "C"
    path = write(gsi(*surveyed(ROUTES[:-1]), stray))
    result = fieldbook.adjust(path)
    assert result.suspects.select("kind", "from", "to", "cause").rows() == [("run", "C", "B", "misnamed-start")]
    assert ("run-fits", 23) in codes(result, "note")
    assert mended(write, path, result).exit_status == 0


def test_a_run_whose_ends_were_changed_round(write):
    lines = surveyed()
    lines[4].stations[0].back, lines[4].stations[-1].fore = "E", "A"
    path = write(gsi(*lines))
    result = fieldbook.adjust(path)
    assert result.suspects["cause"][0] == "reversed-sign"
    assert mended(write, path, result).exit_status == 0


def test_the_run_at_row_815_of_bme_began_at_h(field_data, write):
    path = field_data / "leica" / "bme_test.gsi"
    result = fieldbook.adjust(path)
    assert result.suspects.select("row", "cause").rows() == [(815, "misnamed-start")]
    assert result.suspects["edits"][0][0].startswith("rename I H --run bme_test.gsi:815")
    assert mended(write, path, result).suspects.is_empty()


def test_the_danish_run_at_row_111_is_named(field_data):
    suspects = fieldbook.adjust(field_data / "other" / "danish-runs.csv").suspects
    assert suspects.select("row", "cause").row(0) == (111, "misnamed-start")
    assert "09043" in suspects["edits"][0][0]


def test_no_exclusion_is_offered_where_it_could_hit_the_wrong_section(write):
    suspects = fieldbook.adjust(write("from,to,dh_m,length_km\nA,B,0.3172,1\nB,C,1.4411,1\nC,A,-0.7579,1\n")).suspects
    assert suspects.select("cause", "edits").rows() == [("whole-metre", [])] * 3


def test_a_wrong_datum_point_is_named(write):
    network = grid()
    given = [(name, network.heights[name] + 0.1 * (name == "J4"), "datum") for name in ("J0", "J4", "J12")]
    result = fieldbook.adjust(write(network.text()), control=write(table("point height_m role", given)))
    assert codes(result, "warning") == [("datum-point", 3)]


@pytest.mark.parametrize("last", ["", "5,C,D,1,1\n6,D,C,-1,1\n"])
def test_a_failed_run_is_tested_through_the_control(write, last):
    runs = write("run,from,to,dh_m,length_km\n1,A,B,1,1\n2,B,A,-1,1\n3,B,C,0.7,1\n4,C,B,-0.8002,1\n" + last)
    result = fieldbook.adjust(runs, control=write("point,height_m\nA,10\n" + ("D,12.7" if last else "C,11.7")))
    assert result.suspects.select("row", "cause").rows() == [(5, "whole-decimetre")]


def test_two_marks_of_one_name_that_were_levelled_to_the_same_neighbours(write):
    second = [measured_line(start, "D", 0.4183 - RELIEF[start], 50 + n) for n, start in enumerate("AC")]
    path = write(gsi(*surveyed(), *second))
    result = fieldbook.adjust(path)
    assert (result.suspects["cause"].to_list(), result.is_spoiled) == (["two-marks"] * 2, True)
    assert mended(write, path, result).exit_status == 0


def test_a_rejected_run_is_diagnosed_too(write):
    stray = measured_line("A", "B", RELIEF["E"], 99)
    result = fieldbook.adjust(write(gsi(*surveyed(), measured_line("B", "A", -RELIEF["B"], 98), stray)))
    assert result.suspects["edits"][0][0].startswith("rename B E")
