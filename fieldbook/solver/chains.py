"""A graph contracted to its junctions. Each chain of edges between two of them becomes one edge."""

from dataclasses import dataclass

import numpy as np

from fieldbook.solver.graph import Flags, Floats, Graph, Indices, sums


@dataclass(frozen=True)
class Chains:
    """The chains of a graph. A step is one edge of a chain. The steps are listed chain by chain, in walking order."""

    junctions: Indices  # their nodes in the whole graph
    graph: Graph  # of the junctions, with an edge for each chain
    bounds: Indices  # the first step of each chain, and then the number of steps
    chain: Indices  # of each step
    edge: Indices  # of each step
    sign: Floats  # of each step: -1 if its edge points against the walk, and otherwise 1
    reached: Indices  # the node at which each step ends

    def total(self, of_steps: Floats) -> Floats:
        """Return for each chain the sum of the values of its steps."""
        return sums(self.chain, of_steps, len(self.bounds) - 1)

    def running(self, of_steps: Floats) -> Floats:
        """Return for each step the sum along its chain, up to and including that step."""
        so_far: Floats = np.concatenate([[0.0], np.cumsum(of_steps)])
        along: Floats = so_far[1:] - so_far[self.bounds[self.chain]]
        return along

    def by_edge(self, of_steps: Floats) -> Floats:
        """Return the values of the steps in the order of the graph's edges."""
        values = np.empty(len(self.edge))
        values[self.edge] = of_steps
        return values


def contract(graph: Graph, keep: Flags | None = None) -> Chains:
    """Return the chains between the junctions of a graph.

    A junction is a node that does not have exactly two edges, a node to `keep`, or the first node of a ring that has no
    other junction. A chain can be walked both ways, and the way that ends on the lower step is taken.
    """
    is_junction = (graph.degrees != 2) | (False if keep is None else keep)
    has_junction = np.isin(np.arange(len(graph.first_of_parts)), graph.parts[is_junction])
    is_junction[graph.first_of_parts[~has_junction]] = True
    count = len(graph.start)
    tail, head = np.concatenate([graph.start, graph.end]), np.concatenate([graph.end, graph.start])
    last, to_go = _ends_of_walks(tail, head, is_junction)
    steps = np.arange(count) + count * (last[:count] > last[count:])
    steps = steps[np.argsort(last[steps] * (count + 1) - to_go[steps])]
    bounds = np.concatenate([[0], np.flatnonzero(to_go[steps] == 0) + 1])
    junctions, place = np.flatnonzero(is_junction), np.cumsum(is_junction) - 1
    return Chains(
        junctions,
        Graph(len(junctions), place[tail[steps[bounds[:-1]]]], place[head[steps[bounds[1:] - 1]]]),
        bounds,
        chain=np.repeat(np.arange(len(bounds) - 1), np.diff(bounds)),
        edge=steps - count * (steps >= count),
        sign=np.where(steps < count, 1.0, -1.0),
        reached=head[steps],
    )


def _ends_of_walks(tail: Indices, head: Indices, is_junction: Flags) -> tuple[Indices, Indices]:
    """Return for each directed step the last step before a junction, and the number of steps up to that one.

    Each pass doubles how far a step looks ahead, so a chain of n steps takes log n passes.
    """
    steps = np.arange(len(tail))
    both_exits = np.bincount(tail, steps, len(is_junction)).astype(np.int64)
    ahead = np.where(is_junction[head], steps, both_exits[head] - np.roll(steps, len(steps) // 2))
    to_go = (ahead != steps).astype(np.int64)
    while ((further := ahead[ahead]) != ahead).any():
        to_go, ahead = to_go + to_go[ahead], further
    return ahead, to_go
