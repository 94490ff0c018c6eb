import datetime
import json
import os
import random

import polars as pl
import pytest
from pytest import approx

import fieldbook
from drivers.journal.writer import Journal
from fieldbook.project.importing import import_files
from fieldbook.project.store import open_store
from tests.builders import gsi, m5, measured_line, verdicts

SECTIONS = 8
TRUTH_M = [round(0.37 - 0.11 * n, 5) for n in range(SECTIONS)]
FIGURES = ("from", "to", "runs", "runs_used", "dh_m", "length_km", "rho1_mm", "rho2_mm", "rho3_mm", "status")


def forward(n):
    return measured_line(f"BM{n}", f"BM{n + 1}", TRUTH_M[n], seed=n)


def backward(n, error_m=0.0, seed=100):
    return measured_line(f"BM{n + 1}", f"BM{n}", error_m - TRUTH_M[n], seed=seed + n)


def imported(project, *paths, **settings):
    with open_store(project, "create") as store:
        return import_files(store, list(map(str, paths)), settings, None, [], lambda _: None)


@pytest.fixture
def campaign(write, tmp_path):
    """Five evenings' files. A Leica crew levels out and a DiNi crew back, and each exports its whole job."""
    out = [forward(n) for n in range(SECTIONS)]
    back = [backward(n, 0.02 * (n == 2)) for n in range(SECTIONS)] + [backward(2, seed=200)]
    with Journal(tmp_path / "live_2024-05-02.journal") as journal:
        journal.append([{"event": "session", "instrument": "leica", "mode": "push", "handshake": "auto"}])
        journal.append({"event": "received", "data": f"{row}\r\n"} for row in gsi(out[2]))
    return [
        write(gsi(*out[:3], width=16)[:-10], "A_2024-05-01.gsi"),
        write(m5(*back[:1]), "B_2024-05-01.dat"),
        write(gsi(*out[:4]), "A8_2024-05-02.gsi"),
        write(m5(*back[:3])[:-8], "B_2024-05-02.dat"),
        journal.path,
        write("\r\n".join(gsi(*out[:6], width=16))[:-700], "A_2024-05-03.gsi"),
        write(b"\x00\xff" * 50, "B_2024-05-03.dat"),
        write(m5(*back[:6]), "B_2024-05-04.dat"),
        write(gsi(*out, width=16), "A_2024-05-05.gsi"),
        write(m5(*back), "B_2024-05-05.dat"),
    ]


@pytest.mark.slow
def test_a_campaign_ends_alike_in_any_order_and_as_check_on_the_final_files(campaign, tmp_path):
    final = fieldbook.check(campaign[-2:], spec="icsm-2mm")
    assert final.sections["dh_m"].to_list() == approx(TRUTH_M)
    assert (final.sections["runs"].sum(), set(final.sections["status"])) == (2 * SECTIONS + 1, {"clean"})
    orders = [campaign, campaign[::-1], *(random.Random(seed).sample(campaign, len(campaign)) for seed in range(4))]
    outcomes = []
    for number, order in enumerate(orders):
        project = tmp_path / f"{number}.fieldbook"
        statuses = [imported(project, path, spec={"name": "icsm-2mm", "text": None}).exit_status for path in order]
        assert [path.name for path, status in zip(order, statuses, strict=True) if status == 3] == ["B_2024-05-03.dat"]
        result = fieldbook.check(project)
        assert result.sections.select(FIGURES).sort("from").rows() == final.sections.select(FIGURES).sort("from").rows()
        assert result.exit_status == 0
        outcomes.append((result.sections.rows(), result.runs.rows(), result.findings.rows()))
    assert all(outcome == outcomes[0] for outcome in outcomes)
    days = {
        (start, end): date.day
        for start, end, date in result.runs.filter(use="used").select("from", "to", "date").rows()
    }
    assert [days[f"BM{n}", f"BM{n + 1}"] for n in range(SECTIONS)] == [1, 1, 1, 2, 3, 3, 5, 5]


def test_a_second_import_changes_nothing_and_the_inbox_is_never_changed(night, write, project, tmp_path):
    write(gsi(forward(0), backward(0)), "inbox/a.gsi")
    write(b"%PDF-1.4", "inbox/plan.pdf")

    def inbox():
        return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in (tmp_path / "inbox").iterdir()}

    before = inbox()
    first = night("inbox", "--spec", "icsm-2mm")
    stored = project.read_bytes()
    second = night("inbox", "--spec", "icsm-2mm")
    assert [[file["outcome"] for file in each["files"]] for each in (first, second)] == [
        ["imported", "skipped"],
        ["known", "skipped"],
    ]
    assert (len(first["became_clean"]), second["became_clean"], second["status"]) == (1, [], 0)
    assert (project.read_bytes(), inbox()) == (stored, before)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["inbox", project.name]


def test_the_mornings_answer(night, run, write, project, tmp_path):
    night(write(gsi(forward(0), forward(1), forward(2))), "--spec", "icsm-2mm")
    day2 = write(m5(backward(0), backward(1, 0.005)))
    before = project.read_bytes()
    rehearsed = night(day2, "--dry-run", "--emit", "clean.csv")
    assert (project.read_bytes(), (tmp_path / "clean.csv").exists()) == (before, False)
    text = run("import", day2, "--project", project, "--dry-run").stdout
    titles = ["Came in", "Became clean", "Failed", "Awaiting a return run", "Findings", "To re-run"]
    assert [text.index(title) for title in titles] == sorted(text.index(title) for title in titles)
    answer = night(day2, "--emit", "clean.csv")
    assert rehearsed | {"dry_run": False} == answer
    assert [[each["from"] for each in answer[key]] for key in ("became_clean", "failed", "awaiting_return")] == [
        ["BM0"],
        ["BM1"],
        ["BM2"],
    ]
    assert (answer["failed"][0]["reasons"], len(answer["rerun"]), answer["status"]) == (["rho1"], 2, 1)
    assert pl.read_csv(tmp_path / "clean.csv")["dh_m"].to_list() == [TRUTH_M[0]]
    # An old failure is still listed, but is not laid at the door of a good day.
    answer = night(write(m5(backward(2))))
    assert (len(answer["failed"]), answer["status"]) == (1, 0)
    done = run("status", project, "--json")
    assert (json.loads(done.stdout)["totals"]["clean_km"], done.returncode) == (approx(0.32, abs=0.003), 1)
    assert "2 clean (0.32 km), 1 failed" in " ".join(run("status", project).stdout.split())


def test_a_dry_run_makes_no_project_and_an_empty_inbox_is_no_error(night, write, project, tmp_path):
    assert len(night(write(gsi(forward(0))), "--dry-run")["became_clean"]) == 1
    assert not project.exists()
    (tmp_path / "inbox").mkdir()
    assert (night("inbox")["status"], night("no such inbox")["status"]) == (0, 3)


@pytest.mark.parametrize(
    ("content", "cut"),
    [("\r\n".join(gsi(forward(0))), 70), ("\r\n".join(m5(forward(0))), 1500), ("from,to,dh_m\nBM0,BM1,0.37\n", 24)],
    ids=["gsi", "m5", "table"],
)
def test_a_file_still_being_copied_is_whole_after_the_next_import(write, project, content, cut):
    imported(project, write(content[:cut], "job.txt"))
    assert imported(project, write(content, "job.txt")).exit_status == 0
    result = fieldbook.check(project)
    assert (result.sections.select("dh_m", "status").rows(), result.exit_status) == ([(approx(0.37), "clean")], 0)


def test_an_altered_reading_in_tonights_export_is_a_conflict(write, project):
    altered = forward(0)
    altered.stations[2].readings["F2"] += 0.0003
    imported(project, write(gsi(forward(0), backward(0)), "job.gsi"))
    night = imported(project, write(gsi(altered, backward(0), forward(1)), "job.gsi"))
    assert (night.findings.filter(severity="error")["code"].to_list(), night.exit_status) == (["conflict"], 1)
    assert sorted(verdicts(night.result)) == [("BM0", "BM1", "failed"), ("BM1", "BM2", "clean")]


def test_the_date_comes_from_the_option_the_file_the_name_or_the_time_stamp(night, write):
    dated = m5(forward(1))
    dated.insert(0, f"For M5|Adr     0|TO  {'06.08.2023   10:37:01':<27}|{'':22}|{'':22}|{'':22}| ")
    stamped = write(gsi(forward(3)), "230806.gsi")
    os.utime(stamped, (0, datetime.datetime(2021, 2, 3, 12).timestamp()))
    files = night(write(gsi(forward(0)), "20220304.gsi"), "--date", "2024-01-02")["files"]
    files += night(write(dated, "20220304.dat"), write(gsi(forward(2)), "M_20220305-E1.gsi"), stamped)["files"]
    assert [(file["date"], file["date_from"]) for file in files] == [
        ("2024-01-02", "option"),
        ("2023-08-06", "file"),
        ("2022-03-05", "name"),
        ("2021-02-03", "time stamp"),
    ]


def test_the_project_keeps_its_spec_and_lists_without_their_files(night, write, project):
    spec, marks = write('extends = "icsm-2mm"\nlongest_sight_m = 10\nadvisory = ["double_run"]'), write("2\n")
    night(write(gsi(forward(0))), "--spec", spec, "--benchmarks", marks)
    spec.unlink()
    marks.unlink()
    result = fieldbook.check(project)
    assert result.sections.select("to", "reasons").rows() == [("2", ["long-sight"]), ("BM1", ["long-sight"])]
    assert fieldbook.check(project, spec="fgcs-3").exit_status == 0


def test_a_project_goes_wherever_files_do(run, write, project):
    imported(project, write(gsi(forward(0))))
    loose = write(m5(backward(0)))
    assert fieldbook.check([loose, project]).sections.select("from", "runs").rows() == [("BM0", 2)]
    assert len(run("export", project, loose, "--to", "csv").stdout.splitlines()) == 2
    assert run("export", project, "--to", "csv", "-o", project).returncode == 2


def test_raw_files_come_back_byte_for_byte(run, write, project, tmp_path):
    contents = [
        "\r\r\n".join(gsi(forward(0))).encode("utf-16"),
        "\n".join(m5(forward(1))).encode() + b"\x1a\xe1",
        b"from,to,dh_m\nA,B,1",
    ]
    for content, name in zip(contents, ["job.gsi", "job.gsi", "east/t.csv"], strict=True):
        imported(project, write(content, name))
    assert run("extract", project, "-o", "out").returncode == 0
    assert sorted(path.read_bytes() for path in (tmp_path / "out").iterdir()) == sorted(contents)
    (tmp_path / "out" / "t.csv").write_text("mine")
    assert (run("extract", project, "-o", "out").returncode, (tmp_path / "out" / "t.csv").read_text()) == (3, "mine")


def test_the_same_bytes_take_their_earliest_date_in_any_order(write, tmp_path):
    files = [
        write(gsi(forward(0)), "a_2024-05-09.gsi"),
        write(m5(backward(0)), "b_2024-05-05.dat"),
        write(gsi(forward(0)), "a_2024-05-01.gsi"),
    ]
    for path in files:
        night = imported(tmp_path / "p", path)
    assert verdicts(night.result) == [("BM0", "BM1", "clean")]


def test_the_clean_sections_are_never_emitted_into_the_inbox(run, write, project):
    write(gsi(forward(0)), "inbox/a.gsi")
    assert run("import", "inbox", "--project", project, "--emit", "inbox/clean.csv").returncode == 2


def test_the_date_of_a_late_file_leaves_the_rest_of_the_inbox_alone(night, write):
    write(gsi(forward(0)), "inbox/a_2024-05-09.gsi")
    night("inbox")
    write(gsi(forward(1)), "inbox/old.gsi")
    assert [file["date"] for file in night("inbox", "--date", "2024-01-02")["files"]] == ["2024-05-09", "2024-01-02"]
