"""Running integrals from 0, such as premium collected, accurate on every scale of time at once.

The half-line is cut into panels that grow geometrically, and again wherever the integrand has a kink.
On each panel the integrand is replaced by the polynomial through its Gauss-Legendre nodes.
"""

from collections.abc import Callable, Iterable

import numpy as np

from ruinlib.model.arrays import Floats, Integers, Values, kernel

_NODES = 8
_QUARTER_OCTAVES = np.ldexp([1.0, 1.25, 1.5, 1.75], np.arange(-70, 200)[:, None]).ravel()
_SHIFT = 50  # a float's bits above this one are its exponent and quarter of an octave
_FIRST_KEY = int(_QUARTER_OCTAVES[:1].view(np.int64)[0] >> _SHIFT)
_POINTS = np.polynomial.legendre.leggauss(_NODES)[0]
_TO_POWERS = np.linalg.inv(np.vander(_POINTS, increasing=True)).T

ACCURACY = 1e-10  # relative
END = float(_QUARTER_OCTAVES[-1])


class Integral:
    """t ↦ ∫₀ᵗ integrand, to about ACCURACY. It stays constant past END, about 1e60."""

    def __init__(self, integrand: Callable[[Floats], Values], kinks: Iterable[float] = ()) -> None:
        edges = np.unique(
            np.concatenate([[0.0], _QUARTER_OCTAVES, np.clip(list(kinks), _QUARTER_OCTAVES[0], END)])
        )
        half = np.diff(edges)[:, None] / 2
        times = edges[:-1, None] + half * (1 + _POINTS)
        heights = np.broadcast_to(integrand(times), times.shape)
        powers = np.einsum("pn,nk->pk", heights * half, _TO_POWERS) / np.arange(1, _NODES + 1)
        to_middle = powers[:, 0::2].sum(axis=1) - powers[:, 1::2].sum(axis=1)
        starts = np.concatenate([[0.0], np.cumsum(2 * powers[:-1, 0::2].sum(axis=1))])
        self._rows = np.column_stack([1 / half, edges[:-1], edges[1:], starts + to_middle, powers])
        self._first_panel = np.searchsorted(edges, _QUARTER_OCTAVES[:-1])

    def __call__(self, time: Values) -> Values:
        times = np.asarray(time, dtype=float)
        flat = np.clip(times, 0.0, END).ravel()
        keys = flat.view(np.int64)
        return _evaluate(flat, keys, self._rows, self._first_panel).reshape(times.shape)[()]


@kernel
def _evaluate(times: Floats, bits: Integers, rows: Floats, first_panel: Integers) -> Floats:
    """A row holds a panel's scale and ends, then the coefficients of its polynomial on [−1, 1]."""
    values = np.zeros(times.size)
    for i in range(times.size):
        time = times[i]
        if time == 0:
            continue
        key = min((bits[i] >> _SHIFT) - _FIRST_KEY, first_panel.size - 1)
        p = np.uint64(first_panel[np.uint64(key)] if key >= 0 else 0)
        while time > rows[p, 2]:
            p += np.uint64(1)
        x = (time - rows[p, 1]) * rows[p, 0] - 1
        x2 = x * x
        low = rows[p, 3] + x * rows[p, 4] + x2 * (rows[p, 5] + x * rows[p, 6])
        high = rows[p, 7] + x * rows[p, 8] + x2 * (rows[p, 9] + x * rows[p, 10] + x2 * rows[p, 11])
        values[i] = low + x2 * x2 * high
    return values
