"""The usual mistakes, and the test of whether one of them explains a misfit.

With enough points, some name fits any misfit. So a mistake is offered only if its fit is unlikely to be luck.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from fieldbook.inputs.point_lists import plain_name
from fieldbook.model.keys import look_up
from fieldbook.network.network import Network
from fieldbook.solver.graph import Flags, Floats, Indices

ROUND_SIZES_M = {"whole-metre": 1.0, "whole-decimetre": 0.1}
_MOST_LUCK = 0.25
_WIDE_WINDOW = 50  # the near fits in a window that is so many times wider show how often a fit is luck
_NEAR_IN_SECTIONS = 2
_NAMES_OFFERED = 3


@dataclass(frozen=True)
class Misfit:
    """A height difference that is `size_m` larger than the rest of the network gives, plus or minus `within_m`."""

    start: int
    end: int
    dh_m: float
    size_m: float
    within_m: float
    is_one_figure: bool  # it is a single run or a typed row; two runs do not make the same mistake


@dataclass(frozen=True)
class Mistake:
    """A mistake that would explain a misfit."""

    cause: str
    left_m: float  # what is left of the misfit after the mistake is corrected
    luck: float  # the chance that some mistake of this kind fits by luck
    node: int | None = None  # the point whose name is wrong
    true_node: int | None = None


Trial = tuple[Misfit, Floats]  # a misfit, and the heights in metres that the nodes have without it


@dataclass(frozen=True)
class NameSearch:
    """The search for a point whose height would fit better than that of the point which was booked."""

    network: Network

    def misnamed_ends(self, trials: list[Trial]) -> Iterator[tuple[int, Mistake]]:
        """Yield each wrong name that would explain one blunder, with the number of its trial.

        Points that are near, or have a similar name, are tried first.
        """
        ends, candidates, within_m = [], [], trials[0][0].within_m if trials else 0.0
        for n, (misfit, heights_m) in enumerate(trials):
            start, end, size_m = misfit.start, misfit.end, misfit.size_m
            if abs(size_m) > 2 * within_m:
                ends += [(n, "misnamed-start", start), (n, "misnamed-end", end)]
                candidates.append(self._close_to(heights_m[start] - size_m, heights_m, start, end, within_m))
                candidates.append(self._close_to(heights_m[end] + size_m, heights_m, end, start, within_m))
        if not ends:
            return
        which_end = np.repeat(np.arange(len(ends)), [len(nodes) for nodes, _, _ in candidates])
        nodes, left_m, is_likely = (np.concatenate(each) for each in zip(*candidates, strict=True))
        for fit, luck in _fits(left_m, is_likely, within_m) or _fits(left_m, np.ones_like(is_likely), within_m):
            n, cause, node = ends[which_end[fit]]
            yield n, Mistake(cause, float(left_m[fit]), luck, node, int(nodes[fit]))

    def point_at(self, height_m: float, heights_m: Floats, node: int, within_m: float) -> str | None:
        """Return the name of the other point that has this height, if there is just one."""
        nodes, left_m, is_likely = self._close_to(height_m, heights_m, node, node, within_m)
        fits = _fits(left_m, is_likely, within_m)
        return self.network.names[int(nodes[fits[0][0]])] if len(fits) == 1 else None

    def _close_to(
        self, height_m: float, heights_m: Floats, node: int, other: int, within_m: float
    ) -> tuple[Indices, Floats, Flags]:
        """Return the points at about this height, their differences from it, and whether each is a likely mistake."""
        parts = self.network.graph.parts
        nodes = np.flatnonzero(np.abs(heights_m - height_m) <= _WIDE_WINDOW * within_m)
        nodes = nodes[(parts[nodes] == parts[node]) & (nodes != node) & (nodes != other)]
        nodes = nodes[look_up(self.network.nodes, "is_named", node=pl.Series(nodes)).to_numpy()]
        near = np.unique([node, other])
        for _ in range(_NEAR_IN_SECTIONS):
            near = np.unique(np.append(near, self.network.graph.adjacency[near].indices))
        name = self._plain_names[node]
        is_similar = [_differ_by_one_slip(name, each) for each in self._plain_names.gather(nodes)]
        return nodes, heights_m[nodes] - height_m, np.isin(nodes, near) | np.array(is_similar, dtype=bool)

    @cached_property
    def _plain_names(self) -> pl.Series:
        return pl.select(plain_name(pl.lit(self.network.names))).to_series()


def likeliest(misfits: list[Misfit], trials: list[Trial], names: NameSearch) -> dict[int, Mistake]:
    """Return the mistakes that would explain one blunder, by the number of their misfit. The likeliest is first."""
    tried = [*_wrong_figures(misfits), *names.misnamed_ends(trials)] if misfits else []
    best: dict[int, Mistake] = {}
    for n, mistake in sorted(tried, key=lambda each: (not misfits[each[0]].is_one_figure, each[1].luck)):
        best.setdefault(n, mistake)
    return best


def _wrong_figures(misfits: list[Misfit]) -> Iterator[tuple[int, Mistake]]:
    """Yield the reversed signs and round errors that would explain one blunder, each with the number of its misfit."""
    within_m = misfits[0].within_m
    if_reversed_m = np.array([each.size_m - 2 * each.dh_m for each in misfits])
    for n, luck in _fits(if_reversed_m, np.array([abs(each.size_m) > 2 * within_m for each in misfits]), within_m):
        yield n, Mistake("reversed-sign", float(if_reversed_m[n]), luck)
    for n, misfit in enumerate(misfits):
        for cause, step_m in ROUND_SIZES_M.items():
            steps, luck = round(misfit.size_m / step_m), 2 * within_m / step_m
            left_m = misfit.size_m - steps * step_m
            if misfit.is_one_figure and steps and abs(left_m) <= within_m and luck <= _MOST_LUCK:
                yield n, Mistake(cause, left_m, luck)
                break


def _fits(left_m: Floats, is_allowed: Flags, within_m: float) -> list[tuple[int, float]]:
    """Return the number of each candidate that fits, the best first, with the chance that one would fit by luck."""
    gaps_m = np.where(is_allowed, np.abs(left_m), np.inf)
    luck = float(np.count_nonzero(gaps_m <= _WIDE_WINDOW * within_m)) / _WIDE_WINDOW
    fitting = np.flatnonzero(gaps_m <= within_m)
    if len(fitting) > _NAMES_OFFERED or luck > _MOST_LUCK:
        return []
    return [(fit, luck) for fit in fitting[np.argsort(gaps_m[fitting])].tolist()]


def _differ_by_one_slip(one: str, other: str) -> bool:
    """Return whether one letter is wrong, missing or added, or two are swapped. Very short names do not count."""
    if min(len(one), len(other)) < 3 or abs(len(one) - len(other)) > 1:
        return False
    while one and other and one[0] == other[0]:
        one, other = one[1:], other[1:]
    while one and other and one[-1] == other[-1]:
        one, other = one[:-1], other[:-1]
    return max(len(one), len(other)) <= 1 or (len(one) == 2 and one == other[::-1])
