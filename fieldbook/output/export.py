"""The clean sections, for an adjustment."""

import io
import os
from typing import Literal, get_args

import polars as pl

from fieldbook.errors import UsageError
from fieldbook.output.documents import dumps, objects, tidy
from fieldbook.output.files import write_whole
from fieldbook.result import CheckResult

ExportFormat = Literal["csv", "json", "parquet"]
_COLUMNS = (
    *("from", "to", "dh_m", "length_km", "stations", "runs", "rho1_mm", "rho2_mm", "rho3_mm"),
    *("sigma_mm", "weight", "sources"),
)
_IS_CLEAN = pl.col("status") == "clean"
# A loop that meets no other benchmark holds a misclosure and no height difference.
_GOES_OUT = _IS_CLEAN & (pl.col("from") != pl.col("to"))


def export(
    result: CheckResult, path: str | os.PathLike[str] | None = None, *, to: ExportFormat = "csv"
) -> pl.DataFrame:
    """The clean sections with their sources. They are also written to `path`, if one is given.

    Raises:
        UsageError: The format is unknown, or `path` is one of the inputs.
        OutputError: The file could not be written. An earlier one is then untouched.
    """
    if to not in get_args(ExportFormat):
        raise UsageError(f'The format "{to}" is unknown. Use one of {", ".join(get_args(ExportFormat))}.')
    sections = result.sections.filter(_GOES_OUT).select(_COLUMNS)
    if path is not None:
        write_whole(path, encode(sections, to), result._inputs.paths)
    return sections


def held_back(result: CheckResult) -> pl.DataFrame:
    """The sections that `export` leaves out, and why."""
    return result.sections.filter(~_GOES_OUT).select(
        "from",
        "to",
        "status",
        pl.when(_IS_CLEAN).then(pl.lit(["closed-loop"])).otherwise("reasons").alias("reasons"),
        "sources",
    )


def encode(sections: pl.DataFrame, to: ExportFormat) -> bytes:
    if to == "json":
        return dumps({"sections": objects(sections)}).encode()
    stream = io.BytesIO()
    if to == "parquet":
        tidy(sections).write_parquet(stream)
    else:
        tidy(sections).with_columns(pl.col("sources").list.join("; ")).write_csv(stream, float_scientific=False)
    return stream.getvalue()
