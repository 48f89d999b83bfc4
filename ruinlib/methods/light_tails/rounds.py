"""Rounds of simulation, each sized by the last and spent where it lowers the errors most."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ruinlib.methods.estimate import Estimate, Estimator
from ruinlib.methods.light_tails.arrivals import TooManyClaimsError
from ruinlib.methods.light_tails.paths import Sampler
from ruinlib.methods.light_tails.plan import Plan
from ruinlib.methods.query import Query
from ruinlib.methods.status import Status
from ruinlib.model.arrays import Floats, Integers
from ruinlib.model.arrivals.sampling import SIMULTANEOUS

_PIECE = 3e6  # claims in a piece of work: about a fifth of a second
_MOST_PATHS, _MOST_RESULTS = 1 << 15, 1 << 20  # in a piece; a result is one path at one capital
_FEWEST_PATHS = 512
_ENOUGH = 20  # effective observations before a variance is believed
_GROWTH = 16
_SMALLEST_ERROR = 1e-300


class _Piece(NamedTuple):
    """Paths under one tilt. `terms` has a row of capital, since, until and scale for each of `shares`."""

    sampler: Sampler
    stream: tuple[int, ...]
    paths: int
    shares: Integers
    terms: Floats
    budget: float


def _simulate(piece: _Piece) -> tuple[Floats, float] | None:
    """Each share's sum of scaled weights and of their squares, and the claims drawn. None if too many."""
    random = np.random.Generator(np.random.SFC64(piece.stream))
    capital, rows = np.unique(piece.terms[:, 0], return_inverse=True)
    try:
        outcome = piece.sampler.run(random, piece.paths, capital, piece.terms[:, 2].max(), piece.budget)
    except TooManyClaimsError:
        return None
    sums = np.empty((2, rows.size))
    for column, (row, (_, since, until, scale)) in enumerate(zip(rows, piece.terms, strict=True)):
        times = outcome.times[row]
        inside = (times <= until * SIMULTANEOUS) & (
            times > (since * SIMULTANEOUS if 0 < since < until else -1)
        )
        weights = np.exp(outcome.logs[row, inside] - scale)
        sums[:, column] = weights.sum(), np.square(weights).sum()
    return sums, outcome.claims + piece.paths


class Rounds:
    """Running sums for every share of a plan. Weights are counted in units of their point's largest scale."""

    def __init__(self, plan: Plan, query: Query) -> None:
        self._query, self._budget = query, query.max_claims
        keys = [(share.tilt, share.everyone) for share in plan.shares]
        distinct = list(dict.fromkeys(keys))
        self._samplers = [Sampler(*key) for key in distinct]
        self._sampler_of = np.array([distinct.index(key) for key in keys], int)
        self._point = np.array([share.point for share in plan.shares], int)
        self._terms = np.array([(x.capital, x.since, x.until, x.scale) for x in plan.shares]).reshape(-1, 4)
        self._log_unit = np.full(len(plan.left_out), np.log(_SMALLEST_ERROR))
        np.maximum.at(self._log_unit, self._point, self._terms[:, 3])
        self._large = np.exp(self._terms[:, 3] - self._log_unit[self._point])
        self._terms[:, 3] = self._log_unit[self._point]
        self._left_out = np.array(plan.left_out)
        self._doubt = plan.walk.doubt * np.array([share.tilt.rate for share in plan.shares])
        self._paths, self._sums = np.zeros(self._point.size), np.zeros((2, self._point.size))
        # Claims a path, until they are measured.
        self._cost = 1 + plan.walk.model.arrivals.claim_rate * self._terms[:, 2]
        self._stalled = np.zeros(self._point.size, bool)
        self._pieces_run = 0

    def _by_point(self, values: np.ndarray) -> Floats:
        return np.bincount(self._point, values, self._log_unit.size).astype(float)

    def _moments(self) -> tuple[Floats, Floats]:
        """Each share's mean and its variance, which allows for what the paths so far could have missed."""
        paths, (total, squares) = np.maximum(self._paths, 1), self._sums
        mean = total / paths
        spread = np.maximum(squares / paths - mean**2, 0.0) / np.maximum(paths - 1, 1)
        unseen = 2 * np.where(total**2 > _ENOUGH * squares, mean, self._large) / paths
        return mean, spread + unseen**2

    def _wanted(self) -> Floats:
        """Further paths for each share: Neyman's allocation within each point that is still imprecise."""
        mean, variance = self._moments()
        wanted = self._query.precision * self._by_point(mean)
        allowed = (0.999 * np.maximum(wanted - self._by_point(mean * self._doubt), wanted / 2)) ** 2
        short = (self._by_point(variance) > allowed)[self._point]
        deviation = np.sqrt(variance * self._paths)
        effort = self._by_point(deviation * np.sqrt(self._cost)) / np.maximum(allowed, 1e-200)
        target = np.minimum(
            1.1 * deviation / np.sqrt(self._cost) * effort[self._point], _GROWTH * self._paths
        )
        more = np.where(
            short & (target > self._paths), np.maximum(target - self._paths, 0.1 * self._paths), 0
        )
        hopeless = self._by_point(self._stalled)[self._point] > 0
        return np.ceil(np.maximum(more, _FEWEST_PATHS - self._paths)) * ~hopeless

    def _blocks(self, wanted: Floats) -> list[tuple[int, Integers, float]]:
        """Paths, the shares that they serve, and the claims that they should take."""
        blocks = []
        for number in range(len(self._samplers)):
            left = np.floor(wanted) * (self._sampler_of == number)
            while (shares := np.flatnonzero(left > 0)).size:
                cost = self._cost[shares].max()
                dear = shares[self._cost[shares] > cost / 2]
                room = min(_PIECE / cost, _MOST_PATHS, _MOST_RESULTS / np.unique(self._terms[shares, 0]).size)
                paths = int(max(min(left[dear].max(), room), 1))
                blocks.append((paths, shares, paths * cost))
                left -= paths
        return blocks

    def _affordable(self, wanted: Floats) -> Floats:
        """What the budget allows now. The dearest points are cut first, so that they starve no others."""
        by_point, ceiling = np.maximum(self._by_point(wanted * self._cost), 1.0)[self._point], self._budget
        paths = wanted
        while paths.any() and sum(claims for *_, claims in self._blocks(paths)) > 0.75 * self._budget:
            ceiling = max(ceiling * 0.7, 0.0)
            paths = np.floor(wanted * np.minimum(ceiling / by_point, 1.0))
        return paths * np.any(paths >= np.maximum(0.02 * self._paths, 1))

    def _run(self, wanted: Floats) -> None:
        blocks = self._blocks(wanted)
        pieces: list[_Piece] = []
        for paths, shares, claims in blocks:
            sampler = self._samplers[self._sampler_of[shares[0]]]
            stream = self._query.seed, self._pieces_run + len(pieces)
            budget = max(self._budget / len(blocks), min(8 * claims + _PIECE, self._query.max_claims))
            pieces.append(_Piece(sampler, stream, paths, shares, self._terms[shares], budget))
        self._pieces_run += len(pieces)
        spread = self._query.spread if sum(claims for *_, claims in blocks) > 2 * _PIECE else map
        self._merge(pieces, list(spread(_simulate, pieces)))

    def _merge(self, pieces: Sequence[_Piece], results: Sequence[tuple[Floats, float] | None]) -> None:
        claims, paths = np.zeros((2, self._point.size))
        for piece, result in zip(pieces, results, strict=True):
            if result is None:
                self._stalled[piece.shares] = True
                continue
            self._sums[:, piece.shares] += result[0]
            claims[piece.shares] += result[1]
            paths[piece.shares] += piece.paths
            self._budget -= result[1]
        self._paths += paths
        self._cost = np.where(paths > 0, claims / np.maximum(paths, 1), self._cost)

    def estimate(self) -> Estimate:
        """Over the plan's points, after simulating until the precision is met or the budget is spent."""
        trial = min(_PIECE / 16, self._budget / 4 / max(len(self._samplers), 1))
        self._run(np.clip(trial / self._cost, 2, _FEWEST_PATHS))
        while (paths := self._affordable(self._wanted())).any():
            self._run(paths)
        mean, variance = self._moments()
        unit = np.exp(self._log_unit)
        value = np.minimum(unit * self._by_point(mean), 1.0)
        error = unit * (np.sqrt(self._by_point(variance)) + self._by_point(mean * self._doubt))
        error = np.clip(error + self._left_out, _SMALLEST_ERROR, 1.0)
        paths = self._by_point(self._paths)
        result = Estimate.judged(value, error, self._query.precision, Estimator.TILTED, paths)
        result.status[self._by_point(self._stalled) > 0] = Status.IMPRECISE
        result[self._by_point(self._paths == 0) > 0] = Estimate.missing((), Status.TOO_MANY_CLAIMS)
        return result
