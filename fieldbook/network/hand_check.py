"""Filatov's table for a check by hand: the value of each junction by each of its lines, in each approximation."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from fieldbook.errors import UsageError
from fieldbook.model import findings
from fieldbook.solver.graph import Floats
from fieldbook.solver.least_squares import Solution
from fieldbook.solver.successive import MOST_JUNCTIONS, approximate

_AGREES_WITHIN = 1e-6
_VISIBLE_CHANGE = 5e-6  # the table ends where a further approximation would not show in five decimals


@dataclass(frozen=True, eq=False)
class HandCheck:
    """The result of the successive method."""

    values: Floats  # of all nodes
    table: pl.DataFrame  # ITERATIONS
    findings: pl.DataFrame


def hand_check(solution: Solution, names: pl.Series) -> HandCheck:
    """Solve again by successive approximation, and return the values with their table.

    `names` are those of the nodes. A node after the last name is the zero from which weighted control is observed.
    """
    if (count := int(solution.unknown.sum())) > MOST_JUNCTIONS:
        raise UsageError(
            f"The successive method is for a check by hand, with up to {MOST_JUNCTIONS} junctions. This network has "
            f"{count:,}. Leave out --method."
        )
    rounds, lines = approximate(solution), _lines(solution, names)
    values = solution.spread(rounds.final)
    gap = np.abs(values - solution.values).max(initial=0)
    found = findings.one("not-converged", count=rounds.count, gap=gap) if gap > _AGREES_WITHIN else findings.NONE
    shown = [each for each in rounds.early if np.abs(each - rounds.final).max(initial=0) > _VISIBLE_CHANGE]
    earlier = [np.full(len(rounds.final), np.nan), *rounds.early]
    steps = [_approximation(lines, n + 1, earlier[n], after) for n, after in enumerate(shown)]
    last = len(shown) + 1 if len(shown) < len(rounds.early) else rounds.count
    table = pl.concat([*steps, _approximation(lines, last, rounds.final, rounds.final)])
    return HandCheck(values, table.sort("near", "approximation", maintain_order=True).drop("near", "far"), found)


def _lines(solution: Solution, names: pl.Series) -> pl.DataFrame:
    """Return each chain once for each of its unknown ends. That end is `near`, and the other one is `far`."""
    graph = solution.chains.graph
    junction_names = pl.concat([names, pl.Series(["(control)"])]).gather(solution.chains.junctions)
    near, far = np.append(graph.end, graph.start), np.append(graph.start, graph.end)
    lines = pl.DataFrame({"near": near, "far": far, "junction": junction_names.gather(near)}).with_columns(
        pl.Series("line", np.tile(np.arange(1, len(graph.start) + 1), 2)),
        junction_names.gather(far).alias("from"),
        difference=np.append(solution.chain_observed, -solution.chain_observed),
        weight=np.tile(1 / solution.chain_cofactors, 2),
    )
    lines = lines.filter(solution.unknown[near] & (near != far)).sort("near", "line")
    return lines.with_columns(share=pl.col("weight") / pl.col("weight").sum().over("near"))


def _approximation(lines: pl.DataFrame, number: int, before: Floats, after: Floats) -> pl.DataFrame:
    """Return the rows of one approximation, from the junctions' values before and after it.

    A junction with a lower number has its new value already. The first approximation starts from no values.
    """
    near, far = lines["near"].to_numpy(), lines["far"].to_numpy()
    origins = np.where((far < near) & ~np.isnan(before[far]), after[far], before[far])
    by_line = (pl.Series(origins) + lines["difference"]).fill_nan(None)
    return lines.with_columns(approximation=number, by_line=by_line, value=after[near])
