import datetime

import pytest
from pytest import approx

from tests.builders import as_m5, as_rec500, codes, dini_items, line, m5, struck, text_item, verdicts

both_layouts = pytest.mark.parametrize("written", [as_m5, as_rec500])
CZECH = {"Start-Line": "Pocatek poradu", "End-Line": "Konec poradu", "BFFB": "ZVVZ"}
GERMAN = {"Start-Line": "Zugbeginn", "End-Line": "Zugende", "BFFB": "RVVR"}
GERMAN |= {"Rb": "Lr", "Rf": "Lv", "Rz": "Lz", "HD": "E", "Db": "Sr", "Df": "Sv"}
INVENTED = {"Start-Line": "Alku linja", "End-Line": "Loppu", "BFFB": "TEET"}
INVENTED |= {"Rb": "Ta", "Rf": "Et", "Rz": "Vs", "HD": "M", "Sh": "Ks", "Db": "Mt", "Df": "Me", "Z": "K"}


def translated(items, words):
    def item(kind, information, values):
        if kind == "TO ":
            text, *method = (words.get(word, word) for word in information[:23].split())
            information = f"{text}{''.join(method):>{21 - len(text)}}  {information[23:]}"
        return kind, information, [value and (words.get(value[0], value[0]), *value[1:]) for value in values]

    return [item(*each) for each in items]


@both_layouts
@pytest.mark.parametrize("heights", [True, False])
@pytest.mark.parametrize("words", [CZECH, GERMAN, INVENTED], ids=["Czech", "German", "unknown"])
def test_menu_languages(check, written, words, heights):
    forward = line("A 1 B", [0.2, 0.3], "BFFB")
    forward.stations[0].sights = [("KERB", 1.0)]
    result = check(written(translated(dini_items(forward, line("B 1 A", -0.5, "BFFB"), heights=heights), words)))
    assert result.lines.select("row", "method", "stations").rows() == [
        (1, "BFFB", 2),
        (17 if heights else 15, "BFFB", 2),
    ]
    assert result.sections.select("dh_m", "status").row(0) == (approx(0.5), "clean")
    assert result.sights["height_m"].to_list() == approx([100.6])
    assert codes(result) + codes(result, "warning") == []


@both_layouts
def test_struck_rows_are_dropped_and_the_repeat_texts_undo_nothing_more(check, written):
    items = dini_items(line("A 1 B", [0.2, 0.3]))
    wrong = dini_items(line("A 1 B", [0.2, 0.9]))
    items[5:5] = [*map(struck, wrong[5:8]), text_item("Measurement repeated", 1), text_item("Station repeated", 1)]
    result = check(written(items))
    assert result.lines.select("stations", "dh_m").rows() == [(2, approx(0.5))]
    assert codes(result) + codes(result, "warning") == []


@both_layouts
@pytest.mark.parametrize("wording", ["Cont-Line", "Jatka linjaa"])
def test_a_line_continued_after_another_is_put_together(check, written, wording):
    begun = dini_items(line("A 1 2", [0.2, 0.3]), line("C D", 0.1))
    whole = dini_items(line("A 1 2 B", [0.2, 0.3, 0.4]))
    again = [text_item(wording, 1), *whole[-3:]]
    result = check(written([*begun, text_item(wording, 1), *whole[8:], *again]))
    assert result.lines.select("from", "to", "stations").rows() == [("A", "B", 3), ("C", "D", 1)]
    assert result.lines["dh_m"].to_list() == approx([0.9, 0.1])
    assert codes(result) + codes(result, "warning") == []


def test_a_line_number_used_again_starts_a_new_line(check):
    result = check(as_m5([*dini_items(line("A B", 0.5)), *dini_items(line("B A", -0.5))]))
    assert result.sections["runs"].to_list() == [2]


def test_fields_that_touch(records):
    reading = (("Rb", 1.5, 4), ("HD", 9.0, 2))
    items = [("KD1", "7W2.305B  840 09:41:5212036", reading), ("KD1", "   0012       9.0 C   3 WE4", reading)]
    found = records(as_m5(items)).select("point", "code", "time", "temperature_c")
    assert found.rows() == [("7W2.305B", "840", datetime.time(9, 41, 52), None), ("0012", None, None, 9.0)]


@both_layouts
def test_peg_tests_and_the_curvature_setting(records, check, written):
    test = [
        ("TO ", f"{'Adjustment ' + name:<27}", (("R", 1.4, 5), ("HD", 13.0, 3)))
        for name in ("FA1", "FB1", "FB2", "FA2")
    ]
    result_row = ("TO ", f"{'Adjustment':<27}", (("c_", 4.5, 1),))
    rows = written([*test, result_row, text_item("Curva ON/Refract ON"), *dini_items(line("A B", 0.5))])
    assert records(rows)["kind"].to_list()[:6] == ["peg_test"] * 4 + ["remark"] * 2
    assert check(rows).lines.select("row", "curvature_corrected").rows() == [(7, True)]


def test_a_line_that_was_never_ended_ties_only_to_a_known_benchmark(check):
    unended = m5(line("A 1 PEG", 0.5))[:-3]
    assert verdicts(check(unended)) == [("A", "PEG", "incomplete")]
    assert ("unfinished-line", 1) in codes(check(unended), "warning")
    assert verdicts(check(unended, benchmarks="PEG")) == [("A", "PEG", "clean")]


def test_a_method_record_that_contradicts_the_readings_loses(check):
    result = check([row.replace("       BFFB", "         BF") for row in m5(line("A 1 B", 0.5, "BFFB"))])
    assert result.lines.select("method", "stations").rows() == [("BFFB", 2)]
    assert codes(result, "warning") == [("method-mismatch", 1)]


@pytest.mark.parametrize(
    ("old", "new"),
    [("1.50000", "1.5O000"), ("1.50000", "    nan"), ("0 m   |HD", "0 yd  |HD"), ("|HD", "HD"), ("   | \n", "   |E")],
)
def test_a_damaged_row_costs_its_own_run(check, old, new):
    rows = m5(line("A 1 B", 0.5), line("C 1 D", 0.5))
    rows[2] = (rows[2] + "\n").replace(old, new, 1).rstrip("\n")
    result = check(rows)
    assert ("bad-record", 3) in codes(result)
    assert verdicts(result) == [("A", "B", "failed"), ("C", "D", "clean")]


def test_a_rec500_row_cut_inside_a_number_is_not_read(check):
    rows = as_rec500(dini_items(line("A 1 B", 0.5)))[:7]
    rows[-1] = rows[-1][:48]
    assert ("cut-off", 7) in codes(check(rows))


def test_rec500_takes_its_unit_from_a_text_row_and_may_close_with_end(check):
    rows = as_rec500([text_item("Measurement units ft"), *dini_items(line("A B", 1.0))])
    result = check([*rows, "END"], foot="international")
    assert (result.lines["dh_m"][0], codes(result) + codes(result, "warning")) == (approx(0.3048), [])
