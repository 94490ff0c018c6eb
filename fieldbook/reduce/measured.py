"""What the files say by themselves, before any benchmark, edit or spec. A project keeps this in its cache."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import polars as pl

from drivers.row_numbers import first_rows
from fieldbook.model.keys import rows_with
from fieldbook.reduce.lines import lines_of, with_heights
from fieldbook.reduce.sights import sights_of
from fieldbook.reduce.stations import form_setups, records_in_lines, stations_of

Period = tuple[datetime.date, datetime.date]
# Every column that holds the key of a station must be here.
_STATION_COLUMNS = ("station", "first_station", "last_station", "back_station")


@dataclass(frozen=True, eq=False)
class Levelling:
    """The lines with their records, as the integrity checks need them."""

    records: pl.DataFrame  # the drivers' RECORDS, and ADDED_TO_RECORDS
    setups: pl.DataFrame  # SETUPS
    stations: pl.DataFrame  # RAW_STATIONS
    lines: pl.DataFrame  # RAW_LINES
    sights: pl.DataFrame  # RAW_SIGHTS


def levelling_of(all_records: pl.DataFrame) -> Levelling:
    """Return the set-ups, stations, lines and sights of these records."""
    records, setups = form_setups(records_in_lines(all_records))
    stations = stations_of(records, setups)
    lines = lines_of(records, stations)
    stations = with_heights(stations, lines, pl.when(broken_so_far=0).then("line_dh_m"))
    return Levelling(records, setups, stations, lines, sights_of(records, setups, stations, lines))


@dataclass(frozen=True, eq=False)
class Measured:
    """The lines without their records. The keys `line` and `station` always count from 0, without gaps."""

    lines: pl.DataFrame  # LINES
    stations: pl.DataFrame  # MEASURED_STATIONS
    sights: pl.DataFrame  # MEASURED_SIGHTS
    nominals: pl.DataFrame  # NOMINALS
    table_runs: pl.DataFrame  # the drivers' TABLE_RUNS, and ADDED_TO_TABLE_RUNS
    findings: pl.DataFrame  # FINDINGS
    control: pl.DataFrame  # the drivers' FILE_CONTROL

    def tables(self) -> dict[str, pl.DataFrame]:
        """Return the tables by their names."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def with_lines(self, chosen: pl.Series) -> "Measured":
        """Return only these lines, numbered again in this order, with all that belongs to them or to no line."""
        if len(chosen) == self.lines.height and chosen.is_sorted():
            return self
        lines = rows_with(self.lines, line=chosen)
        ranges = pl.int_ranges("first_station", pl.col("first_station") + pl.col("stations"))
        stations = lines.select(ranges.explode().drop_nulls()).to_series()
        # For each old number, the new one or null.
        new_line, new_station = first_rows(chosen, self.lines.height), first_rows(stations, self.stations.height)
        new_numbers = {"line": new_line} | dict.fromkeys(_STATION_COLUMNS, new_station)

        def renumbered(table: pl.DataFrame) -> pl.DataFrame:
            if "line" in table.columns:
                table = table.filter(table["line"].is_null() | new_line.gather(table["line"]).is_not_null())
            return table.with_columns(
                **{column: new.gather(table[column]) for column, new in new_numbers.items() if column in table.columns}
            )

        kept = replace(self, lines=lines, stations=rows_with(self.stations, station=stations))
        return Measured(**{name: renumbered(table) for name, table in kept.tables().items()})

    def within(self, period: Period) -> "Measured":
        """Return only the work of these days, with the findings and the control of its files.

        A file that has nothing but control counts on all days.
        """
        is_within = pl.col("date").is_between(*period)
        kept = self.with_lines(self.lines.filter(is_within)["line"])
        table_runs = self.table_runs.filter(is_within)
        of_its_files = pl.col("source").is_in(pl.concat([kept.lines["source"], table_runs["source"]]).implode())
        has_work = pl.col("source").is_in(pl.concat([self.lines["source"], self.table_runs["source"]]).implode())
        control = self.control.filter(of_its_files | ~has_work)
        return replace(kept, table_runs=table_runs, findings=kept.findings.filter(of_its_files), control=control)

    def with_sources(self, numbers: Sequence[int | None]) -> "Measured":
        """Return the work with a new number for each file, and its lines in that order. None leaves a file out."""
        new = pl.Series(numbers, dtype=pl.UInt32)
        order = self.lines.select("line", source=new.gather(self.lines["source"])).drop_nulls("source")
        kept = self.with_lines(order.sort("source", "line")["line"])
        tables = {name: table.with_columns(source=new.gather(table["source"])) for name, table in kept.tables().items()}
        of_no_line = ("table_runs", "findings", "control")
        return Measured(**tables | {name: tables[name].drop_nulls("source") for name in of_no_line})


def join_measured(parts: Sequence[Measured]) -> Measured:
    """Return the parts as one, in their order. They must have no `source` in common."""
    tables: dict[str, list[pl.DataFrame]] = {}
    lines_before = stations_before = 0
    for part in parts:
        offsets = {"line": lines_before} | dict.fromkeys(_STATION_COLUMNS, stations_before)
        for name, table in part.tables().items():
            shifted = (pl.col(key) + offset for key, offset in offsets.items() if offset and key in table.columns)
            tables.setdefault(name, []).append(table.with_columns(shifted))
        lines_before, stations_before = lines_before + part.lines.height, stations_before + part.stations.height
    return Measured(**{name: pl.concat(pieces, rechunk=True) for name, pieces in tables.items()})
