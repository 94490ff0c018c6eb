"""The legs of the network, and the loops and ties that they form."""

import polars as pl

from drivers.table import Table

LEGS = Table(
    {
        "leg": (pl.UInt32, "The number of the leg."),
        "kind": (pl.String, "A whole section, a part of a run, or a sight."),
        "section": (pl.UInt32, "The section that it belongs to. Null for a line without a whole station."),
        "run": (pl.UInt32, "For a part or a sight, its run."),
        "source": (pl.UInt32, "The number of the file."),
        "row": (pl.UInt32, "The text row of the section, the run or the sight."),
        "from": (pl.String, "A mark, or a set-up or turning point under a name that the program made."),
        "to": (pl.String, "Likewise."),
        "dh_m": (pl.Float64, "The height difference, with its corrections."),
        "length_km": (pl.Float64, "Its length, one way."),
        "stations": (pl.Float64, "Its stations. A sight counts as half a station."),
        "share_by_length": (pl.Float64, "Its variance over that of its run, where runs are weighed by length."),
        "share_by_stations": (pl.Float64, "The same, where runs are weighed by stations."),
        "start_position": (pl.Float64, "For a part, the stations from the start of its run to its own start."),
        "at_revisit": (pl.Boolean, "It ends at a mark that only a second visit made a tie."),
        "finished": (pl.Boolean, "It is a row of a table of observations."),
        "allowance_mm": (pl.Float64, "The standard deviation of a trigonometric section, and else zero."),
    }
)

CIRCUITS = Table(
    {
        "circuit": (pl.UInt32, "The number of the loop or tie."),
        "start": (pl.String, "For a tie, the control point at which it begins. Null for a loop."),
        "end": (pl.String, "For a tie, the control point at which it ends."),
        "misclosure_mm": (pl.Float64, "The sum of its legs. For a tie, less the given difference."),
        "length_km": (pl.Float64, "Its length. Null if a leg has none."),
        "stations": (pl.Float64, "Its stations. Null if a leg has none."),
        "at_revisit": (pl.Boolean, "One of its legs is so."),
        "limit_mm": (pl.Float64, "The spec's limit, or the gross one. Null if its input is lacking."),
        "judged_by_mm": (pl.Float64, "The same limit, or else the gross one that stands in for it."),
        "misses": (pl.Boolean, "The misclosure is past that limit."),
        "status": (pl.String, "clean, incomplete or failed."),
    }
)

STEPS = Table(
    {
        "circuit": (pl.UInt32, "The loop or tie. Its steps are in the order of walking."),
        "leg": (pl.UInt32, "The leg that is walked."),
        "sign": (pl.Float64, "-1 if the leg is walked from its end to its start, and else 1."),
    }
)

MISSES = Table(
    {
        "miss": (pl.UInt32, "The number of the loop or tie that misses its limit."),
        "source": (pl.UInt32, "The number of the file of its likeliest leg."),
        "row": (pl.UInt32, "The text row of that leg."),
        "code": (pl.String, "The code of its finding."),
        "message": (pl.String, "The words of its finding."),
        "misclosure_mm": (pl.Float64, "What the loop or tie misses by."),
        "fails": (pl.Boolean, "False if the spec makes the limit advisory."),
        "members": (pl.List(pl.UInt32), "All its sections."),
        "blamed": (pl.List(pl.UInt32), "The sections that nothing clears."),
        "control": (pl.List(pl.String), "The control points that nothing clears."),
    }
)
