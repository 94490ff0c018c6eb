"""What `budget` prints."""

import polars as pl
from rich.console import Console

from fieldbook.geodesy.gravity import Floats
from fieldbook.model.findings import counted
from fieldbook.render.terminal.console import Column, heading, number, paragraph, table
from fieldbook.tools.error_budget import Assumed


def print_budget(console: Console, heights_m: Floats, assumed: Assumed, budget: pl.DataFrame) -> None:
    paragraph(
        console,
        f"From {heights_m[0]:g} m to {heights_m[-1]:g} m in {counted(len(heights_m) - 1, 'section')}, at latitude "
        f"{assumed.latitude_deg:.2f}. Errors: gravity {assumed.gravity_sigma_mgal:g} mGal, density "
        f"{assumed.density_sigma_kgm3:g} kg/m³, end heights {assumed.height_sigma_m:g} m.",
    )
    paragraph(
        console,
        "independent: section by section, as Bilajbegović and Mulić reckon. correlated: neighbours share a "
        "benchmark's error. The levelling's own error is not included.",
        style="dim",
    )
    heading(console, "Error of the last height, in mm")
    errors = {"gravity": "gravity_mm", "density": "density_mm", "end heights": "end_heights_mm", "all": "total_mm"}
    _print_figures(console, budget, {header: (name, 3) for header, name in errors.items()})
    heading(console, f"What each may be, by itself, for {assumed.target_mm:g} mm")
    needs = {
        "g mGal": ("gravity_needed_mgal", 3),
        "kg/m³": ("density_needed_kgm3", 1),
        "ends m": ("end_heights_needed_m", 1),
        "dh m": ("differences_needed_m", 3),
        "mark m": ("mark_offset_allowed_m", 3),
    }
    _print_figures(console, budget, needs)
    paragraph(
        console, "mark m: how far above the gravimeter the mark may be before gravity must be reduced.", style="dim"
    )
    heading(console, "Conclusion")
    for statement in conclusions(budget, assumed):
        paragraph(console, statement, hang=4)


def conclusions(budget: pl.DataFrame, assumed: Assumed) -> list[str]:
    physical = budget.filter(pl.col("system") != "normal-orthometric")
    supported = physical.filter("supported")["system"].unique(maintain_order=True).to_list()
    reducing = physical.filter("must_reduce_gravity")["system"].unique(maintain_order=True).to_list()
    named = ", ".join(supported) or "no system that uses gravity"
    statements = [f"For {assumed.target_mm:g} mm by both models, the data supports: {named}."]
    if not supported:
        normal = budget.filter(system="normal")["total_mm"].to_numpy().max()
        statements.append(f"Normal heights come nearest, at {normal:.1f} mm. They need no density.")
    return [
        *statements,
        "Normal-orthometric heights need no gravity, but depend on the way levelled.",
        f"With marks {assumed.mark_above_ground_m:g} m above the ground, gravity "
        + (
            f"must be reduced to the mark for: {', '.join(reducing)}."
            if reducing
            else "need not be reduced to the mark."
        ),
    ]


def _print_figures(console: Console, budget: pl.DataFrame, figures: dict[str, tuple[str, int]]) -> None:
    rows = (
        (row["system"], row["model"], *(number(row[name] or None, decimals) for name, decimals in figures.values()))
        for row in budget.iter_rows(named=True)
    )
    table(console, [Column("system", False), Column("model", False), *map(Column, figures)], rows)
