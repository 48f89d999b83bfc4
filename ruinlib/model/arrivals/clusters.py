"""Poisson, Hawkes and shot-noise arrivals are one construction: Poisson ancestors with families."""

from typing import NamedTuple

import numpy as np

from ruinlib.model.arrays import Floats
from ruinlib.model.arrivals.poisson_sources import Baseline
from ruinlib.model.laws import Constant, Distribution

_RARE = 0.2  # ancestors on a path


class Clusters(NamedTuple):
    """Claims come at `baseline`. Either shocks or claims have families, never both.

    A parent has Poisson(fertility·mark) claims as children, each after a `delay`. The parents are shocks if
    `shock_rate` is positive, and otherwise the claims themselves. Marks have mean 1.
    """

    baseline: Baseline
    shock_rate: float = 0.0
    fertility: float = 0.0
    delay: Distribution = Constant(value=0)
    marks: Distribution = Constant(value=1)

    @property
    def branching(self) -> float:
        """The mean number of children of a claim."""
        return 0.0 if self.shock_rate else self.fertility

    def has_rare_source(self, times: Floats) -> np.ndarray:
        """Whether most paths up to each time have no shock, no cluster at all, or no mark that matters."""
        counts = np.array([self.baseline.mean_count(times), self.shock_rate * times])
        rare = np.any((counts > 0) & (counts < _RARE), axis=0) | self.marks.tail.heavy
        return rare & (self.fertility > 0)
