"""The shortest independent loops of a graph, and the shortest ties between chosen nodes."""

from dataclasses import dataclass
from heapq import heappop, heappush

import numpy as np

from fieldbook.solver.chains import Chains, contract
from fieldbook.solver.graph import Floats, Graph, Indices, random_marks

ALWAYS_SHORTEST_JUNCTIONS = 2000
_VISITS_PER_JUNCTION = 40
_VISITS_ANYWAY = 2_000_000
_FIRST_BOUND_IN_EDGES = 4.5

# A step is an edge's number, or its complement (~edge) where it is walked from its end to its start.
Walk = list[int]
_Neighbours = list[list[tuple[int, float, int]]]  # for each node: the other node, the length, the step


@dataclass(frozen=True)
class Routes:
    """Walks through a graph, laid end to end. Each array has an entry for each step."""

    count: int
    route: Indices
    edge: Indices
    sign: Floats


def shortest_loops(graph: Graph, lengths: Floats) -> tuple[Routes, bool]:
    """A cycle basis, and whether it is known to be the shortest of all."""
    whole = contract(graph)
    looped = np.sort(whole.edge[~whole.graph.bridges()[whole.chain]])
    nodes, ends = np.unique(np.append(graph.start[looped], graph.end[looped]), return_inverse=True)
    chains = contract(Graph(len(nodes), ends[: len(looped)], ends[len(looped) :]))
    walks, shortest = _basis(chains.graph, chains.total(lengths[looped][chains.edge]))
    routes = _unfolded(chains, walks)
    return Routes(routes.count, routes.route, looped[routes.edge], routes.sign), shortest


def shortest_ties(graph: Graph, lengths: Floats, chosen: Indices) -> Routes:
    """The fewest and shortest ways that join all the chosen nodes of each part."""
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
    """Horton's candidates, taken greedily, in rounds of a doubling bound on their length.

    Edges carry marks whose sum round a loop is zero just if the loops found so far make it up. So a round
    needs to search only from the edges that still have a mark, and to keep one loop of each sum.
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
    while span.lacking() and visits_left > 0:
        marks, searched = span.marks(), [False] * graph.node_count
        best: dict[int, tuple[float, Walk]] = {}
        for root in order[np.isin(order, graph.start[np.flatnonzero(marks)])].tolist():
            visits_left -= _search(neighbours, marks, searched, root, bound, best)
            searched[root] = True
            if visits_left <= 0:
                break
        walks += [walk for _, walk in sorted(best.values()) if span.lacking() and span.add(walk)]
        bound *= 2
    if span.lacking():
        walks += _closed_by_forest(graph, reached_by, span.unspanned())
    return walks, visits_left > 0


class _Span:
    """Loops as sets of chords, the edges outside a forest, kept in echelon form."""

    def __init__(self, chords: list[int], edge_count: int) -> None:
        self._chords, self._edge_count = chords, edge_count
        self._places = {step: place for place, chord in enumerate(chords) for step in (chord, ~chord)}
        self._rows: dict[int, set[int]] = {}

    def lacking(self) -> int:
        return len(self._chords) - len(self._rows)

    def unspanned(self) -> list[int]:
        return [chord for place, chord in enumerate(self._chords) if place not in self._rows]

    def add(self, walk: Walk) -> bool:
        """False if the loops so far make this one up."""
        row = {self._places[step] for step in walk if step in self._places}
        while row and (pivot := max(row)) in self._rows:
            row ^= self._rows[pivot]
        if row:
            self._rows[pivot] = row
        return bool(row)

    def marks(self) -> list[int]:
        by_place = random_marks(len(self._chords)).tolist()
        for pivot in sorted(self._rows):
            by_place[pivot] = mark = 0
            for place in self._rows[pivot]:
                mark ^= by_place[place]
            by_place[pivot] = mark
        marks = np.zeros(self._edge_count, dtype=np.int64)
        marks[self._chords] = by_place
        return [*marks.tolist()]


# For each node reached: its distance, the node before, the step from there, and the source or the first step.
_Reached = dict[int, tuple[float, int, int, int]]


def _search(
    neighbours: _Neighbours,
    marks: list[int],
    searched: list[bool],
    root: int,
    bound: float,
    best: dict[int, tuple[float, Walk]],
) -> int:
    """Note each new loop within the bound that is two shortest ways from the root and an edge. Counts the visits."""
    reached: _Reached = {}
    sums: dict[int, int] = {}
    queue = [(0.0, root, -1, 0, len(marks), 0)]
    while queue:
        distance, node, before, came_by, branch, mark = heappop(queue)
        if node in reached:
            continue
        reached[node], sums[node] = (distance, before, came_by, branch), mark
        for other, length, step in neighbours[node]:
            onward = mark ^ marks[step if step >= 0 else ~step]
            if other not in reached:
                if distance + length <= bound / 2 and not searched[other]:
                    heappush(queue, (distance + length, other, node, step, step if node == root else branch, onward))
            elif (loop_mark := onward ^ sums[other]) and (reached[other][3] != branch or node == root):
                total = distance + length + reached[other][0]
                if total <= bound and (loop_mark not in best or total < best[loop_mark][0]):
                    best[loop_mark] = (total, _through(reached, node, step, other))
    return len(reached)


def _nearest(neighbours: _Neighbours, sources: list[int]) -> _Reached:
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
    """From the source of one node to it, over a step to the other, and on to that one's source."""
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
    """The loop that each chord makes with the forest."""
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
    for edge, (start, end, length) in enumerate(
        zip(graph.start.tolist(), graph.end.tolist(), lengths.tolist(), strict=True)
    ):
        neighbours[start].append((end, length, edge))
        neighbours[end].append((start, length, ~edge))
    return neighbours


def _unfolded(chains: Chains, walks: list[Walk]) -> Routes:
    """Walks over chains as walks over their edges."""
    steps = np.array([step for walk in walks for step in walk], dtype=np.int64)
    chain = np.where(steps >= 0, steps, ~steps)
    sizes = np.diff(chains.bounds)[chain]
    of_step = np.repeat(np.arange(len(steps)), sizes)
    within = np.arange(len(of_step)) - (np.cumsum(sizes) - sizes)[of_step]
    onward = steps[of_step] >= 0
    place = np.where(onward, chains.bounds[chain][of_step] + within, chains.bounds[chain + 1][of_step] - 1 - within)
    route = np.repeat(np.arange(len(walks)), np.array([len(walk) for walk in walks], dtype=np.int64))
    return Routes(len(walks), route[of_step], chains.edge[place], np.where(onward, 1, -1) * chains.sign[place])
