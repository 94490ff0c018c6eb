"""What `budget` prints."""

import polars as pl
from rich.console import Console

from fieldbook.geodesy.gravity import Floats
from fieldbook.model.wording import counted
from fieldbook.render.terminal.console import paragraph, print_sheet, print_statements
from fieldbook.tools.error_budget import Assumed
from fieldbook.views.fields import Field, Sheet


def print_budget(console: Console, heights_m: Floats, assumed: Assumed, budget: pl.DataFrame) -> None:
    """Print the assumed errors, their effect on the last height, and the errors that the target allows."""
    paragraph(
        console,
        f"From {heights_m[0]:g} m to {heights_m[-1]:g} m in {counted(len(heights_m) - 1, 'section')}, at latitude "
        f"{assumed.latitude_deg:.2f}. Errors: gravity {assumed.gravity_sigma_mgal:g} mGal, density "
        f"{assumed.density_sigma_kgm3:g} kg/m³, end heights {assumed.height_sigma_m:g} m.",
    )
    # A zero means that the system does not use this input.
    rows = budget.with_columns(pl.col(pl.Float64).replace(0.0, None))
    names = [Field("system", "System"), Field("model", "Model")]
    errors = [
        Field("gravity_mm", "Gravity", 3),
        Field("density_mm", "Density", 3),
        Field("end_heights_mm", "End heights", 3),
        Field("total_mm", "All", 3),
    ]
    note = (
        "independent: each section has its own errors, as in Bilajbegović and Mulić. correlated: two neighbouring "
        "sections share the error of their benchmark. The error of the levelling itself is not included."
    )
    print_sheet(console, Sheet("Error of the last height", names + errors, rows, note=note))
    allowed = [
        Field("gravity_needed_mgal", "Gravity", 3),
        Field("density_needed_kgm3", "Density", 1),
        Field("end_heights_needed_m", "End heights", 1),
        Field("differences_needed_m", "dh", 3),
        Field("mark_offset_allowed_m", "Mark", 3),
    ]
    title = f"The largest error of each input that alone keeps within {assumed.target_mm:g} mm"
    note = "Mark: how far above the gravimeter the mark may be before gravity must be reduced."
    print_sheet(console, Sheet(title, names + allowed, rows, note=note))
    print_statements(console, "Conclusion", conclusions(budget, assumed))


def conclusions(budget: pl.DataFrame, assumed: Assumed) -> list[str]:
    """Return sentences on the height systems that the data supports."""
    physical = budget.filter(pl.col("system") != "normal-orthometric")
    supported = ", ".join(physical.filter("supported")["system"].unique(maintain_order=True))
    reducing = ", ".join(physical.filter("must_reduce_gravity")["system"].unique(maintain_order=True))
    named = supported or "no system that uses gravity"
    statements = [f"For {assumed.target_mm:g} mm by both models, the data supports: {named}."]
    if not supported:
        normal_mm = budget.filter(system="normal")["total_mm"].to_numpy().max()
        statements.append(f"Normal heights come nearest, at {normal_mm:.1f} mm. They need no density.")
    statements.append("Normal-orthometric heights need no gravity, but depend on the way levelled.")
    need = f"must be reduced to the mark for: {reducing}" if reducing else "need not be reduced to the mark"
    return [*statements, f"With marks {assumed.mark_above_ground_m:g} m above the ground, gravity {need}."]
