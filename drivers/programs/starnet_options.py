"""The inline options of STAR*NET: rows such as `.UNITS METERS`, which say how the rows below them are read."""

from dataclasses import dataclass

from drivers.limits import Refusal
from drivers.notices import Notice
from drivers.options import FOOT_M, Foot
from drivers.programs.contents import NUMBER, Contents, number_of, quoted

_USED = ("UNITS", "LWEIGHT", "SEPARATOR", "DATA", "MULTIPLIER", "ELEVATION", "INCLUDE")
# These concern only angles, distances, coordinates, GNSS or the listing.
_NOT_FOR_LEVELLING = (
    *("2D", "3D", "3REDUCE", "ADDCENTERING", "BEARING", "COORDINATE", "COPYINPUT", "CURVE", "DELTA", "EDM", "GPS"),
    *("GRID", "INSTRUMENT", "LONGITUDE", "MAPMODE", "MEASURED", "NORMALIZE", "ORDER", "PELEVATION", "PRISM"),
    *("PTOLERANCE", "REFRACTION", "RELATIVE", "SCALE"),
)
_ANGLE_UNITS = ("DMS", "GONS", "GRADS")
_UNITS_M = {
    **dict.fromkeys(("METERS", "METRES"), 1.0),
    **dict.fromkeys(("FEETUS", "USFEET"), FOOT_M["us"]),
    **dict.fromkeys(("FEETINT", "FEETINTERNATIONAL", "INTFEET"), FOOT_M["international"]),
}
_FEET = ("FEET", "FOOT", "FT")


@dataclass
class InlineOptions:
    """The options that are in force. None means that the file has not said, so STAR*NET's project would decide."""

    foot: Foot | None  # as the user gave it
    unit_m: float | None = None
    counts_turns: bool | None = None
    separator: str = "-"
    is_on: bool = True
    is_ellipsoidal: bool = False

    def change(self, row: int, line: str, contents: Contents) -> None:
        """Apply the option in this row. Raises Refusal if the rows below it could then be read wrongly."""
        word, *given = line[1:].split() or [""]
        name, value = option_named(word), " ".join(given).upper()
        if name == "DATA":
            self.is_on = _choice(value, row, line, "ON", "OFF") == "ON"
        elif not self.is_on:
            contents.leave(row, "switched-off")
        elif name == "UNITS":
            for unit in value.replace(",", " ").split() or [""]:
                self._change_unit(row, line, unit, contents)
        elif name == "LWEIGHT":
            self.counts_turns = _choice(value, row, line, "TURNS", "LENGTHS", "DISTANCES") == "TURNS"
        elif name == "ELEVATION":
            self.is_ellipsoidal = _choice(value, row, line, "ORTHOMETRIC", "ELLIPSOIDAL") == "ELLIPSOIDAL"
        elif name == "SEPARATOR":
            if len(value) > 1 or value.isalnum():
                raise Refusal(f"{quoted(line)} must give one sign, which stands between two names.", row)
            self.separator = value or "-"
        elif name == "MULTIPLIER":
            if value and not (NUMBER.fullmatch(value) and number_of(value, "") == 1):
                raise Refusal(f"Fieldbook does not apply {quoted(line)}. Give the unit with .UNITS instead.", row)
        elif name == "INCLUDE":
            contents.say(row, Notice("option-refused.include", name=" ".join(given)))
        elif name:
            contents.leave(row, "option", f".{name}")
        else:
            contents.say(row, Notice("option-refused", option=quoted(line)))

    def _change_unit(self, row: int, line: str, unit: str, contents: Contents) -> None:
        if unit in _FEET:
            self.unit_m = FOOT_M[self.foot or "us"]
            if self.foot is None:
                contents.say(row, Notice("foot-assumed", foot="us"))
        elif len(sizes_m := {size for name, size in _UNITS_M.items() if name.startswith(unit)}) == 1:
            self.unit_m = sizes_m.pop()
        elif not unit or not any(name.startswith(unit) for name in _ANGLE_UNITS):
            raise Refusal(f"The unit in {quoted(line)} is unknown. Use METERS, FEETUS or FEETINT.", row)


def option_named(word: str) -> str | None:
    """Return the full name of an option, which may be shortened. Return None if it is unknown or unclear."""
    names = [name for name in (*_USED, *_NOT_FOR_LEVELLING) if name.startswith(word.upper())]
    return names[0] if len(names) == 1 else None


def _choice(value: str, row: int, line: str, *choices: str) -> str:
    found = [choice for choice in choices if choice.startswith(value)]
    if len(found) != 1:
        raise Refusal(f"The option {quoted(line)} is not clear. It must end in one of {', '.join(choices)}.", row)
    return found[0]
