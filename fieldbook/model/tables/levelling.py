"""Set-ups, stations, lines and sights.

A table gains columns on its way through the pipeline, so it is declared for three steps:

1. `RAW_…` is in `Levelling`: what the records give, with the columns that the integrity checks need.
2. `MEASURED_…` is in `Measured`: after the integrity checks, and before any edit or benchmark.
3. `STATIONS`, `LINES` and `SIGHTS` are in `Reduction`: after the edits, the marks and the corrections.
"""

import polars as pl

from drivers.schema import KIND
from drivers.table import Table
from fieldbook.model.spec import READING_ORDERS

ORDER = pl.Enum(READING_ORDERS)
SOURCE = (pl.UInt32, "The number of its file.")
DATE_FROM = (pl.String, "Where the date comes from: `file`, `option`, `name` or `time stamp`.")
_LINE = (pl.UInt32, "The number of its line.")

# Each is added to the measured height difference.
CORRECTION_COLUMNS = Table(
    {
        "scale_mm": (pl.Float64, "The correction for the scale of the staffs. Null if it is not applied."),
        "thermal_mm": (pl.Float64, "The correction for their thermal expansion. Null if it is not applied."),
        "zero_mm": (pl.Float64, "The correction for their zero error. Null if it is not applied."),
        "collimation_mm": (pl.Float64, "The correction for the collimation error. Null if it is not applied."),
        "curvature_mm": (pl.Float64, "The correction for earth curvature. Null if it is not applied."),
        "refraction_mm": (pl.Float64, "The correction for refraction. Null if it is not applied."),
    }
)

# The columns that these two tables add to the drivers' records, and to their runs from tables.
ADDED_TO_RECORDS = Table(
    {
        "line": _LINE,
        "setup": (pl.UInt32, "The last set-up of its line that began at or before it. Null before the first one."),
        "stations_done": (pl.UInt32, "The `number` of that set-up, or 0 before the first one."),
    }
)
ADDED_TO_TABLE_RUNS = Table({"date_from": DATE_FROM})

_SETUP = Table(
    {
        "setup": (pl.UInt32, "The number of the set-up. After the integrity checks, it is a key only with `line`."),
        "line": _LINE,
        "source": SOURCE,
        "row": (pl.UInt32, "The text row of its first reading."),
        "address": (pl.Int32, "The instrument's record number of its first reading."),
        "time": (pl.Time, "The time of its first reading."),
        "temperature_c": (pl.Float32, "The temperature that was recorded with its first reading."),
        "curvature_corrected": (pl.Boolean, "The level corrected for earth curvature. Null if the file does not say."),
        "back1_m": (pl.Float64, "The first backsight reading."),
        "fore1_m": (pl.Float64, "The first foresight reading."),
        "back2_m": (pl.Float64, "The second backsight reading. Null if each staff was read once."),
        "fore2_m": (pl.Float64, "The second foresight reading. Null if each staff was read once."),
        "back1_row": (pl.UInt32, "The text row of the first backsight reading."),
        "fore1_row": (pl.UInt32, "The text row of the first foresight reading."),
        "back2_row": (pl.UInt32, "The text row of the second backsight reading."),
        "fore2_row": (pl.UInt32, "The text row of the second foresight reading."),
        "resolution_m": (pl.Float32, "The last decimal place of its first reading."),
        "from": (pl.String, "The name of the backsight point."),
        "to": (pl.String, "The name of the foresight point."),
        "number": (pl.UInt32, "The count of the stations in its line up to here, from 1."),
        "order": (ORDER, "The order of its readings, such as `BFFB`."),
        "dh1_m": (pl.Float64, "The first backsight reading minus the first foresight reading."),
        "dh2_m": (pl.Float64, "The second backsight reading minus the second foresight reading."),
        "dh_m": (pl.Float64, "The height difference without corrections: the mean of `dh1_m` and `dh2_m`."),
        "difference_mm": (pl.Float64, "The station difference: `dh1_m` minus `dh2_m`."),
        "back_sight_m": (pl.Float64, "The mean length of the backsights. Null if none was measured."),
        "fore_sight_m": (pl.Float64, "The mean length of the foresights. Null if none was measured."),
        "shortest_sight_m": (pl.Float64, "The length of its shortest backsight or foresight."),
        "longest_sight_m": (pl.Float64, "The length of its longest backsight or foresight."),
    }
)

_SETUP_INTEGRITY = Table(
    {
        "readings": (pl.UInt32, "The number of its readings."),
        "readings_due": (pl.UInt8, "The number of readings that a station of its line needs: 2 or 4."),
        "broken": (pl.Boolean, "Its readings are not one whole set, so it has no height difference."),
        "names_differ": (pl.Boolean, "The two readings of one staff have different point names."),
        "distance_resolution_m": (pl.Float32, "The last decimal place of its first distance."),
    }
)

SETUPS = Table(
    {
        **_SETUP.columns,
        **_SETUP_INTEGRITY.columns,
        "unfinished": (pl.Boolean, "It has too few readings, and no result follows them. It is not a station."),
    }
)

_STATION = Table(
    {
        "station": (pl.UInt32, "The number of the station in the whole job, from 0."),
        **_SETUP.columns,
        "length_m": (pl.Float64, "The backsight length plus the foresight length."),
        "balance_m": (pl.Float64, "The backsight length minus the foresight length."),
        "line_length_m": (pl.Float64, "The sum of the known sight lengths of its line, up to its foresight."),
        "height_m": (pl.Float64, "The height of the foresight point, carried from the start height of the line."),
        "back_height_m": (pl.Float64, "The height of the backsight point, carried from the start height of the line."),
    }
)

RAW_STATIONS = Table(
    {
        **_STATION.columns,
        **_SETUP_INTEGRITY.columns,
        "result_point": (pl.String, "The point name in the instrument's result for this station."),
        "reached": (pl.String, "The foresight point of the station before, or the start point of the line."),
        "line_dh_m": (pl.Float64, "The sum of the height differences of its line, up to its foresight."),
        "line_balance_m": (pl.Float64, "The sum of the backsight lengths minus the foresight lengths of its line."),
        "broken_so_far": (pl.UInt32, "The number of broken stations in its line, up to and with this one."),
    }
)

MEASURED_STATIONS = Table(
    {
        **_STATION.columns,
        "instrument_dh_m": (pl.Float64, "The height difference by the stored heights. It is `dh_m` where they agree."),
    }
)

STATIONS = Table(
    {
        **MEASURED_STATIONS.columns,
        "excluded": (pl.Boolean, "An edit excludes its run."),
        "from_mark": (pl.String, "The mark of the backsight point. Null for a point that is no mark."),
        "to_mark": (pl.String, "The mark of the foresight point. Null for a point that is no mark."),
        "from_benchmark": (pl.Boolean, "A run begins at its backsight point, and is tied there."),
        "to_benchmark": (pl.Boolean, "A run ends at its foresight point, and is tied there."),
        "begins_stretch": (pl.Boolean, "Its backsight point is a benchmark, or an end of what an edit excludes."),
        "ends_stretch": (pl.Boolean, "Its foresight point is a benchmark, or an end of what an edit excludes."),
        "run": (pl.UInt32, "The number of its run."),
        "stretch": (pl.UInt32, "The number of its stretch. A stretch goes from one benchmark to the next."),
        "number_in_run": (pl.UInt32, "The count of the stations in its run up to here, from 1."),
        "stretch_balance_m": (pl.Float64, "The sum of `balance_m` in its stretch up to here. Null if one is missing."),
        **CORRECTION_COLUMNS.columns,
    }
)

RAW_LINES = Table(
    {
        "line": (pl.UInt32, "The number of the line, from 0."),
        "source": SOURCE,
        "row": (pl.UInt32, "The text row at which it begins."),
        "last_row": (pl.UInt32, "The text row of its last record."),
        "from": (pl.String, "The name of its first backsight point. Null if it has no station."),
        "to": (pl.String, "The name of its last foresight point. Null if it has no station."),
        "dh_m": (pl.Float64, "The height difference without corrections. Null if a station has none."),
        "length_m": (pl.Float64, "The sum of its sight lengths. Null if one is missing."),
        "first_station": (pl.UInt32, "Its first station. The others follow without a gap. Null if it has none."),
        "stations": (pl.UInt32, "The number of its stations."),
        "date": (pl.Date, "The day on which it began."),
        "start_point": (pl.String, "The point name in its start record."),
        "start_height_m": (pl.Float64, "The height that was typed for its start."),
        "declared_method": (pl.String, "The order of readings that its start record names."),
        "method": (pl.String, "The order that its readings show, such as `BFFB`. `aBFFB` alternates."),
        "readings_due": (pl.UInt8, "The number of readings that each of its stations needs: 2 or 4."),
        "curvature_corrected": _SETUP.columns["curvature_corrected"],
        "unfinished": (pl.Boolean, "It stops without being ended."),
    }
)

# A line gains no columns after the integrity checks.
LINES = Table({**RAW_LINES.columns, "date_from": DATE_FROM})

RAW_SIGHTS = Table(
    {
        "source": SOURCE,
        "row": (pl.UInt32, "The text row of its reading."),
        "line": _LINE,
        "setup": (pl.UInt32, "The set-up from which it was read. Null before the first backsight of the line."),
        "kind": (KIND, "`intermediate` or `set_out`."),
        "point": (pl.String, "The name of the sighted point."),
        "code": (pl.String, "The point code that the observer gave."),
        "reading_m": (pl.Float64, "The staff reading."),
        "distance_m": (pl.Float64, "The length of the sight."),
        "resolution_m": (pl.Float32, "The last decimal place of the reading."),
        "instrument_height_m": (pl.Float64, "The height that the instrument stored for the point."),
        **_SETUP.pick("back1_m", "back2_m"),
        "back_number": (pl.UInt32, "The number of stations in its line before the backsight point."),
        "back_station": (pl.UInt32, "The station that ends at the backsight point. Null at the start of a line."),
        "height_m": (pl.Float64, "The height of the point, carried from the start height of the line."),
        "is_lone": (pl.Boolean, "Its set-up has no foresight."),
        "is_off_line": (pl.Boolean, "Its set-up has no foresight, and does not look back at the line's last point."),
    }
)

MEASURED_SIGHTS = Table(
    {
        **RAW_SIGHTS.columns,
        "contradicted": (pl.Boolean, "True if the reading does not give the stored height, and null otherwise."),
    }
)

SIGHTS = Table(
    {
        "sight": (pl.UInt32, "The number of the sight in the whole job, from 0."),
        **MEASURED_SIGHTS.columns,
        **CORRECTION_COLUMNS.columns,
    }
)

NOMINALS = Table(
    {
        "source": SOURCE,
        "row": (pl.UInt32, "The text row at which the height was typed."),
        "line": _LINE,
        "number": (pl.UInt32, "The `number` of the station whose foresight point has this height."),
        "nominal_height_m": (pl.Float64, "The height that the observer typed for the end of the line."),
    }
)
