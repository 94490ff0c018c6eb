"""Matplotlib figures as SVG that can stand inside a page."""

import io
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Told apart by colour-blind readers, and in grey by their widths and dashes.
BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#007a5a", "#c8102e", "#666666"
STATUS_COLOURS = {"clean": GREEN, "incomplete": ORANGE, "failed": RED}
_STYLE: Any = {
    "font.size": 8.5,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Segoe UI", "Arial"],
    "svg.fonttype": "none",
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.linewidth": 1.2,
}
# Narrow, so that its lettering can still be read at a phone's width.
_WIDTH_IN = 5.0


@dataclass(frozen=True)
class Plot:
    title: str
    caption: str
    svg: str


def plot_of(title: str, caption: str, draw: Callable[[Axes], None], height_in: float = 3.0) -> Plot:
    with matplotlib.rc_context(_STYLE | {"svg.hashsalt": title}), warnings.catch_warnings():
        # The browser sets the text in its own fonts, so a letter that ours lack is no loss.
        warnings.simplefilter("ignore", UserWarning)
        figure = Figure(figsize=(_WIDTH_IN, height_in), layout="constrained")
        axes = figure.add_subplot()
        draw(axes)
        if axes.get_legend_handles_labels()[0]:
            figure.legend(loc="outside lower center", ncols=4, handlelength=1.6, columnspacing=1.2)
        stream = io.StringIO()
        figure.savefig(stream, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = stream.getvalue()
    # Every figure numbers its groups from one, and a page's ids must not repeat.
    return Plot(title, caption, re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :]))
