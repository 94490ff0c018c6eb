import datetime
import io
import zipfile

import openpyxl
import pytest
from pytest import approx

import fieldbook
from drivers import limits
from tests.builders import codes, verdicts, workbook
from tests.conftest import SAMPLES
from tests.networks import rows_of, table


def test_observations_stand_as_they_are_and_are_never_merged(check):
    result = check("from,to,dh_m,sigma_mm\n0012,1.10,0.5,2\n1.10,0012,-0.9,\n1E5,0012,1,3\n")
    assert result.sections.select("from", "to", "dh_m", "sigma_mm", "rho1_mm", "status").rows() == [
        ("0012", "1.10", 0.5, 2.0, None, "clean"),
        ("1.10", "0012", -0.9, None, None, "clean"),
        ("1E5", "0012", 1.0, 3.0, None, "clean"),
    ]


def test_runs_pair_and_the_earlier_date_is_forward(check):
    result = check("run,from,to,dh_m,length_km,date\n2,B,A,-0.5002,1.0,05.11.2019\n1,A,B,0.5,1.2,04.11.2019\n")
    assert result.sections.select("from", "to", "runs").rows() == [("A", "B", 2)]
    assert result.sections.select("dh_m", "length_km", "rho1_mm", "rho2_mm").row(0) == approx((0.5001, 1.1, -0.2, None))


def test_as_a_spreadsheet_saves_it(check):
    text = "Survey of the east bank;;;\n;;;\nFrom;To;dH (m);Length [km];\nA;B;\u22120,5;1,25;\n;;;\nTotal;;-0,5;1,25;\n"
    result = check(text.encode("utf-8-sig"))
    assert result.sections.select("dh_m", "length_km").rows() == [(-0.5, 1.25)]
    assert result.exit_status == 0


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("A,B,abc,1,2", 'dh_m is "abc"'),
        ("A,B,nan,1,2", 'dh_m is "nan"'),
        ("A,B,,1,2", "dh_m is empty"),
        (",B,0.5,1,2", "from is empty"),
        ("A,B,0.5,0,2", "must be above zero"),
        ("A,B,0.5,inf,2", "is not a number"),
        ("A,B,0.5,1,2.5", "not a whole number"),
        ("A,B,0,5,1,2", "6 cells"),
        ("A,B,0.5", "3 cells"),
        ('A,B,"1,234",1,2', "decimal or thousands"),
    ],
)
def test_a_bad_row_is_named_with_its_cause_and_the_rest_is_read(check, row, cause):
    result = check(f"from,to,dh_m,length_km,stations\n\n{row}\nC,D,0.5,1,2\n")
    assert codes(result) == [("bad-record", 3)]
    assert cause in result.findings["message"][0]
    assert result.sections.filter(status="clean")["from"].to_list() == ["C"]


def test_a_run_whose_partner_is_unreadable_is_not_clean(check):
    assert verdicts(check("run,from,to,dh_m\n1,A,B,0.5\n2,B,A,-O.5\n")) == [("A", "B", "failed")]


@pytest.mark.parametrize(
    "text", ["from,to,dh_ft\nA,B,500\n", "from,to,dh_m,dh_m\nA,B,1,2\n", 'from,to,dh_m\n"A,B,1\nC,D,2\n']
)
def test_a_table_that_cannot_be_trusted_is_refused_whole(check, text):
    result = check(text)
    assert (result.exit_status, result.sections.height) == (3, 0)


@pytest.mark.parametrize(
    ("cells", "day"),
    [
        (["2024-03-01 10:15"], 1),
        (["1. 3. 2024."], 1),
        (["01/03/2024", "25/03/2024"], 1),
        (["03/01/2024", "03/25/2024"], 1),
        (["1 Mar 2024"], 1),
        (["45352"], 1),
        (["01/03/2024"], None),
    ],
)
def test_dates_are_never_guessed(check, cells, day):
    result = check("run,from,to,dh_m,date\n" + "".join(f"1,A,B,0.5,{cell}\n" for cell in cells))
    assert result.runs["date"][0] == (day and datetime.date(2024, 3, day))
    assert codes(result, "warning") == ([] if day else [("unclear-date", 2)])


def test_osijek_batina_as_a_croatian_excel_saves_it(check):
    rows = (SAMPLES / "osijek-batina.csv").read_text().splitlines()[1:]
    header = "Od;Do;Dužina [km];Broj stajališta;dh1 naprijed (m);dh2 naprijed (m);dh1 natrag (m);dh2 natrag (m)"
    body = [row.replace(",", ";").replace(".", ",") for row in rows]
    text = "\r\n".join(["Nivelman Osijek – Batina;;;;;;;", ";;;;;;;", header, *body, "Ukupno;;8,14;;;;;", ""])
    result, plain = check(text.encode("cp1250")), fieldbook.check(SAMPLES / "osijek-batina.csv")
    assert result.sections.drop("sources", "id").equals(plain.sections.drop("sources", "id"))
    assert result.sections.select("rho1_mm", "rho2_mm", "rho3_mm").sum().row(0) == approx((1.11, -0.65, -1.09))


@pytest.mark.parametrize(
    "text",
    [
        "Von;Nach;Höhenunterschied [m];Länge (km)\nA;B;0,5;1,25",
        "OD\tDO\tΔh (mm)\tDuljina (m)\nA\tB\t500\t1250",
        "From point,To point,Height difference in m,Distance km,Notes\nA,B,0.5,1.25,windy",
        "from,to,dh,length\n,,[cm],[m]\nA,B,50,1250",
        "sep=;\nod točke;do točke;visinska razlika (m);udaljenost (km)\nA;B;+0,5;1,25\n;;0,5;1,25",
        "Desde;Hasta;Desnivel (m);Longitud (km)\nA;B;0,5;1,25",
    ],
)
def test_headers_in_other_words_and_units(check, text):
    result = check(text)
    assert result.sections.select("from", "to", "dh_m", "length_km").rows() == [("A", "B", 0.5, 1.25)]
    assert codes(result) + codes(result, "warning") == []


def test_our_own_name_outranks_a_synonym_and_both_are_named(check):
    result = check("from,to,dh (mm),dh_m\nA,B,7,0.5")
    assert (result.sections["dh_m"][0], codes(result, "warning")) == (0.5, [("column-unused", 1)])
    assert "dh (mm) has numbers, but it was not used. The column dh_m was used" in result.findings["message"][0]


def test_a_unit_is_never_guessed_in_silence(check):
    result = check("from,to,dh,length\nA,B,0.5,1250\n")
    assert result.sections.select("dh_m", "length_km").rows() == [(0.5, None)]
    assert codes(result, "warning") == [("column-unused", 1), ("unit-assumed", 1)]
    assert "could each be dh_m" in check("from,to,Δh (cm),dh (mm)\nA,B,1,2\n").findings["message"][0]


def test_side_tables_take_the_same_forms(write):
    control = write("Festpunkte 2024;;\n\nPunkt;Höhe [m];Standardabweichung [cm]\nA;100,5;0,2\n".encode("cp1252"))
    result = fieldbook.adjust(write("from,to,dh_m\nA,B,1\n"), control=control)
    assert result.heights.select("height_m", "role", "sigma_prior_mm").row(0) == (100.5, "weighted", approx(2))
    with pytest.raises(fieldbook.InputError, match="sigma has no unit"):
        fieldbook.adjust([], control=write("point,height,sigma\nA,1,0.002\n"))


def test_a_workbook_keeps_its_rows_names_and_dates(check):
    day = datetime.datetime(2024, 3, 1)
    rows = [
        ["East bank"],
        [],
        [None, "run", "From", "To", "dh (m)", "date"],
        [None, 1, (12, "0000"), (1.1, "0.00"), (0.12345, "0.00"), day],
    ]
    result = check(workbook([["Notes"]], [*rows, [None, 2, "1E5", 7, -1e-5]]))
    assert result.runs.select("row", "from", "to", "dh_m", "date").rows() == [
        (4, "0012", "1.10", 0.12345, day.date()),
        (5, "1E5", "7", -1e-5, None),
    ]
    assert result.exit_status == 0


def test_one_workbook_serves_as_sections_and_control_and_goes_into_a_project(run, write):
    path = write(
        workbook([["point", "height_m"], ["A", 10]], [["from", "to", "dh_m"], ["A", "B", 1]]), "inbox/net.xlsx"
    )
    assert run("import", path.parent, "--project", "job.fieldbook").returncode == 0
    assert "11.00000" in run("adjust", "job.fieldbook", "--control", path).stdout
    assert "A?B?1" in run("trace", "job.fieldbook", "A").stdout


def test_bad_workbooks_are_refused_with_their_cause(check):
    bomb = io.BytesIO()
    with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(limits.LARGEST_WORKBOOK_BYTES + 1))
    whole = workbook([["from", "to", "dh_m"], ["A", "B", 1]])
    for content, cause in (
        (bomb.getvalue(), "limit of 100 MB"),
        (whole[:-400], "damaged"),
        (b"\xd0\xcf\x11\xe0" * 9, "damaged"),
    ):
        result = check(content)
        assert (result.exit_status, cause in result.findings["message"][0]) == (3, True)


def test_names_that_differ_only_in_case_or_blanks_stay_apart(check):
    result = check("from,to,dh_m\nA,AUX1,1\nAux 1,B,1\n")
    assert codes(result, "warning") == [("similar-names", 3)]


def test_users_text_stays_text(run, write, tmp_path):
    names = [
        "=1+1",
        "@SUM(A1)",
        "-A1",
        "+cmd|x",
        "'=quoted",
        "'plain",
        "-5",
        "[bold red]x[/]",
        "\x1b[2Jwipe",
        'a,"b"',
        "#7",
    ]
    path = write(table("from to dh_m", [(name, "O", 1) for name in names]))
    assert run("export", path, "--to", "csv", "-o", "out.csv").returncode == 0
    assert [row["from"] for row in rows_of(tmp_path / "out.csv") if row["from"][0] in "=+-@"] == ["-5"]
    assert fieldbook.check(tmp_path / "out.csv").sections["from"].equals(fieldbook.check(path).sections["from"])
    for command in ("check", "adjust"):
        printed = run(command, path).stdout
        assert ("[bold red]x[/]" in printed, "\x1b" in printed) == (True, False)
    assert "\x1b" not in run("adjust", path, "--control", write("point,height_m\nO,\x1b[2J\n")).stderr


@pytest.mark.parametrize(
    "text",
    [
        'from,to,dh_mm,length_m\nA,B,"1,234","1,200"\n',
        "from;to;dh_mm;length_km\nA;B;1.500;1,250\n",
        "from;to;dh_mm\nA;B;1.234,5\nB;C;1.500\n",
        "Point;BS (mm);FS (mm)\nA;1.500;\n1;800;2.000\nB;;1.100\n",
    ],
)
def test_thousands_of_millimetres_are_not_taken_for_decimals(check, text):
    result = check(text)
    assert "clean" not in result.sections["status"].to_list()
    assert "decimal or thousands" in " ".join(result.findings["message"])


def test_a_decimal_mark_that_the_table_shows_holds_for_its_small_units(check):
    assert check("from,to,dh_m,length_m\nA,B,1.234,123.456\n").sections["length_km"][0] == approx(0.123456)


@pytest.mark.parametrize("second", ["from,to,dh_mm,length_m", "to,from,dh_m,length_km"])
def test_rows_below_another_header_are_not_read_by_the_first(check, second):
    text = "from,to,dh_m,length_km\nA,B,1.2,0.5\n\n{}\nB,C,234,500\n"
    result = check(text.format(second))
    assert (result.sections.height, codes(result)) == (0, [("unreadable-file", 4)])
    assert check(text.format("From,To,dH (m),Length (km)")).sections.height == 2


def test_a_formula_that_was_never_calculated_is_no_empty_cell(check):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in (["Point", "BS", "FS"], ["A", 1.5], ["1", "=0.8", "=2.0"], ["B", None, 1.1]):
        book.active.append(row)
    book.save(stream)
    result = check(stream.getvalue())
    assert "clean" not in result.sections["status"].to_list()
    assert "B3, with no stored value" in " ".join(result.findings["message"])
