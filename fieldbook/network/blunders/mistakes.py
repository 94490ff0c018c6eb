"""The mistakes that people make, each tried against a misfit.

With enough points some name fits any misfit, so a mistake is offered only where its fit is unlikely to be luck.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from fieldbook.inputs.point_lists import plain_name
from fieldbook.network.network import Network
from fieldbook.solver.graph import Flags, Floats, Indices

MOST_LUCK = 0.25
# How many near misses there are in so wide a window tells how often a hit is luck.
_WIDE_WINDOW = 50
_NEAR_IN_SECTIONS = 2
_NAMES_OFFERED = 3
_ROUND_SIZES_M = {"whole-metre": 1.0, "whole-decimetre": 0.1}


@dataclass(frozen=True)
class Misfit:
    """A height difference that is `size_m` larger than the rest of the network makes it, give or take `within_m`."""

    start: int
    end: int
    dh_m: float
    size_m: float
    within_m: float
    is_one_figure: bool  # a single run or a typed row: two runs do not make the same slip


@dataclass(frozen=True)
class Mistake:
    cause: str
    left_m: float  # of the misfit, once it is mended
    luck: float
    node: int | None = None  # the point whose name is wrong
    true_node: int | None = None


def _slips(misfits: list[Misfit]) -> Iterator[tuple[int, Mistake]]:
    """Reversed signs and round errors, each with the number of its misfit. The misfits are those of one blunder."""
    within_m = misfits[0].within_m
    left_m = np.array([each.size_m - 2 * each.dh_m for each in misfits])
    for n, luck in _hits(left_m, np.array([abs(each.size_m) > 2 * within_m for each in misfits]), within_m):
        yield n, Mistake("reversed-sign", float(left_m[n]), luck)
    for n, misfit in enumerate(misfits):
        for cause, step_m in _ROUND_SIZES_M.items():
            steps = round(misfit.size_m / step_m)
            left = misfit.size_m - steps * step_m
            if misfit.is_one_figure and steps and abs(left) <= within_m and 2 * within_m / step_m <= MOST_LUCK:
                yield n, Mistake(cause, left, 2 * within_m / step_m)
                break


@dataclass(frozen=True)
class NameSearch:
    network: Network

    def misnamed_ends(self, trials: list[tuple[Misfit, Floats]]) -> Iterator[tuple[int, Mistake]]:
        """Each misfit of one blunder comes with the heights that the network has without it."""
        wanted = [
            (n, node, other, heights, heights[node] + sign * misfit.size_m)
            for n, (misfit, heights) in enumerate(trials)
            if abs(misfit.size_m) > 2 * misfit.within_m
            for node, other, sign in ((misfit.start, misfit.end, -1), (misfit.end, misfit.start, 1))
        ]
        if not wanted:
            return
        within_m = trials[0][0].within_m
        close = [
            self._close_to(height_m, heights, node, other, within_m) for _, node, other, heights, height_m in wanted
        ]
        which = np.repeat(np.arange(len(close)), [len(nodes) for nodes, _, _ in close])
        nodes, left_m, likely = (np.concatenate(each) for each in zip(*close, strict=True))
        for hit, luck in list(_hits(left_m, likely, within_m)) or _hits(left_m, np.ones_like(likely), within_m):
            n, node = wanted[which[hit]][:2]
            cause = "misnamed-end" if which[hit] % 2 else "misnamed-start"
            yield n, Mistake(cause, float(left_m[hit]), luck, node, int(nodes[hit]))

    def point_at(self, height_m: float, heights: Floats, node: int, within_m: float) -> int | None:
        """The one other point that has this height, if any."""
        nodes, left_m, likely = self._close_to(height_m, heights, node, node, within_m)
        hits = list(_hits(left_m, likely, within_m))
        return int(nodes[hits[0][0]]) if len(hits) == 1 else None

    def _close_to(
        self, height_m: float, heights: Floats, node: int, other: int, within_m: float
    ) -> tuple[Indices, Floats, Flags]:
        """Points at about this height, how far off they are, and whether they lie near or have a like name."""
        parts = self.network.graph.parts
        nodes = np.flatnonzero(np.abs(heights - height_m) <= _WIDE_WINDOW * within_m)
        nodes = nodes[(parts[nodes] == parts[node]) & (nodes != node) & (nodes != other)]
        nodes = nodes[self.network.nodes["is_named"].gather(nodes).to_numpy()]
        near = np.unique([node, other])
        for _ in range(_NEAR_IN_SECTIONS):
            near = np.unique(np.append(near, self.network.graph.adjacency[near].indices))
        name = self._plain_names[node]
        alike = [_one_slip_apart(name, each) for each in self._plain_names.gather(nodes)]
        return nodes, heights[nodes] - height_m, np.isin(nodes, near) | np.array(alike, dtype=bool)

    @cached_property
    def _plain_names(self) -> pl.Series:
        return pl.select(plain_name(pl.lit(self.network.names))).to_series()


def likeliest(misfits: list[Misfit], trials: list[tuple[Misfit, Floats]], names: NameSearch) -> dict[int, Mistake]:
    """The mistakes that would explain one blunder, likeliest first, by the number of their misfit."""
    tried = [*_slips(misfits), *names.misnamed_ends(trials)] if misfits else []
    best: dict[int, Mistake] = {}
    for n, mistake in sorted(tried, key=lambda each: (not misfits[each[0]].is_one_figure, each[1].luck)):
        best.setdefault(n, mistake)
    return best


def _hits(left_m: Floats, allowed: Flags, within_m: float) -> Iterator[tuple[int, float]]:
    """The trials that fit, best first, each with the chance that some trial would fit by luck."""
    gaps_m = np.where(allowed, np.abs(left_m), np.inf)
    luck = float(np.count_nonzero(gaps_m <= _WIDE_WINDOW * within_m)) / _WIDE_WINDOW
    fitting = np.flatnonzero(gaps_m <= within_m)
    if len(fitting) <= _NAMES_OFFERED and luck <= MOST_LUCK:
        for hit in fitting[np.argsort(gaps_m[fitting])].tolist():
            yield hit, luck


def _one_slip_apart(one: str, other: str) -> bool:
    """One letter wrong, lost or added, or two changed round. Very short names are all so."""
    if min(len(one), len(other)) < 3 or abs(len(one) - len(other)) > 1:
        return False
    while one and other and one[0] == other[0]:
        one, other = one[1:], other[1:]
    while one and other and one[-1] == other[-1]:
        one, other = one[:-1], other[:-1]
    return max(len(one), len(other)) <= 1 or (len(one) == 2 and one == other[::-1])
