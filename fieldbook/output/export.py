"""The clean sections, for an adjustment."""

import io
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Literal, Unpack, get_args

import polars as pl

from fieldbook import findings
from fieldbook.errors import UsageError
from fieldbook.network.request import NetworkOptions, Request, request_of
from fieldbook.output.documents import csv_of, dumps, objects, tidy
from fieldbook.output.files import write_whole
from fieldbook.reduce.corrections import CORRECTIONS
from fieldbook.result import CheckResult
from fieldbook.side_tables import AnyPath

ExportFormat = Literal["csv", "json", "parquet", "gama", "starnet", "jag3d", "geojson"]
_TABLES = ("csv", "json", "parquet")
_COLUMNS = (
    *("from", "to", "dh_m", "length_km", "stations", "runs", "rho1_mm", "rho2_mm", "rho3_mm"),
    *("sigma_mm", "weight", "sources"),
)
_IS_CLEAN = pl.col("status") == "clean"
# A loop that meets no other benchmark holds a misclosure and no height difference.
_GOES_OUT = _IS_CLEAN & (pl.col("from") != pl.col("to"))


@dataclass(frozen=True)
class Exported:
    result: CheckResult
    sections: pl.DataFrame
    content: bytes
    findings: pl.DataFrame
    inputs: list[str]
    companions: dict[str, bytes] = field(default_factory=dict)  # by what is added to the file's name

    def write(self, path: AnyPath) -> list[str]:
        """Gives the names of the files written."""
        main = PurePath(path)
        files = {str(path): self.content}
        files |= {str(main.with_stem(f"{main.stem}-{role}")): each for role, each in self.companions.items()}
        for name, content in files.items():
            write_whole(name, content, self.inputs)
        return list(files)


def export(
    result: CheckResult, path: AnyPath | None = None, *, to: ExportFormat = "csv", **options: Unpack[NetworkOptions]
) -> pl.DataFrame:
    """The clean sections with their sources. They are also written to `path`, if one is given.

    `control`, `weights`, `height_system` and the other options are as for `adjust`. GeoJSON needs `points`.

    Raises:
        UsageError: The format is unknown, or `path` is one of the inputs.
        InputError: The control or points table cannot be used.
        OutputError: The file could not be written. An earlier one is then untouched.
    """
    if unknown := set(options) - set(NetworkOptions.__annotations__):
        raise UsageError(f"There is no argument {min(unknown)}.")
    exported = prepare(result, to, request_of(options, "clean", result._inputs.rules.options.encoding))
    if path is not None:
        exported.write(path)
    return exported.sections


def prepare(result: CheckResult, to: ExportFormat, request: Request) -> Exported:
    if to not in get_args(ExportFormat):
        raise UsageError(f'The format "{to}" is unknown. Use one of {", ".join(get_args(ExportFormat))}.')
    sections, inputs = _clean_sections(result), [*result._inputs.paths, *request.paths]
    if to in _TABLES and request.system == "levelled":
        return Exported(result, sections, _table(sections, to), result.findings, inputs)
    # These load SciPy, which the nightly export does without.
    from fieldbook.network.network import network_of
    from fieldbook.network.physical import in_system
    from fieldbook.output.geojson import geojson_of
    from fieldbook.output.programs import PROGRAMS, Written

    network = in_system(network_of(result, request, closed_loops=False))[0]
    sections = sections.with_columns(
        network.sections["dh_m"],
        height_system=pl.lit(request.system),
        system_correction_mm=(network.sections["dh_m"] - sections["dh_m"]) * 1000,
    )
    if to in _TABLES:
        written = Written(_table(sections, to), network.remarks(weighed=False))
    else:
        written = geojson_of(network) if to == "geojson" else PROGRAMS[to](network)
    found = findings.in_order(
        pl.concat([written.findings.filter(pl.col("code") != "nothing-to-adjust"), result.findings])
    )
    return Exported(result, sections, written.content, found, inputs, written.companions)


def _clean_sections(result: CheckResult) -> pl.DataFrame:
    """Each names its system and its corrections, so that it is never corrected again when it is read back."""
    applied = [column for column in CORRECTIONS if result.sections[column].count()]
    names = (pl.when(pl.col(column).is_not_null()).then(pl.lit(CORRECTIONS[column][1])) for column in applied)
    listed = pl.concat_str(pl.col("corrections"), *names, separator="; ", ignore_nulls=True)
    return (
        result.sections.hstack(result._verdicts.sections.select("corrections", "height_system"))
        .filter(_GOES_OUT)
        .select(*_COLUMNS, pl.col("height_system").fill_null("levelled"), pl.when(listed != "").then(listed), *applied)
    )


def held_back(result: CheckResult) -> pl.DataFrame:
    """The sections that `export` leaves out, and why."""
    return result.sections.filter(~_GOES_OUT).select(
        "from",
        "to",
        "status",
        pl.when(_IS_CLEAN).then(pl.lit(["closed-loop"])).otherwise("reasons").alias("reasons"),
        "sources",
    )


def _table(sections: pl.DataFrame, to: str) -> bytes:
    if to == "json":
        return dumps({"sections": objects(sections)}).encode()
    if to == "csv":
        return csv_of(sections.with_columns(pl.col("sources").list.join("; ")))
    stream = io.BytesIO()
    tidy(sections).write_parquet(stream)
    return stream.getvalue()
