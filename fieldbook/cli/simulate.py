"""`fieldbook simulate`."""

import json
import math
import sys
from dataclasses import replace
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, get_args

import typer

from fieldbook.cli import options, simulate_level
from fieldbook.cli.options import Method
from fieldbook.errors import UsageError

if TYPE_CHECKING:
    from fieldbook.simulate.survey import Blunder

app = typer.Typer(help="Make simulated data whose truth is known.", no_args_is_help=True)
app.command("level")(simulate_level.run)
_MOST_STATIONS = 5_000_000
_LARGEST_BLUNDER_MM = 1000


class Format(StrEnum):
    GSI16 = "gsi16"
    GSI8 = "gsi8"
    M5 = "m5"


@app.command()
def survey(
    output: options.Output = None,
    file_format: Annotated[
        Format | None, typer.Option("--format", help="Default: m5 for a .dat or .m5 file, else gsi16.")
    ] = None,
    sections: Annotated[int, typer.Option(min=1, max=999_998, help="Sections in the chain.")] = 5,
    stations: Annotated[int, typer.Option(min=1, max=2000, help="Stations in each run.")] = 10,
    method: Annotated[Method, typer.Option(help="The reading order.")] = Method.ALTERNATING_BFFB,
    single_run: Annotated[bool, typer.Option("--single-run", help="Leave out the return runs.")] = False,
    noise_mm: Annotated[float, typer.Option(min=0, max=10, help="Standard deviation of one reading.")] = 0.03,
    tripod_sinking_mm: Annotated[float, typer.Option(min=-10, max=10, help="Sinking between two sights.")] = 0.0,
    plate_sinking_mm: Annotated[float, typer.Option(min=-10, max=10, help="Sinking at each turning point.")] = 0.0,
    blunder: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND[:MM]",
            help="Add a moved-plate, misread, edited-reading or missing-station. The default size is 20 mm.",
        ),
    ] = None,
    imbalance_m: Annotated[
        float, options.within(-20, 20, "How much longer each backsight is than its foresight.")
    ] = 0.0,
    equipment: Annotated[
        str | None, typer.Option(metavar="FILE", help="Put in the errors that this equipment file would correct.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same survey.")] = 1,
    truth: Annotated[str | None, typer.Option(metavar="FILE", help="Write the true values here, as JSON.")] = None,
) -> None:
    """Write a simulated survey as a GSI or M5 file."""
    from fieldbook.inputs.equipment_file import load_equipment
    from fieldbook.safe_writing import write_whole
    from fieldbook.simulate.recording import file_of, truth_of
    from fieldbook.simulate.survey import Plan, simulate_survey

    if sections * stations > _MOST_STATIONS:
        raise UsageError(f"That is more than {_MOST_STATIONS:,} stations each way. Ask for fewer.")
    if math.isnan(noise_mm + tripod_sinking_mm + plate_sinking_mm):
        raise UsageError("Noise and sinking must be numbers.")
    blunders = tuple(map(_blunder, blunder or ()))
    plan = Plan(
        sections, stations, method.value, not single_run, noise_mm, tripod_sinking_mm, plate_sinking_mm, blunders, seed
    )
    flaws = load_equipment(equipment).values if equipment else None
    simulated = simulate_survey(replace(plan, imbalance_m=imbalance_m, flaws=flaws))
    if file_format is None and (output or "").lower().endswith((".dat", ".m5")):
        file_format = Format.M5
    content = file_of(simulated, file_format or Format.GSI16)
    if output is None:
        sys.stdout.buffer.write(content)
    else:
        write_whole(output, content)
        print(f"Wrote {simulated.readings_m.size:,} simulated readings to {output}.", file=sys.stderr)
    if truth is not None:
        write_whole(truth, json.dumps(truth_of(simulated), indent=1).encode() + b"\n")


def _blunder(text: str) -> "Blunder":
    from fieldbook.simulate.survey import Blunder, BlunderKind

    name, _, size = text.partition(":")
    for kind in get_args(BlunderKind):
        if kind == name:
            try:
                blunder = Blunder(kind, float(size)) if size else Blunder(kind)
            except ValueError:
                break
            if abs(blunder.size_mm) <= _LARGEST_BLUNDER_MM:
                return blunder
    raise UsageError(
        f'"{text}" is not a blunder. Use one of {", ".join(get_args(BlunderKind))}. '
        f"You can add a size of up to {_LARGEST_BLUNDER_MM} mm, as in misread:5."
    )
