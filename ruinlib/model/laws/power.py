"""Power tails. They hold the tail index less 1, which shape worsening drives too near 0 to subtract."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from ruinlib.model.arrays import Values
from ruinlib.model.integral import Integral
from ruinlib.model.laws.distribution import LIGHT, Continuous, Distribution, Tail


@dataclass(frozen=True, eq=False)
class PowerTail(Continuous):
    """Survival (1 + (x − start)/scale)^−(1 + excess) past `start`.

    With scale and 1 + excess both negative this is the bounded generalised Pareto law.
    """

    start: float
    scale: float
    excess: Values

    @property
    def mean(self) -> Values:
        return self.stop_loss(0.0)

    @property
    def tail(self) -> Tail:
        return Tail("regular", 1 + self.excess) if self.scale > 0 else LIGHT

    @property
    def kinks(self) -> tuple[Values, ...]:
        return tuple(size for size in (self.start, self.start - self.scale * (self.scale < 0)) if size > 0)

    def _log_base(self, size: Values) -> Values:
        with np.errstate(divide="ignore", over="ignore"):
            ratio = np.maximum(size - self.start, 0.0) / self.scale
            return np.log1p(ratio if self.scale > 0 else np.maximum(ratio, -1.0))

    def survival(self, size: Values) -> Values:
        return np.exp(self._log_base(size) * (-1 - self.excess))

    def inverse_survival(self, level: Values) -> Values:
        with np.errstate(divide="ignore", over="ignore"):
            return self.start + self.scale * np.expm1(np.log(level) / (-1 - self.excess))

    def limited_mean(self, size: Values) -> Values:
        log_base = np.maximum(self._log_base(size), -1e100)
        return np.minimum(size, self.start) + self.scale * log_base * special.exprel(-self.excess * log_base)

    def stop_loss(self, size: Values) -> Values:
        with np.errstate(all="ignore"):
            beyond = self.scale * np.exp(-self.excess * self._log_base(size)) / self.excess
        return np.maximum(self.start - size, 0.0) + np.where(self.excess * self.scale > 0, beyond, np.inf)

    def shape_worsened(self, severity: Values) -> Distribution:
        return replace(self, excess=self.excess / severity) if self.scale > 0 else self


@dataclass(frozen=True, eq=False)
class BurrTail(Continuous):
    """Survival (1 + (x/scale)^power)^(−(1 + excess)/power)."""

    power: float
    scale: float
    excess: Values

    @property
    def mean(self) -> Values:
        if np.any(self.excess <= 0):
            return np.inf
        return self.scale * special.beta(1 / self.power, self.excess / self.power) / self.power

    @property
    def tail(self) -> Tail:
        return Tail("regular", 1 + self.excess)

    @property
    def kinks(self) -> tuple[Values, ...]:
        return ()

    def _log_odds(self, size: Values) -> Values:
        with np.errstate(divide="ignore"):
            return self.power * np.log(np.maximum(size, 0.0) / self.scale)

    def survival(self, size: Values) -> Values:
        return np.exp(np.logaddexp(0.0, self._log_odds(size)) * (-1 - self.excess) / self.power)

    def inverse_survival(self, level: Values) -> Values:
        with np.errstate(divide="ignore", over="ignore"):
            exponent = np.log(level) * self.power / (-1 - self.excess)
            return self.scale * np.exp((exponent + np.log(-np.expm1(-exponent))) / self.power)

    @cached_property
    def _area(self) -> Integral:
        bend = np.exp(np.linspace(-20, 20, 81) / self.power)
        return Integral(lambda ratio: self.survival(ratio * self.scale), bend)

    def limited_mean(self, size: Values) -> Values:
        if np.any(self.excess <= 0):
            return self.scale * self._area(size / self.scale)
        return self.mean * _beta_share(1 / self.power, self.excess / self.power, self._log_odds(size))

    def stop_loss(self, size: Values) -> Values:
        if np.any(self.excess <= 0):
            return np.full(np.shape(size), np.inf)[()]
        return self.mean * _beta_share(self.excess / self.power, 1 / self.power, -self._log_odds(size))

    def shape_worsened(self, severity: Values) -> Distribution:
        return replace(self, excess=self.excess / severity)


def _beta_share(a: Values, b: Values, log_odds: Values) -> Values:
    """The regularised incomplete beta function at expit(log_odds), which may round to 0 or to 1."""
    near, scale = special.expit(-np.abs(log_odds)), special.betaln(a, b)
    with np.errstate(over="ignore"):
        return np.select(
            [log_odds < -600, log_odds <= 0, log_odds <= 600],
            [np.exp(a * log_odds - scale) / a, special.betainc(a, b, near), special.betaincc(b, a, near)],
            -np.expm1(-b * log_odds - scale - np.log(b)),
        )[()]
