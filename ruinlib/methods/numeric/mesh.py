"""Cells of surplus, on each of which the ruin probability is a Legendre series.

Cells grow geometrically from the size of one claim, so one mesh serves capitals of any size at once. They
are split at binary fractions of a unit; where the claims have an atom, that is the unit, and its multiples,
at which the ruin probability bends, become edges.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.polynomial import legendre

from ruinlib.methods.numeric.survival import typical_size
from ruinlib.model.arrays import Floats, Integers
from ruinlib.model.laws import Distribution

MOST_CELLS = 320  # the work grows with their square
_MOST_KINKS, _MOST_CAPITALS = 12, 64  # that become edges, leaving most cells for refinement


@dataclass(frozen=True, eq=False)
class Mesh:
    edges: Floats
    unit: float

    @classmethod
    def covering(cls, top: float, claims: Distribution, capital: Floats) -> Self:
        """A first mesh, with edges at the capitals, where it is most accurate, and at the law's kinks."""
        typical, kinks = typical_size(claims), np.array(claims.kinks, float)
        kinks = kinks if kinks.size <= _MOST_KINKS else kinks[:0]
        unit = float(max(kinks[kinks > 0], key=claims.atom, default=typical))
        first = np.ldexp(unit, int(np.floor(np.log2(min(typical, top / 16) / unit))))
        capital = capital[:: 1 + capital.size // _MOST_CAPITALS]
        octaves = np.floor(np.log2(capital[capital > first] / unit)).astype(int)
        beside = np.ldexp(unit, np.add.outer(octaves, [-1, 0, 1, 2]).ravel())
        cuts = np.concatenate([capital, beside, kinks])
        return cls(np.unique([0.0, first, *cuts[cuts < top]]), unit).reaching(top)

    def reaching(self, top: float) -> Self:
        """With cells added up to `top`, and no cell after the first that ends above 4 times its start."""
        edges = np.append(self.edges, top) if top > self.edges[-1] else self.edges
        while (wide := np.flatnonzero(edges[2:] > 4.001 * edges[1:-1]) + 1).size:
            octave = np.floor(np.log2(edges[wide] / self.unit) + 1e-9).astype(int)
            further = np.where(edges[wide + 1] > 8 * edges[wide], 2, 1)
            edges = np.union1d(edges, np.ldexp(self.unit, octave + further))
        return replace(self, edges=edges)

    @cached_property
    def widths(self) -> Floats:
        return np.diff(self.edges)

    @property
    def size(self) -> int:
        return self.edges.size - 1

    def cell_of(self, surplus: Floats) -> Integers:
        return np.searchsorted(self.edges, surplus, side="right") - 1

    def evaluate(self, series: Floats, surplus: Floats) -> Floats:
        """From coefficients over (cell, degree, column) to values over (surplus, column)."""
        cell = self.cell_of(surplus)
        place = 2 * (surplus - self.edges[cell]) / self.widths[cell] - 1
        return np.einsum("sd,sdc->sc", legendre.legvander(place, series.shape[1] - 1), series[cell])

    def cells_to_split(self, misfit: Floats, capital: Floats, precision: float) -> np.ndarray:
        """Up to half of the cells: those whose relative `misfit` is likeliest to matter."""
        low, high = self.edges[:-1], self.edges[1:]
        distance = np.maximum(np.maximum(low - capital[:, None], capital[:, None] - high), 0.0).min(axis=0)
        indicator = misfit * np.sqrt(self.widths / np.minimum(high, distance + self.widths))
        indicator[self.widths < 1e-9 * high] = 0.0
        return (indicator >= max(np.median(indicator), 0.1 * min(indicator.max(), precision))) & (
            indicator > 0
        )

    def split(self, chosen: np.ndarray) -> Self:
        """With the chosen cells cut in two, the lowest first while there is room."""
        low, high = self.edges[:-1], self.edges[1:]
        chosen = chosen & (np.cumsum(chosen) <= MOST_CELLS - self.size)
        step = np.ldexp(self.unit, np.floor(np.log2(self.widths / (2 * self.unit)) + 1e-9).astype(int))
        middle = np.floor((low + high) / (2 * step) + 0.49) * step
        return replace(self, edges=np.union1d(self.edges, middle[chosen]))
