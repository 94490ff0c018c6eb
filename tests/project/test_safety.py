"""Kills, a full disk, races, and files that are not ours."""

import random
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest
from pytest import approx

import fieldbook
from fieldbook.project import store
from tests.builders import gsi, measured_line, verdicts
from tests.live.rig import FIELDBOOK, PATIENCE_S

FILES = 120
RELEASED = Path(__file__).parent / "projects"


@pytest.fixture
def inbox(write, tmp_path):
    for n in range(FILES):
        write(gsi(measured_line(f"BM{n}", f"BM{n + 1}", n / 1000, seed=n, stations=20)), f"inbox/{n:03}.gsi")
    return tmp_path / "inbox"


def query(project, statement):
    with closing(sqlite3.connect(project)) as connection, connection:
        return connection.execute(statement).fetchall()


def whole_files(project):
    """How many files are in, each with its right section."""
    result = fieldbook.check(project)
    assert query(project, "PRAGMA integrity_check") == [("ok",)]
    assert result.sections.select("runs", "dh_m").rows() == [(1, approx(n / 1000)) for n in range(result.files.height)]
    return result.files.height


def importing(inbox, project, **options):
    return subprocess.Popen(
        [*FIELDBOOK, "import", inbox, "--project", project, "--json"], stdout=subprocess.DEVNULL, **options
    )


@pytest.mark.slow
def test_a_kill_at_any_moment_loses_and_doubles_nothing(inbox, project, night):
    chance, counts = random.Random(1), []
    for _ in range(10):
        goal_bytes = (project.stat().st_size if project.exists() else 0) + chance.randint(1, 30_000)
        process = importing(inbox, project)
        while process.poll() is None and not (project.exists() and project.stat().st_size >= goal_bytes):
            time.sleep(0.0005)
        process.kill()
        process.wait()
        counts.append(whole_files(project))
    assert counts == sorted(counts)
    assert any(0 < count < FILES for count in counts)
    night(inbox)
    assert whole_files(project) == FILES


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot limit a process's file size")
@pytest.mark.parametrize("limit_bytes", [5_000, 150_000, 500_000])
@pytest.mark.slow
def test_a_full_disk_keeps_what_went_in_and_the_earlier_emitted_file(inbox, project, night, write, limit_bytes):
    emitted = write("yesterday", "clean.csv")
    limit = f"resource.setrlimit(resource.RLIMIT_FSIZE, ({limit_bytes},) * 2)"
    limited = f"import resource, fieldbook.cli; {limit}; fieldbook.cli.main()"
    command = [sys.executable, "-c", limited, "import", inbox, "--project", project, "--emit", emitted]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, "Free some disk space" in done.stderr, emitted.read_text()) == (3, True, "yesterday")
    whole_files(project)
    assert len(night(inbox)["became_clean"]) == whole_files(project) == FILES


@pytest.mark.slow
def test_imports_that_race_each_wait_their_turn(inbox, project):
    processes = [importing(inbox, project) for _ in range(3)]
    assert [process.wait(PATIENCE_S) for process in processes] == [0, 0, 0]
    assert whole_files(project) == FILES


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM derived",
        "UPDATE derived SET content = CAST(substr(content, 1, 900) || 'x' || substr(content, 902) AS BLOB)",
    ],
)
@pytest.mark.slow
def test_all_but_sources_rules_and_edits_can_be_derived_again(inbox, project, night, statement):
    night(inbox)
    query(project, statement)
    assert whole_files(project) == FILES
    assert night(inbox)["status"] == 0


def test_a_damaged_source_is_never_used(inbox, project, night, run):
    night(inbox)
    query(project, "UPDATE contents SET zlib = (SELECT zlib FROM contents WHERE source = 1) WHERE source = 2")
    done = run("extract", project, "-o", "out")
    assert (done.returncode, "001.gsi" in done.stderr) == (3, True)


@pytest.mark.parametrize("kind", ["newer", "foreign", "text"])
def test_a_newer_or_foreign_file_is_refused_and_left_untouched(run, write, project, kind):
    if kind == "newer":
        shutil.copy(RELEASED / "format-1.fieldbook", project)
    if kind == "text":
        project.write_text("my notes")
    else:
        query(project, "PRAGMA user_version = 99" if kind == "newer" else "CREATE TABLE mine (x)")
    before, job = project.read_bytes(), write(gsi(measured_line("A", "B", 0.5, seed=1)))
    for command in (["import", job, "--project"], ["status"], ["check"], ["edit"]):
        assert run(*command, project).returncode == 3
    assert project.read_bytes() == before


def assert_is_the_released_project(project):
    """See projects/README.md for what went into it."""
    result = fieldbook.check(project)
    assert verdicts(result) == [
        ("A", "B", "clean"),
        ("B", "C", "clean"),
        ("C", "2", "incomplete"),
        ("2", "D", "incomplete"),
    ]
    assert result.sections["dh_m"].to_list()[:2] == approx([0.5, 0.251])
    assert (result.spec, result.files.height, result.exit_status) == ("contract.toml", 5, 0)


def test_a_project_of_format_1_opens_whole_and_takes_more(project, night, write):
    shutil.copy(RELEASED / "format-1.fieldbook", project)
    assert_is_the_released_project(project)
    assert project.read_bytes() == (RELEASED / "format-1.fieldbook").read_bytes()
    assert len(night(write(gsi(measured_line("X", "Y", 0.5, seed=9))))["sections"]) == 4 + 2


def test_a_migration_runs_on_writing_only_and_whole_or_not_at_all(project, monkeypatch):
    shutil.copy(RELEASED / "format-1.fieldbook", project)
    step = ["ALTER TABLE sources ADD COLUMN crew TEXT"]
    monkeypatch.setattr(store, "MIGRATIONS", [*store.MIGRATIONS, step])
    assert_is_the_released_project(project)
    step.append("NO SUCH STATEMENT")
    with pytest.raises(fieldbook.InputError), store.open_store(project, "write"):
        pass
    assert query(project, "PRAGMA user_version") == [(1,)]
    step.pop()
    with store.open_store(project, "write") as opened:
        assert opened.version() == len(store.MIGRATIONS)
    assert_is_the_released_project(project)
