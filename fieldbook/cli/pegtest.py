"""`fieldbook pegtest`."""

from dataclasses import asdict
from enum import StrEnum
from typing import Annotated

import typer

from fieldbook.cli import options
from fieldbook.cli.bundles import Only
from fieldbook.cli.json_output import print_json
from fieldbook.errors import UsageError


class Procedure(StrEnum):
    SIMPLIFIED = "simplified"
    FULL = "full"


def run(
    paths: Annotated[
        list[str], typer.Argument(metavar="PATH", help="Field files, a project, or typed tables of a_m and b_m.")
    ],
    reading: Annotated[options.Reading, Only("spec", "foot", "encoding", "layout")],
    limit_arcsec: Annotated[float | None, options.positive("The limit on collimation, in place of the spec's.")] = None,
    iso: Annotated[Procedure | None, typer.Option(help="Read the table as this test of ISO 17123-2.")] = None,
    permitted_mm: Annotated[
        float | None, options.positive("Simplified test: the largest difference between the sets. Default: 2.5 s.")
    ] = None,
    sigma_km_mm: Annotated[
        float | None, options.positive("Full test: the maker's standard deviation for 1 km.")
    ] = None,
    earlier_km_mm: Annotated[
        float | None, options.positive("Full test: the result of an earlier test, to compare.")
    ] = None,
    distance_m: Annotated[float, options.positive("Full test: the distance between the staffs.")] = 60.0,
    as_json: options.Json = False,
) -> None:
    """Evaluate two-peg tests, or a level's field test by ISO 17123-2."""
    from fieldbook.api.loading import load_inputs
    from fieldbook.inputs.settings import read_settings
    from fieldbook.model.findings import exit_status_of, worded
    from fieldbook.render.documents import objects
    from fieldbook.render.terminal.console import open_console
    from fieldbook.render.terminal.finding_list import print_usable_findings
    from fieldbook.render.terminal.instrument_tests import print_iso_test, print_peg_tests
    from fieldbook.render.terminal.summary import print_unusable
    from fieldbook.tools.iso_test import iso_test
    from fieldbook.tools.peg_test import peg_tests, typed_tests

    settings, console = read_settings(reading.given()), open_console()
    if iso and len(paths) > 1:
        raise UsageError("An ISO test is in one table. Give only one file.")
    if iso:
        test, found = iso_test(
            paths[0],
            iso.value,
            permitted_mm=permitted_mm,
            sigma_km_mm=sigma_km_mm,
            earlier_km_mm=earlier_km_mm,
            distance_m=distance_m,
            encoding=settings.encoding,
        )
        document: dict[str, object] = {"iso": asdict(test)}
    else:
        typed = typed_tests(paths, settings.encoding)
        result = peg_tests(typed, load_inputs([path for path in paths if path not in typed], settings), limit_arcsec)
        document, found = {"tests": objects(result.tests)}, result.found
    print_unusable(None, found)
    if as_json:
        print_json(document | {"findings": objects(worded(found))})
    else:
        if iso:
            print_iso_test(console, test)
        else:
            print_peg_tests(console, result)
        print_usable_findings(console, None, found, show_all=True)
    raise typer.Exit(exit_status_of(found))
