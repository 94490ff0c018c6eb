"""A spec: the set of tolerances by which work is judged."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

Evidence = Literal["confirmed", "recalled", "user"]
READING_ORDERS = ("BF", "FB", "BFFB", "FBBF", "BFBF", "FBFB", "BBFF", "FFBB")


@dataclass(frozen=True)
class Formula:
    """A limit in mm: constant + per_sqrt_km·√L + per_sqrt_station·√n, with L not taken below min_km."""

    constant: float = 0.0
    per_sqrt_km: float = 0.0
    per_sqrt_station: float = 0.0
    min_km: float = 0.0

    def mm(self, length_km: float, stations: float) -> float:
        """Return the limit in millimetres for this length and this number of stations."""
        by_length_mm = self.per_sqrt_km * max(length_km, self.min_km) ** 0.5
        return float(self.constant + by_length_mm + self.per_sqrt_station * stations**0.5)

    def __str__(self) -> str:
        terms = ((self.constant, ""), (self.per_sqrt_km, "√L"), (self.per_sqrt_station, "√n"))
        text = " + ".join(f"{size:g}{root}" for size, root in terms if size) or "0"
        return text + (f", L at least {self.min_km:g}" if self.min_km else "")


Value = float | bool | tuple[str, ...] | Formula

# For each key: the type of its value, and what it limits.
KEYS: dict[str, tuple[type, str]] = {
    "shortest_sight_m": (float, "shortest sight"),
    "longest_sight_m": (float, "longest sight"),
    "station_imbalance_m": (float, "sight imbalance at a station"),
    "running_imbalance_m": (float, "running sight imbalance"),
    "section_imbalance_m": (float, "sight imbalance of a run"),
    "lowest_reading_m": (float, "lowest reading"),
    "highest_reading_m": (float, "highest reading"),
    "same_staff_difference_mm": (float, "two readings of one staff"),
    "station_difference_mm": (float, "station difference"),
    "reading_orders": (tuple, "reading order"),
    "alternate_stations": (bool, "alternating reading order"),
    "reverse_on_return": (bool, "reversed order on the return run"),
    "even_stations": (bool, "even number of stations"),
    "double_run": (bool, "return run"),
    "rho1_mm": (Formula, "forward against backward run"),
    "loop_mm": (Formula, "loop misclosure"),
    "days_between_runs": (float, "days between runs"),
    "collimation_arcsec": (float, "collimation"),
}


@dataclass(frozen=True)
class Figure:
    """One limit of a spec, and whether it was confirmed from its source, only recalled, or given by the user."""

    value: Value
    evidence: Evidence
    source: str = ""


@dataclass(frozen=True)
class Spec:
    """A named set of limits. Only a preset has a `family`."""

    name: str
    title: str
    figures: Mapping[str, Figure]
    advisory: frozenset[str] = frozenset()  # a broken limit of these keys is only a warning
    family: str | None = None

    def formula(self, key: str) -> Formula | None:
        """Return the formula of this key in millimetres, or None if the spec has none."""
        value = self.figures[key].value if key in self.figures else None
        return value if isinstance(value, Formula) else None
