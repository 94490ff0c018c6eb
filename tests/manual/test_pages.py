"""The manual's commands run, and its lists are whole."""

import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
import typer

import fieldbook
from fieldbook.cli.commands import BY_USE, application
from fieldbook.inputs.spec_file import load_spec, presets
from fieldbook.model.spec import KEYS
from fieldbook.model.tables.network import DETAILS, HEIGHTS, POINTS
from fieldbook.reduce.corrections import CORRECTIONS
from tests.conftest import SAMPLES

ROOT = SAMPLES.parent
PAGES = ["README.md", *sorted(f"docs/{path.name}" for path in (ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def commands(name):
    rows = (row for block in blocks(name, "sh") for row in block.splitlines())
    return [shlex.split(row.partition("fieldbook ")[2]) for row in rows if "fieldbook " in row]


@pytest.fixture
def samples_here(tmp_path, monkeypatch):
    shutil.copytree(SAMPLES, tmp_path / "samples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("samples_here")
@pytest.mark.parametrize(
    "name",
    [
        "README.md",
        "docs/checking.md",
        "docs/marks.md",
        "docs/project.md",
        "docs/adjustment.md",
        "docs/heights.md",
        "docs/reports.md",
        "samples/README.md",
    ],
)
def test_the_commands_run_and_print_what_is_shown(run, name):
    printed = ""
    for arguments in commands(name):
        done = run(*arguments)
        assert done.returncode == ("samples/simulated-faults.dat" in arguments), arguments
        printed += done.stdout
    assert name != "README.md" or blocks(name, "text")[0].removeprefix("...\n") in printed


@pytest.mark.parametrize("name", PAGES)
def test_every_command_shown_has_the_options_that_it_is_given(name):
    root = typer.main.get_command(application([]))
    for words in re.findall(r"(?:^|`| )fieldbook ([a-z]+(?: [^`\n]*)?)(?:`|$)", page(name), re.MULTILINE):
        command, rest = root, words.split()
        while hasattr(command, "commands") and rest:
            command = command.commands[rest.pop(0)]
        known = {flag for option in command.params for flag in option.opts} | {"--help"}
        assert {word for word in rest if re.match("--?[a-z]", word)} - known == set(), words


@pytest.mark.parametrize("name", PAGES)
def test_every_link_leads_somewhere(name):
    for target, anchor in re.findall(r"\]\(([\w./]*)#?([\w-]*)\)", page(name)):
        text = ((ROOT / name).parent / target if target else ROOT / name).read_text(encoding="utf-8")
        headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
        assert anchor in ["", *(re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings)], target


def test_every_command_is_described():
    described = re.findall(r"\[`(\w+)`\]", page("docs/commands.md"))
    assert described == [name for names in BY_USE.values() for name in names]


@pytest.mark.usefixtures("samples_here")
def test_the_python_example_runs():
    exec(blocks("docs/python.md", "python")[0], {})
    assert Path("sections.parquet").exists()


def test_the_spec_example_loads(write):
    spec = load_spec(write(blocks("docs/specs.md", "toml")[0]))
    assert (spec.advisory, spec.figures["longest_sight_m"].value) == ({"lowest_reading_m"}, 30)


def test_the_equipment_example_asks_for_every_correction(write):
    result = fieldbook.check(SAMPLES / "simulated-clean.gsi", equipment=write(blocks("docs/corrections.md", "toml")[0]))
    assert len(result.corrections) == len(CORRECTIONS)


def test_every_spec_key_and_preset_is_described():
    assert [name for name in (*KEYS, *presets()) if f"`{name}`" not in page("docs/specs.md")] == []


def test_the_finding_codes_of_the_manual_are_those_of_the_source():
    source = "".join(
        path.read_text(encoding="utf-8") for top in ("fieldbook", "drivers") for path in (ROOT / top).rglob("*.py")
    )
    cells = re.findall(r"^\| (`.*?) \|", page("docs/findings.md"), re.MULTILINE)
    described = set(re.findall(r"`(.*?)`", " ".join(cells)))
    raised = re.findall(r'"(\w+-[a-z-]+)",\s+(?:"(?:error|warning|note|station|run|section|loop)"|severity)', source)
    assert len(raised) > 30
    assert set(raised) - described == set()
    assert [code for code in described if f'"{code}"' not in source] == []


@pytest.mark.parametrize(("name", "declared"), [("points", POINTS), ("heights", HEIGHTS), ("details", DETAILS)])
def test_the_declared_columns_of_an_adjustment_are_described(name, declared):
    row = re.search(rf"^\| `{name}` \| (.*) \|$", page("docs/python.md").partition("| `AdjustResult`")[2], re.MULTILINE)
    assert set(declared.columns) - set(re.findall(r"`(\w+)`", row[1])) == set()


def test_the_public_columns_are_those_described():
    result = fieldbook.check(SAMPLES / "simulated-clean.gsi")
    tables = page("docs/python.md").partition("## Tables")[2].partition("## Other")[0]
    described = re.findall(r"^\| `(\w+)` \| (.*) \|$", tables, re.MULTILINE)
    assert len(described) == 11
    for name, columns in described:
        assert set(re.findall(r"`(\w+)`", columns)) | {"file", "row"} == {
            *getattr(result, name).columns,
            "file",
            "row",
        } - set(CORRECTIONS)


@pytest.mark.skipif(sys.platform == "win32", reason="cron runs its lines in a POSIX shell")
def test_the_cron_line_works_in_crons_bare_environment(tmp_path):
    folder = tmp_path / "survey"
    if not Path(sysconfig.get_path("scripts"), "fieldbook").exists():
        pytest.skip("the command is not installed beside this Python")
    shutil.copytree(SAMPLES, folder / "inbox", ignore=shutil.ignore_patterns("*.dat", "nvt2*", "*-2024-*"))
    (folder / ".venv").mkdir()
    (folder / ".venv" / "bin").symlink_to(sysconfig.get_path("scripts"))
    command = blocks("docs/project.md", "crontab")[0].split(maxsplit=5)[5]
    done = subprocess.run(["/bin/sh", "-c", command], env={"HOME": str(tmp_path), "PATH": "/usr/bin:/bin"})
    assert (done.returncode, len((folder / "clean.csv").read_text().splitlines())) == (0, 1 + 10 + 5)
