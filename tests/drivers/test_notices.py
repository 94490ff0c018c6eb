"""The tables that the drivers fill, and the words of their notices."""

import pytest

import fieldbook
from drivers.files import read_contents
from drivers.options import ReadOptions
from drivers.schema import NOTICES, RECORDS, TABLE_RUNS
from fieldbook.model import findings
from tests.builders import WRITERS, as_m5, dini_items, gsi, line, m5, workbook
from tests.drivers.test_books import DOUBLE
from tests.drivers.test_dini import INVENTED, translated
from tests.tables import assert_declared

LINE = line("A 1 B", 0.5)
TABLE = [["from", "to", "dh_m"], ["A", "B", 1]]


def read(*contents):
    texts = ("\n".join(content) if isinstance(content, list) else content for content in contents)
    return read_contents(enumerate(text.encode() if isinstance(text, str) else text for text in texts), ReadOptions())


@pytest.mark.parametrize(
    "contents",
    [[], *([written(LINE)] for written in WRITERS.values()), ["from,to,dh\nA,B,1"], ["from,to,dh_m"], ["point,bs,fs"]],
    ids=["no file", *WRITERS, "table", "empty table", "empty book"],
)
def test_a_batch_has_the_declared_columns(contents):
    batch = read(*contents)
    assert_declared(batch.records, RECORDS)
    assert_declared(batch.table_runs, TABLE_RUNS)
    assert_declared(batch.notices, NOTICES)


# For each entry of the catalogue: a file that gives it, its severity and row, and some words of its message.
CASES = {
    "total-station": ("110001+00000100 21.322+12345670 ", "error", None, "from a total station"),
    "bad-record.table": ("from,to,dh_m\nA,B,x", "error", 2, 'left out: dh_m is "x", which is not a number.'),
    "skipped-row": (["East bank", *gsi(LINE)], "note", 1, 'The row "East bank" was skipped'),
    "skipped-row.between-lines": ([*gsi(LINE), "lunch"], "warning", 9, 'The row "lunch" was skipped'),
    "skipped-row.totals": ("from,to,dh_m\nA,B,1\nTotal,,1", "note", 3, "totals"),
    "skipped-row.unknown-type": ([row.replace("|Rf", "|Qq") for row in m5(LINE)[:4]], "warning", 4, 'type "Qq"'),
    "skipped-row.height": ([*gsi(LINE), "110009+0000000X 83..08+10000000 "], "warning", 9, "A height for X was"),
    "foot-assumed": (
        [row.replace("331.07", "331107") for row in gsi(LINE, unit="7")],
        "warning",
        2,
        "The US survey foot was used",
    ),
    "inch-assumed": ("110001+0000000A 331.09+00500000 ", "warning", 1, "0.0001 in"),
    "unit-assumed.table": ("from,to,Δh\nA,B,1", "warning", 1, "no unit for Δh,"),
    "unit-assumed.sokkia": ("SDL30,1,2,JOB,1,2", "warning", 1, "read as metres"),
    "roles-inferred": (as_m5(translated(dini_items(LINE), INVENTED)), "note", 3, '"Ta" is a backsight and "Et" is a'),
    "column-unused.duplicate": ("from,to,dh_m,day,datum", "warning", 1, "day and datum were not used"),
    "column-unused.no-unit": ("from,to,dh_m,length", "warning", 1, "no unit. Rename it to length_km."),
    "column-unused.wrong-unit": ("from,to,dh_m,length (ft)", "warning", 1, "Convert it, and rename it to length_km."),
    "column-unused.one-distance": ("point,bs,fs,distance\nA,1,,9\n1,1,1,9\nB,,1,9", "warning", 1, "two sights"),
    "constant-assumed": (DOUBLE.format("", 1.5, 1.0, 4.0155, 4.5155, ""), "note", 1, "3.01550 m"),
    "height-system.table": ("from,to,dh_m,height_system\nA,B,1,normal", "note", 2, "in the normal system"),
    "unclear-date": ("from,to,dh_m,date\nA,B,1,01/03/2024", "warning", 2, 'The date "01/03/2024" was not used'),
    "unreadable-file": ("from,to,dh_ft\nA,B,1", "error", 1, "The unit of the column dh_ft is not supported."),
    "unknown-format": ("Dear all,", "error", None, "DiNi M5, Leica GSI"),
    "unread-sheet": (workbook(TABLE, [*TABLE, ["B", "C", 2]]), "error", None, "These sheets were not read: Sheet"),
    "encoding-assumed": ("from,to,dh_m\nÄ,B,1".encode("cp1252"), "warning", 2, 'cp1252. That gives the name "Ä"'),
}


@pytest.mark.parametrize("key", CASES)
def test_each_notice_has_its_severity_row_and_words(key):
    content, severity, row, words = CASES[key]
    [found] = findings.of_notices(read(content).notices).to_dicts()
    assert ".".join(filter(None, (found["code"], found["case"]))) == key
    assert (found["severity"], found["row"]) == (severity, row)
    assert words in findings.message_of(found)


def test_files_that_give_no_records_are_explained(write, check, tmp_path):
    write("Dear all,", "inbox/letter.txt")
    found = fieldbook.check([tmp_path / "inbox", tmp_path / "missing.gsi", write(b"")]).findings
    messages = " ".join(found["message"])
    for words in ("The file was skipped.", "The file cannot be read: ", "The file is empty."):
        assert words in messages
    assert "no complete station" in " ".join(check(gsi(LINE)[:2]).findings["message"])
    assert fieldbook.check([]).findings["message"].to_list() == ["No levelling file was found."]
