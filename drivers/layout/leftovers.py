"""The notices on all that a layout leaves out of a file, and on titles that contradict it."""

import re
from collections.abc import Iterator
from itertools import permutations

from drivers.layout.rows import Sorted
from drivers.layout.splitting import Split, word_count
from drivers.layout.values import MEASURED_VALUE, number_of, unit_in, without_date
from drivers.notices import Notice
from drivers.tables.vocabulary import normalise, stem_and_unit, stems_of

_EASILY_SWAPPED = (*permutations(("back", "intermediate", "fore"), 2), *permutations(("from", "to")))
_LONGEST_QUOTE = 60


def leftovers(found: Sorted) -> Iterator[tuple[int, Notice]]:
    """Yield each notice with its row."""
    titles = title_row(found)
    yield from _unused_columns(found, titles)
    yield from _contradictions(found, titles) if titles else ()
    unused = sorted((split for split in found.unused if split is not titles), key=lambda split: split.row)
    with_values = [split for split in unused if MEASURED_VALUE.search(without_date(split.content))]
    for split in with_values:
        yield split.row, Notice("skipped-row.layout-values", text=_quote(split))
    rows_with_values = {split.row for split in with_values}
    headings = [split for split in unused if split.row not in rows_with_values]
    for key, rows in (("skipped-row.layout-text", headings), ("skipped-row.layout-skip", found.skipped)):
        if rows:
            yield rows[0].row, Notice(key, rows=[split.row for split in rows], text=_quote(rows[0]))


def title_row(found: Sorted) -> Split | None:
    """Return the header. If the layout has no titles, it is the fullest row of words just above the first values."""
    if found.header:
        return found.header
    first = found.measurements[0].split
    above = [split for split in found.every if split.row < first.row and len(split.cells) >= len(first.cells)][-3:]
    worded = [split for split in above if all(number_of(cell) is None for cell in split.cells)]
    return max(worded, key=lambda split: word_count(split.cells), default=None)


def _unused_columns(found: Sorted, titles: Split | None) -> Iterator[tuple[int, Notice]]:
    rows = [row for row in found.rows if row.texts and not row.damage]
    first: dict[int, tuple[bool, int, str]] = {}
    for row in rows:
        named = set(row.places.values())
        for place, cell in enumerate(row.split.cells):
            if place not in named and any(map(str.isalnum, cell)):
                is_number = bool(number_of(cell) is not None or MEASURED_VALUE.search(without_date(cell)))
                if place not in first or is_number > first[place][0]:
                    first[place] = (is_number, row.number, cell)
    for place, (is_number, number, cell) in sorted(first.items()):
        title = titles.cells[place] if titles and place < len(titles.cells) else None
        key = "column-unused.layout" if is_number else "column-unused.layout-text"
        yield number, Notice(key, column=place + 1, title=title, value=cell[:_LONGEST_QUOTE])
    widest = max((len(row.split.cells) for row in found.measurements), default=0)
    for name, column in found.layout.columns.items():
        if isinstance(column, int) and column > max(widest, len(titles.cells) if titles else 0):
            yield found.measurements[0].number, Notice("layout-doubt.no-column", name=name, column=column, count=widest)


def _contradictions(found: Sorted, titles: Split) -> Iterator[tuple[int, Notice]]:
    layout, places = found.layout, found.measurements[0].places
    of_column = {name: titles.cells[place] for name, place in places.items() if place < len(titles.cells)}
    for name, title in of_column.items():
        unit, written = layout.unit_of(name), unit_in(title)
        if unit and written and written != re.split("[ -]", unit)[-1]:
            yield titles.row, Notice("layout-doubt.unit", title=title, unit=unit)
    for name, other in _EASILY_SWAPPED:
        # A title in the layout is the user's own word for the column. A number may have been meant for another file.
        stem = stem_and_unit(normalise(of_column.get(name, "")))[0]
        if isinstance(layout.columns.get(name), int) and stem in stems_of(other) - stems_of(name):
            yield titles.row, Notice("layout-doubt.title", title=of_column[name], name=name, other=other)


def _quote(split: Split) -> str:
    return " ".join(split.content.strip("| \t").split())[:_LONGEST_QUOTE]
