"""The unit in which heights, differences and sights are shown. Limits and small figures stay in mm and km."""

from dataclasses import dataclass

from drivers.options import FOOT_M
from fieldbook.render.terminal.console import number


@dataclass(frozen=True)
class Units:
    symbol: str
    metres: float

    @property
    def small(self) -> tuple[str, int, float]:
        """For a movement: its symbol, its decimals, and how many of it make a millimetre."""
        return ("mm", 2, 1.0) if self.metres == 1 else (self.symbol, 5, 0.001 / self.metres)

    def shown(self, value_m: float | None, decimals: int, signed: bool = False) -> str:
        return number(None if value_m is None else value_m / self.metres, decimals, signed)


UNITS = {"m": Units("m", 1.0), "ft": Units("ft", FOOT_M["international"]), "us-ft": Units("US ft", FOOT_M["us"])}
METRES = UNITS["m"]
