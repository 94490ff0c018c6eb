"""What a report says, for the page and the workbook alike."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePath

import polars as pl

from fieldbook import __version__
from fieldbook.model import findings
from fieldbook.model.wording import counted
from fieldbook.network.adjustment import AdjustResult
from fieldbook.network.loops import LoopsResult
from fieldbook.network.movements.comparison import CompareResult
from fieldbook.network.request import Request
from fieldbook.network.steps import adjustment_of, loops_of
from fieldbook.pipeline.inputs import Inputs
from fieldbook.pipeline.result import CheckResult
from fieldbook.project.importing import ImportResult
from fieldbook.project.store import now
from fieldbook.views import sentences, sheets
from fieldbook.views.fields import Field, Sheet
from fieldbook.views.places import short_names
from fieldbook.views.units import Units

_MOST_CONTROL_LISTED = 100


@dataclass(frozen=True)
class Verdict:
    """The box at the top of a report. `status` is "clean", "incomplete" or "failed", and gives its colour."""

    status: str
    headline: str
    tally: str


@dataclass(frozen=True)
class ReportContent(findings.WithFindings):
    """The report on one survey. `night` is the import that it follows, if there was one."""

    checked: CheckResult
    request: Request
    units: Units
    title: str | None = None
    night: ImportResult | None = None

    @cached_property
    def names(self) -> dict[str, str]:
        """Return the short name of each file, by its full name."""
        return short_names([*self.checked.files["file"], *self.found["file"].unique()])

    @property
    def heading(self) -> str:
        """Return the user's title, or else one that names the project or the files."""
        project, files = self.checked.inputs.project, self.checked.files["file"]
        files_in_words = PurePath(files[0]).name if len(files) == 1 else counted(len(files), "file")
        return self.title or f"Levelling report: {project.name if project else files_in_words}"

    @cached_property
    def loops(self) -> LoopsResult:
        """Return the loops and ties of the network."""
        return loops_of(self.checked, self.request)

    @cached_property
    def adjusted(self) -> AdjustResult | None:
        """Return the adjustment. It is None if there is no datum and it would only add up a typed table."""
        work = self.checked.reduction
        if work.control.is_empty() and self.loops.loops.is_empty() and work.visits.is_empty():
            return None
        result = adjustment_of(self.checked, self.request)
        return result if result.network.legs.height or result.suspects.height else None

    @cached_property
    def found(self) -> pl.DataFrame:
        """Return the findings of the check, the loops and the adjustment as data, each one once."""
        # The loops name each control point that the levelling does not reach.
        parts = [self.checked.found.filter(pl.col("code") != "control-unused")]
        parts.append(self.loops.found.filter(pl.col("code") != "disconnected"))
        if self.adjusted:
            parts.append(self.adjusted.found)
        if self.night:
            parts.append(self.night.found.filter(findings.IS_UNUSABLE))
        return findings.in_order(findings.distinct(pl.concat(parts).filter(pl.col("code") != "nothing-to-adjust")))

    @cached_property
    def verdict(self) -> Verdict:
        """Return the verdict on the whole work."""
        checked, sections = self.checked, self.checked.sections
        length_km = float(sections["length_km"].sum())
        extent = counted(sections.height, "section") + (f" of {length_km:,.2f} km" if length_km else "")
        tally = f"{sentences.outline(checked)} {extent}: {sentences.statuses(sections)}."
        return Verdict(
            *self._status_and_headline(), f"{tally} {sentences.tally(self.found)}. {sentences.judged_by(checked)}"
        )

    def _status_and_headline(self) -> tuple[str, str]:
        sections, spec, missed = self.checked.sections, self.checked.spec, sentences.missed_heights(self.checked)
        also = f", and {missed}" if missed else ""
        if failed := sections.filter(status="failed").height:
            return "failed", f"Not accepted: {counted(failed, 'section')} failed"
        if self.exit_status:
            return "failed", "Not accepted: see the errors in this report's findings"
        if incomplete := sections.filter(status="incomplete").height:
            return "incomplete", f"Not finished: {counted(incomplete, 'section')} incomplete{also}"
        if accepted := sections.filter(sheets.IS_ACCEPTED).height:
            outside = f"{counted(accepted, 'section')} accepted outside {spec or 'the gross limits'}"
            return "incomplete", f"{outside}{also}; see the edits under What was used"
        if missed:
            return "incomplete", f"Not confirmed: {missed}"
        return "clean", f"All sections meet {spec}" if spec else "No fault found; no spec was applied"

    def loops_sheet(self, most_points: int) -> Sheet:
        """Return the loops and then the ties, each with the first `most_points` of its points."""
        kinds = {"loop": self.loops.loop_routes, "tie": self.loops.tie_routes}
        rows = pl.concat((routes.with_columns(kind=pl.lit(kind)) for kind, routes in kinds.items()), how="diagonal")
        return sheets.routes("Loops", rows, bool(self.checked.spec), most_points)

    @property
    def heights(self) -> Sheet:
        """Return the adjusted heights. The sheet has no rows if there are none."""
        result = self.adjusted
        return sheets.heights(result, self.units, self.names) if result else Sheet("Heights", [], pl.DataFrame())

    @property
    def fit(self) -> str:
        """Return the sentences on the adjustment and its uncertainty. They are empty if there is no adjustment."""
        return f"{sentences.fit(self.adjusted)} {sentences.uncertainty(self.adjusted)}" if self.adjusted else ""

    @property
    def used(self) -> list[tuple[str, str]]:
        """Return the program and the settings that made the report, each as a label and a text."""
        settings, result = self.checked.inputs.settings, self.adjusted
        # The heights are listed, because the control table of a project may be gone.
        control = self.loops.network.control.head(_MOST_CONTROL_LISTED).select("point", "height_m", "role")
        known = [f"{point} {self.units.shown(height_m, 5)} ({role})" for point, height_m, role in control.iter_rows()]
        texts = {
            "Benchmarks named": ", ".join(settings.benchmarks or ()),
            "Turning points named": ", ".join(settings.turning_points or ()),
            "Known heights": ", ".join(known),
            "Corrections": ", ".join(self.checked.corrections) or "none",
            "Equipment": settings.equipment and f"{settings.equipment.name}\n{settings.equipment.text.strip()}",
            "Adjustment": result and f"{self.request.system_in_words}; weights by {' and '.join(result.weights)}",
        }
        return _provenance([self.checked.inputs], self.units) + [(label, text) for label, text in texts.items() if text]

    @property
    def files(self) -> Sheet:
        """Return the files that were used."""
        return _files([self.checked.inputs], [*self.checked.inputs.control_paths, *self.request.paths])


class ComparisonContent:
    """The report on the movements between epochs. Its attributes mean the same as those of `ReportContent`."""

    def __init__(self, result: CompareResult, units: Units, title: str | None) -> None:
        self.result, self.units, self.heading = result, units, title or "Movements between epochs"
        self.inputs = [epoch.adjusted.checked.inputs for epoch in result.surveys]
        self.names = short_names(result.found["file"])
        self.used, self.files = _provenance(self.inputs, units), _files(self.inputs, [])
        status = "incomplete" if result.points["significant"].any() else "clean"
        words = sentences.comparison_verdict(result), sentences.comparison_basis(result)
        self.verdict = Verdict("failed" if result.exit_status else status, *words)


def _provenance(inputs: list[Inputs], units: Units) -> list[tuple[str, str]]:
    spec = inputs[0].settings.spec
    edits = dict.fromkeys(f"{edit.origin}: {edit}" for each in inputs for edit in each.settings.edits)
    return [
        ("Program", f"Fieldbook {__version__}, on {now().replace('T', ' at ')}"),
        ("Spec", f"{spec.name}  {spec.title}".strip() if spec else "none"),
        ("Units", f"Heights and sights in {units.symbol}" + ("" if units.metres == 1 else f" of {units.metres:.9g} m")),
        ("Edits", "\n".join(edits) or "none"),
    ]


def _files(inputs: list[Inputs], side_paths: list[str]) -> Sheet:
    """Return each file that was used, with the SHA-256 of its bytes."""
    rows = []
    for each in inputs:
        for source, file in enumerate(each.files):
            if file.format and file.use != "continued":
                digest = file.stored.sha256 if file.stored else None
                with suppress(OSError):
                    digest = digest or hashlib.sha256(each.content(source)).hexdigest()
                rows.append((file.name, file.format if file.use == "used" else f"{file.format}, {file.use}", digest))
    for path in side_paths:
        with suppress(OSError):
            rows.append((path, "control or points", hashlib.sha256(Path(path).read_bytes()).hexdigest()))
    fields = [Field("file", "File"), Field("format", "Format"), Field("sha256", "SHA-256", is_long=True)]
    files = pl.DataFrame(list(dict.fromkeys(rows)), schema={field.key: pl.String for field in fields}, orient="row")
    return Sheet("Files", fields, files.with_columns(pl.col("file").replace(short_names(files["file"]))))
