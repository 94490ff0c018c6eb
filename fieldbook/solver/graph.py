"""A graph as two arrays of node numbers. Parallel edges and loops on one node are allowed."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Python walks a graph of so many edges and nodes in much less time than SciPy takes to load.
_SMALL = 2000

Indices = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Graph:
    node_count: int
    start: Indices
    end: Indices

    @cached_property
    def parts(self) -> Indices:
        """For each node the number of its connected part. Parts are numbered by their first node."""
        if self._is_small:
            return self._walked[0]
        from scipy.sparse.csgraph import connected_components

        return connected_components(self.adjacency, directed=False)[1].astype(np.int64)

    @cached_property
    def first_of_parts(self) -> Indices:
        return np.unique(self.parts, return_index=True)[1]

    @cached_property
    def degrees(self) -> Indices:
        return np.bincount(np.concatenate([self.start, self.end]), minlength=self.node_count)

    @cached_property
    def adjacency(self) -> "csr_array[np.float64, tuple[int, int]]":
        from scipy.sparse import csr_array

        ends = (np.concatenate([self.start, self.end]), np.concatenate([self.end, self.start]))
        return csr_array((np.ones(len(ends[0])), ends), shape=(self.node_count, self.node_count))

    def reached_from(self, known: Floats) -> Flags:
        """The nodes in whose part some value is not NaN."""
        return np.isin(self.parts, self.parts[~np.isnan(known)])

    def anchored(self, held: Floats | None = None) -> Floats:
        """The values held, and a zero at the first node of each part that holds none. NaN is free."""
        values = np.full(self.node_count, np.nan) if held is None else held.copy()
        values[self.first_of_parts[~self.reached_from(values)[self.first_of_parts]]] = 0.0
        return values

    def inflow(self, flows: Floats) -> Floats:
        """At each node, what its edges bring less what they take away."""
        return sums(self.end, flows, self.node_count) - sums(self.start, flows, self.node_count)

    def forest(self) -> tuple[Indices, Indices]:
        """The nodes from the root of each part outwards, and for each node the edge that reached it, or -1."""
        order, parents = self._walked[1:] if self._is_small else self._walked_by_scipy()
        reached_by = np.full(self.node_count, -1)
        for near, far in ((self.start, self.end), (self.end, self.start)):
            edges = np.flatnonzero(parents[far] == near)
            reached_by[far[edges]] = edges
        return order, reached_by

    @property
    def _is_small(self) -> bool:
        return self.node_count + len(self.start) <= _SMALL

    @cached_property
    def _walked(self) -> tuple[Indices, Indices, Indices]:
        """Each node's part, the nodes breadth first, and the node from which each was reached."""
        neighbours: list[list[int]] = [[] for _ in range(self.node_count)]
        for start, end in zip(self.start.tolist(), self.end.tolist(), strict=True):
            neighbours[start].append(end)
            neighbours[end].append(start)
        parts, parents, order, count = [-1] * self.node_count, [-1] * self.node_count, list[int](), 0
        for root in range(self.node_count):
            if parts[root] >= 0:
                continue
            parts[root], queue, count = count, [root], count + 1
            for node in queue:
                for other in sorted(neighbours[node]):
                    if parts[other] < 0:
                        parts[other], parents[other] = parts[node], node
                        queue.append(other)
            order += queue
        return np.array(parts, dtype=np.int64), np.array(order, dtype=np.int64), np.array(parents, dtype=np.int64)

    def _walked_by_scipy(self) -> tuple[Indices, Indices]:
        from scipy.sparse.csgraph import breadth_first_order

        top, roots = self.node_count, self.first_of_parts
        rooted = Graph(top + 1, np.append(self.start, roots), np.append(self.end, np.full(len(roots), top)))
        order, parents = breadth_first_order(rooted.adjacency, top)
        return order[1:].astype(np.int64), parents.astype(np.int64)

    def carried(self, differences: Floats) -> Floats:
        """Values carried along the forest from zero at each root."""
        reached_by = self.forest()[1]
        above, values = np.arange(self.node_count), np.zeros(self.node_count)
        nodes = np.flatnonzero(reached_by >= 0)
        edges = reached_by[nodes]
        above[nodes] = self.start[edges] + self.end[edges] - nodes
        values[nodes] = np.where(self.end[edges] == nodes, 1, -1) * differences[edges]
        while (above != above[above]).any():
            values, above = values + values[above], above[above]
        return values

    def bridges(self) -> Flags:
        """The edges that lie in no loop.

        Each edge outside the forest gets a random mark. A forest edge is a bridge if the marks below it cancel.
        """
        order, reached_by = self.forest()
        marks = random_marks(len(self.start))
        marks[reached_by[reached_by >= 0]] = 0
        at_nodes = np.zeros(self.node_count, dtype=np.int64)
        np.bitwise_xor.at(at_nodes, np.concatenate([self.start, self.end]), np.tile(marks, 2))
        nodes = order[reached_by[order] >= 0][::-1]
        edges = reached_by[nodes]
        below = at_nodes.tolist()
        for node, parent in zip(nodes.tolist(), (self.start[edges] + self.end[edges] - nodes).tolist(), strict=True):
            below[parent] ^= below[node]
        marks[edges] = np.array(below)[nodes]
        return np.equal(marks, 0)


def sums(groups: Indices, terms: Floats, count: int) -> Floats:
    return np.bincount(groups, terms, count).astype(np.float64, copy=False)


def random_marks(count: int) -> Indices:
    """Seeded, so that results repeat. Any set of them cancels by chance once in 2^63."""
    return np.random.default_rng(1).integers(1, 2**63 - 1, count)
