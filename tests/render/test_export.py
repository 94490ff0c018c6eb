import json

import polars as pl
import pytest

import fieldbook
from fieldbook.render.exports.sections import held_back
from tests.builders import gsi, line


@pytest.fixture
def result(check):
    clean = [line("A 1 B", 0.00002), line("B 1 A", -0.00004)]
    return check(gsi(*clean, line("B 1 C", 0.5), line("C 1 B", -0.6), line("D 1 2", 0.1), line("E 1 E", 0.0)))


@pytest.mark.parametrize(
    ("to", "read"),
    [
        ("csv", pl.read_csv),
        ("parquet", pl.read_parquet),
        ("json", lambda path: pl.from_dicts(json.loads(path.read_text())["sections"])),
    ],
)
def test_only_clean_sections_are_written_with_their_sources(result, tmp_path, to, read):
    fieldbook.export(result, tmp_path / "out", to=to)
    written = read(tmp_path / "out")
    assert written.select("from", "to", "dh_m", "length_km", "stations", "rho1_mm").rows() == [
        ("A", "B", 0.00003, 0.08, 2, -0.02)
    ]
    sources = [f"{result.files['file'][0]}:{row}" for row in (1, 9)]
    assert written["sources"].to_list() == ["; ".join(sources) if to == "csv" else sources]


def test_what_is_held_back_and_why(result):
    assert held_back(result).select("from", "reasons").rows() == [
        ("B", ["rho1"]),
        ("D", ["loose-end"]),
        ("E", ["closed-loop"]),
    ]


def test_an_export_reads_back_as_observations(check, tmp_path):
    first = check('from,to,dh_m,sigma_mm\n0012,"Kula, Š",0.00001,0.4\n#7,1E5,-3.25,\n')
    fieldbook.export(first, tmp_path / "out.csv")
    columns = ("from", "to", "dh_m", "sigma_mm")
    assert fieldbook.check(tmp_path / "out.csv").sections.select(columns).rows() == [
        ("0012", "Kula, Š", 0.00001, 0.4),
        ("#7", "1E5", -3.25, None),
    ]


def test_an_input_is_never_overwritten(result):
    with pytest.raises(fieldbook.UsageError, match="one of the inputs"):
        fieldbook.export(result, result.files["file"][0])


def test_a_file_that_cannot_be_written(result, tmp_path):
    with pytest.raises(fieldbook.OutputError, match="cannot be written"):
        fieldbook.export(result, tmp_path / "no folder" / "out.csv")
