"""Claims separated by independent waiting times of one law."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from ruinlib.model.arrays import Floats
from ruinlib.model.arrivals.process import ArrivalProcess, Paths
from ruinlib.model.arrivals.renewal_equation import solve_renewal_equation
from ruinlib.model.arrivals.sampling import SIMULTANEOUS, renewal_paths
from ruinlib.model.laws import Law
from ruinlib.model.part import rule


class Renewal(ArrivalProcess):
    kind: Literal["renewal"] = "renewal"
    waiting: Law

    @model_validator(mode="after")
    def _check_waiting(self) -> Self:
        if not 0 < self.waiting.mean < math.inf:
            raise rule("must have a positive and finite mean", at="waiting")
        return self

    @property
    def claim_rate(self) -> float:
        return 1 / self.waiting.mean

    def sample(self, random: np.random.Generator, paths: int, horizon: float) -> Paths:
        return renewal_paths(random, self.waiting, paths, horizon)

    def count_with_error(self, times: Floats) -> tuple[Floats, Floats]:
        if self.waiting.atom(self.waiting.mean) == 1:
            return np.floor(times * self.claim_rate * SIMULTANEOUS), np.zeros(times.size)
        return solve_renewal_equation(lambda time: 1 - self.waiting.survival(time), 1.0, self.waiting, times)
