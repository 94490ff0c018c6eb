"""The rows of a typed level book, with their cells as numbers."""

import re
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from drivers.tables.book_columns import DISTANCES, NUMBERS, READINGS, ROLES
from drivers.tables.book_columns import header_of as header_of
from drivers.tables.cells import TOTAL_WORDS, Cells, problem
from drivers.tables.dates import dates
from drivers.tables.figures import BLANK, as_number
from drivers.tables.reading import temperature_c

CARRIED = (
    r"(carried|brought) (forward|fwd|over)|[bc][/.]\s?f(wd)?\b\.?|(ü|ue)bertrag|(à |a )?reporter|report\b|prijenos|"
    r"donos|suma y sigue|suma anterior"
)
# The words with which a book begins a row of totals, a carried row, or a row of its arithmetic check.
_LABEL = (
    rf"^(?i:({TOTAL_WORDS}|page (\d+ )?(totals?|sums?)|(arithmetic(al)? )?checks?|diff(erence)?|diferencia|"
    r"kontrol+[ae]|contr[oô]le|comprobaci[oó]n|misclos(ure|e)|(closing )?error|"
    rf"(last|first) (r\.?l|level|elev\w*))\b|[Σ∑]|{CARRIED})"
)
_CARRIED_ENDING = rf"(?i:\s+\(?({CARRIED})\)?)$"
_TURNING_POINT = r"^(?i:(change|turning) ?(point|pt\.?))"
_PLUS_CHAINAGE = r"^(?<whole>\d{1,6})\+(?<rest>(?<digits>\d{1,3})([.,]\d+)?)$"
_LAST_FIGURE = re.compile(r"(?:^|[=:\s(])([-+]?\d{1,9}[.,]\d+)[^\d=]*$")
_DITTO = r"^(?i:[〃\"″”]+|''|do\.?|ditto|idem)$"
_NAMES = ("point", "from", "to")


@dataclass(frozen=True, slots=True)
class Sight:
    """One sight. It has one reading or two. On a double-scale staff, the second has the staff constant subtracted.

    `spread_m` is how far the reading with which the book computed may be from the first of `readings_m`.
    """

    readings_m: tuple[float, ...]
    distance_m: float | None
    spread_m: float = 0.0


@dataclass(slots=True, eq=False)
class BookRow:
    """One row of a book.

    Attributes:
        cells: Its filled and empty cells, for the columns that the book has. Lengths are in metres. The keys "back",
            "fore" and "intermediate" say whether anything is typed for that sight.
        sights: The keys are "back", "fore" and "intermediate".
        damage: Why the row is bad.
        label: Its text, if that begins like a row of totals.
        after_break: A row of totals, a carried row or a repeated header is above it.
        continues: Its backsight goes on with the line, though it is alone in its row.
        second_row: The text row of its second reading, in a book with one reading a row.
    """

    row: int
    cells: dict[str, Any]
    sights: dict[str, Sight] = field(default_factory=dict)
    damage: str | None = None
    label: str | None = None
    after_break: bool = False
    continues: bool = False
    second_row: int | None = None

    @property
    def name(self) -> str:
        """Return the name of its point, or of an end of its station. It is empty if the row has none."""
        return self.cells.get("point") or self.cells.get("to") or self.cells.get("from") or ""

    @property
    def has_readings(self) -> bool:
        """Return whether anything is typed in a column of readings."""
        return bool(self.cells["back"] or self.cells["fore"] or self.cells["intermediate"])


def typed_rows(cells: Cells) -> pl.DataFrame:
    """Return the rows as text, with each date as `day`. A dash in a column of numbers is an empty cell."""
    numbers = filter(cells.header.has, NUMBERS)
    blanks = (pl.when(~pl.col(name).str.contains(BLANK)).then(name) for name in numbers)
    rows = cells.rows.with_columns(*blanks, day=dates(cells.rows["date"]))
    return rows.with_columns(pl.when(~pl.col("collimation_m").str.contains(_DITTO)).then("collimation_m"))


def book_rows(cells: Cells, typed: pl.DataFrame, names: pl.Expr) -> list[BookRow]:
    """Return every row of `typed`, without its sights. `names` gives the name of each point."""
    header = cells.header
    numbers = [name for name in NUMBERS if header.has(name)]
    negative = (
        # One column of distances may hold chainages, which begin at zero.
        problem(cells.number(name) < (0 if name == "distance_m" else 1e-9), name, "must be above zero")
        for name in numbers
        if name in DISTANCES
    )
    columns = {name: cells.number(name) for name in numbers}
    columns |= {name: pl.col(name) for name in ("from", "to", "line", "order", "sight", "setup") if header.has(name)}
    optional = {"date": pl.col("day"), "temperature_c": temperature_c(cells), "chainage_m": _chainage_m(cells)}
    columns |= {name: value for name, value in optional.items() if header.has(name)}
    for role in (*ROLES, "intermediate"):
        own = [name for name in numbers if name in READINGS and name.startswith(role)]
        columns[role] = pl.any_horizontal(False, *(pl.col(name).is_not_null() for name in own))
    in_metres = (
        problem(pl.col(name).str.contains(r"^\W?\d[.,]\d\d"), name, "looks like metres among millimetres")
        for name in numbers
        if name in READINGS and header.scales[name] == 0.001
    )
    is_minus = pl.any_horizontal(False, *(cells.number(name) < 0 for name in numbers if name in READINGS))
    is_inverted = pl.col("remark").str.contains(r"(?i)\binverted\b|upside.down") & ~is_minus.fill_null(False)
    upright = pl.when(is_inverted).then(
        pl.lit("its remark says that the staff was inverted, but no reading has a minus")
    )
    damage = pl.coalesce(cells.damage(numbers, whole_rows=False), *negative, *in_metres, upright)
    table = typed.with_columns(point=names.str.replace(_CARRIED_ENDING, ""))
    table = table.select("row", damage.alias("damage"), _label().alias("label"), "point", **columns)
    keys, rows = table.columns[3:], []
    for row, its_damage, label, *values in table.iter_rows():
        rows.append(BookRow(row, dict(zip(keys, values, strict=True)), damage=its_damage, label=label))
    for place in table["damage"].is_not_null().arg_true():
        rows[place].cells["figures"] = _figures_in_words(typed.row(place, named=True), numbers, cells)
    for place in table["row"].search_sorted(pl.Series(cells.repeated_headers, dtype=pl.UInt32)):
        if place < len(rows):
            rows[place].after_break = True
    return rows


def point_names(cells: Cells, typed: pl.DataFrame) -> tuple[pl.Expr, list[str]]:
    """Return the name of each point, and the columns other than `point` that give names.

    A book without names of its own has them under its remarks, or else it has chainages.
    """
    header, point, remark = cells.header, pl.col("point"), pl.col("remark")
    if typed["point"].count() or header.has("from", "to"):
        readings = [pl.col(name).is_not_null() for name in READINGS if header.has(name)]
        row = pl.when(pl.any_horizontal(readings), _label().is_null()).then("row")
        is_end = point.is_null() & remark.is_not_null() & ((row == row.min()) | (row == row.max()))
        if not header.has("remark") or not typed.select(is_end.any()).item():
            return point, []
        return pl.when(is_end).then(remark).otherwise(point), ["remark"]
    # A word such as "kerb" or "nail" on several rows inside a line describes them. It does not make them one point.
    is_inside = pl.col("intermediate_m").is_not_null() | pl.all_horizontal(pl.col("back_m", "fore_m").is_not_null())
    is_word = remark.str.contains(r"^\D*\p{Ll}{2}\D*$") & ~remark.str.contains(_TURNING_POINT)
    describes = remark.is_duplicated() & is_inside.all().over(remark) & is_word
    named = pl.when(describes).then(pl.format("{} (row {})", remark, "row")).otherwise(remark)
    # Each road has its own chainage 0+020.
    chainage, line = pl.col("chainage_m"), pl.col("line").forward_fill()
    is_on_several = (line.n_unique().over(chainage) > 1) & chainage.str.contains(r"^[\d+.,]+$")
    chainage = pl.when(is_on_several, is_inside).then(pl.format("{} ({})", chainage, line)).otherwise(chainage)
    names = pl.coalesce(named.str.replace(_TURNING_POINT, "CP"), chainage)
    return names, [name for name in ("remark", "chainage_m") if typed[name].count()]


def _label() -> pl.Expr:
    """Return the text of a row that may hold totals, or null. A station with the names of both its ends holds none."""
    name = pl.coalesce(_NAMES)
    texts = (name, *(pl.when(name.is_null()).then(other) for other in ("first", "remark")))
    label = pl.coalesce(pl.when(text.str.contains(_LABEL)).then(text) for text in texts)
    return pl.when(pl.col("from").is_null() | pl.col("to").is_null()).then(label)


def _chainage_m(cells: Cells) -> pl.Expr:
    """Return the chainages in metres. 1+250 is 1250, and the American 12+50 is 1250 too."""
    parts = pl.col("chainage_m").str.extract_groups(_PLUS_CHAINAGE).struct
    whole = parts.field("whole").cast(pl.Float64) * pl.lit(10.0).pow(parts.field("digits").str.len_chars().clip(2))
    unit_m = cells.header.foot_m if cells.header.unit_of("chainage_m") == "ft" else 1.0
    return pl.coalesce(cells.number("chainage_m"), (whole + as_number(parts.field("rest"))) * unit_m)


def _figures_in_words(texts: dict[str, Any], numbers: list[str], cells: Cells) -> dict[str, float]:
    """Return the figures at the end of cells such as "ΣBS = 3.300", in metres."""
    found = {name: _LAST_FIGURE.search(texts[name] or "") for name in numbers}
    return {name: float(each[1].replace(",", ".")) * cells.header.scales[name] for name, each in found.items() if each}
