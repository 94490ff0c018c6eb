"""Iterated data snooping: set the worst misfit aside, test the rest again, and size all that were found together."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import ndtri, stdtr

from fieldbook.solver.graph import Floats, Indices
from fieldbook.solver.least_squares import Solution

MOST_BLUNDERS = 30
_LEVEL_OF_ONE_TEST, _LEVEL_OF_ALL_TESTS, _POWER = 0.001, 0.05, 0.8
# At the level itself a sound network is accused now and then. A misfit "stands out" at this share of it.
_BEYOND_DOUBT = 0.1
# Blunders can hide each other, so the search goes a few steps past the last find. There it asks for more.
_STEPS_AHEAD, _STRICTER_AHEAD = 4, 1e-3
# The a priori σ0 counts for so many degrees of freedom beside the network's own.
_PRIOR_FREEDOM = 4
# Rounded figures can close exactly, and no work is this much better than expected.
_BEST_SHARE_OF_PRIOR = 0.1
# A σ0 that was only assumed may be wrong by this factor.
_ASSUMED_SLACK = 10.0
_NO_LONGER_CHECKED = 1e-5
_MOST_CHAINS_AT_A_SPLIT = 7
_SPLIT_MUST_GAIN = 1.15


@dataclass(frozen=True)
class Blunder:
    """Chains whose observed values are too large by `size` times their sign.

    Without `split`, any one of them would explain the misfit. With it, all are off together: the junction of that
    number is two places.
    """

    chains: Indices
    signs: Floats
    size: float
    cofactor: float  # of the size
    stands_out: bool  # from the network's own scatter, and not only from the a priori σ0
    split: int | None


@dataclass(frozen=True)
class Snooped:
    blunders: list[Blunder]  # likeliest first
    sigma0: float | None  # a posteriori, with the blunders set aside
    pooled_sigma0: float  # the same, steadied by the a priori one
    cut_short: bool


@dataclass(frozen=True)
class _Trial:
    pattern: Floats  # ±1 at the chains that it takes to be off
    effect: Floats  # on the weighted residuals
    split: int | None = None


def critical_value(test_count: int) -> float:
    """Of a standardised residual."""
    return float(-ndtri(_level(test_count) / 2))


def detectable_factor(test_count: int) -> float:
    """Baarda's √λ0: 4.13 for up to 50 tests."""
    return critical_value(test_count) + float(ndtri(_POWER))


def snoop(solution: Solution, prior: float, prior_is_stated: bool) -> Snooped:
    """`prior` is the a priori σ0, in the unit of the observations."""
    search = _Search(solution)
    test_count = int((search.checks > 0).sum())
    level, critical = _level(test_count), critical_value(test_count)
    ceiling = critical * prior * (1 if prior_is_stated else _ASSUMED_SLACK)
    found = standing_out = 0
    while len(search.trials) < min(solution.freedom, found + _STEPS_AHEAD, MOST_BLUNDERS):
        if not (misfit := search.set_aside_worst(critical * prior, critical)):
            break
        step = len(search.trials)
        chance = _chance(misfit, search.squares, solution.freedom - step, prior)
        follows = step == found + 1
        if (follows or 2 * step <= solution.freedom + 1) and chance < level * (
            _BEYOND_DOUBT if follows else _STRICTER_AHEAD
        ):
            found = standing_out = step
        elif follows and (chance < level or misfit > ceiling):
            found = step
    trials = [(trial, n < standing_out) for n, trial in enumerate(search.trials[:found])]
    return _sized_together(solution, trials, prior, critical, cut_short=found == MOST_BLUNDERS)


def _level(test_count: int) -> float:
    return min(_LEVEL_OF_ONE_TEST, _LEVEL_OF_ALL_TESTS / max(test_count, 1))


def _pooled(squares: float, freedom: int, prior: float) -> float:
    return math.sqrt((squares + _PRIOR_FREEDOM * prior**2) / (freedom + _PRIOR_FREEDOM))


def _chance(misfit: float, squares: float, freedom: int, prior: float) -> float:
    """Student's test against the scatter of the rest: by itself, and pooled with the prior for small networks."""
    own = math.sqrt(squares / freedom) if freedom else 0.0
    tests = [(freedom, max(own, _BEST_SHARE_OF_PRIOR * prior))] if freedom else []
    if freedom < 2 * _PRIOR_FREEDOM:
        tests.append((freedom + _PRIOR_FREEDOM, max(own, _pooled(squares, freedom, prior))))
    return min(2 * float(stdtr(count, -misfit / sigma)) for count, sigma in tests)


class _Search:
    """With y = P·v and G = P·Qvv·P, a pattern h of errors has the test value h·y/√(h·G·h).

    Setting one aside changes y and G by rank one, so nothing is factored again.
    """

    def __init__(self, solution: Solution) -> None:
        self._solution = solution
        self.pulls = solution.chain_residuals / solution.chain_cofactors
        self.checks = solution.chain_redundancy / solution.chain_cofactors
        self._least_checks = self.checks * _NO_LONGER_CHECKED
        self.squares = solution.squares
        self.trials: list[_Trial] = []
        self._taken: list[Floats] = []

    def set_aside_worst(self, notable: float, critical: float) -> float:
        """Gives its test value times σ0; zero if nothing is left to test."""
        checked = self.checks > self._least_checks
        gains = np.where(checked, self.pulls**2 / np.where(checked, self.checks, 1), 0)
        worst = int(gains.argmax())
        if not gains[worst] > 0:
            return 0.0
        trial, gain = self._single(worst), float(gains[worst])
        freedom = self._solution.freedom - len(self.trials)
        if gain > notable**2 and (freedom < 100 or gain * freedom > 2 * critical**2 * self.squares):
            for split, split_gain, most_gain in self._splits(np.argsort(gains)[-4:]):
                noise = (critical * _pooled(max(self.squares - most_gain, 0), freedom - 1, notable / critical)) ** 2
                # It must beat the best single chain, and leave nothing at its junction unexplained.
                if split_gain > max(gain, _SPLIT_MUST_GAIN * gains[worst], gains[worst] + noise, most_gain - 2 * noise):
                    trial, gain = split, split_gain
        left = self._remaining(trial)
        taken = left / math.sqrt(trial.pattern @ left)
        self.pulls = self.pulls - taken * (trial.pattern @ self.pulls) / (trial.pattern @ taken)
        self.checks = self.checks - taken**2
        self.squares = max(self.squares - gain, 0.0)
        self._taken.append(taken)
        self.trials.append(trial)
        return math.sqrt(gain)

    def _single(self, chain: int) -> _Trial:
        graph, weights = self._solution.chains.graph, 1 / self._solution.chain_cofactors
        pattern = np.zeros(len(weights))
        pattern[chain] = 1
        moved = self._solution.respond_at_junctions(graph.inflow(pattern * weights))
        return _Trial(pattern, weights * (pattern - moved[graph.end] + moved[graph.start]))

    def _remaining(self, trial: _Trial) -> Floats:
        """Its effect, less what the trials set aside already take up."""
        own = np.flatnonzero(trial.pattern)
        left = trial.effect.copy()
        for taken in self._taken:
            left -= taken * (taken[own] @ trial.pattern[own])
        return left

    def _splits(self, chains: Indices) -> Iterator[tuple[_Trial, float, float]]:
        """At each end of these chains, the best way to part the junction with two or more chains on either side.

        It comes with its gain in the sum of squares, and with that of setting all the junction's chains aside.
        """
        graph = self._solution.chains.graph
        for junction in np.unique(np.append(graph.start[chains], graph.end[chains])).tolist():
            inward = (graph.end == junction).astype(float) - (graph.start == junction)
            met = np.flatnonzero(inward)
            if not 4 <= len(met) <= _MOST_CHAINS_AT_A_SPLIT:
                continue
            singles = [self._single(chain) for chain in met.tolist()]
            among = np.array([self._remaining(single)[met] for single in singles])
            best, best_gain = None, 0.0
            for side in (each for size in range(2, len(met) // 2 + 1) for each in combinations(range(len(met)), size)):
                signs = inward[met] * np.isin(np.arange(len(met)), side)
                check = signs @ among @ signs
                if (
                    check > self._least_checks[met].max()
                    and (gain := (signs @ self.pulls[met]) ** 2 / check) > best_gain
                ):
                    best, best_gain = signs, gain
            if best is not None:
                pattern, effect = best @ [each.pattern for each in singles], best @ [each.effect for each in singles]
                most_gain = self.pulls[met] @ np.linalg.pinv(among, 1e-9) @ self.pulls[met]
                yield _Trial(pattern, effect, junction), best_gain, float(most_gain)


def _sized_together(
    solution: Solution, trials: list[tuple[_Trial, bool]], prior: float, critical: float, cut_short: bool
) -> Snooped:
    """An early find that later ones explain is dropped."""
    pulls = solution.chain_residuals / solution.chain_cofactors
    checks = solution.chain_redundancy / solution.chain_cofactors
    while True:
        shape = (len(trials), len(pulls))
        patterns = np.array([trial.pattern for trial, _ in trials]).reshape(shape)
        effects = np.array([trial.effect for trial, _ in trials]).reshape(shape)
        cofactors = np.linalg.inv(patterns @ effects.T)
        sizes = -cofactors @ (patterns @ pulls)
        freedom = solution.freedom - len(trials)
        squares = float(((pulls + sizes @ effects) ** 2 * solution.chain_cofactors).sum())
        sigma0 = math.sqrt(squares / freedom) if freedom else None
        misfits = np.abs(sizes) / np.sqrt(np.diag(cofactors))
        if len(trials) < 2 or misfits.min() > critical * max(sigma0 or prior, _BEST_SHARE_OF_PRIOR * prior):
            break
        del trials[int(misfits.argmin())]
    alone = cofactors @ effects
    # What is no longer checked once a blunder is set aside was checked only through it, and could hold it as well.
    unchecked = (checks > 0) & (checks - (alone * effects).sum(axis=0) <= checks * _NO_LONGER_CHECKED)
    blunders = []
    for n in np.argsort(-misfits).tolist():
        trial, stands_out = trials[n]
        signs = trial.pattern
        if trial.split is None:
            signs = np.where(signs, signs, np.round(alone[n]) * unchecked)
        chains = np.flatnonzero(signs)
        chains = chains[np.argsort(trial.pattern[chains] == 0, kind="stable")]
        blunders.append(
            Blunder(chains, signs[chains], float(sizes[n]), float(cofactors[n, n]), stands_out, trial.split)
        )
    return Snooped(blunders, sigma0, _pooled(squares, freedom, prior), cut_short)
