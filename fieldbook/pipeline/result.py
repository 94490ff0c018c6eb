"""What `check` returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import polars as pl

from drivers.table import Table
from fieldbook.checks.accuracy import Accuracy, accuracy_of, plain_double_runs
from fieldbook.checks.grading import Grade, grade
from fieldbook.checks.outline import Outline, outline_of, unmet_control
from fieldbook.checks.rules import Level
from fieldbook.checks.sinking import Sinking, plate_sinking, sinking_findings, tripod_sinking
from fieldbook.checks.verdicts import Verdicts
from fieldbook.model.edits import command_of
from fieldbook.model.findings import WithFindings, gather, in_order
from fieldbook.model.tables import results
from fieldbook.model.tables.marks import MENDS
from fieldbook.pipeline.ids import run_ids, section_ids
from fieldbook.pipeline.inputs import Inputs
from fieldbook.pipeline.rerun import sections_to_rerun
from fieldbook.reduce.corrections import CORRECTIONS
from fieldbook.reduce.reduction import Reduction
from fieldbook.reduce.sections import IS_USED


@dataclass(frozen=True, eq=False, repr=False)
class CheckResult(WithFindings):
    """The reduced and judged work. Each table is a Polars frame with the columns that `TABLES` declares."""

    TABLES: ClassVar[dict[str, Table]] = {
        "files": results.FILES,
        "lines": results.LINES,
        "stations": results.STATIONS,
        "sights": results.SIGHTS,
        "runs": results.RUNS,
        "sections": results.SECTIONS,
        "loops": results.LOOPS,
        "mends": MENDS,
        "missed_heights": results.MISSED_HEIGHTS,
        "rerun": results.RERUN,
    }

    inputs: Inputs
    reduction: Reduction
    verdicts: Verdicts
    file_findings: pl.DataFrame

    def __repr__(self) -> str:
        return f"<CheckResult: {self.verdicts.sections.height} sections, exit status {self.exit_status}>"

    @property
    def spec(self) -> str | None:
        """Return the name of the spec, or None if there is none."""
        return self.inputs.settings.spec.name if self.inputs.settings.spec else None

    @cached_property
    def corrections(self) -> tuple[str, ...]:
        """Return the names of the corrections that were applied to any run."""
        return tuple(name for column, (_, name, _) in CORRECTIONS.items() if self.reduction.runs[column].count())

    @cached_property
    def accuracy(self) -> Accuracy:
        """Return the mean errors m1, m2 and m3 of the double runs, in millimetres for one kilometre."""
        return accuracy_of(self._double_runs)

    @cached_property
    def sinking(self) -> Sinking:
        """Return how much the tripod and the plates sank, in millimetres."""
        return Sinking(tripod_sinking(self._sound_work["station"]), plate_sinking(self._double_runs))

    @cached_property
    def grades(self) -> tuple[Grade, ...]:
        """Return the strictest preset of each family that the work meets. With a spec, there are none."""
        return () if self.spec else grade(self._sound_work)

    @cached_property
    def files(self) -> pl.DataFrame:
        """Return the files that were met."""
        rows = [(file.name, file.format) for file in self.inputs.files]
        return pl.DataFrame(rows, schema=results.FILES.schema, orient="row")

    @cached_property
    def lines(self) -> pl.DataFrame:
        """Return the lines as the instrument recorded them. Of a line in several files, the best copy is listed."""
        return self._public(results.LINES, self.reduction.lines.filter(pl.col("stations") > 0))

    @cached_property
    def stations(self) -> pl.DataFrame:
        """Return the level book: one row for each station."""
        return self._public(results.STATIONS, self.reduction.stations.with_columns(number="number_in_run"))

    @cached_property
    def sights(self) -> pl.DataFrame:
        """Return the intermediate and set-out sights, with heights carried from the start height of their line."""
        stations = self.reduction.stations.select("line", "setup", "run", station="number_in_run")
        # Even a join with no rows on its left would index every station.
        stations = stations if self.verdicts.sights.height else stations.clear()
        sights = self.verdicts.sights.join(stations, on=["line", "setup"], how="left", maintain_order="left")
        return self._public(results.SIGHTS, sights)

    @cached_property
    def runs(self) -> pl.DataFrame:
        """Return the runs. A run is one levelling from one mark to the next, in one direction."""
        return self._public(results.RUNS, self._runs_with_ids)

    @cached_property
    def sections(self) -> pl.DataFrame:
        """Return the sections. A section is all runs between two marks, and its figures come from the runs in use.

        Its length and stations are one way. A loop that meets no other benchmark has `from` equal to `to`.
        """
        used = self.with_file_names(self.verdicts.runs.filter(IS_USED).sort("rank"), "section")
        sources = used.group_by("section").agg(sources=pl.format("{}:{}", "file", "row").unique(maintain_order=True))
        sections = self.verdicts.sections.join(sources, on="section", how="left", maintain_order="left")
        return results.SECTIONS.select(sections.with_columns(section_ids(self._runs_with_ids, sections)))

    @cached_property
    def loops(self) -> pl.DataFrame:
        """Return the places where a line came back to a mark that it had passed."""
        return self._public(results.LOOPS, self.verdicts.loops)

    @cached_property
    def found(self) -> pl.DataFrame:
        """Return the findings as data. Those of one severity are in the order of files and rows."""
        sinking = sinking_findings(self.sinking, self.accuracy)
        return self.listed(gather([self.file_findings, self.verdicts.findings, unmet_control(self.reduction), sinking]))

    @cached_property
    def outline(self) -> Outline:
        """Return what the job is: the counts of its loops, ties and marks, and its worst misclosure in millimetres."""
        return outline_of(self.reduction, self.verdicts)

    @cached_property
    def missed_heights(self) -> pl.DataFrame:
        """Return the heights that were typed into the instrument, and that the levelling misses."""
        return self._public(results.MISSED_HEIGHTS, self.verdicts.missed_heights)

    @cached_property
    def mends(self) -> pl.DataFrame:
        """Return the edits that findings offer. None of them is applied."""
        files, project = self.files["file"], self.inputs.project
        rows = [(files[source], row, str(edit), command_of(edit, project)) for source, row, edit in self.verdicts.mends]
        return pl.DataFrame(rows, schema=MENDS.schema, orient="row")

    @cached_property
    def rerun(self) -> pl.DataFrame:
        """Return what to do about each section that is not clean."""
        return self._public(results.RERUN, sections_to_rerun(self.verdicts, self.reduction.lines))

    @cached_property
    def _runs_with_ids(self) -> pl.DataFrame:
        return self.verdicts.runs.with_columns(run_ids(self.verdicts.runs, self.files["file"]))

    @cached_property
    def _double_runs(self) -> pl.DataFrame:
        return plain_double_runs(self.verdicts.sections)

    @cached_property
    def _sound_work(self) -> dict[Level, pl.DataFrame]:
        return self.verdicts.sound_work(self.reduction.stations)

    @property
    def found_beside_network(self) -> pl.DataFrame:
        """Return the findings without those that a network reports in more detail."""
        return self.found.filter(~pl.col("code").is_in(["single-run", "control-unused"]))

    def listed(self, found: pl.DataFrame) -> pl.DataFrame:
        """Return findings of the pipeline with the names of their files, in the order in which they are shown."""
        ordered = in_order(found.sort("source", "row", "code", nulls_last=True, maintain_order=True))
        return ordered.with_columns(self.files["file"].gather(ordered["source"]))

    def with_file_names(self, frame: pl.DataFrame, *columns: str | pl.Expr) -> pl.DataFrame:
        """Return `file`, `row` and these columns of a table that has `source`."""
        return frame.select(self.files["file"].gather(frame["source"]), "row", *columns)

    def _public(self, table: Table, frame: pl.DataFrame) -> pl.DataFrame:
        named = frame.with_columns(self.files["file"].gather(frame["source"]))
        return table.select(named.select(table.schema.names()))
