"""Running all the checks of `check` on the journal and the earlier files, and choosing what the observer sees."""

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
from fieldbook.model.keys import rows_with
from fieldbook.model.settings import Settings
from fieldbook.pipeline.inputs import File, Inputs
from fieldbook.pipeline.measuring import measure
from fieldbook.pipeline.steps import check_inputs
from fieldbook.reduce.measured import join_measured
from fieldbook.reduce.reduction import Reduction

# These apply to every line that is still being levelled, or the screen shows them in another way.
_NOT_SHOWN = ("unfinished-station", "unfinished-line", "no-return-run", "loose-end", "unknown-point", "no-line-start")


@dataclass(frozen=True)
class Review:
    """The results of all the checks that concern the journal."""

    benchmark_rows: frozenset[int] = frozenset()  # the text rows of the stations that end on a benchmark
    sections: list[Row] = field(default_factory=list)  # the journal's finished sections, oldest first
    findings: list[Row] = field(default_factory=list)
    sights: list[Row] = field(default_factory=list)
    tripod: Estimate = field(default_factory=Estimate)


class Reviewer:
    """Checks the journal together with the earlier files. `source` is the journal's number among the files."""

    def __init__(self, journal: str, earlier: Sequence[str], settings: Settings) -> None:
        """Read the earlier files once. If the journal is in one of their folders, it is left out there."""
        self._earlier = load_inputs(earlier, settings, skip=[journal])
        # The open line also ends on a running number, but it is not a loop yet.
        self.settings = replace(self._earlier.settings, close_loops=False)
        self.source = len(self._earlier.files)
        self._files = [*self._earlier.files, File(journal, None)]
        for found in self._earlier.measured.findings.filter(pl.col("code").is_in(UNUSABLE_CODES)).to_dicts():
            raise InputError(f"{self._earlier.files[found['source']].name}: {message_of(found)}")

    def review(self, journal: Batch) -> Review:
        """Return the results for the journal's records so far."""
        measured = join_measured([self._earlier.measured, measure(journal)])
        result = check_inputs(Inputs(self._files, measured, self.settings))
        work, verdicts = result.reduction, result.verdicts
        own = pl.col("source") == self.source
        runs = verdicts.runs.filter(own).drop_nulls("section").sort("row")
        finished = runs.filter(~pl.col("run").is_in(_open_runs(journal.records, work, verdicts, self.source)))
        shown_at_once = [rule.code for rule in station_rules(self.settings.spec)]
        of_finished_section = pl.col("section").is_in(finished["section"].implode())
        of_own_records = own & pl.col("section").is_null() & pl.col("run").is_null()
        shown = verdicts.findings.filter(
            pl.col("severity") != "note",
            ~pl.col("code").is_in(_NOT_SHOWN),
            ~(pl.col("code").is_in(shown_at_once) & pl.col("section").is_null()),
            of_finished_section | of_own_records,
        )
        sections = finished.unique("section", keep="last", maintain_order=True)["section"]
        return Review(
            benchmark_rows=frozenset(work.stations.filter(own, "ends_stretch")["row"]),
            sections=rows_with(verdicts.sections, section=sections).filter("tied").to_dicts(),
            findings=shown.sort("row").to_dicts(),
            sights=verdicts.sights.filter(own).drop_nulls("height_m").select("point", "height_m").to_dicts(),
            tripod=tripod_sinking(work.stations.filter(own)),
        )


def _open_runs(records: pl.DataFrame, work: Reduction, verdicts: Verdicts, source: int) -> list[int]:
    """Return the run that is still being levelled, in a list. A run that has ended or has closed is not open."""
    last_record = records.filter(~is_kind(Kind.REMARK), ~pl.col("cancelled")).drop_nulls("line_row").tail(1)
    if last_record.is_empty() or last_record.select(is_kind(Kind.SUMMARY, Kind.LINE_END)).item():
        return []
    line = work.lines.filter(source=source, row=last_record["line_row"][0])["line"]
    runs = verdicts.runs.filter(pl.col("line").is_in(line.implode())).drop_nulls("section")
    if runs.is_empty():
        return []
    section = rows_with(verdicts.sections, section=runs["section"]).row(-1, named=True)
    return [] if section["runs"] > 1 or section["closed"] else [runs["run"][-1]]
