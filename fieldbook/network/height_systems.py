"""A levelled network taken into a height system."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from fieldbook.errors import UsageError
from fieldbook.geodesy import gravity
from fieldbook.geodesy.gravity import GPU
from fieldbook.geodesy.systems import OF_POTENTIAL, Constants, Sites, SystemName, system_named
from fieldbook.model import findings
from fieldbook.network.datum import model_of
from fieldbook.network.network import Network
from fieldbook.reduce.routes import search_lengths_km
from fieldbook.solver.graph import Floats, Indices
from fieldbook.solver.least_squares import Solution

_OPTION_OF_SYSTEM = {"dynamic": "--g0-ms2", "orthometric": "--density-kgm3", "normal-orthometric": "--k"}


@dataclass(frozen=True)
class Field:
    """Gravity and heights at the nodes, which turn a levelled difference into one of the system."""

    system: SystemName
    sites: Sites
    gravity_ms2: Floats
    values: Floats  # potentials in m²/s²; for normal-orthometric heights, the heights

    def differences(self, start: Indices, end: Indices, levelled_m: Floats) -> Floats:
        """ΔC = g·dh, and then what the system adds to C/G at either end. So a loop closes as it does in C."""
        if self.system == "normal-orthometric":
            latitudes, mean_m = self.sites.latitudes_deg(), (self.values[start] + self.values[end]) / 2
            return levelled_m + self.sites.constants.normal_orthometric_m(latitudes[start], latitudes[end], mean_m)
        added = self.sites.from_potential(self.system, self.values, self.gravity_ms2) - self.values / self._divisor
        return self._mean_gravity(start, end) / self._divisor * levelled_m + added[end] - added[start]

    def scales(self, start: Indices, end: Indices) -> Floats:
        """What a levelled metre is worth between the two ends."""
        is_scaled = self.system in ("geopotential", "dynamic")
        return self._mean_gravity(start, end) / self._divisor if is_scaled else np.ones(len(start))

    def geopotential_gpu(self, heights: Floats) -> Floats | None:
        is_known = self.system in OF_POTENTIAL
        return self.sites.to_potential(self.system, heights, self.gravity_ms2) / GPU if is_known else None

    def _mean_gravity(self, start: Indices, end: Indices) -> Floats:
        return (self.gravity_ms2[start] + self.gravity_ms2[end]) / 2

    @property
    def _divisor(self) -> float:
        return GPU if self.system == "geopotential" else self.sites.constants.g0_ms2


def in_system(network: Network, needs_datum: bool = True) -> tuple[Network, Field | None]:
    """The network with its differences and control in the system asked for. A loop needs no true heights."""
    request, system = network.request, network.request.system
    control_system = _control_system(network)
    if _is_in_system(network) or network.legs.is_empty():
        if control_system != system and system != "levelled":
            raise UsageError(f"The sections are {system} already, so give the control in that system too.")
        return replace(
            network,
            system_notes=pl.concat([_unit_of_control(network), _unused_options(network), _constant_of_export(network)]),
        ), None
    if request.points is None:
        raise UsageError(f"The height system {system} needs --points: a table of each point's latitude and gravity.")
    sites = Sites(network.at_nodes(request.points), request.constants, request.points.file)
    sites, filled = _with_latitudes(sites, network)
    heights_m, are_true = _rough_heights(network, sites, control_system)
    # An anomaly and a measured value fit together only at the true height.
    by_anomaly = sites.rows.filter(pl.col("gravity_ms2").is_null())["free_air_anomaly_mgal"].count() > 0
    needs_datum |= by_anomaly and sites.rows["gravity_ms2"].count() > 0 and system in OF_POTENTIAL
    if (
        needs_datum
        and not are_true
        and (system not in ("geopotential", "dynamic") or sites.rows["free_air_anomaly_mgal"].count())
    ):
        raise UsageError(
            f"The height system {system} needs to know how high the network lies. Give --control for each of its "
            "parts, or a height_m for one point of each in the points table."
        )
    control = network.control["node"].to_numpy()
    given = network.control["height_m"].to_numpy()
    if system == "normal-orthometric":
        field = Field(system, sites, np.full(len(heights_m), np.nan), heights_m)
    else:
        at_control = replace(sites, rows=sites.rows[control])
        # An anomaly goes with the normal height, which the first round gives.
        for _ in range(1 + bool(sites.rows["free_air_anomaly_mgal"].count())):
            gravity_ms2, lacking = _gravity(sites, network, heights_m, are_true)
            field = Field("dynamic", sites, gravity_ms2, heights_m * request.constants.g0_ms2)
            potentials = at_control.to_potential(control_system, given, gravity_ms2[control])
            dynamic_m = _solved(_restated(network, field, potentials / request.constants.g0_ms2), heights_m)
            field = Field(system, sites, gravity_ms2, dynamic_m * request.constants.g0_ms2)
            heights_m = field.values / gravity.at_height(sites.column("latitude_deg", 45), dynamic_m / 2)
        filled |= lacking
        given = at_control.from_potential(system, potentials, gravity_ms2[control])
    notes = pl.concat([_interpolated(network, filled), _unit_of_control(network)])
    return replace(_restated(network, field, given), system_notes=notes), field


def _is_in_system(network: Network) -> bool:
    """Our own export names its system, and is never corrected a second time."""
    system = network.request.system
    named = network.sections.with_columns(pl.col("height_system").fill_null("levelled"))
    if (named["height_system"] == "levelled").all():
        return system == "levelled"
    for file, row in named.filter(pl.col("height_system") != system).select("file", "row").head(1).iter_rows():
        found = " and ".join(named["height_system"].unique(maintain_order=True))
        raise UsageError(
            f"{file}:{row}: The sections hold {found} differences. Corrected ones can be used only by themselves, "
            "with that --height-system."
        )
    return True


def _control_system(network: Network) -> SystemName:
    request = network.request
    named = set(request.control["height_system"].drop_nulls()) - {"levelled"}
    if len(systems := {*named, request.control_system} - {None}) > 1:
        raise UsageError(f"The control is said to be {' and '.join(sorted(map(str, systems)))}. Give it in one system.")
    systems_given = bool(systems)
    system = system_named(str(systems.pop())) if systems else request.system
    if request.system == "geopotential" and not systems_given and "levelled" in request.control["height_system"]:
        raise UsageError("The control is in levelled metres. Say with --control-system which heights they stand for.")
    with_levelled = request.system == "levelled" and system != "geopotential"
    if system != request.system and not with_levelled and not {system, request.system} <= set(OF_POTENTIAL):
        raise UsageError(f"Control in the {system} system cannot be converted to the {request.system} one.")
    return system


def _restated(network: Network, field: Field, given: Floats) -> Network:
    def restated(edges: pl.DataFrame) -> pl.DataFrame:
        start, end, levelled_m = (edges[name].to_numpy() for name in ("start", "end", "dh_m"))
        return edges.with_columns(dh_m=field.differences(start, end, levelled_m), scale=field.scales(start, end))

    legs, sections = restated(network.legs), restated(network.sections)
    control = network.request.control.update(network.control.select("point", height_m=given), on="point")
    return replace(network, legs=legs, sections=sections, request=replace(network.request, control=control))


def _solved(network: Network, rough_m: Floats) -> Floats:
    """Adjusted heights. A part without control stays at the level of the rough ones."""
    model = model_of(network)
    heights_m, parts = model.heights(model.solution.values)[0], network.graph.parts
    is_free = model.datums.is_in(["free", "none"]).to_numpy()
    shifts_m: Floats = is_free * (rough_m - heights_m)[network.graph.first_of_parts]
    return heights_m + shifts_m.take(parts)


def _rough_heights(network: Network, sites: Sites, control_system: str) -> tuple[Floats, bool]:
    """As levelled, from the control or else from the points table; and whether every part that needs one had either."""
    graph = network.graph
    local_m = Solution(
        graph,
        network.legs["dh_m"].to_numpy(),
        search_lengths_km(network.legs),
        graph.anchored(),
    ).values
    given_m = np.full(graph.node_count, np.nan) if network.control.height else sites.column("height_m").copy()
    to_metres = GPU / network.request.constants.g0_ms2 if control_system == "geopotential" else 1
    given_m[network.control["node"].to_numpy()] = network.control["height_m"].to_numpy() * to_metres
    offsets = pl.DataFrame({"part": graph.parts, "offset_m": given_m - local_m}).fill_nan(None)
    offsets_m = offsets.select(pl.col("offset_m").mean().over("part")).to_series()
    return local_m + offsets_m.fill_null(0).to_numpy(), not offsets_m.has_nulls()


def _spread(network: Network, known: Floats) -> Floats:
    """Straight along each line, by length. Past the last known point, and in a part with none, nothing changes."""
    graph = network.graph
    unknown = ~graph.reached_from(known)
    lengths_km = search_lengths_km(network.legs)
    spread = Solution(graph, np.zeros(len(lengths_km)), lengths_km, np.where(unknown, 0.0, known)).values
    return np.where(unknown, np.nan, spread)


def _may_interpolate(network: Network) -> np.ndarray:
    """A benchmark needs figures of its own, unless the user says otherwise. A node inside a stretch does not."""
    work = network.checked.reduction
    inner = work.visits.filter(~pl.col("is_benchmark").any().over("mark"))["mark"]
    is_inner = ~pl.col("is_named") | pl.col("point").is_in(inner.implode()) | ~network.is_section_end
    return network.nodes.select(is_inner | network.request.interpolate).to_series().to_numpy()


def _with_latitudes(sites: Sites, network: Network) -> tuple[Sites, np.ndarray]:
    given = sites.column("latitude_deg")
    wanted = np.isnan(given) & _may_interpolate(network)
    if not wanted.any():
        return sites, wanted
    latitudes = np.where(wanted, _spread(network, given), given)
    rows = sites.rows.with_columns(latitude_deg=pl.Series(latitudes).fill_nan(None))
    return replace(sites, rows=rows), np.isnan(given) & ~np.isnan(latitudes)


def _gravity(sites: Sites, network: Network, heights_m: Floats, are_true: bool) -> tuple[Floats, np.ndarray]:
    """Gravity follows the terrain, so it is the Bouguer anomaly that is interpolated."""
    gravity_ms2 = sites.gravity_at_marks(heights_m, are_true)
    lacking = np.isnan(gravity_ms2) & _may_interpolate(network)
    if lacking.any():
        plate = 2 * np.pi * gravity.NEWTON * sites.constants.density_kgm3 * heights_m
        expected = gravity.at_height(sites.column("latitude_deg", 45), heights_m) + plate
        gravity_ms2 = np.where(lacking, expected + _spread(network, gravity_ms2 - expected), gravity_ms2)
    sites.require(np.isnan(gravity_ms2), "gravity")
    return gravity_ms2, lacking


def _interpolated(network: Network, filled: np.ndarray) -> pl.DataFrame:
    filled = filled & network.nodes["is_named"].to_numpy()
    points = pl.DataFrame({"points": network.names.filter(filled).implode()}).head(int(filled.any()))
    message = pl.format("Latitude or gravity was interpolated for {}.", findings.some_names(pl.col("points")))
    return findings.placed_each(points, "interpolated", "warning", message)


def _unused_options(network: Network) -> pl.DataFrame:
    request, points = network.request, network.request.points
    has_gravity = points is not None and (points.has("gravity_ms2") or points.has("free_air_anomaly_mgal"))
    if request.system == "levelled" and (has_gravity or request.constants != Constants()):
        return findings.placed(
            "not-corrected", "warning", "Gravity and its options are used only with --height-system."
        )
    return findings.NONE


def _constant_of_export(network: Network) -> pl.DataFrame:
    """An export names its system, but not the constant that it was made with."""
    request = network.request
    option = _OPTION_OF_SYSTEM.get(request.system)
    if option is None or network.sections.is_empty() or request.constants != Constants():
        return findings.NONE
    message = f"The table does not say which {option} it was made with. If not the default, give it again."
    return findings.placed("height-system", "note", message)


def _unit_of_control(network: Network) -> pl.DataFrame:
    request = network.request
    doubtful = network.control.filter(pl.col("height_m") != 0, pl.col("height_system").is_null())
    message = (
        "The control's height_m is taken as geopotential numbers. If it is in metres, say which with --control-system."
    )
    is_asked = request.system == "geopotential" and request.control_system is None
    return findings.placed_each(doubtful.head(int(is_asked)), "unit-assumed", "warning", message)
