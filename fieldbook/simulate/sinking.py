"""How far tripod and plates have sunk at each reading (Bilajbegović's model). All sizes are in mm."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

READING_INTERVAL_MIN = 0.5
TRIPOD_TIME_CONSTANT_MIN = 2.0
PLATE_TIME_CONSTANT_MIN = 3.0
# The time from a plate's first foresight to its first backsight. It depends on the staff that is read first next.
PLATE_WAIT_MIN = {"B": 5.0, "F": 3.8}


@dataclass(frozen=True)
class StationSinking:
    """How much the tripod and the plates sink at a station with one reading order."""

    tripod_steps_mm: tuple[float, ...]  # between successive readings
    carried_mm: float = 0.0  # the back plate, while the level was carried to this station
    back_plate_mm: float = 0.0  # between its two readings
    fore_plate_mm: float = 0.0  # between its two readings


def sinking_terms(orders: Sequence[str], tripod_mm: float, plate_mm: float) -> dict[str, StationSinking]:
    """Return the sinking for each reading order. It follows the curve 1 − exp(−t/τ), which is steep at first.

    The curves are scaled to two averages. The tripod sinks by `tripod_mm` between a backsight and the foresight next
    to it. A plate sinks by `plate_mm` from its mean foresight to its mean backsight.
    """
    sunk = [_sunk(n * READING_INTERVAL_MIN, TRIPOD_TIME_CONSTANT_MIN) for n in range(len(orders[0]))]
    steps = [later - earlier for earlier, later in pairwise(sunk)]
    tripod_scale = tripod_mm / ((steps[0] + steps[-1]) / 2)
    plates = {order: _plate_terms(order) for order in orders}
    plate_scale = plate_mm * len(plates) / sum(carried + (back - fore) / 2 for carried, back, fore in plates.values())
    return {
        order: StationSinking(tuple(step * tripod_scale for step in steps), *(term * plate_scale for term in terms))
        for order, terms in plates.items()
    }


def _plate_terms(order: str) -> tuple[float, float, float]:
    back_min, fore_min = ((order.rindex(role) - order.index(role)) * READING_INTERVAL_MIN for role in "BF")
    wait_min = PLATE_WAIT_MIN[order[0]]
    carried, later, fore = (_sunk(at, PLATE_TIME_CONSTANT_MIN) for at in (wait_min, wait_min + back_min, fore_min))
    return carried, later - carried, fore


def _sunk(minutes: float, time_constant_min: float) -> float:
    return 1 - math.exp(-minutes / time_constant_min)
