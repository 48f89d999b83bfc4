"""The sizes of the losses, given their dates.

A loss at time t is m(t) times a draw from the law, and was recorded only if it passed the floor of its
time. So its likelihood is the density of loss/m(t), over m(t) and over the chance of passing floor/m(t). For
a loss that was capped at its limit, the chance of passing limit/m(t) takes the place of the first two.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ruinlib.calibration.events import Events
from ruinlib.calibration.floor import MovingFloor
from ruinlib.calibration.laws import SMOOTH_LAWS, Family, Spliced
from ruinlib.calibration.optimum import (
    Free,
    Measured,
    Optimum,
    information_criterion,
    maximise,
    measure,
    named_numbers,
    with_rival,
)
from ruinlib.calibration.trend import RISE, Trend
from ruinlib.model.arrays import Floats, Values

SIGNIFICANT_GAIN = 1.92  # in log-likelihood, from one parameter, at the 5% level
UNBOUNDED = "not determined"
FEWEST_IN_PART = 10  # losses on either side of a splice
_SPLICE_LEVELS = (0.5, 0.7, 0.8, 0.9, 0.95)
_MOST_SINGLY = 20_000
_BEYOND_LIMITS = (0, 2)  # a random stream of its own


@dataclass(frozen=True, eq=False)
class Sizes:
    """Losses in units of their median. Where there are very many, near neighbours are merged and weighted."""

    unit: float
    times: Floats
    sizes: Floats
    weights: Floats
    censored: NDArray[np.bool_]
    moving: MovingFloor | None = None  # in money
    floors: Floats | None = None  # of each size, if they move

    @classmethod
    def of(cls, events: Events, unit: float | None = None, moving: MovingFloor | None = None) -> "Sizes":
        unit = unit or float(np.median(events.losses))
        times, sizes, censored = events.middles, events.losses / unit, events.censored
        floors = np.asarray(moving.at(times)) / unit if moving else None
        if events.count <= _MOST_SINGLY:
            return cls(unit, times, sizes, np.ones(events.count), censored, moving, floors)
        logs = np.log(sizes)
        cells = np.floor(logs / logs.std() * 60) * 32 + np.floor((times - events.start) / events.span * 32)
        keys, cell, weights = np.unique(cells + 1j * censored, return_inverse=True, return_counts=True)
        times, sizes = (np.bincount(cell, values) / weights for values in (times, sizes))
        floors = None if floors is None else np.exp(np.bincount(cell, np.log(floors)) / weights)
        return cls(unit, times, sizes, weights.astype(float), keys.imag > 0, moving, floors)

    @property
    def count(self) -> int:
        return round(self.weights.sum())

    @property
    def uncensored(self) -> int:
        return round(self.weights[~self.censored].sum())

    def deflated(self, trend: Trend | None, rise: float) -> Floats:
        return (
            self.sizes / np.exp(trend.log_factor(trend.position(self.times), rise)) if trend else self.sizes
        )

    def quantile(self, sizes: Floats, level: float) -> float:
        """Of the losses whose size is known."""
        exact = ~self.censored
        return float(np.quantile(sizes[exact], level, weights=self.weights[exact], method="inverted_cdf"))


@dataclass(frozen=True, eq=False)
class ClaimsFit:
    """A fitted law. A spliced one takes its trend from a smooth `guide`, as its own likelihood has jumps."""

    family: Family
    data: Sizes
    trend: Trend | None
    optimum: Optimum
    guide: "ClaimsFit | None" = None
    rival: "ClaimsFit | None" = None  # the same law with the other shape of trend
    rejected: "tuple[ClaimsFit, str] | None" = None  # the same law with a trend, and why that was left out

    @cached_property
    def point(self) -> Floats:
        """The law's parameters, then the rise."""
        if self.trend and not self.guide:
            return self.optimum.point
        return np.append(self.optimum.point, self.guide.point[-1] if self.guide else 0.0)

    @cached_property
    def spread(self) -> Floats:
        """As `Optimum.spread`, for `point`."""
        if self.trend and not self.guide:
            return self.optimum.spread
        spread = np.pad(self.optimum.spread, ((0, 0), (0, 1)))
        if self.guide is None or math.isnan(error := math.hypot(*self.guide.spread[:, -1])):
            return spread
        up, down = (
            _maximise(self.family, self.data, self.trend, self.point[-1] + x) for x in (error, -error)
        )
        return np.vstack([spread, np.append((up.point - down.point) / 2, error)])

    @property
    def parameters(self) -> int:
        return self.point.size - (self.trend is None) + isinstance(self.family, Spliced)

    @property
    def criterion(self) -> float:
        return information_criterion(self.log_likelihood, self.parameters, self.data.count)

    @property
    def log_likelihood(self) -> float:
        return self.optimum.height - self.data.uncensored * math.log(self.data.unit)

    @property
    def growth(self) -> float:
        return self.trend.growth(self.point[-1]) if self.trend else 0.0

    def block(self, severity: float = 1.0) -> dict[str, Any]:
        return self.family.block(self.point, self.data.unit * severity)

    def _values(self, point: Floats) -> dict[str, float]:
        trend = {"trend": self.trend.figure(self.trend.growth(point[-1]))} if self.trend else {}
        return named_numbers(self.family.block(point, self.data.unit)) | trend

    def figures(self) -> dict[str, Measured]:
        figures, rival = measure(self._values, self.point, self.spread), self.rival
        if rival is None:
            return figures
        return with_rival(figures, rival._values(rival.point), self.optimum.height - rival.optimum.height)

    def severity(self, time: Values, point: Floats | None = None) -> Values:
        rise = (self.point if point is None else point)[-1]
        return np.exp(self.trend.log_factor(self.trend.position(time), rise) if self.trend else 0 * time)

    def floor_at(self, time: Values) -> Values:
        return self.data.moving.at(time) / self.data.unit if self.data.moving else self.family.floor

    def log_recorded(self, time: Values, point: Floats | None = None) -> Values:
        """The log of the share of claims that pass the floor, at a time."""
        return self.log_above(self.floor_at(time) / self.severity(time, point), point)

    def log_above(self, size: Values, point: Floats | None = None) -> Values:
        """The law's log survival function, kept within what `exp` can take."""
        with np.errstate(divide="ignore"):
            return np.clip(self.family.log_survival(self.point if point is None else point, size), -700, 700)

    @property
    def recorded_share(self) -> float:
        """The share of the law's claims that the catalogue would record at its end."""
        return math.exp(self.log_above(self.family.floor))

    @property
    def crossing(self) -> float:
        """By how many percent recorded claims multiply when all claims grow by 1%."""
        lower, higher = (self.log_above(self.family.floor / (1 + step)) for step in (1e-6, -1e-6))
        return float(lower - higher) / 2e-6

    @property
    def tail_index(self) -> float:
        """The same for claims far above any that was seen: huge or infinite unless the tail is a power."""
        with np.errstate(all="ignore"):
            near, far = self.family.log_survival(
                self.point, 1e3 * self.data.sizes.max() * np.array([1, math.e])
            )
        return float(near - far) if far > -math.inf else math.inf

    def log_levels(self, events: Events) -> Floats:
        """For each loss, the log of the chance that one recorded at its time is larger."""
        severity = self.severity(events.middles)
        with np.errstate(divide="ignore"):
            log_survival = self.family.log_survival(self.point, events.losses / self.data.unit / severity)
        return log_survival - self.log_recorded(events.middles)

    def residuals(self, events: Events, seed: int) -> Floats:
        """Unit exponential if the law is right. That has no memory, so a censored one gains a new draw."""
        beyond = np.random.default_rng([seed, *_BEYOND_LIMITS]).exponential(size=events.count)
        return np.where(events.censored, beyond, 0.0) - self.log_levels(events)

    def draw(self, random: np.random.Generator, times: Floats) -> Floats:
        """Recorded losses at these times, by bisecting the survival function."""
        severity = self.severity(times)
        target = self.log_recorded(times) - random.exponential(size=times.size)
        low, high = np.log(np.maximum(self.floor_at(times) / severity, 1e-100)), np.full(times.size, 230.0)
        for _ in range(45):
            middle = (low + high) / 2
            with np.errstate(all="ignore"):
                small = self.family.log_survival(self.point, np.exp(middle)) > target
            low, high = np.where(small, middle, low), np.where(small, high, middle)
        return np.exp(high) * severity * self.data.unit

    def refit(self, events: Events) -> "ClaimsFit":
        """The same law, with a trend if it has one, on other losses."""
        data = Sizes.of(events, self.data.unit, self.data.moving)
        if self.guide:
            guide = self.guide.refit(events)
            return _fit(self.family, data, guide.trend, guide, self.optimum)
        shapes = [fit.trend for fit in (self, self.rival) if fit]
        return _best_shape([_fit(self.family, data, trend, None, self.optimum) for trend in shapes])


def _best_shape(fits: list[ClaimsFit]) -> ClaimsFit:
    best, *others = sorted(fits, key=lambda fit: -fit.optimum.height)
    return replace(best, rival=others[0]) if others else best


def _maximise(
    family: Family, data: Sizes, trend: Trend | None, rise: float | None, near: Optimum | None = None
) -> Optimum:
    """Over the law's parameters, and over the rise too if that is None."""
    positions = trend.position(data.times) if trend else 0.0
    floors = family.floor if data.floors is None else data.floors
    capped = np.flatnonzero(data.censored)

    def log_likelihood(point: Floats) -> float:
        log_severity = trend.log_factor(positions, point[-1] if rise is None else rise) if trend else 0.0
        shrink = np.exp(-log_severity)
        sizes = data.sizes * shrink
        terms = np.asarray(family.log_density(point, sizes) - log_severity)
        if capped.size:
            terms[capped] = family.log_survival(point, sizes[capped])
        if family.floor:
            terms = terms - family.log_survival(point, floors * shrink)
        return float(np.sum(data.weights * terms))

    free: list[Free] = list(near.free) if near else family.free(data.deflated(trend, rise or 0.0))
    return maximise(log_likelihood, free + [RISE] * (rise is None and near is None))


def _fit(
    family: Family,
    data: Sizes,
    trend: Trend | None,
    guide: ClaimsFit | None = None,
    near: Optimum | None = None,
) -> ClaimsFit:
    rise = guide.point[-1] if guide else None if trend else 0.0
    return ClaimsFit(family, data, trend, _maximise(family, data, trend, rise, near), guide)


def fit_smooth(kind: str, data: Sizes, floor: float, trends: list[Trend]) -> ClaimsFit:
    """With the best of the trends, if that is significant and the losses also set a limit to it.

    Above a floor, a power tail looks the same at every scale. A trend that is due to chance, or to a law
    that fits badly, can then be as large as one likes.
    """
    family = SMOOTH_LAWS[kind](floor / data.unit)
    steady = _fit(family, data, None)
    if not trends:
        return steady
    best = _best_shape([_fit(family, data, trend) for trend in trends])
    if best.optimum.height - steady.optimum.height < SIGNIFICANT_GAIN:
        return replace(steady, rejected=(best, "not significant"))
    extreme = _maximise(family, data, best.trend, math.copysign(RISE.high, best.point[-1]))
    if floor and best.optimum.height - extreme.height < SIGNIFICANT_GAIN:
        return replace(steady, rejected=(best, UNBOUNDED))
    return best


def fit_spliced(guide: ClaimsFit, splice: float | None) -> ClaimsFit | None:
    """Spliced at `splice`, or else at the best of a few quantiles. None if a part has too few losses."""
    data, floor = guide.data, guide.family.floor
    sizes = data.deflated(guide.trend, guide.point[-1])
    levels = [level for level in _SPLICE_LEVELS if level == 0.5 or (1 - level) * data.uncensored >= 25]
    splices = [float(f"{data.quantile(sizes, level) * data.unit:.3g}") for level in levels]
    exact = sizes[~data.censored]
    fits = [
        _fit(Spliced(floor, size), data, guide.trend, guide if guide.trend else None)
        for size in np.unique(splices if splice is None else [splice]) / data.unit
        if size > floor
        and min(np.unique(part).size for part in (exact[exact > size], exact[exact <= size]))
        >= FEWEST_IN_PART
    ]
    if not fits:
        return None
    fit = max(fits, key=lambda fit: fit.optimum.height)
    rival = _fit(fit.family, data, guide.rival.trend, guide.rival) if guide.rival else None
    return replace(fit, rival=rival, rejected=guide.rejected)
