"""The tables that the checks return."""

import polars as pl

USE = pl.Enum(["used", "duplicate", "superseded", "outlier", "excluded"])
