"""List what programs can depend on: commands, options, JSON fields, table columns and the Python API.

`surface.json` is what this printed under the first release. It uses only what that release has too.
"""

import contextlib
import dataclasses
import enum
import inspect
import io
import json
import sys
import tempfile
from pathlib import Path
from unittest import mock

import polars as pl
import typer

import fieldbook
from fieldbook import cli
from fieldbook.cli.commands import application

TESTS = Path(__file__).resolve().parent.parent
SAMPLES, FILATOV = TESTS.parent / "samples", TESTS / "published" / "filatov"
DAY = [SAMPLES / "simulated-faults.dat", SAMPLES / "simulated-clean.gsi"]
NETWORK, CONTROL = SAMPLES / "nvt2-sections.csv", SAMPLES / "nvt2-control.csv"
EPOCHS = [SAMPLES / "simulated-2024-03-01.gsi", SAMPLES / "simulated-2024-06-01.gsi"]
TYPED = {
    "peg.csv": "a_m,b_m,a_distance_m,b_distance_m\n1.5,1.4,15,15\n1.6,1.5003,2.5,32.5\n",
    "marks.csv": "point,height_m,latitude_deg,gravity_ms2\nA,500,45,9.805\n",
    "sights.csv": "from,to,slope_distance_m,zenith_deg,instrument_height_m,target_height_m\n"
    "A,B,100,89,1.5,1.5\nB,A,100,91,1.5,1.5\n",
    "book.csv": "point,backsight_m,intermediate_m,foresight_m\nA,1.5,,\nS,,1.2,\nB,1.3,,1.4\nA,,,1.4\n",
}
DOCUMENTS = {
    "check": ["check", *DAY, "book.csv", "--stations"],
    "export": ["export", *DAY, "--to", "csv", "--spec", "nvt"],
    "loops": ["loops", NETWORK, "--control", CONTROL],
    "adjust": ["adjust", NETWORK, "--control", CONTROL, "--method", "successive"],
    "adjust a day": ["adjust", *DAY, "--details"],
    "compare": ["compare", *EPOCHS, "--benchmarks", "R*"],
    "report": ["report", "book.csv", "-o", "report.xlsx"],
    "pegtest": ["pegtest", "peg.csv"],
    "heights": ["heights", "marks.csv", "--from", "orthometric", "--to", "normal"],
    "budget": ["budget", "--height-m", "1000", "--step-m", "25"],
    "trig": ["trig", "sights.csv", "--control", "marks.csv"],
    "traverse": ["traverse", FILATOV / "bearings-lines.csv", "--control", FILATOV / "bearings-control.csv"],
    "import": ["import", *DAY, "--project", "job.fieldbook", "--spec", "nvt"],
    "status": ["status", "job.fieldbook"],
    "edit": ["edit", "job.fieldbook", "exclude", "--run", "simulated-faults.dat:142", "--reason", "a test"],
    "trace": ["trace", "job.fieldbook", "BM1", "BM2"],
    "specs": ["specs"],
}


def options(command=None, name="fieldbook"):
    """Yield each command, each of its options, and each choice of an option."""
    command = command or typer.main.get_command(application([]))
    yield name
    for option in command.params:
        for flag in (flag for flag in [*option.opts, *option.secondary_opts] if flag.startswith("-")):
            yield f"{name} {flag}"
            yield from (f"{name} {flag} {choice}" for choice in _choices(option))
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from options(subcommand, f"{name} {word}")


def _choices(option):
    if hasattr(option, "type"):
        return getattr(option.type, "choices", ())
    # From version 0.29, Typer keeps the annotation in place of a type.
    annotation = option.type_descriptor.annotation
    return [member.value for member in annotation] if isinstance(annotation, enum.EnumType) else ()


def json_fields():
    """Yield the path of each field in each command's JSON, and the command's exit status."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, text in TYPED.items():
            Path(name).write_text(text)
        for name, arguments in DOCUMENTS.items():
            status, output = 0, io.StringIO()
            with (
                mock.patch.object(sys, "argv", ["fieldbook", *map(str, arguments), "--json"]),
                contextlib.redirect_stdout(output),
                contextlib.redirect_stderr(io.StringIO()),
            ):
                try:
                    cli.main()
                except SystemExit as ending:
                    status = ending.code or 0
            yield f"{name} exits with {status}"
            yield from _paths(json.loads(output.getvalue()), f"{name}: ")


def _paths(value, prefix):
    if isinstance(value, list):
        for item in value:
            yield from _paths(item, prefix)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield prefix + key
            yield from _paths(item, f"{prefix}{key}.")


def api():
    """Yield each public name, each argument with its default, and each field and column of the results."""
    for name in fieldbook.__all__:
        yield name
        member = getattr(fieldbook, name)
        if inspect.isfunction(member):
            for place, argument in enumerate(inspect.signature(member).parameters.values()):
                if argument.kind is not argument.VAR_KEYWORD:
                    by_place = f" at {place}" if argument.kind is argument.POSITIONAL_OR_KEYWORD else ""
                    default = "" if argument.default is argument.empty else f"={argument.default!r}"
                    yield f"{name}({argument.name}{default}){by_place}"
        elif inspect.isclass(member) and issubclass(member, Exception):
            yield from (f"{name} is a {base.__name__}" for base in member.__mro__[1:-1])
    checked = fieldbook.check(DAY)
    results = [
        checked,
        fieldbook.loops(NETWORK, control=CONTROL),
        fieldbook.adjust(NETWORK, control=CONTROL, method="successive"),
        fieldbook.compare(EPOCHS, benchmarks="R*"),
    ]
    for result in results:
        for name in (name for name in dir(result) if name[0].islower() and name not in _NOT_IN_THE_MANUAL):
            yield from _fields(getattr(result, name), f"{type(result).__name__}.{name}")
    yield from _fields(fieldbook.export(checked), "export()")


# These hold the inner state of a result.
_NOT_IN_THE_MANUAL = ("inputs", "reduction", "verdicts", "network", "surveys")


def _fields(value, name):
    yield name
    if isinstance(value, pl.DataFrame):
        yield from (f"{name}[{place}] {column}: {dtype}" for place, (column, dtype) in enumerate(value.schema.items()))
    elif dataclasses.is_dataclass(value) and not name.endswith(".checked"):
        for field in dataclasses.fields(value):
            yield from _fields(getattr(value, field.name), f"{name}.{field.name}")


if __name__ == "__main__":
    print(json.dumps({part.__name__: sorted(set(part())) for part in (options, json_fields, api)}, indent=0))
