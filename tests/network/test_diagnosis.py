import json
import shlex

import numpy as np
import pytest
from pytest import approx

import fieldbook
from fieldbook.network.blunders import diagnosis
from fieldbook.solver import snooping
from tests.builders import codes, gsi, measured_line
from tests.marks.jobs import job_of
from tests.networks import grid_pairs, levelled, table, with_a_detectable_blunder

RELIEF = {"A": 0.0, "B": 0.41, "C": -0.33, "D": 0.18, "E": 0.62, "F": -0.51}
ROUTES = ["AB", "BC", "CD", "DA", "AE", "BE", "CE", "DF", "CF", "AF", "BD"]


def grid(seed=1, sections_per_line=(1, 1)):
    return levelled(grid_pairs(5), np.random.default_rng(seed), sections_per_line, sigma_mm=0.7)


def between(network, *ends):
    return next(section for section in network.sections if set(section[:2]) == set(ends))


def message(result, code="suspect"):
    return result.findings.filter(code=code)["message"][0]


def mended(write, path, result, **options):
    return fieldbook.adjust(path, edits=write(result.suspects["edits"][0].to_list()), **options)


@pytest.mark.parametrize("seed", range(3))
def test_a_blunder_of_twice_the_detectable_size_is_ranked_first(write, seed):
    """tests/solver/test_snooping.py has the statistics of this test and the next."""
    network, wrong = with_a_detectable_blunder(seed)
    assert wrong + 2 in fieldbook.adjust(write(network.text())).suspects.filter(group=1)["row"]


def test_a_sound_network_has_no_suspect(write):
    assert fieldbook.adjust(write(grid(0, (1, 3)).text())).suspects.is_empty()


def test_the_sections_of_a_chain_cannot_be_told_apart(write):
    network = grid(sections_per_line=(3, 3))
    network.sections[31][2] += 0.037
    result = fieldbook.adjust(write(network.text()))
    assert sorted(result.suspects["row"]) == [32, 33, 34]
    assert result.suspects.filter(row=33)["size_mm"][0] == approx(37, abs=6)
    assert "which of 3 places holds the error: this one, or the section" in message(result)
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
    assert f"at {truth}, not at J7. As " in message(result)
    assert result.suspects["edits"][0][0].startswith(f"rename J7 {truth} --run {path.name}:")
    after = mended(write, path, result)
    assert (after.suspects.height, after.redundancy) == (0, 16)


def test_a_reversed_sign_is_placed_within_its_chain(write):
    network = grid(sections_per_line=(4, 4))
    network.sections[42][2] *= -1
    path = write(network.text())
    result = fieldbook.adjust(path)
    assert result.suspects.select("row", "cause").row(0) == (44, "reversed-sign")
    assert "Its sign is probably reversed" in message(result)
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
    assert f"That is {size_m:+.1f} m, to within" in message(result)
    assert mended(write, path, result).suspects.is_empty()


def test_one_name_on_two_marks(write):
    network = grid()
    for other in ("J7", "J11"):
        section = between(network, "J12", other)
        section[2] += 0.0473 if section[1] == "J12" else -0.0473
    path = write(network.text())
    result = fieldbook.adjust(path)
    assert result.suspects["cause"].to_list() == ["two-marks"] * 2
    assert message(result).startswith("The name J12 is probably used for two marks")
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
    assert message(result).endswith("If J12 is wrong, take it out of the control.")


def test_of_two_control_points_either_may_have_moved(write):
    network = grid()
    network.heights["J6"] += 0.03
    result = fieldbook.adjust(write(network.text()), control=write(network.control("J6", "J18")))
    assert result.suspects.select("group", "from").sort("from").rows() == [(1, "J18"), (1, "J6")]
    assert "Or the error is in the control point" in message(result)


def test_control_on_two_datums_is_one_suspect(write):
    network = grid()
    for name in ("J0", "J24"):
        network.heights[name] += 0.05
    result = fieldbook.adjust(write(network.text()), control=write(network.control("J0", "J24", "J4", "J20")))
    assert result.suspects.select("group", "cause").rows() == [(1, "moved-control")] * 2
    assert message(result).endswith("Check whether they are on another datum.")


def test_the_search_says_where_it_stops(write, monkeypatch):
    for module in (snooping, diagnosis):
        monkeypatch.setattr(module, "MOST_BLUNDERS", 2)
    network = grid()
    for n, size_m in {5: 0.9, 14: -0.3, 27: 0.04}.items():
        network.sections[n][2] += size_m
    messages = fieldbook.adjust(write(network.text())).findings["message"]
    assert "The search stopped at 2 suspects. Correct those, and adjust again." in messages


def test_a_long_chain_names_five_of_its_places(write):
    network = grid(sections_per_line=(8, 8))
    network.sections[100][2] += 0.057
    text = message(fieldbook.adjust(write(network.text())))
    assert ("which of 8 places" in text, text.count(", or the section"), ", or one of 3 more." in text) == (
        True,
        4,
        True,
    )


def test_a_sight_that_does_not_fit_is_named(write):
    job = job_of(sigma_mm=0.1)
    job.level("A [WELL] 1 [WELL] 2 [WELL] 3 [WELL] 4 [WELL] A")
    job.lines[0].stations[2].sights[0] = ("WELL", job.lines[0].stations[2].sights[0][1] + 0.002)
    result = fieldbook.adjust(write(job.rows()), sigma0=0.3)
    assert result.suspects.select("kind", "cause").rows() == [("sight", "wrong-sight")]
    assert message(result).startswith("The sight on WELL in row")
    assert message(result).endswith("or take the sight again.")


def test_a_damaged_run_that_fits_by_its_stored_heights_is_to_be_exported_again(write):
    rows = gsi(*surveyed())
    damaged = max(n for n, row in enumerate(rows) if " 331" in row)
    digit = rows[damaged].index(" ", rows[damaged].index(" 331") + 1) - 4  # the centimetres of a backsight
    rows[damaged] = rows[damaged][:digit] + str((int(rows[damaged][digit]) + 3) % 10) + rows[damaged][digit + 1 :]
    result = fieldbook.adjust(write(rows))
    assert result.suspects["cause"].to_list() == ["damaged-file"]
    assert message(result).endswith("Export the job again.")


def test_no_name_is_offered_where_any_would_fit(write):
    network = levelled(grid_pairs(8), np.random.default_rng(1), (1, 1), relief_m=0.05)
    between(network, "J27", "J28")[2] += 0.043
    assert fieldbook.adjust(write(network.text())).suspects["cause"].to_list() == [None]


def surveyed(routes=ROUTES):
    return [measured_line(a, b, RELIEF[b] - RELIEF[a] + (n % 3 - 1) * 0.0002, n) for n, (a, b) in enumerate(routes)]


@pytest.mark.slow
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


def test_a_failed_run_is_compared_with_the_clean_ones(write):
    stray = measured_line("D", "B", RELIEF["B"] - RELIEF["D"], 99)
    stray.stations[0].back = "C"
    path = write(gsi(*surveyed(ROUTES[:-1]), stray))
    result = fieldbook.adjust(path)
    assert result.suspects.select("kind", "from", "to", "cause").rows() == [("run", "C", "B", "misnamed-start")]
    assert ("run-fits", 23) in codes(result, "note")
    assert "of a failed section fits the network" in message(result, "run-fits")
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
    assert "datum point J4 differs by" in message(result, "datum-point")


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
    assert message(result).startswith("The rejected run A → B differs from the network")
