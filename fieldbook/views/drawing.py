"""Matplotlib figures as SVG for use inside a page."""

import io
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Colour-blind readers can distinguish these. On a grey print, the widths and dashes differ.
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
# A plot is narrow, so that its text can still be read on a phone.
_WIDTH_IN = 5.0


@dataclass(frozen=True)
class Plot:
    """A finished plot."""

    title: str
    caption: str
    svg: str


def plot_of(title: str, caption: str, draw: Callable[[Axes], None], height_in: float = 3.0) -> Plot:
    """Return the plot that `draw` makes on a pair of axes. `height_in` is in inches."""
    with matplotlib.rc_context(_STYLE | {"svg.hashsalt": title}), warnings.catch_warnings():
        # The browser sets the text in its own fonts, so it does not matter if ours lack a letter.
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
