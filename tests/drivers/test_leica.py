import datetime

import pytest
from pytest import approx

from tests.builders import codes, gsi, line, renumbered, verdicts

NA_LINE = [
    "410001+?......1 ",
    "110002+00000100 83..16+01000000 ",
    "110003+00000100 32..00+00020000 331108+00150000 52..08+0003+002 ",
    "110004+00000007 32..00+00021000 332108+00125000 ",
    "110005+00000007 573..0-00001000 574..0+00041000 83..06+01002500 ",
]


def test_roles_come_from_the_word_and_not_from_the_position(check):
    work = line("A B", 0.5, "BFFB")
    work.stations[0].readings["B2"] += 0.0002
    rows = gsi(work)
    rows[2:6] = reversed(rows[2:6])
    assert check(renumbered(rows)).runs.select("dh1_m", "dh2_m").row(0) == approx((0.5, 0.5002))


def test_a_length_past_1000_m_takes_nine_digits_or_a_coarser_unit(check):
    nine_digits = gsi(line("A 1 2 3 4 5 B", 0.5, sight_m=90))
    assert "574..8+108000000 " in nine_digits[-1]
    coarser = [*nine_digits[:-1], nine_digits[-1].replace("574..8+108000000", "574..6+10800000")]
    for rows in (nine_digits, coarser):
        assert verdicts(check(rows)) == [("A", "B", "clean")]


def test_closure_blocks_with_translated_text(check):
    def with_closure(measured, given):
        closure = (
            f"505.08+00000000 508...+Cerrar así ya 509...+0000000A 512...+0000000B 513.08+{measured} 514.08+{given} "
        )
        rows = [*gsi(line("A 1 B", 0.5)), closure, "515...+0000000B 516.08+10050000 290...+00000002 "]
        return check("\n".join(rows).encode("latin-1"))

    agreeing = with_closure(10050000, 10050010)
    assert codes(agreeing) + codes(agreeing, "warning") == []
    assert codes(with_closure(10050000, 10150000), "warning") == [("nominal-height", 9)]
    assert codes(with_closure(10051000, 10051000)) == [("height-mismatch", 9)]


def test_names_keep_dots_and_blanks_and_lose_their_padding(check):
    rows = [row.replace("00000B_2", "00000B 2") for row in gsi(line("K1.1 0 B_2", 0.5))]
    assert check(rows).stations.select("from", "to").rows() == [("K1.1", "0"), ("0", "B 2")]


def test_a_peg_test_is_no_line_and_method_10_is_not_method_1(records, check):
    test = [
        "410001+?.....10 ",
        *(f"110002+000000A1 32...8+01500000 {index}.08+00150000 " for index in (331, 332, 336, 335)),
    ]
    rows = renumbered([*test, *gsi(line("A B", 0.5))])
    assert records(rows)["kind"].to_list().count("peg_test") == 4
    assert check(rows).lines.select("row", "from").rows() == [(6, "A")]


def test_codes_and_remarks_do_not_start_a_line(records, check):
    rows = gsi(line("A 1 B", 0.5))
    rows[2] += "71....+0000WIND "
    rows.insert(5, "410000+0000BOLT 42....+00000012 ")
    found = records(renumbered(rows))
    assert (found["text"][2], found["code"][5]) == ("WIND", "BOLT")
    assert verdicts(check(renumbered(rows))) == [("A", "B", "clean")]


def test_date_time_temperature_and_curvature_flag(check):
    rows = gsi(line("A B", 0.5), flag="2")
    rows[2] += "560..6+00143005 561..6+00112800 562...+00002024 95...6+00215000 "
    result = check(rows)
    assert result.runs["date"][0] == datetime.date(2024, 11, 28)
    assert result.stations.select("time", "temperature_c").row(0) == (datetime.time(14, 30, 5), 21.5)
    assert result.lines["curvature_corrected"].to_list() == [True]
    assert check(gsi(line("A B", 0.5))).lines["curvature_corrected"].to_list() == [False]


def test_sights_between_back_and_fore_set_out_and_without_a_stored_height(check):
    rows = gsi(line("A B", 0.5))
    rows[3:3] = [
        "110000+000000S1 32...8+00500000 333.08+00100000 ",
        "110000+000000S2 32...8+00500000 334.08+00125000 ",
        "110000+000000S2 374.08+00000300 83..08+10050000 ",
    ]
    result = check(renumbered(rows))
    assert result.sights.select("point", "kind", "status").rows() == [
        ("S1", "intermediate", "clean"),
        ("S2", "set_out", "clean"),
    ]
    assert result.sights["height_m"].to_list() == approx([100.75, 100.5])


def test_na_dialect_with_mixed_units(check):
    result = check(NA_LINE)
    assert result.lines.select("from", "to", "dh_m", "length_m").row(0) == ("100", "7", 0.25, 41.0)
    assert codes(result) == []


def test_na_feet_are_us_survey_feet(check):
    rows = [row.replace("331.07", "331107") for row in gsi(line("A B", 2.0), unit="7")]
    assert check(rows).lines["dh_m"][0] == approx(2 * 1200 / 3937, rel=1e-9)


@pytest.mark.parametrize(
    "abandoned",
    [
        [NA_LINE[2].replace("00150000", "00159000"), "410000+!....331 "],
        [NA_LINE[2], NA_LINE[3].replace("00125", "00126"), NA_LINE[4], "410000+!....332 ", "410000+!....331 "],
        [NA_LINE[2], NA_LINE[3].replace("00125", "00126"), NA_LINE[4], "410000+!....331 "],
    ],
)
def test_na_repeats_leave_the_last_reading(check, abandoned):
    result = check(renumbered([*NA_LINE[:2], *abandoned, *NA_LINE[2:]]))
    assert result.lines.select("stations", "dh_m").rows() == [(1, 0.25)]
    assert codes(result) + codes(result, "warning") == []


def test_empty_lines_and_joined_jobs(check):
    first = gsi(line("A B", 0.5))
    result = check([*first[:2], *first, *gsi(line("B A", -0.5))])
    assert result.lines["row"].to_list() == [3, 8]
    assert codes(result, "note") == [("empty-line", 1)]
    assert result.exit_status == 0


def test_a_line_without_its_method_block_still_begins_at_its_start_height(check):
    rows = gsi(line("A 1 B", 0.5), line("B 1 A", -0.5))
    del rows[8], rows[0]
    assert check(rows).sections.select("runs", "dh_m").rows() == [(2, 0.5)]


def test_two_blocks_on_one_row_are_refused(check):
    rows = gsi(line("A 1 B", 0.5))
    rows[2:4] = [rows[2] + rows[3]]
    assert ("bad-record", 3) in codes(check(rows))


def test_a_gsi16_word_cut_to_eight_digits_is_not_a_gsi8_word(check):
    rows = gsi(line("A 1 B", 0.5), width=16)[:-1]
    rows[-1] = rows[-1].rstrip()[:-8]
    result = check(rows)
    assert ("cut-off", 7) in codes(result)
    assert "clean" not in result.sections["status"]
