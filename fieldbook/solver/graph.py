"""A graph as two arrays of node numbers. Parallel edges and loops on one node are allowed."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_SMALL = 2000  # Python walks so many edges and nodes in much less time than SciPy takes to load

Indices = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Graph:
    """Nodes that are numbered from 0, and edges that each lead from a `start` node to an `end` node."""

    node_count: int
    start: Indices
    end: Indices

    @cached_property
    def parts(self) -> Indices:
        """Return for each node the number of its connected part. The parts are in the order of their first nodes."""
        if self._is_small:
            return self._walked[0]
        from scipy.sparse.csgraph import connected_components

        return connected_components(self.adjacency, directed=False)[1].astype(np.int64)

    @cached_property
    def first_of_parts(self) -> Indices:
        """Return the first node of each part."""
        return np.unique(self.parts, return_index=True)[1]

    @cached_property
    def degrees(self) -> Indices:
        """Return the number of edges at each node."""
        return np.bincount(np.concatenate([self.start, self.end]), minlength=self.node_count)

    @cached_property
    def adjacency(self) -> "csr_array[np.float64, tuple[int, int]]":
        """Return the symmetric sparse matrix that counts the edges between each two nodes."""
        from scipy.sparse import csr_array

        ends = (np.concatenate([self.start, self.end]), np.concatenate([self.end, self.start]))
        return csr_array((np.ones(len(ends[0])), ends), shape=(self.node_count, self.node_count))

    def reached_from(self, known: Floats) -> Flags:
        """Return for each node whether some node of its part has a value that is not NaN."""
        return np.isin(self.parts, self.parts[~np.isnan(known)])

    def anchored(self, held: Floats | None = None) -> Floats:
        """Return the held values, with a zero at the first node of each part that has none. A free node is NaN."""
        values = np.full(self.node_count, np.nan) if held is None else held.copy()
        values[self.first_of_parts[~self.reached_from(values)[self.first_of_parts]]] = 0.0
        return values

    def inflow(self, flows: Floats) -> Floats:
        """Return for each node the flows of the edges that end there, minus those of the edges that start there."""
        return sums(self.end, flows, self.node_count) - sums(self.start, flows, self.node_count)

    def forest(self) -> tuple[Indices, Indices]:
        """Return a spanning forest: the nodes from each root outwards, and the edge that reached each node, or -1."""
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
        """Return the part of each node, the nodes breadth first, and the node from which each one was reached."""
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
        """Return the last two of those for a large graph. One more node joins all roots, so one search is enough."""
        from scipy.sparse.csgraph import breadth_first_order

        top, roots = self.node_count, self.first_of_parts
        rooted = Graph(top + 1, np.append(self.start, roots), np.append(self.end, np.full(len(roots), top)))
        order, parents = breadth_first_order(rooted.adjacency, top)
        return order[1:].astype(np.int64), parents.astype(np.int64)

    def carried(self, differences: Floats) -> Floats:
        """Return for each node the sum of the differences along the forest, from zero at its root."""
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
        """Return for each edge whether it is in no loop.

        Each edge outside the forest gets a random label. An edge of the forest is in no loop if the labels at the nodes
        below it cancel under XOR.
        """
        order, reached_by = self.forest()
        labels = random_labels(len(self.start))
        labels[reached_by[reached_by >= 0]] = 0
        at_nodes = np.zeros(self.node_count, dtype=np.int64)
        np.bitwise_xor.at(at_nodes, np.concatenate([self.start, self.end]), np.tile(labels, 2))
        nodes = order[reached_by[order] >= 0][::-1]
        edges = reached_by[nodes]
        below = at_nodes.tolist()
        for node, parent in zip(nodes.tolist(), (self.start[edges] + self.end[edges] - nodes).tolist(), strict=True):
            below[parent] ^= below[node]
        labels[edges] = np.array(below)[nodes]
        return np.equal(labels, 0)


def sums(groups: Indices, terms: Floats, count: int) -> Floats:
    """Return the sum of the terms in each of `count` groups."""
    return np.bincount(groups, terms, count).astype(np.float64, copy=False)


def random_labels(count: int) -> Indices:
    """Return random 63-bit numbers, the same each time. The XOR of any set of them is zero only once in 2^63."""
    return np.random.default_rng(1).integers(1, 2**63 - 1, count)
