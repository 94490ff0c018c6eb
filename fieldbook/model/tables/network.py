"""The tables of a network: its graph, its loops and its adjustment."""

import polars as pl

from drivers.table import Table
from fieldbook.model.tables.circuits import CIRCUITS, LEGS

_ERRORS = {
    "sigma_mm": (pl.Float64, "Its standard deviation a posteriori. Null without redundancy, unless σ0 is stated."),
    "sigma_prior_mm": (pl.Float64, "Its standard deviation by σ0 a priori."),
}
_U95 = {"u95_mm": (pl.Float64, "The true height is within this distance of `height_m`, 95 times in 100.")}
_ROLE = {"role": (pl.String, "Its role as a control point: `fixed`, `weighted` or `datum`. Null for other points.")}
_PART = {"part": (pl.Int64, "The number of its connected part of the network, from 1.")}
_PLACE = {"file": (pl.String, "The file that it is in."), "row": (pl.UInt32, "Its text row in that file, from 1.")}
_ENDS = {"from": (pl.String, "The point at which it begins."), "to": (pl.String, "The point at which it ends.")}
_EDGE = {
    "start": (pl.Int64, "The node at which it begins."),
    "end": (pl.Int64, "The node at which it ends."),
    "levelled_dh_m": (pl.Float64, "The height difference as levelled, before a height system is applied."),
    "scale": (pl.Float64, "The units of the height system in one levelled metre."),
}

NODES = Table(
    {
        "point": (pl.String, "The name of the mark, or a name that the program made."),
        "node": (pl.Int64, "Its number in the graph, from 0."),
        "part": (pl.Int64, "The number of its connected part of the network, from 0."),
        "is_named": (pl.Boolean, "False for a set-up or a turning point that is a node only because of a sight."),
    }
)

NETWORK_LEGS = Table({**LEGS.columns, "file": _PLACE["file"], **_EDGE})

NETWORK_SECTIONS = Table(
    {
        "section": (pl.UInt32, "The number of the section."),
        **_ENDS,
        "dh_m": (pl.Float64, "The observed height difference, in the height system."),
        "length_km": (pl.Float64, "Its length, one way."),
        "stations": (pl.Int64, "Its number of stations, one way."),
        "sigma_mm": (pl.Float64, "The standard deviation that its table gives."),
        "weight": (pl.Float64, "The weight that its table gives."),
        "rho1_mm": (pl.Float64, "The misclosure of its forward and backward runs."),
        "runs_used": (pl.UInt32, "The number of runs that give its height difference."),
        "status": (pl.String, "`clean`, `incomplete` or `failed`."),
        "enters": (pl.Boolean, "It is adjusted. Otherwise it is there only for the loops and the search for blunders."),
        "finished": (pl.Boolean, "It is a row of a table of observations."),
        **_PLACE,
        "corrections": (pl.String, "The corrections that its table says it has already."),
        "height_system": (pl.String, "The height system that its table names."),
        "run_factor": (pl.Float64, "Its variance over that of a double run: 2 for a single run."),
        "typed_factor": (pl.Float64, "Its variance over the variance that its table gives."),
        **_EDGE,
    }
)

PARTS = Table(
    {
        "part": (pl.Int64, "The number of the connected part, from 1."),
        "points": (pl.List(pl.String), "The names of its points."),
        "control": (pl.List(pl.String), "The names of its control points."),
    }
)

ADJUSTED_PARTS = Table(
    {
        **PARTS.columns,
        "datum": (
            pl.String,
            "What gives its heights their level: `fixed`, `weighted` or `datum` control points. It is `free` if no "
            "control was given, and `none` if this part reaches none of it.",
        ),
    }
)

LOOPS = Table(
    {
        "points": (pl.List(pl.String), "The points along the loop. The last is the same as the first."),
        "length_km": (pl.Float64, "Its length. Null if one of its sections has none."),
        "stations": (pl.Int64, "Its number of stations. Null if one of its sections has none."),
        "misclosure_mm": (pl.Float64, "The sum of the height differences along `points`."),
        "limit_mm": (pl.Float64, "The limit of the misclosure. Null if it needs a length that is not known."),
        "status": (pl.String, "`clean`, `incomplete` or `failed`."),
        "sources": (pl.List(pl.String), "Where each of its sections is, as `file:row`."),
    }
)

TIES = Table(
    {
        **LOOPS.columns,
        "points": (pl.List(pl.String), "The points along the tie, from one control point to another."),
        "misclosure_mm": (pl.Float64, "The levelled height difference minus the one that the control gives."),
    }
)

ROUTES = Table(
    {
        **CIRCUITS.columns,
        **LOOPS.pick("points", "stations", "sources"),
        "file": (pl.String, "The file of its first leg."),
        "row": (pl.UInt32, "The text row of that leg."),
        "is_uncut": (pl.Boolean, "Each of its legs is a whole section."),
        "has_sights": (pl.Boolean, "One of its legs is a sight."),
        "members": (pl.List(pl.UInt32), "The section of each leg."),
        "signs": (pl.List(pl.Float64), "For each leg, -1 if it is walked from its end to its start, and otherwise 1."),
        "runs": (pl.List(pl.UInt32), "The run of each leg that is a part of a run or a sight."),
        "shares": (pl.List(pl.Float64), "For each such leg, its share of the stations of its run."),
    }
)

HEIGHTS = Table(
    {
        "point": (pl.String, "The name of the end of a section, or of a control point."),
        "height_m": (pl.Float64, "The adjusted height."),
        **_ERRORS,
        **_ROLE,
        "given_m": (pl.Float64, "The height that the control gives."),
        **_PART,
        "geopotential_gpu": (pl.Float64, "Its geopotential number, in a height system that has one."),
        **_U95,
    }
)

DETAILS = Table(
    {
        "file": (pl.String, "The file of the visit."),
        "row": (pl.UInt32, "The text row of its station or its sight."),
        "point": (pl.String, "The name, which may be empty."),
        "kind": (pl.String, "`turning_point` for any foresight inside a run. A sight is `intermediate` or `set_out`."),
        "height_m": (pl.Float64, "The adjusted height."),
        **_ERRORS,
        **_U95,
    }
)

POINTS = Table(
    {
        "point": (pl.String, "The name. Separate places that share a running number each have a row."),
        "kind": (pl.String, "`benchmark`, `mark`, `intermediate`, `set_out` or `turning_point`."),
        "height_m": (pl.Float64, "The adjusted height. If it is null, `status` gives the reason."),
        "sigma_mm": _ERRORS["sigma_mm"],
        **_U95,
        "visits": (pl.UInt32, "How many times it was visited."),
        "given_m": (pl.Float64, "The height that the control gives, or that was typed for it."),
        "difference_mm": (pl.Float64, "The adjusted height minus the given one."),
        "file": (pl.String, "The file of its first visit."),
        "row": (pl.UInt32, "The text row of that visit."),
        "u_mm": (pl.Float64, "The standard uncertainty from which `u95_mm` is computed."),
        **_ROLE,
        **_PART,
        "status": (
            pl.String,
            "`adjusted`, or `spoiled` if the height must not be used. A mark without a height is `disputed`, "
            "`held_back` or `no_control`. See [heights](adjustment.md#heights).",
        ),
        "id": (
            pl.String,
            "`file:row` of its first visit. The second visit in one row has `#2` after that, and so on. A rename does "
            "not change it.",
        ),
    }
)

ADJUSTED_SECTIONS = Table(
    {
        **NETWORK_SECTIONS.pick("from", "to", "dh_m"),
        "adjusted_dh_m": (pl.Float64, "The adjusted height difference."),
        "sigma_mm": (pl.Float64, "The standard deviation a posteriori of the adjusted height difference."),
        "residual_mm": (pl.Float64, "The adjusted height difference minus the observed one."),
        "redundancy": (pl.Float64, "The share of an error in it that shows in its residual, from 0 to 1."),
        "standardised_residual": (pl.Float64, "The residual over its own standard deviation. Null in no loop."),
        "detectable_mm": (pl.Float64, "The smallest blunder that is found 80 times in 100. Null in no loop."),
        "weight": (pl.Float64, "Its weight in the adjustment."),
        **NETWORK_SECTIONS.pick("length_km", "stations", "status", "file", "row", "levelled_dh_m"),
    }
)

SUSPECTS = Table(
    {
        "group": (
            pl.UInt32,
            "The number of the blunder, from 1. Its rows are the places that may hold it.",
        ),
        "kind": (pl.String, "`section`, `run`, `sight` or `control`."),
        "from": (pl.String, "The point at which it begins. For a sight or a control point, that point."),
        "to": (pl.String, "The point at which it ends. For a sight or a control point, that point."),
        "size_mm": (pl.Float64, "The observed value minus the value that the rest of the network gives."),
        "sigma_mm": (pl.Float64, "The standard deviation of that size."),
        "adjusted": (pl.Boolean, "It entered the adjustment."),
        **_PLACE,
        "cause": (pl.String, "The [usual mistake](adjustment.md#finding-a-blunder) that would explain it, if any."),
        "edits": (pl.List(pl.String), "The edits that would correct it, as rows of an edit file."),
        "commands": (pl.List(pl.String), "The same edits, as commands."),
    }
)

HELD_BACK = Table(
    {
        **_PLACE,
        **NETWORK_SECTIONS.pick("from", "to", "status"),
        "reasons": (pl.List(pl.String), "The [codes of the findings](findings.md) that give it that status."),
    }
)

ITERATIONS = Table(
    {
        "junction": (pl.String, "The name of the junction."),
        "line": (pl.Int64, "The number of one of the lines that meet there, from 1."),
        "from": (pl.String, "The point at the other end of that line. `(control)` is a weighted given height."),
        "difference": (pl.Float64, "The observed difference from that point to the junction. For heights, in metres."),
        "weight": (pl.Float64, "The weight of the line."),
        "share": (pl.Float64, "Its weight over the sum of the weights at the junction."),
        "approximation": (pl.Int32, "The number of the approximation, from 1."),
        "by_line": (pl.Float64, "The value that this line gives the junction. Null in the first approximation."),
        "value": (pl.Float64, "The value of the junction after this approximation: the weighted mean of its lines."),
    }
)
