"""Exponential moments and tilted draws for a law that has no formula for them.

Both need only the survival function and its inverse. Neither can see past the size whose survival is
1e-300, or far into the lower tail, so a rate at which those sizes matter is reported and not guessed at.
"""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from ruinlib.model.arrays import Floats, Values

DEEPEST = 690.0  # the largest −log(survival) that is looked at
_LEVELS = np.exp(-np.concatenate([[0.0], np.geomspace(1e-15, 0.1, 15), np.geomspace(0.15, DEEPEST, 32)]))
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_UNSEEN = -36.0  # the log of the share of a moment that may lie out of sight
_DROWNED = -21.0  # the log of a Laplace transform too small to survive the rounding of 1 − survival


class Invertible(Protocol):
    """All that is needed of a law here."""

    @property
    def kinks(self) -> tuple[Values, ...]: ...

    def survival(self, size: Values) -> Values: ...

    def inverse_survival(self, level: Values) -> Values: ...


def cumulant(law: Invertible, rate: float) -> float:
    """log E[exp(rate·X)] from 1 + rate·∫ exp(rate·x)·survival(x) dx. NaN if a far tail decides it."""
    sizes = law.inverse_survival(_LEVELS)
    steps = np.geomspace(0.25, 750, 16) / max(abs(rate), 1e-300)
    top = sizes[-1] if rate > 0 else min(sizes[-1], sizes[0] + steps[-1])
    marks = np.concatenate([[0.0], sizes, law.kinks, top - steps if rate > 0 else sizes[0] + steps])
    edges = np.unique(np.clip(marks, 0.0, top))
    if edges.size < 2:
        return 0.0
    area = _log_area(law.survival, rate, edges)
    if rate > 0:
        value = float(np.logaddexp(0.0, area))
        return (
            math.nan if top < law.inverse_survival(0.0) and rate * top - DEEPEST > value + _UNSEEN else value
        )
    if area < -0.5:
        return math.log1p(-math.exp(area))
    value = float(np.logaddexp(_log_area(lambda size: 1 - law.survival(size), rate, edges), rate * top))
    return value if value > rate * sizes[0] + _DROWNED else math.nan


def _log_area(height: Callable[[Floats], Floats], rate: float, edges: Floats) -> float:
    """log ∫ |rate|·exp(rate·x)·height(x) dx, halving each panel until its halves agree with it."""

    def panels(low: Floats, width: Floats) -> Floats:
        sizes = low[:, None] + width[:, None] * (1 + _POINTS) / 2
        with np.errstate(divide="ignore"):
            logs = rate * sizes + np.log(height(sizes)) + np.log(abs(rate) * width[:, None] * _WEIGHTS / 2)
        return np.logaddexp.reduce(logs, axis=1)

    low, width = edges[:-1], np.diff(edges)
    whole, total = panels(low, width), -math.inf
    while 0 < low.size < 4 * edges.size + 256:  # more rough panels than this means rounding noise
        low, width = np.append(low, low + width / 2), np.tile(width / 2, 2)
        halves = panels(low, width)
        joined = np.logaddexp(*halves.reshape(2, -1))
        scale = np.logaddexp.reduce(np.append(np.maximum(joined, whole), [total, -1e300]))
        rough = np.tile(np.abs(np.exp(joined - scale) - np.exp(whole - scale)) > 1e-15 * (10 + abs(scale)), 2)
        total = np.logaddexp.reduce(np.append(halves[~rough], total))
        low, width, whole = low[rough], width[rough], halves[rough]
    return float(np.logaddexp.reduce(np.append(whole, total)))


def sample(law: Invertible, random: np.random.Generator, count: int, rate: float) -> Floats:
    """Exact draws from the tilted law, by rejection from a staircase over the survival levels."""
    levels, ceilings, masses = _staircase(law, rate)
    batches, missing = [np.empty(0)], count
    while missing > 0:
        step = np.repeat(np.arange(masses.size), random.multinomial(int(1.15 * missing) + 16, masses))
        random.shuffle(step)
        sizes = law.inverse_survival(levels[step + 1] - np.diff(levels)[step] * random.random(step.size))
        batches.append(sizes[random.standard_exponential(step.size) >= ceilings[step] - rate * sizes])
        missing -= batches[-1].size
    return np.concatenate(batches)[:count]


def _staircase(law: Invertible, rate: float) -> tuple[Floats, Floats, Floats]:
    """Falling levels, the largest rate·size between each two, and the chance of proposing each step."""
    levels = _LEVELS
    for _ in range(60):
        exponents = rate * law.inverse_survival(levels)
        ceilings, widths = np.maximum(exponents[:-1], exponents[1:]), np.log(-np.diff(levels))
        masses = np.exp(ceilings + widths - np.max(ceilings + widths))
        waste = -masses * np.expm1(-np.abs(np.diff(exponents)))
        if waste.sum() < 0.2 * masses.sum():
            break
        cuts = np.sqrt(levels[:-1]) * np.sqrt(levels[1:])
        levels = np.union1d(levels, cuts[waste >= waste.mean()])[::-1]
    else:
        raise ValueError(f"the law cannot be tilted as far as {rate:g}")
    if rate > 0 and law.inverse_survival(0.0) == math.inf and masses[-1] > 1e-3 * masses.sum():
        raise ValueError(f"a tilt of {rate:g} draws sizes whose probability is below 1e-300")
    return levels, ceilings, masses / masses.sum()


def blend(weights: Floats, cumulants: Floats) -> float:
    """log Σ weights·exp(cumulants), keeping its relative accuracy near 0."""
    if not np.isfinite(cumulants.max()):
        return math.inf if np.any(cumulants == math.inf) else float(cumulants.max())
    if np.abs(cumulants).max() < 1:
        return math.log1p(np.sum(weights * np.expm1(cumulants)))
    return float(cumulants.max() + np.log(np.sum(weights * np.exp(cumulants - cumulants.max()))))
