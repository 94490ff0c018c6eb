"""The data files of STAR*NET (`.dat`). The first word of a row says what it is.

E BM1 100.0000 !                a height: fixed (!), free (*), switched off (&), or with its standard error
C BM2 5000 2000 101.2 ! ! !     the same after two coordinates
L BM1-P1 1.23456 850 0.0009     from-to, height difference, length or turns, and perhaps a standard error
"""

import re
from collections.abc import Sequence

from drivers.notices import Notice
from drivers.options import ReadOptions
from drivers.programs.contents import (
    NUMBER,
    BadRow,
    Contents,
    Known,
    Section,
    count_of,
    height_of,
    is_blank_or_zero,
    positive_of,
    quoted,
    read_each,
    rows_of,
)
from drivers.programs.starnet_options import InlineOptions, option_named
from drivers.schema import Batch
from drivers.text import Text

# Fieldbook's export has this comment, because a row cannot have a standard error without a length.
NO_LENGTH = "A length of 1 stands for none. The standard error behind it gives the weight."
_OTHER_KINDS = {
    "A": "angle",
    "B": "bearing",
    "D": "distance",
    "V": "vertical observation",
    **dict.fromkeys(("DV", "M", "BM"), "total station measurement"),
    "SS": "side shot",
    **dict.fromkeys(("TB", "T", "TE"), "traverse row"),
    **dict.fromkeys(("DB", "DN", "DM", "DE"), "direction row"),
    **dict.fromkeys(("G0", "G1", "G2", "G3", "G4"), "GNSS row"),
    **dict.fromkeys(("CH", "PH", "EH"), "ellipsoidal height"),
    **dict.fromkeys(("GH", "GT"), "geoid value"),
}
_CODES = {"L", "E", "C", "P", *_OTHER_KINDS}
_MARKS = ("!", "*", "&")
_FIXED_SIGMA_MM = 0.001
_MOST_USUAL_TURNS = 30
_LEVELLING_ROW = re.compile(rf"(?i:L)[\s,]+[^\s,-]+-[^\s,-]+[\s,]+{NUMBER.pattern}")
_TYPICAL_ROW = re.compile(
    rf"{_LEVELLING_ROW.pattern}|(?i:[CEP])[\s,][^!]*[0-9][\s,]*!|(?i:DV?|M|A|V|B|SS|G1)\s+[^\s-]+(-[^\s-]+)+\s+[-0-9]"
)
_DATA_IN_COMMENT = re.compile(rf"(?i:L)\s+\S+\s+{NUMBER.pattern}|(?i:[CEP])\s+\S+\s+{NUMBER.pattern}")
_ACCURACY_IN_COMMENT = re.compile(r"(?i)[0-9] ?(mm|m|meters|metres|ft|feet) ?(/|per) ?(√|sqrt)?[ (]?(km|mile|turn)")
_TABLE_HEADER = re.compile(r"[^.,;\t][^.,;\t]++(?:[,;\t] *+(?![-+.0-9])[^,;\t]*+){2,}")
_DESCRIPTION = re.compile(r"""(?<![^\s,!*&])['"].*""")
_FIELD = re.compile(r"[!*&]|[^\s,!*&]+")


def recognise(head: str) -> bool:
    """Return whether most rows begin with a code of STAR*NET, and one of them could be nothing else."""
    rows = [data for row in head.split("\n") if (data := row.partition("#")[0].strip())]
    if not rows or _TABLE_HEADER.fullmatch(rows[0]):
        return False
    words = [row.replace(",", " ").upper().split(maxsplit=1) or [""] for row in rows]
    options = [word[1:] for word, *_ in words if word.startswith(".") and len(word) > 2 and option_named(word[1:])]
    coded = sum(word in _CODES for word, *_ in words)
    return 2 * (coded + len(options)) > len(rows) and bool(options or any(map(_TYPICAL_ROW.match, rows)))


def read(texts: Sequence[Text], options: ReadOptions) -> Batch:
    """Return the sections, the control and the notices of these files."""
    return read_each(texts, lambda text: _Reader(options).read(text))


class _Reader:
    """Reads one file from the top, with the options that are in force."""

    def __init__(self, options: ReadOptions) -> None:
        self.contents = Contents()
        self.options = InlineOptions(options.foot)
        self.row_without_unit: int | None = None
        self.may_be_turns: list[bool] = []  # for each length that the file does not say is one
        self.one_is_no_length = False
        self.accuracy_is_named = False

    def read(self, text: Text) -> Contents:
        """Return all that the file holds."""
        for row, line in rows_of(text):
            data, has_comment, comment = (part.strip() for part in line.partition("#"))
            if has_comment:
                self._comment(row, comment.lstrip("# "), stands_alone=not data)
            if data.startswith("."):
                self.options.change(row, data, self.contents)
            elif data and not self.options.is_on:
                self.contents.leave(row, "switched-off")
            elif data:
                with self.contents.reading(row):
                    self._data(row, _DESCRIPTION.sub("", data))
        if self.row_without_unit:
            self.contents.say(self.row_without_unit, Notice("unit-assumed.starnet"))
        if self.may_be_turns and all(self.may_be_turns):
            self.contents.say(self.contents.sections[0].row, Notice("weights-unknown.turns"))
        return self.contents

    def _comment(self, row: int, text: str, stands_alone: bool) -> None:
        self.one_is_no_length |= text == NO_LENGTH
        if stands_alone and _DATA_IN_COMMENT.match(text):
            self.contents.leave(row, "switched-off")
        elif not self.accuracy_is_named and _ACCURACY_IN_COMMENT.search(text):
            self.accuracy_is_named = True
            self.contents.say(row, Notice("input-unused.accuracy", text=quoted(text)))
        elif text:
            self.contents.comment(row, text)

    def _data(self, row: int, line: str) -> None:
        code, name, rest = (*re.split(r"[\s,]+", line.strip(), maxsplit=2), "", "")[:3]
        code = code.upper()
        if code not in _CODES:
            raise BadRow(f"{quoted(code or line)} is not a code of STAR*NET that Fieldbook knows")
        if code in _OTHER_KINDS:
            self.contents.count(row, _OTHER_KINDS[code])
            return
        ends = name.split(self.options.separator) if code == "L" else []
        with self.contents.reading(row, ends):
            if re.search("[0-9],[0-9]", rest) and not line[1:].startswith(","):
                raise BadRow("its numbers seem to have decimal commas")
            if re.search(r",\s*,\s*[^\s,]", line):
                raise BadRow("a field between two commas is empty")
            fields = _FIELD.findall(rest)
            if code == "L":
                self._section(row, ends, fields)
            elif code == "E":
                self._height(row, name, fields)
            else:
                self._position(row, name, fields)

    def _unit_m(self, row: int) -> float:
        if self.options.unit_m is None:
            self.row_without_unit = self.row_without_unit or row
        return self.options.unit_m or 1.0

    def _section(self, row: int, ends: list[str], fields: list[str]) -> None:
        if len(ends) != 2 or not all(ends):
            raise BadRow(f"it needs two names with {quoted(self.options.separator)} between them")
        if len(fields) == 2 and fields[1] in _MARKS:
            fields.insert(1, "")
        if len(fields) > 3:
            raise BadRow("it has more than a height difference, a length and a standard error")
        dh, length, error = (*fields, "", "", "")[:3]
        if error in ("*", "&"):
            self.contents.leave(row, "switched-off")
            return
        unit_m = self._unit_m(row)
        section = Section(row, ends[0], ends[1], height_of(dh, "the height difference", unit_m))
        if error == "!":
            section = section._replace(sigma_mm=_FIXED_SIGMA_MM)
            self.contents.say(row, Notice("fixed-difference", sigma_mm=_FIXED_SIGMA_MM))
        elif error:
            section = section._replace(sigma_mm=1000 * unit_m * positive_of(error, "the standard error"))
        if not length or (error and (is_blank_or_zero(length) or (self.one_is_no_length and length == "1.000"))):
            self.contents.sections.append(section)
        elif self.options.counts_turns:
            self.contents.sections.append(section._replace(stations=count_of(length, "the number of turns")))
        else:
            size = positive_of(length, "the length")
            self.contents.sections.append(section._replace(length_km=size * unit_m / 1000))
            if self.options.counts_turns is None:
                self.may_be_turns.append(size.is_integer() and size <= _MOST_USUAL_TURNS)

    def _position(self, row: int, name: str, fields: list[str]) -> None:
        """Read two or three coordinates, which their standard errors may follow. The third is the height."""
        has_third = len(fields) > 2 and fields[2] not in _MARKS
        # Four numbers are two coordinates with their standard errors.
        is_plane = len(fields) == 2 or (len(fields) in (3, 4) and not has_third)
        is_plane |= len(fields) == 4 and fields[3] not in _MARKS
        if not is_plane and not (has_third and len(fields) in (3, 5, 6)):
            raise BadRow("it needs two or three coordinates, and a standard error or a sign for each or for none")
        self.contents.leave(row, "position", name)
        if not is_plane:
            self._height(row, name, [fields[2], *fields[5:]])

    def _height(self, row: int, name: str, fields: list[str]) -> None:
        if len(fields) > 2:
            raise BadRow("it has more than a height and a standard error")
        height, error = (*fields, "", "")[:2]
        if self.options.is_ellipsoidal:
            self.contents.count(row, _OTHER_KINDS["EH"])
        elif error == "&":
            self.contents.leave(row, "switched-off")
        elif error in ("", "*"):
            height_of(height, "the height", self.options.unit_m or 1.0)
            self.contents.leave(row, "start-height", name)
        else:
            unit_m = self._unit_m(row)
            known = Known(row, name, height_of(height, "the height", unit_m))
            if error != "!":
                sigma_mm = 1000 * unit_m * positive_of(error, "the standard error")
                known = known._replace(sigma_mm=sigma_mm, role="weighted")
            self.contents.control.append(known)
