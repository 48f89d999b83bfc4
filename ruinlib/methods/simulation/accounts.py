"""What a path's claims are set against, and when and how the result is judged.

An *account* is a surplus that is judged by itself: there is one under `ruin: sum`, and otherwise one for each
line. Its *deficit* is losses less income so far, and its *barrier* is its share of the capital. So the
surplus is negative where the deficit exceeds the barrier.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ruinlib.methods.mean_claims import expected_claims
from ruinlib.methods.query import Event
from ruinlib.model import Model
from ruinlib.model.arrays import Floats, Integers
from ruinlib.model.book import Book

_SLACK = 1e-11  # relative: a surplus of exactly 0 is not ruin, even after rounding


@dataclass(frozen=True, eq=False)
class Accounts:
    """Judged by `rule` at any time up to the rising, finite `horizons`, or unless `anytime`, only at them.

    Ruin up to the time `since` does not count. An `allowance` for each horizon takes the place of all
    premium, and claims up to `since` are then left out.
    """

    model: Model
    books: tuple[Book, ...]
    horizons: Floats
    rule: str
    anytime: bool
    since: float = 0.0
    allowance: Floats | None = None
    may_condition: bool = True

    @classmethod
    def of(cls, model: Model, event: Event, horizons: Floats, since: float = 0.0) -> Self:
        if event is not Event.AGGREGATE:
            return cls(model, model.books, horizons, model.ruin, event is Event.RUIN, since)
        means = np.array([expected_claims(model, 0.0, horizon)[0] for horizon in horizons])
        return cls.of_total(model, horizons, means)

    @classmethod
    def of_total(cls, model: Model, horizons: Floats, allowance: Floats, since: float = 0.0) -> Self:
        """The undiscounted net claims of all lines after `since`, less the allowance."""
        books = tuple(book.undiscounted for book in model.books)
        return cls(model, books, horizons, "sum", False, since, allowance)

    @property
    def first_claims(self) -> float:
        """The time after which claims count."""
        return 0.0 if self.allowance is None else self.since

    @property
    def of_line(self) -> Integers:
        """Each line's account."""
        return np.arange(len(self.books)) * (self.rule != "sum")

    @property
    def needed_for_ruin(self) -> int:
        """How many accounts must be negative at once."""
        return len(self.books) if self.rule == "all" else 1

    @property
    def by_policy(self) -> bool:
        """Whether any premium comes with the arrivals."""
        return self.allowance is None and any(book.premium.basis == "policy" for book in self.books)

    @cached_property
    def has_heavy_claims(self) -> bool:
        return any(book.loss(0.0).tail.heavy for book in self.books)

    @property
    def conditioned(self) -> bool:
        """Whether the largest claim is averaged out, which pays only if one claim can be enough."""
        return self.may_condition and self.rule != "all" and self.has_heavy_claims

    def without_conditioning(self) -> Self:
        return replace(self, may_condition=False)

    @property
    def stops_at_ruin(self) -> bool:
        """Whether a path's value is settled at its ruin, which conditioning on later claims prevents."""
        return self.anytime and not self.conditioned

    @cached_property
    def typical_claim(self) -> float:
        """A scale of money that every law has."""
        laws = [book.loss(0.0) for book in self.books]
        return min(float(law.inverse_survival(law.survival(0.0) / 10)) for law in laws)

    @property
    def shares(self) -> Floats:
        """Each account's part of the capital."""
        return np.array([1.0] if self.rule == "sum" else [book.capital_share for book in self.books])

    def barriers(self, capital: Floats) -> Floats:
        """Over (account, capital)."""
        return np.outer(self.shares, capital) * (1 + _SLACK) + _SLACK * self.typical_claim

    def pooled(self, amounts: Floats) -> Floats:
        """From a leading axis over the lines to one over the accounts."""
        return amounts.sum(axis=0, keepdims=True) if self.rule == "sum" and len(amounts) > 1 else amounts

    def income(self, times: Floats) -> Floats:
        """What has come in continuously, over (account, time)."""
        if self.allowance is not None:
            return self.allowance[None, np.searchsorted(self.horizons[:-1], times)]
        return self.pooled(by_line([book.income(times) for book in self.books]))

    def policy_income(self, times: Floats) -> Floats:
        """The premium that comes with an arrival, over (line, time)."""
        if not self.by_policy:
            return np.zeros((len(self.books), *times.shape))
        return np.array([np.broadcast_to(book.policy_income(times), times.shape) for book in self.books])


def by_line(rows: list[Floats]) -> Floats:
    """One array with a row for each line, without a copy when there is one line."""
    return rows[0][None] if len(rows) == 1 else np.array(rows)
