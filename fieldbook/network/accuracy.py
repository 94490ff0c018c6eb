"""A network's error per kilometre, from its loops, its lines and its sections."""

import math
from dataclasses import dataclass

import polars as pl

from fieldbook.checks.accuracy import plain_double_runs
from fieldbook.network.network import Network
from fieldbook.reduce.routes import graph_of
from fieldbook.solver.chains import contract


@dataclass(frozen=True)
class NetworkAccuracy:
    """In mm/√km, but `systematic` in mm/km. All are standard errors unless named probable, and None without data."""

    m_prime: float | None  # √(Σ(ω²/F)/n), over n loops of F km that miss by ω
    m_double_prime: float | None  # √(Σω²/ΣF)
    probable_error: float | None  # two thirds of m′
    loops: int
    from_sections: float | None  # √(Σ(ρ²/R)/4n), over n double runs of R km
    from_lines: float | None  # the same of each line's summed ρ
    random: float | None  # Lallemand's η
    systematic: float | None  # Lallemand's σ
    sections: int
    lines: int


def network_accuracy(loops: pl.DataFrame, network: Network) -> NetworkAccuracy:
    loops = loops.drop_nulls("length_km")
    squares, lengths_km = loops["misclosure_mm"] ** 2, loops["length_km"]
    m_prime = _root(float((squares / lengths_km).sum()), loops.height)
    lines = _lines(network)
    total_km, sections = float(lines["length_km"].sum()), int(lines["sections"].sum())
    drifts = float((lines["drift_mm"] ** 2 / lines["length_km"]).sum())
    # A line of one section cannot tell its drift from its noise.
    separable = sections >= 2 * lines.height > 0
    random = float(lines["squares"].sum()) - float(lines["square_km"].sum()) / (total_km or 1) * drifts
    return NetworkAccuracy(
        m_prime,
        _root(float(squares.sum()), float(lengths_km.sum())),
        None if m_prime is None else 2 * m_prime / 3,
        loops.height,
        _root(float(lines["squares_per_km"].sum()), 4 * sections),
        _root(float((lines["rho1_mm"] ** 2 / lines["length_km"]).sum()), 4 * lines.height),
        _root(random, 4 * total_km) if separable else None,
        _root(drifts, 4 * total_km) if separable else None,
        sections,
        lines.height,
    )


def _root(squares: float, divisor: float) -> float | None:
    return math.sqrt(squares / divisor) if divisor and squares >= 0 else None


def _lines(network: Network) -> pl.DataFrame:
    """The double runs between each two junctions. `drift_mm` is the rise of a line fitted to their summed ρ."""
    double = plain_double_runs(network.checked.verdicts.sections).drop_nulls("length_km")["section"]
    sections = network.sections
    steps = sections.select("section", "length_km", "rho1_mm").clear().with_columns(line=0)
    if len(double):
        chains = contract(graph_of(network.names, sections))
        steps = sections.select("section", "length_km", "rho1_mm")[chains.edge].with_columns(line=chains.chain)
    rho, km = pl.col("rho1_mm"), pl.col("length_km")
    # The fit takes in the line's start too, where both sums are zero.
    x, y, count = km.cum_sum(), rho.cum_sum(), pl.len() + 1
    slope = ((x * y).sum() - x.sum() * y.sum() / count) / ((x * x).sum() - x.sum() ** 2 / count)
    return (
        steps.filter(pl.col("section").is_in(double.implode()))
        .group_by("line")
        .agg(
            km.sum(),
            rho.sum(),
            sections=pl.len(),
            squares=(rho**2).sum(),
            square_km=(km**2).sum(),
            squares_per_km=(rho**2 / km).sum(),
            drift_mm=slope * km.sum(),
        )
    )
