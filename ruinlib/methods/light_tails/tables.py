"""Laws in a form that is cheap to tilt thousands of times, for choosing a tilt."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ruinlib.model.arrays import Floats
from ruinlib.model.laws import Distribution
from ruinlib.model.laws.tilting import DEEPEST

_MOST_KINKS = 256


def bin_levels(law: Distribution, fineness: int = 1) -> Floats:
    """Falling survival levels that cut a law into narrow bins, with each atom in bins of its own."""
    hazards = np.concatenate(
        [
            np.linspace(0, 2, 64 * fineness, endpoint=False),
            np.geomspace(1e-8, 0.03, 24 * fineness),
            np.geomspace(2, DEEPEST, 240 * fineness),
        ]
    )
    kinks = np.array(law.kinks if len(law.kinks) <= _MOST_KINKS * fineness else ())
    levels = np.union1d(np.exp(-hazards), law.survival(kinks))
    return levels[levels >= math.exp(-DEEPEST)][::-1]


def middles(levels: Floats) -> Floats:
    return np.sqrt(levels[:-1]) * np.sqrt(levels[1:])


def furthest_tilt(law: Distribution, sign: int = 1) -> float:
    """Just short of the largest size of rate, of that sign, at which the law's cumulant is finite."""
    low, high = 1e-9 / law.mean, 1e7 / law.mean
    if math.isfinite(law.cumulant(sign * high)):
        return high
    for _ in range(15):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if math.isfinite(law.cumulant(sign * middle)) else (low, middle)
    return 0.999 * low


class CumulantCurve(NamedTuple):
    """A law's cumulant at rising rates, dense enough to interpolate linearly."""

    rates: Floats
    cumulants: Floats

    @classmethod
    def of(cls, law: Distribution) -> "CumulantCurve":
        sides = [_side(law, -1)[:, ::-1], np.zeros((2, 1)), *([] if law.tail.heavy else [_side(law, 1)])]
        return cls(*np.concatenate(sides, axis=1))


def _side(law: Distribution, sign: int) -> Floats:
    """Rates that crowd towards 0 and towards a pole, and the cumulants there."""
    from scipy.interpolate import CubicSpline

    top = sign * furthest_tilt(law, sign)
    knots = np.linspace(min(math.log(1e-7 / law.mean / abs(top)), 0.0), 6, 60)
    slopes = [law.cumulant(rate) / rate for rate in top * special.expit(knots)]
    dense = np.linspace(knots[0], knots[-1], 3000)
    rates = top * special.expit(dense)
    return np.array([rates, rates * np.exp(CubicSpline(knots, np.log(slopes))(dense))])
