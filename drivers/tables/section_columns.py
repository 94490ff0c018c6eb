"""Recognising a table of height differences, and choosing the columns that give them."""

from collections.abc import Set

from drivers.tables.header import Header, figure_of, has_title, header_where
from drivers.tables.reading import lacking_column
from drivers.tables.vocabulary import stem_of, stems_of

ENDS = ("from", "to")
SUMS = ("dh1_forward_m", "dh2_forward_m", "dh1_backward_m", "dh2_backward_m")
BOTH_WAYS = ("dh_forward_m", "dh_backward_m")
POSITIVE = ("length_km", "stations", "sigma_mm", "weight", "double_runs")
ABOVE_MARKS = ("instrument_height_m", "target_height_m")
OTHERS = ("run", "date", "temperature_c", "corrections", "height_system", "ignore", "use")
COLUMNS = (*ENDS, "dh_m", *SUMS, *BOTH_WAYS, "mean_m", *POSITIVE, *OTHERS, *ABOVE_MARKS)
# Many tables that are not levelling have these titles.
_EVERYDAY_ENDS = {"start", "end", "a", "de", "do", "depart", "arrivee", "origine", "origen", "destino"}
_ANGLES = {"angle", "vertical_angle", "slope_distance", *stems_of("zenith_deg")}
# The forward and the backward run of a section never differ by more, unless one has a blunder.
_MIRRORED_M = 0.02


def header_of(head: str) -> Header | None:
    """Return the header of a table of height differences, or None if the text has none. It may lack a column."""
    header = header_where(head, COLUMNS, lambda stems: has_title(stems, *ENDS))
    if header is None:
        return header_where(head, COLUMNS, _lacks_an_end)
    if any(header.names(name) for name in ("dh_m", *SUMS, *BOTH_WAYS)):
        return header
    ends = {stem_of(header.title_of(end)) for end in ENDS if header.has(end)}
    has_decimals = any((figure_of(cell) or 0) % 1 for column in header.sample(head) for cell in column)
    return header if header.names("length_km") or (has_decimals and not ends & _EVERYDAY_ENDS) else None


def _lacks_an_end(stems: Set[str]) -> bool:
    has_differences = has_title(stems - {"dn"}, "dh_m") or has_title(stems, *BOTH_WAYS) or has_title(stems, *SUMS)
    has_end = any(has_title(stems - _EVERYDAY_ENDS, end) for end in ENDS)
    return has_differences and (has_end or (has_title(stems, "length_km") and not has_title(stems, "point")))


def pairs_of(header: Header, head: str, names: tuple[str, str]) -> list[tuple[float, float]]:
    """Return the numbers of two columns in metres, from the first rows that have both."""
    sample, scales = header.sample(head), header.scales
    one, other = (map(figure_of, sample[header.places[name]]) for name in names)
    pairs = zip(one, other, strict=True)
    return [(a * scales[names[0]], b * scales[names[1]]) for a, b in pairs if a is not None and b is not None]


def are_mirrored(pairs: list[tuple[float, float]]) -> bool:
    """Return whether most pairs are equal and opposite, like the forward and the backward run of a section."""
    return 2 * sum(abs(one + other) <= _MIRRORED_M for one, other in pairs) > len(pairs)


def used_columns(header: Header, head: str) -> tuple[Header, tuple[str, ...]]:
    """Return the header with only the columns that are used, and the columns of the height differences.

    Raises Refusal if the table lacks a column.
    """
    advice = "Rename the column, or say what it is with --layout."
    if lacking := [end for end in ENDS if not header.names(end)]:
        raise lacking_column(header, f"The table needs the column {' and the column '.join(lacking)}.", advice)
    differences: tuple[str, ...] = ("dh_m",)
    if header.has(*SUMS):
        differences = SUMS
    elif header.names("dh_m"):
        # Beside dh_m, columns such as Back and Fore may be staff readings.
        if header.has(*BOTH_WAYS) and are_mirrored(pairs_of(header, head, BOTH_WAYS)):
            differences = BOTH_WAYS
    elif header.names(*BOTH_WAYS):
        differences = BOTH_WAYS
    elif partial := next((names for names in (SUMS, BOTH_WAYS) if any(map(header.names, names))), None):
        lacking = [name for name in partial if not header.names(name)]
        if lacking:
            raise lacking_column(header, f"The table needs the column {' and the column '.join(lacking)}.", advice)
        differences = partial
    else:
        angles = "For angles, use 'fieldbook trig' or 'fieldbook traverse'."
        raise lacking_column(header, "The table needs the column dh_m.", f"{advice} {angles}")
    unused = {"dh_m", *SUMS, *BOTH_WAYS} - set(differences)
    if differences == ("dh_m",):
        unused.add("mean_m")
    elif header.has("dh_m"):
        header = header.with_column("mean_m", header.places["dh_m"])
    # Beside an angle, the height difference has usually been reduced to the marks already.
    has_angles = not _ANGLES.isdisjoint(map(stem_of, header.titles))
    if differences != ("dh_m",) or not header.has(*ABOVE_MARKS) or has_angles:
        unused |= set(ABOVE_MARKS)
    return header.without(*unused), differences
