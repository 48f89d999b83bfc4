"""The laws that claims can be fitted to: their log densities, and how a scenario writes them.

Sizes here are in units of the median loss, and `floor` is the size below which nothing was recorded.
Parameters are chosen so that the likelihood has no curved ridge when the floor is high.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special

from ruinlib.calibration.optimum import Free
from ruinlib.model.arrays import Floats, Values


@dataclass(frozen=True)
class Family(ABC):
    floor: float
    kind: ClassVar[str]

    @abstractmethod
    def free(self, sizes: Floats) -> list[Free]: ...

    @abstractmethod
    def log_survival(self, point: Floats, size: Values) -> Values: ...

    @abstractmethod
    def log_density(self, point: Floats, size: Values) -> Values: ...

    @abstractmethod
    def block(self, point: Floats, unit: float) -> dict[str, Any]:
        """The law as a block of a scenario, where a size of 1 is `unit` of money."""


class GeneralisedPareto(Family):
    """Starts at the floor. The parameters are xi and log scale."""

    kind = "gpd"

    def free(self, sizes: Floats) -> list[Free]:
        excess = max(float(np.median(sizes)) - self.floor, float(np.ptp(sizes)) * 1e-6)
        lowest = max(self.floor - sizes.min(), 0.0)  # a falling trend puts early losses under the floor
        return [Free(0.2, 0.2, -0.95, 10), Free(math.log(excess + lowest), 0.3, -30, 15)]

    def log_survival(self, point: Floats, size: Values) -> Values:
        xi, excess = point[0] or 1e-100, (size - self.floor) / math.exp(point[1])
        return -np.log1p(np.maximum(xi * excess, -1.0)) / xi

    def log_density(self, point: Floats, size: Values) -> Values:
        return (1 + point[0]) * self.log_survival(point, size) - point[1]

    def block(self, point: Floats, unit: float) -> dict[str, Any]:
        scale = math.exp(point[1]) * unit
        return {"kind": "gpd", "xi": float(point[0]), "scale": scale, "threshold": self.floor * unit}


class Lomax(Family):
    """The parameters are 1/shape and log(scale/shape), which stay finite as the law nears the exponential."""

    kind = "lomax"

    def free(self, sizes: Floats) -> list[Free]:
        return [Free(0.3, 0.2, 1e-3, 10), Free(0.0, 0.3, -15, 15)]

    def log_survival(self, point: Floats, size: Values) -> Values:
        return GeneralisedPareto(0.0).log_survival(point, size)

    def log_density(self, point: Floats, size: Values) -> Values:
        return GeneralisedPareto(0.0).log_density(point, size)

    def block(self, point: Floats, unit: float) -> dict[str, Any]:
        return {"kind": "lomax", "shape": 1 / point[0], "scale": math.exp(point[1]) / point[0] * unit}


class Lognormal(Family):
    """The parameters are mu/sigma² and log sigma."""

    kind = "lognormal"

    def free(self, sizes: Floats) -> list[Free]:
        sigma = float(np.log(sizes).std())
        return [Free(0.0, 0.3 / sigma), Free(math.log(sigma), 0.3, -20, math.log(6))]

    def _score(self, point: Floats, size: Values) -> Values:
        sigma = math.exp(point[1])
        return np.log(size) / sigma - point[0] * sigma

    def log_survival(self, point: Floats, size: Values) -> Values:
        return special.log_ndtr(-self._score(point, size))

    def log_density(self, point: Floats, size: Values) -> Values:
        return -(self._score(point, size) ** 2 + math.log(2 * math.pi)) / 2 - point[1] - np.log(size)

    def block(self, point: Floats, unit: float) -> dict[str, Any]:
        sigma = math.exp(point[1])
        return {"kind": "lognormal", "mu": point[0] * sigma**2 + math.log(unit), "sigma": sigma}


class Weibull(Family):
    """The parameters are log shape and the log of the hazard rate at size 1."""

    kind = "weibull"

    def free(self, sizes: Floats) -> list[Free]:
        log_shape = math.log(1 / np.log(sizes).std())
        return [Free(log_shape, 0.3, math.log(0.05), 20), Free(log_shape - 0.4, 0.3, -10, 20)]

    def log_survival(self, point: Floats, size: Values) -> Values:
        return -math.exp(point[1] - point[0]) * np.power(size, math.exp(point[0]))

    def log_density(self, point: Floats, size: Values) -> Values:
        return point[1] + math.expm1(point[0]) * np.log(size) + self.log_survival(point, size)

    def block(self, point: Floats, unit: float) -> dict[str, Any]:
        shape = math.exp(point[0])
        return {"kind": "weibull", "shape": shape, "scale": unit * math.exp((point[0] - point[1]) / shape)}


@dataclass(frozen=True)
class Spliced(Family):
    """A gpd above `splice`. Below it, a gpd from the floor, or a lognormal law if there is no floor.

    The parameters are the body's two, the tail's two and the log odds of the tail.
    """

    splice: float
    kind = "spliced"

    @property
    def _body(self) -> Family:
        return GeneralisedPareto(self.floor) if self.floor else Lognormal(0.0)

    @property
    def _tail(self) -> Family:
        return GeneralisedPareto(self.splice)

    def free(self, sizes: Floats) -> list[Free]:
        above = sizes > self.splice
        odds = Free(float(special.logit(above.mean())), 0.1)
        return [*self._body.free(sizes[~above]), *self._tail.free(sizes[above]), odds]

    def _body_share(self, point: Floats, size: Values) -> Values:
        return -np.expm1(self._body.log_survival(point[:2], np.minimum(size, self.splice)))

    def log_survival(self, point: Floats, size: Values) -> Values:
        below = (
            special.expit(-point[4]) * self._body_share(point, size) / self._body_share(point, self.splice)
        )
        return np.log1p(-below) + self._tail.log_survival(point[2:4], np.maximum(size, self.splice))

    def log_density(self, point: Floats, size: Values) -> Values:
        kept = self._body_share(point, self.splice)
        body = self._body.log_density(point[:2], size) - (np.log(kept) if kept > 1e-6 else np.inf)
        tail = self._tail.log_density(point[2:4], size) + point[4]
        return np.where(size > self.splice, tail, body) + special.log_expit(-point[4])

    def block(self, point: Floats, unit: float) -> dict[str, Any]:
        body, tail = self._body.block(point[:2], unit), self._tail.block(point[2:4], unit)
        return {"kind": "spliced", "body": body, "tail": tail, "tail_weight": float(special.expit(point[4]))}


SMOOTH_LAWS = {family.kind: family for family in (GeneralisedPareto, Lomax, Lognormal, Weibull)}
