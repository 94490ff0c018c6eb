"""Numbers as text, and the unit of heights, height differences and sights. Limits and lengths stay in mm and km."""

from dataclasses import dataclass

from drivers.options import FOOT_M
from fieldbook.model import wording


def number(value: float | None, decimals: int, signed: bool = False) -> str:
    """Return the number as text, or "-" if it is missing. A half is rounded away from zero."""
    return "-" if value is None else wording.number(float(value), f"{'+' if signed else ''}.{decimals}f")


@dataclass(frozen=True)
class Units:
    """A unit of length. `metres` is its size."""

    symbol: str
    metres: float

    @property
    def small(self) -> tuple[str, int, float]:
        """Return the unit for a movement: its symbol, its decimals, and how many of it make a millimetre."""
        return ("mm", 2, 1.0) if self.metres == 1 else (self.symbol, 5, 0.001 / self.metres)

    def shown(self, value_m: float | None, decimals: int, signed: bool = False) -> str:
        """Return a length that is given in metres as text in this unit."""
        return number(None if value_m is None else value_m / self.metres, decimals, signed)


UNITS = {"m": Units("m", 1.0), "ft": Units("ft", FOOT_M["international"]), "us-ft": Units("US ft", FOOT_M["us"])}
METRES = UNITS["m"]
