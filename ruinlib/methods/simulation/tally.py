"""Rounds of simulation, and the running estimate with its control variates.

A round's control coefficients are fitted to earlier rounds only, so each round is unbiased and its residuals
give an honest error. A round is cut into pieces with streams of their own, which may run anywhere.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ruinlib.methods.query import Query
from ruinlib.methods.simulation.blind_spots import BlindSpot, hidden
from ruinlib.methods.simulation.stress import PLAIN
from ruinlib.model.arrays import Floats, kernel

_PILOT, _FEWEST = 512, 16  # paths in a pilot, on an ample budget and on none; the first round has twice that
_PIECE = 4e6  # claims in a piece: about a fifth of a second
_RARE = 0.05  # above this probability, stressed paths cost more than they bring
_WIDENING = 3.0  # of the error, for each unit of relative variance in the variance
_ENOUGH = 30  # effective observations before a variance is believed
_STRAY = 3.5  # standard errors
_UNIT = 1e-60  # residuals are counted in this unit, so that fourth powers of tiny ones do not vanish


class Experiment(Protocol):
    """Something to simulate, at several points at once."""

    claims: Floats  # the mean number of claims that each point needs on a path
    control_error: Floats  # how well the mean of the guesses is known
    blind_spots: list[BlindSpot]

    def block_size(self, active: np.ndarray) -> int: ...

    def observe(self, random: np.random.Generator, paths: int, active: np.ndarray, stressed: bool) -> Floats:
        """The `observations` of so many new paths."""


# The columns observed. Those between the estimate and the event's indicator are controls, with mean 0.
ESTIMATE, WEIGHT, GUESSES, LESS_COUNT, BLOWS, INDICATOR, _ONE = range(7)


def observations(
    estimate: Floats, indicator: Floats, guesses: Floats, blows: Floats, weights: Floats, mean_guesses: Floats
) -> Floats:
    """Over (column, point, path), from unweighted arrays over (point, path)."""
    columns = np.empty((_ONE, *estimate.shape))
    for column, values in ((ESTIMATE, estimate), (GUESSES, guesses), (BLOWS, blows), (INDICATOR, indicator)):
        np.multiply(values, weights, out=columns[column])
    columns[WEIGHT] = weights - 1
    columns[GUESSES] -= mean_guesses[:, None]
    np.subtract(columns[ESTIMATE], columns[INDICATOR], out=columns[LESS_COUNT])
    return columns


class _Piece(NamedTuple):
    stream: tuple[int, ...]
    quota: Floats  # paths for each point


@dataclass(frozen=True, eq=False)
class _Round:
    experiment: Experiment
    coefficients: Floats
    centre: Floats
    stressed: bool

    def run(self, piece: _Piece) -> tuple[Floats, Floats]:
        """Per point: the sums of products of the observed columns and 1, and of the residual's powers."""
        products, powers = np.zeros((self.centre.size, _ONE + 1, _ONE + 1)), np.zeros((self.centre.size, 5))
        _keep_memory()
        done, size = 0, self.experiment.block_size(piece.quota > 0)
        while (active := piece.quota > done).any():
            random = np.random.Generator(np.random.SFC64([*piece.stream, done]))
            paths = min(size, int(piece.quota.max()) - done)
            observed = self.experiment.observe(random, paths, active, self.stressed)
            _add(observed, np.flatnonzero(active), self.coefficients, self.centre, products, powers)
            done += paths
        return products, powers


def _keep_memory() -> None:
    """Free one large block, after which glibc reuses the memory of smaller ones. Otherwise it returns each
    block's arrays to the system and faults them in again, which doubles the time of a simulation."""
    np.empty(30 << 20, np.uint8)


@kernel
def _add(
    observed: Floats,
    points: np.ndarray,
    coefficients: Floats,
    centre: Floats,
    products: Floats,
    powers: Floats,
) -> None:
    x, pairs = np.ones(_ONE + 1), np.empty((_ONE + 1, _ONE + 1))
    for row, point in enumerate(points):
        pairs[:] = 0.0
        first = second = third = fourth = 0.0
        for path in range(observed.shape[2]):
            for i in range(_ONE):
                x[i] = observed[i, row, path]
            for i in range(_ONE + 1):
                for j in range(_ONE + 1):
                    pairs[i, j] += x[i] * x[j]
            fitted = 0.0
            for i in range(1, INDICATOR):
                fitted += coefficients[point, i - 1] * x[i]
            r = (x[0] - fitted - centre[point]) / _UNIT
            first, second, third, fourth = first + r, second + r * r, third + r * r * r, fourth + (r * r) ** 2
        for i in range(_ONE + 1):
            for j in range(_ONE + 1):
                products[point, i, j] += pairs[i, j]
        for i, total in enumerate((float(observed.shape[2]), first, second, third, fourth)):
            powers[point, i] += total


class Tally:
    """The state of one experiment. It starts with a pilot, which serves only to fit the controls."""

    def __init__(self, experiment: Experiment, query: Query, budget: float, stage: int = 0) -> None:
        self.experiment, self.spent = experiment, 0.0
        self._query, self._stage, self._rounds = query, stage, 0
        points = experiment.claims.size
        self._products, self._powers = np.zeros((points, _ONE + 1, _ONE + 1)), np.zeros((points, 5))
        self._centre, self._drift = np.zeros(points), np.zeros(points)
        self._stressed = True
        # The pilot must see claims, or the first rounds would lack controls and their noise stay unseen.
        affordable = budget / (experiment.claims.max() + 1)
        pilot = np.maximum(_PILOT, 2 * _ENOUGH / experiment.claims).clip(max=max(affordable // 6, _FEWEST))
        self._controlled = pilot * experiment.claims >= _ENOUGH
        if affordable >= 6 * _FEWEST:
            self._run(pilot)
            self._centre = self.value
            self._stressed = bool(np.any(np.abs(self._centre) < _RARE))
            self._powers[:] = 0
        self._run(2 * pilot)

    @property
    def paths(self) -> Floats:
        return self._powers[:, 0]

    @property
    def value(self) -> Floats:
        return self._centre + _UNIT * self._powers[:, 1] / self.paths

    def _spread(self) -> tuple[Floats, Floats]:
        """The residuals' variance, and the relative variance of that figure: near 1 if one path makes it."""
        _, m1, m2, m3, m4 = (self._powers / self.paths[:, None]).T
        variance = np.maximum(m2 - m1**2, 0.0)
        fourth = m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
        doubt = np.divide(fourth, self.paths * variance**2, out=np.zeros(m1.size), where=variance**2 > 0)
        return variance, np.clip(doubt, 0, 1)

    @property
    def error(self) -> Floats:
        """The standard error, widened as far as the variance itself is in doubt."""
        variance, doubt = self._spread()
        sampling = _UNIT * np.sqrt(variance / self.paths) * (1 + _WIDENING * doubt)
        unseen_survival = (self.value > 0.5) / self.paths
        blind = hidden(self.experiment.blind_spots, self.paths)
        return np.hypot(np.hypot(sampling, unseen_survival), blind) + self._drift

    @property
    def shaky(self) -> np.ndarray:
        """Where a handful of paths make the variance, so that more paths may well raise it."""
        return self._spread()[1] > 0.1

    @property
    def unseen(self) -> Floats:
        """Where hardly any path has contributed, an error that spans all that could have been missed."""
        return np.where(self._effective_paths(ESTIMATE) < 5, 2 / (PLAIN * self.paths), 0.0)

    def _effective_paths(self, column: int) -> Floats:
        """How many paths effectively make up a column's sum."""
        total, squares = self._products[:, column, _ONE], self._products[:, column, column]
        return np.divide(total**2, squares, out=np.zeros(total.size), where=squares > 0)

    def _coefficients(self) -> Floats:
        """Least squares of the estimate on those controls that can be trusted."""
        count = self._products[:, _ONE:, _ONE:]
        if not count.all():
            return np.zeros((count.size, INDICATOR - 1))
        sums = self._products[:, :INDICATOR, _ONE:]
        covariance = self._products[:, :INDICATOR, :INDICATOR] - sums * sums.transpose(0, 2, 1) / count
        deviation = np.sqrt(np.maximum(np.einsum("pii->pi", covariance)[:, 1:], 0.0))
        usable = (deviation > 1e-150) & self._controlled[:, None]
        # A control far from its mean of 0 owes that mean to paths not seen yet, and would pull the value.
        usable &= np.abs(sums[:, 1:, 0]) <= _STRAY * deviation
        usable[:, LESS_COUNT - 1 :] &= self._effective_paths(INDICATOR)[:, None] >= _ENOUGH
        scale = np.divide(1, deviation, out=np.zeros_like(deviation), where=usable)
        ridge = 1e-9 * np.eye(INDICATOR - 1)
        correlation = covariance[:, 1:, 1:] * scale[:, :, None] * scale[:, None, :] + ridge
        return scale * np.linalg.solve(correlation, covariance[:, 1:, :1] * scale[:, :, None])[:, :, 0]

    def shortfall(self, error: Floats, wanted: Floats) -> Floats:
        """The further paths that should bring each `error` down to what is `wanted`; 0 where it is there."""
        excess = np.divide(error, wanted, out=np.full(error.size, np.inf), where=wanted > 0).clip(max=1e3)
        short = (excess > 1) | (self.shaky & (excess > 0.5))
        # The doubt in the variance fades with more paths, and a long stride stops short on purpose.
        ratio = (excess / (1 + _WIDENING * self._spread()[1] / 1.2)) ** 2
        growth = np.clip(np.minimum(1.04 * ratio - 1, 0.6 * ratio + 0.2), np.where(self.shaky, 0.7, 0.1), 15)
        return np.ceil(short * growth * self.paths)

    def extend(self, paths: Floats, budget: float) -> bool:
        """Simulate `paths` more for each point, or as many as `budget` claims allow. False if none."""
        if not paths.any():
            return False
        rare = np.abs(self.value) < _RARE
        self._stressed = bool(np.any(rare & (paths > 0)))
        share = min(1.0, budget / sum(self._cost(piece.quota) for piece in self._pieces(paths)))
        if share < 1 and np.all(share * paths < 0.02 * self.paths):
            return False
        self._run(np.ceil(share * paths))
        return True

    def _cost(self, quota: Floats) -> float:
        return float(quota.max() * (self.experiment.claims[quota > 0].max() + 1))

    def _pieces(self, paths: Floats) -> list[_Piece]:
        """Long paths first, since they serve the points with shorter horizons too."""
        pieces: list[_Piece] = []
        left, claims = np.floor(paths), self.experiment.claims
        while (active := left > 0).any():
            longest = claims[active].max()
            size = min(
                left[active & (claims == longest)].max(), max(1.0, _PIECE // (longest + 2 * active.sum()))
            )
            stream = self._query.seed, self._stage, self._rounds, len(pieces)
            pieces.append(_Piece(stream, np.minimum(left, size)))
            left = left - pieces[-1].quota
        return pieces

    def _run(self, paths: Floats) -> None:
        coefficients, pieces = self._coefficients(), self._pieces(paths)
        work = _Round(self.experiment, coefficients, self._centre, self._stressed)
        for products, powers in (self._query.spread if len(pieces) > 1 else map)(work.run, pieces):
            self._products += products
            self._powers += powers
        drift = np.abs(coefficients[:, GUESSES - 1]) * self.experiment.control_error
        self._drift = np.maximum(self._drift, drift * (paths > 0))
        self.spent += sum(self._cost(piece.quota) for piece in pieces)
        self._rounds += 1
