"""The one way through: from lines to marks, runs and verdicts."""

import polars as pl

from drivers.schema import UNUSABLE_CODES
from fieldbook.checks.claims import settle_claims
from fieldbook.checks.numbered_control import place_numbered_control
from fieldbook.checks.verdicts import judge
from fieldbook.model import findings
from fieldbook.pipeline.book_findings import apply_book_findings
from fieldbook.pipeline.inputs import Inputs
from fieldbook.pipeline.result import CheckResult
from fieldbook.reduce.exported import without_exported
from fieldbook.reduce.marking import mark_measured
from fieldbook.reduce.measured import Period
from fieldbook.reduce.reduction import reduce_marked


def check_inputs(inputs: Inputs, period: Period | None = None) -> CheckResult:
    """Return the reduced and judged work. With a period, only the lines of those days count."""
    settings = inputs.settings
    measured = without_exported(apply_book_findings(inputs.measured), settings, inputs.names, inputs.correcting)
    marked = mark_measured(measured, settings, inputs.names, period)
    # The heights must settle which visits are one mark, before the lines can be split into runs.
    marked = settle_claims(place_numbered_control(marked), settings.spec)
    reduction = reduce_marked(marked, inputs.correcting)
    return CheckResult(inputs, reduction, judge(reduction, settings.spec, settings.edits), _idle_files(inputs))


def _idle_files(inputs: Inputs) -> pl.DataFrame:
    """Return a finding for each file that was read but has nothing to judge. If all files are so, it is an error."""
    measured = inputs.measured
    refused = set(measured.findings.filter(pl.col("code").is_in(UNUSABLE_CODES))["source"])
    tables = (measured.lines.filter(pl.col("stations") > 0), measured.table_runs, measured.sights)
    useful = {source for table in tables for source in table["source"].unique()}
    useful |= {source for source, file in enumerate(inputs.files) if file.use != "used"}
    explained = refused | useful | (set(measured.control["source"]) if useful else set())
    idle = [source for source, file in enumerate(inputs.files) if file.format and source not in explained]
    if not (idle or useful or refused):
        return findings.one("nothing-to-check.no-file")
    return findings.each("nothing-to-check", pl.DataFrame({"source": idle}), "warning" if useful else "error")
