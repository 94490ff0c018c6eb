"""The tables of a comparison of epochs."""

import polars as pl

from drivers.table import Table

EPOCHS = Table(
    {
        "epoch": (pl.Int32, "The number of the epoch, from 1."),
        "name": (pl.String, "The name of its file, folder or project, with any date that was given."),
        "date": (pl.Date, "Its date, if that is known."),
        "points": (pl.Int64, "The number of its points."),
        "redundancy": (pl.Int64, "The redundancy of its own adjustment."),
    }
)

REFERENCES = Table(
    {
        "point": (pl.String, "The name of the reference point."),
        "status": (
            pl.String,
            "`stable` or `moved`. Two that disagree are both `doubtful`, and a single one is `untested`.",
        ),
    }
)

MOVEMENTS = Table(
    {
        "point": (pl.String, "The name of the point."),
        "kind": (pl.String, "`benchmark`, `mark` or `sight`."),
        **EPOCHS.pick("epoch"),
        "date": (pl.Date, "The date of the epoch, if that is known."),
        "height_m": (pl.Float64, "Its height in this epoch, on the datum of the stable reference points."),
        "height_sigma_mm": (pl.Float64, "The standard deviation of that height."),
        "movement_mm": (pl.Float64, "Its movement since its first epoch. Up is positive."),
        "sigma_mm": (pl.Float64, "The standard deviation of the movement. Null in its first epoch."),
        "limit_mm": (pl.Float64, "The largest movement that is not significant. Null in its first epoch."),
        "significant": (pl.Boolean, "The movement is larger than that limit. Null in its first epoch."),
    }
)

LAST_MOVEMENTS = Table(
    {
        **MOVEMENTS.pick("point", "kind"),
        "height_m": (pl.Float64, "Its height in its last epoch, on the datum of the stable reference points."),
        "movement_mm": (pl.Float64, "Its movement from its first epoch to its last. Up is positive."),
        "sigma_mm": (pl.Float64, "The standard deviation of the movement."),
        "limit_mm": (pl.Float64, "The largest movement that is not significant."),
        "significant": (pl.Boolean, "The movement is larger than that limit."),
        "epochs": (pl.UInt32, "The number of epochs that have it."),
        "rate_mm_per_year": (pl.Float64, "The slope of a weighted line through its heights. It needs two dates."),
        "rate_sigma_mm_per_year": (pl.Float64, "The standard deviation of that rate."),
        "reference": (pl.String, "Its `status` in `references`. Null if it is no reference point."),
    }
)
