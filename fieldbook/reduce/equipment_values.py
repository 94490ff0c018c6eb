"""The values of the equipment file for each line."""

import fnmatch
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import polars as pl

from fieldbook.inputs.equipment_file import FLAGS, NUMBERS
from fieldbook.model.equipment import Equipment


@dataclass(frozen=True)
class Correcting:
    equipment: Equipment
    files: Sequence[str]
    optical: Sequence[int] = ()  # the sources whose readings no level has corrected


def equipment_values(spans: pl.DataFrame, correcting: Correcting) -> tuple[pl.DataFrame, list[int]]:
    """The value of each key for each line or typed row, and the numbers of the [[where]] tables that met none."""
    equipment = correcting.equipment
    types: dict[str, Any] = dict.fromkeys(NUMBERS, pl.Float64) | dict.fromkeys(FLAGS, pl.Boolean)
    types |= {"first_staff": pl.String, "temperature_from": pl.String}
    table = spans.with_columns(pl.lit(None, dtype).alias(key) for key, dtype in types.items())
    unused = []
    for number, place in enumerate((equipment.values, *equipment.places)):
        meant = _meant_by(place, correcting.files)
        if number and table.filter(meant).is_empty():
            unused.append(number)
        given = dict(place)
        if "staff_temperature_c" in given:
            is_word = isinstance(given["staff_temperature_c"], str)
            given["temperature_from"] = given["staff_temperature_c"] if is_word else "given"
            given["staff_temperature_c"] = None if is_word else given["staff_temperature_c"]
        table = table.with_columns(
            pl.when(meant).then(pl.lit(given[key], dtype)).otherwise(key).alias(key)
            for key, dtype in types.items()
            if key in given
        )
    optical = pl.col("source").is_in(list(correcting.optical))
    return table.with_columns(optical=optical).drop(spans.columns), unused


def _meant_by(place: Mapping[str, Any], files: Sequence[str]) -> pl.Expr:
    meant = pl.lit(True)
    if "file" in place:
        wanted = PurePath(place["file"].replace("\\", "/")).parts
        ends = (PurePath(file.replace("\\", "/").partition("@")[0]).parts[-len(wanted) :] for file in files)
        named = [n for n, end in enumerate(ends) if end == wanted or fnmatch.fnmatch("/".join(end), "/".join(wanted))]
        meant &= pl.col("source").is_in(named)
    if "row" in place:
        meant &= (pl.col("row") <= place["row"]) & (pl.col("last_row") >= place["row"])
    return meant & pl.col("date").eq_missing(place["date"]) if "date" in place else meant
