"""What `check` returns. The columns named here are public; add to them, but never rename or remove one."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from fieldbook.checks.accuracy import Accuracy, accuracy_of, plain_double_runs
from fieldbook.checks.closures import may_close
from fieldbook.checks.grading import Grade, grade
from fieldbook.checks.outline import Outline, outline_of, unmet_control
from fieldbook.checks.rules import Level
from fieldbook.checks.sinking import Sinking, plate_sinking, sinking_findings, tripod_sinking
from fieldbook.checks.verdicts import Verdicts
from fieldbook.model.edits import command_of
from fieldbook.model.findings import ENDS, WithFindings, gather, in_order
from fieldbook.model.tables.marks import MENDS
from fieldbook.pipeline.inputs import Inputs
from fieldbook.reduce.corrections import CORRECTIONS
from fieldbook.reduce.reduction import Reduction
from fieldbook.reduce.sections import IS_DOUBLE_RUN, IS_USED

_SECTION_COLUMNS = (
    *("from", "to", "runs", "dh_m", "length_km", "stations", "rho1_mm", "rho2_mm", "rho3_mm", "status", "reasons"),
    *("rho1_limit_mm", "runs_used", "dh1_forward_m", "dh2_forward_m", "dh1_backward_m", "dh2_backward_m"),
    *("sigma_mm", "weight", "sources"),
    *CORRECTIONS,
)
_STATION_COLUMNS = (
    *("run", "number", "from", "to", "order", "back1_m", "fore1_m", "fore2_m", "back2_m", "back_sight_m"),
    *("fore_sight_m", "dh1_m", "dh2_m", "dh_m", "difference_mm", "back_height_m", "height_m", "time", "temperature_c"),
    *CORRECTIONS,
)


@dataclass(frozen=True, repr=False)
class CheckResult(WithFindings):
    """The reduced and judged work. Each table is a Polars frame; docs/python.md lists the columns."""

    inputs: Inputs
    reduction: Reduction
    verdicts: Verdicts
    file_findings: pl.DataFrame

    def __repr__(self) -> str:
        return f"<CheckResult: {self.verdicts.sections.height} sections, exit status {self.exit_status}>"

    @property
    def spec(self) -> str | None:
        return self.inputs.settings.spec.name if self.inputs.settings.spec else None

    @cached_property
    def corrections(self) -> tuple[str, ...]:
        """The names of those that were applied to any run."""
        return tuple(name for column, (_, name, _) in CORRECTIONS.items() if self.reduction.runs[column].count())

    @cached_property
    def accuracy(self) -> Accuracy:
        return accuracy_of(self._double_runs)

    @cached_property
    def sinking(self) -> Sinking:
        return Sinking(tripod_sinking(self._sound_work["station"]), plate_sinking(self._double_runs))

    @cached_property
    def grades(self) -> tuple[Grade, ...]:
        """Without a spec: the strictest preset of each family that the work meets."""
        return () if self.spec else grade(self._sound_work)

    @cached_property
    def files(self) -> pl.DataFrame:
        rows = [(file.name, file.format) for file in self.inputs.files]
        return pl.DataFrame(rows, schema={"file": pl.String, "format": pl.String}, orient="row")

    @cached_property
    def lines(self) -> pl.DataFrame:
        """The lines as the instrument recorded them, without the empty ones."""
        columns = ("from", "to", "method", "stations", "dh_m", "length_m", "start_height_m", "curvature_corrected")
        return self.with_file_names(self.reduction.lines.filter(pl.col("stations") > 0), *columns)

    @cached_property
    def stations(self) -> pl.DataFrame:
        """The level book. `run` is a row number of `runs`."""
        stations = self.reduction.stations.with_columns(pl.col("order").cast(pl.String), number="number_in_run")
        return self.with_file_names(stations, *_STATION_COLUMNS)

    @cached_property
    def sights(self) -> pl.DataFrame:
        """Intermediate and set-out sights, with heights carried from their line's start height."""
        stations = self.reduction.stations.select("line", "setup", "run", station="number_in_run")
        # Even a join with no rows on its left would index every station.
        stations = stations if self.verdicts.sights.height else stations.clear()
        sights = self.verdicts.sights.join(stations, on=["line", "setup"], how="left", maintain_order="left")
        columns = ("run", "station", "point", "code", pl.col("kind").cast(pl.String), "reading_m", "distance_m")
        return self.with_file_names(sights, *columns, "height_m", "status")

    @cached_property
    def runs(self) -> pl.DataFrame:
        """`section` is a row number of `sections`."""
        runs = self.verdicts.runs.with_columns(pl.col("use").cast(pl.String))
        columns = ("from", "to", "dh_m", "dh1_m", "dh2_m", "length_km", "stations", "date", "label")
        return self.with_file_names(runs, *columns, "section", "forward", "use", "reasons", *CORRECTIONS)

    @cached_property
    def sections(self) -> pl.DataFrame:
        used = self.with_file_names(self.verdicts.runs.filter(IS_USED).sort("rank"), "section")
        sources = used.group_by("section").agg(sources=pl.format("{}:{}", "file", "row").unique(maintain_order=True))
        sections = self.verdicts.sections.join(sources, on="section", how="left", maintain_order="left")
        return sections.select(_SECTION_COLUMNS)

    @cached_property
    def loops(self) -> pl.DataFrame:
        """Where a line came back to a benchmark that it had passed."""
        columns = ("point", "stations", "length_km", "misclosure_mm", "limit_mm", "status")
        return self.with_file_names(self.verdicts.loops, *columns)

    @cached_property
    def found(self) -> pl.DataFrame:
        """Return the findings as data. Those of one severity are in the order of files and rows."""
        sinking = sinking_findings(self.sinking, self.accuracy)
        return self.listed(gather([self.file_findings, self.verdicts.findings, unmet_control(self.reduction), sinking]))

    @cached_property
    def outline(self) -> Outline:
        """What the job is: its loops, ties and marks, and the worst misclosure."""
        return outline_of(self.reduction, self.verdicts)

    @cached_property
    def missed_heights(self) -> pl.DataFrame:
        """The heights typed into the instrument that the levelling misses."""
        return self.with_file_names(self.verdicts.missed_heights, "point", "typed_m", "measured_m", "origin")

    @cached_property
    def mends(self) -> pl.DataFrame:
        """The edits that findings offer. None is applied."""
        files, project = self.files["file"], self.inputs.project
        rows = [(files[source], row, str(edit), command_of(edit, project)) for source, row, edit in self.verdicts.mends]
        return pl.DataFrame(rows, schema=MENDS.schema, orient="row")

    @cached_property
    def rerun(self) -> pl.DataFrame:
        """What to do about each section that is not clean."""
        runs = self.verdicts.runs.filter(IS_USED, "faulty")
        faulty = (
            runs.sort("rank")
            .group_by("section")
            .agg(pl.col("source", "row").first(), faulty_runs=ENDS.unique(maintain_order=True).str.join(" and "))
        )
        sections = self.verdicts.sections.filter(pl.col("status") != "clean")
        unnamed_loops = self.verdicts.runs.filter(may_close(self.verdicts.runs, self.reduction.lines))
        swapped = self.verdicts.findings.filter(code="ends-swapped")["section"]
        reasons = pl.col("reasons").list
        action = (
            pl.when(pl.col("faulty_runs").is_not_null())
            .then(pl.format("Re-run {}", "faulty_runs"))
            .when(pl.col("section").is_in(swapped.implode()))
            .then(pl.format("Check the direction of the runs of {}", ENDS))
            .when(reasons.contains("name-clash") | reasons.contains("outvoted-pair"))
            .then(pl.format("Check the names of {}", ENDS))
            .when("is_loop")
            .then(pl.format("Re-run the loop from {}", "from"))
            .when(pl.col("status") == "failed")
            .then(
                pl.format("Re-run {}{}", ENDS, pl.when(IS_DOUBLE_RUN).then(pl.lit(" and back")).otherwise(pl.lit("")))
            )
            .when(pl.col("section").is_in(unnamed_loops["section"].implode()))
            .then(pl.format("Find where {} ended: if on its start, give --close-loops", ENDS))
            .when(~pl.col("tied"))
            .then(pl.format("Tie {} to a benchmark, or name its end with --benchmarks", ENDS))
            .when(reasons.contains("no-length"))
            .then(pl.format("Give the length of {}", ENDS))
            .otherwise(pl.format("Level the return run {} → {}", "to", "from"))
        )
        sections = (
            sections.join(faulty, on="section", how="left")
            .with_columns(source=pl.coalesce("source_right", "source"), row=pl.coalesce("row_right", "row"))
            .sort(pl.col("status") != "failed", "section")
        )
        return self.with_file_names(sections, "from", "to", "status", "reasons", action.alias("action"))

    @cached_property
    def _double_runs(self) -> pl.DataFrame:
        return plain_double_runs(self.verdicts.sections)

    @cached_property
    def _sound_work(self) -> dict[Level, pl.DataFrame]:
        return self.verdicts.sound_work(self.reduction.stations)

    @property
    def found_beside_network(self) -> pl.DataFrame:
        """Without those that the network's own findings say better."""
        return self.found.filter(~pl.col("code").is_in(["single-run", "control-unused"]))

    def listed(self, found: pl.DataFrame) -> pl.DataFrame:
        """Return findings of the pipeline with the names of their files, in the order in which they are shown."""
        ordered = in_order(found.sort("source", "row", "code", nulls_last=True, maintain_order=True))
        return ordered.with_columns(self.files["file"].gather(ordered["source"]))

    def with_file_names(self, frame: pl.DataFrame, *columns: str | pl.Expr) -> pl.DataFrame:
        return frame.select(self.files["file"].gather(frame["source"]), "row", *columns)
