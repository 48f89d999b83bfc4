"""What the methods may ask of an arrival process. Time here is the process's own clock."""

import math
from abc import abstractmethod
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ruinlib.model.arrays import Floats, Integers, Values
from ruinlib.model.part import Part
from ruinlib.model.search import summit

if TYPE_CHECKING:
    from ruinlib.model.arrivals.clusters import Clusters


class Paths(NamedTuple):
    """Arrival times of many paths, end to end: path p has times[starts[p]:starts[p + 1]], in order."""

    times: Floats
    starts: Integers


class ArrivalProcess(Part):
    @property
    @abstractmethod
    def claim_rate(self) -> float:
        """Claims per unit time in the long run."""

    @abstractmethod
    def sample(self, random: np.random.Generator, paths: int, horizon: float) -> Paths:
        """Exact, independent paths on [0, horizon]."""

    @abstractmethod
    def count_with_error(self, times: Floats) -> tuple[Floats, Floats]:
        """E[N(t)] at a vector of finite times, and its absolute error, which is 0 for a formula."""

    def expected_count(self, time: Values) -> Values:
        """E[N(t)], the mean number of claims up to each finite time."""
        times = np.asarray(time, dtype=float)
        return self.count_with_error(times.ravel())[0].reshape(times.shape)[()]

    @property
    def is_poisson(self) -> bool:
        """Whether methods may rely on independent increments at a steady rate. False makes them refuse."""
        return False

    @property
    def is_timetabled(self) -> bool:
        """Whether claims come at fixed times, so that their number leaves nothing to chance."""
        return False

    def burst_rate(self, count: Values) -> Values:
        """Roughly the rate of single clusters with more than `count` claims."""
        return np.zeros(np.shape(count))

    @property
    def clusters(self) -> "Clusters | None":
        """The process as Poisson ancestors with families, if it is one."""
        return None

    @abstractmethod
    def count_cumulant(self, exponent: float) -> float:
        """The limit of log E[exp(exponent·N(t))]/t, which may be infinite."""

    def rate_function(self, rate: Values) -> Values:
        """The large-deviation rate I: the chance of N(t) ≈ rate·t falls like exp(−t·I(rate))."""

        def at(x: float) -> float:
            return math.inf if not 0 <= x < math.inf else 0.0 if x == self.claim_rate else self._deviation(x)

        rates = np.asarray(rate, float)
        return np.reshape([at(x) for x in rates.ravel().tolist()], rates.shape)[()]

    def _deviation(self, rate: float) -> float:
        """The Legendre transform of `count_cumulant`, at a finite rate ≥ 0 other than the mean."""
        direction = math.copysign(1, rate - self.claim_rate)
        return summit(lambda exponent: exponent * rate - self.count_cumulant(exponent), direction)[1]


def growth(exponent: float) -> float:
    """exp(exponent) − 1, infinite rather than an error when it overflows."""
    return math.inf if exponent > 700 else math.expm1(exponent)
