"""The random walk of losses less income, and how one arrival's loss responds to a tilt.

The lines are gathered into groups, each with a barrier of its own: one group under `ruin: sum`, and one for
each line under `any`. Time is the arrivals' clock throughout.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ruinlib.methods.light_tails.tables import bin_levels, furthest_tilt, middles
from ruinlib.methods.query import Event
from ruinlib.model import Model, Premium
from ruinlib.model.arrays import Floats, Values
from ruinlib.model.book import Book


@dataclass(frozen=True, eq=False)
class Losses:
    """One line's loss. Without a retention it is a fixed law times a factor, and is tilted exactly.

    A retention changes the law's shape over time. The tilt then reweights narrow bins of survival level.
    """

    book: Book

    @property
    def by_bins(self) -> bool:
        return self.book.reinsurance is not None and self.book.reinsurance.retention is not None

    @property
    def steady(self) -> bool:
        return not (self.book.worsening.changes_severity or self.book.interest)

    def factor(self, time: Values) -> Values:
        return 1.0 if self.steady else self.book.worsening.severity(time) * self.book.discount(time)

    @cached_property
    def furthest(self) -> float:
        return math.inf if self.by_bins else furthest_tilt(self.book.loss(0.0))

    @cached_property
    def _levels(self) -> Floats:
        return bin_levels(self.book.claims)

    @cached_property
    def _first_sizes(self) -> Floats:
        return self.book.loss(0.0).inverse_survival(middles(self._levels))

    def at(self, times: Floats) -> "BinnedLosses":
        """The loss at each of the times, or just once if it never changes."""
        times = times[:1, None] if self.steady else times[:, None]
        if self.by_bins and not self.steady:
            sizes = self.book.loss(times).inverse_survival(middles(self._levels))
        else:
            sizes = self._first_sizes * self.factor(times) * np.ones_like(times)
        distinct = np.append(True, np.any(np.diff(sizes) != 0, axis=0))
        levels, sizes = self._levels[np.append(distinct, True)], sizes[:, distinct]
        means = np.maximum(np.einsum("tb,b->t", sizes, -np.diff(levels))[:, None], 1e-300)
        return BinnedLosses(self, times[:, 0], levels, sizes * (self.book.loss(times).mean / means))


@dataclass(frozen=True, eq=False)
class BinnedLosses:
    """`sizes` over (time, bin), scaled to the exact mean. A bin lies between two `levels`."""

    losses: Losses
    times: Floats
    levels: Floats
    sizes: Floats

    @cached_property
    def log_chances(self) -> Floats:
        return np.log(-np.diff(self.levels))

    @cached_property
    def _by_policy(self) -> Values:
        return self.losses.book.policy_income(self.times)

    @cached_property
    def furthest(self) -> float:
        return self.losses.furthest / max(float(np.max(self.losses.factor(self.times))), 1e-150)

    def cumulants(self, rate: float) -> Floats:
        """Of the loss less the premium that comes with it."""
        logs = self.log_chances + rate * self.sizes
        top = logs.max(axis=1)
        shifted = np.maximum(logs - top[:, None], -700.0)  # subnormal numbers are slow
        return top + np.log(np.exp(shifted).sum(axis=1)) - rate * self._by_policy


@dataclass(frozen=True, eq=False)
class Group:
    """Lines that are ruined together, when their losses less income pass `share` of the capital."""

    lines: tuple[Losses, ...]
    share: float

    @property
    def steady(self) -> bool:
        return self.lines[0].steady


@dataclass(frozen=True, eq=False)
class Walk:
    """For Event.AGGREGATE the income is an `allowance`, the mean claims by the horizon, known to `doubt`."""

    model: Model
    event: Event
    allowance: float = 0.0
    doubt: float = 0.0

    @cached_property
    def groups(self) -> tuple[Group, ...]:
        books = self.model.books
        if self.event is Event.AGGREGATE:
            unpaid = Premium(rate=0)
            books = tuple(replace(book, interest=0.0, premium=unpaid) for book in books)
        elif self.model.ruin != "sum":
            return tuple(Group((Losses(book),), book.capital_share) for book in books)
        return (Group(tuple(Losses(book) for book in books), 1.0),)

    def income(self, group: Group, time: Floats) -> Floats:
        """At times of the calendar, not of the clock."""
        if self.event is Event.AGGREGATE:
            return np.full(time.shape, self.allowance)
        first, *others = (line.book.income(time) for line in group.lines)
        return sum(others, first)
