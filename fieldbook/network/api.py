"""The ways into the network: from files to loops, and to heights."""

from collections.abc import Iterable
from typing import Unpack, cast, get_args

from fieldbook.errors import UsageError
from fieldbook.network.adjustment import AdjustResult, Method
from fieldbook.network.loops import LoopsResult
from fieldbook.network.network import network_of
from fieldbook.network.physical import in_system
from fieldbook.network.request import Include, NetworkOptions, Request, request_of
from fieldbook.pipeline import CheckOptions, check_with_marks
from fieldbook.result import CheckResult
from fieldbook.side_tables import AnyPath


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
        control: A table of given heights. Without one the network is free.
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
    result = AdjustResult(*in_system(network_of(checked, request)), method)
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
    return check_with_marks(paths, request.control["point"].to_list(), **reading), request
