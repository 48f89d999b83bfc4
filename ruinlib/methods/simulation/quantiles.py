"""Claim sizes from uniform levels at a few nanoseconds each, whatever the law.

A level's own bits pick a panel, a sixteenth of an octave wide, that holds a polynomial for the inverse
survival function. Panels on which the polynomial fails a check, as at an atom or a kink, use the law itself.
"""

from dataclasses import dataclass

import numpy as np

from ruinlib.model.arrays import Floats, kernel
from ruinlib.model.laws import Distribution

_SHIFT = 48  # a float's bits above this one are its exponent and sixteenth of an octave
_SMALL_LEVELS, _LARGE_LEVELS = 48 * 16, 16 * 16  # panels counted from 1/2 towards 0, and towards 1
_HALF = int(np.array(0.5).view(np.int64) >> _SHIFT)
_NODES = (1 - np.cos(np.pi * np.arange(6) / 5)) / 2  # both ends are nodes, so no jump hides outside them
_CHECKS = np.array([0.04, 0.5, 0.96])
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Quantiles:
    law: Distribution
    rows: Floats

    @classmethod
    def of(cls, law: Distribution) -> "Quantiles":
        keys = np.append(_HALF - 1 - np.arange(_SMALL_LEVELS), _HALF - 1 - np.arange(_LARGE_LEVELS))[:, None]
        low, high = (keys << _SHIFT).view(float), (keys + 1 << _SHIFT).view(float)
        levels = low + (high - low) * np.append(_NODES, _CHECKS)
        levels[_SMALL_LEVELS:] = 1 - levels[_SMALL_LEVELS:]
        sizes = law.inverse_survival(levels)
        with np.errstate(all="ignore"):
            rows = np.einsum("pn,kn->pk", sizes[:, :6] - sizes[:, :1], _TO_POWERS)
            rows[:, 0] = sizes[:, 0]
            miss = np.abs(np.einsum("pk,ck->pc", rows, np.vander(_CHECKS, 6, increasing=True)) - sizes[:, 6:])
            rows[~np.all(miss <= _TOLERANCE * sizes[:, 6:], axis=1)] = np.nan
        return cls(law, rows)

    def __call__(self, levels: Floats) -> Floats:
        sizes, gaps = _look_up(levels, self.rows)
        if gaps:
            missing = np.flatnonzero(np.isnan(sizes))
            sizes[missing] = self.law.inverse_survival(levels[missing])
        return sizes


@kernel
def _look_up(levels: Floats, rows: Floats) -> tuple[Floats, int]:
    sizes, gaps = np.empty(levels.size), 0
    for i in range(levels.size):
        sizes[i] = min(levels[i], 1 - levels[i])
    bits = sizes.view(np.int64)
    for i in range(levels.size):
        panel = _HALF - 1 - (bits[i] >> _SHIFT)
        large = levels[i] > 0.5
        size = np.nan
        if 0 <= panel < _SMALL_LEVELS - large * (_SMALL_LEVELS - _LARGE_LEVELS):
            p, x = np.uint64(panel + large * _SMALL_LEVELS), (bits[i] & (2**_SHIFT - 1)) * 0.5**_SHIFT
            square = x * x
            upper = rows[p, 2] + x * rows[p, 3] + square * (rows[p, 4] + x * rows[p, 5])
            size = rows[p, 0] + x * rows[p, 1] + square * upper
        sizes[i] = size
        gaps += size != size
    return sizes, gaps
