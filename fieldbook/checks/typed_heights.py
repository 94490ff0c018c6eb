"""Comparing typed heights with the levelling. They are often mistyped, so a difference is only a warning."""

import polars as pl

from fieldbook.checks.circuits import circuits_of
from fieldbook.checks.misclosure import loop_limit
from fieldbook.checks.network import NetworkInputs
from fieldbook.model import findings
from fieldbook.model.tables.circuits import LEGS
from fieldbook.model.tables.marks import CONTROL, MISSED_HEIGHTS

_TYPED = "\0typed "


def missed_heights(given: NetworkInputs, sound_lines: pl.Series) -> pl.DataFrame:
    """Return each typed height that differs from the levelling by more than the limit on a loop."""
    in_lines = MISSED_HEIGHTS.select(_missed_in_lines(given, sound_lines))
    # A height that disagrees with its own line is reported once, and nothing else is compared with it.
    others = given.work.typed_heights.join(in_lines, on=["source", "row"], how="anti", maintain_order="left")
    between = MISSED_HEIGHTS.select(_missed_between_lines(given, others))
    return pl.concat([in_lines, between.unique(["source", "row"], keep="first", maintain_order=True)])


def missed_height_findings(missed: pl.DataFrame) -> pl.DataFrame:
    """Return a warning for each row of MISSED_HEIGHTS."""
    given_twice = findings.each("nominal-height.given-twice", missed.filter(is_measured=False))
    return findings.gather([findings.each("nominal-height", missed.filter("is_measured")), given_twice])


def _missed_in_lines(given: NetworkInputs, sound_lines: pl.Series) -> pl.DataFrame:
    """Return the heights typed for the ends of lines that disagree with the heights carried from their starts."""
    work = given.work
    typed = work.nominals.filter(pl.col("line").is_in(sound_lines.implode()))
    if typed.is_empty():
        return MISSED_HEIGHTS.empty()
    reached = work.stations.select(
        "line", "number", point="to", measured_m="height_m", stations="number", length_km=pl.col("line_length_m") / 1000
    )
    typed = (
        typed.unique(["line", "number"], keep="last", maintain_order=True)
        .join(reached, on=["line", "number"], maintain_order="left")
        .join(work.lines.select("line", "start_height_m", origin="from"), on="line", maintain_order="left")
        .with_columns(typed_m="nominal_height_m", at_revisit=False, is_measured=True)
    )
    judged_as_loop = (pl.col("origin") == pl.col("point")) & (pl.col("typed_m") == pl.col("start_height_m"))
    is_missed = loop_limit(given.spec).exceeded_by((pl.col("typed_m") - pl.col("measured_m")) * 1000)
    return typed.filter(is_missed, ~judged_as_loop)


def _missed_between_lines(given: NetworkInputs, typed: pl.DataFrame) -> pl.DataFrame:
    """Return the real typed heights that disagree with the nearest other typed height, or with the control.

    Each typed height becomes a control point of its own, which a leg of zero length joins to its mark.
    """
    work = given.work
    control = given.control.filter(pl.col("role") != "datum") if work.settings.control_is_levelled else CONTROL.empty()
    typed = typed.unique(["point", "height_m"], keep="first", maintain_order=True).join(
        control, on=["point", "height_m"], how="anti", maintain_order="left"
    )
    if typed.is_empty() or typed.height + control.height < 2:
        return MISSED_HEIGHTS.empty()
    typed = typed.with_columns(node=pl.format(f"{_TYPED}{{}}", pl.int_range(pl.len())))
    stubs = typed.select(
        pl.col("point").alias("from"), to="node", dh_m=0.0, length_km=0.0, stations=0.0, at_revisit=True
    ).with_columns(finished=False, allowance_mm=0.0)
    known = pl.concat([control, CONTROL.select(typed.select("height_m", point="node", role=pl.lit("fixed")))])
    ties = circuits_of(pl.concat([given.sound_legs, LEGS.select(stubs)]), known, given.spec, with_loops=False).table
    order = {node: place for place, node in enumerate(known["point"])}
    names = dict(typed.select("node", "point").iter_rows())
    rows = []
    for start, end, misclosure_mm in ties.filter("misses").select("start", "end", "misclosure_mm").iter_rows():
        origin, missed, sign = (start, end, 1) if order[start] < order[end] else (end, start, -1)
        if missed in names:
            rows.append((missed, names.get(origin, origin), sign * misclosure_mm / 1000))
    misses = pl.DataFrame(rows, schema={"node": pl.String, "origin": pl.String, "off_m": pl.Float64}, orient="row")
    return typed.join(misses, on="node", maintain_order="left").with_columns(
        typed_m="height_m",
        measured_m=pl.col("height_m") + pl.col("off_m"),
        is_measured=pl.col("origin") != pl.col("point"),
    )
