"""A blunder as it is reported: the places that may hold it, the remedies, and its finding."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from fieldbook.model import findings
from fieldbook.model.tables.network import SUSPECTS
from fieldbook.network.blunders.remedies import Remedies, Remedy

_PLACES_SHOWN, _CAUSES_SHOWN = 5, 3


@dataclass(frozen=True, eq=False)
class Case:
    """One blunder."""

    places: pl.DataFrame  # the likeliest first, with the columns of SUSPECTS from `kind` to `row`
    remedies: list[Remedy]  # for the first places, in their order; the other places have none
    finding: pl.DataFrame

    def suspects(self, group: int, remedies: Remedies) -> pl.DataFrame:
        """Return its rows of the table SUSPECTS."""
        rows: list[tuple[str | None, list[str], list[str]]] = [(None, [], [])] * self.places.height
        for n, remedy in enumerate(self.remedies):
            rows[n] = (remedy.cause, list(map(str, remedy.edits)), list(map(remedies.command, remedy.edits)))
        schema = {name: SUSPECTS.schema[name] for name in ("cause", "edits", "commands")}
        return SUSPECTS.select(self.places.with_columns(pl.DataFrame(rows, schema, orient="row"), group=group))


def place_figures(places: pl.DataFrame) -> list[dict[str, Any]]:
    """Return the figures by which a finding names each place."""
    return places.select("kind", "from", "to", "row", "size_mm", "sigma_mm").to_dicts()


def two_marks_case(places: pl.DataFrame, remedy: Remedy, severity: findings.Severity) -> Case:
    """Return the case of one name on two marks. All its places have that cause, and the first has the edits."""
    remedies = [remedy] + [Remedy(remedy.cause)] * (places.height - 1)
    finding = findings.one("suspect.two-marks", places.row(0, named=True), severity, **remedy.figures)
    return Case(places, remedies, finding)


def misfit_case(places: pl.DataFrame, remedies: list[Remedy], severity: findings.Severity) -> Case:
    """Return the case of a blunder that any one of these places may hold.

    A round error fits all places alike, so the finding gives it only for the first.
    """
    shown = place_figures(places.head(max(_PLACES_SHOWN, len(remedies))))
    causes = [
        shown[n] | {"cause": remedy.cause, "is_other": n > 0} | remedy.figures
        for n, remedy in enumerate(remedies)
        if n == 0 or not remedy.is_round
    ]
    figures = shown[0] | {"count": places.height, "others": shown[1:_PLACES_SHOWN], "causes": causes[:_CAUSES_SHOWN]}
    figures["more"] = places.height - _PLACES_SHOWN if places.height > _PLACES_SHOWN else None
    figures["level_again"] = "section" in places["kind"] and all(each.cause == "moved-control" for each in remedies)
    return Case(places, remedies, findings.one("suspect.misfit", places.row(0, named=True), severity, **figures))
