"""The law of a compound Poisson total near one level, on one lattice, by FFT.

    E[exp(s·total)] = exp(s·shift + Σⱼ rateⱼ·(exp(s·j·cell) − 1))

The lattice is circular and is read around the level, so it spans the spread of the total and not its size.
An exponential tilt keeps wrap-around and rounding small beside the answer (Grübel and Hermesmeier 1999).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, optimize

from ruinlib.methods.numeric.measure import LevyMeasure
from ruinlib.model.arrays import Floats

NEAR = 8  # the points on each side of a level that are searched for an atom
_TURN = 4  # the length of the circle, in caps
_BELOW = 1.25  # the caps of it that lie below the level; the total is at most one below
_SPACING = np.linspace(0, 1, 100)  # of the logarithms of the positive tilts that are tried
_DAMPINGS = -np.geomspace(0.4, 160, 20)  # negative tilts, times the length of the circle


class Lattice(NamedTuple):
    """Claims are capped at `cells` cells. Those within `small` cells are first seen on finer lattices."""

    cell: float
    cells: int
    small: int  # 0 if the claims lie on the lattice as they are
    parts: int  # into which each step of time is cut


class LatticeLaw:
    """`survival` and `stop_loss` are those of the uncapped total, at each point up to the level and beyond.

    They hold only as far as a claim at the cap is sure to take the total higher.
    """

    def __init__(self, measure: LevyMeasure, lattice: Lattice, level: float) -> None:
        self.cell, cells, small, parts = lattice
        self.exact, cap = not small, self.cell * cells
        tails, apart = measure.cell_means(self.cell * np.arange(cells + 1.0)[None], parts, self.exact)
        overlap = self.cell * np.sum(apart - tails)  # what passes the cap only when books are added
        limited, self.shift_error = measure.expected(lambda law: law.limited_mean(cap))
        excess, self.excess_error = measure.expected(lambda law: law.stop_loss(cap))
        rates = _jump_rates(measure, lattice, tails[0])
        jumps = np.arange(-1, cells + 1)
        mean = float(rates @ jumps)
        shift = 0.0 if self.exact else limited - overlap - self.cell * mean

        length, centre = fft.next_fast_len(_TURN * cells, real=True), (level - shift) / self.cell
        points = math.floor(centre - _BELOW * cells) + np.arange(length)
        self.tilt, self._aliasing = _best_tilt(rates, centre, points[-1] - centre, length)
        growth = rates * np.expm1(np.minimum(self.tilt * jumps, 700))
        tilted = np.concatenate([(rates + growth)[1:], np.zeros(length - cells - 2), (rates + growth)[:1]])
        law = fft.irfft(np.exp(fft.rfft(tilted) - tilted.sum()), length)[points % length]
        untilt = np.exp(np.minimum(growth.sum() - self.tilt * points, 600))
        self.origin, self.masses = shift + self.cell * points[0], law * untilt
        if self.tilt > 0:  # sum from the side on which undoing the tilt shrinks the rounding
            self.survival = np.append(np.cumsum(self.masses[:0:-1])[::-1], 0.0)
            beyond = np.cumsum(self.survival[::-1])[::-1]
        else:
            below = np.cumsum(self.masses)
            self.survival, beyond = 1 - below, mean - points + np.cumsum(below) - below
        self.stop_loss = self.cell * beyond + overlap + excess
        others = len(measure.books) - 1  # are added by an FFT, whose rounding the tilt magnifies
        noise = np.minimum(
            4e-15 * others * tails[0, 0] ** 2 / measure.count, apart[0, jumps[1:-1] // (others + 1)]
        )
        added = np.max(noise * np.exp(np.minimum(self.tilt * jumps[2:], 600)))
        self._rounding = untilt * (4e-16 * (10 + tilted.sum()) + added) + 4e-16 * (self.tilt < 0)
        self.excess_error += 1e-15 * others * limited

    def place(self, amount: float) -> float:
        return (amount - self.origin) / self.cell

    def tail(self, amount: float) -> float:
        """P(total > amount). A point stands for the half cell on each side of it, unless it is exact."""
        if self.exact:  # a total of just the amount does not exceed it, even after rounding
            return self.survival[math.floor(self.place(amount * (1 + 1e-12)) + 1e-9)]
        return cubic(self.survival, self.place(amount) - 0.5)

    def quantile(self, chance: float, top: float) -> float:
        """The least amount that is exceeded with at most this chance; infinite if it is above `top`."""
        over = self.survival[: math.ceil(self.place(top)) + 1] > chance
        if over[-1]:
            return math.inf
        last = np.flatnonzero(over).max(initial=1)
        if self.exact or not over[last]:
            return self.cell * round(self.origin / self.cell + last + 1)
        place = optimize.brentq(lambda x: cubic(self.survival, x) - chance, last, last + 1, xtol=1e-11)
        return self.origin + self.cell * (place + 0.5)

    def rounding(self, amount: float) -> float:
        """The error of `tail` from floating point and wrap-around."""
        return self._rounding[int(self.place(amount))] + self._aliasing

    def density(self, amount: float) -> float:
        point = int(self.place(amount))
        return max(self.masses[point], self.masses[point + 1], 1e-300) / self.cell

    def roughness(self, amount: float) -> float:
        """The probability near the amount that follows no smooth density, and may lie on either side."""
        near = self.masses[int(self.place(amount)) - NEAR :][: 2 * NEAR + 2]
        return 0.0 if self.exact else float(np.abs(np.diff(near, 2)).sum() / 2)


def cubic(values: Floats, place: float) -> float:
    """Lagrange's interpolation between the four nearest entries."""
    index, t = int(place), place % 1
    a, b, c, d = values[index - 1 : index + 3].tolist()
    return b + t * (c - b) + t * (t - 1) / 6 * ((2 - t) * (a - 2 * b + c) + (1 + t) * (b - 2 * c + d))


def _jump_rates(measure: LevyMeasure, lattice: Lattice, tails: Floats) -> Floats:
    """The expected number of jumps of −1, 0, 1, …, `cells` cells, given Λ on each cell.

    Splitting a claim x between two points adds up to x·cell to the variance, which swamps a total of many
    small claims. So those are first split on lattices that halve with their size. It is then x²·Λ(dx),
    Kolmogorov's canonical measure, that is split between the points, which keeps the total's variance and
    third cumulant. What falls on 0 is a diffusion: jumps of ±1. The mean is restored by a shift.
    """
    rates, small = np.concatenate([[0.0, 0.0], -np.diff(tails, append=0.0)]), lattice.small
    if not small or measure.halvings < 1:
        return rates
    places = np.exp2(-np.arange(measure.halvings, 0, -1.0))[:, None] * np.arange(2 * small + 1)
    finer, _ = measure.cell_means(lattice.cell * places, lattice.parts)
    counts = -np.diff(np.concatenate([finer[0, :small], finer[:, small:].ravel(), tails[small : small + 1]]))
    sizes = np.append(places[0, 1 : small + 1], places[:, small + 1 :])
    whole, squares = sizes.astype(int), counts * sizes**2
    upper = squares * (sizes - whole)
    canonical = np.bincount(np.append(whole, whole + 1), np.append(squares - upper, upper))[: small + 1]
    rates[2 : small + 2] = canonical[1:] / np.arange(1, small + 1) ** 2
    rates[[0, 2]] += canonical[0] / 2
    return rates


def _best_tilt(rates: Floats, level: float, room: float, length: int) -> tuple[float, float]:
    """The tilt θ per cell with the least rounding and wrap-around together; and the latter.

    Both follow from Chernoff's bound P(total > x) ≤ exp(K(θ) − θ·x). The circle ends `room` past the level.
    """
    jumps = np.append(-1, np.flatnonzero(rates[2:]) + 1)
    group = np.where(jumps < 64, jumps + 1, 65 + 64 * np.log(np.maximum(jumps, 64) / 64)).astype(int)
    count, amount = (np.bincount(group, np.abs(rates[jumps + 1]) * weight) for weight in (1, jumps))
    count, size = count[count > 0], amount[count > 0] / count[count > 0]
    least, most = 0.1 / length, 600 / max(jumps[-1], 1)  # too slight to matter; about to overflow
    rising = least * (most / least) ** _SPACING
    tilts = np.append(_DAMPINGS / length, rising)
    with np.errstate(over="ignore"):
        bound = np.expm1(tilts[:, None] * size) @ count - tilts * level
    above = bound[-rising.size :]
    past_a_turn = rising * length + np.minimum.accumulate((above - rising * length)[::-1])[::-1]
    wrapped = np.append(_DAMPINGS, np.logaddexp(past_a_turn, np.min(above - rising * room)))
    rounding = np.where(tilts > 0, bound, np.maximum(bound, 0.0)) + math.log(1e-15)
    best = np.argmin(np.logaddexp(rounding, wrapped))
    return float(tilts[best]), math.exp(min(wrapped[best], 0.0))
