"""What `pegtest` prints."""

from rich.console import Console

from fieldbook.model.findings import counted
from fieldbook.render.terminal.console import Column, heading, number, paragraph, short_names, table
from fieldbook.tools.iso_test import IsoTest
from fieldbook.tools.peg_test import PegTests


def print_peg_tests(console: Console, result: PegTests) -> None:
    if result.tests.is_empty():
        return
    names = short_names(result.tests["file"].to_list())
    heading(console, f"{counted(result.tests.height, 'two-peg test')} (tilts in seconds of arc, upwards)")
    headers = ("tilt", "level's", "limit", "no curv.", "dh m", "right A")
    figures = ("collimation_arcsec", "instrument_arcsec", "limit_arcsec", "without_curvature_arcsec")
    rows = (
        (
            f"{names[row['file']]}:{row['row']}",
            *(number(row[name], 1) for name in figures),
            number(row["dh_m"], 5, True),
            number(row["right_reading_m"], 5),
            row["status"],
        )
        for row in result.tests.iter_rows(named=True)
    )
    table(console, [Column("at", False, True), *map(Column, headers), Column("status", False)], rows)


def print_iso_test(console: Console, test: IsoTest) -> None:
    heading(console, f"ISO 17123-2, {test.procedure} test (the arithmetic is recalled)")
    paragraph(console, f"A less B: {test.mean1_m:+.5f} m in the first set, {test.mean2_m:+.5f} m in the second.")
    paragraph(console, f"One height difference: s = {test.s_mm:.3f} mm, with {test.freedom} degrees of freedom.")
    if test.s_km_mm is not None:
        paragraph(console, f"One kilometre there and back: s = {test.s_km_mm:.2f} mm.")
        paragraph(console, f"The staff first on A reads {test.zero_difference_mm:+.3f} mm against the other.")
    console.print()
    verdicts = {True: "clean", False: "failed", None: "not checked"}
    rows = (
        (each.name, *(number(size, 2) for size in (each.value, each.low, each.high)), verdicts[each.passed])
        for each in test.questions
    )
    table(console, [Column("question", False), *map(Column, ("value", "from", "to")), Column("status", False)], rows)
