"""The network, coloured by status. It is a map if there are coordinates, and otherwise a diagram."""

import math

import numpy as np
from matplotlib.axes import Axes

from fieldbook.model.printable import printable
from fieldbook.network.network import Network, network_of
from fieldbook.network.request import Request
from fieldbook.solver.graph import Floats
from fieldbook.views.drawing import STATUS_COLOURS, Plot, plot_of
from fieldbook.views.report_content import ReportContent

_MOST_NAMES, _MOST_SECTIONS = 70, 30_000


def network_plot(report: ReportContent) -> Plot | None:
    """Return the plot of the network, or None if it has too few or too many sections."""
    network = network_of(report.checked, Request("failed"), closed_loops=False, cut=False)
    if not 2 <= network.sections.height <= _MOST_SECTIONS:
        return None
    coordinates = _coordinates_deg(network, report.request)
    if coordinates is None:
        from fieldbook.views.network_layout import laid_out

        places, caption = laid_out(network), "A diagram, not a map: no coordinates were given."
        width, height = np.nanmax(places, axis=0) - np.nanmin(places, axis=0)
        height_in = float(np.clip(4.6 * height / max(width, 1e-9) + 0.7, 1.2, 4.6))
    else:
        places, caption, height_in = coordinates, "From the coordinates given.", 4.0
        if lacking := np.isnan(places).any(axis=1).sum():
            caption += f" {lacking:,} points have none, and are not drawn."
    graph, is_small = network.graph, len(places) <= _MOST_NAMES

    def draw(axes: Axes) -> None:
        for width, (status, colour) in zip((1.1, 1.6, 2.4), STATUS_COLOURS.items(), strict=True):
            if (own := (network.sections["status"] == status).to_numpy()).any():
                # All sections of one status are one line, with a gap after each section.
                gaps = np.full((own.sum(), 2), np.nan)
                x, y = np.stack([places[graph.start[own]], places[graph.end[own]], gaps], axis=1).reshape(-1, 2).T
                axes.plot(x, y, "--" if status == "incomplete" else "-", color=colour, linewidth=width, label=status)
        if is_small:
            axes.plot(*places.T, "o", color="black", markersize=2.5)
        if len(control := network.control["node"].to_numpy()):
            axes.plot(*places[control].T, "^", color="black", markersize=6, label="control")
        named = np.arange(len(places)) if is_small else control[:_MOST_NAMES]
        for node in named[np.isfinite(places[named, 0])].tolist():
            name = printable(network.names[node].partition(" (")[0])[:14]
            axes.annotate(name, places[node], (2, 2), textcoords="offset points", size=8 if len(named) < 30 else 6)
        if coordinates is None:
            axes.set(aspect="equal")
            axes.set_axis_off()
        else:
            # A degree of longitude is cos(latitude) times as long as a degree of latitude.
            shortening = max(math.cos(math.radians(np.nanmean(places[:, 1]))), 0.05)
            axes.set(xlabel="longitude (°)", ylabel="latitude (°)", aspect=1 / shortening)

    return plot_of("Network", caption, draw, height_in=height_in)


def _coordinates_deg(network: Network, request: Request) -> Floats | None:
    """Return each node's longitude and latitude, or NaN. Return None unless at least two nodes have them."""
    if not (request.points and request.points.has("longitude_deg")):
        return None
    given = network.at_nodes(request.points).select("longitude_deg", "latitude_deg")
    return given.fill_null(np.nan).to_numpy() if given.drop_nulls().height >= 2 else None
