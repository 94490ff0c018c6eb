"""What files say by themselves, before any benchmark, edit or spec. A project keeps this ready."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
import polars as pl

from drivers.row_numbers import first_rows
from fieldbook.reduce.lines import lines_of, with_heights
from fieldbook.reduce.sights import sights_of
from fieldbook.reduce.stations import form_setups, records_in_lines, stations_of

Period = tuple[datetime.date, datetime.date]
_STATION_COLUMNS = ("station", "first_station", "last_station")


@dataclass(frozen=True)
class Levelling:
    """Lines with their records still beside them. `line`, `setup` and `station` are row numbers."""

    records: pl.DataFrame
    setups: pl.DataFrame
    stations: pl.DataFrame
    lines: pl.DataFrame
    sights: pl.DataFrame


def levelling_of(all_records: pl.DataFrame) -> Levelling:
    records, setups = form_setups(records_in_lines(all_records))
    stations = stations_of(records, setups)
    lines = lines_of(records, stations)
    stations = with_heights(stations, lines)
    return Levelling(records, setups, stations, lines, sights_of(records, setups, stations, lines))


@dataclass(frozen=True)
class Measured:
    """`line` and `station` are row numbers in their tables; `setup` counts only within its line."""

    lines: pl.DataFrame
    stations: pl.DataFrame
    sights: pl.DataFrame
    nominals: pl.DataFrame  # the end heights that the observer typed
    table_runs: pl.DataFrame
    findings: pl.DataFrame

    def tables(self) -> dict[str, pl.DataFrame]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def with_lines(self, chosen: pl.Series) -> "Measured":
        """Only these lines, in this order, and what belongs to them or to no line."""
        if len(chosen) == self.lines.height and chosen.is_sorted():
            return self
        counts = self.lines["stations"].gather(chosen).to_numpy().astype(np.int64)
        firsts = self.lines["first_station"].gather(chosen).fill_null(0).to_numpy().astype(np.int64)
        stations = pl.Series(np.repeat(firsts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum()))
        new_line, new_station = first_rows(chosen, self.lines.height), first_rows(stations, self.stations.height)

        def renumbered(name: str, table: pl.DataFrame) -> pl.DataFrame:
            if name in ("lines", "stations"):
                table = table[chosen if name == "lines" else stations]
            elif "line" in table.columns:
                table = table.filter(table["line"].is_null() | new_line.gather(table["line"]).is_not_null())
            return table.with_columns(
                (new_line if column == "line" else new_station).gather(table[column]).alias(column)
                for column in ("line", *_STATION_COLUMNS)
                if column in table.columns
            )

        return Measured(**{name: renumbered(name, table) for name, table in self.tables().items()})

    def within(self, period: Period) -> "Measured":
        """Only the work of those days, and the findings on its files."""
        is_within = pl.col("date").is_between(*period)
        kept = self.with_lines(self.lines.filter(is_within)["line"])
        table_runs = self.table_runs.filter(is_within)
        of_its_files = pl.col("source").is_in(pl.concat([kept.lines["source"], table_runs["source"]]).implode())
        return replace(kept, table_runs=table_runs, findings=kept.findings.filter(of_its_files))

    def with_sources(self, numbers: Sequence[int | None]) -> "Measured":
        """Give each source a new number, and its lines that place. None leaves a source out."""
        new = pl.Series(numbers, dtype=pl.UInt32)
        order = self.lines.select("line", source=new.gather(self.lines["source"])).drop_nulls("source")
        kept = self.with_lines(order.sort("source", "line")["line"])
        tables = {name: table.with_columns(source=new.gather(table["source"])) for name, table in kept.tables().items()}
        return replace(
            Measured(**tables), **{name: tables[name].drop_nulls("source") for name in ("table_runs", "findings")}
        )


def join_measured(parts: Sequence[Measured]) -> Measured:
    """One after the other. The parts have no source in common."""
    shifted, lines_before, stations_before = [], 0, 0
    for part in parts:
        steps = {"line": lines_before, **dict.fromkeys(_STATION_COLUMNS, stations_before)}
        shifted.append(
            {
                name: table.with_columns(
                    pl.col(column) + step for column, step in steps.items() if step and column in table.columns
                )
                for name, table in part.tables().items()
            }
        )
        lines_before, stations_before = lines_before + part.lines.height, stations_before + part.stations.height
    return Measured(**{name: pl.concat((tables[name] for tables in shifted), rechunk=True) for name in shifted[0]})
