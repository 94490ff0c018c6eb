"""Tables that come again under the same path."""

import datetime
import random
from pathlib import Path

import pytest

import fieldbook
from tests.builders import codes, workbook

CASES = Path(__file__).parent.parent / "reading" / "cases" / "tables-twice"
HEADER = "from,to,dh_m,length_km,date,run"


def table(rows):
    """A table of rows such as "A,B,1.2,1", with blanks between them."""
    rows = rows.split()
    return "\n".join([",".join(HEADER.split(",")[: rows[0].count(",") + 1]), *rows, ""])


@pytest.fixture
def bring(write, project):
    """Write rows or bytes over one file, and import it."""

    def import_version(content, name="t.csv", **options):
        path = write(table(content) if isinstance(content, str) else content, name)
        return fieldbook.Project(project).import_files(path, **options)

    return import_version


def counting(result):
    runs = result.runs.filter(result.runs["use"] != "excluded")
    return " ".join(sorted(f"{start}{end}{dh_m:g}" for start, end, dh_m in runs.select("from", "to", "dh_m").rows()))


@pytest.mark.slow
def test_a_corrected_table_replaces_the_earlier_one_and_the_answer_says_how(night, run, write, project, tmp_path):
    night(write((CASES / "old" / "t.csv").read_bytes(), "inbox/t.csv").parent)
    write((CASES / "new" / "t.csv").read_bytes(), "inbox/t.csv")
    assert "1.2009" in run("import", "inbox", "--project", project, "--dry-run").stdout
    answer = night("inbox", "--emit", "clean.csv")
    assert [each["dh_m"] for each in answer["sections"]] == [1.209, -0.8]
    assert [(each["change"], each["row"], each["earlier_dh_m"]) for each in answer["changes"]] == [
        ("corrected", 2, 1.2009)
    ]
    assert len((tmp_path / "clean.csv").read_text().splitlines()) == 3
    assert len(fieldbook.Project(project).extract(tmp_path / "out")) == 2


def test_a_growing_workbook_counts_each_row_once_with_its_first_date(bring):
    for day in (1, 2, 3):
        content = (CASES / f"night{day}" / "log.xlsx").read_bytes()
        night = bring(content, "log.xlsx", date=datetime.date(2024, 5, day))
    assert night.result.sections["length_km"].sum() == 4
    assert [date.day for date in night.result.runs.sort("row")["date"]] == [1, 1, 2, 3]
    assert (night.changes.select("change", "row").rows(), codes(night, "warning")) == ([("added", 5)], [])


# The versions, the rows that count in the end, the last changes, and whether one of these gives a warning.
STORIES = {
    "a name": (["A,B,1 B,X,2", "A,B,1 B,C,2"], "AB1 BC2", "corrected", False),
    "each day": (["A,B,1 B,C,2", "C,D,2 D,E,4"], "AB1 BC2 CD2 DE4", "kept,kept,added,added", False),
    "a day with a re-run": (
        ["A,B,1 B,C,2", "B,C,2.001 C,D,3"],
        "AB1 BC2 BC2.001 CD3",
        "kept,kept,levelled again,added",
        True,
    ),
    "the way back": (["A,B,1", "B,A,-1"], "AB1 BA-1", "kept,levelled again", False),
    "another date": (["A,B,1,1,2024-05-01", "A,B,1.001,1,2024-06-01"], "AB1 AB1.001", "kept,levelled again", False),
    "the only row": (["A,B,1", "A,B,1.1"], "AB1.1", "corrected", True),
    "a new column": (["A,B,1 B,C,2", "A,B,1,0.5 B,C,2,0.5"], "AB1 BC2", "corrected,corrected", False),
    "the last row is deleted": (["A,B,1 B,C,2 C,D,3", "A,B,1 B,C,2"], "AB1 BC2", "removed", True),
    "the last two days": (["A,B,1 B,C,2", "B,C,2 C,D,3"], "AB1 BC2 CD3", "kept,added", True),
    "a comment": (["A,B,1 B,C,2", "A,B,1 #B,C,2,wrong C,D,3"], "AB1 CD3", "removed,added", True),
    "all days at last": (["A,B,1", "B,C,2", "A,B,1 B,C,2 C,D,3"], "AB1 BC2 CD3", "added", False),
    "grown, then corrected": (["A,B,1", "A,B,1 B,C,2", "A,B,1.1 B,C,2"], "AB1.1 BC2", "corrected", False),
    "taken back": (["A,B,1 B,C,2", "A,B,1.1 B,C,2", "A,B,1 B,C,2"], "AB1 BC2", "corrected", False),
    "bad rows": (["A,B,1 B,C,x ,D,3", "A,B,1 B,C,2 C,D,3"], "AB1 BC2 CD3", "corrected,added", False),
}


@pytest.mark.slow
@pytest.mark.parametrize(("versions", "rows", "changes", "warns"), STORIES.values(), ids=STORIES)
def test_what_counts_after_each_kind_of_change(bring, versions, rows, changes, warns):
    for version in versions:
        night = bring(version)
    assert (counting(night.result), ",".join(night.changes["change"])) == (rows, changes)
    assert ("table-changed" in night.findings["code"], night.result.exit_status) == (warns, 0)


@pytest.mark.slow
def test_a_table_that_is_kept_by_hand_always_counts_as_its_last_version(bring):
    chance, rows = random.Random(1), [f"P{n},P{n + 1},{n + 0.5}" for n in range(5)]
    for step in range(25):
        place = chance.randrange(len(rows))
        action = chance.choice(["add", "add", "correct", "delete", "sort"])
        if action == "add":
            rows.insert(place, f"Q{step},R{step},{step + 0.25}")
        elif action == "correct":
            rows[place] += "1"
        elif action == "delete":
            del rows[place]
        else:
            chance.shuffle(rows)
        expected = sorted((*row.split(",")[:2], float(row.split(",")[2])) for row in rows)
        assert sorted(bring(" ".join(rows)).result.runs.select("from", "to", "dh_m").rows()) == expected


@pytest.mark.slow
def test_an_edit_follows_its_row_until_that_row_is_corrected(bring, project):
    bring("A,B,1 B,C,2 C,D,3")
    for edit in ("reverse --run t.csv:2", "exclude --run t.csv:3"):
        fieldbook.Project(project).edit(f"{edit} --reason checked")
    assert counting(bring("Z,A,9 C,D,3 A,B,1 B,C,2").result) == "AB-1 CD3 ZA9"
    first = min(fieldbook.check(project).inputs.files, key=lambda file: file.stored.id)
    fieldbook.Project(project).edit(f'reverse --run "{first.name}:4" --reason checked')
    night = bring("Z,A,9 C,D,3 A,B,-1 B,C,2")
    assert (counting(night.result), codes(night, "warning")) == ("AB-1 CD-3 ZA9", [("edit-unused", None)])


def test_an_excluded_version_replaces_nothing(bring, project):
    bring("A,B,1 B,C,2")
    later = bring("A,B,5 B,C,2").changes["file"][0]
    fieldbook.Project(project).edit(f'exclude --file "{later}" --reason wrong')
    assert counting(fieldbook.check(project)) == "AB1 BC2"


def test_sheets_can_be_added_in_front_and_renamed(bring):
    header = ["from", "to", "dh_m"]
    bring(workbook([header, ["A", "B", 1]]), "log.xlsx")
    night = bring(workbook([header, ["A", "B", 1.001]], [header, ["A", "B", 1]]), "log.xlsx")
    assert (counting(night.result), night.changes["change"].to_list()) == ("AB1 AB1.001", ["added"])


def test_a_level_book_on_a_sheet_counts_once_when_a_sheet_is_added(bring):
    first, second = ([["point", "bs", "fs"], [start, 1.5], [end, None, 1]] for start, end in ("AB", "BC"))
    bring(workbook(first), "book.xlsx")
    assert counting(bring(workbook(first, second), "book.xlsx").result) == "AB0.5 BC0.5"
