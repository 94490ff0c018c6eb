"""Converting cells to dates."""

import polars as pl

from drivers.tables.figures import in_plain_signs

_SPREADSHEET_DAYS, _SPREADSHEET_DAY_OF_1970 = (20_000, 80_000), 25_569


def dates(cells: pl.Series) -> pl.Series:
    """Return the cells as dates. A cell gives null if it is not a date, or if its day and month could be swapped."""
    if not cells.count():
        return cells.cast(pl.Date)
    distinct = cells.drop_nulls().unique()
    return cells.replace_strict(distinct, _parsed(distinct), default=None, return_dtype=pl.Date)


def _parsed(cells: pl.Series) -> pl.Series:
    cells = pl.select(in_plain_signs(pl.lit(cells))).to_series()
    text = cells.str.replace(r"[T ]\d{1,2}:\d\d.*$", "").str.replace_all(" ", "").str.strip_chars_end(".")
    days = text.cast(pl.Float64, strict=False)
    days = pl.select(pl.when(days.is_between(*_SPREADSHEET_DAYS)).then(days - _SPREADSHEET_DAY_OF_1970)).to_series()
    text = text.zip_with(text.str.contains(r"^\d{4}\D|\D\d{4}$|^\d{8}$"), pl.Series([None], dtype=pl.String))

    def parse(pattern: str) -> pl.Series:
        return text.str.to_date(pattern, strict=False)

    day_first = parse("%d/%m/%Y").fill_null(parse("%d-%m-%Y"))
    month_first = parse("%m/%d/%Y").fill_null(parse("%m-%d-%Y"))
    found = max(day_first, month_first, key=pl.Series.count)
    if day_first.count() == month_first.count():
        found = day_first.zip_with(day_first == month_first, pl.Series([None], dtype=pl.Date))
    for pattern in ("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%Y.%m.%d", "%Y%m%d", "%d%B%Y", "%d-%B-%Y", "%B%d,%Y"):
        candidate = parse(pattern)
        found = found.fill_null(candidate.zip_with(candidate.dt.year() >= 1800, found))
    return found.fill_null(days.cast(pl.Int32).cast(pl.Date))
