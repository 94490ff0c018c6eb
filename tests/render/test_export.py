import json

import polars as pl
import pytest

import fieldbook
from drivers.table import Table
from fieldbook.model.tables.exports import EXPORTED_CORRECTIONS, EXPORTED_SECTIONS, HELD_BACK
from fieldbook.render.exports.sections import held_back
from tests.builders import gsi, line
from tests.tables import assert_declared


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


def test_the_tables_are_as_declared(result, check):
    for work in (result, check("")):
        assert_declared(fieldbook.export(work), EXPORTED_SECTIONS)
        assert_declared(held_back(work), HELD_BACK)


def test_an_export_has_a_column_for_each_correction_that_was_applied(check, write):
    result = check("from,to,run,dh_m\nA,B,1,1\nB,A,2,-1\n", equipment=write("scale_ppm = 80"))
    points = write("point,latitude_deg,height_m\nA,45,100\nB,45.1,101\n")
    exported = fieldbook.export(result, height_system="normal-orthometric", points=points)
    added = EXPORTED_CORRECTIONS.pick("scale_mm", "system_correction_mm")
    assert_declared(exported, Table(EXPORTED_SECTIONS.columns | added))


def test_a_clean_loop_that_is_not_exported_is_named(run, write):
    done = run("export", write(gsi(line("E 1 E", 0.0))), "--to", "csv", "--json")
    messages = {finding["code"]: finding["message"] for finding in json.loads(done.stdout)["findings"]}
    assert messages["not-exported"].startswith("The loop from E is clean, but is not exported.")


def test_a_sight_that_joins_two_lines_is_exported_with_a_warning(run, write):
    first = line("A 1 B", 0.5)
    first.stations[0].sights = [("GATE", 1.0)]
    done = run("export", write(gsi(first, line("GATE 2 C", 0.2))), "--to", "csv")
    assert "sight-exported A → GATE is a sight. It is exported because" in " ".join(done.stderr.split())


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
