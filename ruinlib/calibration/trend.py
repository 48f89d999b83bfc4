"""The shapes of a trend. Each is a factor that is 1 at the end of the catalogue, with one parameter.

That parameter, the rise, is the logarithm of how many times the factor grew within the catalogue.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ruinlib.calibration.events import Events
from ruinlib.calibration.optimum import Free
from ruinlib.files.errors import InputError
from ruinlib.model.arrays import Floats, Values

RISE = Free(0.0, 0.3, -7.0, 7.0)
_SMOOTHING_YEARS = 12
_MOST_HELD_YEARS = 2.0


@dataclass(frozen=True, eq=False)
class Climate:
    """A temperature record without its weather: a local straight line through about twenty years."""

    path: str
    middles: Floats
    degrees: Floats

    @classmethod
    def smoothed(cls, path: str, record: dict[float, float]) -> "Climate":
        given, values = np.array(sorted(record.items())).T
        years = np.union1d(np.arange(given[0], given[-1]), given[-1:])
        annual = np.interp(years, given, values)
        degrees = []
        for year in years:
            near = np.abs(years - year) < _SMOOTHING_YEARS
            weights = (1 - np.abs((years[near] - year) / _SMOOTHING_YEARS) ** 3) ** 3
            degrees.append(np.polyfit(years[near] - year, annual[near], 1, w=np.sqrt(weights))[1])
        return cls(path, years + 0.5, np.array(degrees))

    def at(self, time: Values) -> Values:
        return np.interp(time, self.middles, self.degrees)


@dataclass(frozen=True, eq=False)
class Trend:
    """`linear` or `compound` in time, or compound in the degrees of a climate: `warming`."""

    shape: Literal["linear", "compound", "warming"]
    end: float
    extent: float  # the years or the degrees that the catalogue spans
    climate: Climate | None = None

    def position(self, time: Values) -> Values:
        """From about −1 at the start of the catalogue to 0 at its end."""
        if self.climate is None:
            return (time - self.end) / self.extent
        return (self.climate.at(time) - self.climate.at(self.end)) / self.extent

    def log_factor(self, position: Values, rise: float) -> Values:
        return np.log1p(-math.expm1(-rise) * position) if self.shape == "linear" else rise * position

    def growth(self, rise: float) -> float:
        """The slope of the factor at the end of the catalogue, per year or per degree."""
        return (-math.expm1(-rise) if self.shape == "linear" else rise) / self.extent

    def figure(self, growth: float) -> float:
        """A growth as the scenario writes it: a speed, or a sensitivity per degree."""
        return math.expm1(min(growth, 700)) if self.shape == "warming" else growth


def trends_in_time(events: Events) -> list[Trend]:
    return [Trend("compound", events.end, events.span), Trend("linear", events.end, events.span)]


def trend_in_warming(events: Events, climate: Climate) -> Trend:
    first, last = climate.middles[0] - 0.5, climate.middles[-1] + 0.5
    if first > events.start + _MOST_HELD_YEARS or last < events.end - _MOST_HELD_YEARS:
        raise InputError(
            f"{climate.path}: the temperatures run from {first:.0f} to {last - 1:.0f} but the catalogue from "
            f"{math.floor(events.start)} to {math.ceil(events.end) - 1}. Give a record of those years, or "
            "narrow the catalogue with --start and --end."
        )
    extent = float(np.ptp(climate.at(np.linspace(events.start, events.end, 200))))
    if extent < 0.05:
        raise InputError(
            f"{climate.path}: the climate changes by only {extent:.2f} degrees over the catalogue, "
            "which is too little to fit a sensitivity to."
        )
    return Trend("warming", events.end, extent, climate)
