"""Roots and maxima on a half-line, of functions that may cease to be finite somewhere along it.

Cumulant functions are of this kind: infinite past a pole, and NaN where they cannot be computed.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from scipy import optimize

_DOUBLINGS = 60
_GOLDEN = (math.sqrt(5) - 1) / 2


class Crossing(NamedTuple):
    """A root, or else the last place where the function is negative and the first where it is not finite."""

    place: float
    beyond: float | None = None


def root(function: Callable[[float], float], low: float, high: float) -> float:
    """To the last digit, however small the root."""
    return optimize.brentq(function, low, high, xtol=1e-300, rtol=1e-15, maxiter=500)


def crossing(function: Callable[[float], float], scale: float) -> Crossing:
    """Where a function that is negative at 0 turns positive. The place is infinite if it never does."""
    low, high = 0.0, scale
    while (height := function(high)) < 0:
        if high > scale * 2**_DOUBLINGS:
            return Crossing(math.inf)
        low, high = high, 2 * high
    while not math.isfinite(height):
        middle = (low + high) / 2
        if middle in (low, high) or high < scale / 2**_DOUBLINGS:
            return Crossing(low, high)
        if (value := function(middle)) < 0:
            low = middle
        else:
            high, height = middle, value
    return Crossing(root(function, low, high))


def summit(function: Callable[[float], float], step: float) -> tuple[float, float]:
    """The place and height of a single-peaked function's maximum, from 0 in the direction of `step`.

    The height is NaN if the function is still rising where it turns NaN.
    """
    near, far, height = 0.0, step, function(0.0)
    while (value := function(far)) > height:
        if abs(far) > abs(step) * 2**_DOUBLINGS:
            return far * math.inf, math.inf
        far, height = 2 * far, value
    first, second = far - _GOLDEN * far, _GOLDEN * far
    heights = function(first), function(second)
    for _ in range(70):
        if heights[1] > heights[0]:
            near, first, second = first, second, first + _GOLDEN * (far - first)
            heights = heights[1], function(second)
        else:
            far, second, first = second, first, second - _GOLDEN * (second - near)
            heights = function(first), heights[0]
    return near, math.nan if math.isnan(function(far)) else function(near)
