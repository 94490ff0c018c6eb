"""Writing the draft of a layout file for a sample."""

import json
import re
from collections.abc import Iterator

from drivers.layout import guessing
from drivers.layout.description import (
    COLUMNS,
    DISTANCES,
    MEASURED,
    ROLES,
    SEPARATORS,
    LayoutError,
    layout_of,
    usual_kind,
)
from drivers.layout.fitting import Misfit, fitted
from drivers.layout.sample import Sample, sample_of
from drivers.layout.values import DATE_ORDERS, MEASURED_VALUE, date_in, date_of, plain, unit_in, without_date

_MARKS = {
    "line_start": (
        r"\b(?:start.(?:of.)?line|line.start|new line"
        r"|(?:line|linie|zug|ligne|l[ií]nea|vlak|loop|run)(?: *[:=#]|(?= +\S*[0-9])))",
        "LINE:",
        "Words of a row that starts a line. Without them, a backsight on a new point starts one.",
    ),
    "peg_test": (
        r"\b(?:chec?k *(?:&|and|\+) *adj[a-z]*|(?:two.)?peg.test|collimation.test|justier[a-z]*)",
        "CHECK & ADJUST",
        "Words of a row that starts a two-peg test. The test ends where a line starts.",
    ),
    "date": (
        r"\b(?:date|datum|fecha|data)\b(?: *:)?",
        "DATE:",
        "Words of a row that has the date of the rows below it.",
    ),
}
_NOT_NEEDED = re.compile(
    r"(?i)(std?|sd|s\.?dev|std\.? ?dev|n|nr|no|count|index|code|rem\w*|notes?|comments?|desc\w*)\.?"
)
_MOST_WORDS = 12


def draft_of(text: str, name: str) -> str:
    """Return the TOML text of a layout for a sample with this text and name. Raises Refusal if it has no table."""
    sample = sample_of(text)
    by_title = guessing.columns_by_title(sample)
    guessed = guessing.columns_by_values(sample, by_title)
    places = by_title | guessed
    marks = _marks(sample, places)
    kind = usual_kind(places, marks)
    places = {name: place for name, place in places.items() if name in COLUMNS[kind]}
    parts = [
        _top(sample, kind, places),
        _columns(sample, kind, places, guessed),
        _roles(sample, places["role"]) if "role" in places else (),
        _rows(kind, marks),
    ]
    body = "\n\n".join(filter(None, ("\n".join(part) for part in parts))) + "\n"
    heading = [
        f"A draft of a layout for {name}. Compare each row of it with that file, most of all those marked CHECK.",
        "Then give it to any command with --layout. A row that begins with # is a comment.",
        _trial(text, body),
    ]
    return "".join(f"# {_one_row(row)}\n" for row in heading) + "\n" + body


def _trial(text: str, body: str) -> str:
    try:
        found = fitted(text, layout_of(body))
    except LayoutError as error:
        return f"CHECK: the draft is not finished: {error}"
    if isinstance(found, Misfit):
        return f"CHECK: the draft does not fit the sample yet. {found.reason}"
    good = [row for row in found.measurements if not row.damage]
    bad = [f" CHECK row {row.number}: {row.damage}." for row in found.measurements if row.damage]
    return f"As it is, the draft finds measurements in {len(good)} rows of the sample.{''.join(bad[:1])}"


def _top(sample: Sample, kind: str, places: dict[str, int]) -> Iterator[str]:
    yield _key("kind", kind, '"listing" of a digital level, typed "book", or table of "sections"')
    if sample.separator is None:
        yield _key("column_starts", sample.starts, "the first character of each column")
    else:
        yield _key(
            "separator", {sign: name for name, sign in SEPARATORS.items()}.get(sample.separator, sample.separator)
        )
    yield _key("decimal", guessing.decimal_mark(sample))
    measured, distances = ([places[name] for name in names if name in places] for names in (MEASURED, DISTANCES))
    is_large = kind != "sections" and any(guessing.usual_size(sample, place) > 100 for place in measured)
    unit = _stated_unit(sample, measured)
    comment = (
        "of readings and heights" if unit else "CHECK: the sample does not say it. Others are cm, mm, ft and us-ft."
    )
    yield _key("unit", unit or ("mm" if is_large else "m"), comment)
    if distances:
        is_short = kind == "sections" and guessing.usual_size(sample, distances[0]) < 10
        stated = _stated_unit(sample, distances)
        usual = "km" if is_short else "ft" if unit == "ft" else "m"
        yield _key("distance_unit", stated or usual, "" if stated else "CHECK: the sample does not say it.")
    cells = [*(split.content for split in sample.others), *(sample.column(places["date"]) if "date" in places else ())]
    dates = [match[0] for cell in cells if (match := date_in(cell))]
    if dates and not all(date_of(date, None) for date in dates):
        orders = [order for order in DATE_ORDERS if all(date_of(date, order) for date in dates)]
        orders = orders[:1] if all("." in date for date in dates) else orders
        comment = f"CHECK: the sample has {dates[0]}. Choose the order of its dates, and remove the first #."
        yield _key("date_order", orders[0]) if len(orders) == 1 else "# " + _key("date_order", DATE_ORDERS[0], comment)
    elif dates and not re.match("[0-9]{4}", dates[0]):
        order = next(each for each in DATE_ORDERS if date_of(dates[0], each) == date_of(dates[0], None))
        yield _key("date_order", order)


def _stated_unit(sample: Sample, places: list[int]) -> str | None:
    return next((unit for n in places if (unit := unit_in(f"{sample.titles[n]} {sample.units[n]}".strip()))), None)


def _columns(sample: Sample, kind: str, places: dict[str, int], guessed: dict[str, int]) -> Iterator[str]:
    def column(place: int) -> str | int:
        title = sample.titles[place]
        is_unique = [plain(each) for each in sample.titles].count(plain(title)) == 1
        return title if sample.titles_lead and title and is_unique else place + 1

    def example(place: int) -> str:
        title = f"{sample.titles[place]}: " if sample.titles[place] and isinstance(column(place), int) else ""
        return title + (", ".join([cell[:20] for cell in dict.fromkeys(sample.column(place)) if cell][:3]) or "empty")

    yield "[columns]"
    yield "# Give each column by its title in quotation marks, or by its number from 1."
    for name, place in sorted(places.items(), key=lambda each: each[1]):
        yield _key(name, column(place), f"CHECK: guessed from {example(place)}" if name in guessed else example(place))
    rest = [place for place in range(len(sample.titles)) if place not in places.values() and any(sample.column(place))]
    ignored = [place for place in rest if _NOT_NEEDED.fullmatch(sample.titles[place])]
    comment = "; ".join(map(example, ignored)) or "the columns that you do not need"
    yield _key("ignore", [column(place) for place in ignored], comment)
    if unknown := [place for place in rest if place not in ignored]:
        yield "# CHECK: put a name in the place of each ? and remove the first #, or add the column to ignore."
        yield from ("# " + _key("?", column(place), example(place)) for place in unknown)
        of_kind = (
            COLUMNS[kind] if len(places) > 2 else dict.fromkeys(name for each in COLUMNS.values() for name in each)
        )
        yield f"# The other names are {', '.join(name for name in of_kind if name not in places)}."


def _roles(sample: Sample, place: int) -> Iterator[str]:
    words: dict[str | None, list[str]] = {}
    for word in [word for word in dict.fromkeys(sample.column(place)) if word][:_MOST_WORDS]:
        words.setdefault(guessing.role_of(word), []).append(word)
    unknown = words.pop(None, [])
    yield "[roles]"
    yield f"# The words of the role column. The roles are {', '.join(ROLES)}."
    yield from (_key(str(role), its_words) for role, its_words in words.items())
    yield from (
        "# " + _key("?", [word], "CHECK: put its role in the place of ?, and remove the first #.") for word in unknown
    )


def _marks(sample: Sample, places: dict[str, int]) -> dict[str, list[str]]:
    """Return the words of the sample for each key of [rows] that it seems to need."""
    headings = [split.content for split in sample.others if split.cells != sample.titles[: len(split.cells)]]
    marks = {}
    for key, (pattern, _, _) in _MARKS.items():
        rows = [row for row in headings if key != "date" or date_in(row)]
        found = {
            plain(match[0]): " ".join(match[0].split()) for row in rows if (match := re.search(pattern, row, re.I))
        }
        marks[key] = list(found.values())
    if "dh" in places or "from" in places:
        marks["line_start"] = []
    if not marks["line_start"]:
        marks["peg_test"] = []
    known = [plain(word) for words in marks.values() for word in words]
    others = [row for row in headings if re.search("[0-9]", row) and not any(word in plain(row) for word in known)]
    harmless = (row for row in others if not MEASURED_VALUE.search(without_date(row)))
    labels = (match[0].strip() for row in harmless if (match := re.search(r"[^\W\d_]{3,}(?: [^\W\d_]+)*(?: *:)?", row)))
    in_values = plain("\0".join(split.content for split in sample.values))
    marks["skip"] = list(dict.fromkeys(" ".join(each.split()) for each in labels if plain(each) not in in_values))[
        :_MOST_WORDS
    ]
    return {key: words for key, words in marks.items() if words}


def _rows(kind: str, marks: dict[str, list[str]]) -> Iterator[str]:
    yield "[rows]"
    meanings = _MARKS | {"skip": ("", "Page", "Words of rows that you do not need.")}
    for key in {"listing": meanings, "book": ("line_start", "date", "skip"), "sections": ("date", "skip")}[kind]:
        _, example, meaning = meanings[key]
        yield f"# {meaning}"
        yield _key(key, marks[key]) if key in marks else "# " + _key(key, [example])


def _key(key: str, value: object, comment: str = "") -> str:
    setting = f"{key} = {json.dumps(value, ensure_ascii=False)}".replace("\x7f", "\\u007f")
    return f"{setting:<26}  # {_one_row(comment)}" if comment else setting


def _one_row(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
