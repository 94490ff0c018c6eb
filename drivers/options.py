"""Options for reading files, and the sizes of feet and inches."""

from dataclasses import dataclass
from typing import Literal

Foot = Literal["international", "us"]
FOOT_M: dict[Foot, float] = {"international": 0.3048, "us": 1200 / 3937}
INCH_M = 0.0254


@dataclass(frozen=True)
class ReadOptions:
    """What a file cannot say about itself. None means the default.

    Attributes:
        foot: Which foot it uses.
        encoding: Its code page.
        layout: The TOML text of a layout file, which says what its rows and columns are.
    """

    foot: Foot | None = None
    encoding: str | None = None
    layout: str | None = None
