import datetime

import pytest
from pytest import approx

from tests.builders import codes, verdicts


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
    "text", ["from,to,dh_mm\nA,B,500\n", "from,to,dh_m,dh_m\nA,B,1,2\n", 'from,to,dh_m\n"A,B,1\nC,D,2\n']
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
        (["01/03/2024"], None),
    ],
)
def test_dates_are_never_guessed(check, cells, day):
    result = check("run,from,to,dh_m,date\n" + "".join(f"1,A,B,0.5,{cell}\n" for cell in cells))
    assert result.runs["date"][0] == (day and datetime.date(2024, 3, day))
    assert codes(result, "warning") == ([] if day else [("unclear-date", 2)])
