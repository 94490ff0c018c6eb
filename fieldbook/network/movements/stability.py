"""The congruence test of the reference points: which of them kept their heights against the others."""

from dataclasses import dataclass

import numpy as np

from fieldbook.checks.distributions import f_exceedance
from fieldbook.solver.graph import Floats


@dataclass(frozen=True)
class Stability:
    """The numbers of the reference points that are stable, and of those that moved."""

    stable: list[int]
    moved: list[int]
    is_settled: bool  # False if the last two points disagree, so that nothing shows which one moved


def congruence_test(changes: list[tuple[Floats, Floats]], freedom: float, level: float) -> Stability:
    """Return which points are stable. Each later epoch gives their changes and the covariance, in any datum.

    An epoch's test value is F = dᵀ·P·d/(n − 1), for the changes d of n points against each other. While an epoch fails
    its test, the point that adds most to that value is taken out. The epochs share the significance `level`.
    """
    stable = list(range(len(changes[0][0])))
    moved: list[int] = []
    while len(stable) > 1:
        tests = [_squares(change[stable], covariance[np.ix_(stable, stable)]) for change, covariance in changes]
        squares, gains = max(tests, key=lambda test: test[0])
        if f_exceedance(squares / (len(stable) - 1), len(stable) - 1, freedom) >= level / len(changes):
            break
        if len(stable) == 2:
            return Stability(stable, moved, False)
        moved.append(stable.pop(int(gains.argmax())))
    return Stability(stable, moved, True)


def _squares(change: Floats, covariance: Floats) -> tuple[float, Floats]:
    """Return dᵀ·P·d, and for each point how much smaller it would be without that point."""
    against_first = np.hstack([-np.ones((len(change) - 1, 1)), np.eye(len(change) - 1)])
    weights = against_first.T @ np.linalg.solve(against_first @ covariance @ against_first.T, against_first)
    weighted = weights @ change
    return float(change @ weighted), weighted**2 / np.diag(weights)
