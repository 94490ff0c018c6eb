"""Finding the table in a sample file that has no layout yet: its separator, its rows of values and its titles."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from drivers.layout import splitting
from drivers.layout.splitting import Split, word_count
from drivers.layout.values import MEASURED_VALUE, number_of, without_date
from drivers.limits import Refusal
from drivers.tables.vocabulary import is_unit

_LEAST_COLUMNS = 3


@dataclass(frozen=True)
class Sample:
    """The table of a sample. It has a `separator`, or else `starts`. `titles_lead` says that a layout can use them."""

    separator: str | None
    starts: list[int]
    values: list[Split]
    others: list[Split]
    titles: list[str]
    units: list[str]
    titles_lead: bool

    def column(self, place: int) -> list[str]:
        """Return the cell of each row of values. An empty cell is an empty text."""
        return [split.cells[place] if place < len(split.cells) else "" for split in self.values]


def sample_of(text: str) -> Sample:
    """Return the table in the text. Raises Refusal if it has none."""
    separator, starts = _separator(text), list[int]()
    if separator is None:
        worded = [split for split in splitting.by_separator(text, " ") if _is_mostly_numbers(split)]
        starts = _starts(worded)
        separator = None if len(starts) >= max((len(split.cells) for split in worded), default=0) > 0 else " "
        every = splitting.by_separator(text, " ") if separator else splitting.by_position(text, starts)
        rows = {split.row for split in worded}
        values = [split for split in every if split.row in rows]
    else:
        every = splitting.by_separator(text, separator)
        values = _value_rows(every)
    if (width := max((len(split.cells) for split in values), default=0)) < _LEAST_COLUMNS:
        raise Refusal("It has no rows with numbers in columns.")
    rows = {split.row for split in values}
    others = [split for split in every if split.row not in rows]
    candidates = [split for split in others if all(number_of(cell) is None for cell in split.cells)]
    titled = [(split, _titles(split, starts) if separator is None else split.cells) for split in candidates]
    titled = [(split, cells) for split, cells in titled if word_count(cells) > width / 2 and ":" not in split.content]
    # Of equally full rows, the one that is nearest above the values is the header.
    header, titles = max(
        titled, key=lambda each: (word_count(each[1]), -abs(each[0].row - values[0].row)), default=(None, [])
    )
    below = next((split.cells for split in others if header and 0 < split.row - header.row <= 2), [])
    units = below if all(is_unit(cell) for cell in below if cell) else []
    leads = header is not None and header.row < values[0].row and separator not in (None, " ")
    width = max(width, len(titles))
    return Sample(
        separator, starts, values, others, (titles + [""] * width)[:width], (units + [""] * width)[:width], leads
    )


def _value_rows(every: list[Split]) -> list[Split]:
    """Return the rows that have a number, and about as many cells as most such rows."""
    rows = [each for each in every if len(each.cells) > 1 and any(number_of(cell) is not None for cell in each.cells)]
    width = Counter(len(split.cells) for split in rows).most_common(1)[0][0] if rows else 0
    rows = [
        split for split in rows if len(split.cells) > width / 2 and not any(cell.endswith(":") for cell in split.cells)
    ]
    with_decimals = [split for split in rows if MEASURED_VALUE.search(without_date(split.content))]
    return with_decimals if 2 * len(with_decimals) > len(rows) else rows


def _separator(text: str) -> str | None:
    with_values = sum(map(_is_mostly_numbers, splitting.by_separator(text, " ")))
    for separator in splitting.USUAL_SEPARATORS:
        rows = [
            each for each in _value_rows(splitting.by_separator(text, separator)) if len(each.cells) >= _LEAST_COLUMNS
        ]
        # A decimal comma in a file of fixed width leaves cells such as "234   20".
        whole = [each for each in rows if not any(re.fullmatch(r"[0-9]+\s.*[0-9]", cell) for cell in each.cells[1:])]
        if 2 * len(whole if separator == "," else rows) > max(with_values, 1):
            return separator
    return None


def _is_mostly_numbers(split: Split) -> bool:
    numbers = [cell for cell in split.cells if number_of(cell) is not None]
    has_value = any(MEASURED_VALUE.search(cell) for cell in numbers) or len(numbers) > 1
    return (
        has_value
        and len(split.cells) > 1
        and 3 * len(numbers) >= len(split.cells)
        and not re.search(r"[^\W\d] *:", split.content)
    )


def _starts(rows: list[Split]) -> list[int]:
    """Return the first character of each column, from 1. It is in the middle of a gap that all rows have."""
    filled = {n for split in rows for n, letter in enumerate(split.content) if not letter.isspace()}
    return [1, *((one + other + 1) // 2 + 1 for one, other in pairwise(sorted(filled)) if other > one + 1)]


def _titles(split: Split, starts: list[int]) -> list[str]:
    """Return the titles of a file of fixed width. Each word goes to the column that has its middle."""
    titles = [""] * len(starts)
    for word in re.finditer(r"\S+", split.content):
        place = sum(start - 1 <= (word.start() + word.end()) // 2 for start in starts) - 1
        titles[place] = f"{titles[place]} {word[0]}".strip()
    return titles
