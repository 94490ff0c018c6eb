"""The clean sections, for an adjustment."""

import io
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Literal, Unpack, get_args

import polars as pl

from fieldbook.errors import UsageError
from fieldbook.inputs.settings import read_settings, refuse_unknown_arguments
from fieldbook.model import findings
from fieldbook.model.keys import look_up
from fieldbook.model.settings import AnyPath, Fixes, Options
from fieldbook.model.tables.exports import HELD_BACK
from fieldbook.network.request import NetworkOptions, Request, request_of
from fieldbook.pipeline.result import CheckResult
from fieldbook.pipeline.steps import check_inputs
from fieldbook.reduce.corrections import CORRECTIONS
from fieldbook.reduce.sections import TYPED_FACTOR
from fieldbook.render.documents import csv_of, dumps, objects, tidy
from fieldbook.render.exports.sight_ties import sight_ties
from fieldbook.safe_writing import write_whole

ExportFormat = Literal["csv", "json", "parquet", "gama", "starnet", "jag3d", "geojson"]
_TABLES = ("csv", "json", "parquet")
_COLUMNS = (
    *("from", "to", "dh_m", "length_km", "stations", "runs", "rho1_mm", "rho2_mm", "rho3_mm"),
    *("sigma_mm", "weight", "sources"),
)
_IS_CLEAN = pl.col("status") == "clean"
# A loop that meets no other benchmark gives a misclosure, but no height difference.
_GOES_OUT = _IS_CLEAN & (pl.col("from") != pl.col("to"))


@dataclass(frozen=True, eq=False)
class Exported(findings.WithFindings):
    """An export that is ready to be written."""

    result: CheckResult
    sections: pl.DataFrame
    content: bytes
    found: pl.DataFrame
    inputs: list[str]
    companions: dict[str, bytes] = field(default_factory=dict)  # by what is added to the file's name
    sights: pl.DataFrame = field(default_factory=pl.DataFrame)  # further rows of a table, which keep it joined

    def write(self, path: AnyPath) -> list[str]:
        """Write the export and its companion files, and return their names."""
        main = PurePath(path)
        files = {str(path): self.content}
        files |= {str(main.with_stem(f"{main.stem}-{role}")): each for role, each in self.companions.items()}
        for name, content in files.items():
            write_whole(name, content, self.inputs)
        return list(files)


def export(
    result: CheckResult,
    path: AnyPath | None = None,
    *,
    to: ExportFormat = "csv",
    control: AnyPath | None = None,
    fix: Fixes = (),
    typed_heights: bool | None = None,
    **options: Unpack[NetworkOptions],
) -> pl.DataFrame:
    """Return the clean sections with their sources, and write them to `path` if it is given.

    Args:
        result: What `check` returned.
        path: The file to write. By default nothing is written.
        to: The format of that file. The default is CSV. GeoJSON needs the option `points`.
        control: A table of known heights in metres, as for `adjust`. By default those of `result` are used.
        fix: Known heights in metres by the names of their points, as for `adjust`.
        typed_heights: Whether the heights typed into the instrument are known heights, as for `adjust`.
        options: `weights`, `height_system` and the other options of `adjust`, with the same defaults.

    If known heights or a height system are given, the work is judged again with them.

    Raises:
        UsageError: The format is unknown, or `path` is one of the inputs.
        InputError: The control or points table cannot be used.
        OutputError: The file could not be written. An earlier one is then untouched.
    """
    refuse_unknown_arguments(options, NetworkOptions.__annotations__)
    kept = result.inputs.settings
    request = request_of(options, "clean", kept.encoding)
    if control is not None or fix or typed_heights is not None or request.system != "levelled":
        known = Options(control=control, fix=fix, typed_heights=typed_heights, encoding=kept.encoding)
        result = check_inputs(replace(result.inputs, settings=read_settings(known, request.system).over(kept)))
    exported = prepare(in_system_asked(result, request), to, request)
    if path is not None:
        exported.write(path)
    return exported.sections


def in_system_asked(result: CheckResult, request: Request) -> CheckResult:
    """Return the work as it is judged in the height system of the export."""
    if request.system == "levelled":
        return result
    from fieldbook.network.steps import judged_in_system

    return judged_in_system(result, request)


def prepare(result: CheckResult, to: ExportFormat, request: Request) -> Exported:
    """Return the export of the clean sections in the format `to`. Nothing is written yet."""
    if to not in get_args(ExportFormat):
        raise UsageError(f'The format "{to}" is unknown. Use one of {", ".join(get_args(ExportFormat))}.')
    sections, inputs = _clean_sections(result), [*result.inputs.paths, *request.paths]
    if to in _TABLES and request.system == "levelled":
        sections, sights = sections.drop("section"), sight_ties(result, sections)
        loops = result.with_file_names(result.verdicts.sections.filter(_IS_CLEAN, ~_GOES_OUT), "from")
        own = [findings.each("sight-exported", sights), findings.each("not-exported", loops)]
        found = findings.in_order(pl.concat([*own, result.found]))
        content = _table(pl.concat([sections, sights], how="diagonal") if sights.height else sections, to)
        return Exported(result, sections, content, found, inputs, sights=sights)
    # These load SciPy, which the nightly export does without.
    from fieldbook.network.height_systems import in_system
    from fieldbook.network.network import network_of
    from fieldbook.render.exports.geojson import geojson_of
    from fieldbook.render.exports.programs import PROGRAMS, Written

    network = in_system(network_of(result, request, closed_loops=False))[0]
    restated_m = look_up(network.sections, "dh_m", section=sections["section"])
    sections = sections.drop("section").with_columns(
        restated_m,
        height_system=pl.lit(request.system),
        system_correction_mm=(restated_m - sections["dh_m"]) * 1000,
    )
    if to in _TABLES:
        written = Written(_table(sections, to), network.findings_on_inputs(weighed=False))
    else:
        written = geojson_of(network) if to == "geojson" else PROGRAMS[to](network)
    checked = result.found.filter(pl.col("code") != "control-unused")
    found = findings.in_order(pl.concat([written.findings.filter(pl.col("code") != "nothing-to-adjust"), checked]))
    return Exported(result, sections, written.content, found, inputs, written.companions)


def _clean_sections(result: CheckResult) -> pl.DataFrame:
    """Return the sections to export, with their key `section`.

    Each names its height system and its corrections, so that it is not corrected again when it is read back.
    """
    applied = [column for column in CORRECTIONS if result.sections[column].count()]
    names = (pl.when(pl.col(column).is_not_null()).then(pl.lit(CORRECTIONS[column][1])) for column in applied)
    listed = pl.concat_str(pl.col("corrections"), *names, separator="; ", ignore_nulls=True)
    own = result.verdicts.sections.select("section", "corrections", "height_system", "double_runs", factor=TYPED_FACTOR)
    sections = (
        result.sections.with_row_index("section").join(own, on="section", maintain_order="left").filter(_GOES_OUT)
    )
    sections = sections.with_columns(pl.col("sigma_mm") * pl.col("factor").sqrt(), pl.col("weight") / pl.col("factor"))
    system, corrections = pl.col("height_system").fill_null("levelled"), pl.when(listed != "").then(listed)
    return sections.select("section", *_COLUMNS, system, corrections, *applied, "double_runs")


def held_back(result: CheckResult) -> pl.DataFrame:
    """Return the sections that `export` leaves out, with the reasons."""
    reasons = pl.when(_IS_CLEAN).then(pl.lit(["closed-loop"])).otherwise("reasons").alias("reasons")
    return HELD_BACK.select(result.sections.filter(~_GOES_OUT).with_columns(reasons))


def _table(sections: pl.DataFrame, to: str) -> bytes:
    if to == "json":
        return dumps({"sections": objects(sections)}).encode()
    if to == "csv":
        return csv_of(sections.with_columns(pl.col("sources").list.join("; ")))
    stream = io.BytesIO()
    tidy(sections).write_parquet(stream)
    return stream.getvalue()
