"""The rows of a Sprinter export, in any of its three layouts, as one series of entries.

An export is a title and then blocks. A block is the name of a program, a header and data. The words follow the
language of the computer, so the columns are found by their places.
"""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

from drivers.record_list import BadRow, DamageError
from drivers.schema import Kind

_NUMBER = re.compile(r"[+-]?[0-9]{1,9}(?:[.,]([0-9]{1,20}))?([eE]-[0-9]{1,2})?")
_UNIT = re.compile(r"\[(.{1,20})\]")
_LINE_PROGRAM = re.compile(r"(?!CF)[A-Z]{2,4}")
_INVERTED = re.compile(r"inver|omgek|umgek|renvers|kop", re.IGNORECASE)
_LISTING_COLUMNS = 13
_FEWEST_COLUMNS = 3
_FEWEST_COLUMNS_OF_A_LINE = 9
_ROLES = {"B": Kind.BACK, "F": Kind.FORE, "I": Kind.INTERMEDIATE, "IS": Kind.INTERMEDIATE, "": Kind.SINGLE}
_HEIGHTS_AGREE = 0.002
# The titles of a field book in English and Dutch. The first column of a sight has its reading, the second its distance.
_SIGHT_TITLES = {Kind.BACK: "(BS|AB)[ _]", Kind.INTERMEDIATE: "(IS|ZS)[ _]", Kind.FORE: "(FS|VB)[ _]"}
_HEIGHT_TITLES = ("elevation", "elevatie", "hgt./dist")


@dataclass(frozen=True)
class Entry:
    """A reading or the result of a station. Lengths are in the unit of the file.

    Attributes:
        point: It is None if the row does not name the point.
        height: The stored height of the point, if the row has one.
        is_double: The program reads each staff twice.
        is_second: It is the second backsight of its station.
    """

    row: int
    kind: Kind
    point: str | None
    reading: float | None = None
    distance: float | None = None
    height: float | None = None
    address: int | None = None
    is_double: bool = False
    is_second: bool = False


@dataclass
class Export:
    """All that an export has. The decimals are the most that any reading or distance has."""

    entries: list[Entry | BadRow] = field(default_factory=list)
    units: set[str] = field(default_factory=set)
    reading_decimals: int = 0
    distance_decimals: int = 0


@dataclass
class _Block:
    program: str
    header: list[str]
    rows: list[tuple[int, list[str]]] = field(default_factory=list)

    @property
    def is_line(self) -> bool:
        return _LINE_PROGRAM.fullmatch(self.program) is not None

    @property
    def is_double(self) -> bool:
        return self.is_line and len(self.program) == len("BFFB")

    @cached_property
    def is_listing(self) -> bool:
        return len(self.header) >= _LISTING_COLUMNS and not re.match(_SIGHT_TITLES[Kind.BACK], self.header[1])

    @cached_property
    def sight_columns(self) -> dict[Kind, tuple[int, int]]:
        """Return the columns of each sight's reading and distance in a field book, by their titles or their places."""
        found = {
            kind: [column for column, title in enumerate(self.header) if re.match(pattern, title)]
            for kind, pattern in _SIGHT_TITLES.items()
        }
        known = {kind: (columns[0], columns[1]) for kind, columns in found.items() if len(columns) == 2}
        if Kind.BACK in known and Kind.FORE in known:
            return known
        if len(self.header) < _FEWEST_COLUMNS_OF_A_LINE:
            return {}
        # The readings follow the point. The distances stand before the last column.
        return {kind: (column, len(self.header) - 5 + column) for column, kind in enumerate(_SIGHT_TITLES, 1)}

    @cached_property
    def height_column(self) -> int:
        known = (column for column, title in enumerate(self.header) if title.lower() in _HEIGHT_TITLES)
        return next(known, max(len(self.header) - 5, 0))


def export_of(text: str) -> Export:
    """Return the entries of an export. A row that cannot be used is a BadRow among them."""
    export = Export()
    for block in _blocks(_cells_of(text), export):
        entries_of = _listing_entries if block.is_listing else _field_book_entries
        for place, (row, cells) in enumerate(block.rows):
            try:
                if not block.program:
                    raise DamageError("it has no program name and header above it")
                if len(cells) < (_FEWEST_COLUMNS_OF_A_LINE if block.is_listing else _FEWEST_COLUMNS):
                    raise DamageError("it has too few fields")
                export.entries += entries_of(block, place, export)
            except DamageError as error:
                is_record = any(_NUMBER.fullmatch(cell) for cell in cells) and not cells[0].startswith("#")
                export.entries.append(BadRow(row, str(error), None if is_record else " ".join(filter(None, cells))))
    return export


def _cells_of(text: str) -> list[tuple[int, list[str]]]:
    """Return the number and the cells of each row that is not blank. A workbook may have been saved as CSV."""
    delimiter = "\t" if "\t" in text else ";" if ";" in text else ","

    def split(content: str) -> list[str]:
        try:
            return next(csv.reader([content], delimiter=delimiter)) if '"' in content else content.split(delimiter)
        except csv.Error:
            return content.split(delimiter)

    rows = ([cell.strip() for cell in split(content)] for content in text.replace("\r", "").split("\n"))
    return [(row, cells) for row, cells in enumerate(rows, 1) if any(cells)]


def _is_header(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell and not _UNIT.fullmatch(cell)]
    return len(filled) >= _FEWEST_COLUMNS and not any(re.search("[0-9]", cell) for cell in filled)


def _blocks(rows: list[tuple[int, list[str]]], export: Export) -> Iterator[_Block]:
    """Yield the blocks, and note the units in `export`."""
    block, program = _Block("", []), ""
    for place, (row, cells) in enumerate(rows):
        units = [unit[1].strip().lower() for cell in cells if (unit := _UNIT.fullmatch(cell))]
        is_alone = not any(cells[1:])
        if is_alone and cells[0].startswith("Sprinter"):
            continue
        if units and not any(_NUMBER.fullmatch(cell) for cell in cells):
            export.units.update(units)
        elif is_alone and place + 1 < len(rows) and _is_header(rows[place + 1][1]):
            program = cells[0]
        elif _is_header(cells):
            yield block
            width = max(column for column, cell in enumerate(cells, 1) if cell)
            block, program = _Block(program or block.program, cells[:width]), ""
        else:
            block.rows.append((row, cells))
    yield block


def _cell(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def _number(text: str, name: str) -> float | None:
    """Return the number in a cell, or None if the cell is empty."""
    if not text:
        return None
    if not _NUMBER.fullmatch(text):
        raise DamageError(f'its {name} "{text[:20]}" is not a number')
    return float(text.replace(",", "."))


def _measured(entry: Entry, reading: str, distance: str, staff: str, export: Export) -> Entry:
    """Return the entry with its reading and distance, and note their decimals in `export`."""
    value = _number(reading, "reading")
    if value is None:
        raise DamageError("it has no staff reading")
    value = -abs(value) if _INVERTED.search(staff) else value
    entry = replace(entry, reading=value, distance=_number(distance, "distance"))
    export.reading_decimals = max(export.reading_decimals, len(reading.replace(",", ".").partition(".")[2]))
    export.distance_decimals = max(export.distance_decimals, len(distance.replace(",", ".").partition(".")[2]))
    return entry


def _listing_entries(block: _Block, place: int, export: Export) -> list[Entry]:
    """Return the entry of a row: record, point, reading, distance, staff, reference, role, a flag and the height."""
    row, cells = block.rows[place]
    if not re.fullmatch("[0-9]{1,9}", cells[0]):
        raise DamageError(f'its record number "{cells[0][:20]}" is not a number')
    role = cells[6]
    kind = _ROLES.get(role, Kind.STATION_RESULT if len(role) > 3 else None) if block.is_line else Kind.SINGLE
    if kind is None:
        raise DamageError(f'its type of sight "{role}" is unknown')
    height = _number(cells[8], "height")
    entry = Entry(row, kind, cells[1], height=height, address=int(cells[0]), is_double=block.is_double)
    if kind is Kind.STATION_RESULT:
        return [entry]  # its reading only repeats the last one
    if block.is_double and kind is Kind.FORE:
        entry = replace(entry, height=None)
    elif block.is_double and kind is Kind.BACK and not height:
        # A second backsight has the height 0. So has the first one of a line, but a foresight follows that.
        before, after = (_role_at(block, place + step) for step in (-1, 1))
        if before not in ("", "B") and len(before) <= 3 and after != "F":
            entry = replace(entry, height=None, is_second=True)
    return [_measured(entry, cells[2], cells[3], cells[4], export)]


def _role_at(block: _Block, place: int) -> str:
    return _cell(block.rows[place][1], 6) if 0 <= place < len(block.rows) else ""


def _is_result(block: _Block, cells: list[str]) -> bool:
    """Return whether a row of a field book has a height and no reading."""
    if block.is_listing or not block.is_line:
        return False
    has_reading = any(_cell(cells, column) for column, _ in block.sight_columns.values())
    return not has_reading and bool(_cell(cells, block.height_column))


def _field_book_entries(block: _Block, place: int, export: Export) -> list[Entry]:
    """Return the entries of a row. Its backsight and its foresight belong to one set-up, and it names only one."""
    row, cells = block.rows[place]
    if not block.is_line:
        return [_measured(Entry(row, Kind.SINGLE, cells[0]), cells[1], cells[2], "", export)]
    if not block.sight_columns:
        raise DamageError("the header above it has too few columns")
    height = _number(_cell(cells, block.height_column), "height")
    named = Entry(row, Kind.STATION_RESULT, cells[0], height=height, is_double=block.is_double)
    if _is_result(block, cells):
        return [named]
    if any(_cell(cells, reading) and distance >= len(cells) for reading, distance in block.sight_columns.values()):
        raise DamageError("it has too few fields")
    staff = _cell(cells, len(block.header) - 1)
    sights = {
        kind: _measured(replace(named, kind=kind), cells[reading], _cell(cells, distance), staff, export)
        for kind, (reading, distance) in block.sight_columns.items()
        if _cell(cells, reading)
    }
    back, fore = sights.get(Kind.BACK), sights.get(Kind.FORE)
    if not sights:
        raise DamageError("it has no staff reading and no height")
    if Kind.INTERMEDIATE in sights and len(sights) > 1:
        raise DamageError("it has an intermediate sight beside another reading")
    if back and block.is_double and height is None:
        return [*([fore] if fore else []), replace(back, point=None, is_second=True)]
    if back and fore:
        return [fore, back] if _ends_station(fore, export) else [back, replace(fore, point=None, height=None)]
    return list(sights.values())


def _ends_station(fore: Entry, export: Export) -> bool:
    """Return whether the stored height shows that a foresight belongs to the backsight above, as in a level book."""
    entries = (each for each in reversed(export.entries) if isinstance(each, Entry))
    back = next((each for each in entries if each.kind is not Kind.INTERMEDIATE), None)
    if fore.is_double or back is None or back.kind is not Kind.BACK or back.height is None or fore.height is None:
        return False
    return abs(back.height + (back.reading or 0) - (fore.reading or 0) - fore.height) < _HEIGHTS_AGREE
