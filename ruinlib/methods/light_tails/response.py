"""How arrivals change when each claim's weight is multiplied by a factor that depends on its time.

Time is cut into cells that end at the time for which the tilt is made. Claims of a cluster process come G(t)
times as fast, where G is the expected product of the factors over a claim and all its descendants up to that
end. For a constant factor and a distant end this is the measure of Palmowski et al. (2023), Lemma 16. A near
end keeps G finite under tilts for which no such measure exists. Waits of a renewal process are shortened by
the tilt that cancels the factor.

Everything here may be approximate: it chooses the paths to simulate, and the weights are exact regardless.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ruinlib.methods.light_tails.tables import CumulantCurve
from ruinlib.model.arrays import Floats, kernel
from ruinlib.model.arrivals.clusters import Clusters


class Response(NamedTuple):
    """`gains` is G − 1 in each cell, or the waits' tilt. `family_tilts` is fertility·E[G − 1] of a child.

    `growth` is the log of the weight that arrivals give a path, at most, by each edge. Children still to
    come lower it, typically by `credit`.
    """

    gains: Floats
    family_tilts: Floats
    growth: Floats
    credit: Floats | float = 0.0


def _accumulate(steps: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(steps)])


class RenewalCells:
    def __init__(self, waits: CumulantCurve, edges: Floats) -> None:
        self._waits, self._widths = waits, np.diff(edges)

    def respond(self, log_factors: Floats) -> Response:
        tilts = -np.interp(-log_factors, self._waits.cumulants, self._waits.rates, left=-math.inf)
        return Response(tilts, tilts, _accumulate(tilts * self._widths))


class ClusterCells:
    def __init__(self, clusters: Clusters, marks: CumulantCurve, edges: Floats) -> None:
        self._clusters, self._marks = clusters, marks
        self._ancestors = np.diff(clusters.baseline.mean_count(edges))
        self._shocks = clusters.shock_rate * np.diff(edges)
        if not clusters.fertility:
            return
        # For a parent spread over a cell: the chance that a child falls past each edge, and in each cell.
        lags = edges - edges[:, None]
        areas = np.minimum(lags, 0.0)
        areas[lags > 0] = clusters.delay.limited_mean(lags[lags > 0])
        beyond = np.clip(-np.diff(areas, axis=0) / np.diff(edges)[:, None], 0.0, 1.0)
        self._moves = np.triu(np.maximum(-np.diff(beyond), 0.0))
        feedback = np.eye(self._shocks.size) - clusters.branching * self._moves.T
        claims = linalg.solve_triangular(feedback, self._ancestors, lower=True)
        children = clusters.fertility * (self._shocks if clusters.shock_rate else claims)
        self._waiting = np.triu(np.cumsum(children[:, None] * self._moves, axis=0), 1)

    def respond(self, log_factors: Floats) -> Response:
        clusters = self._clusters
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            if clusters.branching:
                gains = _solve_backwards(log_factors, self._moves, clusters.branching, *self._marks)
            else:
                gains = np.expm1(log_factors)
            steps = self._ancestors * gains
            if not clusters.fertility:
                return Response(gains, gains, _accumulate(steps))
            tilts = clusters.fertility * np.einsum("jl,l->j", self._moves, gains)
            if clusters.shock_rate:
                steps = steps + self._shocks * np.expm1(tilts)
            credit = np.einsum("kl,l->k", self._waiting, np.log1p(np.maximum(gains, 0.0)))
            return Response(gains, tilts, _accumulate(steps), np.append(0.0, credit))


@kernel
def _solve_backwards(
    log_factors: Floats, moves: Floats, branching: float, rates: Floats, cumulants: Floats
) -> Floats:
    """G = factor·E[exp(branching·mark·E[G(child) − 1])], by Newton's method. Infinite without a root."""
    gains = np.zeros(log_factors.size)
    for cell in range(gains.size - 1, -1, -1):
        later, own, gain = 0.0, branching * moves[cell, cell], -1.0
        for other in range(cell + 1, gains.size):
            later += branching * moves[cell, other] * gains[other]
        for _ in range(60):
            rate = own * gain + later
            if not rate < rates[-1]:
                return gains + np.inf
            k = np.searchsorted(rates, rate)
            slope = (cumulants[k] - cumulants[k - 1]) / (rates[k] - rates[k - 1])
            value = math.expm1(log_factors[cell] + cumulants[k] + slope * (rate - rates[k]))
            steepness = 1 - (1 + value) * slope * own
            if value - gain <= 1e-14 * abs(gain):
                break
            if not steepness > 0:
                return gains + np.inf
            gain += (value - gain) / steepness
        gains[cell] = gain
    return gains
