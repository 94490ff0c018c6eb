"""The ways into the network: from files to loops, and to heights."""

from collections.abc import Iterable
from typing import Unpack, get_args

from fieldbook.errors import UsageError
from fieldbook.network.adjustment import AdjustResult, Method
from fieldbook.network.control import read_control
from fieldbook.network.loops import LoopsResult
from fieldbook.network.network import Include, Network, Request, network_of
from fieldbook.network.weights import Weights
from fieldbook.pipeline import CheckOptions, check_with_marks
from fieldbook.side_tables import AnyPath


def adjust(
    paths: AnyPath | Iterable[AnyPath],
    *,
    control: AnyPath | None = None,
    weights: Weights | None = None,
    sigma0: float | None = None,
    include: Include = "clean",
    method: Method = "direct",
    **options: Unpack[CheckOptions],
) -> AdjustResult:
    """Check the work, adjust its clean sections by least squares, and look for blunders.

    Args:
        paths: As for `check`, whose other arguments are taken too.
        control: A table of given heights. Without one the network is free.
        weights: What to weigh by. By default: a section's own sigma or weight, else its length, else its stations.
        sigma0: σ0 a priori, in mm for a double run of one kilometre or one station.
        include: ``"incomplete"`` lets such sections enter too, and ``"failed"`` all that have a value.
        method: ``"successive"`` takes Filatov's approximations, and keeps their table.

    Raises:
        UsageError: An argument is wrong.
        InputError: The control table or a project cannot be used.
    """
    if method not in get_args(Method):
        raise UsageError(f'The method "{method}" is unknown. Use one of {", ".join(get_args(Method))}.')
    request = Request(read_control(control, options.get("encoding")), include, weights, sigma0)
    result = AdjustResult(load_network(paths, request, options), method)
    # A wrong argument is to raise here, and not at the first look at a table.
    _ = result.heights
    return result


def loops(
    paths: AnyPath | Iterable[AnyPath],
    *,
    control: AnyPath | None = None,
    include: Include = "clean",
    **options: Unpack[CheckOptions],
) -> LoopsResult:
    """Check the work, and close its shortest independent loops and the ties between its control points.

    The arguments are those of `adjust`. Sections that are sound in themselves enter even if they are not clean,
    so that a bad loop is not hidden by the sections that it made fail.
    """
    request = Request(read_control(control, options.get("encoding")), include)
    return LoopsResult(load_network(paths, request, options, also_sound=True))


def load_network(
    paths: AnyPath | Iterable[AnyPath], request: Request, options: CheckOptions, also_sound: bool = False
) -> Network:
    return network_of(check_with_marks(paths, request.control["point"].to_list(), **options), request, also_sound)
