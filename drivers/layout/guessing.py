"""Guessing what the columns and the words of a sample mean. The guesses go into a draft, which the user checks."""

import re
from collections import Counter
from statistics import median

from drivers.layout.description import COLUMNS, NUMBERS, SIGHTS
from drivers.layout.sample import Sample
from drivers.layout.values import date_in, number_of
from drivers.tables.vocabulary import normalise, stem_and_unit, stems_of

# Words that are too loose for a table without a layout.
_MORE_STEMS = {
    "point": "pt_id ptid pt_nr pt_no pnt pid point_number nr_punkt pt_name",
    "reading": "rod rod_reading staff staff_reading read ablesung lesung lecture lectura ocitanje",
    "role": "type sight sight_type meas_type typ art tipo kind meettype",
    "total_distance": "total_dist tot_dist sum_dist cum_dist",
    "time": "zeit uhrzeit heure hora vrijeme",
    "back": "rb b1 bs1 r1",
    "fore": "rf vb f1 fs1 v1",
    "intermediate": "i s zb zw ss rz im",
    "dh": "diff difference",
    "height": "z",
    "collimation": "hpc hi hoc",
    "result": "mean res",
}
_OF_SECTIONS = ("from", "to", "dh")
_LONGEST_READING, _LONGEST_SIGHT = 6, 200


def columns_by_title(sample: Sample) -> dict[str, int]:
    """Return the place of each column whose title is known, from 0."""
    stems = [stem_and_unit(normalise(title))[0] for title in sample.titles]
    is_of_sections = all(_stems(name) & set(stems) for name in _OF_SECTIONS) and not _stems("fore") & set(stems)
    names = (
        COLUMNS["sections"] if is_of_sections else (*COLUMNS["listing"], "from", "to", "rise", "fall", "collimation")
    )
    places: dict[str, int] = {}
    for name in names:
        free = [n for n, stem in enumerate(stems) if stem in _stems(name) and n not in places.values()]
        fitting = [n for n in free if name not in NUMBERS or _numbers(sample, n) or not any(sample.column(n))]
        places |= {name: fitting[0]} if fitting else {}
    unwanted: tuple[str, ...] = ("role", "reading") if {"back", "fore"} <= places.keys() else ()
    unwanted += () if {"from", "to"} <= places.keys() else ("from", "to")
    if "role" in places and len(set(sample.column(places["role"]))) < 2:
        del places["role"]
    return {name: place for name, place in places.items() if name not in unwanted}


def columns_by_values(sample: Sample, known: dict[str, int]) -> dict[str, int]:
    """Return the places of the needed columns that no title names, as their values suggest them."""
    found = dict(known)

    def free() -> list[int]:
        return [n for n in range(len(sample.titles)) if n not in found.values() and any(sample.column(n))]

    def take(name: str, places: list[int]) -> None:
        found.update({name: places[0]} if places and name not in found else {})

    def sized(low: float, high: float, decimals: int) -> list[int]:
        pattern = re.compile(rf"[.,][0-9]{{{decimals}}}")
        fine = [n for n in free() if _numbers(sample, n) and any(map(pattern.search, sample.column(n)))]
        return [n for n in fine if low < median(_numbers(sample, n)) and max(_numbers(sample, n)) < high]

    if "dh" in found:
        return {}
    if not found.keys() & {"back", "fore"}:
        with_roles = [n for n in free() if {"back", "fore"} <= set(map(role_of, sample.column(n)))]
        few_words = [n for n in free() if 2 <= len(set(sample.column(n))) <= min(4, len(sample.values) / 2)]
        take("role", with_roles or [n for n in few_words if all(sample.column(n)) and not _numbers(sample, n)])
    if "role" in found:
        take("reading", sized(0.2, _LONGEST_READING, 3))
    else:
        take("back", [n for n in sized(0, _LONGEST_READING, 3) if sample.column(n)[0] and not all(sample.column(n))])
        take("fore", [n for n in reversed(sized(0, _LONGEST_READING, 3)) if not sample.column(n)[0]])
        between = range(found.get("back", 0), found.get("fore", 0))
        fores = sample.column(found.get("fore", 0))
        alone = [n for n in between if not any(map(all, zip(sample.column(n), fores, strict=True)))]
        take("intermediate", [n for n in sized(0, _LONGEST_READING, 3) if n in alone])
    if not known.keys() & {"back", "reading"}:
        take("distance", [n for n in sized(2, _LONGEST_SIGHT, 1) if n not in sized(2, _LONGEST_SIGHT, 4)])
        take("date", [n for n in free() if all(date_in(cell) for cell in sample.column(n) if cell)])
    if "from" not in found:
        names = [
            n for n in free() if not any(re.fullmatch(r"[+-]?[0-9]+[.,:][0-9:]+", cell) for cell in sample.column(n))
        ]
        # A counter of rows never repeats, and a code has few values.
        names = [n for n in names if len(set(sample.column(n))) > 1]
        take(
            "point",
            sorted(names, key=lambda n: (bool(_numbers(sample, n)), len(set(sample.column(n))) == len(sample.values))),
        )
    return {name: place for name, place in found.items() if name not in known}


def role_of(word: str) -> str | None:
    """Return the role that a word of a role column usually means, or None."""
    return next((role for role in (*SIGHTS, "result", "start") if normalise(word) in _stems(role)), None)


def usual_size(sample: Sample, place: int) -> float:
    """Return the median size of the numbers of a column, or 0 if it has none."""
    return median(_numbers(sample, place) or [0.0])


def decimal_mark(sample: Sample) -> str:
    """Return the more frequent decimal mark."""
    cells = (cell for split in sample.values for cell in split.cells if number_of(cell) is not None)
    marks = Counter(mark for cell in cells for mark in ".," if mark in cell)
    return "," if marks[","] > marks["."] else "."


def _stems(name: str) -> frozenset[str]:
    return stems_of(name) | frozenset(_MORE_STEMS.get(name, "").split())


def _numbers(sample: Sample, place: int) -> list[float]:
    """Return the sizes of a column's numbers, or none if many of its cells are not numbers."""
    cells = [number_of(cell) for cell in sample.column(place) if cell.strip("-")]
    numbers = [abs(float(number)) for number in cells if number is not None]
    return numbers if len(numbers) >= 0.8 * len(cells) else []
