"""A height system applied to a levelled network. The formulas are in `fieldbook.geodesy`."""

from dataclasses import replace

import numpy as np
import polars as pl

from fieldbook.errors import UsageError
from fieldbook.geodesy.differences import GravityField
from fieldbook.geodesy.gravity import GPU
from fieldbook.geodesy.systems import OF_POTENTIAL, SCALED, Constants, Sites, SystemName, system_named
from fieldbook.model import findings
from fieldbook.model.keys import rows_with
from fieldbook.network.datum import model_of
from fieldbook.network.network import Network, is_among
from fieldbook.reduce.routes import search_lengths_km
from fieldbook.solver.graph import Flags, Floats
from fieldbook.solver.least_squares import Solution

_WITH_A_CONSTANT = ("dynamic", "orthometric", "normal-orthometric")


def in_system(network: Network, needs_datum: bool = True) -> tuple[Network, GravityField | None]:
    """Return the network with its differences and control in the height system that is asked for, and the gravity.

    The gravity is None if nothing was converted. Loops need no true heights, so they pass `needs_datum=False`. But an
    anomaly and measured gravity fit together only at the true height, so a mix of them always needs it.
    """
    request, system, control_system = network.request, network.request.system, _control_system(network)
    if _is_in_system(network) or network.legs.is_empty():
        if control_system != system and system != "levelled":
            raise UsageError(f"The sections are {system} already, so give the control in that system too.")
        return replace(network, system_notes=findings.gather([_unit_of_control(network), _options(network)])), None
    if request.points is None:
        raise UsageError(f"The height system {system} needs --points: a table of each point's latitude and gravity.")
    sites = Sites(network.at_nodes(request.points), request.constants, request.points.file)
    sites, is_interpolated = _with_latitudes(sites, network)
    heights_m, are_true = _rough_heights(network, sites, control_system)
    needs_height = needs_datum or (sites.mixes_gravity_and_anomalies and system in OF_POTENTIAL)
    if needs_height and not are_true and (system not in SCALED or sites.has_anomalies):
        raise UsageError(
            f"The height system {system} needs to know how high the network lies. Give --control for each of its "
            "parts, or a height_m for one point of each part in the points table."
        )
    control_nodes, given = network.control["node"].to_numpy(), network.control["height_m"].to_numpy()
    field = GravityField(system, sites, np.full(len(heights_m), np.nan), heights_m)
    if system in OF_POTENTIAL:
        at_control = replace(sites, rows=rows_with(sites.rows, node=network.control["node"]))
        g0_ms2 = request.constants.g0_ms2
        for _ in range(2 if sites.has_anomalies else 1):  # An anomaly needs the normal height from the first round.
            gravity_ms2, lacks_gravity = _gravity(sites, network, heights_m, are_true)
            potentials = at_control.to_potential(control_system, given, gravity_ms2[control_nodes])
            dynamic = GravityField("dynamic", sites, gravity_ms2, heights_m * g0_ms2)
            dynamic_m = _adjusted_heights(_converted(network, dynamic, potentials / g0_ms2), heights_m)
            field = GravityField(system, sites, gravity_ms2, dynamic_m * g0_ms2)
            heights_m = sites.rough_normal_heights(dynamic_m)
        is_interpolated |= lacks_gravity
        given = at_control.from_potential(system, potentials, gravity_ms2[control_nodes])
    points = network.nodes.filter(pl.Series(is_interpolated), "is_named")["point"]
    notes = [findings.one("interpolated", points=points) if len(points) else findings.NONE, _unit_of_control(network)]
    return replace(_converted(network, field, given), system_notes=findings.gather(notes)), field


def _is_in_system(network: Network) -> bool:
    """Return whether the differences need no conversion. An export names its system, and is never converted again."""
    system, sections = network.request.system, network.sections
    systems = sections["height_system"].fill_null("levelled")
    if (systems == "levelled").all():
        return system == "levelled"
    if (others := sections.filter(systems != system)).height:
        names = " and ".join(systems.unique(maintain_order=True))
        raise UsageError(
            f"{others['file'][0]}:{others['row'][0]}: The sections hold {names} differences. "
            "Use corrected differences only by themselves, and give their --height-system."
        )
    return True


def _control_system(network: Network) -> SystemName:
    """Return the height system of the control. Raise an error if it is unclear, or cannot be converted."""
    request = network.request
    in_table = set(request.control["height_system"].drop_nulls())
    systems = sorted(filter(None, (in_table - {"levelled"}) | {request.control_system}))
    if len(systems) > 1:
        raise UsageError(f"The control is said to be {' and '.join(systems)}. Give it in one height system.")
    if request.system == "geopotential" and "levelled" in in_table and not systems:
        raise UsageError("The control is in levelled metres. Say with --control-system which kind of height they are.")
    system = system_named(systems[0]) if systems else request.system
    is_taken_as_levelled = request.system == "levelled" and system != "geopotential"
    if system != request.system and not is_taken_as_levelled and not {system, request.system} <= set(OF_POTENTIAL):
        raise UsageError(f"Control in the {system} system cannot be converted to the {request.system} one.")
    return system


def _converted(network: Network, field: GravityField, control_heights: Floats) -> Network:
    """Return the network with its differences in the field's system, and with these heights of its control."""

    def converted(edges: pl.DataFrame) -> pl.DataFrame:
        start, end, levelled_m = (edges[name].to_numpy() for name in ("start", "end", "dh_m"))
        return edges.with_columns(dh_m=field.differences(start, end, levelled_m), scale=field.scales(start, end))

    legs, sections = converted(network.legs), converted(network.sections)
    control = network.request.control.update(network.control.select("point", height_m=control_heights), on="point")
    return replace(network, legs=legs, sections=sections, request=replace(network.request, control=control))


def _adjusted_heights(network: Network, rough_m: Floats) -> Floats:
    """Return the adjusted height of each node. A part without control stays at the level of the rough heights."""
    model, graph = model_of(network), network.graph
    heights_m = model.heights(model.solution.values)[0]
    shifts_m = (rough_m - heights_m)[graph.first_of_parts][graph.parts]
    return np.where(model.has_datum("free", "none"), heights_m + shifts_m, heights_m)


def _rough_heights(network: Network, sites: Sites, control_system: str) -> tuple[Floats, bool]:
    """Return the levelled height of each node, and whether the control or the points table gives each part a level."""
    graph = network.graph
    local_m = Solution(graph, network.legs["dh_m"].to_numpy(), search_lengths_km(network.legs), graph.anchored()).values
    given_m = np.full(graph.node_count, np.nan) if network.control.height else sites.column("height_m").copy()
    to_metres = GPU / network.request.constants.g0_ms2 if control_system == "geopotential" else 1
    given_m[network.control["node"].to_numpy()] = network.control["height_m"].to_numpy() * to_metres
    offsets = pl.DataFrame({"part": graph.parts, "offset_m": given_m - local_m}).fill_nan(None)
    offsets_m = offsets.select(pl.col("offset_m").mean().over("part")).to_series()
    return local_m + offsets_m.fill_null(0).to_numpy(), not offsets_m.has_nulls()


def _interpolate(network: Network, known: Floats) -> Floats:
    """Fill in NaN by length along each line. Past the last known point the value stays, and a part with none is NaN."""
    is_unreached, lengths_km = ~network.graph.reached_from(known), search_lengths_km(network.legs)
    values = Solution(network.graph, np.zeros(len(lengths_km)), lengths_km, np.where(is_unreached, 0.0, known)).values
    return np.where(is_unreached, np.nan, values)


def _may_interpolate(network: Network) -> Flags:
    """Return the nodes that need no figures of their own: those inside a stretch, or all with --interpolate."""
    inner = network.checked.reduction.visits.filter(~pl.col("is_benchmark").any().over("mark"))["mark"]
    is_inner = ~pl.col("is_named") | is_among("point", inner) | ~network.is_section_end
    return network.nodes.select(is_inner | network.request.interpolate).to_series().to_numpy()


def _with_latitudes(sites: Sites, network: Network) -> tuple[Sites, Flags]:
    """Return the sites with interpolated latitudes where that is allowed, and which ones got one."""
    given_deg = sites.column("latitude_deg")
    is_wanted = np.isnan(given_deg) & _may_interpolate(network)
    latitudes_deg = np.where(is_wanted, _interpolate(network, given_deg), given_deg) if is_wanted.any() else given_deg
    rows = sites.rows.with_columns(latitude_deg=pl.Series(latitudes_deg).fill_nan(None))
    return replace(sites, rows=rows), is_wanted & ~np.isnan(latitudes_deg)


def _gravity(sites: Sites, network: Network, heights_m: Floats, are_true: bool) -> tuple[Floats, Flags]:
    """Return the gravity at each node in m/s², and where it is interpolated.

    Gravity follows the terrain, so it is the Bouguer anomaly that is interpolated.
    """
    gravity_ms2 = sites.gravity_at_marks(heights_m, are_true)
    is_lacking = np.isnan(gravity_ms2) & _may_interpolate(network)
    if is_lacking.any():
        bouguer_ms2 = sites.bouguer_gravity(heights_m)
        gravity_ms2 = np.where(is_lacking, bouguer_ms2 + _interpolate(network, gravity_ms2 - bouguer_ms2), gravity_ms2)
    sites.require(np.isnan(gravity_ms2), "gravity")
    return gravity_ms2, is_lacking


def _options(network: Network) -> pl.DataFrame:
    """Return the finding on options that a network without conversion does not use, or may need."""
    request, points = network.request, network.request.points
    has_gravity = points is not None and (points.has("gravity_ms2") or points.has("free_air_anomaly_mgal"))
    has_constants = request.constants != Constants()
    if request.system == "levelled" and (has_gravity or has_constants):
        return findings.one("not-corrected.gravity")
    if request.system in _WITH_A_CONSTANT and network.sections.height and not has_constants:
        return findings.one("height-system.constant", system=request.system)
    return findings.NONE


def _unit_of_control(network: Network) -> pl.DataFrame:
    """Return the finding on control in `height_m` that is taken as geopotential numbers."""
    if network.request.system != "geopotential" or network.request.control_system:
        return findings.NONE
    unnamed = network.control.filter(pl.col("height_m") != 0, pl.col("height_system").is_null())
    return findings.each("unit-assumed.control", unnamed.head(1))
