"""How claims worsen: a severity factor m(t) and a frequency factor f(t), both 1 at time 0.

Frequency is a change of clock: the arrival process runs on ∫₀ᵗ f.
"""

import math
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator
from scipy import special

from ruinlib.model.arrays import Floats, Values
from ruinlib.model.laws import Distribution
from ruinlib.model.laws.derived import Scaled
from ruinlib.model.part import NonNegative, Part, Real, rule
from ruinlib.model.pathways import PATHWAYS

PerDegree = Annotated[Real, Field(gt=-1, le=100)]


class Worsening(Part):
    """Linear growth at `speed` and `frequency_speed`, or compound growth per degree along a `pathway`."""

    kind: Literal["scale", "shape"] = "scale"
    speed: NonNegative = 0.0
    frequency_speed: NonNegative = 0.0
    pathway: dict[Real, Annotated[Real, Field(ge=-50, le=50)]] | None = None
    start_year: Real | None = None
    severity_per_degree: PerDegree = 0.0
    frequency_per_degree: PerDegree = 0.0
    beyond: Literal["error", "hold"] = "error"

    @field_validator("pathway", mode="before")
    @classmethod
    def _look_up(cls, pathway: Any) -> Any:
        if not isinstance(pathway, str):
            return pathway
        if pathway.lower() not in PATHWAYS:
            raise rule(f"must be one of {', '.join(PATHWAYS)}, a mapping of years to degrees, or a file")
        return PATHWAYS[pathway.lower()]

    @model_validator(mode="after")
    def _check_driver(self) -> Self:
        if self.pathway is None:
            for key in ("severity_per_degree", "frequency_per_degree"):
                if getattr(self, key):
                    raise rule("needs a pathway to say how many degrees there are", at=key)
            return self
        for key in ("speed", "frequency_speed"):
            if getattr(self, key):
                raise rule("must be 0 when a pathway drives the worsening", at=key)
        if len(self.pathway) < 2:
            raise rule("must give at least two years", at="pathway")
        first, last = min(self.pathway), max(self.pathway)
        if self.start_year is None or not first <= self.start_year < last:
            raise rule(f"must be a year of the pathway, from {first:g} to before {last:g}", at="start_year")
        return self

    @property
    def changes_severity(self) -> bool:
        return bool(self.speed or self.severity_per_degree)

    @property
    def changes_frequency(self) -> bool:
        return bool(self.frequency_speed or self.frequency_per_degree)

    @property
    def changes_shape(self) -> bool:
        return self.kind == "shape" and self.changes_severity

    @property
    def stationary(self) -> bool:
        return not (self.changes_severity or self.changes_frequency)

    @property
    def last_time(self) -> float:
        """The longest horizon that the scenario defines. The formulas here hold the warming past it."""
        return math.inf if self.pathway is None or self.beyond == "hold" else float(self.kinks[-1])

    @cached_property
    def _knots(self) -> tuple[Floats, Floats]:
        """Times from 0 on, and the warming since time 0 at each."""
        if self.pathway is None or self.start_year is None:
            return np.zeros(1), np.zeros(1)
        years, degrees = np.array(sorted(self.pathway.items())).T
        ahead = np.append(self.start_year, years[years > self.start_year])
        warming = np.interp(ahead, years, degrees)
        return ahead - self.start_year, warming - warming[0]

    @property
    def kinks(self) -> Floats:
        """The times at which the factors bend, starting with 0."""
        return self._knots[0]

    def warming(self, time: Values) -> Values:
        """Degrees gained since time 0."""
        return np.interp(time, *self._knots)

    def _factor(self, time: Values, speed: float, per_degree: float) -> Values:
        if per_degree:
            return np.exp(math.log1p(per_degree) * self.warming(time))
        return 1 + speed * time if speed else np.ones(np.shape(time))[()]

    def severity(self, time: Values) -> Values:
        return self._factor(time, self.speed, self.severity_per_degree)

    def frequency(self, time: Values) -> Values:
        return self._factor(time, self.frequency_speed, self.frequency_per_degree)

    def apply(self, claims: Distribution, time: Values) -> Distribution:
        """The law of a claim that arrives at `time`."""
        if not self.changes_severity:
            return claims
        severity = self.severity(time)
        return claims.shape_worsened(severity) if self.kind == "shape" else Scaled(claims, severity)

    @cached_property
    def _segments(self) -> tuple[Floats, Floats, Floats]:
        """At each knot: the clock, the frequency, and the exponential growth rate that follows."""
        frequency, lengths = self.frequency(self.kinks), np.diff(self.kinks)
        growth = np.diff(np.log(frequency))
        clock = np.append(0.0, np.cumsum(frequency[:-1] * lengths * special.exprel(growth)))
        return clock, frequency, np.append(growth / lengths, 0.0)

    def clock(self, time: Values) -> Values:
        """∫₀ᵗ f at a finite time: how long the arrival process has run."""
        if not self.frequency_per_degree:
            return time * (1 + self.frequency_speed * time / 2)
        clock, frequency, growth = self._segments
        knot = np.searchsorted(self.kinks, time, side="right") - 1
        since = time - self.kinks[knot]
        return clock[knot] + frequency[knot] * since * special.exprel(growth[knot] * since)

    def time_at(self, clock: Values) -> Values:
        """The inverse of `clock`."""
        if not self.changes_frequency:
            return clock
        if self.frequency_speed:
            return 2 * clock / (1 + np.sqrt(1 + 2 * self.frequency_speed * clock))
        starts, frequency, growth = self._segments
        knot = np.searchsorted(starts, clock, side="right") - 1
        steady = (clock - starts[knot]) / frequency[knot]
        return self.kinks[knot] + steady / special.exprel(np.log1p(growth[knot] * steady))
