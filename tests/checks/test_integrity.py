import re

import pytest
from pytest import approx

from tests.builders import codes, gsi, line, m5, rec500, renumbered, verdicts

THREE_RUNS = {"benchmarks": "B,C"}


def through_four_benchmarks():
    return line("A 1 B 2 3 C 4 D", [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7])


def statuses(result):
    return result.sections["status"].to_list()


@pytest.mark.parametrize("written", [gsi, m5])
def test_a_missing_station_costs_only_its_run_even_if_the_names_chain(check, written):
    rows = written(through_four_benchmarks())
    del rows[11:14]
    rows[11] = re.sub(r"(0000000|       )3\b", r"\g<1>2", rows[11], count=1)
    result = check(rows, **THREE_RUNS)
    assert codes(result) == [("missing-records", 12), ("height-mismatch", 14)]
    assert statuses(result) == ["clean", "failed", "clean"]


@pytest.mark.parametrize(("stored", "errors"), [("10050002", []), ("10050003", [("height-mismatch", 5)])])
def test_a_stored_height_may_differ_by_its_rounding_and_no_more(check, stored, errors):
    assert codes(check([row.replace("10050000", stored) for row in gsi(line("A B", 0.5))])) == errors


def test_a_hidden_digit_adds_up_over_a_long_line_without_an_error(check):
    work = line("A " + " ".join(map(str, range(1, 12))) + " B")
    for station in work.stations:
        station.readings["B1"] += 0.00003
    assert codes(check(rec500(work, heights=False))) == []


def test_without_station_heights_a_wrong_sum_spoils_the_whole_line(check):
    rows = m5(through_four_benchmarks(), heights=False)
    rows[2] = rows[2].replace("1.55000", "1.55100")
    result = check(rows, **THREE_RUNS)
    assert (codes(result), statuses(result)) == ([("height-mismatch", 17)], ["failed"] * 3)


@pytest.mark.parametrize(
    ("written", "old", "new", "row"), [(gsi, "02000000", "02100000", 5), (m5, "20.000", "21.000", 10)]
)
def test_a_changed_distance(check, written, old, new, row):
    rows = written(line("A 1 B", 0.5))
    rows[2] = rows[2].replace(old, new)
    assert codes(check(rows)) == [("length-mismatch", row)]


def test_changes_that_cancel_in_the_height_show_in_the_station_difference(check):
    rows = gsi(line("A B", 0.0, "BFFB"))
    rows[2], rows[5] = rows[2].replace("00150000", "00150100"), rows[5].replace("00150000", "00149900")
    assert codes(check(rows)) == [("height-mismatch", 7)]


def test_a_lost_level_station_shows_in_the_count(check):
    rows = m5(line("A 0 0 B", [0.1, 0.0, 0.2]))
    del rows[5:8]
    assert ("missing-records", 10) in codes(check(rows))


def test_a_gap_in_the_addresses_that_the_sums_survive_is_a_warning(check):
    work = line("A 1 B", 0.5)
    work.stations[0].sights = [("KERB", 1.0)]
    for rows, lost in ((gsi(work), slice(5, 7)), (m5(work), slice(5, 6))):
        del rows[lost]
        result = check(rows)
        assert (codes(result, "warning"), statuses(result), result.exit_status) == (
            [("missing-records", 6)],
            ["clean"],
            0,
        )


def test_a_gap_that_no_stored_height_covers_is_an_error(check):
    rows = [row for row in gsi(line("A 1 B", 0.5)) if " 574" not in row]
    assert codes(check(rows)) == [("missing-records", 5)]
    assert ("not-checked", 3) in codes(check(renumbered(rows)), "note")


def test_names_that_do_not_chain_at_a_benchmark_spoil_both_sides(check):
    work = through_four_benchmarks()
    work.stations[2].back = "X"
    result = check(gsi(work), **THREE_RUNS)
    assert (codes(result), statuses(result)) == ([("names-do-not-chain", 9)], ["failed", "failed", "clean"])


def test_an_unfinished_last_station_is_left_out(check):
    result = check(gsi(line("A 1 B 2", [0.2, 0.3, 0.4], "BFFB"))[:-3], benchmarks="B")
    assert result.sections.select("to", "dh_m", "status").rows() == [("B", approx(0.5), "clean")]
    assert ("unfinished-station", 13) in codes(result, "warning")


def test_a_sight_that_contradicts_its_instrument_fails_alone(check):
    work = line("A 1 B", 0.5)
    work.stations[0].sights = [("KERB", 1.0), ("SILL", 1.1)]
    result = check([row.replace("333.08+00100000", "333.08+00100030") for row in gsi(work)])
    assert codes(result) == [("sight-mismatch", 6)]
    assert (result.sights["status"].to_list(), statuses(result)) == (["failed", "clean"], ["clean"])


def test_sights_beyond_a_failed_run_fail_with_it(check):
    work = through_four_benchmarks()
    work.stations[0].sights, work.stations[6].sights = [("BEFORE", 1.0)], [("AFTER", 1.0)]
    result = check([row.replace("331.08+00170000", "331.08+00171000") for row in gsi(work)], **THREE_RUNS)
    assert result.sights["status"].to_list() == ["clean", "failed"]


def test_garbage_inside_a_line_costs_its_run(check):
    rows = gsi(through_four_benchmarks())
    rows.insert(11, "x\u00f8~~ noise")
    result = check(rows, **THREE_RUNS)
    assert (codes(result), statuses(result)) == ([("bad-record", 12)], ["clean", "failed", "clean"])


def test_a_wrong_nominal_height_is_a_warning(check):
    work = line("A 1 B", 0.5)
    work.nominal_m = 104.5
    result = check(m5(work))
    assert (codes(result, "warning"), verdicts(result)) == ([("nominal-height", 9)], [("A", "B", "clean")])


def mutations(rows):
    """Each row deleted, doubled, cut off, swapped with the next, and with each run of its digits changed."""
    for n, row in enumerate(rows):
        yield [*rows[:n], *rows[n + 1 :]]
        yield [*rows[: n + 1], *rows[n:]]
        yield [*rows[:n], *rows[n + 1 : n + 2], row, *rows[n + 2 :]]
        for length in (len(row) // 3, len(row) - 12, len(row)):
            yield [*rows[:n], row[:length]]
        for digits in re.finditer(r"\d{4,}", row):
            place = digits.end() - 2
            yield [*rows[:n], row[:place] + str((int(row[place]) + 5) % 10) + row[place + 1 :], *rows[n + 1 :]]


@pytest.mark.parametrize("method", ["BF", "aBFFB"])
@pytest.mark.parametrize("written", [gsi, m5, rec500, lambda work: m5(work, heights=False)])
def test_no_single_damage_gives_a_clean_section_with_a_wrong_height(check, written, method):
    rows = written(line("AAAA 1 2 BBBB", [0.31, -0.52, 0.73], method))
    # Each damaged copy gets benchmarks of its own, so that all can be checked at once.
    copies = [
        [row.replace("AAAA", f"A{n:03}").replace("BBBB", f"B{n:03}") for row in copy]
        for n, copy in enumerate(mutations(rows))
    ]
    result = check(*copies)
    clean = result.sections.filter(status="clean")
    assert clean["dh_m"].to_list() == approx([0.52] * clean.height, abs=1e-9)
    assert result.sections.filter(status="failed").height > len(rows)
