"""What `traverse` prints, as text and as JSON."""

from typing import Any

import polars as pl
from rich.console import Console

from fieldbook.render.documents import objects
from fieldbook.render.terminal.console import Column, heading, paragraph, print_sheet, table
from fieldbook.render.terminal.finding_list import print_findings
from fieldbook.render.terminal.iterations import print_iterations
from fieldbook.tools.traverse import Solved
from fieldbook.views.fields import ENDS, Field, Sheet
from fieldbook.views.units import number

_KEYS = {"bearing_deg": "bearings", "y_m": "y", "x_m": "x"}


def traverse_document(solved: list[Solved]) -> dict[str, Any]:
    """Return what `traverse --json` prints."""
    document: dict[str, Any] = dict.fromkeys(_KEYS.values())
    for each in solved:
        unit, small = ("deg", "min") if each.quantity == "bearing_deg" else ("m", "m")
        points = each.points.rename({"value": each.quantity, "sigma": f"sigma_{small}", "given": f"given_{unit}"})
        document[_KEYS[each.quantity]] = {
            "points": objects(points),
            "lines": objects(each.lines.rename({"observed": f"observed_{unit}", "residual": f"residual_{small}"})),
            "sigma0": each.sigma0,
            "redundancy": each.redundancy,
            "iterations": None if each.iterations is None else objects(each.iterations),
        }
    return document | {"findings": objects(pl.concat(each.findings for each in solved))}


def print_traverse(console: Console, solved: list[Solved]) -> None:
    """Print the points and the lines of each adjusted quantity."""
    for each in solved:
        is_angle = each.quantity == "bearing_deg"
        show, unit = (_degrees_and_minutes, "′") if is_angle else (lambda value: number(value, 3), " m")
        heading(console, "Bearings" if is_angle else f"Coordinate {_KEYS[each.quantity]}")
        of_unit_weight = "for one angle" if is_angle else "at unit weight"
        error = "nothing checks the result" if each.sigma0 is None else f"m = {each.sigma0:.3f}{unit} {of_unit_weight}"
        paragraph(console, f"Redundancy {each.redundancy}; {error}.")
        points = each.points.select("point", "value", "sigma", "given").iter_rows()
        rows = (
            (point, show(value), number(sigma, 3) if given is None else "given")
            for point, value, sigma, given in points
        )
        table(console, [Column("Point", is_number=False, folds=True), Column("Value"), Column(f"σ{unit}")], rows)
        fields = [*ENDS, Field("weight", "Weight", 3), Field("residual", f"v{unit}", 3, signed=True)]
        print_sheet(console, Sheet("", fields, each.lines))
        if each.iterations is not None:
            print_iterations(console, each.iterations, show)
        print_findings(console, None, each.found)


def _degrees_and_minutes(value_deg: float) -> str:
    degrees, hundredths = divmod(round(value_deg * 6000) % (360 * 6000), 6000)
    return f"{degrees}°{hundredths / 100:05.2f}′"
