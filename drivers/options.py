"""Options for reading files, and the sizes of feet and inches."""

from dataclasses import dataclass
from typing import Literal

Foot = Literal["international", "us"]
FOOT_M: dict[Foot, float] = {"international": 0.3048, "us": 1200 / 3937}
INCH_M = 0.0254


@dataclass(frozen=True)
class ReadOptions:
    """What a file cannot say about itself: which foot it uses, and its code page. None means the default."""

    foot: Foot | None = None
    encoding: str | None = None
