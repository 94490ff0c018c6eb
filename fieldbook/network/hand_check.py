"""Filatov's table: for each junction, its value by each of its lines, approximation by approximation."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from fieldbook.errors import UsageError
from fieldbook.model import findings
from fieldbook.solver.graph import Floats
from fieldbook.solver.least_squares import Solution
from fieldbook.solver.successive import MOST_JUNCTIONS, approximate

_AGREES_WITHIN = 1e-6
# The table ends where a further approximation would not show in five decimals.
_SHOWS = 5e-6


@dataclass(frozen=True)
class HandCheck:
    values: Floats  # of all nodes
    table: pl.DataFrame
    findings: pl.DataFrame


def hand_check(solution: Solution, names: pl.Series) -> HandCheck:
    """A node past the last name is the zero from which weighted control counts."""
    if (count := int(solution.unknown.sum())) > MOST_JUNCTIONS:
        raise UsageError(
            f"The successive method is for a check by hand, up to {MOST_JUNCTIONS} junctions; this network has "
            f"{count:,}. Leave out --method."
        )
    rounds = approximate(solution)
    values = solution.spread(rounds.final)
    found = findings.NONE
    if (gap := np.abs(values - solution.values).max(initial=0)) > _AGREES_WITHIN:
        message = f"After {rounds.count:,} approximations the values are still up to {gap:.6f} off. Leave out --method."
        found = findings.placed("not-converged", "error", message)
    shown = [each for each in rounds.early if np.abs(each - rounds.final).max(initial=0) > _SHOWS]
    steps = [(n, rounds.early[n - 2] if n > 1 else None, each) for n, each in enumerate(shown, 1)]
    last = len(shown) + 1 if len(shown) < len(rounds.early) else rounds.count
    lines = _lines(solution, names)
    table = pl.concat(_column(lines, *step) for step in [*steps, (last, rounds.final, rounds.final)])
    return HandCheck(values, table.sort("near", "approximation", maintain_order=True).drop("near", "far"), found)


def _lines(solution: Solution, names: pl.Series) -> pl.DataFrame:
    """Each chain, as seen from each of its unknown ends."""
    graph = solution.chains.graph
    named = pl.concat([names, pl.Series(["(control)"])]).gather(solution.chains.junctions)
    near, far = np.append(graph.end, graph.start), np.append(graph.start, graph.end)
    lines = pl.DataFrame(
        {
            "near": near,
            "far": far,
            "junction": named.gather(near),
            "line": np.tile(np.arange(1, len(graph.start) + 1), 2),
            "from": named.gather(far),
            "difference": np.append(solution.chain_observed, -solution.chain_observed),
            "weight": np.tile(1 / solution.chain_cofactors, 2),
        }
    ).filter(solution.unknown[near] & (near != far))
    return lines.sort("near", "line").with_columns(share=pl.col("weight") / pl.col("weight").sum().over("near"))


def _column(lines: pl.DataFrame, number: int, before: Floats | None, after: Floats) -> pl.DataFrame:
    """Junctions earlier in the turn already have their new value. The first approximation is no mean."""
    near, far = lines["near"].to_numpy(), lines["far"].to_numpy()
    origins = np.full(len(far), np.nan) if before is None else np.where(far < near, after[far], before[far])
    by_line = (pl.Series(origins) + lines["difference"]).fill_nan(None)
    return lines.with_columns(approximation=number, by_line=by_line, value=after[near])
