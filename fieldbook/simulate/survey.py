"""Simulating the readings of a chain of sections, with known errors."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from fieldbook.errors import UsageError
from fieldbook.reduce.stations import mirrored
from fieldbook.simulate.flaws import flawed
from fieldbook.simulate.sinking import StationSinking, sinking_terms
from fieldbook.solver.graph import Flags, Floats, Indices

BlunderKind = Literal["moved-plate", "misread", "edited-reading", "missing-station"]
_START_HEIGHT_M = 100.0


@dataclass(frozen=True)
class Blunder:
    """A planted error. The level measures a moved plate or a misread. The other two kinds change only the file."""

    kind: BlunderKind
    size_mm: float = 20.0


@dataclass(frozen=True)
class Plan:
    """What to simulate. The same plan always gives the same survey."""

    sections: int = 5
    stations: int = 10  # in each run
    method: str = "aBFFB"
    double_run: bool = True
    noise_mm: float = 0.03  # standard deviation of one reading
    tripod_sinking_mm: float = 0.0
    plate_sinking_mm: float = 0.0
    blunders: tuple[Blunder, ...] = ()
    seed: int = 1
    imbalance_m: float = 0.0  # how much longer the backsights are
    flaws: Mapping[str, Any] | None = None  # as an equipment file describes them

    @property
    def orders(self) -> tuple[str, ...]:
        """Return the one reading order of the method, or the two that alternate."""
        order = self.method.removeprefix("a")
        return (order,) if order == self.method else (order, mirrored(order))


@dataclass(frozen=True)
class Survey:
    """The simulated readings. Arrays are indexed by run, station and reading. A return run follows its forward run."""

    plan: Plan
    benchmarks: list[str]
    true_heights_m: Floats
    run_ends: Indices  # for each run, the benchmarks at its start and its end
    is_fore: Flags
    is_second: Flags
    readings_m: Floats  # as the instrument saw them, unrounded
    distances_m: Floats
    planted: tuple[tuple[Blunder, int, int], ...]  # with run and station, from 0


def simulate_survey(plan: Plan, terms: Mapping[str, StationSinking] | None = None) -> Survey:
    """Return the survey of the plan. `terms` replace the plan's sinking, for each reading order."""
    random = np.random.default_rng(plan.seed)
    rises_m = random.uniform(-0.7, 0.7, (plan.sections, 1, plan.stations))
    heights_m = _START_HEIGHT_M + np.concatenate([[0], np.cumsum(rises_m.sum(axis=(1, 2)))])
    ends = np.arange(plan.sections)[:, None, None] + np.array([[0, 1]])
    if plan.double_run:
        # The return run has other turning points.
        detour_m = random.uniform(-0.1, 0.1, rises_m.shape)
        return_rises_m = detour_m - detour_m.mean(axis=2, keepdims=True) - rises_m[..., ::-1]
        rises_m = np.concatenate([rises_m, return_rises_m], axis=1)
        ends = np.concatenate([ends, ends[..., ::-1]], axis=1)
    rises_m = rises_m.reshape(-1, plan.stations, 1)
    returning = np.arange(len(rises_m))[:, None] % (2 if plan.double_run else 1)  # 1 for a return run, else 0
    order_number = (np.arange(plan.stations) + returning) % len(plan.orders)
    is_fore = np.array([[role == "F" for role in order] for order in plan.orders])[order_number]
    is_second = np.array([[role in order[:n] for n, role in enumerate(order)] for order in plan.orders])[order_number]
    side = np.where(is_fore, -0.5, 0.5)
    terms = terms or sinking_terms(plan.orders, plan.tripod_sinking_mm, plan.plate_sinking_mm)
    errors_mm = _sinking_mm([terms[order] for order in plan.orders], order_number, is_fore, is_second)
    errors_mm += random.normal(0, plan.noise_mm, is_fore.shape)
    readings_m = random.uniform(1.35, 1.65, rises_m.shape) + side * rises_m + errors_mm / 1000
    mean_sights_m = random.uniform(16, 22, rises_m.shape)
    distances_m = mean_sights_m + side * (random.uniform(-0.3, 0.3, rises_m.shape) + plan.imbalance_m)
    if plan.flaws:
        readings_m = flawed(readings_m, distances_m, is_fore, plan.flaws)
    planted = _place_blunders(plan, len(rises_m), random)
    for blunder, run, station in planted:
        if blunder.kind == "moved-plate":
            readings_m[run, station, ~is_fore[run, station]] += blunder.size_mm / 1000
        elif blunder.kind == "misread":
            readings_m[run, station, 0] += blunder.size_mm / 1000
    names = [f"BM{number:0{len(str(plan.sections + 1))}}" for number in range(1, plan.sections + 2)]
    run_ends = ends.reshape(-1, 2)
    return Survey(plan, names, heights_m, run_ends, is_fore, is_second, readings_m, distances_m.round(3), planted)


def _sinking_mm(terms: list[StationSinking], order_number: Indices, is_fore: Flags, is_second: Flags) -> Floats:
    """Return the error of each reading in mm.

    A sinking tripod makes later readings smaller, and a sinking plate makes them larger. Benchmarks do not sink.
    """

    def by_station(name: str) -> Floats:
        return np.array([getattr(term, name) for term in terms])[order_number][..., None]

    tripod_mm = np.array([np.cumsum([0.0, *term.tripod_steps_mm]) for term in terms])[order_number]
    back_mm = by_station("carried_mm") + np.where(is_second, by_station("back_plate_mm"), 0)
    fore_mm = np.where(is_second, by_station("fore_plate_mm"), 0)
    back_mm[:, 0], fore_mm[:, -1] = 0, 0
    sunk_mm: Floats = np.where(is_fore, fore_mm, back_mm) - tripod_mm
    return sunk_mm


def _place_blunders(plan: Plan, run_count: int, random: np.random.Generator) -> tuple[tuple[Blunder, int, int], ...]:
    """Return each blunder with a run and a station. Each is in another section, and not next to a benchmark."""
    if len(plan.blunders) > plan.sections or (plan.blunders and plan.stations < 3):
        raise UsageError("Each blunder needs its own section, with three stations or more.")
    runs_each = run_count // plan.sections
    sections = random.choice(plan.sections, len(plan.blunders), replace=False)
    return tuple(
        (blunder, int(section * runs_each + random.integers(runs_each)), int(random.integers(1, plan.stations - 1)))
        for blunder, section in zip(plan.blunders, sections, strict=True)
    )
