"""The arguments that commands share."""

from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fieldbook.cli.bundles import Bundle
from fieldbook.model.printable import printable

if TYPE_CHECKING:
    from fieldbook.pipeline.result import CheckResult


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
        metavar="PATH",
        help="Instrument files, journals, tables, level books, folders of them, or a project.",
        show_default=False,
    ),
]
Project = Annotated[str, typer.Argument(metavar="PROJECT", help="A project file.")]
SpecName = Annotated[
    str | None,
    typer.Option(
        "--spec",
        metavar="NAME|FILE",
        help="A preset (see 'fieldbook specs') or a TOML file. Without it, only damage and gross errors fail.",
    ),
]
Benchmarks = Annotated[
    list[str] | None,
    typer.Option(
        metavar="POINTS",
        help="More benchmarks than the ends of lines: names, patterns (BM*), ranges (100..199) or a file. Use commas.",
    ),
]
TurningPoints = Annotated[
    list[str] | None,
    typer.Option(metavar="POINTS", help="Points that are not benchmarks, even at a line's end. See --benchmarks."),
]
CloseLoops = Annotated[
    bool | None,
    typer.Option(
        "--close-loops/--no-close-loops",
        help="If a line ends on a running number near the height of its start, take it as a loop.",
        show_default=False,
    ),
]
Edits = Annotated[
    str | None, typer.Option(metavar="FILE", help="A file of renames, exclusions and acceptances to apply.")
]
Equipment = Annotated[
    str | None, typer.Option(metavar="FILE", help="A TOML file that asks for staff, level and air corrections.")
]
Foot = Annotated[FootChoice | None, typer.Option(help="Which foot, for files in feet.")]
Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="The code page of files that are not UTF-8, such as cp1250.")
]
Layout = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="A TOML file that says what the columns of your own export or table are."),
]
Output = Annotated[
    str | None, typer.Option("--output", "-o", metavar="FILE", help="Write here, not to standard output.")
]


def table_file(text: str, *names: str) -> Any:
    """Return an option that names a text file to write. It warns if the name is that of a workbook."""

    def warn_of_workbook(path: str | None) -> str | None:
        if path and path.lower().endswith((".xlsx", ".xls")):
            warning = "will not be a workbook, so Excel will refuse it. 'fieldbook report' writes a workbook."
            typer.echo(f"fieldbook: {printable(path)} {warning}", err=True)
        return path

    return typer.Option(*names, metavar="FILE", callback=warn_of_workbook, help=text)


HeightsOutput = Annotated[str | None, table_file("Write the heights here too, as CSV.", "--output", "-o")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
ShowAll = Annotated[bool, typer.Option("--all", help="List every section and finding, even if there are many.")]


class Include(StrEnum):
    CLEAN = "clean"
    INCOMPLETE = "incomplete"
    FAILED = "failed"


class Weights(StrEnum):
    LENGTH = "length"
    STATIONS = "stations"
    SIGMA = "sigma"
    WEIGHT = "weight"
    EQUAL = "equal"


class SolvingMethod(StrEnum):
    DIRECT = "direct"
    SUCCESSIVE = "successive"


class SystemName(StrEnum):
    LEVELLED = "levelled"
    GEOPOTENTIAL = "geopotential"
    DYNAMIC = "dynamic"
    NORMAL = "normal"
    ORTHOMETRIC = "orthometric"
    NORMAL_ORTHOMETRIC = "normal-orthometric"


def within(low: float, high: float, text: str) -> Any:
    """Return an option for a number from `low` to `high`. Unlike Typer's own range, it refuses "nan" too."""

    def in_range(value: float | None) -> float | None:
        if value is not None and not low <= value <= high:
            raise typer.BadParameter(f"it must be from {low:g} to {high:g}")
        return value

    return typer.Option(callback=in_range, metavar="NUMBER", help=text)


def positive(text: str) -> Any:
    """Return an option for a number above zero."""
    return within(1e-6, 1e6, text)


Density = Annotated[float, typer.Option(help="The crust's density for orthometric heights, if the points give none.")]
MeanGravity = Annotated[float | None, typer.Option(help="G0 of dynamic heights. Default: normal gravity at 45°.")]


class UnitName(StrEnum):
    M = "m"
    FT = "ft"
    US_FT = "us-ft"


Units = Annotated[UnitName, typer.Option(help="The unit of the heights and sights shown. JSON and CSV stay in metres.")]
Title = Annotated[str | None, typer.Option(metavar="TEXT", help="The report's heading.")]
Sigma0 = Annotated[
    float | None, typer.Option(metavar="MM", help="The expected error of a double run of 1 km or one station.")
]
Control = Annotated[
    str | None, typer.Option(metavar="FILE", help="Known heights: a table of point, height_m, sigma_mm, role.")
]
Fix = Annotated[
    list[str] | None, typer.Option(metavar="NAME=HEIGHT", help="A known height in metres. Repeat it for more points.")
]
TypedHeights = Annotated[
    bool | None,
    typer.Option(
        "--typed-heights/--no-typed-heights",
        help="Hold the real heights typed into the instrument or the book. Without it, they are only checks.",
        show_default=False,
    ),
]
Points = Annotated[
    str | None, typer.Option(metavar="FILE", help="A table of point, latitude_deg, longitude_deg, gravity_ms2.")
]
Solving = Annotated[SolvingMethod, typer.Option(help="successive uses Filatov's approximations, and shows them.")]


@dataclass
class Reading(Bundle):
    """The options of `check`. They become the `Settings` of the pipeline."""

    spec: SpecName = None
    control: Control = None
    fix: Fix = None
    typed_heights: TypedHeights = None
    benchmarks: Benchmarks = None
    turning_points: TurningPoints = None
    close_loops: CloseLoops = None
    edits: Edits = None
    equipment: Equipment = None
    foot: Foot = None
    encoding: Encoding = None
    layout: Layout = None

    def checked(self, paths: list[str]) -> "CheckResult":
        """Return the judged work in these paths."""
        from fieldbook.api.checking import check

        return check(paths, **self.given())


@dataclass
class Tying(Bundle):
    """Which sections enter a network."""

    include: Annotated[
        Include, typer.Option(help="The worst status that a section may have to be used.", case_sensitive=False)
    ] = Include.CLEAN


@dataclass
class Weighing(Bundle):
    """How the sections of a network are weighted."""

    weights: Annotated[
        Weights | None,
        typer.Option(help="Default: a section's sigma_mm or weight, else its length, else its stations."),
    ] = None
    sigma0: Sigma0 = None


@dataclass
class System(Bundle):
    """The height system, and what it needs."""

    height_system: Annotated[SystemName, typer.Option(metavar="NAME", help=f"One of {', '.join(SystemName)}.")] = (
        SystemName.LEVELLED
    )
    points: Points = None
    interpolate: Annotated[
        bool, typer.Option("--interpolate", help="Interpolate a missing latitude or gravity along its line.")
    ] = False
    control_system: Annotated[
        SystemName | None, typer.Option(metavar="NAME", help="The height system of the control, if it differs.")
    ] = None
    density_kgm3: Density = 2670.0
    g0_ms2: MeanGravity = None
    k: Annotated[
        str | None,
        typer.Option("--k", metavar="K", help="Normal-orthometric: croatia, bosnia or a number. Default: GRS80's."),
    ] = None
