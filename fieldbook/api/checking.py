"""`check`: from files to judged sections."""

from typing import cast

from drivers.options import Foot
from fieldbook.api.loading import load_inputs
from fieldbook.inputs.settings import read_settings
from fieldbook.model.settings import AnyPath, Fixes, Options, Paths
from fieldbook.pipeline.result import CheckResult
from fieldbook.pipeline.steps import check_inputs


def check(
    paths: Paths,
    *,
    spec: AnyPath | None = None,
    benchmarks: Paths = (),
    turning_points: Paths = (),
    close_loops: bool | None = None,
    edits: AnyPath | None = None,
    equipment: AnyPath | None = None,
    foot: Foot | None = None,
    encoding: str | None = None,
    control: AnyPath | None = None,
    fix: Fixes = (),
    typed_heights: bool | None = None,
    layout: AnyPath | None = None,
) -> CheckResult:
    """Reduce the readings to sections, and judge them.

    A project brings its own settings and edits. An argument that you give replaces the project's setting for this call.

    Args:
        paths: Instrument files, journals, tables, folders of them, and at most one project. If the runs have no dates,
            the run in the earlier file is the forward run of its section.
        spec: The name of a preset, or a TOML file of tolerances.
            By default, only damaged records and gross errors fail.
        benchmarks: More benchmarks, as names, patterns (``BM*``), ranges (``100..199``) or files that list them.
            By default, the benchmarks are the named ends of lines and the control points.
        turning_points: Points that are not benchmarks, even at the end of a line. Give them like `benchmarks`.
            By default there are none.
        close_loops: If true, a line that ends on a running number, near the height of its start, is taken to end on
            its start. The default is false.
        edits: A file of renames, exclusions and acceptances. By default there are none.
        equipment: A TOML file that asks for corrections. By default, nothing is corrected.
        foot: ``"international"`` or ``"us"``, for files in feet. By default, the foot is assumed with a warning.
        encoding: The code page of files that are not UTF-8, such as ``"cp1250"``. By default it is guessed.
        control: A table of known heights in metres. The levelling between two of its points must agree with them.
            By default there is none.
        fix: More known heights in metres, such as ``{"BM1": 102.345}`` or ``["BM1=102.345"]``.
            By default there are none.
        typed_heights: If true, the real heights that were typed into the instrument or the book are held.
            By default they are only checks.
        layout: A TOML file that says what the rows and columns of your own export or table are.
            By default, only the known formats are read.

    Returns:
        The lines, runs, sections and findings. The name of each column ends in its unit, such as ``dh_m``.

    Raises:
        UsageError: An argument is wrong. A bad or missing file raises nothing, but gives a finding.
        InputError: The project or the control table cannot be used.
    """
    options = cast(Options, {name: value for name, value in locals().items() if name != "paths"})
    return check_inputs(load_inputs(paths, read_settings(options)))
