"""The tables that say which places were visited, and which heights are known."""

import polars as pl

from drivers.table import Table

VISIT_KIND = pl.Enum(["start", "foresight", "intermediate", "set_out"])
IS_SIGHTED = pl.col("kind") > "foresight"

VISITS = Table(
    {
        "visit": (pl.UInt32, "The row number in this table. Visits are in the order of the work."),
        "source": (pl.UInt32, "The number of the file."),
        "row": (pl.UInt32, "The text row of the reading."),
        "line": (pl.UInt32, "The number of the line."),
        "kind": (VISIT_KIND, "A line's start, a foresight, or an intermediate or set-out sight."),
        "point": (pl.String, "The name as it was recorded and edited. It is empty if there is none."),
        "station": (pl.UInt32, "The station that read it. For a set-up without a foresight, the station before."),
        "sight": (pl.UInt32, "The row number in the sights table."),
        "setup": (pl.UInt32, "For a sight, the set-up of the level."),
        "is_lone": (pl.Boolean, "It was sighted from a set-up that has no foresight."),
        "position": (pl.Float64, "The stations from the line's start. A sight lies half way through its station."),
        "along_km": (pl.Float64, "The length from the line's start. Null if a station on the way has no length."),
        "level_m": (pl.Float64, "The height above the line's start, as measured."),
        "reading_m": (pl.Float64, "For a sight, its staff reading. The line of sight is so far above the point."),
        "distance_m": (pl.Float64, "For a sight, its length."),
        "resolution_m": (pl.Float32, "The last place of the reading."),
        "strand": (pl.UInt32, "Visits of one strand are joined by sound stations. Null for a sight that is faulty."),
        "is_end": (pl.Boolean, "It is the first or the last point of its line."),
        "is_trusted_end": (pl.Boolean, "It is an end that the crew named, and not just the next running number."),
        "is_running": (pl.Boolean, "Its name has the form of a running number."),
        "is_firm": (pl.Boolean, "The crew or the user said that it is this mark, so the heights do not test that."),
        "mark": (pl.String, "The place, under a name that no other place has. Null for a lone running number."),
        "is_benchmark": (pl.Boolean, "A stretch of levelling begins or ends here."),
        "is_disputed": (pl.Boolean, "The heights show that it is not at the place of its mark."),
        "is_doubted": (pl.Boolean, "A loop fails, and either this name or the levelling can be the cause."),
        "is_tie": (pl.Boolean, "Its mark has another visit, or is control or a benchmark."),
    }
)

CONTROL = Table(
    {
        "file": (pl.String, "The table or the instrument file that gives it. Null for --fix."),
        "row": (pl.UInt32, "The text row in that file."),
        "point": (pl.String, "The name of the mark."),
        "height_m": (pl.Float64, "The given height."),
        "sigma_mm": (pl.Float64, "Its standard deviation, if one is given."),
        "role": (pl.String, "fixed, weighted or datum."),
        "height_system": (pl.String, "The system that the table names."),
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
        "origin": (pl.String, "The mark from whose known height the levelling counts."),
        "is_measured": (pl.Boolean, "False if two known heights of the one mark disagree."),
    }
)

MENDS = Table(
    {
        "file": (pl.String, "The file of the finding that it would mend."),
        "row": (pl.UInt32, "The text row of that finding."),
        "edit": (pl.String, "The edit, as a row of an edit file."),
        "command": (pl.String, "The same edit, as a command."),
    }
)
