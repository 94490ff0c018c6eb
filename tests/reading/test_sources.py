"""Workbooks of every kind with all their sheets, and encodings."""

import datetime
import io
import tracemalloc
import zipfile
from pathlib import Path

import openpyxl
import pytest
import xlwt

import fieldbook
from drivers.limits import Refusal
from drivers.text import decode
from drivers.workbook import sheets_of
from tests.builders import codes, line, m5, verdicts, workbook

CASES = Path(__file__).parent / "cases"
HEADER = ["from", "to", "dh_m"]


def xls(*sheets, hidden=()):
    """An XLS file. The sheets are as for `workbook`."""
    book, stream = xlwt.Workbook(), io.BytesIO()
    for number, rows in enumerate(sheets):
        sheet = book.add_sheet(f"Sheet{number or ''}")
        sheet.visibility = int(number in hidden)
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                value, shown_as = cell if isinstance(cell, tuple) else (cell, "General")
                sheet.write(r, c, value, xlwt.easyxf(num_format_str=shown_as))
    book.save(stream)
    return stream.getvalue()


def ods_of(tables):
    names = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "style", "table", "text")
    )
    style = '<style:style style:name="hidden"><style:table-properties table:display="false"/></style:style>'
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", f"<office:document-content {names}>{style}{tables}</office:document-content>")
    return stream.getvalue()


def ods(*sheets, hidden=()):
    """An ODS file. As LibreOffice does, it ends each row and each sheet with a great many empty cells."""

    def cell_of(cell):
        value, shown_as = cell if isinstance(cell, tuple) else (cell, None)
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        if isinstance(value, datetime.date):
            return f'<table:table-cell office:value-type="date" office:date-value="{value}"/>'
        shown = f"{value:0{len(shown_as)}.{len(shown_as.partition('.')[2])}f}" if shown_as else str(value)
        kind = f'office:value-type="float" office:value="{value}"'
        return f"<table:table-cell {kind}><text:p>{shown.replace('.', ',')}</text:p></table:table-cell>"

    rest = '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    tables = [
        f'<table:table table:name="Sheet{n or ""}" table:style-name="{"hidden" if n in hidden else "shown"}">'
        + "".join(f"<table:table-row>{''.join(map(cell_of, row))}{rest}" for row in rows)
        + f'<table:table-row table:number-rows-repeated="1048000">{rest}</table:table>'
        for n, rows in enumerate(sheets)
    ]
    return ods_of("".join(tables))


def xlsx(*sheets, hidden=()):
    book, stream = openpyxl.load_workbook(io.BytesIO(workbook(*sheets))), io.BytesIO()
    for number in hidden:
        book.worksheets[number].sheet_state = "hidden"
    book.save(stream)
    return stream.getvalue()


FUZZ_SEEDS = {kind.__name__: kind([HEADER, ["A", "B", 1.5]]) for kind in (xls, ods)}
EACH_KIND = pytest.mark.parametrize("kind", [xlsx, xls, ods])


@EACH_KIND
def test_cells_read_as_they_look_and_rows_keep_their_numbers(kind):
    day = (datetime.date(2024, 5, 1), "yyyy-mm-dd")
    [sheet] = sheets_of(kind([[], ["Č"], [], [(12, "0000"), (1.1, "0.00"), (0.12345, "0.00"), 7, day]]))
    assert sheet.text == "\nČ\t\t\t\t\n\n0012\t1.10\t0.12345\t7\t2024-05-01\n"


@EACH_KIND
def test_every_sheet_is_read_or_named(kind, write):
    sheets = [
        [["Notes"]],
        [HEADER, ["A", "B", 1.5]],
        [["Day 2"], HEADER, ["B", "C", 0.5], ["C", "D", "x"]],
        [HEADER, ["A", "B", 9.5]],
        [["D", "E", 0.25]],
        [HEADER, ["A", "B", 1.5]],
    ]
    path = write(kind(*sheets, hidden=[3]), f"inbox/book.{kind.__name__}")
    result = fieldbook.check(path.parent)
    assert result.runs.select("file", "row", "dh_m").rows()[:2] == [(str(path), 2, 1.5), (f"{path}[Sheet2]", 3, 0.5)]
    assert result.findings.filter(code="bad-record").select("file", "row").rows() == [(f"{path}[Sheet2]", 4)]
    warnings = result.findings.filter(code="unread-sheet", severity="warning")["message"]
    assert ["hidden" in warnings[0], "Sheet3" in warnings[0], "Sheet4" in warnings[1]] == [True] * 3
    assert {("unread-sheet", None), ("duplicate-run", None)} <= set(codes(result, "note"))


def test_a_workbook_whose_levelling_is_all_hidden_says_so(check):
    result = check(xls([["Notes"]], [HEADER, ["A", "B", 1.5]], hidden=[1]))
    assert (result.exit_status, "hidden" in result.findings["message"][0]) == (3, True)


def test_a_formula_without_a_value_is_not_an_empty_cell():
    cell = '<table:table-cell/><table:table-cell table:formula="of:=1+1"/>'
    for raw in (
        workbook([[None, "=1+1"]]),
        ods_of(f"<table:table><table:table-row>{cell}</table:table-row></table:table>"),
    ):
        assert sheets_of(raw)[0].text == "\tthe formula in B1, with no stored value\n"


def test_an_empty_cell_in_the_last_row_costs_nothing():
    path = CASES / "books" / "one-row.xlsx"
    assert sheets_of(path.read_bytes())[0].text.count("\n") == 2
    assert verdicts(fieldbook.check(path)) == [("A", "B", "clean")]


def repeated(rows, columns, content):
    cell = f'<table:table-cell table:number-columns-repeated="{columns}">{content}</table:table-cell>'
    return f'<table:table-row table:number-rows-repeated="{rows}">{cell}'


def test_a_value_in_the_last_cell_needs_little_memory():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = "x"
    book.save(stream)
    value = "<table:table-cell><text:p>x</text:p></table:table-cell></table:table-row>"
    rows = f"<table:table-row>{value}{repeated(1048574, 1, '')}</table:table-row>{repeated(1, 16383, '')}{value}"
    for raw in (stream.getvalue(), ods_of(f"<table:table>{rows}</table:table>")):
        tracemalloc.start()
        text = sheets_of(raw)[0].text
        peak_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert (text == "x" + "\n" * 1048575 + "\t" * 16383 + "x\n", peak_bytes < 50e6) == (True, True)


@pytest.mark.slow
def test_a_value_that_is_repeated_over_a_whole_sheet_is_refused():
    with pytest.raises(Refusal, match="limit of 5,000,000 cells"):
        sheets_of(
            ods_of(f"<table:table>{repeated(1048576, 16384, '<text:p>x</text:p>')}</table:table-row></table:table>")
        )


def test_utf8_is_never_read_as_the_given_code_page():
    result = fieldbook.check([CASES / "encodings" / name for name in ("cp1250.csv", "utf8.csv")], encoding="cp1250")
    assert verdicts(result) == [("Č1", "B", "failed")]


def test_utf8_that_is_cut_off_inside_a_letter_is_still_utf8():
    assert decode(0, "Č1,Č".encode()[:-1], "cp1250").head().startswith("Č1,")
    assert decode(0, "A1,Č".encode("cp1250"), "cp1250").head() == "A1,Č\n"


def test_chinese_letters_that_are_utf8_by_chance_get_a_warning(check):
    content = "from,to,dh_m\n水准1,B,1\n"
    assert codes(check(content.encode("gbk"), encoding="gbk"), "warning") == [("encoding-assumed", None)]
    assert codes(check(content, encoding="gbk"), "warning") == []


def test_a_chinese_dini_file_is_clean():
    result = fieldbook.check(CASES / "encodings" / "dini-chinese.dat", encoding="gbk")
    assert (result.exit_status, verdicts(result)) == (0, [("BM1", "BM2", "clean")])


@pytest.mark.parametrize(
    ("name", "in_level", "saved_as"),
    [("基点1", "gbk", "gbk"), ("水准1", "gbk", "utf-8"), ("水准1", "utf-8", "utf-8"), ("Жд1", "gbk", "gbk")],
)
def test_m5_columns_count_bytes(check, name, in_level, saved_as):
    stand_in = "Q" * len(name.encode(in_level))
    content = "\n".join(m5(line(f"{stand_in} 1 B", 0.5))).replace(stand_in, name)
    result = check(content.encode(saved_as), encoding="gbk")
    assert (result.exit_status, verdicts(result)) == (0, [(name, "B", "clean")])


def test_equipment_for_a_workbook_applies_to_all_its_sheets(write):
    path = write(workbook([HEADER, ["A", "B", 1]], [HEADER, ["B", "C", 1]]), "book.xlsx")
    for name, expected_m in (("book.xlsx", [1.0001, 1.0001]), ("book.xlsx[Sheet1]", [1, 1.0001])):
        equipment = write(f'[[where]]\nfile = "{name}"\nscale_ppm = 100\n')
        assert fieldbook.check(path, equipment=equipment).sections["dh_m"].to_list() == pytest.approx(expected_m)
