"""The tables of the adjustment."""

import polars as pl

from drivers.table import Table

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
