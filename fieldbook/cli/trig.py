"""`fieldbook trig`."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated

import typer

from fieldbook.cli import options
from fieldbook.cli.bundles import Bundle
from fieldbook.cli.json_output import print_json


class InstrumentClass(StrEnum):
    PRECISE = "precise"
    THREE_HAIRS = "three-hairs"
    DIAGRAM = "diagram"


class Spread(StrEnum):
    LENGTH = "length"
    DH = "dh"
    ERROR = "error"


@dataclass
class Choices(Bundle):
    instrument: Annotated[InstrumentClass, typer.Option(help="The class, after Karavanić.")] = InstrumentClass.PRECISE
    spread: Annotated[Spread | None, typer.Option(help="How to share a misclosure. Default: by class.")] = None
    trigonometric_control: Annotated[
        bool, typer.Option("--trigonometric-control", help="The given heights are trigonometric, not levelled.")
    ] = False
    refraction_k: Annotated[float, options.within(-10, 10, "The coefficient of refraction.")] = 0.13
    stadia_k: Annotated[float, options.positive("The constant of the stadia hairs.")] = 100.0
    distance_sigma_m: Annotated[float | None, options.positive("The error of a distance. Default: by class.")] = None
    zenith_sigma_arcsec: Annotated[
        float | None, options.positive("The error of an angle. Default: 6, or 30 for a lower class.")
    ] = None
    height_sigma_m: Annotated[float, options.positive("The error of an instrument or target height.")] = 0.01


def run(
    tables: Annotated[
        list[str], typer.Argument(metavar="TABLE", help="One row for each sight, with its distance, angle and heights.")
    ],
    control: options.Control = None,
    output: Annotated[
        str | None, options.table_file("Write the clean sections here, for adjust.", "--output", "-o")
    ] = None,
    *,
    choices: Choices,
    encoding: options.Encoding = None,
    as_json: options.Json = False,
) -> None:
    """Reduce trigonometric levelling, judge both directions and the traverses, and spread the misclosures."""
    from fieldbook.inputs.settings import known_encoding
    from fieldbook.render.terminal.console import open_console
    from fieldbook.render.terminal.trig import print_trig, sections_csv, trig_document
    from fieldbook.safe_writing import write_whole
    from fieldbook.tools.trig.traverses import Settings, trig_levelling

    result = trig_levelling(tables, control, Settings(**choices.given()), known_encoding(encoding))
    if output:
        write_whole(output, sections_csv(result), [*tables, *([control] if control else [])])
    if as_json:
        print_json(trig_document(result))
    else:
        print_trig(open_console(), result)
    raise typer.Exit(result.exit_status)
