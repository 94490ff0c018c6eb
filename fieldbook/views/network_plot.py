"""The network, coloured by status: on its coordinates, or else laid out by the lengths of its lines."""

import math

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from fieldbook.model.printable import printable
from fieldbook.network.network import Network, network_of
from fieldbook.network.request import Request
from fieldbook.reduce.routes import search_lengths_km
from fieldbook.solver.chains import contract
from fieldbook.solver.graph import Floats, Graph
from fieldbook.views.drawing import STATUS_COLOURS, Plot, plot_of
from fieldbook.views.report_content import ReportContent

_MOST_NAMES = 70
_MOST_SECTIONS = 30_000
_PIVOTS, _MOST_RELAXED, _RELAXATIONS = 30, 400, 200
_MOST_PARTS_LAID_OUT = 300


def network_plot(report: ReportContent) -> Plot | None:
    network = network_of(report.checked, Request("failed"), closed_loops=False, cut=False)
    if not 2 <= network.sections.height <= _MOST_SECTIONS:
        return None
    places, caption = _mapped(network, report.request)
    is_mapped = places is not None
    xy = _laid_out(network) if places is None else places
    graph, few = network.graph, len(network.names) <= _MOST_NAMES

    width, height = np.nanmax(xy, axis=0) - np.nanmin(xy, axis=0)
    height_in = 4.0 if is_mapped else float(np.clip(4.6 * height / max(width, 1e-9) + 0.7, 1.2, 4.6))

    def draw(axes: Axes) -> None:
        for width, (status, colour) in zip((1.1, 1.6, 2.4), STATUS_COLOURS.items(), strict=True):
            own = (network.sections["status"] == status).to_numpy()
            if own.any():
                x, y = (
                    np.stack([xy[graph.start[own]], xy[graph.end[own]], np.full((own.sum(), 2), np.nan)], 1)
                    .reshape(-1, 2)
                    .T
                )
                axes.plot(x, y, "--" if status == "incomplete" else "-", color=colour, linewidth=width, label=status)
        if few:
            axes.plot(*xy.T, "o", color="black", markersize=2.5)
        if network.control.height:
            axes.plot(*xy[network.control["node"].to_numpy()].T, "^", color="black", markersize=6, label="control")
        named = np.arange(len(xy)) if few else network.control["node"].head(_MOST_NAMES).to_numpy()
        for node in named[np.isfinite(xy[named, 0])].tolist():
            name = printable(network.names[node].partition(" (")[0])[:14]
            axes.annotate(name, xy[node], (2, 2), textcoords="offset points", size=8 if len(named) < 30 else 6)
        if is_mapped:
            axes.set(
                xlabel="longitude (°)",
                ylabel="latitude (°)",
                aspect=1 / max(math.cos(math.radians(np.nanmean(xy[:, 1]))), 0.05),
            )
        else:
            axes.set(aspect="equal")
            axes.set_axis_off()

    return plot_of("Network", caption, draw, height_in=height_in)


def _mapped(network: Network, request: Request) -> tuple[Floats | None, str]:
    if request.points and request.points.has("longitude_deg"):
        places = network.at_nodes(request.points).select("longitude_deg", "latitude_deg").fill_null(np.nan).to_numpy()
        lacking = int(np.isnan(places).any(axis=1).sum())
        if len(places) - lacking >= 2:
            return places, "From the coordinates given." + f" {lacking:,} points have none, and are not drawn." * bool(
                lacking
            )
    return None, "A diagram, not a map: no coordinates were given."


def _laid_out(network: Network) -> Floats:
    """Junctions are set apart as their lines are long, and the other points along the lines."""
    graph, lengths = network.graph, np.sqrt(search_lengths_km(network.sections))
    chains = contract(graph, np.full(graph.node_count, graph.node_count <= _MOST_RELAXED))
    totals = chains.total(lengths[chains.edge])
    junctions = _packed(chains.graph, totals)
    start, end = junctions[chains.graph.start][chains.chain], junctions[chains.graph.end][chains.chain]
    along = (chains.running(lengths[chains.edge]) / totals[chains.chain])[:, None]
    # A ring on one junction would have no extent, so it is drawn as a circle.
    turn = 2 * np.pi * along
    radius = ((chains.graph.start == chains.graph.end) * totals)[chains.chain, None] / (2 * np.pi)
    places = np.zeros((graph.node_count, 2))
    places[chains.reached] = start + along * (end - start) + radius * np.hstack([1 - np.cos(turn), np.sin(turn)])
    places[chains.junctions] = junctions
    return places


def _packed(graph: Graph, lengths: Floats) -> Floats:
    """Each part by itself, and the parts in rows, the largest first."""
    shortest = pl.DataFrame({"start": graph.start, "end": graph.end, "length": lengths}).group_by("start", "end").min()
    ends = (shortest["start"].to_numpy().astype(np.int32), shortest["end"].to_numpy().astype(np.int32))
    matrix = coo_array((shortest["length"].to_numpy(), ends), shape=(graph.node_count,) * 2).tocsr()
    sizes, places = np.bincount(graph.parts), np.full((graph.node_count, 2), np.nan)
    members = [np.flatnonzero(graph.parts == part) for part in np.argsort(-sizes, kind="stable")[:_MOST_PARTS_LAID_OUT]]
    shapes = []
    for nodes in members:
        is_small = len(nodes) <= _MOST_RELAXED
        pivots = np.arange(len(nodes)) if is_small else np.linspace(0, len(nodes) - 1, _PIVOTS).astype(int)
        shapes.append(_scaled(np.asarray(dijkstra(matrix[nodes][:, nodes], directed=False, indices=pivots)), is_small))
    gap = float(np.median(lengths)) / 2
    width = max(shapes[0][:, 0].max(), 1.2 * math.sqrt(sum((shape.max(axis=0) + gap).prod() for shape in shapes)))
    x = top = bottom = 0.0
    for nodes, shape in zip(members, shapes, strict=True):
        if x and x + shape[:, 0].max() > width:
            x, top = 0.0, bottom - gap
        places[nodes] = shape * (1, -1) + (x, top)
        x, bottom = x + shape[:, 0].max() + gap, min(bottom, top - shape[:, 1].max())
    return places


def _scaled(distances: Floats, relax: bool) -> Floats:
    """Classical scaling from some nodes' distances to all, and then stress majorisation if they are all."""
    squares = distances.T**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    vectors, strengths, _ = np.linalg.svd(centred / 2, full_matrices=False)
    places = np.zeros((len(vectors), 2))
    places[:, : min(2, len(strengths))] = vectors[:, :2] * np.sqrt(strengths[:2])
    if relax and len(places) > 2:
        places += np.random.default_rng(1).normal(0, 0.01 * distances.max(), places.shape)
        weights = np.where(distances > 0, distances, np.inf) ** -2.0
        undo = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
        for _ in range(_RELAXATIONS):
            pulls = weights * distances / np.maximum(np.linalg.norm(places[:, None] - places, axis=2), 1e-9)
            places = undo @ (pulls.sum(axis=1)[:, None] * places - pulls @ places)
    elif not relax:
        places *= distances.max() / max(np.ptp(places, axis=0).max(), 1e-9)
    shifted: Floats = places - places.min(axis=0)
    return shifted
