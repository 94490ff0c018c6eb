"""`compare`: from the epochs that the user names to their movements."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np
import polars as pl

from fieldbook.api.loading import load_parts
from fieldbook.errors import InputError, UsageError
from fieldbook.inputs.settings import read_settings
from fieldbook.model import findings
from fieldbook.model.settings import AnyPath, Options, Paths, listed
from fieldbook.network.movements.comparison import CompareResult
from fieldbook.network.movements.epochs import Epoch, epoch_named, epoch_of
from fieldbook.network.request import request_of
from fieldbook.network.steps import adjustment_of
from fieldbook.pipeline.inputs import Inputs
from fieldbook.pipeline.steps import check_inputs


def compare(
    epochs: Iterable[AnyPath],
    *,
    reference: Paths = (),
    sigma0: float | None = None,
    confidence: float = 0.95,
    **options: Unpack[Options],
) -> CompareResult:
    """Adjust each epoch by itself, test the reference points, and find what moved against the stable ones.

    All arguments of `check` can be given too.

    Args:
        epochs: Files or folders, the earliest first. ``PATH@2024-03-01`` gives one its date, and
            ``PROJECT@FIRST..LAST`` takes those days of a project.
        reference: The points that should be at rest, given like `benchmarks`. By default they are the benchmarks that
            all epochs have.
        sigma0: σ0 in millimetres for a double run of one kilometre. By default it comes from the epochs' misclosures.
        confidence: The confidence of each test, from 0.5 to under 1. The default is 0.95.

    Returns:
        The movement of each mark in each epoch, in millimetres, and which reference points are stable.

    Raises:
        UsageError: An argument is wrong.
        InputError: An epoch has no clean section, or the epochs share no reference point.
    """
    named = [epoch_named(text) for text in listed(epochs)]
    if len(named) < 2 or not 0.5 <= confidence < 1:
        raise UsageError("Give two epochs or more, and a confidence from 0.5 to under 1.")
    request = request_of({"sigma0": sigma0}, "clean", None)
    settings, loaded = read_settings(options), []
    for each, part in zip(named, load_parts([each.path for each in named], settings), strict=True):
        inputs = _with_control_as_datum(part)
        if each.period and each.period[0] != each.period[1] and not inputs.project:
            raise UsageError(f"{each.text}: only a project can be cut by dates. Import the files first.")
        result = adjustment_of(check_inputs(inputs, period=each.period if inputs.project else None), request)
        if result.sections.is_empty():
            errors = result.checked.findings.filter(findings.IS_ERROR)["message"]
            raise InputError(f"The epoch {each.text} has no clean section. {errors[0] if len(errors) else ''}".strip())
        loaded.append(epoch_of(each, result))
    dates = [epoch.date for epoch in loaded if epoch.date]
    if len(dates) == len(loaded):
        loaded = [loaded[n] for n in np.argsort(np.array(dates), kind="stable")]
    elif dates != sorted(dates):
        raise UsageError("The dated epochs are out of order. Give the earliest first, or date all as PATH@DATE.")
    _refuse_shared_runs(loaded)
    comparison = CompareResult(loaded, listed(reference), confidence, options.get("encoding"))
    _ = comparison.movements
    return comparison


def _with_control_as_datum(inputs: Inputs) -> Inputs:
    """Return the inputs with control that only sets the level of the heights.

    A known mark may be the one that has moved, so no known height is held.
    """
    control = inputs.settings.known_heights.with_columns(role=pl.lit("datum"))
    settings = replace(inputs.settings, control=control, fix=None, typed_heights=False)
    in_files = inputs.measured.control.with_columns(role=pl.lit("datum"))
    return replace(inputs, settings=settings, measured=replace(inputs.measured, control=in_files))


def _refuse_shared_runs(epochs: Sequence[Epoch]) -> None:
    """Raise UsageError if two epochs have the same run. A run compared with itself shows no movement."""
    runs = pl.concat(
        epoch.adjusted.checked.runs.select("file", "row", "from", "to", "dh_m").unique().with_columns(epoch=n)
        for n, epoch in enumerate(epochs)
    )
    shared = runs.group_by(pl.exclude("epoch")).agg("epoch").filter(pl.col("epoch").list.len() > 1).sort("file", "row")
    for run in shared.head(1).iter_rows(named=True):
        both = " and ".join(epochs[n].label for n in run["epoch"][:2])
        raise UsageError(f"The epochs {both} both have the run at {run['file']}:{run['row']}.")
