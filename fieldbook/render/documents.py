"""Results as JSON documents and as CSV."""

import json
from dataclasses import asdict
from typing import Any

import polars as pl
import polars.selectors as cs

from drivers.tables.cells import FORMULA_START
from fieldbook.model.spec import Formula, Spec
from fieldbook.pipeline.result import CheckResult

# This is finer than any instrument, and coarser than floating-point noise.
_DECIMALS = 9


def tidy(frame: pl.DataFrame) -> pl.DataFrame:
    """Return the frame without the noise in its last digits, and without negative zeros."""
    rounded = cs.float().cast(pl.Float64).round(_DECIMALS)
    return frame.with_columns(pl.when(rounded == 0).then(0.0).otherwise(rounded).name.keep())


def objects(frame: pl.DataFrame) -> list[dict[str, Any]]:
    """Return the rows as objects for JSON. The figures of a finding become an object of their own."""
    rows = tidy(frame).with_columns(cs.temporal().cast(pl.String)).to_dicts()
    for row in rows if "figures" in frame.columns else ():
        row["figures"] = json.loads(row["figures"] or "{}", parse_float=_rounded, parse_constant=lambda _: None)
    return rows


def tables_of(result: object, *names: str) -> dict[str, Any]:
    """Return these tables of a result for JSON, by their names."""
    return {name: objects(getattr(result, name)) for name in names}


def _rounded(digits: str) -> float:
    return round(float(digits), _DECIMALS) + 0.0


def csv_of(frame: pl.DataFrame) -> bytes:
    """Return the table as CSV.

    A text that a spreadsheet would run as a formula gets an apostrophe in front. Our own reader takes it off again.
    """
    text = cs.string()
    frame = frame.with_columns(
        pl.when(text.str.contains(FORMULA_START)).then(text.str.replace("^", "'")).otherwise(text).name.keep()
    )
    return tidy(frame).write_csv(float_scientific=False).encode()


def dumps(document: dict[str, Any]) -> str:
    """Return the document as JSON text. It is all ASCII, so that no code page can damage it."""
    return json.dumps(document, allow_nan=False) + "\n"


def check_document(result: CheckResult, with_stations: bool) -> dict[str, Any]:
    """Return what `check --json` prints."""
    tables = ["files", "lines", "runs", "sections", "loops", "sights", "findings", "rerun", "mends", "missed_heights"]
    return {
        "spec": result.spec,
        "corrections": result.corrections,
        **tables_of(result, *tables),
        **(tables_of(result, "stations") if with_stations else {}),
        "outline": asdict(result.outline),
        "accuracy": asdict(result.accuracy),
        "sinking": asdict(result.sinking),
        "grades": [asdict(grade) for grade in result.grades],
    }


def specs_document(specs: list[Spec]) -> dict[str, Any]:
    """Return what `specs --json` prints."""

    def limits(spec: Spec) -> list[dict[str, Any]]:
        return [
            {
                "key": key,
                "value": asdict(figure.value) if isinstance(figure.value, Formula) else figure.value,
                "evidence": figure.evidence,
                "source": figure.source or None,
                "advisory": key in spec.advisory,
            }
            for key, figure in spec.figures.items()
        ]

    described = [
        {"name": spec.name, "title": spec.title, "family": spec.family, "limits": limits(spec)} for spec in specs
    ]
    return {"specs": described, "findings": []}
