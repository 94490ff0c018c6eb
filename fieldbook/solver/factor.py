"""A sparse positive definite matrix, factored once, and chosen entries of its inverse."""

from collections import Counter, defaultdict

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dtrtri
from scipy.sparse import coo_array, csc_array
from scipy.sparse.linalg import splu

from fieldbook.solver.graph import Floats, Indices

_BLOCK_COLUMNS = 64  # enough to spread Python's overhead, and few enough to keep the dense blocks small


class Factor:
    """The factors L·D·Lᵀ of a matrix N."""

    def __init__(self, size: int, rows: Indices, columns: Indices, entries: Floats) -> None:
        """Factor the matrix that has these entries. Entries at the same place are added up."""
        self._size = size
        if size:
            matrix = csc_array((entries, (rows.astype(np.int32), columns.astype(np.int32))), shape=(size, size))
            self._lu = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})

    def solve(self, loads: Floats) -> Floats:
        """Return the x for which N·x = loads."""
        return np.asarray(self._lu.solve(loads), dtype=np.float64) if self._size else loads

    def inverse_at(self, rows: Indices, columns: Indices) -> Floats:
        """Return the entries of Z = N⁻¹ at these places. They must include each place of N, in one triangle or the
        other.

        This is Takahashi's recursion by blocks. J are the columns of a block, R are the later rows that they touch, and
        W = L_RJ·L_JJ⁻¹. Then Z_RJ = −Z_RR·W, and Z_JJ = L_JJ⁻ᵀ·D⁻¹·L_JJ⁻¹ − Wᵀ·Z_RJ. The parent block holds Z_RR.
        """
        found = np.empty(len(rows))
        if not self._size:
            return found
        eliminated = self._lu.perm_c.astype(np.int64)
        order, bounds = _blocks(_elimination_tree(self._size, eliminated[rows], eliminated[columns]))
        place = np.argsort(order)
        pivots = self._lu.U.diagonal()[order]
        unsorted = coo_array(self._lu.L)
        lower = csc_array((unsorted.data, (place[unsorted.row], place[unsorted.col])), shape=unsorted.shape)
        early, late = np.sort(place[eliminated[np.stack([rows, columns])]], axis=0)
        asked = np.argsort(early)
        asked_bounds = np.searchsorted(early[asked], bounds)
        fronts, parents = _fronts(lower.indptr[bounds].tolist(), lower.indices, bounds)
        waiting = Counter(parents)
        inverses: dict[int, Floats] = {}
        for block in reversed(range(len(fronts))):
            first, last, front, parent = bounds[block], bounds[block + 1], fronts[block], parents[block]
            width, own = last - first, slice(lower.indptr[first], lower.indptr[last])
            panel = np.zeros((len(front), width))
            panel_columns = np.repeat(np.arange(width), np.diff(lower.indptr[first : last + 1]))
            panel[np.searchsorted(front, lower.indices[own]), panel_columns] = lower.data[own]
            later = np.empty((0, 0))
            if parent >= 0:
                within = np.searchsorted(fronts[parent], front[width:])
                later = inverses[parent][within][:, within]
                waiting[parent] -= 1
                if not waiting[parent]:
                    del inverses[parent]
            inverse = _front_inverse(panel, pivots[first:last], later)
            if waiting[block]:
                inverses[block] = inverse
            here = asked[asked_bounds[block] : asked_bounds[block + 1]]
            found[here] = inverse[np.searchsorted(front, late[here]), early[here] - first]
        return found


def _front_inverse(panel: Floats, pivots: Floats, later: Floats) -> Floats:
    """Return Z on the rows J and R of one block, from its columns of L, its part of D, and Z_RR."""
    width = len(pivots)
    block_inverse = dtrtri(panel[:width], lower=1, unitdiag=1)[0]
    multipliers = panel[width:] @ block_inverse
    inverse = np.empty((len(panel), len(panel)))
    inverse[width:, width:] = later
    inverse[width:, :width] = beside = -later @ multipliers
    inverse[:width, width:] = beside.T
    inverse[:width, :width] = (block_inverse.T / pivots) @ block_inverse - multipliers.T @ beside
    return inverse


def _elimination_tree(size: int, rows: Indices, columns: Indices) -> list[int]:
    """Return each column's parent, or -1, by Liu's method. It uses the matrix, because entries of L may underflow."""
    early, late = np.minimum(rows, columns), np.maximum(rows, columns)
    order = np.argsort(late)
    parents, ancestors = [-1] * size, [-1] * size
    for node, column in zip(early[order].tolist(), late[order].tolist(), strict=True):
        while node != column and (above := ancestors[node]) != column:
            ancestors[node] = column
            if above < 0:
                parents[node] = column
                break
            node = above
    return parents


def _blocks(parents: list[int]) -> tuple[Indices, Indices]:
    """Cut the tree into small subtrees. Return the columns block by block, children first, and the blocks' bounds."""
    sizes, tops = [1] * len(parents), list(range(len(parents)))
    for column, parent in enumerate(parents):
        if parent >= 0 and sizes[parent] + sizes[column] <= _BLOCK_COLUMNS:
            sizes[parent] += sizes[column]
            tops[column] = parent
    for column in reversed(range(len(parents))):
        tops[column] = tops[tops[column]]
    counts = np.unique(tops, return_counts=True)[1]
    return np.argsort(tops, kind="stable"), np.concatenate([[0], np.cumsum(counts)])


def _fronts(entry_bounds: list[int], entry_rows: NDArray[np.int32], bounds: Indices) -> tuple[list[Indices], list[int]]:
    """Return the front of each block, and its parent or -1.

    The front is the block's own columns, and the later rows that it or its children touch.
    """
    fronts, parents = [], []
    handed_up: dict[int, list[Indices]] = defaultdict(list)
    for block in range(len(bounds) - 1):
        own = entry_rows[entry_bounds[block] : entry_bounds[block + 1]]
        rows = np.sort(np.concatenate([own, *handed_up.pop(block, [])]))
        fronts.append(rows[np.diff(rows, prepend=-1) > 0])
        later = fronts[-1][bounds[block + 1] - bounds[block] :]
        parents.append(int(np.searchsorted(bounds, later[0], "right")) - 1 if len(later) else -1)
        handed_up[parents[-1]].append(later)
    return fronts, parents
