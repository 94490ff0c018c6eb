"""The three exports of the Leica Sprinter."""

import pytest
from pytest import approx

import fieldbook
from drivers.files import read_contents
from drivers.options import ReadOptions
from tests.builders import codes, verdicts

LISTING_HEADER = "No|Point|Height|Distance|Staff|Ref|Type|Reference|Elevation|Design|Cut|Fill|dH"
BOOK_HEADER = "PtID|BS_Height|IS_Height|FS_Height|dH|Mean_dH|Elevation|BS_Dist|IS_Dist|FS_Dist|Meas_Type"


def listing(program, *rows, unit="m"):
    """Each row is a point, a reading, a role and a height."""
    data = [
        f"{number}|{point}|{reading:.4f}|20.000|Upright|-|{role}|1|{height:.4f}|0|0|0|0"
        for number, (point, reading, role, height) in enumerate(rows, 1)
    ]
    head = ["Sprinter: ASCII Data Listing", "", program, LISTING_HEADER, f"||[{unit}]|[{unit}]"]
    return "\n".join([*head, *data, ""]).replace("|", "\t")


def station(back, fore, start, dh):
    first = [(back, 1.5, "B", start), (fore, 1.5 - dh, "F", 0)]
    return [*first, (fore, 1.6 - dh, "F", 0), (back, 1.6, "B", 0), (fore, 1.6, "BFFB-mean", start + dh)]


def field_book(program, *rows, header=BOOK_HEADER):
    return "\n".join(["Sprinter Fieldbook Report", "", "Units| [m]", "", program, header, *rows, ""]).replace("|", "\t")


ROWS = [*station("A", "1", 0, 0.25), *station("1", "B", 0.25, 0.5)]
BOOK_ROWS = [
    "A|1.5||1.25|0.25||10|20||20|Upright",
    "1|1.600001||1.35|0.250001|||20||20|Upright",
    "1|||||0.25|10.25",
    "1|1.4||1.2|0.2||10.25|20||20|Upright",
    *("", "Ht/Dist", "PtID|Height|Distance|Meas_Type", "7|1.3|12|Upright", "", "BFFB", BOOK_HEADER),
    "1|1.5||1|0.5||10.25|20||20|Upright",
    "B|1.6||1.1|0.5|||20||20|Upright",
    "B|||||5e-01|10.75",
]
FUZZ_SEEDS = {
    "sprinter-listing": listing("BFFB", *ROWS).encode(),
    "sprinter-field-book": field_book("BFFB", *BOOK_ROWS).encode(),
}
BF_ROWS = [("A", 1.5, "B", 10), ("1", 1.25, "F", 10.25), ("1", 1.5, "B", 10.25), ("S", 1, "I", 10.75)]
SOUND = {
    "listing": listing("BFFB", *ROWS).encode("utf-16"),
    "decimal commas": listing("BFFB", *ROWS).replace(".", ","),
    "given up": listing("BFFB", *ROWS[:3], *ROWS[:7], *ROWS[5:]),
    "BIF listing": listing("BIF", *BF_ROWS, ("B", 1, "F", 10.75)),
    "field book": field_book("BFFB", *BOOK_ROWS),
    "other language, as CSV": field_book("BFFB", *BOOK_ROWS)
    .replace("S_", "")
    .replace("Elevation", "Cote")
    .replace("Fieldbook Report", "Carnet")
    .replace("\t", ";"),
    "BF, a set-up in a row": field_book(
        "BF", "A|1.5||1.25|||10|20||20", "1||||||10.25", "1|1.5||1|||10.25|20||20", "B||||||10.75"
    ),
    "BF, a point in a row": field_book("BF", "A|1.5|||||10|20", "1|1.5||1.25|||10.25|20||20", "B|||1|||10.75|||20"),
}


@pytest.mark.parametrize("name", SOUND)
def test_sound_exports(check, name):
    result = check(SOUND[name])
    assert (verdicts(result), codes(result, "warning"), result.exit_status) == ([("A", "B", "clean")], [], 0)
    assert result.lines.select("stations", "dh_m", "length_m").row(0) == approx((2, 0.75, 80), abs=1e-6)


def test_what_is_left_out_is_named():
    found = read_contents([(0, FUZZ_SEEDS["sprinter-field-book"])], ReadOptions()).notices
    assert found.select("row", "case").rows() == [(10, "given-up"), (14, "outside-line")]


def test_a_row_that_is_cut_short_is_unreadable():
    cut = field_book("BF", "A|1.5||1", "1||||||10.25").encode()
    assert read_contents([(0, cut)], ReadOptions()).records["kind"][0] == "unreadable"


def test_a_new_height_begins_a_line(check):
    result = check(listing("BFFB", *ROWS, *station("B", "A", 100, -0.75)))
    assert result.lines.select("from", "to").rows() == [("A", "B"), ("B", "A")]


@pytest.mark.slow
def test_a_lost_station_or_a_changed_reading_is_an_error(check):
    rows = listing("BFFB", *ROWS, *station("B", "C", 0.75, 0.1)).splitlines()
    assert "height-mismatch" in dict(codes(check([*rows[:10], *rows[15:]])))
    assert "height-mismatch" in dict(codes(check([row.replace("1.2500", "1.2530") for row in rows])))
    assert ("bad-record", 7) in codes(check([row.replace("1.2500", "1.2x00") for row in rows]))


@pytest.mark.slow
def test_feet_are_converted_and_inches_are_refused(check):
    result = check(listing("BFFB", *ROWS, unit="ft"))
    assert (result.lines["dh_m"][0], codes(result, "warning")[0][0]) == (approx(0.75 * 0.3048), "foot-assumed")
    assert codes(check(listing("BFFB", *ROWS, unit="in"))) == [("unreadable-file", None)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "ends", "stations", "dh_m", "length_m", "blunder"),
    [
        ("ASCII_2822022_11h31.txt", ("BM1", "BM1"), 11, 0.0762, 347.7, None),
        ("Book1.xls", ("BM1", "BM1"), 11, 0.07626, 347.7, None),
        ("Book2.xlsx", ("BM1", "BM1"), 11, 0.07626, 347.7, None),
        ("100222-2.xlsx", ("BM1117", "BM1117"), 7, 0.12593, None, None),
        ("110521.xls", ("1", "66"), 65, 48.32348, 3521.5, 194),
        ("080264.xlsx", ("1", "38"), 37, -8.85653, 3119.0, 51),
    ],
)
def test_real_exports(field_data, name, ends, stations, dh_m, length_m, blunder):
    result = fieldbook.check(field_data / "sprinter" / name)
    (found,) = result.lines.to_dicts()
    assert (found["from"], found["to"], found["stations"], found["dh_m"]) == (*ends, stations, approx(dh_m, abs=6e-6))
    assert length_m is None or found["length_m"] == approx(length_m, abs=0.06)
    assert blunder is None or ("station-difference", blunder) in codes(result)
    assert not {"height-mismatch", "bad-record", "broken-station", "missing-records"} & dict(codes(result)).keys()
