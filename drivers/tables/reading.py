"""The steps that level books and tables of height differences share."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence

import polars as pl

from drivers import notices
from drivers.limits import Refusal
from drivers.notices import Notice, table_of
from drivers.schema import Batch, join_batches
from drivers.tables.cells import Cells
from drivers.tables.figures import BLANK, NUMBER
from drivers.tables.header import Header
from drivers.tables.vocabulary import normalise, stem_of, stems_of
from drivers.text import Text

LARGEST_TEMPERATURE_C = 70
# Whole numbers under these titles only count or label the rows.
_LABELS = {
    *("", "n", "no", "nr", "num", "number", "id", "row", "sl_no", "s_no", "sno", "serial", "rb", "br", "lfd_nr"),
    *("numero", "page", "line", "section", "benchmarks", *stems_of("setup"), *stems_of("point")),
}
_SAYS_LEAVE_OUT = r"^(?i:reject|ignor|exclu|omit|void|bad$|wrong|invalid|fail|cancel|delete|do not use|not used)"
_SHOWN_LETTERS = 40
_IN_ANOTHER_UNIT = re.compile(r"(?i)\b(readings|differences|values|heights) (are )?in (feet|ft|mm|cm|\w+imet[er]+s)\b")

Placed = tuple[int, Notice]  # a notice and its text row


def read_each(texts: Sequence[Text], read: Callable[[Text], Batch]) -> Batch:
    """Return what `read` finds in all the tables. A table that cannot be read at all gives a notice."""
    batches = []
    for text in texts:
        try:
            batches.append(read(text))
        except Refusal as error:
            notice = Notice("unreadable-file", reason=str(error))
            batches.append(Batch(notices=table_of([(text.source, error.row, notice)])))
    return join_batches(batches)


def lacking_column(header: Header, what: str, advice: str) -> Refusal:
    """Return the refusal of a table that is nearly right. It names the titles that may be the column that it lacks."""
    unknown = [title for place, title in enumerate(header.titles) if title and place not in header.places.values()]
    listed = f" Not recognised: {', '.join(title[:_SHOWN_LETTERS] for title in unknown[:30])}." if unknown else ""
    return Refusal(f"{what}{listed} {advice}", header.row)


def table_notices(text: Text, cells: Cells, own_titles: Collection[str] = ()) -> pl.DataFrame:
    """Return the notices about titles, comments and unused columns. Columns with `own_titles` need none."""
    header, source = cells.header, pl.lit(text.source, pl.UInt32)
    found = [*_title_rows(text, header), *((header.row, notice) for notice in _unused_columns(cells, own_titles))]
    comments = cells.comments.with_columns(source=source)
    skipped = notices.each("skipped-row", comments, text=pl.col("first").str.head(_SHOWN_LETTERS))
    return pl.concat([table_of((text.source, row, notice) for row, notice in found), skipped])


def temperature_c(cells: Cells) -> pl.Expr:
    """Return the temperatures that the air can have, or null."""
    value = cells.number("temperature_c")
    return pl.when(value.abs() <= LARGEST_TEMPERATURE_C).then(value)


def unused_values(cells: Cells, rows: pl.DataFrame) -> list[pl.DataFrame]:
    """Return a notice for each date and temperature that is not used. The rows have `source`, and the date as `day`."""

    def is_lost(name: str, value: pl.Expr) -> pl.DataFrame:
        return rows.filter(value.is_null(), ~pl.col(name).str.contains(BLANK)) if cells.header.has(name) else rows[:0]

    temperatures = is_lost("temperature_c", temperature_c(cells))
    return [
        notices.each("unclear-date", is_lost("date", pl.col("day")), date=pl.col("date")),
        notices.each("unclear-temperature", temperatures, text=pl.col("temperature_c"), limit_c=LARGEST_TEMPERATURE_C),
    ]


def _title_rows(text: Text, header: Header) -> Iterator[Placed]:
    for row, content in enumerate(text.head().split("\n")[: header.row - 1], 1):
        words = re.sub(rf'[\s"{re.escape(header.delimiter)}]+', " ", content).strip()
        if (unit := _IN_ANOTHER_UNIT.search(words)) and not any(map(header.unit_of, _measured_columns(header))):
            raise Refusal(f'This row says "{unit[0]}", but the header has no unit. Put the unit in the header.', row)
        if words and not words.startswith("sep="):
            yield row, Notice("skipped-row", text=words[:_SHOWN_LETTERS])


def _measured_columns(header: Header) -> list[str]:
    return [name for name in header.places if name.endswith("_m") and "distance" not in name and "length" not in name]


def _unused_columns(cells: Cells, own_titles: Collection[str]) -> Iterator[Notice]:
    """Yield a warning for each unused column that may bear on the heights, and a note for each other one."""
    header, harmless = cells.header, []
    unclear = {name: column for name, column in header.unclear.items() if name in cells.rows.columns}
    for name, column in unclear.items():
        yield Notice(f"column-unused.{column.problem}", titles=column.titles, name=name, others=column.names[1:])
    explained = {place for column in unclear.values() for place in column.places}
    for column_cells in cells.others:
        place = int(column_cells.name)
        title, stem = header.titles[place] or f"number {place + 1}", stem_of(header.titles[place])
        if place in explained or normalise(title) in own_titles:
            continue
        filled = column_cells.drop_nulls()
        if (filled := filled.filter(~filled.str.contains(BLANK))).is_empty():
            continue
        numbers, is_remark = filled.str.contains(NUMBER).sum(), stem in stems_of("remark")
        is_label = stem in _LABELS and header.titles[place].isascii() and not filled.str.contains(r"\d[.,]\d").any()
        rival = next((header.title_of(name) for name in header.places if stem in stems_of(name)), None)
        if numbers > (len(filled) / 2 if is_remark else 0) and not (is_label and (stem or "#" in title)):
            yield Notice("column-unused.numbers", title=title, rival=rival)
        elif stem in stems_of("ignore") | stems_of("use") or filled.str.contains(_SAYS_LEAVE_OUT).any():
            yield Notice("column-unused.flags", title=title)
        elif not is_remark:
            harmless.append(Notice("column-unused.labels", title=title, rival=rival))
    yield from harmless
