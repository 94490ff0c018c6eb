"""What every instrument format must do alike."""

import pytest
from pytest import approx

from tests.builders import as_m5, codes, dini_items, gsi, line, m5, rec500, verdicts

FORMATS = {
    "gsi8": gsi,
    "gsi16": lambda *lines: gsi(*lines, width=16),
    "m5": m5,
    "rec500": rec500,
    "m5 without heights": lambda *lines: m5(*lines, heights=False),
    "rec500 without heights": lambda *lines: rec500(*lines, heights=False),
}
each_format = pytest.mark.parametrize("written", FORMATS.values(), ids=FORMATS)


@each_format
def test_every_method(check, written):
    methods = ["BF", "aBF", "BFFB", "FBBF", "aBFFB", "BFBF", "BBFF"]
    lines = [line(f"A{n} 1 2 B{n}", [0.25, -0.5, 1.0], method) for n, method in enumerate(methods)]
    for each in lines[2:]:
        each.stations[1].readings["B2"] += 0.0004
    result = check(written(*lines))
    assert codes(result) == []
    assert result.lines["method"].to_list() == methods
    assert result.lines.select("stations", "length_m").unique().rows() == [(3, 120.0)]
    assert result.runs["dh1_m"].to_list() == approx([0.75] * 7)
    assert result.runs["dh2_m"].to_list() == approx([None] * 2 + [0.7504] * 5)
    assert result.lines["dh_m"].to_list() == approx([0.75] * 2 + [0.7502] * 5)


@each_format
def test_an_inverted_staff_is_a_negative_reading_used_as_it_stands(check, written):
    ceiling = line("A 1 B", [0.0, 0.2])
    ceiling.stations[0].readings["F1"] = -2.25
    ceiling.stations[1].readings["B1"] = -2.0
    result = check(written(ceiling))
    assert result.stations["height_m"].to_list() == approx([103.75, 100.35])
    assert verdicts(result) == [("A", "B", "clean")]


@each_format
def test_intermediate_sights_hang_on_the_mean_backsight_and_add_no_length(check, written):
    work = line("A 1 B", [0.4, 0.1], "BFFB")
    work.stations[0].readings["B2"] += 0.0004
    work.stations[0].sights = [("KERB", 1.2), ("ROOF", -2.0)]
    work.stations[1].sights = [("SILL", 0.55)]
    result = check(written(work))
    assert result.sights["point"].to_list() == ["KERB", "ROOF", "SILL"]
    assert result.sights["height_m"].to_list() == approx([100.5002, 103.7002, 101.4002])
    assert result.lines["length_m"].to_list() == [80.0]
    assert codes(result) == []


@pytest.mark.parametrize(("foot", "foot_m"), [("international", 0.3048), ("us", 1200 / 3937), (None, 0.3048)])
@pytest.mark.parametrize("written", [lambda work: gsi(work, unit="7"), lambda work: as_m5(dini_items(work), "ft")])
def test_feet(check, written, foot, foot_m):
    result = check(written(line("A 1 B", [2.0, 1.0], sight_m=60)), foot=foot)
    assert result.lines.select("dh_m", "length_m").row(0) == approx((3 * foot_m, 240 * foot_m), rel=1e-9)
    assert [code for code, _ in codes(result, "warning")] == ([] if foot else ["foot-assumed"])
    assert codes(result) == []


@each_format
def test_a_reading_longer_than_any_staff_is_refused_by_row(check, written):
    work = line("A 1 B")
    work.stations[0].readings["B1"] = 15.0
    result = check(written(work))
    assert ("bad-record", 3) in codes(result)
    assert result.sections["status"].to_list() == ["failed"]


@pytest.mark.parametrize(
    "rows",
    [
        [
            "110001+00000100 21.322+12345670 22.322+09876540 31..00+00012345 ",
            "110002+00000101 81..00+00001000 82..00+00002000 83..00+00000300 ",
        ],
        [f"For M5|Adr 00001|PI1 {'100':>27}|SD {12.345:14} m   |Hz {100.5:14} gon |V1 {99.25:14} gon | "],
        [f"For M5|Adr 00001|PI1 {'100':>27}|Y  {12.345:14} m   |X  {100.5:14} m   |Z  {99.25:14} m   | "],
    ],
)
def test_a_total_station_file_is_named_as_such(check, rows):
    result = check(rows, gsi(line("A B", 0.5)))
    assert codes(result) == [("total-station", None)]
    assert (result.exit_status, verdicts(result)) == (3, [("A", "B", "clean")])
