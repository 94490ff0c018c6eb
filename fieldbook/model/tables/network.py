"""The tables of the network: its legs, its loops and ties, and its heights."""

import polars as pl

from fieldbook.model.table import Table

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

_ERRORS = {
    "sigma_mm": (pl.Float64, "Its standard deviation a posteriori."),
    "sigma_prior_mm": (pl.Float64, "Its standard deviation by σ0 a priori."),
}
_U95 = {"u95_mm": (pl.Float64, "The true height lies within this distance, 95 times in 100.")}

HEIGHTS = Table(
    {
        "point": (pl.String, "The end of a section, or a control point."),
        "height_m": (pl.Float64, "The adjusted height."),
        **_ERRORS,
        "role": (pl.String, "Its role as a control point."),
        "given_m": (pl.Float64, "The height that the control gives."),
        "part": (pl.Int64, "The connected part of the network, from 1."),
        "geopotential_gpu": (pl.Float64, "Its geopotential number, in a height system that has one."),
        **_U95,
    }
)

DETAILS = Table(
    {
        "file": (pl.String, "The file of the visit."),
        "row": (pl.UInt32, "The text row of its station or its sight."),
        "point": (pl.String, "The name, which may be empty."),
        "kind": (pl.String, "turning_point for any foresight inside a run; or intermediate or set_out."),
        "height_m": (pl.Float64, "The adjusted height."),
        **_ERRORS,
        **_U95,
    }
)

POINTS = Table(
    {
        "point": (pl.String, "The name. Separate places that share a running number each have a row."),
        "kind": (pl.String, "benchmark, mark, intermediate, set_out or turning_point."),
        "height_m": (pl.Float64, "The adjusted height. Null if the status gives a reason."),
        "sigma_mm": (pl.Float64, "Its standard deviation a posteriori."),
        **_U95,
        "visits": (pl.UInt32, "How often it was visited."),
        "given_m": (pl.Float64, "The height that the control gives, or that was typed for it."),
        "difference_mm": (pl.Float64, "The adjusted height less the given one."),
        "file": (pl.String, "The file of its first visit."),
        "row": (pl.UInt32, "The text row of that visit."),
        "u_mm": (pl.Float64, "The standard uncertainty on which u95_mm rests."),
        "role": (pl.String, "Its role as a control point."),
        "part": (pl.Int64, "The connected part of the network, from 1."),
        "status": (pl.String, "adjusted or spoiled; or why it has no height: disputed, held_back or no_control."),
    }
)
