"""`fieldbook budget`."""

from dataclasses import asdict, dataclass
from typing import Annotated

import typer

from fieldbook.cli import options
from fieldbook.cli.bundles import Bundle
from fieldbook.cli.json_output import print_json
from fieldbook.errors import UsageError


@dataclass
class Assumptions(Bundle):
    target_mm: Annotated[float, options.positive("The error allowed in the last height.")] = 1.0
    gravity_sigma_mgal: Annotated[
        float, typer.Option(min=0, help="The error of gravity. From a map it is about 4.6.")
    ] = 4.6
    density_sigma_kgm3: Annotated[float, typer.Option(min=0, help="The error of the crust's density.")] = 200.0
    height_sigma_m: Annotated[float, typer.Option(min=0, help="The error of the sections' end heights.")] = 1.0
    mark_above_ground_m: Annotated[float, typer.Option(help="How far the marks are above the gravimeter.")] = 1.0
    latitude_deg: Annotated[float, typer.Option(min=-90, max=90, help="The latitude of the work.")] = 45.0
    section_km: Annotated[float, typer.Option(min=0, help="How far a section goes from south to north.")] = 1.5
    anomaly_mgal: Annotated[float, typer.Option(help="A typical gravity anomaly in the area.")] = 100.0


def run(
    profile: Annotated[
        str | None, typer.Argument(metavar="PROFILE", help="A table with the height_m of each benchmark, in order.")
    ] = None,
    height_m: Annotated[float | None, typer.Option(help="Without a profile: climb from zero to this height.")] = None,
    step_m: Annotated[float | None, typer.Option(help="Without a profile: the climb of each section.")] = None,
    *,
    assumptions: Assumptions,
    encoding: options.Encoding = None,
    as_json: options.Json = False,
) -> None:
    """Show how errors in gravity, density and heights affect each height system, and which one your data supports."""
    from fieldbook.inputs.settings import known_encoding
    from fieldbook.render.documents import objects
    from fieldbook.render.terminal.console import open_console
    from fieldbook.render.terminal.error_budget import conclusions, print_budget
    from fieldbook.tools.error_budget import Assumed, error_budget, even_profile, read_profile

    if profile and height_m is None and step_m is None:
        heights_m = read_profile(profile, known_encoding(encoding))
    elif not profile and height_m is not None and step_m is not None:
        heights_m = even_profile(height_m, step_m)
    else:
        raise UsageError("Give either a profile, or --height-m and --step-m.")
    assumed = Assumed(**assumptions.given())
    budget = error_budget(heights_m, assumed)
    if as_json:
        document = {"assumed": asdict(assumed), "budget": objects(budget), "conclusions": conclusions(budget, assumed)}
        print_json(document)
    else:
        print_budget(open_console(), heights_m, assumed, budget)
