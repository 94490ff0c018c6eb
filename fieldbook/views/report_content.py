"""All that a report says, before it is laid out."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath

import polars as pl

from drivers.schema import UNUSABLE_CODES
from fieldbook import __version__
from fieldbook.model import findings
from fieldbook.network.adjustment import AdjustResult
from fieldbook.network.loops import LoopsResult
from fieldbook.network.request import Request
from fieldbook.network.steps import adjusted, looped
from fieldbook.pipeline.inputs import Inputs
from fieldbook.pipeline.result import CheckResult
from fieldbook.project.importing import ImportResult
from fieldbook.project.store import now
from fieldbook.render.terminal.console import STATUSES, short_names
from fieldbook.render.terminal.finding_list import statuses_in_words, tally_of
from fieldbook.render.terminal.next_steps import missed_heights_in_words, outline_in_words
from fieldbook.views.units import Units

_MOST_CONTROL_LISTED = 100
IS_ACCEPTED = pl.col("reasons").list.contains("accepted")


@dataclass(frozen=True)
class Verdict:
    status: str
    headline: str
    tally: str


@dataclass(frozen=True)
class ReportContent(findings.WithFindings):
    checked: CheckResult
    request: Request
    units: Units
    title: str | None = None
    night: ImportResult | None = None

    @cached_property
    def names(self) -> dict[str, str]:
        return short_names([*self.checked.files["file"], *self.findings["file"].drop_nulls().unique()])

    @property
    def heading(self) -> str:
        project, files = self.checked.inputs.project, self.checked.files["file"]
        what = project.name if project else PurePath(files[0]).name if len(files) == 1 else f"{len(files):,} files"
        return self.title or f"Levelling report: {what}"

    @cached_property
    def loops(self) -> LoopsResult:
        return looped(self.checked, self.request)

    @cached_property
    def adjusted(self) -> AdjustResult | None:
        """None where it would only repeat the sums of a table, on no datum."""
        work = self.checked.reduction
        if work.control.is_empty() and self.loops.loops.is_empty() and work.visits.is_empty():
            return None
        result = adjusted(self.checked, self.request)
        return result if result.network.legs.height or result.suspects.height else None

    @cached_property
    def found(self) -> pl.DataFrame:
        of_loops = self.loops.found.filter(~pl.col("code").is_in(["nothing-to-adjust", "disconnected"]))
        # The loops name each control point that is not met.
        checked = self.checked.found.filter(pl.col("code") != "control-unused")
        parts = [checked, of_loops, *([self.adjusted.found] if self.adjusted else [])]
        if self.night:
            parts.append(self.night.found.filter(pl.col("code").is_in(UNUSABLE_CODES)))
        found = pl.concat(parts).filter(pl.col("code") != "nothing-to-adjust")
        return findings.in_order(findings.distinct(found))

    @cached_property
    def verdict(self) -> Verdict:
        sections, spec = self.checked.sections, self.checked.spec
        counts = {status: sections.filter(status=status).height for status in STATUSES}
        judged = f"by {spec}" if spec else "for integrity and gross errors only, with no spec"
        tally = statuses_in_words(sections)
        length_km = float(sections["length_km"].sum())
        tally = (
            f"{findings.counted(sections.height, 'section')}{f' of {length_km:,.2f} km' * bool(length_km)}: {tally}."
        )
        missed = missed_heights_in_words(self.checked)
        also = f", and {missed}" if missed else ""
        tally = f"{outline_in_words(self.checked)} {tally} {tally_of(self.findings)}. Judged {judged}."
        if counts["failed"]:
            return Verdict("failed", f"Not accepted: {findings.counted(counts['failed'], 'section')} failed", tally)
        if self.exit_status:
            return Verdict("failed", "Not accepted: see the errors in this report's findings", tally)
        if counts["incomplete"]:
            return Verdict(
                "incomplete",
                f"Not finished: {findings.counted(counts['incomplete'], 'section')} incomplete{also}",
                tally,
            )
        if accepted := sections.filter(IS_ACCEPTED).height:
            outside = f"{findings.counted(accepted, 'section')} accepted outside {spec or 'the gross limits'}"
            return Verdict("incomplete", f"{outside}{also}; see the edits under What was used", tally)
        if missed:
            return Verdict("incomplete", f"Not confirmed: {missed}", tally)
        return Verdict("clean", f"All sections meet {spec}" if spec else "No fault found; no spec was applied", tally)

    @cached_property
    def used(self) -> list[tuple[str, str]]:
        settings = self.checked.inputs.settings
        heights = self.adjusted and f"{self.request.system_in_words}; weights by {' and '.join(self.adjusted.weights)}"
        return [
            *provenance([self.checked.inputs], self.units),
            *([("Benchmarks named", ", ".join(settings.benchmarks))] if settings.benchmarks else []),
            *([("Turning points named", ", ".join(settings.turning_points))] if settings.turning_points else []),
            *([("Known heights", self._known_heights)] if self._known_heights else []),
            ("Corrections", ", ".join(self.checked.corrections) or "none"),
            *(
                [("Equipment", f"{settings.equipment.name}\n{settings.equipment.text.strip()}")]
                if settings.equipment
                else []
            ),
            *([("Adjustment", heights)] if heights else []),
        ]

    @cached_property
    def _known_heights(self) -> str:
        """Those that the work meets. A project's control table may be gone, so the figures are given."""
        control = self.loops.network.control.head(_MOST_CONTROL_LISTED)
        rows = control.select("point", "height_m", "role").iter_rows()
        return ", ".join(f"{point} {self.units.shown(height_m, 5)} ({role})" for point, height_m, role in rows)

    @cached_property
    def files(self) -> pl.DataFrame:
        return files_of([self.checked.inputs], [*self.checked.inputs.control_paths, *self.request.paths])


def provenance(inputs: list[Inputs], units: Units) -> list[tuple[str, str]]:
    spec = inputs[0].settings.spec
    edits = dict.fromkeys(f"{edit.origin}: {edit}" for each in inputs for edit in each.settings.edits)
    return [
        ("Program", f"Fieldbook {__version__}, on {now().replace('T', ' at ')}"),
        ("Spec", f"{spec.name}  {spec.title}".strip() if spec else "none"),
        ("Units", f"Heights and sights in {units.symbol}{f' of {units.metres:.9g} m' * (units.metres != 1)}"),
        ("Edits", "\n".join(edits) or "none"),
    ]


def files_of(inputs: list[Inputs], others: list[str]) -> pl.DataFrame:
    """Each file that was used, with the SHA-256 of its bytes."""
    rows = []
    for each in inputs:
        for source, file in enumerate(each.files):
            if file.format and file.use != "continued":
                digest = file.stored.sha256 if file.stored else None
                with suppress(OSError):
                    digest = digest or hashlib.sha256(each.content(source)).hexdigest()
                rows.append((file.name, file.format + ", excluded" * (file.use == "excluded"), digest))
    for path in others:
        with suppress(OSError), open(path, "rb") as stream:  # noqa: PTH123
            rows.append((path, "control or points", hashlib.file_digest(stream, "sha256").hexdigest()))
    files = pl.DataFrame(rows, schema=dict.fromkeys(("file", "format", "sha256"), pl.String), orient="row").unique(
        maintain_order=True
    )
    return files.with_columns(pl.col("file").replace(short_names(files["file"].to_list())))
