"""The tail of the total of all claims up to a horizon: a compound Poisson law, by FFT.

One claim above the level settles the matter, and that chance is exact. The smaller claims are spread over a
lattice so as to keep their mean, and tilted exponentially so that the FFT's rounding is small beside the
answer. Lattices are halved and extrapolated. Claims that lie on a lattice of their own are used as they are.
"""

import math
from fractions import Fraction

import numpy as np
from scipy import fft

from ruinlib.methods.numeric import accuracy
from ruinlib.methods.numeric.steps import divided, first_steps, quadrature
from ruinlib.methods.numeric.survival import LawAt, areas
from ruinlib.model.arrays import Floats
from ruinlib.model.book import Book
from ruinlib.model.laws import Distribution

_FLOOR = 1e-200
_FIRST_CELLS, _MOST_CELLS = 2**8, 2**19
_MOST_EVALUATIONS = 2**23
_LENGTH = 4  # of the FFT, in levels


class Claims:
    """All claims up to a horizon, as a blend of the laws at the nodes of a quadrature over time."""

    def __init__(self, book: Book, horizon: float, discounted: bool) -> None:
        self._book, self._horizon = book, horizon
        self._law_at: LawAt = book.loss if discounted else book.net_claim
        self._fixed = not (book.worsening.changes_severity or (discounted and book.interest))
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
        unit = _common_unit(law) if self._fixed else 0.0
        if level < unit * _MOST_CELLS:
            above = counts[0] * law.survival(unit * (np.arange(level * (1 + 1e-12) // unit + 1) + 0.5))
            value, error, _ = _lattice_tail(np.append(counts[0] - above[0], -np.diff(above)), above[-1], 0.0)
        else:
            value, error = self._refined(level, precision)
        found = accuracy.reported(np.array(value), np.array(error + 1e-12 * value), precision, _FLOOR)
        return float(found[0]), float(found[1])

    def _refined(self, level: float, precision: float) -> tuple[float, float]:
        values: list[float] = []
        cells, parts, value, error = _FIRST_CELLS, 1, math.nan, math.nan
        while cells <= _MOST_CELLS and (
            len(values) < 4 or cells * self._blend(parts)[0].size <= _MOST_EVALUATIONS
        ):
            latest, rounding, lumps = _lattice_tail(*self._lattice(level, cells, parts), share=0.5)
            values.append(latest)
            if len(values) >= 4:
                value, error = _extrapolated(np.array(values[-4:]))
                error += rounding + lumps
                if error <= max(precision * value, 2 * rounding) or abs(latest) + error < _FLOOR:
                    break
            cells, parts = 2 * cells, math.ceil(1.4 * parts)
        return value, error

    def _lattice(self, level: float, cells: int, parts: int) -> tuple[Floats, float]:
        """The expected number of claims at each point from 0 to the level, and above it."""
        points = np.linspace(0.0, level, cells + 1)
        times, counts = self._blend(parts)
        heights = np.zeros(cells)
        for time, count in zip(times, counts, strict=True):
            heights += count * areas(self._law_at(time), points) * (cells / level)
        times, many = self._blend(16 * parts)
        above = float(np.sum(many * self._law_at(times).survival(level)))
        last = np.sum(counts * self._law_at(self._blend(parts)[0]).survival(level))
        return np.maximum(-np.diff(np.concatenate([[counts.sum()], heights, [last]])), 0.0), above


def _common_unit(law: Distribution) -> float:
    """The largest amount of which every possible claim is a multiple, or 0."""
    sizes = np.unique(np.array(law.kinks, float))
    if not sizes.size or not math.isclose(np.sum(law.atom(sizes)), np.sum(law.survival(0.0)), rel_tol=1e-13):
        return 0.0
    parts = 1
    for ratio in sizes / sizes[-1]:
        fraction = Fraction(ratio).limit_denominator(_MOST_CELLS)
        parts = math.lcm(parts, fraction.denominator)
        if parts > _MOST_CELLS or not math.isclose(fraction, ratio, rel_tol=1e-14):
            return 0.0
    return float(sizes[-1] / parts)


def _extrapolated(values: Floats) -> tuple[float, float]:
    """From four lattices. Richardson's step is trusted only if the errors are seen to fall fourfold."""
    changes = np.diff(values)
    limits = values[1:] + changes / 3
    if np.all(np.abs(changes[:-1] - 4 * changes[1:]) <= 0.8 * np.abs(changes[1:])):
        return limits[-1], np.max(np.abs(np.diff(limits)) * [0.5, 2])
    sizes = np.abs(changes)
    slow = min(sizes[2] / max(sizes[1], 1e-300), 0.95)
    return values[-1], np.max(sizes * [0.25, 1, max(2, 2 * slow / (1 - slow))])


def _lattice_tail(counts: Floats, above: float, share: float) -> tuple[float, float, float]:
    """P(total > the last point), with a `share` of that point; its rounding error; and any lump there."""
    last = counts.size - 1
    length = fft.next_fast_len(_LENGTH * last + 64, real=True)
    # The side of the level away from the mean is the small one, which can be summed accurately.
    upper = np.sum(counts * np.arange(last + 1)) < last
    tilt, aliasing = _tilt(counts, length, upper)
    with np.errstate(divide="ignore"):
        tilted = np.exp(np.log(counts[1:]) + tilt * np.arange(1, last + 1))
    law = fft.irfft(np.exp(fft.rfft(np.append(0.0, tilted), length) - tilted.sum()), length)
    scale = math.exp(min(np.sum(tilted - counts[1:]) - tilt * last, 700))
    side = law[last:] if upper else law[last::-1]
    weights = np.exp(-abs(tilt) * np.arange(side.size)) if upper == (tilt > 0) else np.ones(side.size)
    part = scale * (np.sum(side * weights) - law[last] * (1 - share if upper else share))
    rounding = 4e-16 * scale * (10 + tilted.sum()) + aliasing
    near = law[np.arange(last - 8, last + 9)] * np.exp(-tilt * np.arange(-8, 9)) if share else np.zeros(3)
    lumps = scale * np.abs(np.diff(near, 2)).sum() / 2
    none_above = math.exp(-above)
    value = -math.expm1(-above) + none_above * (part if upper else 1 - part)
    return value, none_above * rounding, none_above * lumps


def _tilt(counts: Floats, length: int, upper: bool) -> tuple[float, float]:
    """The tilt with the least rounding and wrap-around together, by Chernoff's bounds; and the latter."""
    last = max(counts.size - 1, 1)
    points = np.flatnonzero(counts[1:]) + 1
    if points.size == 0:
        return 0.0, 0.0
    group = np.where(points < 128, points, 128 + (np.log(points / 128) * 128).astype(int))
    mass = np.bincount(group, counts[points])
    size = (np.bincount(group, counts[points] * points) / np.maximum(mass, 1e-300))[mass > 0]
    tilts = np.geomspace(0.01 / last, 600 / points[-1] if upper else 40.0, 160) * (1 if upper else -1)
    with np.errstate(over="ignore"):
        cumulant = (mass[mass > 0] * np.expm1(tilts[:, None] * size)).sum(axis=1)
    bound = cumulant - tilts * last
    wrapped = tilts * length
    if upper:
        wrapped = wrapped + np.minimum.accumulate((bound - tilts * length)[::-1])[::-1]
    best = np.argmin(np.logaddexp(bound + math.log(1e-15), wrapped))
    return float(tilts[best]), math.exp(min(wrapped[best], 0.0))
