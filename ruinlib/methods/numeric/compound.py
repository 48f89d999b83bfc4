"""The tail of the total of all claims up to a horizon: a compound Poisson law, by FFT.

One claim above the level settles the matter, and that chance is exact. The smaller claims are spread over a
lattice so as to keep their mean, and tilted exponentially so that the FFT's rounding is small beside the
answer. Lattices are halved and extrapolated. Claims that lie on a lattice of their own are used as they are.
"""

import math

import numpy as np
from scipy import fft

from ruinlib.methods.numeric import accuracy
from ruinlib.methods.numeric.steps import divided, first_steps, quadrature
from ruinlib.methods.numeric.survival import LawAt, areas
from ruinlib.methods.numeric.whole_units import common_unit
from ruinlib.model.arrays import Floats
from ruinlib.model.book import Book

_FLOOR = 1e-200
_FIRST_CELLS, _MOST_CELLS = 2**7, 2**20
_MOST_EVALUATIONS = 2**24
_NEAR = 8  # the points on each side of the level that are searched for a lump
_LENGTH = 4  # of the FFT, in levels


class Total:
    """All claims up to a horizon, as a blend of the laws at the nodes of a quadrature over time."""

    def __init__(self, book: Book, horizon: float) -> None:
        self._book, self._horizon = book, horizon
        self._law_at: LawAt = book.loss
        self._fixed = book.has_identical_losses
        self._steps = first_steps(book, np.array([horizon]))

    def _blend(self, parts: int) -> tuple[Floats, Floats]:
        """Times, and the expected number of claims that each stands for."""
        if self._fixed:
            return np.zeros(1), np.array([self._book.claim_rate * self._book.worsening.clock(self._horizon)])
        times, weights = quadrature(divided(self._steps, parts))
        return times, weights * self._book.arrival_rate(times)

    def mean(self) -> float:
        times, counts = self._blend(64)
        return float(np.sum(counts * self._law_at(times).mean))

    def tail(self, level: float, precision: float) -> tuple[float, float]:
        """P(total > level) and its absolute error."""
        if level < 0:
            return 1.0, 0.0
        times, counts = self._blend(64)
        law = self._law_at(times)
        if level == 0:
            value = -math.expm1(-np.sum(counts * law.survival(0.0)))
            return value, 1e-14 * value
        unit = common_unit(self._law_at(0.0)) if self._fixed else 0.0
        if level < unit * _MOST_CELLS:
            above = counts[0] * law.survival(unit * (np.arange(level * (1 + 1e-12) // unit + 1) + 0.5))
            on_points = np.append(counts[0] - above[0], -np.diff(above))
            value, error, _ = _lattice_tail(on_points, above[-1], above.size - 1, share=0.0)
        else:
            value, error = self._refined(level, precision)
        found = accuracy.reported(np.array(value), np.array(error + 1e-12 * value), precision, _FLOOR)
        return float(found[0]), float(found[1])

    def _refined(self, level: float, precision: float) -> tuple[float, float]:
        values: list[float] = []
        squares: list[float] = []
        cells, parts, value, error = _FIRST_CELLS, 1, math.nan, math.nan
        while cells <= _MOST_CELLS and (
            len(values) < 4 or cells * self._blend(parts)[0].size <= _MOST_EVALUATIONS
        ):
            counts, above = self._lattice(level, cells, parts)
            latest, rounding, lumps = _lattice_tail(counts, above, cells, share=0.5)
            squares.append(np.sum(counts * (np.arange(counts.size) / cells) ** 2))
            values.append(latest)
            if len(values) >= 4:
                value, error = _extrapolated(np.array(values[-4:]))
                if (
                    squares[-2] > 1.2 * squares[-1]
                ):  # cells wider than claims add variance, and follow no rule
                    error = max(error, 3 * np.abs(np.diff(values[-4:])).sum())
                error += rounding + lumps + self._missed(level, parts)
                if error <= max(precision * value, 2 * rounding) or abs(latest) + error < _FLOOR:
                    break
            cells, parts = 2 * cells, math.ceil(1.4 * parts)
        return value, error

    def _missed(self, level: float, parts: int) -> float:
        """An atom passes the level between two nodes, and a lone claim has nothing to blur that."""
        blends = self._blend(parts), self._blend(200 * parts)
        coarse, fine = (np.sum(counts * self._law_at(times).survival(level)) for times, counts in blends)
        return 2 * abs(coarse - fine) * math.exp(-blends[0][1].sum())

    def _lattice(self, level: float, cells: int, parts: int) -> tuple[Floats, float]:
        """The expected number of claims at each point from 0 to a little past the level, and above that."""
        points = level * np.arange(cells + 2 * _NEAR + 1) / cells
        times, counts = self._blend(parts)
        heights = np.zeros(points.size - 1)
        for time, count in zip(times, counts, strict=True):
            heights += count * areas(self._law_at(time), points) * (cells / level)
        above = float(np.sum(counts * self._law_at(times).survival(points[-1])))
        return np.maximum(-np.diff(np.concatenate([[counts.sum()], heights, [above]])), 0.0), above


def _extrapolated(values: Floats) -> tuple[float, float]:
    """From four lattices. Richardson's step is trusted only if the errors are seen to fall fourfold."""
    changes = np.diff(values)
    limits = values[1:] + changes / 3
    if np.all(np.abs(changes[:-1] - 4 * changes[1:]) <= 0.8 * np.abs(changes[1:])):
        return limits[-1], np.max(np.abs(np.diff(limits)) * [0.5, 2])
    sizes = np.abs(changes)
    slow = min(sizes[2] / max(sizes[1], 1e-300), 0.95)
    return values[-1], np.max(sizes * [0.25, 1, max(2, 2 * slow / (1 - slow))])


def _lattice_tail(counts: Floats, above: float, last: int, share: float) -> tuple[float, float, float]:
    """P(total > the point `last`), with a `share` of that point; its rounding error; and any lump there."""
    if not counts[1:].any():
        return -math.expm1(-above), 0.0, 0.0
    length = fft.next_fast_len(_LENGTH * last + 64, real=True)
    tilt, aliasing = _tilt(counts, last, length)
    with np.errstate(divide="ignore"):
        tilted = np.exp(np.log(counts[1:]) + tilt * np.arange(1, counts.size))
    law = fft.irfft(np.exp(fft.rfft(np.append(0.0, tilted), length) - tilted.sum()), length)
    scale = math.exp(min(np.sum(tilted - counts[1:]) - tilt * last, 700))
    side = law[last:] if tilt > 0 else law[last::-1]  # the one on which undoing the tilt shrinks the rounding
    total = np.sum(side * np.exp(-abs(tilt) * np.arange(side.size)))
    beyond = (
        scale * (total - (1 - share) * law[last]) if tilt > 0 else 1 - scale * (total - share * law[last])
    )
    rounding = 4e-16 * (scale * (10 + tilted.sum()) + (tilt < 0)) + aliasing
    offsets = np.arange(-_NEAR, _NEAR + 1)
    lumps = (
        scale * np.abs(np.diff(law[last + offsets] * np.exp(-tilt * offsets), 2)).sum() / 2 if share else 0.0
    )
    none_above = math.exp(-above)
    return -math.expm1(-above) + none_above * beyond, none_above * rounding, none_above * lumps


def _tilt(counts: Floats, last: int, length: int) -> tuple[float, float]:
    """The tilt with the least rounding and wrap-around together, by Chernoff's bounds; and the latter."""
    points = np.flatnonzero(counts[1:]) + 1
    group = np.where(points < 128, points, 128 + (np.log(points / 128) * 128).astype(int))
    mass = np.bincount(group, counts[points])
    size = (np.bincount(group, counts[points] * points) / np.maximum(mass, 1e-300))[mass > 0]
    rising = np.geomspace(0.01 / last, 600 / points[-1], 160)
    tilts = np.append(-np.geomspace(0.1, 40, 20) / last, rising)
    with np.errstate(over="ignore"):
        bound = (mass[mass > 0] * np.expm1(tilts[:, None] * size)).sum(axis=1) - tilts * last
    past_the_end = np.min(bound[20:] - rising * (length - last))
    past_a_turn = np.minimum.accumulate((bound[20:] - rising * length)[::-1])[::-1]
    wrapped = np.append(tilts[:20] * length, np.logaddexp(rising * length + past_a_turn, past_the_end))
    rounding = np.where(tilts > 0, bound, np.maximum(bound, 0.0)) + math.log(1e-15)
    best = np.argmin(np.logaddexp(rounding, wrapped))
    return float(tilts[best]), math.exp(min(wrapped[best], 0.0))
