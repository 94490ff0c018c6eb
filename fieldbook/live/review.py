"""All the checks of `check` on the journal and the earlier files, and what of that the observer should hear."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from drivers.schema import UNUSABLE_CODES, Batch, Kind, is_kind
from fieldbook.checks.sinking import Estimate, tripod_sinking
from fieldbook.checks.verdicts import Verdicts, judge, reduce_and_test
from fieldbook.errors import InputError
from fieldbook.live.progress import Row, station_rules
from fieldbook.pipeline.inputs import Rules, load_inputs
from fieldbook.pipeline.measuring import measure
from fieldbook.reduce.marking import mark_measured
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
    def __init__(self, journal: str, earlier: Sequence[str], rules: Rules) -> None:
        # The journal may lie in a folder of earlier files, and must not count twice.
        self._earlier = load_inputs(earlier, rules, skip=[journal])
        self.rules = self._earlier.rules
        self.source = len(self._earlier.files)
        naming = self._earlier.naming
        # The line in hand ends on a running number too, and is not yet a loop.
        self._naming = replace(naming, close_loops=False, files=[*naming.files, journal])
        earlier_files = self._earlier.correcting
        self._correcting = earlier_files and replace(earlier_files, files=[*earlier_files.files, journal])
        for found in self._earlier.measured.findings.filter(pl.col("code").is_in(UNUSABLE_CODES)).to_dicts():
            raise InputError(f"{self._earlier.files[found['source']].name}: {found['message']}")

    def review(self, journal: Batch) -> Review:
        rules, measured = self.rules, join_measured([self._earlier.measured, measure(journal)])
        work = reduce_and_test(mark_measured(measured, self._naming, rules.edits), rules.spec, self._correcting)
        verdicts = judge(work, rules.spec, rules.edits)
        own = pl.col("source") == self.source
        runs = verdicts.runs.filter(own).drop_nulls("section").sort("row")
        settled = runs.filter(~pl.col("run").is_in(_open_runs(journal.records, work, verdicts, self.source)))
        told_at_once = [rule.code for rule in station_rules(rules.spec)]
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
