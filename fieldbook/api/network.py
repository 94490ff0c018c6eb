"""The ways into the network: from files to loops, and to heights."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Unpack, cast, get_args

import polars as pl

from fieldbook.api.checking import CheckOptions, check_inputs, inputs_of
from fieldbook.checks.network import Restated
from fieldbook.checks.verdicts import judge
from fieldbook.errors import FieldbookError, UsageError
from fieldbook.inputs.side_tables import AnyPath
from fieldbook.network.adjustment import AdjustResult, Method
from fieldbook.network.height_systems import in_system
from fieldbook.network.loops import LoopsResult
from fieldbook.network.network import network_of
from fieldbook.network.request import Include, NetworkOptions, Request, request_of
from fieldbook.pipeline.result import CheckResult


class Options(CheckOptions, NetworkOptions):
    pass


def adjust(
    paths: AnyPath | Iterable[AnyPath],
    *,
    include: Include = "clean",
    method: Method = "direct",
    **options: Unpack[Options],
) -> AdjustResult:
    """Check the work, adjust its clean sections by least squares, and look for blunders.

    Args:
        paths: As for `check`, whose other arguments are taken too.
        include: ``"incomplete"`` lets such sections enter too, and ``"failed"`` all that have a value.
        method: ``"successive"`` takes Filatov's approximations, and keeps their table.
        control: With `fix` and `typed_heights`, as for `check`. Without a known height the network is free.
        weights: What to weigh by. By default: a section's own sigma or weight, else its length, else its stations.
        sigma0: σ0 a priori, in mm for a double run of one kilometre or one station.
        height_system: With `points`, a table of latitudes and gravity. `interpolate`, `control_system`,
            `density_kgm3`, `g0_ms2` and `k` are as the command's options.

    Raises:
        UsageError: An argument is wrong.
        InputError: A project, or the control or points table, cannot be used.
    """
    if method not in get_args(Method):
        raise UsageError(f'The method "{method}" is unknown. Use one of {", ".join(get_args(Method))}.')
    return adjusted(*checked_with_request(paths, include, options), method)


def adjusted(checked: CheckResult, request: Request, method: Method = "direct") -> AdjustResult:
    result = AdjustResult(*in_system(network_of(checked, replace(request, takes_observations=True))), method)
    # A wrong argument is to raise here, and not at the first look at a table.
    _ = result.heights
    return result


def loops(paths: AnyPath | Iterable[AnyPath], *, include: Include = "clean", **options: Unpack[Options]) -> LoopsResult:
    """Check the work, and close its shortest independent loops and the ties between its control points.

    The arguments are those of `adjust`. Sections that are sound in themselves enter even if they are not clean,
    so that a bad loop is not hidden by the sections that it made fail.
    """
    return looped(*checked_with_request(paths, include, options))


def looped(checked: CheckResult, request: Request) -> LoopsResult:
    return LoopsResult(in_system(network_of(checked, request, also_sound=True), needs_datum=False)[0])


def checked_with_request(
    paths: AnyPath | Iterable[AnyPath], include: Include, options: Options
) -> tuple[CheckResult, Request]:
    request = request_of(options, include, options.get("encoding"))
    reading = cast(
        CheckOptions, {key: value for key, value in options.items() if key not in NetworkOptions.__annotations__}
    )
    return judged_in_system(check_inputs(inputs_of(paths, request.system, **reading)), request), request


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
    rules = checked.inputs.rules
    return replace(checked, verdicts=judge(checked.reduction, rules.spec, rules.edits, restated))
