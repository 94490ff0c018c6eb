"""The results of the tools: two-peg tests, trigonometric levelling, traverses, the error budget and conversions."""

import polars as pl

from drivers.table import Table

PEG_TESTS = Table(
    {
        "file": (pl.String, "The name of its file."),
        "row": (pl.UInt32, "Its first text row in that file."),
        "instrument_arcsec": (pl.Float64, "The tilt that the level stored, if it stored one."),
        "collimation_arcsec": (pl.Float64, "The upward tilt of the line of sight. It is null if the test is unusable."),
        "without_curvature_arcsec": (pl.Float64, "The tilt after the earth's curvature is taken out of the readings."),
        "dh_m": (pl.Float64, "The height of B above A, free of the tilt."),
        "right_reading_m": (pl.Float64, "What staff A must read from the last set-up when the level is adjusted."),
        "limit_arcsec": (pl.Float64, "The limit on the tilt, if one was given."),
        "status": (pl.String, "It is `clean` or `failed`, or `incomplete` if the tilt or its limit is missing."),
    }
)

PEG_SETUPS = Table(
    {
        **PEG_TESTS.pick("file", "row", "instrument_arcsec"),
        "test": (pl.String, "The label that the set-ups of one test share."),
        "a_m": (pl.Float64, "The reading on staff A."),
        "b_m": (pl.Float64, "The reading on staff B."),
        "a_distance_m": (pl.Float64, "The distance to staff A."),
        "b_distance_m": (pl.Float64, "The distance to staff B."),
        "curvature_corrected": (pl.Boolean, "The level has already corrected the readings for the earth's curvature."),
    }
)

TRIG_SIGHTS = Table(
    {
        **PEG_TESTS.pick("file", "row"),
        "from": (pl.String, "The point of the instrument."),
        "to": (pl.String, "The point of the target."),
        "distance_m": (pl.Float64, "The horizontal distance."),
        "zenith_deg": (pl.Float64, "The zenith angle, as in the first face."),
        "second_face": (pl.Boolean, "The angle was measured in the second face."),
        "dh_m": (pl.Float64, "The height of `to` above `from`, corrected for curvature and refraction."),
        "sigma_mm": (pl.Float64, "The standard deviation of that height difference."),
    }
)

TRIG_SECTIONS = Table(
    {
        **TRIG_SIGHTS.pick("file", "row"),
        "from": (pl.String, "The point of the instrument in its first sight."),
        "to": (pl.String, "The point of the target in its first sight."),
        "directions": (pl.UInt32, "The number of directions in which it was sighted, 1 or 2."),
        "length_km": (pl.Float64, "The mean horizontal distance."),
        **TRIG_SIGHTS.pick("dh_m", "sigma_mm"),
        "difference_mm": (pl.Float64, "The sum of the height differences of the two directions."),
        "limit_mm": (pl.Float64, "The limit on that sum."),
        "correction_mm": (pl.Float64, "Its share of the misclosures. It is null for a failed section."),
        "status": (pl.String, "It is `clean` or `failed`."),
    }
)

TRIG_TRAVERSES = Table(
    {
        "points": (pl.List(pl.String), "Its points in order. It is a loop, or it joins two control points."),
        "length_km": (pl.Float64, "The sum of the lengths of its sections."),
        "directions": (pl.UInt32, "The sum of the directions of its sections."),
        "misclosure_mm": (pl.Float64, "The sum of its height differences, minus the given difference."),
        "limit_mm": (pl.Float64, "The limit on the misclosure."),
        **TRIG_SECTIONS.pick("status"),
    }
)

TRIG_HEIGHTS = Table(
    {
        "point": (pl.String, "The name of the point."),
        "height_m": (pl.Float64, "Its height after the misclosures are spread."),
        "given_m": (pl.Float64, "Its given height, if it is a control point."),
    }
)

TRAVERSE_POINTS = Table(
    {
        **TRIG_HEIGHTS.pick("point"),
        "value": (pl.Float64, "Its adjusted bearing in degrees, or its adjusted coordinate in metres."),
        "sigma": (pl.Float64, "The standard deviation of that value, in minutes of arc or in metres."),
        "given": (pl.Float64, "Its given value, if it is a control point."),
    }
)

TRAVERSE_LINES = Table(
    {
        "from": (pl.String, "The point at which the traverse begins."),
        "to": (pl.String, "The point at which it ends."),
        "observed": (pl.Float64, "Its change of bearing in degrees, or its change of the coordinate in metres."),
        "weight": (pl.Float64, "Its weight: 1 / angles for a bearing, and 1 / tolerance² for a coordinate."),
        "residual": (pl.Float64, "Its correction, in minutes of arc or in metres."),
    }
)

ERROR_BUDGET = Table(
    {
        "system": (pl.String, "The height system."),
        "model": (pl.String, "The sections are `independent`, or `correlated` through the benchmarks that they share."),
        "gravity_mm": (pl.Float64, "The error of the last height that comes from the error of gravity."),
        "density_mm": (pl.Float64, "The error that comes from the error of the crust's density."),
        "end_heights_mm": (pl.Float64, "The error that comes from the error of the sections' end heights."),
        "total_mm": (pl.Float64, "The root of the sum of the squares of these three."),
        "gravity_needed_mgal": (pl.Float64, "The error of gravity that alone reaches the target. Null means any."),
        "density_needed_kgm3": (pl.Float64, "The error of the density that alone reaches the target."),
        "end_heights_needed_m": (pl.Float64, "The error of the end heights that alone reaches the target."),
        "differences_needed_m": (pl.Float64, "The error of the height differences that alone reaches the target."),
        "mark_offset_allowed_m": (pl.Float64, "How far a mark may be above the gravimeter without a reduction."),
        "must_reduce_gravity": (pl.Boolean, "The marks are higher than that, so gravity must be reduced to them."),
        "supported": (pl.Boolean, "The total error of this system is within the target in both models."),
    }
)

CONVERTED_HEIGHTS = Table(
    {
        **TRIG_HEIGHTS.pick("point"),
        "given": (pl.Float64, "Its value in the table: a height in metres, or a geopotential number."),
        "height_m": (pl.Float64, "Its height in the new system."),
        "geopotential_gpu": (pl.Float64, "Its geopotential number."),
        "height_system": (pl.String, "The name of the new system."),
    }
)
