"""The shortest independent loops of a graph, and the shortest ties between chosen nodes."""

from dataclasses import dataclass
from heapq import heappop, heappush

import numpy as np

from fieldbook.solver.chains import Chains, contract
from fieldbook.solver.graph import Floats, Graph, Indices, random_labels

ALWAYS_SHORTEST_JUNCTIONS = 2000
_VISITS_PER_JUNCTION = 40
_VISITS_ANYWAY = 2_000_000
_FIRST_BOUND_IN_EDGES = 4.5

Walk = list[int]  # each step is the number of an edge, or ~edge if it is walked from its end to its start
_Neighbours = list[list[tuple[int, float, int]]]  # for each node: the other node, the length, the step
# For each node that a search reached: its distance, the node before, the step from there, and the source or first step.
_Reached = dict[int, tuple[float, int, int, int]]
_Shortest = dict[int, tuple[float, Walk]]  # for each sum of labels: the length and the walk of its shortest loop


@dataclass(frozen=True)
class Routes:
    """Walks through a graph, one after the other. For each step, the arrays give its walk, its edge and its sign."""

    count: int
    route: Indices
    edge: Indices
    sign: Floats


def shortest_loops(graph: Graph, lengths: Floats) -> tuple[Routes, bool]:
    """Return a complete set of independent loops, and whether it is known to be the shortest such set."""
    whole = contract(graph)
    looped = np.sort(whole.edge[~whole.graph.bridges()[whole.chain]])
    nodes, ends = np.unique(np.append(graph.start[looped], graph.end[looped]), return_inverse=True)
    chains = contract(Graph(len(nodes), ends[: len(looped)], ends[len(looped) :]))
    walks, shortest = _basis(chains.graph, chains.total(lengths[looped][chains.edge]))
    routes = _unfolded(chains, walks)
    return Routes(routes.count, routes.route, looped[routes.edge], routes.sign), shortest


def shortest_ties(graph: Graph, lengths: Floats, chosen: Indices) -> Routes:
    """Return the fewest and shortest walks that join all the chosen nodes of each part.

    Each node belongs to its nearest chosen node. The edges between two such regions are taken shortest first, as in
    Kruskal's method.
    """
    chains = contract(graph, np.isin(np.arange(graph.node_count), chosen))
    contracted, chain_lengths = chains.graph, chains.total(lengths[chains.edge])
    sources = np.searchsorted(chains.junctions, chosen).tolist()
    reached = _nearest(_neighbours(contracted, chain_lengths), sources)
    edges = zip(contracted.start.tolist(), contracted.end.tolist(), chain_lengths.tolist(), strict=True)
    crossings = sorted(
        (reached[start][0] + length + reached[end][0], edge, start, end)
        for edge, (start, end, length) in enumerate(edges)
        if start in reached and reached[start][3] != reached[end][3]
    )
    leaders = {source: source for source in sources}

    def leader(node: int) -> int:
        while leaders[node] != node:
            leaders[node] = leaders[leaders[node]]
            node = leaders[node]
        return node

    walks = []
    for _, edge, start, end in crossings:
        if (one := leader(reached[start][3])) != (other := leader(reached[end][3])):
            leaders[one] = other
            walks.append(_through(reached, start, edge, end))
    return _unfolded(chains, walks)


def _basis(graph: Graph, lengths: Floats) -> tuple[list[Walk], bool]:
    """Return independent loops, and whether they are the shortest.

    Horton's candidates are taken shortest first, in rounds. Each round doubles the bound on their length. The edges
    have labels whose XOR round a loop is zero only if that loop is a sum of the loops found so far. So a round searches
    only from the edges that still have a label, and keeps one loop for each XOR.
    """
    order, reached_by = graph.forest()
    rank = np.argsort(order)
    by_depth = np.argsort(np.maximum(rank[graph.start], rank[graph.end]), kind="stable")
    span = _Span(by_depth[~np.isin(by_depth, reached_by)].tolist(), len(lengths))
    neighbours = _neighbours(graph, lengths)
    is_small = graph.node_count <= ALWAYS_SHORTEST_JUNCTIONS
    visits_left = np.inf if is_small else _VISITS_ANYWAY + _VISITS_PER_JUNCTION * graph.node_count
    bound = _FIRST_BOUND_IN_EDGES * float(np.median(lengths)) if len(lengths) else 0.0
    walks: list[Walk] = []
    while span.missing() and visits_left > 0:
        labels, searched = span.labels(), [False] * graph.node_count
        best: _Shortest = {}
        for root in order[np.isin(order, graph.start[np.flatnonzero(labels)])].tolist():
            visits_left -= _search(neighbours, labels, searched, root, bound, best)
            searched[root] = True
            if visits_left <= 0:
                break
        walks += [walk for _, walk in sorted(best.values()) if span.missing() and span.add(walk)]
        bound *= 2
    if span.missing():
        walks += _closed_by_forest(graph, reached_by, span.unspanned())
    return walks, visits_left > 0


class _Span:
    """The loops found so far, in echelon form. A loop is a set of chords: the edges outside a forest."""

    def __init__(self, chords: list[int], edge_count: int) -> None:
        self._chords, self._edge_count = chords, edge_count
        self._places = {step: place for place, chord in enumerate(chords) for step in (chord, ~chord)}
        self._rows: dict[int, set[int]] = {}

    def missing(self) -> int:
        """Return how many independent loops are still to be found."""
        return len(self._chords) - len(self._rows)

    def unspanned(self) -> list[int]:
        """Return one chord for each loop that is still to be found."""
        return [chord for place, chord in enumerate(self._chords) if place not in self._rows]

    def add(self, walk: Walk) -> bool:
        """Add a loop and return True. Return False if it is a sum of the loops found so far."""
        row = {self._places[step] for step in walk if step in self._places}
        while row and (pivot := max(row)) in self._rows:
            row ^= self._rows[pivot]
        if row:
            self._rows[pivot] = row
        return bool(row)

    def labels(self) -> list[int]:
        """Return a label for each edge, such that the XOR round each loop found so far is zero."""
        by_place = random_labels(len(self._chords)).tolist()
        for pivot in sorted(self._rows):
            by_place[pivot] = label = 0
            for place in self._rows[pivot]:
                label ^= by_place[place]
            by_place[pivot] = label
        labels = np.zeros(self._edge_count, dtype=np.int64)
        labels[self._chords] = by_place
        return [*labels.tolist()]


def _search(
    neighbours: _Neighbours, labels: list[int], searched: list[bool], root: int, bound: float, best: _Shortest
) -> int:
    """Put into `best` each new loop within the bound that is two shortest ways from the root and one edge.

    Return the number of nodes that were visited.
    """
    reached: _Reached = {}
    sums: dict[int, int] = {}
    queue = [(0.0, root, -1, 0, len(labels), 0)]
    while queue:
        distance, node, before, came_by, branch, label = heappop(queue)
        if node in reached:
            continue
        reached[node], sums[node] = (distance, before, came_by, branch), label
        for other, length, step in neighbours[node]:
            onward = label ^ labels[step if step >= 0 else ~step]
            if other not in reached:
                if distance + length <= bound / 2 and not searched[other]:
                    heappush(queue, (distance + length, other, node, step, step if node == root else branch, onward))
            elif (loop_label := onward ^ sums[other]) and (reached[other][3] != branch or node == root):
                total = distance + length + reached[other][0]
                if total <= bound and (loop_label not in best or total < best[loop_label][0]):
                    best[loop_label] = (total, _through(reached, node, step, other))
    return len(reached)


def _nearest(neighbours: _Neighbours, sources: list[int]) -> _Reached:
    """Return the shortest way to each node from its nearest source, by Dijkstra's method."""
    reached: _Reached = {}
    queue = [(0.0, source, -1, 0, source) for source in sorted(sources)]
    while queue:
        distance, node, before, came_by, source = heappop(queue)
        if node not in reached:
            reached[node] = (distance, before, came_by, source)
            for other, length, step in neighbours[node]:
                if other not in reached:
                    heappush(queue, (distance + length, other, node, step, source))
    return reached


def _through(reached: _Reached, node: int, step: int, other: int) -> Walk:
    """Return the walk from the source of one node to that node, over a step to the other node, and to its source."""
    walk = [step]
    while reached[node][1] >= 0:
        _, node, came_by, _ = reached[node]
        walk.append(came_by)
    walk.reverse()
    while reached[other][1] >= 0:
        _, other, came_by, _ = reached[other]
        walk.append(~came_by)
    return walk


def _closed_by_forest(graph: Graph, reached_by: Indices, chords: list[int]) -> list[Walk]:
    """Return the loop that each chord makes with the forest."""
    forest: _Reached = {}
    starts, ends = graph.start.tolist(), graph.end.tolist()
    for node, edge in enumerate(reached_by.tolist()):
        before = -1 if edge < 0 else starts[edge] + ends[edge] - node
        forest[node] = (0.0, before, edge if ends[edge] == node else ~edge, 0)
    walks = []
    for chord in chords:
        walk = _through(forest, starts[chord], chord, ends[chord])
        shared = next(n for n in range(len(walk)) if walk[n] != ~walk[~n])
        walks.append(walk[shared : len(walk) - shared])
    return walks


def _neighbours(graph: Graph, lengths: Floats) -> _Neighbours:
    neighbours: _Neighbours = [[] for _ in range(graph.node_count)]
    edges = zip(graph.start.tolist(), graph.end.tolist(), lengths.tolist(), strict=True)
    for edge, (start, end, length) in enumerate(edges):
        neighbours[start].append((end, length, edge))
        neighbours[end].append((start, length, ~edge))
    return neighbours


def _unfolded(chains: Chains, walks: list[Walk]) -> Routes:
    """Return walks over chains as walks over the edges of those chains."""
    steps = np.array([step for walk in walks for step in walk], dtype=np.int64)
    chain = np.where(steps >= 0, steps, ~steps)
    sizes = np.diff(chains.bounds)[chain]
    of_step = np.repeat(np.arange(len(steps)), sizes)
    within = np.arange(len(of_step)) - (np.cumsum(sizes) - sizes)[of_step]
    onward = steps[of_step] >= 0
    place = np.where(onward, chains.bounds[chain][of_step] + within, chains.bounds[chain + 1][of_step] - 1 - within)
    route = np.repeat(np.arange(len(walks)), np.array([len(walk) for walk in walks], dtype=np.int64))
    return Routes(len(walks), route[of_step], chains.edge[place], np.where(onward, 1, -1) * chains.sign[place])
