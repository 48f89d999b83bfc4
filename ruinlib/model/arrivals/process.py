"""What the methods may ask of an arrival process. Time here is the process's own clock."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from ruinlib.model.arrays import Floats, Integers, Values
from ruinlib.model.part import Part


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
