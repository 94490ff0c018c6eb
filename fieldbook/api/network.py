"""`adjust` and `loops`: from files to heights, and to misclosures."""

from typing import Unpack, cast, get_args

from fieldbook.api.loading import load_inputs
from fieldbook.errors import UsageError
from fieldbook.inputs.settings import read_settings
from fieldbook.model.settings import Options, Paths
from fieldbook.network.adjustment import AdjustResult, Method
from fieldbook.network.loops import LoopsResult
from fieldbook.network.request import Include, NetworkOptions, Request, request_of
from fieldbook.network.steps import adjustment_of, judged_in_system, loops_of
from fieldbook.pipeline.result import CheckResult
from fieldbook.pipeline.steps import check_inputs


class AllOptions(Options, NetworkOptions):
    """The options of `check`, together with those of a network."""


def adjust(
    paths: Paths, *, include: Include = "clean", method: Method = "direct", **options: Unpack[AllOptions]
) -> AdjustResult:
    """Check the work, adjust it by least squares, and look for blunders.

    All arguments of `check` can be given too. Without a known height, the network is free.

    Args:
        paths: As for `check`.
        include: The worst status of a section that is adjusted: ``"clean"`` (the default), ``"incomplete"`` or
            ``"failed"``.
        method: ``"direct"`` (the default), or ``"successive"`` for Filatov's approximations and their table.
        weights: ``"length"``, ``"stations"``, ``"sigma"``, ``"weight"`` or ``"equal"``. By default a section is
            weighted by its own sigma or weight, else by its length, else by its stations.
        sigma0: σ0 a priori, in millimetres for a double run of one kilometre or one station. By default 1 is assumed.
        height_system: ``"levelled"`` (the default), ``"geopotential"``, ``"dynamic"``, ``"normal"``, ``"orthometric"``
            or ``"normal-orthometric"``.
        points: A table of latitudes in degrees and gravity in m/s², for a height system. By default there is none.
        interpolate: If true, a missing latitude or gravity is interpolated along its line. The default is false.
        control_system: The height system of the control. By default it is `height_system`.
        density_kgm3: The density of the crust in kg/m³, for orthometric heights. The default is 2670.
        g0_ms2: The mean gravity of dynamic heights in m/s². The default is normal gravity at latitude 45°.
        k: The coefficient of the normal-orthometric correction: ``"croatia"``, ``"bosnia"`` or a number, as
            docs/heights.md defines it. The default is the value for GRS80.

    Returns:
        One height in metres for each mark, with its uncertainty in millimetres, and the suspected blunders.

    Raises:
        UsageError: An argument is wrong.
        InputError: The project, the control table or the points table cannot be used.
    """
    if method not in get_args(Method):
        raise UsageError(f'The method "{method}" is unknown. Use one of {", ".join(get_args(Method))}.')
    return adjustment_of(*checked_with_request(paths, include, options), method)


def loops(paths: Paths, *, include: Include = "clean", **options: Unpack[AllOptions]) -> LoopsResult:
    """Check the work, and find its shortest independent loops and the ties between its control points.

    The arguments and their defaults are those of `adjust`, without `method`. A section that fails only because of its
    loop still takes part, so that the loop is shown.

    Returns:
        The loops and ties, with their lengths in kilometres, and their misclosures and limits in millimetres.
    """
    return loops_of(*checked_with_request(paths, include, options))


def checked_with_request(paths: Paths, include: Include, options: AllOptions) -> tuple[CheckResult, Request]:
    """Return the work as it is judged in the height system asked for, and the options of its network."""
    request = request_of(options, include, options.get("encoding"))
    others = {name: value for name, value in options.items() if name not in NetworkOptions.__annotations__}
    inputs = load_inputs(paths, read_settings(cast(Options, others), request.system))
    return judged_in_system(check_inputs(inputs), request), request
