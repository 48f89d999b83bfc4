"""Maximum likelihood: the top of a log-likelihood, and standard errors from its curvature there."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from ruinlib.model.arrays import Floats


class Free(NamedTuple):
    """A parameter to be fitted: where to start, how far to step at first, and its limits."""

    start: float
    step: float
    low: float = -math.inf
    high: float = math.inf


class Measured(NamedTuple):
    """A fitted figure. Its standard error is NaN where the data do not determine one."""

    value: float
    error: float


@dataclass(frozen=True, eq=False)
class Optimum:
    log_likelihood: Callable[[Floats], float]
    free: Sequence[Free]
    point: Floats
    height: float

    @cached_property
    def spread(self) -> Floats:
        """Independent shifts of one standard error, a row each: spreadᵀ·spread is the covariance.

        A parameter at one of its limits is held there. If the top is flat, every entry is NaN.
        """
        steps = [step for axis in range(self.point.size) if (step := self._step(axis)) is not None]
        if not steps:
            return np.full((1, self.point.size), np.nan)
        shifts = np.array(steps)
        for _ in range(2):  # the second pass steps along the axes of the first, which resolves a ridge
            curvature = np.array([[self._curvature(one, other) for one in shifts] for other in shifts])
            if not np.isfinite(curvature).all() or np.linalg.eigvalsh(curvature).min() <= 0:
                return np.full_like(shifts, np.nan) if _ == 0 else 10 * shifts
            values, vectors = np.linalg.eigh(curvature)
            shifts = 0.1 * (vectors / np.sqrt(values)).T @ shifts
        return 10 * shifts

    def _step(self, axis: int) -> Floats | None:
        """A step along one axis of about a tenth of a standard error, or None at a limit."""
        _, size, low, high = self.free[axis]
        room = min(self.point[axis] - low, high - self.point[axis])
        if room < 1e-3 * size:
            return None
        step = np.eye(self.point.size)[axis] * min(size, room)
        for _ in range(30):
            if self._curvature(step / 2, step / 2) < 0.01:
                break
            step /= 3
        return step

    def _curvature(self, one: Floats, other: Floats) -> float:
        def at(shift: Floats) -> float:
            return _finite(self.log_likelihood, self.point + shift)

        if one is other or np.array_equal(one, other):
            return 2 * self.height - at(one) - at(-one)
        return (at(one - other) + at(other - one) - at(one + other) - at(-one - other)) / 4

    def measure(self, figures: Callable[[Floats], dict[str, float]]) -> dict[str, Measured]:
        return measure(figures, self.point, self.spread)


def measure(
    figures: Callable[[Floats], dict[str, float]], point: Floats, spread: Floats
) -> dict[str, Measured]:
    """Figures that depend on the parameters, with errors by the delta method."""
    values = figures(point)
    if np.isnan(spread).any():
        return {name: Measured(value, math.nan) for name, value in values.items()}
    pairs = [(figures(point + shift / 100), figures(point - shift / 100)) for shift in spread]
    errors = {name: 50 * math.hypot(*(up[name] - down[name] for up, down in pairs)) for name in values}
    return {name: Measured(value, errors[name] or math.nan) for name, value in values.items()}


def with_rival(figures: dict[str, Measured], rival: dict[str, float], lead: float) -> dict[str, Measured]:
    """Errors widened by the distance to a rival's figures: the less, the further `lead` is above it."""
    weight = math.exp(-max(lead, 0.0) / 2)
    return {
        name: Measured(value, math.hypot(error, weight * (rival.get(name, value) - value)))
        for name, (value, error) in figures.items()
    }


def named_numbers(block: dict[str, Any], prefix: str = "") -> dict[str, float]:
    """The fitted numbers of a scenario's block, by their dotted paths."""
    found: dict[str, float] = {}
    for key, value in block.items():
        if isinstance(value, dict):
            found |= named_numbers(value, f"{key}.")
        elif key not in ("kind", "threshold"):
            found[prefix + key] = float(value)
    return found


def _finite(log_likelihood: Callable[[Floats], float], point: Floats) -> float:
    with np.errstate(all="ignore"):
        height = float(log_likelihood(point))
    return height if math.isfinite(height) else -1e100


def maximise(
    log_likelihood: Callable[[Floats], float], free: Sequence[Free], tolerance: float = 1e-7
) -> Optimum:
    """By Nelder and Mead's method, which copes with edges of a law's support, restarted until it settles."""
    point, steps, low, high = np.array(free, dtype=float).T
    point, height = np.clip(point, low, high), -math.inf
    for _ in range(4):
        inward = np.where(point + steps > high, -steps, steps)
        found = optimize.minimize(
            lambda trial: -_finite(log_likelihood, trial),
            point,
            method="Nelder-Mead",
            bounds=optimize.Bounds(low, high),
            options={
                "initial_simplex": np.vstack([point, point + np.diag(inward)]),
                "xatol": math.inf,
                "fatol": tolerance,
                "maxfev": 150 * point.size,
            },
        )
        gain, point, height, steps = -found.fun - height, found.x, -float(found.fun), steps / 10
        if gain < 0.01:
            break
    return Optimum(log_likelihood, free, point, height)


def information_criterion(height: float, parameters: int, count: int) -> float:
    """Schwarz's BIC: lower is better, among likelihoods of the same data."""
    return parameters * math.log(count) - 2 * height
