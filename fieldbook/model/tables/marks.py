"""The tables that say which places were visited, and which heights are known."""

import polars as pl

from drivers.table import Table
from fieldbook.model.tables.levelling import STATIONS

VISIT_KIND = pl.Enum(["start", "foresight", "intermediate", "set_out"])
IS_SIGHTED = pl.col("kind") > "foresight"

VISITS = Table(
    {
        "visit": (pl.UInt32, "The number of the visit, from 0, in the order of the work."),
        "source": (pl.UInt32, "The number of the file."),
        "row": (pl.UInt32, "The text row of the reading."),
        "line": (pl.UInt32, "The number of the line."),
        "kind": (VISIT_KIND, "A line's start, a foresight, or an intermediate or set-out sight."),
        "point": (pl.String, "The name, after the edits. It is empty if there is none."),
        "station": (pl.UInt32, "The station that read it. For a set-up without a foresight, the station before."),
        "sight": (pl.UInt32, "For a sight, its number in the table of sights."),
        "setup": (pl.UInt32, "For a sight, the set-up of the level."),
        "is_lone": (pl.Boolean, "It was sighted from a set-up that has no foresight."),
        "position": (
            pl.Float64,
            "The number of stations from the line's start. A sight is half way through its station.",
        ),
        "along_km": (pl.Float64, "The length from the line's start. Null if a station on the way has no length."),
        "level_m": (pl.Float64, "The height above the line's start, as measured."),
        "reading_m": (pl.Float64, "For a sight, its staff reading."),
        "distance_m": (pl.Float64, "For a sight, its length."),
        "resolution_m": (pl.Float32, "The last decimal place of the reading."),
        "strand": (pl.UInt32, "Visits of one strand have no faulty station between them. Null for a faulty sight."),
        "is_end": (pl.Boolean, "It is the first or the last point of its line."),
        "is_trusted_end": (pl.Boolean, "It is an end that the crew named, and not just the next running number."),
        "is_running": (pl.Boolean, "Its name has the form of a running number."),
        "is_firm": (pl.Boolean, "The crew or the user said that it is this mark, so the heights do not test that."),
        "mark": (pl.String, "The place, under a name that no other place has. Null if the point is no mark."),
        "is_benchmark": (pl.Boolean, "A stretch of levelling begins or ends here."),
        "is_disputed": (pl.Boolean, "The heights show that it is not at the place of its mark."),
        "is_doubted": (pl.Boolean, "A loop fails, and the cause can be this name or the levelling."),
        "is_tie": (pl.Boolean, "Its mark has another visit, or is control or a benchmark."),
    }
)

PLACED_VISITS = Table(
    {
        **VISITS.columns,
        **STATIONS.pick("run", "number_in_run", "length_m", "back1_m", "back2_m"),
        "dh_m": (pl.Float64, "The height difference of its station, with the corrections."),
        "station_source": (pl.UInt32, "The file of its station. A sight may come from another copy of the line."),
        "station_row": (pl.UInt32, "The text row of its station."),
        "whole_km": (pl.Float64, "The length of its run."),
        "whole_stations": (pl.Int64, "The number of stations of its run."),
        "in_run": (
            pl.Float64,
            "The number of stations from the run's start. A set-up is half way through its station.",
        ),
        "run_km": (pl.Float64, "The length from the run's start. For a sight, it is the length to the set-up."),
        "rise_m": (pl.Float64, "The height above the run's start. For a sight, it is that of the line of sight."),
        "drop_m": (pl.Float64, "For a sight, the point's height minus that of the line of sight. Otherwise it is 0."),
        "sight_back_m": (pl.Float64, "For a sight, the mean backsight reading of its set-up."),
        "sight_correction_m": (pl.Float64, "For a sight, the sum of its corrections."),
        "by_length": (pl.Float64, "The share of the run's length that comes before it, from 0 to 1."),
        "by_stations": (pl.Float64, "The share of the run's stations that comes before it, from 0 to 1."),
        "own_by_length": (pl.Float64, "The share of the run's length that its station has."),
        "own_by_stations": (pl.Float64, "The share of the run's stations that its station is."),
        "reading_share": (pl.Float64, "One reading's variance over the station's: 0.5, or 1 with four readings."),
    }
)

MARK_LIST = Table(
    {
        **VISITS.pick("point", "mark"),
        "kind": (pl.String, "`benchmark`, `mark`, `turning_point`, `intermediate` or `set_out`."),
        "visits": (pl.UInt32, "The number of its visits, without those of excluded and duplicate runs."),
        "visit": (pl.UInt32, "Its first visit. Null if it occurs first in a table."),
        "source": (pl.UInt32, "The number of the file in which it occurs first."),
        "row": (pl.UInt32, "The text row at which it occurs first."),
    }
)

CONTROL = Table(
    {
        "file": (pl.String, "The table or the instrument file that gives it. Null for --fix."),
        "row": (pl.UInt32, "The text row in that file."),
        "point": (pl.String, "The name of the mark."),
        "height_m": (pl.Float64, "The given height."),
        "sigma_mm": (pl.Float64, "Its standard deviation, if one is given."),
        "role": (pl.String, "`fixed`, `weighted` or `datum`."),
        "height_system": (pl.String, "The height system that the table names."),
    }
)

TYPED_HEIGHTS = Table(
    {
        "source": (pl.UInt32, "The number of the file."),
        "row": (pl.UInt32, "The text row at which the height was typed."),
        "point": (pl.String, "The name of the mark."),
        "height_m": (pl.Float64, "The height that was typed. It is neither a local zero nor carried from a line."),
    }
)

MISSED_HEIGHTS = Table(
    {
        "source": (pl.UInt32, "The number of the file."),
        "row": (pl.UInt32, "The text row at which the height was typed."),
        "point": (pl.String, "The name of the mark."),
        "typed_m": (pl.Float64, "The height that was typed."),
        "measured_m": (pl.Float64, "The height that the levelling gives."),
        "origin": (pl.String, "The mark with the known height at which the levelling begins."),
        "is_measured": (pl.Boolean, "False if two known heights of the same mark disagree."),
    }
)

MENDS = Table(
    {
        "file": (pl.String, "The file of the finding that the edit would correct."),
        "row": (pl.UInt32, "The text row of that finding."),
        "edit": (pl.String, "The edit, as a row of an edit file."),
        "command": (pl.String, "The same edit, as a command."),
    }
)
