"""All the checks of `check` on the journal and the earlier files, and what of that the observer should hear."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from drivers.files import read_files
from drivers.options import ReadOptions
from drivers.schema import UNUSABLE_CODES, Batch, Kind, conform, is_kind, join_batches
from fieldbook import findings
from fieldbook.checks.integrity import check_integrity
from fieldbook.checks.sinking import Estimate, tripod_sinking
from fieldbook.checks.spec import Spec
from fieldbook.checks.verdicts import Verdicts, judge
from fieldbook.errors import InputError
from fieldbook.live.progress import Row, station_rules
from fieldbook.reduce.reduction import Reduction, reduce_batch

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
    def __init__(
        self,
        journal: str,
        earlier: Sequence[str],
        spec: Spec | None,
        benchmarks: Sequence[str],
        turning_points: Sequence[str],
        options: ReadOptions,
    ) -> None:
        self.spec, self.options = spec, options
        self._lists = (benchmarks, turning_points)
        files, batch = read_files(earlier, options)
        for source, _, _, _, message in batch.notices.filter(pl.col("code").is_in(UNUSABLE_CODES)).iter_rows():
            raise InputError(f"{files['file'][source]}: {message}")
        # The journal may lie in a folder of earlier files, and must not count twice.
        others = [
            source for source, file, _ in files.iter_rows() if os.path.realpath(file) != os.path.realpath(journal)
        ]
        kept = pl.col("source").is_in(others)
        self._earlier = Batch(batch.records.filter(kept), batch.table_runs.filter(kept))
        self.source = files.height

    def review(self, journal: Batch) -> Review:
        batch = join_batches([self._earlier, journal])
        work = reduce_batch(batch, *self._lists, self.options.encoding)
        integrity = check_integrity(batch.records, work)
        verdicts = judge(work, integrity, self.spec)
        own = pl.col("source") == self.source
        runs = verdicts.runs.filter(own).sort("row")
        settled = runs.filter(~pl.col("run").is_in(self._open_runs(work, verdicts)))
        told_at_once = [rule.code for rule in station_rules(self.spec)]
        found = findings.gather(
            [conform(journal.notices, findings.FINDINGS), work.findings, integrity.findings, verdicts.findings]
        )
        of_settled = pl.col("section").is_in(settled["section"].implode())
        of_sound_place = own & pl.col("section").is_null() & pl.col("run").is_null()
        news = found.filter(
            pl.col("severity") != "note",
            ~pl.col("code").is_in(_NOT_NEWS),
            ~(pl.col("code").is_in(told_at_once) & pl.col("section").is_null()),
            of_settled | of_sound_place,
        )
        sections = verdicts.sections[settled.unique("section", keep="last", maintain_order=True)["section"]]
        return Review(
            benchmark_rows=frozenset(work.stations.filter(own, "to_benchmark")["row"]),
            sections=sections.filter("tied").to_dicts(),
            findings=news.sort("row").to_dicts(),
            sights=verdicts.sights.filter(own).drop_nulls("height_m").select("point", "height_m").to_dicts(),
            tripod=tripod_sinking(work.stations.filter(own)),
        )

    def _open_runs(self, work: Reduction, verdicts: Verdicts) -> list[int]:
        """The run in hand, unless its line was ended or it has reached a point that closes something."""
        records = work.records.filter(source=self.source)
        if records.is_empty():
            return []
        in_hand = records.filter(line=records["line"][records["row"].arg_max() or 0])
        ended = in_hand.filter(~is_kind(Kind.REMARK)).select(is_kind(Kind.SUMMARY, Kind.LINE_END).last()).item()
        runs = verdicts.runs.filter(line=in_hand["line"][0])
        if ended or runs.is_empty():
            return []
        section = verdicts.sections.row(runs["section"][-1], named=True)
        return [] if section["runs"] > 1 or section["closed"] else [runs["run"][-1]]
