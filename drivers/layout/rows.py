"""What each row of a described file is: a header, a heading, values, or something that gives nothing."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from decimal import Decimal

from drivers.layout import splitting
from drivers.layout.description import DISTANCES, MEASURED, NUMBERS, Layout
from drivers.layout.splitting import Split
from drivers.layout.values import UNITS_M, date_in, number_of, plain

_DASHES = re.compile("[-–—/]*")
_DIGIT = re.compile("[0-9]")
_THOUSANDS = re.compile(r"\D?[1-9][0-9]{0,2}[.,][0-9]{3}\D*")
_TOTALS = re.compile(r"(?i)\W*(totals?|sums?|summe|somme|suma|ukupno|zbroj|Σ|∑)(?!\w)")
_OTHER_MARK = {".": ",", ",": "."}


@dataclass
class Row:
    """One row that says something.

    Attributes:
        places: The position of each named column in this row, from 0.
        texts: The cells that are not empty, by the names of their columns. A heading has none.
        numbers: Those of them that are numbers, in the units of the layout.
        role: What the word in its role column means.
        starts: "line" or "peg_test", if the row has the words that start one.
        date: The text of its date.
        damage: Why its values cannot be used.
    """

    split: Split
    places: dict[str, int]
    texts: dict[str, str] = field(default_factory=dict)
    numbers: dict[str, Decimal] = field(default_factory=dict)
    role: str | None = None
    starts: str | None = None
    date: str | None = None
    damage: str | None = None

    @property
    def number(self) -> int:
        """Return its text row, from 1."""
        return self.split.row

    @property
    def measured(self) -> list[str]:
        """Return the names of its filled columns that have a reading or a height difference."""
        return [name for name in MEASURED if name in self.texts]


@dataclass
class Sorted:
    """The rows of a file, as a layout sorts them.

    Attributes:
        every: All rows that have a letter or a digit.
        header: The first row that has all the titles of the layout.
        rows: The rows with values, and the headings that the layout knows.
        unused: The other rows that have a digit.
        skipped: The rows with a measurement that the layout skips on purpose.
    """

    layout: Layout
    every: list[Split]
    header: Split | None = None
    rows: list[Row] = field(default_factory=list)
    unused: list[Split] = field(default_factory=list)
    skipped: list[Split] = field(default_factory=list)

    @property
    def measurements(self) -> list[Row]:
        """Return the rows that have a reading or a height difference, also the damaged ones."""
        return [row for row in self.rows if row.measured]


def sort_rows(every: list[Split], layout: Layout) -> Sorted:
    """Return the rows by what they are. Each header sets the places of the columns for the rows below it."""
    found = Sorted(layout, every)
    headers = {split.row: places for split in every if layout.titles and (places := _places(split.cells, layout))}
    found.header = next((split for split in every if split.row in headers), None)
    if layout.titles and not found.header:
        return found
    places, in_test = _places(found.header.cells if found.header else [], layout), False
    for split in every:
        if split.row in headers or _numbers_its_columns(split):
            places = headers.get(split.row, places)
            continue
        row = _row_of(split, places, layout)
        _find_marks(row, layout)
        is_measured = bool(row.numbers.keys() & MEASURED)
        if (layout.finds("skip", split.content) or row.role == "skip") and (
            is_measured or not (row.starts or row.date)
        ):
            found.skipped += [split] if is_measured else []
            continue
        in_test = row.starts == "peg_test" if row.starts else in_test
        is_title = found.header is not None and split.row < found.header.row and not in_test
        is_heading = bool(row.starts or row.date) and bool(row.damage) and not is_measured
        is_total = layout.kind == "listing" and _TOTALS.match(split.content) and (row.damage or len(row.measured) > 2)
        if is_title or is_heading or is_total or not _has_values(row):
            row = Row(split, places, starts=row.starts, date=None if "date" in row.texts else row.date)
        if row.texts or row.starts or row.date:
            found.rows.append(row)
        elif _DIGIT.search(split.content):
            found.unused.append(split)
    _check_widths(found)
    _check_decimal_marks(found)
    return found


def splits_of(text: str, layout: Layout) -> list[list[Split]]:
    """Return each way to split the text that the layout allows. A workbook comes with tabs between its cells."""
    if layout.column_starts:
        return [splitting.by_position(text, layout.column_starts)]
    separators = [layout.separator, "\t"] if layout.separator else splitting.USUAL_SEPARATORS
    present = [each for each in dict.fromkeys(separators) if each in text] or separators[:1]
    return [splitting.by_separator(text, separator) for separator in present]


def _places(cells: list[str], layout: Layout) -> dict[str, int]:
    """Return the position of each column, from 0, if these cells have all the titles. Or else return none."""
    titles = [plain(cell) for cell in cells]
    if not all(plain(title) in titles for title in layout.titles):
        return {}
    places = {
        name: each - 1 if isinstance(each, int) else titles.index(plain(each)) for name, each in layout.columns.items()
    }
    ignored = [each - 1 for each in layout.ignored if isinstance(each, int)]
    ignored += [
        n
        for n, title in enumerate(titles)
        if title in (plain(str(each)) for each in layout.ignored if isinstance(each, str))
    ]
    return places | {f"ignore {n}": n for n in ignored}


def _numbers_its_columns(split: Split) -> bool:
    """Return whether the row is 1, 2, 3, 4 and so on, as under the titles of a printed form."""
    cells = [cell for cell in split.cells if cell]
    return len(cells) > 3 and cells == [str(n) for n in range(1, len(cells) + 1)]


def _row_of(split: Split, places: dict[str, int], layout: Layout) -> Row:
    row = Row(split, places)
    for name, place in places.items():
        cell = split.cells[place] if place < len(split.cells) and name in layout.columns else ""
        may_be_empty = name in DISTANCES or (name in MEASURED and layout.kind != "sections")
        if not cell or (name in NUMBERS and _DASHES.fullmatch(cell)) or (may_be_empty and cell in layout.empty):
            continue
        row.texts[name] = cell
        if name not in NUMBERS:
            continue
        if (number := number_of(cell, layout.unit_of(name))) is not None:
            row.numbers[name] = number
        elif name != "temperature":
            row.damage = row.damage or f'{name} is "{cell[:20]}", which is not a number'
        if {place, place + 1} & set(split.cuts):
            row.damage = row.damage or f"the edge of the column {name} is in the middle of a number"
    if layout.roles:
        word = row.texts.get("role", "")
        row.role = layout.roles.get(plain(word))
        if row.role is None and "reading" in row.texts:
            row.damage = row.damage or f'its role "{word[:20]}" is not under [roles] in the layout'
    return row


def _find_marks(row: Row, layout: Layout) -> None:
    content = row.split.content
    if layout.finds("peg_test", content):
        row.starts = "peg_test"
    elif layout.finds("line_start", content) or row.role == "start":
        row.starts = "line"
    label = layout.finds("date", content)
    after_label = content[label.end() :] if label else ""
    if dated := date_in(after_label) or ((label or row.starts) and date_in(content)):
        row.date = dated[0]
        if row.texts.get("date"):
            row.date = None
    elif label and _DIGIT.search(after_label):
        row.date = re.sub(r"^\W+", "", after_label).split()[0].rstrip(",;|")


def _has_values(row: Row) -> bool:
    """Return whether the row is one of values, even if it is damaged. Titles can have a digit or two, as in B1."""
    if row.role in ("back", "fore", "back2", "fore2", "intermediate", "start", "result", "peg_test") and row.numbers:
        return True
    if row.numbers:
        return not row.damage or bool(row.measured)
    digits = [(len(_DIGIT.findall(row.texts[name])), len(row.texts[name])) for name in row.measured]
    is_section = "dh" in row.places and {"from", "to"} <= row.texts.keys() and not row.measured
    return is_section or any(
        count >= 3 and length - count <= 3 and ":" not in row.split.content for count, length in digits
    )


def _check_widths(found: Sorted) -> None:
    """Mark the rows that have lost or gained a cell, because their values may be in the wrong columns."""
    layout, rows = found.layout, found.measurements
    if layout.column_starts or not rows:
        return
    widths: dict[object, Counter[int]] = defaultdict(Counter)
    for row in rows:
        widths[row.role, *row.measured][len(row.split.cells)] += 1
    overall = sum(widths.values(), Counter[int]())
    most = max(overall, key=lambda width: (overall[width], width))
    widest = max(most, len(found.header.cells) if found.header else 0, *(max(row.places.values()) + 1 for row in rows))
    for row in rows:
        count, alike = len(row.split.cells), widths[row.role, *row.measured]
        # A row of a typed book may end after its last filled cell.
        may_be_short = layout.kind == "book" and layout.separator != " "
        is_regular = overall[most] >= 0.75 * len(rows) and not (layout.roles and alike[count] > 1)
        usual = most if is_regular else max(alike, key=lambda width: (alike[width], width))
        if any(row.split.cells[widest:]) or (count < usual and not may_be_short):
            row.damage = f"it has {count} cells, but other rows have {min(usual, widest) if count < usual else most}"


def _check_decimal_marks(found: Sorted) -> None:
    """Mark the rows with a number such as 1,234 in which the mark may separate thousands."""
    layout = found.layout
    cells = [(row, name, row.texts[name]) for row in found.rows for name in row.numbers]
    has_own_mark = any(layout.decimal in cell for _, _, cell in cells)
    for row, name, cell in cells:
        if _OTHER_MARK[layout.decimal] in cell and _THOUSANDS.fullmatch(cell):
            is_small = UNITS_M[layout.unit_of(name) or "m"] < 0.1
            if is_small or (has_own_mark and (name not in MEASURED or layout.kind == "sections")):
                reason = f'{name} is "{cell}", but the decimal mark of the layout is "{layout.decimal}"'
                row.damage = row.damage or reason
