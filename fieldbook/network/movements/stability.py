"""The congruence test of the reference points: which of them kept their heights against the others."""

from dataclasses import dataclass

import numpy as np

from fieldbook.checks.distributions import f_exceedance
from fieldbook.solver.graph import Floats


@dataclass(frozen=True)
class Stability:
    stable: list[int]
    moved: list[int]
    is_settled: bool  # False if the last two still disagree, so that it cannot be said which moved


def congruent(changes: list[tuple[Floats, Floats]], freedom: float, level: float) -> Stability:
    """Each later epoch gives the points' changes and their covariance, in any datum.

    While any epoch fails its F test, the point whose leaving helps most is taken out.
    """
    stable = list(range(len(changes[0][0])))
    moved: list[int] = []
    while len(stable) > 1:
        tests = [_test(change[stable], covariance[np.ix_(stable, stable)]) for change, covariance in changes]
        squares, gains = max(tests, key=lambda test: test[0])
        if f_exceedance(squares / (len(stable) - 1), len(stable) - 1, freedom) >= level / len(changes):
            break
        if len(stable) == 2:
            return Stability(stable, moved, False)
        moved.append(stable.pop(int(gains.argmax())))
    return Stability(stable, moved, True)


def _test(change: Floats, covariance: Floats) -> tuple[float, Floats]:
    """The weighted squares of the changes against each other, and what each point's leaving would take from them."""
    against_first = np.hstack([-np.ones((len(change) - 1, 1)), np.eye(len(change) - 1)])
    weights = against_first.T @ np.linalg.solve(against_first @ covariance @ against_first.T, against_first)
    pulls = weights @ change
    return float(change @ pulls), pulls**2 / np.diag(weights)
