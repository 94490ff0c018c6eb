"""What a file cannot say about itself."""

from dataclasses import dataclass
from typing import Literal

Foot = Literal["international", "us"]
FOOT_M: dict[Foot, float] = {"international": 0.3048, "us": 1200 / 3937}
INCH_M = 0.0254


@dataclass(frozen=True)
class ReadOptions:
    foot: Foot | None = None
    encoding: str | None = None
