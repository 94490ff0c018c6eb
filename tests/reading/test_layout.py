"""Files that a layout describes. The expected heights are worked out by hand from the readings."""

import datetime
import io
import tomllib

import pytest

import fieldbook
from drivers.files import read_contents
from drivers.layout.description import COLUMNS, KEYS, KEYS_OF_LISTINGS, MARKS, ROLES
from drivers.layout.values import date_of
from drivers.options import ReadOptions
from fieldbook.api.loading import load_inputs, load_parts
from fieldbook.errors import InputError, UsageError
from fieldbook.inputs.layout_file import drafted_layout, load_layout
from fieldbook.inputs.settings import read_settings
from fieldbook.model.findings import of_notices, worded
from fieldbook.tools.peg_test import peg_tests
from tests.conftest import SAMPLES
from tests.manual.pages import blocks, page

[EXPORT] = blocks("docs/layouts.md", "asc")
BOXED, WITH_ROLES = blocks("docs/layouts.md", "toml")
BFFB = """Liste
A;Anfang;;;10,0000
A;R1;1,5000;20,0;
1;V1;1,2000;20,0;
1;V2;1,2002;20,0;
A;R2;1,5000;20,0;
1;Mittel;;;10,2999
K;Z;1,0000;9,0;10,5000
B;V1;1,0000;20,0;
1;R1;1,1000;20,0;
1;R2;1,1000;20,0;
B;V2;1,0000;20,0;10,3999
"""
BY_NUMBER = 'unit = "m"\n[columns]\npoint = 1\nback = 2\nfore = 3\n'
LISTING = 'kind = "listing"\n' + BY_NUMBER
BOOK = "A,1.500,\n1,1.400,1.200\nB,,1.300\n"
FIXED = """Punkt   Hinten     Vorn    Weite
A       1,5000             20,00
1                1,2000    21,00
1       1,4000             22,00
B                1,3000    23,00
"""
SECTIONS = "Van;Naar;Verschil;Afstand\nA;B;1200,5;850\nB;C;-300,0;400\n"
OF_SECTIONS = """decimal = ","\nunit = "mm"\ndistance_unit = "m"
[columns]\nfrom = "van"\nto = "Naar"\ndh = "Verschil"\nlength = "Afstand"\n"""
OF_DNA = """unit = "m"
date_order = "day-month-year"
rows = { line_start = "Line:", peg_test = "Chek&Adj", skip = ["Date:", "Job:"] }
[columns]
back = 1
intermediate = 2
fore = 3
distance = 4
total_distance = 5
height = 6
point = 9
ignore = [7, 8]
"""
# These give runs only with their layouts.
LAYOUT_FUZZ_SEEDS = {
    "boxed": (EXPORT.encode(), BOXED),
    "roles": (BFFB.encode(), WITH_ROLES),
    "book": (BOOK.encode(), BY_NUMBER),
    "fixed": (FIXED.encode(), "column_starts = [1, 8, 16, 25]\n" + LISTING + "distance = 4\n"),
    "sections": (SECTIONS.encode(), OF_SECTIONS),
}


@pytest.fixture
def described(check, write):
    return lambda layout, *contents, **options: check(*contents, layout=write(layout, "firm.toml"), **options)


def lines(result):
    return [(a, b, dh if dh is None else round(dh, 6)) for a, b, dh in result.lines.select("from", "to", "dh_m").rows()]


def alarms(result):
    return [(code, row) for code, row, how in result.findings.select("code", "row", "severity").rows() if how != "note"]


def message(result, code):
    return " ".join(result.findings.filter(code=code)["message"])


def batch(content, layout, **options):
    return read_contents([(0, content.encode())], ReadOptions(layout=layout, **options))


def readings(content, layout, **options):
    return batch(content, layout, **options).records["reading_m"].drop_nulls().to_list()


def notices(content, layout):
    return batch(content, layout).notices.select("code", "case", "row").rows()


def dates(result):
    return result.inputs.measured.lines["date"].to_list()


def tilts(path, layout=None):
    return (
        peg_tests([], load_inputs(path, read_settings({"layout": layout})), None).tests["collimation_arcsec"].to_list()
    )


def test_the_example_of_the_manual_gives_its_line_and_its_date(described):
    result = described(BOXED, EXPORT)
    assert (lines(result), alarms(result)) == ([("BM1", "BM2", 0.75)], [])
    assert result.lines.select("start_height_m", "length_m").rows() == [(50, 78)]
    assert result.sights.select("point", "height_m").rows() == [("W1", pytest.approx(50.3))]
    assert dates(result) == [datetime.date(2024, 4, 3)]
    assert "skipped-row" not in result.findings["code"]


@pytest.mark.parametrize("order", [(3, 4, 5, 6), (3, 4, 6, 5)])
def test_a_peg_test_is_evaluated_in_either_order(write, order):
    rows = EXPORT.split("\n")
    rows[3:7] = [rows[n] for n in order]
    # (0.30040 − 0.29960) m in 40 m is 4.13″.
    assert tilts(write("\n".join(rows)), write(BOXED)) == [pytest.approx(4.125, abs=0.01)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "code", "row"),
    [
        ("50.75000", "50.76000", "height-mismatch", 17),
        (
            "50.50000 |  3 | 0.00001 |      TP1 | 16.5",
            "50.60000 |  3 | 0.00001 |      TP1 | 16.5",
            "height-mismatch",
            16,
        ),
        ("50.30000", "50.31000", "sight-mismatch", 13),
        ("78.000", "79.000", "length-mismatch", 17),
        ("0.91200", "0.9l200", "bad-record", 14),
        ("|         |         | 0.91200", "|         | 0.91200", "bad-record", 14),
    ],
)
def test_a_changed_row_fails_its_run_and_no_other(described, old, new, code, row):
    other = EXPORT[EXPORT.index("|LINE") :].replace("BM", "RP").replace("W1", "W2").replace("1.41200", "1.41201")
    result = described(BOXED, EXPORT.replace(old, new) + other)
    assert (code, row) in alarms(result)
    assert result.sections.filter(to="RP2")["status"].to_list() != ["failed"]
    assert lines(result)[1] == ("RP1", "RP2", 0.75001)


def test_roles_give_stations_of_four_readings(described):
    result = described(WITH_ROLES, BFFB)
    assert (lines(result), alarms(result), result.lines["stations"][0]) == ([("A", "B", 0.3999)], [], 2)


def test_alternating_stations_are_not_taken_for_stations_of_four_readings(described):
    result = described(LISTING, "A,1.500,\n1,,1.200\nB,,1.300\n1,1.400,\nC,1.000,\nD,,1.100\n")
    assert lines(result) == [("A", "B", 0.4), ("C", "D", -0.1)]


def test_the_sums_of_a_listing_are_not_a_station():
    assert readings(BOOK + ",2.900,2.500\n", LISTING) == [1.5, 1.2, 1.4, 1.3]
    assert notices(BOOK + ",2.900,2.500\n", LISTING) == [("skipped-row", "totals", 4)]
    assert batch(BOOK + ",2.900,2.400\n", LISTING).records["kind"][-1] == "unreadable"


def test_a_row_of_totals_is_named_and_fails_no_run():
    assert ("skipped-row", "layout-values", 13) in notices(BFFB + "Summe;;10,6002;169,0;\n", WITH_ROLES)


def test_a_table_with_our_own_titles_is_not_read_by_numbers():
    assert readings("point,fore_m,back_m\nA,,1.500\nB,1.200,\n", BY_NUMBER) == [1.5, 1.2]


@pytest.mark.slow
def test_an_import_says_why_a_layout_does_not_fit(run, write):
    layout = write(BY_NUMBER)
    for sample, words in (
        (write("A,1500,\nB,,1200\n"), "longer than any"),
        (SAMPLES / "simulated-clean.gsi", "layout-unused"),
    ):
        done = run("import", "--project", "job.fieldbook", sample, "--layout", layout)
        assert words in " ".join((done.stdout + done.stderr).split())


@pytest.mark.slow
def test_without_names_the_layout_must_count_the_readings(described):
    unnamed = "A,1.500,\n,,1.200\n,,1.200\n,1.500,\n"
    assert "readings_per_station" in batch(unnamed, LISTING).notices["figures"][0]
    assert lines(described("readings_per_station = 4\n" + LISTING, unnamed))[0][2] == 0.3


def test_a_book_without_a_header_keeps_its_rows(described):
    result = described(BY_NUMBER, BOOK + "E,1.000,\n2,1.000,1.x00\nC,,1.000\n")
    assert lines(result)[0] == ("A", "B", 0.4)
    assert (result.lines["row"].to_list(), ("bad-record", 5) in alarms(result)) == ([1, 4], True)
    assert 'fore is "1.x00"' in message(result, "bad-record")


@pytest.mark.parametrize(
    ("columns", "content", "dh_m"),
    [
        ("from = 1\nto = 2\nback = 3\nfore = 4\nfore2 = 5\nback2 = 6", "A,B,1.500,1.200,1.201,1.500\n", 0.2995),
        (
            "point = 1\nback_upper = 2\nback = 3\nback_lower = 4\nfore_upper = 5\nfore = 6\nfore_lower = 7",
            "A,1.600,1.500,1.400,,,\nB,,,,1.300,1.200,1.100\n",
            0.3,
        ),
    ],
)
@pytest.mark.slow
def test_books_with_several_readings_of_a_sight(described, columns, content, dh_m):
    assert lines(described(f'unit = "m"\n[columns]\n{columns}', content)) == [("A", "B", dh_m)]


@pytest.mark.parametrize(
    ("name", "right", "wrong"), [("rise", "0.300", "0.310"), ("fall", "", "0.300"), ("collimation", "11.700", "11.800")]
)
@pytest.mark.slow
def test_what_a_book_computed_is_compared(described, name, right, wrong):
    layout = BY_NUMBER + "height = 4\nrise = 5\nfall = 6\ncollimation = 7"
    for value in (right, wrong):
        cells = {"rise": "0.300", "fall": "", "collimation": "11.700", name: value}
        book = "A,1.500,,10.000,,,11.500\n1,1.400,1.200,10.300,{rise},{fall},{collimation}\nB,,1.500,10.200,,0.100,\n"
        assert {row for _, row in alarms(described(layout, book.format(**cells)))} - {1} == (
            set() if value == right else {2}
        )


def test_a_table_may_have_the_return_runs():
    layout = 'unit = "m"\ncolumns = { from = 1, to = 2, dh = 3, dh_back = 4 }'
    runs = batch("A,B,1.2004,-1.2002\n", layout).table_runs
    assert runs.select("row", "from", "to", "dh_m").rows() == [(1, "A", "B", 1.2004), (1, "B", "A", -1.2002)]


def test_a_table_of_sections_is_converted():
    runs = batch(SECTIONS, OF_SECTIONS).table_runs
    assert runs.select("row", "from", "to", "dh_m", "length_km").rows() == [
        (2, "A", "B", 1.2005, 0.85),
        (3, "B", "C", -0.3, 0.4),
    ]


def test_a_mark_that_could_separate_thousands_is_refused():
    assert notices(SECTIONS.replace("1200,5", "1.200"), OF_SECTIONS) == [("bad-record", "table", 2)]


@pytest.mark.parametrize("kind", ["book", "listing"])
@pytest.mark.parametrize(
    ("unit", "cell", "foot", "metres"),
    [
        ("mm", "1525", None, 1.525),
        ("0.01 mm", "152501", None, 1.52501),
        ("ft", "5.00", "us", 6000 / 3937),
        ("m", "1.5 m", None, 1.5),
    ],
)
def test_units(kind, unit, cell, foot, metres):
    layout = f'kind = "{kind}"\n' + BY_NUMBER.replace('"m"', f'"{unit}"')
    assert readings(f"A;{cell};\nB;;{cell}\n", layout, foot=foot) == pytest.approx([metres] * 2, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "order", "day"),
    [
        ("15/ 3/24  9:47", "day-month-year", "2024-03-15"),
        ("3/4/2024", "month-day-year", "2024-03-04"),
        ("3/4/2024", None, "None"),
        ("240315", "year-month-day", "2024-03-15"),
        ("2024-03-04", "day-month-year", "2024-03-04"),
        ("15 March 2024", None, "2024-03-15"),
        ("45366", None, "2024-03-15"),
        ("31/02/2024", "day-month-year", "None"),
    ],
)
def test_dates(text, order, day):
    assert str(date_of(text, order)) == day


def test_a_foot_is_not_assumed_in_silence():
    assert ("foot-assumed", None, 1) in notices(BOOK, LISTING.replace('"m"', '"ft"'))


def test_fixed_widths_and_an_edge_inside_a_number():
    _, layout = LAYOUT_FUZZ_SEEDS["fixed"]
    assert readings(FIXED, layout) == [1.5, 1.2, 1.4, 1.3]
    assert readings(FIXED, layout.replace("16, 25", "16, 23")) == [1.5, 1.4]


def test_zeros_can_stand_for_empty_cells():
    content = "A,1.500,0.000\nB,0.000,1.200\n"
    assert (readings(content, LISTING), readings(content, 'empty = "0.000"\n' + LISTING)) == ([], [1.5, 1.2])


def test_a_later_header_may_have_another_order():
    layout = 'kind = "listing"\nunit = "m"\ncolumns = { point = "P", back = "H", fore = "V" }'
    records = batch("P;H;V\nA;1.5;\nB;;1.2\nP;V;H\nC;;1.4\nD;1.1;\n", layout).records
    assert records.filter(kind="back")["reading_m"].to_list() == [1.5, 1.4]


def test_a_workbook_is_read_by_the_same_layout():
    from xlsxwriter import Workbook

    with Workbook(stream := io.BytesIO(), {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet()
        for n, row in enumerate([SECTIONS.split()[0].split(";"), ["A", "B", 1200, 850]]):
            sheet.write_row(n, 0, row)
    options = ReadOptions(layout='separator = ";"\n' + OF_SECTIONS)
    assert read_contents([(0, stream.getvalue())], options).table_runs["dh_m"].to_list() == [1.2]


@pytest.mark.parametrize(
    ("content", "layout", "expected"),
    [
        (EXPORT, BOXED.replace('"NR", ', ""), ("column-unused", "layout", 4)),
        ("A,1.500,,wet\nB,,1.200,\n", LISTING, ("column-unused", "layout-text", 1)),
        (EXPORT + "Misclosure 0.0123 m\n", BOXED, ("skipped-row", "layout-values", 19)),
        (EXPORT + "Page 2\n", BOXED, ("skipped-row", "layout-text", 19)),
        (EXPORT, BOXED.replace('"VERSION"', '"W1"'), ("skipped-row", "layout-skip", 13)),
        (EXPORT, BOXED.replace('date_order = "day-month-year"', ""), ("unclear-date", "layout", 9)),
        (EXPORT, BOXED.replace("LINE :", "LOOP :"), ("layout-doubt", "peg-test", 3)),
        ("P,H (ft),V\n" + BOOK, LISTING, ("layout-doubt", "unit", 1)),
        ("P,fore,V\n" + BOOK, LISTING, ("layout-doubt", "title", 1)),
        (BOOK, LISTING + "height = 9", ("layout-doubt", "no-column", 1)),
    ],
)
def test_nothing_is_left_out_in_silence(content, layout, expected):
    found = batch(content, layout).notices
    assert expected in found.select("code", "case", "row").rows()
    assert "{" not in "".join(worded(of_notices(found))["message"])


@pytest.mark.parametrize(
    ("layout", "words"),
    [
        ("unit = m", "not valid TOML"),
        (BY_NUMBER.replace("back", "bakc"), '"bakc" under [columns] is unknown. Did you mean "back"?'),
        (BY_NUMBER + 'decimal = ","', "Put it above the first table"),
        (BY_NUMBER.replace('unit = "m"', ""), '"unit" is missing'),
        (BY_NUMBER.replace('"m"', '"yard"'), 'unit = "yard" is unknown'),
        (BY_NUMBER.replace("fore = 3", ""), 'has no "fore"'),
        (BY_NUMBER.replace("3", "2"), "are both the column 2"),
        (BY_NUMBER.replace("3", "0"), "the number of a column from 1"),
        (LISTING + "rise = 4", 'needs kind = "book"'),
        (LISTING + '[rows]\npeg_test = "x"', "needs line_start"),
        (WITH_ROLES.replace('"Z"', '"V"'), "both fore and intermediate"),
        ("column_starts = [5, 1]\n" + BY_NUMBER, "rising numbers"),
    ],
)
def test_a_fault_of_the_layout_is_named(write, layout, words):
    with pytest.raises(UsageError, match=r"firm\.toml: ") as raised:
        load_layout(write(layout, "firm.toml"))
    assert words in str(raised.value)


@pytest.mark.parametrize(
    ("layout", "content", "words"),
    [
        (BOXED.replace('"ELEV"', '"ELEVN"'), EXPORT, 'no title "ELEVN". Did you mean "ELEV"?'),
        (BY_NUMBER, "A,1500,\nB,,1200\n", 'longer than any staff; check "unit"'),
    ],
)
@pytest.mark.slow
def test_a_file_that_the_layout_does_not_fit_gets_the_cause(described, layout, content, words):
    result = described(layout, content)
    assert (result.exit_status, words in result.findings["message"][0]) == (3, True)


def test_other_formats_are_read_as_themselves(write):
    layout, gsi = write(BY_NUMBER), SAMPLES / "simulated-clean.gsi"
    settings = read_settings({"layout": layout})
    together = load_parts([gsi, write(BOOK)], settings)
    assert [inputs.files[0].format for inputs in together] == ["Leica GSI", "layout file"]
    assert not any("layout-unused" in inputs.measured.findings["code"] for inputs in together)


@pytest.mark.slow
def test_a_layout_that_fits_no_file_says_why(described):
    result = described(OF_SECTIONS.replace("van", "from").replace("Naar", "to"), "from,to,dh_m\nA,B,1.0\n")
    assert 'The header has no title "Verschil"' in message(result, "layout-unused")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (EXPORT[EXPORT.index("|LINE") :], [1.412, 1.112, 0.912, 1.65, 1.4]),
        (FIXED, [1.5, 1.2, 1.4, 1.3]),
        (BOOK, [1.5, 1.2, 1.4, 1.3]),
        (
            "1 A B 1.5000 20.00\n2 TP1 F 1.2000 21.00\n3 TP1 B 1.4000 22.00\n4 BM22 F 1.3000 9.00\n",
            [1.5, 1.2, 1.4, 1.3],
        ),
        (BFFB, [1.5, 1.2, 1.2002, 1.5, 1.0, 1.0, 1.1, 1.1, 1.0]),
    ],
    ids=["boxed", "fixed", "book", "blanks", "roles"],
)
def test_a_draft_reads_its_sample(write, content, expected):
    assert readings(content, drafted_layout(str(write(content)))) == expected


def test_a_draft_asks_for_what_it_cannot_know(write):
    draft = drafted_layout(str(write(EXPORT)))
    assert "date_order" not in tomllib.loads(draft)
    assert "# date_order" in draft
    assert "the draft is not finished" in drafted_layout(str(write(SECTIONS)))
    with pytest.raises(InputError, match="no rows with numbers"):
        drafted_layout(str(write("Dear colleague,\nthe files follow.\n")))


@pytest.mark.slow
def test_the_commands(run, write):
    export = write(EXPORT)
    assert [run("template", "layout", export, "-o", "firm.toml").returncode for _ in range(2)] == [0, 2]
    assert [run("template", *words).returncode for words in (["layout"], ["runs", export])] == [2, 2]
    done = run("pegtest", export, "--layout", "firm.toml")
    assert (done.returncode, "4.1" in done.stdout) == (0, True)


def test_the_manual_has_every_key():
    names = {*KEYS, *KEYS_OF_LISTINGS, *MARKS, *ROLES, *(name for each in COLUMNS.values() for name in each)}
    assert [name for name in names if f"`{name}`" not in page("docs/layouts.md")] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("export", "twin", "layout", "day", "dh_m"),
    [
        ("M_200512BOYA-LS.ASC", "M_200512BOYA.GSI", BOXED, "2020-05-12", [-2.80040, -2.80326]),
        ("M_20210616BOYA-LS15.ASC", "M_20210616BOYA.GSI", BOXED, "2021-06-16", [-2.80026, -2.80326]),
        ("140618BOYA.ASC", "140618BOYA.GSI", OF_DNA, "2018-06-14", [-2.80021, -2.80323]),
    ],
    ids=["2020", "2021", "2018"],
)
def test_real_exports_give_the_lines_of_their_gsi_files(field_data, write, export, twin, layout, day, dh_m):
    export, twin, layout = field_data / "boya" / export, field_data / "boya" / twin, write(layout)
    ours, theirs = fieldbook.check(export, layout=layout), fieldbook.check(twin)
    assert lines(ours) == [("1", "15", dh_m[0]), ("7", "21", dh_m[1])]
    assert set(lines(ours)) <= set(lines(theirs))
    assert set(ours.sights.select("point", "reading_m").rows()) <= set(
        theirs.sights.select("point", "reading_m").rows()
    )
    assert (ours.sights.height, dates(ours)) == (26, [datetime.date.fromisoformat(day)] * 2)
    assert [code for code, _ in alarms(ours) if code != "unfinished-test"] == []
    # The older export prints only the first set-up of its test.
    assert tilts(export, layout) == ([None] if day < "2019" else pytest.approx(tilts(twin), abs=0.01))
