"""Files with random damage. The seeds are fixed. FIELDBOOK_FUZZ_ROUNDS=2000 makes a long run."""

import contextlib
import json
import os
import random
import re

import pytest
from pytest import approx

import fieldbook
from fieldbook.render.documents import check_document, dumps
from fieldbook.tools.trig.traverses import Settings, trig_levelling
from tests.builders import WRITERS, line, workbook
from tests.conftest import SAMPLES
from tests.drivers.test_books import DOUBLE
from tests.reading import (
    test_books,
    test_layout,
    test_leica,
    test_programs,
    test_section_tables,
    test_sources,
    test_sprinter,
)

ROUNDS = int(os.environ.get("FIELDBOOK_FUZZ_ROUNDS", 12))
SPLINTERS = [*(bytes([each]) for each in b'\n\r,;\t".-+*|#09em \xff\0'), b"", b"\xc3\xa9", b"nan", b"1e999", b"9" * 20]
UNUSABLE = {"unreadable-file", "unknown-format", "total-station", "nothing-to-check"}
TRUTH_M = {("A", "B"): 0.3571, ("B", "C"): -0.2468}


def survey(method):
    work = line("A 1 B 2 C", [0.1234, 0.2337, -0.3702, 0.1234], method)
    work.stations[2].sights = [("S", 0.9876)]
    return work


SEEDS = {
    name: "\r\n".join(written(survey("BF"), line("C 1 A", -0.1103))).encode() for name, written in WRITERS.items()
} | {
    "gsi bffb": "\n".join(WRITERS["gsi"](survey("aBFFB"), width=16)).encode(),
    "sums": (SAMPLES / "osijek-batina.csv").read_bytes(),
    "runs": b'run;from;to;dh_m;length_km;date\n1;"A";B;0,5;1;01.03.2024\n2;B;A;-0,5;1;02.03.2024\n',
    "double scale": DOUBLE.format("", 1.5, 1.0, 4.0156, 4.5155, 3.0155).encode(),
    "three wires": b"point,bs,fs\n,1.601,\nA,1.500,\n,1.402,\n,,1.105\nB,,1.000\n,,0.895\n",
    "workbook": workbook([["from", "to", "dh_m"], ["A", "B", 1]]),
    "journal": (SAMPLES.parent / "tests" / "drivers" / "journals" / "format-1-trigger.journal").read_bytes(),
}
for module in (test_books, test_leica, test_programs, test_section_tables, test_sources, test_sprinter):
    SEEDS |= module.FUZZ_SEEDS
SEEDS |= {f"layout {name}": content for name, (content, _) in test_layout.LAYOUT_FUZZ_SEEDS.items()}
LAYOUTS = {f"layout {name}": layout for name, (_, layout) in test_layout.LAYOUT_FUZZ_SEEDS.items()}


def damaged(content, chance):
    for _ in range(chance.choice([1, 1, 2, 5])):
        at, rows = chance.randrange(len(content) + 1), content.split(b"\n")
        one, other = (chance.randrange(len(rows)) for _ in range(2))
        content = chance.choice(
            [
                content[:at] + chance.choice(SPLINTERS) + content[at + chance.choice([0, 1, 1, 6]) :],
                content[:at] + chance.choice(SPLINTERS) + content[at + 1 :],
                b"\n".join(rows[:one] + rows[one + 1 :]),
                b"\n".join([*rows[:one], rows[other], *rows[one:]]),
                chance.choice([content[:at], content[at:]]),
            ]
        )
    return content


@pytest.mark.parametrize("name", SEEDS)
@pytest.mark.slow
def test_damaged_files_give_a_result_and_the_right_exit_status(write, name):
    files_read, layout = 0, write(LAYOUTS[name]) if name in LAYOUTS else None
    for seed in range(ROUNDS):
        chance = random.Random(f"{name} {seed}")
        paths = [write(damaged(SEEDS[name], chance)) for _ in range(chance.choice([1, 4]))]
        print(seed, [path.read_bytes() for path in paths] if ROUNDS < 100 else "")
        options = {"spec": chance.choice([None, "nvt"]), "close_loops": seed % 2, "layout": layout}
        result = fieldbook.adjust(paths, include="failed", **options)
        document = json.loads(dumps(check_document(result.checked, with_stations=True)))
        assert len(document["sections"]) == result.checked.sections.height
        errors = set(result.findings.filter(severity="error")["code"])
        assert result.exit_status == (3 if errors & UNUSABLE else 1 if errors else 0)
        assert errors or "failed" not in result.checked.sections["status"]
        assert not result.details["height_m"].is_nan().any()
        files_read += result.checked.runs["file"].n_unique()
    # Almost any damage makes a whole ZIP archive unreadable. The undamaged file must be read in every case.
    assert files_read > 0 or name in ("workbook", "ods")
    assert fieldbook.check(write(SEEDS[name]), layout=layout).runs.height > 0


@pytest.mark.parametrize("rounds", [9, pytest.param(5 * ROUNDS, marks=pytest.mark.slow)], ids=["short", "long"])
def test_a_damaged_side_table_is_used_or_raises_a_fieldbook_error(write, rounds):
    sections = write("from,to,dh_m\nA,B,1\n")
    tables = {
        "control": b"point,height_m,sigma_mm,role\nA,100.5,2,weighted\nB,101.5,,fixed\n",
        "points": b"point,latitude_deg,gravity_mgal,mark_above_ground_m\nA,45 10 20,980600.1,0.5\nB,45.17,980600.2,\n",
        "equipment": b'scale_ppm = 8\n[[where]]\nfile = "*"\nrow = 2\nscale_ppm = 9\n',
    }
    used = 0
    for seed in range(rounds):
        chance = random.Random(seed)
        given = {
            name: write(damaged(content, chance) if n == seed % 3 else content)
            for n, (name, content) in enumerate(tables.items())
        }
        with contextlib.suppress(fieldbook.FieldbookError):
            heights = fieldbook.adjust(sections, height_system="orthometric", **given).heights
            assert heights["height_m"].is_finite().all()
            used += 1
    assert 0 < used < rounds


def test_a_damaged_table_of_angles_is_used_or_raises_a_fieldbook_error(write):
    content = (
        b"from,to,distance_m,zenith_deg,instrument_height_m,target_height_m\n"
        b"A,B,50,88 51,1.5,1.5\nB,A,50,91.15,1.5,1.5\n"
    )
    used = 0
    for seed in range(5 * ROUNDS):
        with contextlib.suppress(fieldbook.FieldbookError):
            sections = trig_levelling([write(damaged(content, random.Random(seed)))], None, Settings(), None).sections
            assert sections["dh_m"].is_finite().all()
            used += sections["dh_m"].count() > 0
    assert 0 < used < 5 * ROUNDS


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "method"),
    [(name, "BF") for name in WRITERS] + [(name, "BFFB") for name in ("gsi", "m5", "fixed_l", "topcon")],
)
def test_no_one_reading_lost_doubled_or_altered_gives_a_wrong_clean_section(check, name, method):
    rows = WRITERS[name](survey(method))
    assert check(rows, benchmarks="B").sections["status"].to_list() == ["clean"] * 2
    readings = [value for station in survey(method).stations for value in station.readings.values()]
    patterns = "|".join(rf"(?<![1-9]){f'{value:.4f}'.replace('.', '[.]?')}" for value in readings)
    tried = 0
    for n, row in enumerate(rows):
        for match in re.finditer(patterns, row):
            at = match.end() - 2
            altered = row[:at] + str((int(row[at]) + 3) % 10) + row[at + 1 :]
            for changed in ([], [row, row], [altered]):
                sections = check([*rows[:n], *changed, *rows[n + 1 :]], benchmarks="B").sections.filter(status="clean")
                for start, end, dh_m in sections.select("from", "to", "dh_m").iter_rows():
                    assert dh_m == approx(TRUTH_M.get((start, end), sum(TRUTH_M.values())), abs=1e-9), (n, changed)
                tried += 1
    assert tried >= 3 * len(readings)
