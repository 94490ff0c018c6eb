import datetime
from functools import partial

import pytest
from pytest import approx

from tests.builders import codes, fixed_l, line, sokkia, topcon, verdicts


@pytest.mark.parametrize(
    ("written", "method"),
    [
        *((sokkia, method) for method in ("BF", "BFFB")),
        *(
            (each, method)
            for each in (fixed_l, topcon, partial(topcon, from_zero=False))
            for method in ("BF", "BFFB", "BBFF")
        ),
    ],
)
def test_a_line_of_each_method(check, written, method):
    result = check(written(line("A 1 2 B", [0.3, -0.1, 0.5], method)))
    assert result.lines.select("from", "to", "method", "stations").rows() == [("A", "B", method, 3)]
    assert result.lines.select("dh_m", "length_m", "start_height_m").row(0) == approx((0.7, 120, 100))
    assert codes(result) + codes(result, "warning") == []


@pytest.mark.parametrize("written", [sokkia, topcon])
def test_intermediate_sights(check, written):
    work = line("A 1 B", [0.2, 0.2])
    work.stations[1].sights = [("S1", 1.0), ("S2", 2.0)]
    result = check(written(work))
    assert (result.sights["height_m"].to_list(), result.lines["length_m"][0]) == (approx([100.8, 99.8]), 80)


def test_a_sokkia_line_begins_where_the_height_jumps_and_its_numbers_tie_nothing(check):
    second = line("0003 0004 0006", [0.1, 0.1])
    second.stations[1].sights = [("0005", 1.0)]
    result = check(sokkia(line("0001 0002 0003", [0.2, 0.2]), second))
    assert verdicts(result) == [("0001", "0003", "incomplete"), ("0003", "0006", "incomplete")]


def test_lost_sokkia_records_are_no_new_line(check):
    rows = sokkia(line("A 1 2 B", [0.2, 0.2, 0.2]))
    assert verdicts(check(rows[:3] + rows[5:])) == [("A", "B", "failed")]


def test_topcon_has_its_date_and_is_refused_in_feet(check):
    rows = topcon(line("A B", 0.5))
    assert check(rows).runs["date"][0] == datetime.date(2024, 5, 1)
    assert (
        "not metric"
        in check([row.replace(",28,", ",24,") for row in rows]).findings.filter(code="bad-record")["message"][0]
    )
