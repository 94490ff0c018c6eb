"""Iterated data snooping: set the worst misfit aside, test the rest again, and estimate all the blunders together."""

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
BEST_SHARE_OF_PRIOR = 0.1  # rounded figures can close exactly, but no real σ0 is below this share of the a priori one
_BEYOND_DOUBT = 0.1  # a share of the level; at the level itself, a sound network sometimes has a suspect
_STEPS_AHEAD, _STRICTER_AHEAD = 4, 1e-3  # blunders can hide each other, so the search goes on with a stricter test
_PRIOR_FREEDOM = 4  # σ0 a priori counts as so many degrees of freedom, beside those of the network
_ASSUMED_SLACK = 10.0  # a σ0 that was only assumed may be wrong by this factor
_NO_LONGER_CHECKED = 1e-5
_MOST_CHAINS_AT_A_SPLIT = 7
_SPLIT_MUST_GAIN = 1.15


@dataclass(frozen=True)
class Blunder:
    """Chains whose observed values are too large by `size` times their sign.

    Without `split`, any one of these chains would explain the misfit. With `split`, all of them are wrong together,
    because the junction of that number is two places.
    """

    chains: Indices
    signs: Floats
    size: float
    cofactor: float  # of the size
    is_beyond_doubt: bool  # against the network's own scatter, and not only against σ0 a priori
    split: int | None


@dataclass(frozen=True)
class Snooped:
    """The result of the search. Sizes and σ0 have the unit of the observations."""

    blunders: list[Blunder]  # likeliest first
    sigma0: float | None  # a posteriori, with the blunders set aside
    pooled_sigma0: float  # the same, pooled with σ0 a priori
    cut_short: bool  # the search stopped at MOST_BLUNDERS


@dataclass(frozen=True)
class _Trial:
    """One possible blunder."""

    pattern: Floats  # ±1 at the chains that are taken to be wrong
    effect: Floats  # on the weighted residuals
    split: int | None = None


def critical_value(test_count: int) -> float:
    """Return the critical value of a standardised residual, when so many are tested."""
    return float(-ndtri(_level(test_count) / 2))


def detectable_factor(test_count: int) -> float:
    """Return Baarda's √λ0, which is 4.13 for up to 50 tests."""
    return critical_value(test_count) + float(ndtri(_POWER))


def snoop(solution: Solution, prior: float, prior_is_stated: bool) -> Snooped:
    """Search for blunders, and return them. `prior` is σ0 a priori, in the unit of the observations."""
    search = _Search(solution)
    level, critical = _level(solution.checked_chains), critical_value(solution.checked_chains)
    ceiling = critical * prior * (1 if prior_is_stated else _ASSUMED_SLACK)
    found = beyond_doubt = 0
    while len(search.trials) < min(solution.freedom, found + _STEPS_AHEAD, MOST_BLUNDERS):
        if not (misfit := search.set_aside_worst(critical * prior, critical)):
            break
        step = len(search.trials)
        chance = _chance(misfit, search.squares, solution.freedom - step, prior)
        follows = step == found + 1
        strict_level = level * (_BEYOND_DOUBT if follows else _STRICTER_AHEAD)
        if (follows or 2 * step <= solution.freedom + 1) and chance < strict_level:
            found = beyond_doubt = step
        elif follows and (chance < level or misfit > ceiling):
            found = step
    trials = [(trial, n < beyond_doubt) for n, trial in enumerate(search.trials[:found])]
    return _sized_together(solution, trials, prior, critical, cut_short=found == MOST_BLUNDERS)


def _level(test_count: int) -> float:
    """Return the significance level of each of so many tests."""
    return min(_LEVEL_OF_ONE_TEST, _LEVEL_OF_ALL_TESTS / max(test_count, 1))


def _pooled(squares: float, freedom: int, prior: float) -> float:
    """Return σ0 from the weighted squares and σ0 a priori together."""
    return math.sqrt((squares + _PRIOR_FREEDOM * prior**2) / (freedom + _PRIOR_FREEDOM))


def _chance(misfit: float, squares: float, freedom: int, prior: float) -> float:
    """Return the chance of such a misfit in sound work, by Student's test against the scatter of the rest.

    In a small network, the scatter is also pooled with σ0 a priori, and the smaller chance counts.
    """
    own = math.sqrt(squares / freedom) if freedom else 0.0
    tests = [(freedom, max(own, BEST_SHARE_OF_PRIOR * prior))] if freedom else []
    if freedom < 2 * _PRIOR_FREEDOM:
        tests.append((freedom + _PRIOR_FREEDOM, max(own, _pooled(squares, freedom, prior))))
    return min(2 * float(stdtr(count, -misfit / sigma)) for count, sigma in tests)


class _Search:
    """The state of the search. `weighted` is y = P·v, and `checks` is the diagonal of G = P·Qvv·P.

    A pattern h of errors has the test value h·y/√(h·G·h). Its square is the gain: how much smaller Σpv² is without that
    pattern. Setting a pattern aside changes y and G by rank one, so nothing is factored again.
    """

    def __init__(self, solution: Solution) -> None:
        self._solution = solution
        self.weighted = solution.chain_residuals / solution.chain_cofactors
        self.checks = solution.chain_redundancy / solution.chain_cofactors
        self._least_checks = self.checks * _NO_LONGER_CHECKED
        self.squares = solution.squares
        self.trials: list[_Trial] = []
        self._taken: list[Floats] = []

    def set_aside_worst(self, notable: float, critical: float) -> float:
        """Set aside the trial with the largest gain. Return its test value times σ0, or zero if nothing can be tested.

        Split junctions are tried only if the worst chain has a misfit above `notable`.
        """
        checked = self.checks > self._least_checks
        gains = np.where(checked, self.weighted**2 / np.where(checked, self.checks, 1), 0)
        worst = int(gains.argmax())
        if not gains[worst] > 0:
            return 0.0
        trial, gain = self._single(worst), float(gains[worst])
        freedom = self._solution.freedom - len(self.trials)
        if gain > notable**2 and (freedom < 100 or gain * freedom > 2 * critical**2 * self.squares):
            for split, split_gain, most_gain in self._splits(np.argsort(gains)[-4:]):
                noise = (critical * _pooled(max(self.squares - most_gain, 0), freedom - 1, notable / critical)) ** 2
                # A split must explain more than the best single chain, and all the misfit at its junction.
                if split_gain > max(gain, _SPLIT_MUST_GAIN * gains[worst], gains[worst] + noise, most_gain - 2 * noise):
                    trial, gain = split, split_gain
        left = self._remaining(trial)
        taken = left / math.sqrt(trial.pattern @ left)
        self.weighted = self.weighted - taken * (trial.pattern @ self.weighted) / (trial.pattern @ taken)
        self.checks = self.checks - taken**2
        self.squares = max(self.squares - gain, 0.0)
        self._taken.append(taken)
        self.trials.append(trial)
        return math.sqrt(gain)

    def _single(self, chain: int) -> _Trial:
        """Return the trial of an error in one chain."""
        graph, weights = self._solution.chains.graph, 1 / self._solution.chain_cofactors
        pattern = np.zeros(len(weights))
        pattern[chain] = 1
        moved = self._solution.respond_at_junctions(graph.inflow(pattern * weights))
        return _Trial(pattern, weights * (pattern - moved[graph.end] + moved[graph.start]))

    def _remaining(self, trial: _Trial) -> Floats:
        """Return the effect of a trial, without what the trials that were set aside explain already."""
        own = np.flatnonzero(trial.pattern)
        left = trial.effect.copy()
        for taken in self._taken:
            left -= taken * (taken[own] @ trial.pattern[own])
        return left

    def _splits(self, chains: Indices) -> Iterator[tuple[_Trial, float, float]]:
        """Yield the best split of each junction at the ends of these chains, with two or more chains on either side.

        Each comes with its gain, and with the gain of setting aside all the chains of that junction.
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
                gain = (signs @ self.weighted[met]) ** 2 / check if check > self._least_checks[met].max() else 0.0
                if gain > best_gain:
                    best, best_gain = signs, gain
            if best is not None:
                pattern, effect = best @ [each.pattern for each in singles], best @ [each.effect for each in singles]
                most_gain = self.weighted[met] @ np.linalg.pinv(among, 1e-9) @ self.weighted[met]
                yield _Trial(pattern, effect, junction), best_gain, float(most_gain)


def _sized_together(
    solution: Solution, trials: list[tuple[_Trial, bool]], prior: float, critical: float, cut_short: bool
) -> Snooped:
    """Estimate the sizes of all blunders together, and return them. One that later ones explain is dropped."""
    weighted = solution.chain_residuals / solution.chain_cofactors
    checks = solution.chain_redundancy / solution.chain_cofactors
    while True:
        shape = (len(trials), len(weighted))
        patterns = np.array([trial.pattern for trial, _ in trials]).reshape(shape)
        effects = np.array([trial.effect for trial, _ in trials]).reshape(shape)
        cofactors = np.linalg.inv(patterns @ effects.T)
        sizes = -cofactors @ (patterns @ weighted)
        freedom = solution.freedom - len(trials)
        squares = float(((weighted + sizes @ effects) ** 2 * solution.chain_cofactors).sum())
        sigma0 = math.sqrt(squares / freedom) if freedom else None
        misfits = np.abs(sizes) / np.sqrt(np.diag(cofactors))
        if len(trials) < 2 or misfits.min() > critical * max(sigma0 or prior, BEST_SHARE_OF_PRIOR * prior):
            break
        del trials[int(misfits.argmin())]
    alone = cofactors @ effects
    # A chain that has no check left without a blunder's chain could hold that blunder too.
    unchecked = (checks > 0) & (checks - (alone * effects).sum(axis=0) <= checks * _NO_LONGER_CHECKED)
    blunders = []
    for n in np.argsort(-misfits).tolist():
        trial, is_beyond_doubt = trials[n]
        signs = trial.pattern
        if trial.split is None:
            signs = np.where(signs, signs, np.round(alone[n]) * unchecked)
        chains = np.flatnonzero(signs)
        chains = chains[np.argsort(trial.pattern[chains] == 0, kind="stable")]
        size, cofactor = float(sizes[n]), float(cofactors[n, n])
        blunders.append(Blunder(chains, signs[chains], size, cofactor, is_beyond_doubt, trial.split))
    return Snooped(blunders, sigma0, _pooled(squares, freedom, prior), cut_short)
