"""All the checks of `check` on the journal and the earlier files, and what of that the observer should hear."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from drivers.schema import UNUSABLE_CODES, Batch, Kind, is_kind
from fieldbook.api.loading import load_inputs
from fieldbook.checks.sinking import Estimate, tripod_sinking
from fieldbook.checks.verdicts import Verdicts
from fieldbook.errors import InputError
from fieldbook.live.progress import Row, station_rules
from fieldbook.model.findings import message_of
from fieldbook.model.settings import Settings
from fieldbook.pipeline.inputs import File, Inputs
from fieldbook.pipeline.measuring import measure
from fieldbook.pipeline.steps import check_inputs
from fieldbook.reduce.measured import join_measured
from fieldbook.reduce.reduction import Reduction

# True of any line that is still being levelled, or told in another place.
_NOT_NEWS = ("unfinished-station", "unfinished-line", "no-return-run", "loose-end", "unknown-point", "no-line-start")


@dataclass(frozen=True)
class Review:
    benchmark_rows: frozenset[int] = frozenset()
    sections: list[Row] = field(default_factory=list)  # those that the journal has settled, oldest first
    findings: list[Row] = field(default_factory=list)
    sights: list[Row] = field(default_factory=list)
    tripod: Estimate = field(default_factory=Estimate)


class Reviewer:
    def __init__(self, journal: str, earlier: Sequence[str], settings: Settings) -> None:
        # The journal may lie in a folder of earlier files, and must not count twice.
        self._earlier = load_inputs(earlier, settings, skip=[journal])
        # The line in hand ends on a running number too, and is not yet a loop.
        self.settings = replace(self._earlier.settings, close_loops=False)
        self.source = len(self._earlier.files)
        self._files = [*self._earlier.files, File(journal, None)]
        for found in self._earlier.measured.findings.filter(pl.col("code").is_in(UNUSABLE_CODES)).to_dicts():
            raise InputError(f"{self._earlier.files[found['source']].name}: {message_of(found)}")

    def review(self, journal: Batch) -> Review:
        measured = join_measured([self._earlier.measured, measure(journal)])
        result = check_inputs(Inputs(self._files, measured, self.settings))
        work, verdicts = result.reduction, result.verdicts
        own = pl.col("source") == self.source
        runs = verdicts.runs.filter(own).drop_nulls("section").sort("row")
        settled = runs.filter(~pl.col("run").is_in(_open_runs(journal.records, work, verdicts, self.source)))
        told_at_once = [rule.code for rule in station_rules(self.settings.spec)]
        of_settled = pl.col("section").is_in(settled["section"].implode())
        of_sound_place = own & pl.col("section").is_null() & pl.col("run").is_null()
        news = verdicts.findings.filter(
            pl.col("severity") != "note",
            ~pl.col("code").is_in(_NOT_NEWS),
            ~(pl.col("code").is_in(told_at_once) & pl.col("section").is_null()),
            of_settled | of_sound_place,
        )
        sections = verdicts.sections[settled.unique("section", keep="last", maintain_order=True)["section"]]
        return Review(
            benchmark_rows=frozenset(work.stations.filter(own, "ends_stretch")["row"]),
            sections=sections.filter("tied").to_dicts(),
            findings=news.sort("row").to_dicts(),
            sights=verdicts.sights.filter(own).drop_nulls("height_m").select("point", "height_m").to_dicts(),
            tripod=tripod_sinking(work.stations.filter(own)),
        )


def _open_runs(records: pl.DataFrame, work: Reduction, verdicts: Verdicts, source: int) -> list[int]:
    """The run in hand, unless its line was ended or it has reached a point that closes something."""
    telling = records.filter(~is_kind(Kind.REMARK), ~pl.col("cancelled")).drop_nulls("line_row").tail(1)
    if telling.is_empty() or telling.select(is_kind(Kind.SUMMARY, Kind.LINE_END)).item():
        return []
    line = work.lines.filter(source=source, row=telling["line_row"][0])["line"]
    runs = verdicts.runs.filter(pl.col("line").is_in(line.implode())).drop_nulls("section")
    if runs.is_empty():
        return []
    section = verdicts.sections.row(runs["section"][-1], named=True)
    return [] if section["runs"] > 1 or section["closed"] else [runs["run"][-1]]
