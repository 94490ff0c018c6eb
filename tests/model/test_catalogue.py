"""The catalogue and the source agree, and a new finding needs one entry and one call."""

import re
from pathlib import Path

import polars as pl
import pytest
import typer

from fieldbook.cli.commands import application
from fieldbook.model import catalogue, findings
from fieldbook.render.documents import objects

ROOT = Path(__file__).parents[2]
SOURCE = "".join(path.read_text("utf-8") for top in ("fieldbook", "drivers") for path in (ROOT / top).rglob("*.py"))


def test_every_key_that_the_source_names_has_an_entry():
    named = set(re.findall(r'(?:findings\.each|findings\.one|notices\.each|Notice)\(\s*"([\w.-]+)"', SOURCE))
    assert len(named) > 100
    assert named - set(catalogue.entries()) == set()


def test_every_code_is_raised_somewhere_and_is_in_one_topic():
    codes = [code for topic in catalogue.topics().values() for code in topic]
    assert len(codes) == len(set(codes))
    assert [code for code in codes if not re.search(rf'"{code}[".]', SOURCE)] == []


def test_every_entry_has_a_known_severity_and_scope_and_names_real_options():
    commands = typer.main.get_command(application([])).commands.values()
    options = {flag for command in commands for option in command.params for flag in option.opts}
    for key, entry in catalogue.entries().items():
        assert (entry.severity in catalogue.SEVERITIES, entry.scope in catalogue.SCOPES) == (True, True), key
        assert set(re.findall(r"\{(--[\w-]+)\}", repr(entry))) <= options, key


@pytest.fixture
def new_entry(monkeypatch):
    entry = """[leaning-staff]
severity = "warning"
scope = "station"
about = "A staff was not upright."
message = "The staff leans by {lean_deg:.1f}°."
hint = "Give {--spec}."
"""
    monkeypatch.setitem(catalogue.topics()["tolerances.toml"], "leaning-staff", entry)


@pytest.mark.usefixtures("new_entry")
def test_a_new_finding_is_one_entry_and_one_call():
    found = findings.each("leaning-staff", pl.DataFrame({"file": ["day.gsi"], "row": [7], "lean_deg": [2.25]}))
    assert objects(findings.worded(found)) == [
        {
            "code": "leaning-staff",
            "severity": "warning",
            "file": "day.gsi",
            "row": 7,
            "message": "The staff leans by 2.3°. Give --spec.",
            "id": "leaning-staff@day.gsi:7",
            "figures": {"lean_deg": 2.25},
        }
    ]
    assert findings.worded(found, {"--spec": "a tolerance"}.get)["message"][0].endswith("Give a tolerance.")
