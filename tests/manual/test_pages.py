"""The manual's commands run and print what it shows, its links lead somewhere, and its lists are complete."""

import re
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
from fieldbook.reduce.corrections import CORRECTIONS
from tests.conftest import SAMPLES
from tests.manual.pages import PAGES, PAGES_WITH_EXAMPLES, ROOT, blocks, copy_samples, page, run_page, shows_truly

SLOW_PAGES = ("docs/checking.md", "docs/project.md", "docs/reports.md")


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] if name in SLOW_PAGES else [])
        for name in PAGES_WITH_EXAMPLES
        if blocks(name, "sh") or blocks(name, "text")
    ],
)
def test_the_commands_run_and_print_what_is_shown(name, tmp_path):
    finished, outputs = run_page(page(name), tmp_path)
    for done in finished:
        assert done.returncode == (1 if "samples/simulated-faults.dat" in done.args else 0), done.args
    for output in outputs:
        advice = "If this is right, run `python -m tests.manual.refresh_outputs`. The command printed:"
        assert shows_truly(output.shown, output.printed), "\n".join([advice, *output.printed])


@pytest.mark.parametrize("name", PAGES)
def test_every_block_names_its_language(name):
    """A printed output in a block with no language would not be compared."""
    assert blocks(name, "") == []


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


def test_the_python_examples_run(tmp_path, monkeypatch):
    copy_samples(tmp_path)
    monkeypatch.chdir(tmp_path)
    for example in blocks("docs/python.md", "python"):
        exec(example, {})
    assert [Path(name).exists() for name in ("sections.parquet", "survey.fieldbook")] == [True, True]


def test_the_spec_example_loads(write):
    spec = load_spec(write(blocks("docs/specs.md", "toml")[0]))
    assert (spec.advisory, spec.figures["longest_sight_m"].value) == ({"lowest_reading_m"}, 30)


def test_the_equipment_example_asks_for_every_correction(write):
    result = fieldbook.check(SAMPLES / "simulated-clean.gsi", equipment=write(blocks("docs/corrections.md", "toml")[0]))
    assert len(result.corrections) == len(CORRECTIONS)


def test_every_spec_key_and_preset_is_described():
    assert [name for name in (*KEYS, *presets()) if f"`{name}`" not in page("docs/specs.md")] == []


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
