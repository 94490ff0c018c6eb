"""The foot, the encoding and the layout. Each file of a project keeps those with which it was imported."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import polars as pl

from drivers.options import ReadOptions
from fieldbook.model import findings
from fieldbook.model.settings import Settings
from fieldbook.pipeline.inputs import StoredFile


def given_in(settings: Mapping[str, Any]) -> ReadOptions:
    """Return the options for reading that are among these settings."""
    return ReadOptions(**{field.name: settings.get(field.name) for field in fields(ReadOptions)})


def over(given: ReadOptions, kept: ReadOptions) -> ReadOptions:
    """Return the given options, with the kept ones where none is given."""
    return replace(kept, **{name: value for name, value in vars(given).items() if value is not None})


def differing(given: ReadOptions, kept: ReadOptions) -> list[str]:
    """Return the names of the options that are given, and are not as they were kept."""
    return [name for name, value in vars(given).items() if value not in (None, getattr(kept, name))]


def for_one_call(sources: list[StoredFile], given: Settings, kept: Settings) -> tuple[list[StoredFile], pl.DataFrame]:
    """Return the files with the given options where they have none, and a finding if some file keeps its own."""
    options = given.read_options
    # The project's encoding is also given to read a control table or an edit file.
    if options.encoding == kept.encoding:
        options = replace(options, encoding=None)
    if options == ReadOptions():
        return sources, findings.NONE
    filled = [replace(source, **vars(over(source.options, options))) for source in sources]
    return filled, not_applied(filled, options, "warning")


def not_applied(
    sources: Sequence[StoredFile], given: ReadOptions, severity: findings.Severity = "note"
) -> pl.DataFrame:
    """Return a finding that names the files which are not read with the given options, if there are any."""
    kept = {source.name: names for source in sources if (names := differing(given, source.options))}
    if not kept:
        return findings.NONE
    names = sorted({name for each in kept.values() for name in each})
    return findings.one("option-kept", severity=severity, files=list(kept), options=names)
