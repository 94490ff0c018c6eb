"""Which values of the equipment file apply to each line, and to each row of a table."""

import fnmatch
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import polars as pl

from fieldbook.inputs.equipment_file import FLAGS, NUMBERS
from fieldbook.model import findings
from fieldbook.model.equipment import Equipment


@dataclass(frozen=True)
class Correcting:
    """What the corrections need to know."""

    equipment: Equipment
    files: Sequence[str]  # the name of each source
    optical: Sequence[int] = ()  # the sources from optical levels, which correct no reading by themselves


def equipment_values(work: pl.DataFrame, correcting: Correcting) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the values for each row of `work`, and a warning for each [[where]] table that matches none.

    `work` has `source`, `row`, `last_row` and `date`. In their place, the result has a column for each key of the
    equipment file, and `optical`. The general values apply first, and then each [[where]] table in its order.
    `temperature_from` is "instrument" or "table" if the file gives that word as the staff temperature.
    """
    equipment, unused = correcting.equipment, []
    types: dict[str, Any] = dict.fromkeys(NUMBERS, pl.Float64) | dict.fromkeys(FLAGS, pl.Boolean)
    types |= {"first_staff": pl.String, "temperature_from": pl.String}
    values = work.with_columns(pl.lit(None, dtype).alias(key) for key, dtype in types.items())
    for number, given in enumerate(map(dict, (equipment.values, *equipment.places))):
        matches = _matches(given, correcting.files)
        if number and work.filter(matches).is_empty():
            unused.append(findings.one("equipment-unused", header="[[where]]", number=number, name=equipment.name))
        if isinstance(temperature := given.get("staff_temperature_c"), str):
            given |= {"temperature_from": temperature, "staff_temperature_c": None}
        elif "staff_temperature_c" in given:
            given["temperature_from"] = "given"
        values = values.with_columns(
            pl.when(matches).then(pl.lit(given[key], types[key])).otherwise(key).alias(key)
            for key in types
            if key in given
        )
    values = values.with_columns(optical=pl.col("source").is_in(list(correcting.optical)))
    return values.drop("source", "row", "last_row", "date"), findings.gather(unused)


def _names_of(file: str) -> set[str]:
    """Return a file's name without its version. A sheet also goes by the name of its workbook."""
    name = re.sub(r"@[0-9a-f]{6}(?:-\d+)?(?=\[.*\]$|$)", "", file.replace("\\", "/"))
    return {name, re.sub(r"\[[^\[\]]*\]$", "", name)}


def _ends_in(name: str, wanted: tuple[str, ...]) -> bool:
    end = PurePath(name).parts[-len(wanted) :]
    return end == wanted or fnmatch.fnmatch("/".join(end), "/".join(wanted))


def _matches(where: Mapping[str, Any], files: Sequence[str]) -> pl.Expr:
    """Return whether a line or a row is in the file, at the row and on the date that a [[where]] table gives."""
    matches = pl.lit(True)
    if "file" in where:
        wanted = PurePath(where["file"].replace("\\", "/")).parts
        is_named = (any(_ends_in(name, wanted) for name in _names_of(file)) for file in files)
        matches &= pl.col("source").is_in([source for source, named in enumerate(is_named) if named])
    if "row" in where:
        matches &= (pl.col("row") <= where["row"]) & (pl.col("last_row") >= where["row"])
    return matches & pl.col("date").eq_missing(where["date"]) if "date" in where else matches
