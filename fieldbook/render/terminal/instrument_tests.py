"""What `pegtest` prints."""

import polars as pl
from rich.console import Console

from fieldbook.model.wording import counted
from fieldbook.render.terminal.console import heading, paragraph, print_sheet
from fieldbook.tools.iso_test import IsoTest
from fieldbook.tools.peg_test import PegTests
from fieldbook.views.fields import STATUS, Field, Sheet
from fieldbook.views.places import place, short_names


def print_peg_tests(console: Console, result: PegTests) -> None:
    """Print a row for each two-peg test."""
    tilts = {"collimation": "Tilt", "instrument": "Level's", "limit": "Limit", "without_curvature": "No curv."}
    fields = [
        Field("place", "At"),
        *(Field(f"{key}_arcsec", title, 1, unit="") for key, title in tilts.items()),
        Field("dh_m", "dh", 5, signed=True),
        Field("right_reading_m", "Right A", 5),
        STATUS,
    ]
    title = f"{counted(result.tests.height, 'two-peg test')} (tilts in seconds of arc; up is positive)"
    print_sheet(console, Sheet(title, fields, result.tests.with_columns(place(short_names(result.tests["file"])))))


def print_iso_test(console: Console, test: IsoTest) -> None:
    """Print the standard deviations of an ISO 17123-2 test, and the answers to its questions."""
    heading(console, f"ISO 17123-2, {test.procedure} test (the formulas are recalled, not copied from the standard)")
    paragraph(console, f"A less B: {test.mean1_m:+.5f} m in the first set, {test.mean2_m:+.5f} m in the second.")
    paragraph(console, f"One height difference: s = {test.s_mm:.3f} mm, with {test.freedom} degrees of freedom.")
    if test.s_km_mm is not None:
        paragraph(console, f"One kilometre there and back: s = {test.s_km_mm:.2f} mm.")
        paragraph(console, f"The staff that was first on A reads {test.zero_difference_mm:+.3f} mm against the other.")
    statuses = {True: "clean", False: "failed", None: "not checked"}
    rows = pl.DataFrame(vars(question) | {"status": statuses[question.passed]} for question in test.questions)
    fields = [Field("name", "Question"), Field("value", "Value", 2), Field("low", "From", 2), Field("high", "To", 2)]
    print_sheet(console, Sheet("", [*fields, STATUS], rows))
