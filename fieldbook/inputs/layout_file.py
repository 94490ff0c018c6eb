"""Reading the user's layout file, and saying why it does not fit."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from drivers.layout.description import LayoutError, layout_of
from drivers.layout.fitting import Misfit
from drivers.layout.reader import misfit_of
from drivers.layout.values import MEASURED_VALUE
from drivers.limits import Refusal
from drivers.text import read_text
from fieldbook.errors import InputError, UsageError
from fieldbook.inputs.toml_files import toml_text
from fieldbook.model import findings
from fieldbook.model.settings import AnyPath, Settings

FORMAT = "layout file"
_MOST_FILES_TRIED = 20
_SAMPLE_BYTES = 100_000


def load_layout(path: AnyPath) -> str:
    """Return the TOML text of a layout file. Raise UsageError if it has a fault."""
    text = toml_text(Path(path), "layout")
    try:
        layout_of(text)
    except LayoutError as error:
        raise UsageError(f"{path}: {error}") from error
    return text


def drafted_layout(sample: str) -> str:
    """Return the TOML text of a draft for this sample file. Raise InputError if it has no table."""
    from drivers.layout.draft import draft_of

    try:
        text = read_text(sample, None, lambda sheet: len(MEASURED_VALUE.findall(sheet.head())) > 1)
        return draft_of(text.head(_SAMPLE_BYTES).rpartition("\n")[0], Path(sample).name)
    except Refusal as error:
        raise InputError(f"No layout can be drafted from {sample}. {error}") from error


def with_misfits(found: pl.DataFrame, names: Sequence[str], settings: Settings) -> pl.DataFrame:
    """Return the findings, in which each file of an unknown format has the reason why the layout does not fit it.

    `names` has the path of each `source`. A finding without a source has its own `file`.
    """
    is_unknown = (pl.col("code") == "unknown-format") & pl.col("case").is_null()
    explained = []
    for finding in found.filter(is_unknown).iter_rows(named=True):
        if misfit := _misfit(finding["file"] or names[finding["source"]], settings):
            finding |= {"case": "layout", "figures": json.dumps({"reason": misfit.reason, "at_row": misfit.row})}
        explained.append(finding)
    return findings.gather([pl.DataFrame(explained, schema=found.schema), found.filter(~is_unknown)])


def explains_layout(found: pl.DataFrame) -> bool:
    """Return whether a finding already says why the layout does not fit."""
    return not found.filter(findings.IS_UNUSABLE, case="layout").is_empty()


def unused_layout(files: Sequence[tuple[str, str | None]], settings: Settings) -> pl.DataFrame:
    """Return a finding if the layout fits none of these files. It has the reason for the file that comes nearest."""
    if any(own_format == FORMAT for _, own_format in files):
        return findings.NONE
    candidates = [file for file in files if not file[0].lower().endswith(".toml")][:_MOST_FILES_TRIED]
    tried = [(misfit, *file) for file in candidates if (misfit := _misfit(file[0], settings))]
    if not tried:
        return findings.one("layout-unused")
    misfit, name, own_format = max(tried, key=lambda each: (each[0].is_near, each[0].row is not None, not each[2]))
    return findings.one("layout-unused", name=Path(name).name, reason=misfit.reason, own_format=own_format)


def _misfit(path: str, settings: Settings) -> Misfit | None:
    if not Path(path).is_file():
        return None
    try:
        return misfit_of(replace(read_text(path, settings.encoding), layout=settings.layout))
    except Refusal:
        return None
