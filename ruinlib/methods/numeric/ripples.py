"""The one error that comparing solutions cannot show: ripples finer than all of them.

When claims have nearly one size, so has their total, and the ruin probability at a finite horizon ripples
with that period. Wide cells and long steps smooth the ripples away, and agree with each other. So their
period and height are foreseen, from a revival in the characteristic function of the total on the way to
ruin. The height counts as error until the cells and the steps are shorter than the period.
"""

import numpy as np
from scipy import fft

from ruinlib.methods.numeric.accuracy import rough_size
from ruinlib.methods.numeric.mesh import Mesh
from ruinlib.methods.numeric.steps import first_steps, quadrature
from ruinlib.methods.numeric.survival import areas
from ruinlib.model.arrays import Floats
from ruinlib.model.book import Book

_POINTS = np.arange(1025, dtype=np.float64)
_TAPER = np.sin(np.pi * np.minimum(1 - _POINTS / _POINTS[-1], 0.5)) ** 2
_TILTS = np.append(0.0, np.geomspace(0.01, 100, 40)) / _POINTS[-1]
_LENGTH = 16 * (_POINTS.size - 1)
_SHORT = 0.75  # of the period


class Ripples:
    """At one horizon, for each capital."""

    def __init__(self, book: Book, capital: Floats, horizon: float) -> None:
        self._book, self._capital, self._horizon = book, capital, horizon
        self._income = abs(float(book.income(horizon)))
        self._period, self._strength, self._bound = np.ones(capital.size), *np.zeros((2, capital.size))
        size = max(rough_size(book.loss(0.0)), rough_size(book.loss(horizon)))
        span = 2 * min(size, capital[-1] + self._income)
        if span > 0:
            self._foresee(span / _POINTS[-1])

    def _foresee(self, cell: float) -> None:
        book = self._book
        times, weights = quadrature(first_steps(book, np.array([self._horizon])))
        heights = areas(book.loss(times[:, None]), cell * _POINTS[None]) / cell
        heights = (heights * (weights * book.arrival_rate(times))[:, None]).sum(axis=0)
        counts = np.maximum(-np.diff(heights, prepend=heights[0], append=heights[-1]), 0.0) * _TAPER
        cumulants = (np.expm1(_TILTS[:, None] * _POINTS) * counts).sum(axis=1)
        for row, level in enumerate(np.maximum(self._capital + book.income(self._horizon), 0.0) / cell):
            best = np.argmin(cumulants - _TILTS * level)
            tilted = counts * np.exp(_TILTS[best] * _POINTS)
            modulus = np.exp(fft.rfft(tilted, _LENGTH).real - tilted.sum())
            revival = (modulus - np.minimum.accumulate(modulus))[1:]
            periods = cell * _LENGTH / np.arange(1, modulus.size)
            peak = np.argmax(revival * periods**2)
            self._period[row], self._strength[row] = periods[peak], revival[peak]
            self._bound[row] = np.exp(cumulants[best] - _TILTS[best] * level)

    def height(self, value: Floats) -> Floats:
        """The product of the relative changes that one period of capital and one of income make."""
        depth = -np.log(np.clip(value, 1e-300, 1.0))
        by_capital = depth / np.maximum(self._capital / self._period, 1.0)
        by_income = depth / np.maximum(self._income / self._period, 1.0)
        share = self._strength * np.minimum(by_capital * by_income / 4, 1.0)
        return share * np.minimum(np.abs(value), self._bound)

    def wide_cells(self, mesh: Mesh) -> np.ndarray:
        """Over (capital, cell)."""
        top = self._capital + np.minimum(self._income, 2 * np.sqrt(self._income * self._period))
        return (mesh.edges[:-1] <= top[:, None]) & (mesh.widths > _SHORT * self._period[:, None])

    def long_steps(self, steps: Floats) -> np.ndarray:
        """Over (capital, step)."""
        collected = np.abs(np.diff(self._book.income(steps)))
        return (steps[:-1] < self._horizon) & (collected > _SHORT * self._period[:, None])
