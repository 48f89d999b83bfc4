"""Claims that arrive independently at a steady rate."""

from typing import Literal

import numpy as np

from ruinlib.model.arrays import Floats
from ruinlib.model.arrivals.clusters import Clusters
from ruinlib.model.arrivals.process import ArrivalProcess, Paths, growth
from ruinlib.model.arrivals.sampling import Baseline, renewal_paths
from ruinlib.model.laws import Exponential
from ruinlib.model.part import Positive


class Poisson(ArrivalProcess):
    kind: Literal["poisson"] = "poisson"
    rate: Positive

    @property
    def claim_rate(self) -> float:
        return self.rate

    @property
    def is_poisson(self) -> bool:
        return True

    def sample(self, random: np.random.Generator, paths: int, horizon: float) -> Paths:
        return renewal_paths(random, Exponential(mean=1 / self.rate), paths, horizon)

    def count_with_error(self, times: Floats) -> tuple[Floats, Floats]:
        return self.rate * times, np.zeros(times.size)

    @property
    def clusters(self) -> Clusters:
        return Clusters(Baseline(self.rate, self.rate, 1.0))

    def count_cumulant(self, exponent: float) -> float:
        return self.rate * growth(exponent)
