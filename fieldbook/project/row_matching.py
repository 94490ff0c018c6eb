"""Which rows of a table's new version follow on which earlier rows.

People use one path in two ways. Some keep one table, which they correct and extend. Others write each day's sections
over those of the day before. So a new version is an *edition* of an earlier one only if it repeats some of its rows.

| an earlier row | in an edition | otherwise |
|---|---|---|
| comes again | unchanged | unchanged |
| comes with other figures, or with another name | corrected | kept, unless all rows come again like that |
| comes with other figures and another date or run | kept | kept |
| does not come | removed if the table gained no row and kept at least half, or else kept | kept |
"""

import re
from collections.abc import Callable, Container, Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import polars as pl

from fieldbook.pipeline.inputs import StoredFile
from fieldbook.pipeline.versions import Succession
from fieldbook.project.row_changes import Change, TableRow

_Pairs = dict[TableRow, TableRow]  # from an earlier row to a new one
_NOT_FIGURES = ("source", "row", "from", "to", "label", "date", "date_from", "finished")
_NUMBER = re.compile(r"[0-9]+(?:\.[0-9]+)?")


@dataclass(frozen=True, eq=False)
class Version:
    """A file or the sheets of a workbook, with those of its rows that no later version has replaced."""

    sheets: list[StoredFile]
    rows: list[TableRow]


def table_rows(
    runs: pl.DataFrame, sheets: Sequence[StoredFile], replaced: Container[tuple[int, int]] = ()
) -> list[TableRow]:
    """Return the rows that gave these runs, without the replaced ones. One row can give a run in each direction."""
    titles = {each.id: each.sheet for each in sheets}
    rows: dict[tuple[int, int], TableRow] = {}
    for run in runs.iter_rows(named=True):
        if (place := (run["source"], run["row"])) in replaced:
            continue
        figures = {name: _rounded(value) for name, value in run.items() if name not in _NOT_FIGURES}
        if place in rows:
            rows[place].figures.update({f"return {name}": value for name, value in figures.items()})
        else:
            rows[place] = TableRow(*place, titles[place[0]], run["from"], run["to"], run["label"], run["date"], figures)
    return list(rows.values())


def compare_versions(
    earlier: Sequence[Version], new: Version, texts: Mapping[int, list[str]]
) -> tuple[list[Succession], list[Change]]:
    """Return the earlier rows that no longer count, and the changes. `texts` has the rows of each new sheet as text."""
    if not any(version.rows for version in earlier):
        return [], []
    free = dict.fromkeys(new.rows)
    # In project format 1 no version replaced another, so several of them can have the row that a new row replaces.
    offered = {version: free if version.sheets[0].location else dict(free) for version in earlier}
    unchanged = {version: _pair(version.rows, offered[version], _whole_row) for version in reversed(earlier)}
    for row in (row for pairs in unchanged.values() for row in pairs.values()):
        free.pop(row, None)
    successions: list[Succession] = []
    changes: list[Change] = []
    kept: list[TableRow] = []
    for version, pairs in unchanged.items():
        is_last = version is earlier[-1]
        corrected, is_edition = _corrections(version, new, pairs, offered[version], is_last)
        for old, row in (pairs | corrected).items():
            free.pop(row, None)
            keeps_edits = old.dh_m == row.dh_m and (old.start, old.end) != (row.end, row.start)
            successions.append(Succession(old.source, old.row, row.source, row.row, keeps_edits))
        changes += [Change("corrected", old, row, not is_edition) for old, row in corrected.items()]
        missing = [old for old in version.rows if old not in pairs and old not in corrected]
        is_shortened = is_last and is_edition and not free and 2 * len(missing) <= len(version.rows)
        left_out = _rows_left_out(new, texts) if missing and (is_last or is_edition) else []
        for old in missing:
            if is_shortened or any(_is_typed_in(old, text) for text in left_out):
                successions.append(Succession(old.source, old.row, new.sheets[0].id, None, False))
                changes.append(Change("removed", old, None, True))
            else:
                kept.append(old)
                changes += [Change("kept", old, None, is_edition)] if is_last else []
    by_ends = {frozenset((old.start, old.end)): old for old in reversed(kept)}
    date_of = {
        each.id: each.date for version in (*earlier, new) for each in version.sheets if each.date_from == "option"
    }
    for row in free:
        if (before := by_ends.get(frozenset((row.start, row.end)))) is None:
            changes.append(Change("added", None, row))
        else:
            days = [str(each.date or date_of.get(each.source, "")) for each in (before, row)]
            is_other_run = (bool(days[1]) and days[0] != days[1]) or (before.label, before.start) != (
                row.label,
                row.start,
            )
            is_same = before.start == row.start and before.figures == row.figures
            changes.append(Change("levelled again", before, row, is_same or not is_other_run))
    return successions, changes


def _corrections(
    version: Version, new: Version, unchanged: _Pairs, free: dict[TableRow, None], is_last: bool
) -> tuple[_Pairs, bool]:
    """Return the corrected rows of a version, and whether the new one is an edition of it. They leave `free`."""
    if not unchanged and not is_last:
        return {}, False
    trial, pairs = dict(free), _Pairs()
    shared_sheets = {each.sheet for each in version.sheets} & {each.sheet for each in new.sheets}

    def pair(key: Callable[[TableRow], Hashable], fits: Callable[[TableRow, TableRow], bool]) -> None:
        rest = [old for old in version.rows if old not in unchanged and old not in pairs]
        pairs.update(_pair(rest, trial, key, fits))

    def is_on_its_sheet(old: TableRow, row: TableRow) -> bool:
        return old.sheet == row.sheet or not {old.sheet, row.sheet} & shared_sheets

    def is_same_run(old: TableRow, row: TableRow) -> bool:
        fields = ((old.date, row.date), (old.label, row.label))
        return is_on_its_sheet(old, row) and all(None in both or both[0] == both[1] for both in fields)

    # A column that was filled in later leaves the height differences as they were.
    pair(lambda row: (row.start, row.end, row.dh_m), is_same_run)
    repeated = len(unchanged) + len(pairs)
    is_other_day = new.sheets[0].date_from == "option" and new.sheets[0].date != version.sheets[0].date
    # A survey of another day can repeat a few values by chance.
    is_edition = repeated > 0 and not (is_other_day and 2 * repeated < len(version.rows))
    if is_other_day and not is_edition:
        return {}, False
    if is_edition:
        # Only the date or the name of the run was corrected.
        pair(lambda row: (row.start, row.end, *row.figures.values()), is_on_its_sheet)
    pair(lambda row: (row.start, row.end), is_same_run)
    pair(lambda row: (frozenset((row.start, row.end)), *row.figures.values()), is_same_run)
    pair(lambda row: (row.start, *row.figures.values()), is_same_run)
    pair(lambda row: (row.end, *row.figures.values()), is_same_run)
    if is_edition:
        pair(lambda row: (row.row, *row.figures.values()), is_same_run)
        # The row was turned round.
        pair(lambda row: (frozenset((row.start, row.end)), abs(row.dh_m or 0)), is_same_run)
    elif len(pairs) < len(version.rows):
        return {}, False
    for row in pairs.values():
        del free[row]
    return pairs, is_edition


def _whole_row(row: TableRow) -> Hashable:
    return (row.start, row.end, row.label, row.date, *row.figures.values())


def _pair(
    earlier: Sequence[TableRow],
    free: dict[TableRow, None],
    key: Callable[[TableRow], Hashable],
    fits: Callable[[TableRow, TableRow], bool] = lambda old, row: True,
) -> _Pairs:
    """Return the pairs of rows with one key that fit, the most alike first. Their new rows leave `free`."""
    olds: dict[Hashable, list[TableRow]] = {}
    news: dict[Hashable, list[TableRow]] = {}
    for old in earlier:
        olds.setdefault(key(old), []).append(old)
    for row in free if olds else ():
        news.setdefault(key(row), []).append(row)
    pairs = _Pairs()
    for value in (value for value in olds if value in news):
        # Equal rows pair in their order. Trying each with each would be slow for a row that is there very often.
        is_many = len(olds[value]) * len(news[value]) > 10_000
        tried = zip(olds[value], news[value], strict=False) if is_many else product(olds[value], news[value])
        for old, row in sorted(tried, key=lambda both: _distance(*both)):
            if old not in pairs and row in free and fits(old, row):
                pairs[old] = row
                del free[row]
    return pairs


def _distance(old: TableRow, row: TableRow) -> tuple[bool, float, int]:
    return old.sheet != row.sheet, abs((old.dh_m or 0) - (row.dh_m or 0)), abs(old.row - row.row)


def _rows_left_out(new: Version, texts: Mapping[int, list[str]]) -> list[str]:
    """Return the text rows that gave no run, such as a row that is flagged or was made a comment."""
    used = {(row.source, row.row) for row in new.rows}
    return [text for source in texts for row, text in enumerate(texts[source], 1) if text and (source, row) not in used]


def _is_typed_in(old: TableRow, text: str) -> bool:
    """Return whether a text has both names and the height difference of a row, in metres or millimetres."""
    if old.dh_m is None or not all(
        re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text) for name in (old.start, old.end)
    ):
        return False
    numbers = map(float, [*_NUMBER.findall(text), *_NUMBER.findall(text.replace(",", "."))])
    return any(abs(number - abs(old.dh_m) * scale) < 1e-7 for number in numbers for scale in (1, 1000))


def _rounded(value: object) -> object:
    return round(value, 9) if isinstance(value, float) else value
