"""Recognising a typed level book, and choosing the columns that it is read from."""

import re
from collections.abc import Set
from itertools import pairwise

from drivers.limits import Refusal
from drivers.options import FOOT_M
from drivers.tables.header import Header, Titles, has_title, header_where
from drivers.tables.reading import lacking_column
from drivers.tables.section_columns import BOTH_WAYS, ENDS, SUMS, are_mirrored, pairs_of
from drivers.tables.vocabulary import stem_of, stems_of

ROLES = ("back", "fore")
WIRES = ("upper", "middle", "lower")
SINGLE = ("back_m", "fore_m")
DOUBLE = ("back1_m", "fore1_m", "fore2_m", "back2_m")
THREE_WIRE = tuple(f"{role}_{wire}_m" for role in ROLES for wire in WIRES)
ONE_A_ROW = ("sight", "reading_m")
READINGS = (*DOUBLE, *THREE_WIRE, *SINGLE, "intermediate_m", "reading_m")
DISTANCES = ("back_distance_m", "fore_distance_m", "distance_m", "distance1_m", "distance2_m")
CONSTANTS = ("constant_m", "back_constant_m", "fore_constant_m")
STEPS = ("rise_m", "fall_m", "dh_m")
LEVELS = ("height_m", "collimation_m")
NUMBERS = (*READINGS, *DISTANCES, *CONSTANTS, *LEVELS, *STEPS)
TEXTS = (*ENDS, "point", "remark", "line", "order", "date", "sight", "setup", "chainage_m", "temperature_c")
# These are used only in the place of another column.
_STAND_INS = ("plus_m", "minus_m", "middle_m", "length_m")
_COLUMNS = (*TEXTS, *NUMBERS, *_STAND_INS, *SUMS)
_KINDS_OF_BOOK = (DOUBLE, THREE_WIRE, SINGLE, ONE_A_ROW)
# Each of these sets gives the backsights and the foresights of a book that has no other readings.
_OTHER_SINGLES = (("back1_m", "fore1_m"), ("back_middle_m", "fore_middle_m"), ("plus_m", "minus_m"))
_OTHER_DOUBLE = (*SINGLE, "back2_m", "fore2_m")
_RECOGNISED = (*_KINDS_OF_BOOK, *_OTHER_SINGLES, ("sight", "middle_m"))
# Tables that are not levelling have such titles too.
_EVERYDAY = {"back", "fore", "avant", "arriere", "atras", "frente", "adelante", "vor", "name", "id", "level", "type"}
_STATION_WORDS = {"station", "sta", "stn", "station_no", "estacion"}
_CHAINAGE = re.compile(r"\d+\+\d+([.,]\d+)?")
_SIGHT_WORDS = {"b": "back", "f": "fore", "i": "intermediate", "+": "back", "-": "fore"}
# No ground is so level that every backsight and its foresight agree as well as this.
_CANCEL_M = 0.005
_ADVICE = "Rename the column, or say what it is with --layout."


def header_of(head: str) -> Header | None:
    """Return the header of a level book, or None. It may lack a column.

    A table with dh_m, with double-run sums or with forward and backward runs is never a level book.
    """
    header = any_header_of(head)
    if header is None or not header.has(*ENDS):
        return header
    is_of_sections = header.is_exact("dh_m") or header.has(*SUMS)
    if _readings_of(_with_stand_ins(header)) is None:
        stems = set(map(stem_of, header.titles))
        is_of_sections |= has_title(stems, "dh_m") or has_title(stems, *BOTH_WAYS)
    return None if is_of_sections or _has_runs(header, head) else header


def any_header_of(head: str, foot_m: float = FOOT_M["international"]) -> Header | None:
    """Return the header that names the readings of a book, or else one that lacks only some of them, or None."""
    whole = header_where(head, _COLUMNS, lambda stems: any(has_title(stems, *each) for each in _RECOGNISED), foot_m)
    if whole and _looks_like_book(whole, head):
        return whole
    if nearly := header_where(head, _COLUMNS, _is_nearly_a_book, foot_m):
        return nearly
    half = header_where(head, _COLUMNS, lambda stems: any(has_title(stems, name) for name in ONE_A_ROW), foot_m)
    return half if half and _has_sight_words(half, head) else None


def role_of(word: str) -> str | None:
    """Return "back", "fore" or "intermediate" for a word such as BS, FS2 or Rück. Return None for any other word."""
    word = word.rstrip("0123456789 ")
    stem = stem_of(word)
    found = (role for role in (*ROLES, "intermediate") if stem in stems_of(role))
    return next(found, _SIGHT_WORDS.get(word.lower()))


def _looks_like_book(header: Header, head: str) -> bool:
    stems, readings = set(map(stem_of, header.titles)), _readings_of(_with_stand_ins(header))
    if readings == ONE_A_ROW:
        return _has_sight_words(header, head) or (header.is_exact("sight") and header.is_exact("reading_m"))
    has_names, levels = header.names(*ENDS) or header.names("point"), sum(map(header.names, LEVELS))
    if not any(has_title(stems, *each) for each in _RECOGNISED if "plus_m" not in each):
        return has_names + levels > 1
    return (
        has_names or readings in (DOUBLE, THREE_WIRE) or has_title(_clear(stems), *SINGLE) or _is_nearly_a_book(stems)
    )


def _has_sight_words(header: Header, head: str) -> bool:
    """Return whether a column says for most rows that they are a backsight or a foresight."""
    columns = ([role_of(cell) for cell in column[:50] if cell] for column in header.sample(head))
    return any({"back", "fore"} <= set(roles) and 2 * roles.count(None) < len(roles) for roles in columns)


def _clear(stems: Set[str]) -> set[str]:
    return {stem for stem in stems - _EVERYDAY if len(stem.rstrip("_12")) > 2 or stem[:2] in ("bs", "fs", "rl", "hi")}


def _is_nearly_a_book(stems: Set[str]) -> bool:
    """Return whether the titles leave no doubt that this is a level book, though it may lack a column."""
    clear = _clear(stems)
    sights = (*DOUBLE, *THREE_WIRE, *SINGLE)
    computed = sum(has_title(clear, name) for name in ("collimation_m", "rise_m", "fall_m", "intermediate_m"))
    has_names = has_title(clear, "point") or has_title(stems, *ENDS) or has_title(clear, "height_m")
    if any(has_title(clear, name) for name in sights):
        return has_names or computed > 0 or has_title(stems - {"ch"}, "chainage_m") or "is" in stems
    words = {stem for stem in stems if len(stem) > 1}
    if has_title(clear, "point") and any(has_title(words, name) for name in SINGLE):
        return True
    has_levels = "rl" in stems or computed > 1 or (computed > 0 and has_names)
    has_sight = any(has_title(stems, name) for name in (*sights, "plus_m", "minus_m"))
    return (has_sight and has_levels) or (has_names and sum(has_title(stems, name) for name in DOUBLE) > 2)


def _has_runs(header: Header, head: str) -> bool:
    """Return whether columns such as Fore and Back are the two runs of each section, and not staff readings."""
    if not header.has(*SINGLE) or not _are_directions(header):
        return False
    pairs = pairs_of(header, head, SINGLE)
    are_opposite = 2 * sum(back * fore < 0 for back, fore in pairs) > len(pairs)
    return are_mirrored(pairs) or (are_opposite and any(back < 0 for back, _ in pairs))


def _are_directions(header: Header) -> bool:
    return header.has(*ENDS) and has_title({stem_of(header.title_of(name)) for name in SINGLE}, *BOTH_WAYS)


def used_columns(header: Header, head: str) -> tuple[Header, tuple[str, ...]]:
    """Return the header with only the columns that are used, and the columns of the backsights and foresights.

    Raises Refusal if the book lacks a column, or if its readings look like the runs of sections.
    """
    sample = header.sample(head)
    header = _with_names(_with_stand_ins(_without_empty_seconds(header, sample)), sample)
    readings = _readings_of(header)
    if readings is None:
        closest = max((SINGLE, *_KINDS_OF_BOOK), key=lambda names: sum(map(header.names, names)))
        if closest == DOUBLE and not header.names("back1_m") and not header.names("fore1_m"):
            closest = _OTHER_DOUBLE
        lacking = " and the column ".join(name for name in closest if not header.names(name))
        raise lacking_column(header, f"The level book needs the column {lacking}.", _ADVICE)
    if not any(map(header.names, ("point", "remark", "chainage_m"))) and not header.names(*ENDS):
        lacking = "to" if header.names("from") else "from" if header.names("to") else "point"
        raise lacking_column(header, f"The level book needs the column {lacking}.", _ADVICE)
    if readings == SINGLE and header.has(*SINGLE):
        _refuse_runs(header, head)
    unused = {*READINGS, *ONE_A_ROW, "setup", *_STAND_INS, *SUMS, *CONSTANTS} - {*readings}
    unused -= {ONE_A_ROW: {"setup"}, DOUBLE: {"intermediate_m", *CONSTANTS}}.get(readings, {"intermediate_m"})
    unused |= {"point", "remark"} if header.names(*ENDS) and readings != ONE_A_ROW else set(ENDS)
    if header.names("distance_m"):
        unused |= {"distance1_m", "distance2_m"}
    if "remark" in header.unclear:
        unused.add("remark")
    return _with_distances(header.without(*unused), sample), readings


def _readings_of(header: Header) -> tuple[str, ...] | None:
    return next((names for names in _KINDS_OF_BOOK if header.names(*names)), None)


def _without_empty_seconds(header: Header, sample: list[Titles]) -> Header:
    """Return the header of a single book, if a form for two set-ups has no second readings."""
    seconds = ("back2_m", "fore2_m")
    is_empty = header.has(*seconds) and not any(any(sample[header.places[name]]) for name in seconds)
    return header.without(*seconds) if is_empty and any(map(any, sample)) else header


def _with_stand_ins(header: Header) -> Header:
    """Return the header in which columns stand in for those that are lacking, such as BS for BS 1 beside BS 2."""

    def standing_in(names: tuple[str, ...], others: tuple[str, ...]) -> Header:
        changed = header
        for name, other in zip(names, others, strict=True):
            if not header.names(name) and header.has(other):
                changed = changed.with_column(name, header.places[other])
        return changed

    if header.names("back2_m", "fore2_m"):
        header = standing_in(("back1_m", "fore1_m"), SINGLE)
    if header.names(*(name for name in THREE_WIRE if "middle" not in name)):
        header = standing_in(("back_middle_m", "fore_middle_m"), SINGLE)
    for others in _OTHER_SINGLES:
        # A book that has only a part of its second readings or wires lacks a column.
        rest = {*DOUBLE, *THREE_WIRE} - {*others}
        if _readings_of(header) is None and not any(map(header.names, rest)):
            header = standing_in(SINGLE, others)
    header = standing_in(("rise_m", "fall_m", "distance_m"), ("plus_m", "minus_m", "length_m"))
    return standing_in(("reading_m",), ("middle_m",)) if header.has("sight") else header


def _with_names(header: Header, sample: list[Titles]) -> Header:
    """Return the header with the best column of names. One that only counts the rows is the last choice."""
    places = [place for place, title in enumerate(header.titles) if stem_of(title) in stems_of("point")]
    places = [place for place in places if any(sample[place])] or places
    named = [place for place in places if sample[place] != tuple(map(str, range(1, len(sample[place]) + 1)))] or places
    if len(named) > 1 and header.places.get("point") not in named:
        named = [place for place in named if stem_of(header.titles[place]) not in _STATION_WORDS]
    return header.with_column("point", named[0]) if len(named) == 1 else header


def _with_distances(header: Header, sample: list[Titles]) -> Header:
    """Return the header in which a distance such as 0+020 is a chainage, and one beside a sight is that sight's."""
    twice = header.unclear.get("distance_m")
    if twice and len(twice.places) == 2 and header.has(*SINGLE) and not any(map(header.names, DISTANCES[:2])):
        (first, second), back, fore = twice.places, header.places["back_m"], header.places["fore_m"]
        if back < first < fore < second or first < back < second < fore:
            header = header.without("distance_m", "length_m").with_column("back_distance_m", first)
            return header.with_column("fore_distance_m", second)
    if header.has("distance_m") and not header.names("chainage_m"):
        place = header.places["distance_m"]
        if any(map(_CHAINAGE.fullmatch, sample[place])):
            return header.with_column("chainage_m", place)
    return header


def _refuse_runs(header: Header, head: str) -> None:
    """Raise Refusal if the backsight and the foresight of each station have the same size, like two runs."""
    pairs = pairs_of(header, head, SINGLE)
    is_stated = not header.has(*ENDS) or header.is_exact("back_m")
    if is_stated or not are_mirrored([(abs(back), -abs(fore)) for back, fore in pairs]):
        return
    changes_sign = any(one[0] * other[0] < 0 for one, other in pairwise(pairs))
    cancel = len(pairs) > 1 and all(abs(back + fore) < _CANCEL_M for back, fore in pairs)
    if _are_directions(header) or changes_sign or cancel or all(back < 0 < fore for back, fore in pairs):
        raise Refusal(
            f"The columns {' and '.join(map(header.title_of, SINGLE))} have nearly the same figures, like a forward "
            "and a backward run. If they are runs, rename them to dh_forward_m and dh_backward_m. "
            "If they are staff readings, rename them to back_m and fore_m.",
            header.row,
        )
