"""`fieldbook heights`."""

from typing import Annotated

import typer

from fieldbook.cli import options
from fieldbook.cli.json_output import print_json


def run(
    table: Annotated[
        str,
        typer.Argument(metavar="TABLE", help="A table of point, height_m or geopotential_gpu, latitude and gravity."),
    ],
    to: Annotated[options.SystemName, typer.Option(help="The system to convert to.", show_default=False)],
    source: Annotated[
        options.SystemName | None, typer.Option("--from", help="The table's system, if it has no height_system column.")
    ] = None,
    points: options.Points = None,
    density_kgm3: options.Density = 2670.0,
    g0_ms2: options.MeanGravity = None,
    output: options.HeightsOutput = None,
    encoding: options.Encoding = None,
    as_json: options.Json = False,
) -> None:
    """Convert heights between geopotential numbers and dynamic, normal and orthometric heights."""
    from fieldbook.geodesy.systems import Constants
    from fieldbook.inputs.settings import known_encoding
    from fieldbook.render.documents import csv_of, objects
    from fieldbook.render.terminal.console import Column, open_console, paragraph
    from fieldbook.render.terminal.console import table as print_table
    from fieldbook.safe_writing import write_whole
    from fieldbook.tools.height_conversion import convert_heights
    from fieldbook.views.units import number

    constants = Constants(density_kgm3, g0_ms2 or Constants().g0_ms2)
    encoding = known_encoding(encoding)
    origin, heights = convert_heights(table, source.value if source else None, to.value, points, constants, encoding)
    if output:
        write_whole(output, csv_of(heights.drop("given")), [table, points or table])
    if as_json:
        print_json({"from": origin, "height_system": to.value, "heights": objects(heights)})
        return
    console = open_console()
    paragraph(console, f"From {constants.describe(origin).partition(':')[0]}, to {constants.describe(to.value)}.")
    rows = ((point, number(given, 6), number(height, 6)) for point, given, height, *_ in heights.iter_rows())
    print_table(console, [Column("point", False, True), Column(origin), Column(to.value)], rows)
