"""A blunder as it is reported: where it may lie, and what would mend it."""

from dataclasses import dataclass

import polars as pl

from drivers.schema import conform, schema_of
from fieldbook.model.findings import Severity
from fieldbook.network.blunders.remedies import Remedies, Remedy

SUSPECTS = schema_of(
    {
        "group": pl.UInt32,
        "kind": pl.String,
        "from": pl.String,
        "to": pl.String,
        "size_mm": pl.Float64,
        "sigma_mm": pl.Float64,
        "adjusted": pl.Boolean,
        "file": pl.String,
        "row": pl.UInt32,
        "cause": pl.String,
        "edits": pl.List(pl.String),
        "commands": pl.List(pl.String),
    }
)


@dataclass(frozen=True)
class Case:
    places: pl.DataFrame  # likeliest first, with the columns of SUSPECTS up to `row`
    remedies: dict[int, Remedy]  # by place
    severity: Severity
    message: str

    def suspects(self, group: int, remedies: Remedies) -> pl.DataFrame:
        own = [self.remedies.get(n) for n in range(self.places.height)]
        edits = [remedy.edits if remedy else () for remedy in own]
        told = {
            "cause": [remedy and remedy.cause for remedy in own],
            "edits": [list(map(str, each)) for each in edits],
            "commands": [list(map(remedies.command, each)) for each in edits],
        }
        extra = pl.DataFrame(told, schema={name: SUSPECTS[name] for name in told})
        return conform(self.places.hstack(extra).with_columns(group=group), SUSPECTS)
