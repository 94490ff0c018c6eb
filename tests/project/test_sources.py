"""What belongs to one file of a project: its encoding, its foot and its sheets."""

import hashlib
import sqlite3
import zlib
from contextlib import closing

import pytest
from pytest import approx

import fieldbook
from fieldbook.project import store
from tests.builders import line, m5, workbook

HEADER = ["from", "to", "dh_m"]
BOOK = workbook([HEADER, ["A", "B", 1]], [HEADER, ["B", "C", 2], ["C", "D", 3]])


def table(name, encoding):
    return f"from,to,dh_m\n{name},B,1\n".encode(encoding)


def starts(answer):
    return sorted(each["from"] for each in answer["sections"])


@pytest.mark.slow
@pytest.mark.parametrize("inbox", ["inbox", "inbox/*"])
def test_a_later_import_never_changes_how_an_earlier_file_reads(night, write, project, inbox):
    write(table("Č1", "cp1250"), "inbox/a.csv")
    night(inbox, "--encoding", "cp1250")
    write(table("Ж1", "cp1251"), "inbox/b.csv")
    for _ in range(2):
        assert starts(night(inbox, "--encoding", "cp1251")) == ["Č1", "Ж1"]
    write(table("Č1", "cp1250") + "Č2,B,2\n".encode("cp1250"), "inbox/a.csv")
    write(table("Ж2", "cp1251"), "inbox/c.csv")
    assert starts(night(inbox, "--encoding", "cp1251")) == ["Č1", "Č2", "Ж1", "Ж2"]
    assert "Č1" in fieldbook.Project(project).trace("Č1").runs[0]["raw_rows"][0]["text"]


@pytest.mark.slow
def test_a_file_that_is_imported_again_alone_takes_the_new_option(night, run, write, project):
    path = write(table("Č1", "cp1250"))
    assert starts(night(path)) == ["È1"]
    assert fieldbook.check(project, encoding="cp1250").sections["from"].to_list() == ["Č1"]
    text = " ".join(run("import", path, "--project", project, "--encoding", "cp1250", "--dry-run").stdout.split())
    assert "1 row changed. Names that are gone: È1. New names: Č1." in text
    answer = night(path, "--encoding", "cp1250")
    assert (starts(answer), answer["files"][0]["outcome"]) == (["Č1"], "reread")
    result = fieldbook.check(project, encoding="cp1251")
    assert (result.sections["from"].to_list(), "option-kept" in result.findings["code"]) == (["Č1"], True)


def test_each_file_has_its_own_foot(write, project):
    for names, foot in (("A 1 B", "us"), ("C 1 D", "international")):
        rows = [row.replace(" m   |", " ft  |") for row in m5(line(names, 0.5))]
        result = fieldbook.Project(project).import_files(write(rows), foot=foot).result
    assert result.sections["dh_m"].to_list() == approx([600 / 3937, 0.1524], abs=1e-9)


def test_an_edit_and_a_trace_name_the_sheet_and_the_workbook_is_extracted_once(write, project, tmp_path):
    job = fieldbook.Project(project)
    job.import_files(write(BOOK, "book.xlsx"))
    job.edit("reverse --run book.xlsx[Sheet1]:2 --reason sign")
    job.edit("rename A Z --run book.xlsx:2 --reason name")
    assert job.check().sections.select("from", "dh_m").rows() == [("Z", 1), ("B", -2), ("C", 3)]
    [run] = job.trace("D").runs
    assert (run["file"].endswith("book.xlsx[Sheet1]"), run["raw_rows"][0]["text"]) == (True, "C\tD\t3")
    assert [path.read_bytes() for path in job.extract(tmp_path / "out")] == [BOOK]


def test_an_unusable_sheet_costs_only_itself_and_is_not_forgotten(write, project):
    path = write(workbook([["from", "to", "dh (furlong)"], ["A", "B", 1.5]], [HEADER, ["B", "C", 2]]), "book.xlsx")
    night = fieldbook.Project(project).import_files(path)
    assert ([each.outcome for each in night.arrivals], night.exit_status) == (["unusable", "imported"], 3)
    result = fieldbook.check(project)
    assert (result.sections["to"].to_list(), "unread-sheet" in result.findings["code"]) == (["C"], True)


def write_format_1(project, files):
    """Write a project as the first release did, with --encoding cp1250. `files` are pairs of a name and its bytes."""
    with closing(sqlite3.connect(project)) as old, old:
        old.execute(f"PRAGMA application_id = {store.APPLICATION_ID}")
        for statement in ("PRAGMA user_version = 1", *store.MIGRATIONS[0]):
            old.execute(statement)
        old.execute("""INSERT INTO settings VALUES ('encoding', '"cp1250"')""")
        for number, (name, raw) in enumerate(files, 1):
            values = (number, name, hashlib.sha256(raw).hexdigest(), len(raw), raw[:512])
            old.execute("INSERT INTO sources VALUES (?, ?, 'CSV table', ?, ?, 3, '2024-05-01', 'name', '', ?)", values)
            old.execute("INSERT INTO contents VALUES (?, ?)", (number, zlib.compress(raw)))


def test_the_versions_in_format_1_all_count_until_a_new_one_replaces_them(write, project):
    path = write("from,to,dh_m\nA,B,1.002\nB,C,2\nC,D,3\n")
    write_format_1(project, [(str(path), f"from,to,dh_m\nA,B,{dh_m}\nB,C,2\n".encode()) for dh_m in (1.001, 1.002)])
    assert {1.001, 1.002} <= set(fieldbook.check(project).runs["dh_m"])
    assert fieldbook.Project(project).import_files(path).result.runs["dh_m"].to_list() == [1.002, 2, 3]


@pytest.mark.slow
def test_format_1_keeps_its_encoding_and_its_one_sheet(night, write, project):
    files = [write(table("Č1", "cp1250"), "inbox/a.csv"), write(BOOK, "inbox/book.xlsx")]
    write_format_1(project, [(f"inbox/{path.name}", path.read_bytes()) for path in files])
    answer = night("inbox", "--encoding", "cp1251")
    assert (starts(answer), "unread-sheet" in [each["code"] for each in answer["findings"]]) == (["A", "Č1"], True)
    answer = night("inbox/book.xlsx")
    assert (starts(answer), answer["status"]) == (["A", "B", "C", "Č1"], 0)
    write(table("Č1", "cp1250").replace(b",1\n", b",1.5\n"), "inbox/a.csv")
    assert [each["dh_m"] for each in night("inbox")["sections"] if each["from"] == "Č1"] == [1.5]
