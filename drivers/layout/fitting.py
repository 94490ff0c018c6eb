"""Whether a layout fits a file, and if not, why."""

from dataclasses import dataclass

from drivers.layout.description import SIGHTS, Layout, did_you_mean
from drivers.layout.rows import Row, Sorted, sort_rows, splits_of
from drivers.layout.values import UNITS_M, plain
from drivers.screening import LONGEST_STAFF_M


@dataclass(frozen=True)
class Misfit:
    """Why a layout does not fit. `is_near` says that the file seems to be one of those that it was written for."""

    reason: str
    row: int | None = None
    is_near: bool = False


def fitted(text: str, layout: Layout) -> Sorted | Misfit:
    """Return the rows of the text as the layout sorts them, or else why it does not fit."""
    misfits = []
    for every in splits_of(text, layout):
        found = sort_rows(every, layout)
        if (misfit := _misfit(found)) is None:
            return found
        misfits.append((misfit.is_near, sum(len(split.cells) > 2 for split in every), misfit))
    return max(misfits, key=lambda each: each[:2])[2]


def _misfit(found: Sorted) -> Misfit | None:
    layout, rows = found.layout, found.measurements
    if not any(len(split.cells) > 1 for split in found.every):
        return Misfit('Its rows do not fall into columns. Check "separator".')
    if layout.titles and not found.header:
        return _missing_title(found)
    if found.header:
        titles = [plain(cell) for cell in found.header.cells]
        for title in (each for each in layout.titles if titles.count(plain(each)) > 1):
            reason = f'Several columns have the title "{title}". Give the column by its number.'
            return Misfit(reason, found.header.row, True)
    is_near = bool(found.header) or (bool(rows) and any(row.starts for row in found.rows))
    if not rows:
        names = [name for name in ("reading", "back", "fore", "dh") if name in layout.columns]
        columns = " or ".join(f"{name} ({layout.columns[name]})" for name in names)
        return Misfit(f"No row has a number in the column {columns}.", None, is_near)
    faults = [(row, fault) for row in rows if (fault := row.damage or _too_long(row, layout))]
    # A header that has all the titles shows that this is the right file, so its good rows are used.
    if len(faults) == len(rows) or (2 * len(faults) > len(rows) and not found.header):
        return Misfit(f"Most rows cannot be used. In the first, {faults[0][1]}.", faults[0][0].number, is_near)
    ends = [name for name in ("point", "from", "to") if name in layout.columns]
    filled = {name for row in rows for name in (*row.texts, (row.role or "").rstrip("2"))}
    needed = ends if layout.kind == "sections" or "peg_test" in filled else [*ends, "back", "fore"]
    for name in (each for each in needed if each not in filled and not (found.header and each in SIGHTS)):
        where = f"the role {name}" if layout.roles and name in SIGHTS else f"a value in the column {name}"
        return Misfit(f"No row has {where}.", None, is_near)
    return None


def _too_long(row: Row, layout: Layout) -> str | None:
    for name in (each for each in ("reading", *SIGHTS[:3]) if each in row.numbers and row.role != "start"):
        if abs(float(row.numbers[name])) * UNITS_M[layout.unit] > LONGEST_STAFF_M:
            return f'{name} is {row.numbers[name]} {layout.unit}, which is longer than any staff; check "unit"'
    return None


def _missing_title(found: Sorted) -> Misfit:
    titles = found.layout.titles

    def lacking(cells: list[str]) -> list[str]:
        there = set(map(plain, cells))
        return [title for title in titles if plain(title) not in there]

    best = min(found.every, key=lambda split: len(lacking(split.cells)))
    missing = lacking(best.cells)
    if len(missing) == len(titles):
        return Misfit(f'No row has the title "{missing[0]}", or any other title of the layout.')
    others = [cell for cell in best.cells if cell and plain(cell) not in map(plain, titles)]
    hint = did_you_mean(missing[0], others) or (f"Its other titles are {', '.join(others[:12])}." if others else "")
    reason = f'The header has no title "{missing[0]}". {hint}'.strip()
    return Misfit(reason, best.row, 2 * len(missing) < len(titles))
