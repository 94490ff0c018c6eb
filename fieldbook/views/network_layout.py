"""Places on the paper for the points of a network that has no coordinates. They are the same in every run."""

import math

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import dijkstra

from fieldbook.network.network import Network
from fieldbook.reduce.routes import search_lengths_km
from fieldbook.solver.graph import Floats

_MOST_PARTS = 300
# The time for a layout grows with the square of its points. So only some points of a large network are laid out.
_MOST_ANCHORS, _FEWEST_ANCHORS_OF_A_PART = 100, 10


def laid_out(network: Network) -> Floats:
    """Return x and y of each node. The connected parts are set in rows, and the largest comes first."""
    # The root keeps short sections visible beside long ones.
    lengths = np.sqrt(search_lengths_km(network.sections))
    graph: nx.Graph[int] = nx.Graph()
    graph.add_weighted_edges_from(zip(network.graph.start.tolist(), network.graph.end.tolist(), lengths, strict=True))
    parts = sorted(map(sorted, nx.connected_components(graph)), key=len, reverse=True)[:_MOST_PARTS]
    shapes = [_shape(graph, nodes) for nodes in parts]
    gap, places = float(np.median(lengths)) / 2, np.full((len(network.names), 2), np.nan)
    width = max(shapes[0][:, 0].max(), 1.2 * math.sqrt(sum((shape.max(axis=0) + gap).prod() for shape in shapes)))
    x = top = bottom = 0.0
    for nodes, shape in zip(parts, shapes, strict=True):
        if x and x + shape[:, 0].max() > width:
            x, top = 0.0, bottom - gap
        places[nodes] = shape * (1, -1) + (x, top)
        x, bottom = x + shape[:, 0].max() + gap, min(bottom, top - shape[:, 1].max())
    return places


def _shape(graph: "nx.Graph[int]", nodes: list[int]) -> Floats:
    """Return x and y of the nodes of one connected part, from zero upwards."""
    if len(nodes) == 2:
        return np.array([[0, 0], [graph[nodes[0]][nodes[1]]["weight"], 0]])
    count = max(_MOST_ANCHORS * len(nodes) // len(graph), _FEWEST_ANCHORS_OF_A_PART)
    matrix = nx.to_scipy_sparse_array(graph, nodes)
    # SciPy 1.13 searches only matrices with 32-bit indices.
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    # Each further anchor is the node that is farthest from the earlier ones.
    anchors, rows = [0], [dijkstra(matrix, indices=[0])[0]]
    while len(anchors) < min(count, len(nodes)):
        anchors.append(int(np.min(rows, axis=0).argmax()))
        rows.append(dijkstra(matrix, indices=anchors[-1:])[0])
    distances = np.array(rows)
    springs = nx.from_numpy_array(np.where(distances > 0, distances, np.inf)[:, anchors] ** -2)
    wanted = {n: dict(enumerate(row[anchors])) for n, row in enumerate(rows)}
    # Two points must not start at the same place, so each is shifted a little.
    shifts = np.random.default_rng(1).normal(0, 0.001, (len(anchors), 2))
    start = np.array(list(nx.spectral_layout(springs).values())) + shifts
    layout = nx.kamada_kawai_layout(springs, wanted, dict(enumerate(start)), scale=distances.max() / 2)
    # Any other node is at the mean of the anchors, with the weights 1 / distance³.
    weights = np.maximum(distances.T, 1e-9) ** -3
    places: Floats = weights @ np.array(list(layout.values())) / weights.sum(axis=1, keepdims=True)
    if places[0, 0] > 0:  # the first point of the work belongs on the left
        places *= -1
    places -= places.min(axis=0)
    return places
