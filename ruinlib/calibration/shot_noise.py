"""Shot noise by the method of moments, since its likelihood has no closed form.

With shocks at rate ν, c claims a shock and exponential delays, the count in a window of width w has the
factorial cumulants ν·c²·g₂(w) and ν·c³·g₃(w). Here gₖ(w) is the k-th power of the chance that a shock's claim
lands in the window, integrated over the time of the shock. The second cumulant at many widths gives ν·c²
and the delay; the third then gives c.
"""

import math
from typing import Any

import numpy as np

from ruinlib.calibration.clock import Reading
from ruinlib.calibration.processes import Process
from ruinlib.model.arrays import Floats, Values


def _pair_weight(width: Values, delay: Values) -> Values:
    return width + delay * np.expm1(-width / delay)


def _triple_weight(width: Values, delay: Values) -> Values:
    filled = -np.expm1(-width / delay)
    return width - delay * (filled + filled**2 / 2)


class ShotNoise(Process):
    """The parameters: log rate, the share of claims from shocks, claims a shock, and the mean delay."""

    kind = "shot_noise"

    def estimate(self, reading: Reading) -> Floats:
        events = reading.clock.events
        windows = self._windows(reading)
        shortest, longest = (float(windows[end][0].mean()) for end in (0, -1))
        # Yearly counts show how many claims come together but not how far apart: they are taken as batches.
        delays = np.array([1e-100]) if events.year_only else np.geomspace(shortest / 4, longest / 2, 120)
        widths = np.array([width.mean() for width, _ in windows])
        pairs = np.array([np.mean((count - width) ** 2 - count) for width, count in windows])
        triples = np.array([np.mean((n - w) ** 3 - 3 * (n - w) ** 2 + 2 * n) for w, n in windows])
        # Within a window of unequal expected counts, the weights at their deciles stand for all.
        typical = np.array([np.quantile(width, np.arange(0.05, 1, 0.1)) for width, _ in windows])
        shapes = _pair_weight(typical, delays[:, None, None]).mean(axis=2)
        variances = widths + np.maximum(pairs, 0.0)
        bursts = (variances / widths - 1).max() + 0.1
        weights = 1 / (widths * (variances**2 + bursts * variances * (variances / widths - 0.9)))
        strengths = np.sum(weights * shapes * pairs, axis=1) / np.sum(weights * shapes**2, axis=1)
        misfits = np.sum(weights * (pairs - np.maximum(strengths, 0.0)[:, None] * shapes) ** 2, axis=1)
        strength, delay = strengths[np.argmin(misfits)], delays[np.argmin(misfits)]
        if strength <= 0:
            return np.array([0.0, 0.0, 0.0, 0.0])
        shape = _triple_weight(typical, delay).mean(axis=1)
        weights = weights / variances
        size = max(np.sum(weights * shape * triples) / np.sum(weights * shape**2) / strength, strength)
        return np.array([0.0, strength / size, size, 0.0 if events.year_only else delay])

    def _windows(self, reading: Reading) -> list[tuple[Floats, Floats]]:
        """Expected and observed counts in windows of 1, 2, 4... dates, up to a thirtieth of the catalogue."""
        events, times = reading.clock.events, reading.times
        dates = max(round(events.span / events.resolution), 2)
        edges = reading.at(np.linspace(events.start, events.end, dates + 1))
        passed = np.asarray(np.searchsorted(times, edges))
        doublings = 0 if events.year_only else int(max(math.log2(dates / 30), 0))
        lengths = [2**power for power in range(doublings + 1)]
        return [(edges[k:] - edges[:-k], (passed[k:] - passed[:-k]).astype(float)) for k in lengths]

    def block(self, point: Floats, gaps_a_year: float, share: float = 1.0) -> dict[str, Any]:
        rate, (from_shocks, size, delay) = math.exp(point[0]) * gaps_a_year, point[1:4]
        law = (
            {"kind": "exponential", "mean": delay / gaps_a_year}
            if delay
            else {"kind": "constant", "value": 0}
        )
        return {
            "kind": "shot_noise",
            "baseline": rate * max(1 - from_shocks, 0.0) / share,
            "shock_rate": rate * from_shocks / size if size else 0.0,
            "claims_per_shock": size / share,
            "delay": law,
        }
