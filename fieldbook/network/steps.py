"""The steps from checked sections to loops, and to heights."""

from dataclasses import replace

import polars as pl

from fieldbook.checks.network import InHeightSystem
from fieldbook.checks.verdicts import judge
from fieldbook.errors import FieldbookError
from fieldbook.network.adjustment import AdjustResult, Method
from fieldbook.network.height_systems import in_system
from fieldbook.network.loops import LoopsResult
from fieldbook.network.network import network_of
from fieldbook.network.request import Request
from fieldbook.pipeline.result import CheckResult


def adjustment_of(checked: CheckResult, request: Request, method: Method = "direct") -> AdjustResult:
    """Return the adjustment of the sections that enter."""
    network, gravity_field = in_system(network_of(checked, replace(request, takes_observations=True)))
    result = AdjustResult(network, gravity_field, method)
    _ = result.heights  # A wrong argument must raise its error here, and not when a table is first used.
    return result


def loops_of(checked: CheckResult, request: Request) -> LoopsResult:
    """Return the loops and ties of the sections that enter, and of those that fail only with a loop."""
    return LoopsResult(in_system(network_of(checked, request, also_sound=True), needs_datum=False)[0])


def judged_in_system(checked: CheckResult, request: Request) -> CheckResult:
    """Return the work with its loops and ties judged in the height system that is asked for.

    Points that do not enter need no gravity. If they have none, the loops through them are judged as levelled.
    """
    if request.system == "levelled":
        return checked
    try:
        network = loops_of(checked, request).network
    except FieldbookError:
        network = in_system(network_of(checked, request), needs_datum=False)[0]
    added_m = (pl.col("dh_m") - pl.col("levelled_dh_m")).alias("added_m")
    legs, sections = network.legs.select("leg", added_m), network.sections.select("section", added_m)
    settings, restated = checked.inputs.settings, InHeightSystem(legs, sections, network.control)
    return replace(checked, verdicts=judge(checked.reduction, settings.spec, settings.edits, restated))
