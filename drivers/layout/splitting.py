"""Splitting the rows of a text into cells."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

USUAL_SEPARATORS = ("\t", "|", ";", ",")
_DIGIT = re.compile("[0-9]")


class Split(NamedTuple):
    """One row that has a letter or a digit. `cuts` are the columns, from 0, that start in the middle of a number."""

    row: int
    content: str
    cells: list[str]
    cuts: tuple[int, ...] = ()


def by_separator(text: str, separator: str) -> list[Split]:
    """Return the rows with their cells. The bars at the two sides of a box are not between cells."""
    rows = _filled_rows(text)
    if separator == " ":
        return [Split(row, content, content.split()) for row, content in rows]
    split = [Split(row, content, _cells(content, separator)) for row, content in rows]
    with_digits = [each.cells for each in split if len(each.cells) > 2 and _DIGIT.search(each.content)]
    if separator not in "|│┃║¦" or not with_digits:
        return split
    width = Counter(map(len, with_digits)).most_common(1)[0][0]
    if any(cells[0] for cells in with_digits if len(cells) == width):
        return split
    return [each._replace(cells=_without_sides(each.cells)) for each in split]


def by_position(text: str, starts: Sequence[int]) -> list[Split]:
    """Return the rows with their cells. `starts` has the first character of each column, from 1."""
    edges = [0, *(start - 1 for start in starts[1:])]
    split = []
    for row, content in _filled_rows(text):
        cells = [content[start:end].strip() for start, end in zip(edges, [*edges[1:], None], strict=True)]
        cuts = (
            n
            for n, edge in enumerate(edges)
            if n and re.fullmatch("[0-9.,-][0-9]|[0-9][.,]", content[edge - 1 : edge + 1])
        )
        split.append(Split(row, content, cells, tuple(cuts)))
    return split


def word_count(cells: Sequence[str]) -> int:
    """Return the number of cells that have a letter."""
    return sum(any(map(str.isalpha, cell)) for cell in cells)


def _filled_rows(text: str) -> list[tuple[int, str]]:
    rows = enumerate(text.replace("\r", "").split("\n"), 1)
    return [(row, content) for row, content in rows if re.search(r"[^\W_]", content)]


def _cells(content: str, separator: str) -> list[str]:
    cells = content.split(separator)
    if '"' in content and len(content) < csv.field_size_limit():
        cells = next(csv.reader([content], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _without_sides(cells: list[str]) -> list[str]:
    return cells[not cells[0] : len(cells) - (not cells[-1])]
