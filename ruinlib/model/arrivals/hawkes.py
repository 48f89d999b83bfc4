"""Self-exciting claims: each one triggers others (Hawkes 1971; with marks, Palmowski et al. 2023)."""

import math
from functools import partial
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from ruinlib.model.arrays import Floats
from ruinlib.model.arrivals import sampling
from ruinlib.model.arrivals.process import ArrivalProcess, Paths
from ruinlib.model.arrivals.renewal_equation import solve_renewal_equation
from ruinlib.model.laws import Exponential, Law
from ruinlib.model.part import NonNegative, Positive, rule


class Hawkes(ArrivalProcess):
    """Claims come at `baseline`, and each triggers Poisson(branching·mark) more, each after a `delay`.

    Marks are rescaled to mean 1.
    """

    kind: Literal["hawkes"] = "hawkes"
    baseline: Positive
    branching: NonNegative
    delay: Law
    marks: Law | None = None
    initial_intensity: NonNegative | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.branching >= 1:
            raise rule("must be below 1, or each claim sets off a chain that never ends", at="branching")
        if self.marks is not None and not 0 < self.marks.mean < math.inf:
            raise rule("must have a positive and finite mean", at="marks")
        if self.initial_intensity is not None and not isinstance(self.delay, Exponential):
            raise rule("needs an exponential delay", at="initial_intensity")
        return self

    @property
    def claim_rate(self) -> float:
        return self.baseline / (1 - self.branching)

    @property
    def first_intensity(self) -> float:
        return self.baseline if self.initial_intensity is None else self.initial_intensity

    def sample(self, random: np.random.Generator, paths: int, horizon: float) -> Paths:
        excess = self.first_intensity - self.baseline
        if isinstance(self.delay, Exponential) and self.marks is None and excess >= 0:
            rates = self.baseline, 0.0, 0.0, self.branching, 1 / self.delay.mean, excess * self.delay.mean
            fill = partial(sampling.queued_claims, random, *rates, float(horizon))
            return sampling.with_enough_room(
                random, sampling.room(paths, self.claim_rate * horizon), paths, fill
            )
        baseline = sampling.Baseline(self.baseline, self.first_intensity, self.delay.mean if excess else 1.0)
        generations = [baseline.events(random, paths, horizon)]
        while parents := generations[-1].times.size:
            marks = 1.0 if self.marks is None else self.marks.sample(random, parents) / self.marks.mean
            generations.append(generations[-1].offspring(random, self.branching * marks, self.delay, horizon))
        return sampling.join(generations).as_paths(paths)

    def count_with_error(self, times: Floats) -> tuple[Floats, Floats]:
        if isinstance(self.delay, Exponential):
            settling_time = self.delay.mean / (1 - self.branching)
            intensity = sampling.Baseline(self.claim_rate, self.first_intensity, settling_time)
            return intensity.mean_count(times), np.zeros(times.size)
        return solve_renewal_equation(lambda time: self.baseline * time, self.branching, self.delay, times)
