"""The plots of a day's work. Each function returns None if the work has nothing for its plot."""

import math

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from fieldbook.checks.misclosure import section_limit
from fieldbook.model.keys import look_up, rows_with
from fieldbook.model.printable import printable
from fieldbook.reduce.routes import graph_of, search_lengths_km, with_point_numbers
from fieldbook.solver.chains import contract
from fieldbook.views.drawing import BLUE, GREY, ORANGE, RED, Plot, plot_of
from fieldbook.views.report_content import ReportContent

_MOST_MARKS, _MOST_LINES, _MOST_NAMED_LINES = 2000, 12, 7
_USUAL_STATION_KM = 0.06
_BLUNDER_MM = 5  # a larger station difference is left out of the mean


def _thinned(frame: pl.DataFrame) -> tuple[pl.DataFrame, str]:
    """Return few enough rows to draw, and a sentence for the caption if some are left out."""
    # An odd step keeps both orders of alternating stations.
    step = math.ceil(frame.height / _MOST_MARKS) | 1
    return frame.gather_every(step), f" One in {step:,} is drawn." if step > 1 else ""


def _along_lines(sections: pl.DataFrame) -> pl.DataFrame:
    """Return the sections in their order along each `line` between junctions, with the points `left` and `reached`."""
    names, sections = with_point_numbers(sections)
    chains = contract(graph_of(names, sections))
    edges = sections.with_columns(km=search_lengths_km(sections)).with_row_index("edge")
    steps = rows_with(edges, edge=pl.Series(chains.edge)).with_columns(line=chains.chain, sign=chains.sign)
    # A line is walked the way in which most of it was levelled.
    way = pl.when(pl.col("sign").sum().over("line") < 0).then(-1).otherwise(1)
    steps = steps.with_columns(pl.col("sign") * way, step=pl.int_range(pl.len()) * way)
    return steps.sort(pl.col("edge").min().over("line"), "step").with_columns(
        left=pl.when(sign=1).then("from").otherwise("to"), reached=pl.when(sign=1).then("to").otherwise("from")
    )


def _curve(steps: pl.DataFrame) -> pl.DataFrame:
    """Return `x` and `y` of the steps of a profile, with a gap between two lines."""
    steps = steps.with_row_index("order")
    firsts, lasts = (steps.unique("line", keep=keep) for keep in ("first", "last"))
    parts = [
        firsts.select("order", x=pl.col("x") - pl.col("km"), y="start"),
        _thinned(steps)[0].select("order", "x", y="end"),
        lasts.select("order", "x", y="end"),
        lasts.select("order", "x", y=pl.lit(None, pl.Float64)),
    ]
    if steps.height > _MOST_MARKS and firsts.height > _MOST_MARKS / 4:
        parts = parts[1:2]
    return pl.concat(parts).sort("order", maintain_order=True).fill_null(np.nan)


def profile(report: ReportContent) -> Plot | None:
    """Return the heights along the levelled lines."""
    checked, units = report.checked, report.units
    if (stations := checked.reduction.stations).height:
        sections = look_up(checked.verdicts.runs, "section", run=stations["run"])
        steps = stations.select("line", "from", "to", "dh_m", "back_height_m").with_columns(
            look_up(checked.verdicts.sections, "status", section=sections),
            km=((stations["back_sight_m"] + stations["fore_sight_m"]) / 1000).fill_null(_USUAL_STATION_KM),
        )
        start_m = pl.col("back_height_m").first().over("line").fill_null(0)
        caption = "The lines as levelled, one after the other, each from the height typed for its start."
        steps = steps.with_columns(left="from", reached="to", start_m=start_m, rise_m=pl.col("dh_m").fill_null(0))
    elif report.loops.network.sections.height:
        steps = _along_lines(report.loops.network.sections)
        known = dict(report.adjusted.heights.select("point", "height_m").iter_rows()) if report.adjusted else {}
        start_m = pl.col("left").first().over("line").replace_strict(known, default=0.0, return_dtype=pl.Float64)
        steps = steps.with_columns(start_m=start_m, rise_m=pl.col("dh_m") * pl.col("sign"))
        origin = "its adjusted start" if known else "zero"
        caption = f"The lines between junctions, one after the other, each from {origin}."
    else:
        return None
    end = (pl.col("start_m") + pl.col("rise_m").cum_sum().over("line")) / units.metres
    steps = steps.with_columns(end=end, start=end - pl.col("rise_m") / units.metres, x=pl.col("km").cum_sum())

    def draw(axes: Axes) -> None:
        whole = _curve(steps)
        axes.plot(whole["x"], whole["y"], color=BLUE)
        failed = _thinned(steps.filter(status="failed"))[0]
        if failed.height:
            ends = failed.select(pl.col("x") - pl.col("km"), pl.col("x").alias("to_x"), "start", "end", gap=np.nan)
            x, y = (ends.select(*columns, "gap").to_numpy().ravel() for columns in (("x", "to_x"), ("start", "end")))
            axes.plot(x, y, color=RED, linewidth=2.4, label="failed")
        if steps["line"].n_unique() <= _MOST_NAMED_LINES:
            first, last = (steps.unique("line", keep=keep) for keep in ("first", "last"))
            starts = first.select(pl.col("x") - pl.col("km"), "start", "left")
            marks = {(round(x, 6), y): name for x, y, name in starts.iter_rows()}
            marks |= {(round(x, 6), y): name for x, y, name in last.select("x", "end", "reached").iter_rows()}
            for at, name in marks.items():
                axes.plot(*at, "o", color=BLUE, markersize=3)
                axes.annotate(printable(name)[:14], at, (0, 4), textcoords="offset points", ha="center")
        axes.set(xlabel="levelled (km)", ylabel=f"height ({units.symbol})")
        axes.margins(0.06, 0.1)

    return plot_of("Height profile", caption, draw)


def accumulated_rho(report: ReportContent) -> Plot | None:
    """Return the sums of ρ1, ρ2 and ρ3 in mm along the worst lines, with the limit of ρ1."""
    checked = report.checked
    double = checked.verdicts.sections.drop_nulls(["rho1_mm", "length_km"]).filter(~pl.col("corrupt"))
    if double.is_empty():
        return None
    rhos = [name for name in ("rho1_mm", "rho2_mm", "rho3_mm") if double[name].count()]
    steps = _along_lines(double).with_columns(pl.col("rho3_mm") * pl.col("sign"))
    steps = steps.with_columns(pl.col(*rhos, "length_km", "stations").fill_null(0).cum_sum().over("line"))
    limit = section_limit(checked.inputs.settings.spec)
    shares_of_limit = steps.group_by("line").agg(share=(pl.col("rho1_mm").abs() / limit.mm()).max())
    worst = shares_of_limit.top_k(_MOST_LINES, by="share")
    lines = steps.filter(pl.col("line").is_in(worst["line"].implode())).partition_by("line")

    def draw(axes: Axes) -> None:
        origin_km, gap_km = 0.0, 0.03 * sum(float(line["km"].sum()) for line in lines)
        for n, line in enumerate(lines):
            length_km, count = line["length_km"][-1], line["stations"][-1]
            along = np.linspace(0, 1, 40) ** 2
            so_far = pl.DataFrame({"length_km": along * length_km, "stations": along * count, "at_revisit": False})
            band = so_far.select(limit.mm()).to_series()
            name = "gross limit on ρ1" if limit.gross else "limit on ρ1"
            axes.fill_between(origin_km + along * length_km, -band, band, color="#dfe8ef", label=None if n else name)
            line = pl.concat([_thinned(line)[0], line.tail(1)])
            for column, colour, dashes in zip(rhos, (BLUE, ORANGE, GREY), ("-", "--", ":"), strict=False):
                x, y = origin_km + np.append(0, line["length_km"]), np.append(0, line[column])
                marker, label = "." if len(x) < 40 else "", None if n else f"ρ{column[3]}"
                axes.plot(x, y, dashes, color=colour, marker=marker, label=label)
            ends = printable(f"{line['left'][0][:10]}–{line['reached'][-1][:10]}")
            top, turn = (origin_km + length_km / 2, 1.0), 90 if len(lines) > 5 else 0
            axes.annotate(
                ends, top, xycoords=("data", "axes fraction"), ha="center", va="bottom", size=7, rotation=turn
            )
            origin_km += length_km + gap_km
        axes.set(xlabel="along the lines (km)", ylabel="accumulated (mm)")

    caption = "The double runs of each line, summed from its start. A steady climb of ρ1 is a systematic error."
    if shares_of_limit.height > len(lines):
        caption += f" The worst {len(lines)} of {shares_of_limit.height:,} lines are shown."
    return plot_of("Accumulated discrepancies", caption, draw)


def station_differences(report: ReportContent) -> Plot | None:
    """Return the station differences in mm, with the mean of each reading order."""
    stations = report.checked.stations.with_row_index("place", 1).drop_nulls(["difference_mm", "order"])
    if stations.is_empty():
        return None

    def draw(axes: Axes) -> None:
        colours = (BLUE, ORANGE, GREY, RED, "black", "purple")
        for own, colour, marker in zip(stations.partition_by("order"), colours, "o^sDv*", strict=False):
            mean_mm = (
                own.filter(pl.col("difference_mm").abs() <= _BLUNDER_MM).select("difference_mm").mean().item() or 0
            )
            shown, label = _thinned(own)[0], f"{own['order'][0]}, mean {mean_mm:+z.3f} mm"
            axes.plot(shown["place"], shown["difference_mm"], marker, color=colour, ms=2.5, alpha=0.7, label=label)
            axes.axhline(mean_mm, color=colour, linewidth=1)
        _limit_lines(axes, report, "station_difference_mm", 1.0)
        axes.set(xlabel="station", ylabel="dh1 − dh2 (mm)")

    caption = "A sinking tripod lifts the mean of BFFB stations above zero, and lowers that of FBBF ones."
    return plot_of("Station differences by reading order", caption + _thinned(stations)[1], draw)


def sight_imbalance(report: ReportContent) -> Plot | None:
    """Return the back distance less the fore distance, at each station and summed along its run."""
    units = report.units
    balances = report.checked.reduction.stations.select(pl.col("balance_m", "stretch_balance_m") / units.metres)
    stations, thinned = _thinned(balances.with_row_index("place", 1).drop_nulls("balance_m"))
    if stations.is_empty():
        return None

    def draw(axes: Axes) -> None:
        axes.plot(
            stations["place"], stations["stretch_balance_m"], color=ORANGE, linewidth=0.9, label="so far in its run"
        )
        axes.plot(stations["place"], stations["balance_m"], "o", color=BLUE, markersize=2.2, label="at the station")
        _limit_lines(axes, report, "station_imbalance_m", units.metres)
        axes.set(xlabel="station", ylabel=f"back less fore ({units.symbol})")

    caption = "With an imbalance at the end of a run, a collimation error changes its height difference."
    return plot_of("Sight imbalance", caption + thinned, draw)


def _limit_lines(axes: Axes, report: ReportContent, key: str, unit: float) -> None:
    spec = report.checked.inputs.settings.spec
    if spec and key in spec.figures and isinstance(limit := spec.figures[key].value, float):
        axes.axhline(limit / unit, color=RED, linewidth=0.8, linestyle="--", label="limit")
        axes.axhline(-limit / unit, color=RED, linewidth=0.8, linestyle="--")
