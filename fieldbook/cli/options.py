"""The arguments that commands share."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from fieldbook.result import CheckResult


class FootChoice(StrEnum):
    INTERNATIONAL = "international"
    US = "us"


class Method(StrEnum):
    BF = "BF"
    ALTERNATING_BF = "aBF"
    BFFB = "BFFB"
    FBBF = "FBBF"
    ALTERNATING_BFFB = "aBFFB"
    BFBF = "BFBF"
    BBFF = "BBFF"


Paths = Annotated[
    list[str],
    typer.Argument(
        metavar="PATH", help="Instrument files, journals, CSV tables, folders of them, a project.", show_default=False
    ),
]
Project = Annotated[str, typer.Argument(metavar="PROJECT", help="A project file.")]
SpecName = Annotated[
    str | None,
    typer.Option(
        "--spec",
        metavar="NAME|FILE",
        help="A preset (see 'fieldbook specs') or a TOML file. Without it: integrity and gross errors only.",
    ),
]
Benchmarks = Annotated[
    list[str] | None,
    typer.Option(
        metavar="POINTS",
        help="Benchmarks beside the ends of lines: names, patterns (BM*), ranges (100..199) or a file, with commas.",
    ),
]
TurningPoints = Annotated[
    list[str] | None,
    typer.Option(metavar="POINTS", help="Points that are no benchmarks, even at a line's end. Given likewise."),
]
Edits = Annotated[
    str | None, typer.Option(metavar="FILE", help="Renames, exclusions and acceptances to lay over the data.")
]
Foot = Annotated[FootChoice | None, typer.Option(help="Which foot, for files in feet.")]
Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="The code page of files that are not UTF-8, such as cp1250.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
ShowAll = Annotated[bool, typer.Option("--all", help="List every section and finding, however many.")]


def checked(
    paths: list[str],
    spec: str | None,
    benchmarks: list[str] | None,
    turning_points: list[str] | None,
    edits: str | None,
    foot: FootChoice | None,
    encoding: str | None,
) -> "CheckResult":
    from fieldbook.pipeline import check

    return check(
        paths,
        spec=spec,
        benchmarks=benchmarks or (),
        turning_points=turning_points or (),
        edits=edits,
        foot=foot.value if foot else None,
        encoding=encoding,
    )
