"""What `compare` prints, as text and as JSON."""

from typing import Any

import polars as pl
from rich.console import Console

from fieldbook.model.findings import counted
from fieldbook.network.movements.comparison import CompareResult
from fieldbook.render.documents import objects
from fieldbook.render.terminal.console import Column, heading, number, paragraph, table
from fieldbook.render.terminal.finding_list import tally_of
from fieldbook.render.terminal.summary import print_usable_findings
from fieldbook.views.units import Units

_EPOCHS_SHOWN = 3


def comparison_document(result: CompareResult) -> dict[str, Any]:
    tables = ("epochs", "references", "points", "movements", "findings")
    figures = {name: getattr(result, name) for name in ("sigma0", "sigma0_unit", "confidence")}
    return figures | {"height_system": "levelled"} | {name: objects(getattr(result, name)) for name in tables}


def comparison_in_words(result: CompareResult) -> list[str]:
    datum = result.references.filter(pl.col("status") != "moved")["point"]
    named = ", ".join(datum) if len(datum) <= 6 else f"{len(datum)} reference points"
    origin = f"from the epochs' redundancy of {result.own_freedom:,}" if result.own_freedom else "a priori"
    return [
        f"Movements count from {'the mean of ' * (len(datum) > 1)}{named}.",
        f"σ0 = {result.sigma0:.3f} {result.sigma0_unit}, {origin}.",
        f"Each test is at {result.confidence * 100:g} %: "
        f"of {1 / (1 - result.confidence):.0f} points at rest, one will seem to have moved.",
    ]


def verdict_in_words(result: CompareResult) -> str:
    moved, every = result.points.filter("significant"), counted(result.points.height, "point")
    doubt = "Mend the errors under Findings before you rely on this. " * bool(result.exit_status)
    when = " by the last epoch" * (result.epochs.height > 2)
    if moved.is_empty():
        return f"{doubt}None of {every} moved significantly{when}"
    point, size_mm = moved.top_k(1, by=pl.col("movement_mm").abs()).select("point", "movement_mm").row(0)
    return f"{doubt}{moved.height:,} of {every} moved{when}; {point} most, by {size_mm:+.2f} mm"


def print_comparison(console: Console, result: CompareResult, units: Units, show_all: bool) -> None:
    for epoch, name, date, points, _ in result.epochs.iter_rows():
        dated = name if str(date) in name else f"{name}, {date or 'undated'}"
        paragraph(console, f"Epoch {epoch}: {dated}, {counted(points, 'point')}", hang=4)
    paragraph(console, " ".join(comparison_in_words(result)))
    small, decimals, per_mm = units.small
    span, per_year = rate_span(result)
    later = result.epochs["epoch"][1:].tail(_EPOCHS_SHOWN)
    is_dated = result.points["rate_mm_per_year"].count() > 0
    by_epoch = {
        (point, epoch): (mm, moved)
        for point, epoch, mm, moved in result.movements.drop_nulls("sigma_mm")
        .select("point", "epoch", "movement_mm", "significant")
        .iter_rows()
    }

    def figure(value_mm: float | None, signed: bool = True) -> str:
        return number(None if value_mm is None else value_mm * per_mm, decimals, signed)

    def cells(row: dict[str, Any]) -> list[str]:
        moves = (by_epoch.get((row["point"], epoch), (None, False)) for epoch in later)
        rate = row["rate_mm_per_year"]
        return [
            row["point"],
            *(figure(mm) + " *"[moved] for mm, moved in moves),
            figure(row["sigma_mm"], False),
            *[figure(rate and rate / per_year)] * is_dated,
            f"reference, {row['reference']}" if row["reference"] else "moved" * row["significant"],
        ]

    heading(console, f"Movements in {small} since each point's first epoch (up is positive; * significant)")
    headers = [*(f"epoch {epoch}" for epoch in later), "last σ", *[f"a {span}"] * is_dated]
    table(
        console,
        [Column("point", False, True), *map(Column, headers), Column("", False)],
        map(cells, result.points.iter_rows(named=True)),
    )
    print_usable_findings(console, None, result.findings, show_all)
    heading(console, f"{verdict_in_words(result)}. {tally_of(result.findings)}.")


def rate_span(result: CompareResult) -> tuple[str, float]:
    """The time for which a rate is shown, and how many of it make a year. A week's work says nothing of a year."""
    days = result.epochs["date"].drop_nulls().cast(pl.Int32).to_numpy()
    return ("day", 365.25) if len(days) and days.max() - days.min() < 90 else ("year", 1.0)
