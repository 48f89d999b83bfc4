"""What the methods may ask of a non-negative random quantity.

Parameters may be arrays, which broadcast against the arguments: one object then stands for the claim at
each of many times.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from ruinlib.model.arrays import Floats, Values
from ruinlib.model.laws import tilting


@dataclass(frozen=True)
class Tail:
    """A tail class. `regular` tails fall like x^-index; `subexponential` ones are heavy with all moments."""

    kind: Literal["light", "subexponential", "regular"]
    index: Values = math.inf

    @property
    def heavy(self) -> bool:
        return self.kind != "light"


LIGHT = Tail("light")
SUBEXPONENTIAL = Tail("subexponential")


class Distribution(ABC):
    """A law on [0, ∞). Tail quantities keep their relative accuracy however small they are.

    Nothing here is assumed of a law: each method is abstract, follows from the abstract ones, or refuses.
    """

    if TYPE_CHECKING:  # a key of the exponential law, and a property of the others

        @property
        def mean(self) -> Values: ...

    @property
    @abstractmethod
    def tail(self) -> Tail: ...

    @abstractmethod
    def survival(self, size: Values) -> Values:
        """P(X > size), for any real size."""

    @abstractmethod
    def inverse_survival(self, level: Values) -> Values:
        """The least size whose survival is at most `level`. Level 0 gives the top of the support."""

    @abstractmethod
    def limited_mean(self, size: Values) -> Values:
        """E[min(X, size)], for a finite size ≥ 0."""

    @abstractmethod
    def stop_loss(self, size: Values) -> Values:
        """E[max(X − size, 0)], for a finite size ≥ 0. Infinite where the mean is."""

    @property
    @abstractmethod
    def kinks(self) -> tuple[Values, ...]:
        """The positive sizes at which the survival function jumps or bends."""

    @abstractmethod
    def atom(self, size: Values) -> Values:
        """P(X = size)."""

    def count_sizes(self) -> float:
        """How many sizes, 0 included, hold practically all the probability: infinite if no few do."""
        sizes = np.unique([0.0, *self.kinks])
        return sizes.size if np.sum(self.atom(sizes)) > 0.999 else math.inf

    def layer(self, low: Values, high: Values) -> Values:
        """∫ survival from low to high, by whichever difference cancels less."""
        above, below = self.stop_loss(low), self.limited_mean(high)
        with np.errstate(invalid="ignore"):
            return np.where(above < below, above - self.stop_loss(high), below - self.limited_mean(low))[()]

    def mean_excess(self, size: Values) -> Values:
        """E[X − size | X > size]."""
        return self.stop_loss(size) / self.survival(size)

    def sample(self, random: np.random.Generator, count: int) -> Floats:
        return self.inverse_survival(1 - random.random(count))

    def cumulant(self, rate: float) -> float:
        """log E[exp(rate·X)], for a law with scalar parameters and a rate of either sign.

        Infinite where the expectation is. NaN where it rests on sizes too unlikely to compute with.
        """
        if rate == 0 or (rate > 0 and self.tail.heavy):
            return math.inf if rate else 0.0
        return tilting.cumulant(self, rate)

    def moment_generating(self, rate: float) -> float:
        """E[exp(rate·X)]."""
        with np.errstate(over="ignore"):
            return float(np.exp(self.cumulant(rate)))

    def laplace_transform(self, rate: float) -> float:
        """E[exp(−rate·X)]."""
        return self.moment_generating(-rate)

    def sample_tilted(self, random: np.random.Generator, count: int, rate: float) -> Floats:
        """Draws from this law reweighted by exp(rate·x), at a rate whose cumulant is finite."""
        return tilting.sample(self, random, count, rate) if rate else self.sample(random, count)

    def shape_worsened(self, severity: Values) -> "Distribution":
        """This law with its tail index α moved to 1 + (α − 1)/severity (Kortschak et al. 2014, Model 1).

        A law without a tail index has nothing to move. One with an index must say how it moves, or a
        model with shape worsening refuses it.
        """
        if self.tail.kind == "regular":
            raise NotImplementedError(f"{type(self).__name__} does not say how its tail index worsens")
        return self


class Continuous(Distribution):
    """A law with a density."""

    def atom(self, size: Values) -> Values:
        return np.zeros(np.shape(size))[()]
