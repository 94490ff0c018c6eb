"""Each point's movement from epoch to epoch."""

from functools import partial
from typing import Any

import polars as pl
from matplotlib import dates
from matplotlib.axes import Axes

from fieldbook.model.printable import printable
from fieldbook.network.movements.comparison import CompareResult
from fieldbook.views.drawing import BLUE, GREEN, GREY, ORANGE, Plot, plot_of
from fieldbook.views.units import Units

_IN_A_PLOT, _MOST_PLOTS = 4, 12


def series_plots(result: CompareResult, units: Units) -> list[Plot]:
    """Return a plot for every four points. The points that moved come first, and all plots have one scale."""
    points = result.points.filter(pl.col("sigma_mm") > 0).sort(~pl.col("significant"), maintain_order=True)["point"]
    small, _, per_mm = units.small
    series = result.movements.with_columns(pl.col("movement_mm", "limit_mm").fill_null(0) * per_mm)
    is_dated = not result.epochs["date"].has_nulls() and result.epochs["date"].n_unique() == result.epochs.height
    movements, limits = series["movement_mm"].to_numpy(), series["limit_mm"].to_numpy()
    low, high = (movements - limits).min(), (movements + limits).max()

    def draw(names: pl.Series, axes: Axes) -> None:
        for name, colour, marker in zip(names, (BLUE, ORANGE, GREEN, GREY), "o^sD", strict=False):
            own = series.filter(point=name)
            # A label that begins with an underscore would be left out of the legend.
            label = f" {printable(name)[:14]}"
            times = own["date" if is_dated else "epoch"].to_numpy()
            look: Any = {"color": colour, "marker": marker, "markersize": 4, "capsize": 2, "elinewidth": 0.7}
            axes.errorbar(times, own["movement_mm"], own["limit_mm"], label=label, **look)
        axes.axhline(0, color="black", linewidth=0.6)
        axes.set(ylabel=f"movement ({small})", ylim=(low - 0.05 * (high - low), high + 0.05 * (high - low)))
        if is_dated:
            axes.set_xticks(result.epochs["date"].gather_every(result.epochs.height // 6 + 1).to_numpy())
            axes.xaxis.set_major_formatter(dates.DateFormatter("%Y-%m-%d"))  # type: ignore[no-untyped-call]
            axes.tick_params("x", rotation=25)
        else:
            axes.set(xlabel="epoch", xticks=result.epochs["epoch"].gather_every(result.epochs.height // 12 + 1))

    groups = [points[n : n + _IN_A_PLOT] for n in range(0, len(points), _IN_A_PLOT)][:_MOST_PLOTS]
    caption = f"Up is positive. A bar that does not reach zero is significant at {result.confidence:.0%}."
    return [plot_of(printable(", ".join(names)), caption, partial(draw, names)) for names in groups]
