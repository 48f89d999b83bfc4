"""The inverse survival function of any law as a table of polynomials, at a few nanoseconds a draw.

A level's own bits pick a panel a sixteenth of an octave wide, counted from 1/2 towards 0 or towards 1. Panels
are split at the law's atoms and kinks, and then halved until a polynomial fits (after Derflinger, Hörmann and
Leydold 2010). Atoms come out exact.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ruinlib.model.arrays import Floats, Integers, kernel, subroutine
from ruinlib.model.laws import Distribution

_SHIFT = 48  # a float's bits above this one are its exponent and sixteenth of an octave
_HALF = int(np.array(0.5).view(np.int64) >> _SHIFT)
_TOWARDS_ONE = 48 * 16  # panels; floats cannot tell levels much nearer to 1 apart
_NODES = (1 - np.cos(np.pi * np.arange(6) / 5)) / 2  # both ends are nodes, so no jump hides outside them
_CHECKS = np.array([0.04, 0.5, 0.96])
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
_SIZE_TOLERANCE, _LEVEL_TOLERANCE = 1e-9, 1e-14  # relative; a fit may miss by either
_LARGEST = 1e250  # stands for larger sizes, so that sums stay finite
_MOST_HALVINGS, _MOST_MISFITS = 48, 4096  # past either, what is left is the law's own rounding


class Quantiles(NamedTuple):
    """A row of `panels` holds its lowest level, 1/width, and six coefficients in the place between its ends.

    The panels of the k-th sixteenth of an octave, by rising level, begin at `first[k]`.
    """

    panels: Floats
    first: Integers

    def at(self, levels: Floats) -> Floats:
        return _look_up(self.panels, self.first, levels)


@lru_cache(maxsize=32)
def quantiles(law: Distribution, octaves: int = 128) -> Quantiles:
    """The table for levels down to 2^−octaves. Smaller ones are taken for that."""
    small = ((_HALF - np.arange(16 * (octaves - 1), -1, -1)) << _SHIFT).view(float)
    large = 1 - ((_HALF - np.arange(1, _TOWARDS_ONE + 1)) << _SHIFT).view(float)
    sixteenths = np.concatenate([small, large])
    kinks = np.array([0.0, *law.kinks])
    below_kinks = law.survival(kinks)
    cuts = np.concatenate([sixteenths, below_kinks, below_kinks + law.atom(kinks), [1.0]])
    cuts = np.unique(cuts.clip(small[0], 1.0))
    low, high, fitted = cuts[:-1], cuts[1:], []
    for halving in range(_MOST_HALVINGS + 1):
        rows, fits = _fit(law, low, high)
        if fits.all() or halving == _MOST_HALVINGS or np.sum(~fits) > _MOST_MISFITS:
            fitted.append(rows)
            break
        fitted.append(rows[fits])
        middle = (low + high)[~fits] / 2
        low, high = np.append(low[~fits], middle), np.append(middle, high[~fits])
    panels = np.concatenate(fitted)
    panels = panels[np.argsort(panels[:, 0])]
    return Quantiles(panels, np.searchsorted(panels[:, 0], np.append(sixteenths, 1.0)))


def _fit(law: Distribution, low: Floats, high: Floats) -> tuple[Floats, np.ndarray]:
    """Each panel's row, and whether its polynomial fits. If not, the row is a straight line."""
    width, blur = (high - low)[:, None], _LEVEL_TOLERANCE * high[:, None]
    inset = np.minimum(blur / 8, width / 2)  # an end that is the edge of an atom could round to either side
    levels = np.clip(
        low[:, None] + width * np.append(_NODES, _CHECKS), low[:, None] + inset, high[:, None] - inset
    )
    sizes = np.minimum(law.inverse_survival(levels), _LARGEST)
    rise = sizes[:, 5:6] - sizes[:, :1]
    powers = np.einsum("pn,kn->pk", sizes[:, :6] - sizes[:, :1], _TO_POWERS)
    guessed = sizes[:, :1] + np.einsum("pk,ck->pc", powers, np.vander(_CHECKS, 6, increasing=True))
    allowed = _SIZE_TOLERANCE * sizes[:, 6:] + np.abs(rise) * (blur / width)
    fits = np.all(np.abs(guessed - sizes[:, 6:]) <= allowed, axis=1)
    straight = ~fits | (width < 1e3 * blur)[:, 0]  # the inset bends so narrow a panel's polynomial
    powers[straight] = rise[straight] * (np.arange(6) == 1)
    powers[:, 0] = sizes[:, 0]
    return np.column_stack([low, 1 / width, powers]), fits


@subroutine
def quantile(panels: Floats, first: Integers, level: float) -> float:
    """One draw from the arrays of a `Quantiles`."""
    middle = first.size - 2 - _TOWARDS_ONE
    away = _HALF - int(np.float64(min(level, 1 - level)).view(np.int64) >> _SHIFT)
    sixteenth = min(max(middle + (away - 1 if level > 0.5 else -away), 0), first.size - 2)
    panel = first[np.uint64(sixteenth)]
    count = first[np.uint64(sixteenth + 1)] - panel
    while count > 1:
        half = count >> 1
        panel += half * (panels[panel + half, 0] <= level)
        count -= half
    p = np.uint64(panel)
    x = max(level - panels[p, 0], 0.0) * panels[p, 1]
    square = x * x
    upper = panels[p, 4] + x * panels[p, 5] + square * (panels[p, 6] + x * panels[p, 7])
    return max(panels[p, 2] + x * panels[p, 3] + square * upper, 0.0)


@kernel
def _look_up(panels: Floats, first: Integers, levels: Floats) -> Floats:
    sizes = np.empty(levels.size)
    for i in range(levels.size):
        sizes[i] = quantile(panels, first, levels[i])
    return sizes
