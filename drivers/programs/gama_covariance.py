"""The element `cov-mat` of gama-local: the upper band of a covariance matrix, row by row, in mm²."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from drivers.programs.contents import BadRow, count_of, number_of, positive_of
from drivers.programs.xml_tree import Element


@dataclass(frozen=True)
class Accuracies:
    """The standard deviation in mm of each wanted observation by its place, and the places that are correlated."""

    sigmas_mm: dict[int, float]
    correlated: set[int]


def accuracies_of(matrix: Element, size: int, wanted: Collection[int]) -> Accuracies:
    """Return what the matrix of `size` observations says about those at the `wanted` places. Raises BadRow.

    A correlation with an observation that is not wanted does not matter, because that observation is left out.
    """
    if count_of(matrix.attributes.get("dim"), "dim of <cov-mat>") != size:
        raise BadRow(f"<cov-mat> has dim {matrix.attributes['dim']}, but its group has {size} observations")
    band = number_of(matrix.attributes.get("band"), "band of <cov-mat>")
    if band < 0 or not band.is_integer():
        raise BadRow("band of <cov-mat> must be a whole number, from 0")
    widths, values = [min(int(band) + 1, size - place) for place in range(size)], matrix.text.split()
    if len(values) != sum(widths):
        raise BadRow(f"<cov-mat> has {len(values)} numbers, but its dim and band need {sum(widths)}")
    found, first = Accuracies({}, set()), 0
    for place, width in enumerate(widths):
        if place in wanted:
            found.sigmas_mm[place] = math.sqrt(positive_of(values[first], "a variance in <cov-mat>"))
            for step in range(1, width):
                if place + step in wanted and number_of(values[first + step], "a covariance in <cov-mat>"):
                    found.correlated.update((place, place + step))
        first += width
    return found
