"""Runs, the sections that they form, and the loops inside lines.

A *stretch* is the part of a line from one benchmark to the next. A *run* is a stretch, or a part of one if another line
meets it at a mark. A row of a typed table is a run too. A *section* is all the runs between two marks along one route.
"""

import polars as pl

from drivers.table import Table
from fieldbook.model.tables.levelling import CORRECTION_COLUMNS, DATE_FROM, ORDER, SOURCE

# Runs before they are corrected and paired.
MEASURED_RUNS = Table(
    {
        "run": (pl.UInt32, "The number of the run, from 0. The runs of lines come first, and then those of tables."),
        "source": SOURCE,
        "row": (pl.UInt32, "The text row at which it begins."),
        "label": (pl.String, "The name that a table gives it."),
        "finished": (pl.Boolean, "It is a finished observation from a table, which is never paired with a run."),
        "from": (pl.String, "The mark at its start. For a loose end, it is the name of the point."),
        "to": (pl.String, "The mark at its end. For a loose end, it is the name of the point."),
        "dh_m": (pl.Float64, "The height difference, with its corrections. Null if a station has none."),
        "dh1_m": (pl.Float64, "The height difference from the first readings, with its corrections."),
        "dh2_m": (pl.Float64, "The height difference from the second readings, with its corrections."),
        "length_km": (pl.Float64, "The length. Null if it is not known."),
        "stations": (pl.Int64, "The number of its stations. Null if a table does not give it."),
        "sigma_mm": (pl.Float64, "The standard deviation that a table gives."),
        "weight": (pl.Float64, "The weight that a table gives."),
        "double_runs": (pl.Float64, "For a finished observation, the number of double runs that has the same weight."),
        "date": (pl.Date, "The day on which it was levelled."),
        "temperature_c": (pl.Float64, "The staff temperature that a table gives."),
        "corrections": (pl.String, "The corrections that its row in a table already has."),
        "height_system": (pl.String, "The height system that a table names."),
        "date_from": DATE_FROM,
        "excluded": (pl.Boolean, "An edit excludes it."),
        "line": (pl.UInt32, "The number of its line. Null for a run from a table."),
        "address": (pl.Int32, "The instrument's record number of its first reading."),
        "first_station": (pl.UInt32, "Its first station. Null for a run from a table."),
        "last_station": (pl.UInt32, "Its last station. Null for a run from a table."),
        "from_benchmark": (pl.Boolean, "Its start is tied to a mark. Otherwise the start is a loose end."),
        "to_benchmark": (pl.Boolean, "Its end is tied to a mark. Otherwise it is a loose end."),
        "at_revisit": (pl.Boolean, "One of its ends is no benchmark, and is tied only because it was visited again."),
        "stretch": (pl.UInt32, "The number of its stretch. The rules of procedure apply to the whole stretch."),
        "stretch_from": (pl.String, "The point at the start of its stretch."),
        "stretch_to": (pl.String, "The point at the end of its stretch."),
        "stretch_stations": (pl.Int64, "The number of stations in its stretch. Null if that has a loose end."),
        "balance_m": (pl.Float64, "The backsight lengths minus the foresight lengths of its stretch."),
        "first_order": (ORDER, "The order of the readings at the first station of its stretch."),
        "reading_sum_m": (pl.Float64, "The sum of its first backsight readings. It helps to recognise a copy."),
        "fingerprint": (pl.UInt32, "The first run that has the same figures. Copies of one run share it."),
    }
)

RUNS = Table(
    {
        **MEASURED_RUNS.columns,
        **CORRECTION_COLUMNS.columns,
        "section": (pl.UInt32, "The number of its section. Null if it is excluded."),
        "rank": (pl.Int64, "Its place in time among the runs of its section, from 0."),
        "forward": (pl.Boolean, "It goes in the direction of its section, which is that of the earliest run."),
    }
)

SECTIONS = Table(
    {
        "section": (pl.UInt32, "The number of the section, from 0."),
        "source": (pl.UInt32, "The number of the file of its first run in use."),
        "row": (pl.UInt32, "The text row of that run."),
        "from": (pl.String, "The mark at its start."),
        "to": (pl.String, "The mark at its end."),
        "dh_m": (pl.Float64, "The mean height difference, with its corrections. Each direction counts half."),
        "length_km": (pl.Float64, "The mean length of the runs in use."),
        "stations": (pl.Int64, "The mean number of stations of the runs in use, rounded."),
        "runs": (pl.UInt32, "The number of its runs, without duplicates and excluded runs."),
        "runs_used": (pl.UInt32, "The number of its runs in use."),
        "forward_runs": (pl.UInt32, "The number of forward runs in use."),
        "backward_runs": (pl.UInt32, "The number of backward runs in use."),
        "double_runs": (pl.Float64, "The number of double runs that has the same weight. A single run gives 0.5."),
        "rho1_mm": (pl.Float64, "ρ1: the forward height difference plus the backward one."),
        "rho2_mm": (pl.Float64, "ρ2: half the sum of the two directions' differences, first minus second readings."),
        "rho3_mm": (pl.Float64, "ρ3: half of that difference for the forward runs minus that for the backward runs."),
        "scatter_mm": (pl.Float64, "The largest difference between a run in use and the mean of the others."),
        "dh_forward_m": (pl.Float64, "The mean height difference of the forward runs."),
        "dh1_forward_m": (pl.Float64, "The mean height difference of the forward runs, from the first readings."),
        "dh2_forward_m": (pl.Float64, "The mean height difference of the forward runs, from the second readings."),
        "forward_order": (ORDER, "The order of the readings with which the last forward run began its stretch."),
        "forward_source": (pl.UInt32, "The number of the file of the last forward run."),
        "forward_row": (pl.UInt32, "The text row of the last forward run."),
        "dh_backward_m": (pl.Float64, "The mean height difference of the backward runs, with the sign as measured."),
        "dh1_backward_m": (pl.Float64, "The mean height difference of the backward runs, from the first readings."),
        "dh2_backward_m": (pl.Float64, "The mean height difference of the backward runs, from the second readings."),
        "backward_order": (ORDER, "The order of the readings with which the last backward run began its stretch."),
        "backward_source": (pl.UInt32, "The number of the file of the last backward run."),
        "backward_row": (pl.UInt32, "The text row of the last backward run."),
        "turning_points": (pl.Int64, "The number of turning points in all the runs in use."),
        "days_apart": (pl.Int64, "The days from the first to the last run in use. Null if one has no date."),
        "tied": (pl.Boolean, "Both its ends are tied to marks."),
        "is_loop": (pl.Boolean, "It begins and ends at the same mark."),
        "in_looped_stretch": (pl.Boolean, "Each of its runs is only a part of a stretch that returns to its start."),
        **MEASURED_RUNS.pick("at_revisit", "finished", "sigma_mm", "weight", "corrections", "height_system"),
        **CORRECTION_COLUMNS.columns,
    }
)

LINE_LOOPS = Table(
    {
        "line": (pl.UInt32, "The number of its line."),
        "point": (pl.String, "The mark to which the line comes back."),
        "first_run": (pl.UInt32, "The run that leaves the mark."),
        "last_run": (pl.UInt32, "The run that comes back to it. This is the key of the table."),
        "source": SOURCE,
        "row": (pl.UInt32, "The text row at which its first run begins."),
        "first_row": (pl.UInt32, "The text row of the first visit to the mark."),
        "last_row": (pl.UInt32, "The text row of the second visit to the mark."),
        "at_revisit": (pl.Boolean, "The mark is no benchmark, and is tied only because it was visited again."),
        "misclosure_mm": (pl.Float64, "The sum of the height differences of its runs. Null if a run has none."),
        "length_km": (pl.Float64, "The length. Null if a run has none."),
        "stations": (pl.Int64, "The number of its stations."),
    }
)

WALKS = Table(
    {
        "route": (pl.Int64, "The number of the loop or tie."),
        "left": (pl.String, "The point at which it begins."),
        "reached": (pl.List(pl.String), "The points after that one, in their order."),
        "points": (pl.List(pl.String), "All its points, in their order."),
        "misclosure_mm": (pl.Float64, "The sum of the height differences along it."),
        "length_km": (pl.Float64, "The length. Null if a section has none."),
        "search_km": (pl.Float64, "The length, with an estimate for each section that has none."),
        "stations": (pl.Int64, "The number of its stations. Null if a section has none."),
    }
)
