"""A network's error per kilometre, from its loops, its lines and its sections."""

import math
from dataclasses import dataclass

import polars as pl

from fieldbook.checks.accuracy import plain_double_runs
from fieldbook.model.keys import rows_with
from fieldbook.network.network import Network, is_among
from fieldbook.reduce.routes import graph_of
from fieldbook.solver.chains import contract


@dataclass(frozen=True)
class NetworkAccuracy:
    """Standard errors in mm/√km, except `systematic`, which is in mm/km. Each is None without data.

    A line is the double runs between two junctions. It is L km long, and its drift S is the rise of a straight line
    that is fitted to its accumulated ρ.
    """

    m_prime: float | None  # √(Σ(ω²/F)/n), over n loops of F km with the misclosures ω
    m_double_prime: float | None  # √(Σω²/ΣF)
    probable_error: float | None  # two thirds of m′, and so not a standard error
    loops: int
    from_sections: float | None  # √(Σ(ρ²/R)/4n), over n double runs of R km with the misclosures ρ
    from_lines: float | None  # the same, with the sum of ρ along each line
    random: float | None  # Lallemand's η = ½√(Σρ²/ΣL − ΣR²/(ΣL)²·Σ(S²/L))
    systematic: float | None  # Lallemand's σ = √(Σ(S²/L)/4ΣL)
    sections: int
    lines: int


def network_accuracy(loops: pl.DataFrame, network: Network) -> NetworkAccuracy:
    """Return the errors per kilometre, from the loops that have a length and from the network's double runs."""
    loops, lines = loops.drop_nulls("length_km"), _lines(network)
    squares, lengths_km = loops["misclosure_mm"] ** 2, loops["length_km"]
    m_prime = _root(float((squares / lengths_km).sum()), loops.height)
    total_km, sections = float(lines["length_km"].sum()), int(lines["sections"].sum())
    drifts = float((lines["drift_mm"] ** 2 / lines["length_km"]).sum())
    is_separable = sections >= 2 * lines.height > 0  # In a line of one section, drift and noise look the same.
    random = float(lines["squares"].sum()) - float(lines["square_km"].sum()) / (total_km or 1) * drifts
    return NetworkAccuracy(
        m_prime=m_prime,
        m_double_prime=_root(float(squares.sum()), float(lengths_km.sum())),
        probable_error=None if m_prime is None else 2 * m_prime / 3,
        loops=loops.height,
        from_sections=_root(float(lines["squares_per_km"].sum()), 4 * sections),
        from_lines=_root(float((lines["rho1_mm"] ** 2 / lines["length_km"]).sum()), 4 * lines.height),
        random=_root(random, 4 * total_km) if is_separable else None,
        systematic=_root(drifts, 4 * total_km) if is_separable else None,
        sections=sections,
        lines=lines.height,
    )


def _root(squares: float, divisor: float) -> float | None:
    return math.sqrt(squares / divisor) if divisor and squares >= 0 else None


def _lines(network: Network) -> pl.DataFrame:
    """Return the sums of each line, and its drift. The fit includes the line's start, where both sums are zero."""
    double = plain_double_runs(network.checked.verdicts.sections).drop_nulls("length_km")["section"]
    sections = network.sections.select("section", "length_km", "rho1_mm", "start", "end", line=0)
    if len(double):
        chains = contract(graph_of(network.names, sections))
        sections = rows_with(sections.with_row_index("edge"), edge=pl.Series(chains.edge))
        sections = sections.with_columns(line=chains.chain)
    rho, km = pl.col("rho1_mm"), pl.col("length_km")
    x, y, count = km.cum_sum(), rho.cum_sum(), pl.len() + 1
    slope = ((x * y).sum() - x.sum() * y.sum() / count) / ((x * x).sum() - x.sum() ** 2 / count)
    by_line = sections.filter(is_among("section", double)).group_by("line")
    return by_line.agg(
        pl.col("length_km", "rho1_mm").sum(),
        sections=pl.len(),
        squares=(rho**2).sum(),
        square_km=(km**2).sum(),
        squares_per_km=(rho**2 / km).sum(),
        drift_mm=slope * km.sum(),
    )
