"""The equipment file: what is known about the staffs, the level and the air. Each key asks for a correction."""

import datetime
import os
from pathlib import Path
from typing import Any

from fieldbook.errors import UsageError
from fieldbook.inputs.toml_files import parse_toml, refuse_unknown, toml_text
from fieldbook.model.equipment import Equipment

# The lowest and highest value of each key. A value outside them is usually in another unit.
NUMBERS = {
    "scale_ppm": (-2000, 2000),
    "expansion_ppm_per_c": (-5, 50),
    "calibrated_at_c": (-10, 40),
    "staff_temperature_c": (-50, 70),
    "zero_difference_mm": (-20, 20),
    "collimation_arcsec": (-300, 300),
    "collimation_in_level_arcsec": (-300, 300),
    "air_difference_c": (-10, 10),
    "lower_sensor_m": (0.05, 5),
    "upper_sensor_m": (0.05, 5),
}
FLAGS = ("curvature", "curvature_in_level")
WORDS = {"first_staff": ("A", "B"), "staff_temperature_c": ("instrument", "table")}
KEYS = tuple(dict.fromkeys([*NUMBERS, *FLAGS, *WORDS]))
_SELECTORS = {"file": str, "row": int, "date": datetime.date}
_NEEDS = {
    "expansion_ppm_per_c": ("calibrated_at_c", "staff_temperature_c"),
    "staff_temperature_c": ("expansion_ppm_per_c",),
    "zero_difference_mm": ("first_staff",),
    "air_difference_c": ("lower_sensor_m", "upper_sensor_m"),
    "collimation_in_level_arcsec": ("collimation_arcsec",),
}
_SMALLEST_PPM = 1e-3


def load_equipment(path: str | os.PathLike[str]) -> Equipment:
    """Return the equipment that a TOML file describes. Raise UsageError if the file is wrong."""
    return equipment_from_text(os.fspath(path), toml_text(Path(path), "equipment file"))


def equipment_from_text(name: str, text: str) -> Equipment:
    """Return the equipment that the text of a file describes. `name` is the file's name, for messages."""
    path = Path(name)
    values = parse_toml(text, path, "equipment file")
    places = values.pop("where", [])
    if not isinstance(places, list) or not all(isinstance(place, dict) for place in places):
        raise UsageError(f"{path}: write each exception under its own [[where]], with double brackets.")
    refuse_unknown(path, values, KEYS)
    for place in places:
        refuse_unknown(path, place, (*KEYS, *_SELECTORS))
        if not {"file", "date"} & set(place) or ("row" in place and "file" not in place):
            raise UsageError(f"{path}: each [[where]] needs a file or a date. If it has a row, it needs a file too.")
    for table in (values, *places):
        for key, value in table.items():
            _check_value(path, key, value)
        if (both := values | table).get("lower_sensor_m", 0) >= both.get("upper_sensor_m", 9):
            raise UsageError(f"{path}: upper_sensor_m must be above lower_sensor_m.")
    given = {key for table in (values, *places) for key in table}
    for key, needed in _NEEDS.items():
        if key in given and (missing := [each for each in needed if each not in given]):
            raise UsageError(f"{path}: {key} needs {' and '.join(missing)} too.")
    return Equipment(path.name, text, values, tuple(places))


def _check_value(path: Path, key: str, value: Any) -> None:
    if key in _SELECTORS:
        if type(value) is not _SELECTORS[key]:
            example = {"file": '"day3.gsi"', "row": "212", "date": "2024-05-01"}[key]
            raise UsageError(f"{path}: write {key} as in {key} = {example}.")
    elif key in FLAGS:
        if not isinstance(value, bool):
            raise UsageError(f"{path}: {key} must be true or false.")
    elif value not in WORDS.get(key, ()):
        forms = [f"a number from {NUMBERS[key][0]:g} to {NUMBERS[key][1]:g}"] if key in NUMBERS else []
        if not (forms and type(value) in (int, float) and NUMBERS[key][0] <= value <= NUMBERS[key][1]):
            forms += [f'"{word}"' for word in WORDS.get(key, ())]
            raise UsageError(f"{path}: {key} must be {' or '.join(forms)}.")
        if "_ppm" in key and 0 < abs(value) < _SMALLEST_PPM:
            raise UsageError(f"{path}: {key} is in millionths: write {value * 1e6:g} for {value:g}.")
