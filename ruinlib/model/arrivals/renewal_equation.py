"""M(t) = source(t) + weight·E[M(t − X); X ≤ t], which the mean counts of renewal and Hawkes arrivals solve.

With M linear between lattice points the equation is a division of power series, done by FFT.
"""

from collections.abc import Callable

import numpy as np

from ruinlib.model.arrays import Floats
from ruinlib.model.laws import Distribution

_CELLS = 4096
_SPAN = 64  # one lattice serves times down to this fraction of its length
_DAMPING = 9.0  # over the lattice; the FFT is three times as long, so exp(−27) wraps around


def solve_renewal_equation(
    source: Callable[[Floats], Floats], weight: float, law: Distribution, times: Floats
) -> tuple[Floats, Floats]:
    """M at the times, and its error, judged from lattices two and four times as coarse."""
    start = source(np.zeros(1))[0] / (1 - weight * law.atom(0.0))
    values, errors = np.full(times.size, start), np.zeros(times.size)
    left = times > 0
    while left.any():
        end = times[left].max()
        now = left & (times >= end / _SPAN)
        grid = np.linspace(0, end, _CELLS + 1)
        pushed, areas, beyond = source(grid), law.limited_mean(grid), law.survival(grid)
        solved = {
            k: _on_lattice(pushed[::k], areas[::k], beyond[::k], weight, start, grid[k]) for k in (1, 2, 4)
        }
        fine, middle, coarse = (np.interp(times[now], grid[::k], solved[k]) for k in solved)
        values[now] = fine
        errors[now] = np.maximum(2 * np.abs(fine - middle), np.abs(fine - coarse) / 2) + 1e-9 * fine.max()
        if law.kinks:  # atoms make M jump, and a lattice blurs a jump alike at every spacing
            bends = np.convolve(np.abs(np.diff(solved[1], 2)), np.ones(65), "same")
            errors[now] += 4 * np.interp(times[now], grid[1:-1], bends)
        left &= ~now
    return values, errors


def _on_lattice(
    source: Floats, areas: Floats, beyond: Floats, weight: float, start: float, cell: float
) -> Floats:
    """M at the lattice points, from the law's limited means (`areas`) and survival (`beyond`)."""
    average_survival = np.append(np.diff(areas) / cell, 0.0)
    masses = -np.diff(average_survival, prepend=1.0)
    overshoot = beyond - average_survival  # the part of each mass that lies past its point, where M is 0
    damping = np.exp(np.linspace(0, -_DAMPING, source.size))
    length = 3 * (source.size - 1)
    top = np.fft.rfft((source - weight * start * overshoot) * damping, length)
    bottom = 1 - weight * np.fft.rfft(masses * damping, length)
    return np.fft.irfft(top / bottom, length)[: source.size] / damping
