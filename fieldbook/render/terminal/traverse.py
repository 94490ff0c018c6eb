"""What `traverse` prints, as text and as JSON."""

from typing import Any

import polars as pl
from rich.console import Console

from fieldbook.render.documents import objects
from fieldbook.render.terminal.console import Column, heading, number, paragraph, table
from fieldbook.render.terminal.finding_list import print_findings
from fieldbook.render.terminal.iterations import print_iterations
from fieldbook.tools.traverse import Solved

_KEYS = {"bearing_deg": "bearings", "y_m": "y", "x_m": "x"}


def traverse_document(solved: list[Solved]) -> dict[str, Any]:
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
    for each in solved:
        is_angle = each.quantity == "bearing_deg"
        show, unit = (_degrees_and_minutes, "′") if is_angle else (lambda value: number(value, 3), " m")
        heading(console, "Bearings" if is_angle else f"Coordinate {_KEYS[each.quantity]}")
        of_unit_weight = "for one angle" if is_angle else "at unit weight"
        error = "nothing checks the result" if each.sigma0 is None else f"m = {each.sigma0:.3f}{unit} {of_unit_weight}"
        paragraph(console, f"Redundancy {each.redundancy}; {error}.")
        rows = (
            (point, show(value), "given" if given is not None else number(sigma, 3))
            for point, value, sigma, given in each.points.iter_rows()
        )
        table(console, [Column("point", False, True), Column("value"), Column(f"σ{unit}")], rows)
        console.print()
        lines = (
            (start, end, number(weight, 3), number(v, 3, True)) for start, end, _, weight, v in each.lines.iter_rows()
        )
        table(
            console,
            [Column("from", False, True), Column("to", False, True), Column("weight"), Column(f"v{unit}")],
            lines,
        )
        if each.iterations is not None:
            print_iterations(console, each.iterations, show)
        print_findings(console, None, each.findings)


def _degrees_and_minutes(value_deg: float) -> str:
    degrees, hundredths = divmod(round(value_deg * 6000) % (360 * 6000), 6000)
    return f"{degrees}°{hundredths / 100:05.2f}′"
