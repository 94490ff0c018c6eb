"""The clean sections, for an adjustment."""

import io
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Literal, get_args

import polars as pl

from fieldbook import findings
from fieldbook.errors import UsageError
from fieldbook.network.weights import Weights
from fieldbook.output.documents import csv_of, dumps, objects, tidy
from fieldbook.output.files import write_whole
from fieldbook.result import CheckResult
from fieldbook.side_tables import AnyPath

ExportFormat = Literal["csv", "json", "parquet", "gama", "starnet", "jag3d", "geojson"]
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
    result: CheckResult,
    path: AnyPath | None = None,
    *,
    to: ExportFormat = "csv",
    control: AnyPath | None = None,
    points: AnyPath | None = None,
    weights: Weights | None = None,
    sigma0: float | None = None,
) -> pl.DataFrame:
    """The clean sections with their sources. They are also written to `path`, if one is given.

    `control`, `weights` and `sigma0` are as for `adjust`, and go into another program's input. GeoJSON needs `points`.

    Raises:
        UsageError: The format is unknown, or `path` is one of the inputs.
        InputError: The control or points table cannot be used.
        OutputError: The file could not be written. An earlier one is then untouched.
    """
    exported = prepare(result, to, control=control, points=points, weights=weights, sigma0=sigma0)
    if path is not None:
        exported.write(path)
    return exported.sections


def prepare(
    result: CheckResult,
    to: ExportFormat,
    *,
    control: AnyPath | None = None,
    points: AnyPath | None = None,
    weights: Weights | None = None,
    sigma0: float | None = None,
) -> Exported:
    if to not in get_args(ExportFormat):
        raise UsageError(f'The format "{to}" is unknown. Use one of {", ".join(get_args(ExportFormat))}.')
    sections = result.sections.filter(_GOES_OUT).select(_COLUMNS)
    inputs = [*result._inputs.paths, *(str(path) for path in (control, points) if path)]
    if to in ("csv", "json", "parquet"):
        return Exported(result, sections, _table(sections, to), result.findings, inputs)
    from fieldbook.network.control import read_control
    from fieldbook.network.network import Request, network_of
    from fieldbook.network.points import read_points
    from fieldbook.output.geojson import geojson_of
    from fieldbook.output.programs import PROGRAMS

    encoding = result._inputs.rules.options.encoding
    request = Request(read_control(control, encoding), "clean", weights, sigma0, read_points(points, encoding))
    network = network_of(result, request, closed_loops=False)
    written = geojson_of(network) if to == "geojson" else PROGRAMS[to](network)
    found = findings.in_order(pl.concat([written.findings, result.findings]))
    return Exported(result, sections, written.content, found, inputs, written.companions)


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
