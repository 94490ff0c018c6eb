"""The tables of results, each described once for the terminal, the page and the workbook."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import polars as pl

from fieldbook.pipeline.result import CheckResult
from fieldbook.reduce.corrections import CORRECTIONS, TOTAL_M
from fieldbook.views.fields import ENDS, POINT, STATUS, Field, Output, Sheet
from fieldbook.views.places import place, short_names
from fieldbook.views.units import Units

if TYPE_CHECKING:  # `check` starts faster without these
    from fieldbook.network.adjustment import AdjustResult
    from fieldbook.network.movements.comparison import CompareResult

IS_ACCEPTED = pl.col("reasons").list.contains("accepted")
IS_TURNING = pl.col("kind") == "turning_point"
_WHY_NO_HEIGHT = {"disputed": "its visits disagree", "held_back": "not clean", "no_control": "no control"}
_CORRECTIONS = [
    Field(key, name.capitalize(), 3, signed=True, shown_in=Output.REPORT) for key, (_, name, _) in CORRECTIONS.items()
]
_EPOCHS_IN_THE_TERMINAL = 3
_FEWEST_DAYS_FOR_A_YEARLY_RATE = 90


def rerun(checked: CheckResult, names: dict[str, str]) -> Sheet:
    """Return what to do about each section that is not clean. `names` has the short names of the files."""
    rows = checked.rerun.with_columns(pl.col("reasons").list.join(", "), place(names))
    fields = [Field("action", "To do", is_long=True), Field("reasons", "Why", is_long=True), Field("place", "Where")]
    return Sheet("To re-run or finish", fields, rows)


def runs(checked: CheckResult, units: Units, names: dict[str, str]) -> Sheet:
    """Return the runs, each with its height difference before and after the corrections."""
    rows = checked.runs.with_row_index("run").with_columns(
        pl.col("dh1_m", "dh2_m") - TOTAL_M,
        place(names),
        measured_m=pl.col("dh_m") - TOTAL_M,
        status=pl.when(pl.col("reasons").list.len() > 0).then(pl.lit("failed")),
    )
    fields = [
        *ENDS,
        Field("length_km", "Length", 3),
        Field("stations", "Stations", 0),
        Field("dh1_m", "dh 1", 5, signed=True, shown_if=rows["dh2_m"].count() > 0),
        Field("dh2_m", "dh 2", 5, signed=True),
        Field("measured_m", "Measured", 5, signed=True),
        *_CORRECTIONS,
        Field("dh_m", "Corrected", 5, signed=True, shown_if=bool(checked.corrections)),
        Field("use", "Use"),
        Field("place", "Where"),
    ]
    return Sheet("Runs", fields, rows, units)


def sections(
    checked: CheckResult, units: Units, rows: pl.DataFrame | None = None, mark_accepted: bool = False
) -> Sheet:
    """Return all sections, or only these `rows`.

    With `mark_accepted`, a section that is clean only because an edit accepts it has the status "accepted".
    """
    every = checked.verdicts.sections
    rows = (every if rows is None else rows).with_columns(
        status=pl.when(IS_ACCEPTED & mark_accepted).then(pl.lit("accepted")).otherwise(pl.col("status").cast(str)),
        of_all_runs=pl.when(pl.col("runs") != pl.col("runs_used")).then(pl.lit("{}/") + pl.col("runs").cast(str)),
    )
    runs_shown_in = Output.TERMINAL if every["finished"].all() else Output.ALL
    fields = [
        *ENDS,
        Field("runs_used", "Runs", 0, mark="of_all_runs", shown_in=runs_shown_in),
        Field("length_km", "Length", 3),
        Field("dh_forward_m", "Forward", 5, signed=True, shown_in=Output.WORKBOOK),
        Field("dh_backward_m", "Backward", 5, signed=True, shown_in=Output.WORKBOOK),
        Field("dh_m", "dH", 5, signed=True),
        Field("rho1_mm", "ρ1", 2, signed=True),
        Field("rho1_limit_mm", "Limit" if checked.spec else "Gross limit", 2),
        Field("rho2_mm", "ρ2", 2, signed=True),
        Field("rho3_mm", "ρ3", 2, signed=True),
        *_CORRECTIONS,
        STATUS,
    ]
    return Sheet("Sections", fields, rows, units)


def loops(title: str, rows: pl.DataFrame, has_spec: bool, *naming: Field) -> Sheet:
    """Return loops or ties with their misclosures. `naming` are the fields that say which loop a row is."""
    fields = [
        *naming,
        Field("length_km", "Length", 3),
        Field("misclosure_mm", "Misclosure", 2, signed=True),
        Field("limit_mm", "Limit" if has_spec else "Gross limit", 2),
        STATUS,
    ]
    return Sheet(title, fields, rows)


def loops_of_lines(checked: CheckResult) -> Sheet:
    """Return the loops in which a line came back to a benchmark that it had passed."""
    rows = checked.loops.with_columns(place(short_names(checked.files["file"])))
    naming = Field("point", "From"), Field("place", "Begins at"), Field("stations", "Stations", 0)
    return loops("Loops", rows, bool(checked.spec), *naming)


def routes(title: str, rows: pl.DataFrame, has_spec: bool, most_points: int | None) -> Sheet:
    """Return loops or ties through a network, each with the first `most_points` of its points. None means all."""
    points = pl.col("points").list
    most = points.len() if most_points is None else pl.lit(most_points)
    more = pl.when(points.len() > most).then(pl.format(" and {} more", points.len() - most))
    rows = rows.with_row_index("number", 1).with_columns(route=points.head(most).list.join(" – ") + more.fill_null(""))
    number, kind = Field("number", "No.", 0, shown_in=Output.TERMINAL), Field("kind", "Kind", shown_in=Output.REPORT)
    return loops(title, rows, has_spec, number, kind, Field("route", "Points", is_long=True))


def height_units(result: AdjustResult, units: Units) -> Units:
    """Return the unit of the adjusted heights. Geopotential numbers are never converted."""
    return Units("g.p.u.", 1.0) if result.height_system == "geopotential" else units


def heights(result: AdjustResult, units: Units, names: dict[str, str], with_sigma: bool = True) -> Sheet:
    """Return every named point with its adjusted height. The turning points come last."""
    why_no_height = pl.col("status").replace_strict(_WHY_NO_HEIGHT, default=None)
    # Two places with one name differ by where they were read.
    which_place = pl.when(pl.col("point").is_duplicated().over(IS_TURNING)).then(place(names))
    rows = result.points.sort(IS_TURNING, maintain_order=True).with_columns(
        kind_in_words=pl.format("{} control", "role").fill_null(pl.col("kind").str.replace("_", " ")),
        place=pl.when(pl.col("kind") != "benchmark").then(place(names)),
        difference_mm=pl.when(pl.col("role").ne_missing("fixed")).then("difference_mm"),
        why_no_height=why_no_height,
        remark=pl.concat_str("role", why_no_height, which_place, separator="; ", ignore_nulls=True).replace("", None),
        status=pl.when(pl.col("height_m").is_null()).then(pl.lit("failed")).otherwise(pl.lit("")),
    )
    fields = [
        POINT,
        Field("kind_in_words", "Kind", shown_in=Output.REPORT),
        Field("height_m", "Height", 5),
        Field("u95_mm", "U95", 2),
        Field("sigma_mm", "σ", 2, shown_if=with_sigma),
        Field("visits", "Visits", 0),
        Field("difference_mm", "Less given", 2, signed=True),
        Field("part", "Part", 0, shown_if=rows["part"].drop_nulls().n_unique() > 1),
        Field("place", "Read at", shown_in=Output.REPORT),
        Field("why_no_height", "No height", shown_in=Output.REPORT),
        Field("remark", "Remark", shown_in=Output.TERMINAL),
    ]
    return Sheet("Heights", fields, rows if rows["height_m"].count() else rows.clear(), height_units(result, units))


def findings(worded: pl.DataFrame, names: dict[str, str]) -> Sheet:
    """Return findings that already have their messages."""
    fields = [
        Field("severity", "Severity"),
        Field("code", "Code"),
        Field("file", "File"),
        Field("row", "Row", 0),
        Field("message", "Message", is_long=True),
    ]
    rows = worded.with_columns(pl.col("file").replace(names), status="severity")
    return Sheet("Findings", fields, rows, keeps_empty_fields=True)


def epochs(result: CompareResult) -> Sheet:
    """Return the epochs of a comparison."""
    fields = [
        Field("epoch", "Epoch", 0),
        Field("name", "Name"),
        Field("date", "Date"),
        Field("points", "Points", 0),
        Field("redundancy", "Redundancy", 0),
    ]
    return Sheet("Epochs", fields, result.epochs.with_columns(pl.col("date").cast(pl.String)))


def movements(result: CompareResult, units: Units) -> Sheet:
    """Return a row for each point, with its movement in each later epoch."""
    unit, decimals, per_mm = units.small
    rows, epoch_fields = result.points, []
    later = result.epochs["epoch"][1:]
    for epoch in later:
        field = Field(f"in{epoch}", f"Epoch {epoch}", decimals, signed=True, unit=unit, mark=f"star{epoch}")
        is_recent = epoch in later.tail(_EPOCHS_IN_THE_TERMINAL)
        epoch_fields.append(field if is_recent else replace(field, shown_in=Output.REPORT))
        star = pl.when("significant").then(pl.lit("{}*")).otherwise(pl.lit("{} "))
        own = result.movements.filter(epoch=epoch).drop_nulls("sigma_mm")
        own = own.select("point", (pl.col("movement_mm") * per_mm).alias(field.key), star.alias(field.mark))
        rows = rows.join(own, on="point", how="left", maintain_order="left")
    # The work of a few weeks says nothing about a year.
    days = result.epochs["date"].drop_nulls().cast(pl.Int32).to_list()
    span, per_year = ("day", 365.25) if days and max(days) - min(days) < _FEWEST_DAYS_FOR_A_YEARLY_RATE else ("year", 1)
    status = pl.when(pl.col("significant") | pl.col("reference").eq_missing("moved")).then(pl.lit("moved"))
    rows = rows.with_columns(
        pl.col("sigma_mm", "limit_mm") * per_mm,
        rate=pl.col("rate_mm_per_year") * per_mm / per_year,
        status=status,
        outcome=pl.coalesce(pl.format("reference, {}", "reference"), status, pl.lit("")),
    )
    fields = [
        POINT,
        Field("height_m", "Last local height", 5, shown_in=Output.REPORT),
        *epoch_fields,
        Field("sigma_mm", "σ", decimals, unit=unit),
        Field("limit_mm", "Limit", decimals, unit=unit, shown_in=Output.REPORT),
        Field("rate", "Rate", decimals, signed=True, unit=f"{unit}/{span}"),
        Field("outcome", "Verdict"),
    ]
    note = "A movement counts from the point's first epoch, and up is positive. σ and the verdict are for its last."
    return Sheet("Movements", fields, rows, units, note)
