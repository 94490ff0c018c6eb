"""The legs of the network, and the loops and ties that they form."""

import polars as pl

from drivers.table import Table

LEGS = Table(
    {
        "leg": (pl.UInt32, "The number of the leg. A leg is an edge of the network."),
        "kind": (pl.String, "It is `section` for a whole section, `part` for a part of a run, or `sight`."),
        "section": (pl.UInt32, "The section that it belongs to. It is null for a line without a complete station."),
        "run": (pl.UInt32, "For a part or a sight, its run."),
        "source": (pl.UInt32, "The number of the file."),
        "row": (pl.UInt32, "The text row of the section, the run or the sight."),
        "from": (pl.String, "Its start: a mark, or a set-up or turning point with a name that the program made."),
        "to": (pl.String, "Its end, named in the same way."),
        "dh_m": (pl.Float64, "The height difference, with its corrections."),
        "length_km": (pl.Float64, "Its length in one direction."),
        "stations": (pl.Float64, "Its number of stations. A sight counts as half a station."),
        "share_by_length": (pl.Float64, "Its share of the variance of its run, if runs are weighted by length."),
        "share_by_stations": (pl.Float64, "Its share of the variance of its run, if runs are weighted by stations."),
        "start_position": (pl.Float64, "For a part, the stations from the start of its run to its own start."),
        "at_revisit": (pl.Boolean, "It ends at a mark that is a tie only because it was visited again."),
        "finished": (pl.Boolean, "It is a row of a table of observations."),
        "allowance_mm": (
            pl.Float64,
            "The standard deviation of a trigonometric section. It is zero for any other leg.",
        ),
    }
)

CIRCUITS = Table(
    {
        "circuit": (pl.UInt32, "The number of the loop or tie."),
        "start": (pl.String, "For a tie, the control point at which it begins. It is null for a loop."),
        "end": (pl.String, "For a tie, the control point at which it ends."),
        "misclosure_mm": (pl.Float64, "The sum of its legs. For a tie, the given height difference is subtracted."),
        "length_km": (pl.Float64, "Its length. It is null if a leg has none."),
        "stations": (pl.Float64, "Its number of stations. It is null if a leg has none."),
        "at_revisit": (pl.Boolean, "It passes a mark that is a tie only because it was visited again."),
        "limit_mm": (pl.Float64, "The limit of the spec, or else the gross limit. It is null if its input is missing."),
        "judged_by_mm": (pl.Float64, "The limit that was applied: `limit_mm`, or a gross limit if that is null."),
        "misses": (pl.Boolean, "The misclosure is over the limit that was applied."),
        "status": (pl.String, "It is `clean`, `incomplete` or `failed`."),
    }
)

STEPS = Table(
    {
        "circuit": (pl.UInt32, "The loop or tie. Its steps are in the order of walking."),
        "leg": (pl.UInt32, "The leg that is walked."),
        "sign": (pl.Float64, "It is 1 if the leg is walked from its start to its end, and -1 if not."),
    }
)

MISSES = Table(
    {
        "miss": (pl.UInt32, "The number of a loop or tie that is over its limit. Its finding has the same number."),
        "source": (pl.UInt32, "The number of the file of the leg that is most likely to be wrong."),
        "row": (pl.UInt32, "The text row of that leg."),
        "code": (pl.String, "The code of its finding."),
        "misclosure_mm": (pl.Float64, "The misclosure of the loop or tie."),
        "fails": (pl.Boolean, "It is an error. This is false if the spec makes the limit advisory."),
        "members": (pl.List(pl.UInt32), "All its sections."),
        "blamed": (pl.List(pl.UInt32), "The sections that can contain the error."),
        "control": (pl.List(pl.String), "The control points that can be the cause."),
    }
)
