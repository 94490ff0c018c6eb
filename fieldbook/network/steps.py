"""From judged sections to loops, and to heights."""

from contextlib import suppress
from dataclasses import replace

import polars as pl

from fieldbook.checks.network import Restated
from fieldbook.checks.verdicts import judge
from fieldbook.errors import FieldbookError
from fieldbook.network.adjustment import AdjustResult, Method
from fieldbook.network.height_systems import in_system
from fieldbook.network.loops import LoopsResult
from fieldbook.network.network import network_of
from fieldbook.network.request import Request
from fieldbook.pipeline.result import CheckResult


def adjusted(checked: CheckResult, request: Request, method: Method = "direct") -> AdjustResult:
    result = AdjustResult(*in_system(network_of(checked, replace(request, takes_observations=True))), method)
    # A wrong argument is to raise here, and not at the first look at a table.
    _ = result.heights
    return result


def looped(checked: CheckResult, request: Request) -> LoopsResult:
    return LoopsResult(in_system(network_of(checked, request, also_sound=True), needs_datum=False)[0])


def judged_in_system(checked: CheckResult, request: Request) -> CheckResult:
    """Return the work with its loops and ties judged in the height system that is asked for."""
    if request.system == "levelled":
        return checked
    # Points that do not enter need have no gravity. The loops through them are then judged as levelled.
    network = None
    with suppress(FieldbookError):
        network = in_system(network_of(checked, request, also_sound=True), needs_datum=False)[0]
    network = network or in_system(network_of(checked, request), needs_datum=False)[0]
    added_m = (pl.col("dh_m") - pl.col("levelled_dh_m")).alias("added_m")
    restated = Restated(
        network.legs.select("leg", added_m), network.sections.select("section", added_m), network.control
    )
    settings = checked.inputs.settings
    return replace(checked, verdicts=judge(checked.reduction, settings.spec, settings.edits, restated))
