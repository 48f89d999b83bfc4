"""What a simulated path's losses are set against, for each kind of event."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize

from ruinlib.methods.query import Event
from ruinlib.methods.simulation.paths import Claims
from ruinlib.model import Model
from ruinlib.model.arrays import Floats, Integers, kernel
from ruinlib.model.book import Book

CHECKPOINT = 2.0  # the level that marks a moment at which the surplus is checked though no claim comes
_SLACK = 1e-11  # a surplus of exactly 0 is not ruin, even after rounding


@dataclass(frozen=True, eq=False)
class Ledger:
    """Losses after `since` against income, judged by `rule` at any time or only at the finite `horizons`.

    A `budget` over (line, horizon) takes the place of all income. If `stagewise`, the estimator
    takes all claims up to the previous horizon as given.
    """

    model: Model
    books: tuple[Book, ...]
    horizons: Floats
    rule: str
    anytime: bool
    budget: Floats | None = None
    since: float = 0.0
    stagewise: bool = False

    @classmethod
    def of(cls, model: Model, event: Event, horizons: Floats) -> "Ledger":
        if event is not Event.AGGREGATE:
            return cls(model, model.books, horizons, model.ruin, anytime=event is Event.RUIN)
        means = np.array([expected_claims(model, 0.0, horizon)[0] for horizon in horizons])
        return cls.of_claims(model, 0.0, horizons, means)

    @classmethod
    def of_claims(cls, model: Model, since: float, horizons: Floats, budget: Floats) -> "Ledger":
        """Undiscounted net claims of all lines against a fixed amount for each horizon."""
        books = tuple(replace(book, interest=0.0) for book in model.books)
        return cls(model, books, horizons, "sum", False, np.outer(np.arange(len(books)) == 0, budget), since)

    def barriers(self, capital: Floats) -> Floats:
        """Over (line, capital): the deficit above which the line, or under `sum` the whole, is ruined."""
        shares = [1.0 if self.rule == "sum" else book.capital_share for book in self.books]
        typical = min(book.loss(0.0).inverse_survival(0.1) for book in self.books)
        return np.outer(shares, capital) * (1 + _SLACK) + _SLACK * typical

    def income(self, times: Floats) -> Floats:
        """Continuous income over (line, time)."""
        if self.budget is not None:
            return self.budget[:, np.searchsorted(self.horizons[:-1], times)]
        incomes = [book.income(times) for book in self.books]
        return incomes[0][None] if len(incomes) == 1 else np.array(incomes)

    def policy_income(self, times: Floats) -> Floats | None:
        """Over (line, time), or None if no line collects premium by policy."""
        if self.budget is not None or all(book.premium.basis != "policy" for book in self.books):
            return None
        return np.array([np.broadcast_to(book.policy_income(times), times.shape) for book in self.books])

    @cached_property
    def received_at_end(self) -> Floats:
        return np.ascontiguousarray(self.income(self.horizons))

    @cached_property
    def most_received(self) -> float:
        times = np.append(self.books[0].scan_times(self.horizons[-1]), self.horizons)
        return float(np.abs(self.income(times)).max(axis=1).sum())

    def received(self, claims: Claims) -> tuple[Floats, Floats]:
        """Over (line, event): all income so far on its path, and the part of it that came with policies."""
        income = self.income(claims.times) if self.anytime else np.zeros(claims.sizes.shape)
        premiums = self.policy_income(claims.times)
        if premiums is None:
            return income, np.empty((len(self.books), 0))
        collected = _add_up_by_path(premiums * (claims.levels != CHECKPOINT), claims.starts)
        return income + collected, collected

    @cached_property
    def _troughs(self) -> Floats:
        """The times at which falling income turns to rise. A surplus can dip below 0 there with no claim."""
        if not self.anytime or self.model.reinsurance is None:
            return np.empty(0)
        groups = [self.books] if self.rule == "sum" else [(book,) for book in self.books]
        return np.unique([time for books in groups for time in _troughs(books, self.horizons[-1])])

    def with_checkpoints(self, claims: Claims, horizon: float) -> Claims:
        """The paths with an event of size 0 at each trough of income."""
        for trough in self._troughs[self._troughs < horizon]:
            earlier = np.append(0, np.cumsum(claims.times < trough))
            places = claims.starts[:-1] + np.diff(earlier[claims.starts])
            claims = Claims(
                np.insert(claims.times, places, trough),
                claims.starts + np.arange(claims.starts.size),
                np.ascontiguousarray(np.insert(claims.levels, places, CHECKPOINT, axis=1)),
                np.ascontiguousarray(np.insert(claims.sizes, places, 0.0, axis=1)),
                claims.weights,
            )
        return claims


@kernel
def _add_up_by_path(amounts: Floats, starts: Integers) -> Floats:
    for line in range(amounts.shape[0]):
        for path in range(starts.size - 1):
            for event in range(starts[path] + 1, starts[path + 1]):
                amounts[line, event] += amounts[line, event - 1]
    return amounts


def _troughs(books: tuple[Book, ...], horizon: float) -> list[float]:
    def rate(time: Floats) -> Floats:
        return np.sum([book.income_rate(time) for book in books], axis=0)

    times = np.unique(np.concatenate([book.scan_times(horizon) for book in books]))
    falling = rate(times) < 0
    return [
        optimize.brentq(rate, times[i], times[i + 1]) for i in np.flatnonzero(falling[:-1] & ~falling[1:])
    ]


def expected_claims(model: Model, since: float, until: float) -> tuple[float, float]:
    """The mean of all lines' undiscounted net claims in (since, until], and its error."""
    steps = 2048 if model.worsening.changes_severity else 2
    times = np.linspace(since, until, steps + 1)
    means = sum(book.net_claim(times).mean for book in model.books) + np.zeros(times.size)
    if not np.all(np.isfinite(means)):
        return math.inf, 0.0
    counts, errors = model.arrivals.count_with_error(model.worsening.clock(times))
    if since == 0:
        counts[0] = 0.0  # claims at time 0 itself belong to the first period
    fine, coarse = (np.sum((means[k::k] + means[:-k:k]) / 2 * np.diff(counts[::k])) for k in (1, 2))
    from_counts = means[0] * errors[0] + means[-1] * errors[-1] + np.sum(np.abs(np.diff(means)) * errors[1:])
    return float(fine), float(abs(fine - coarse) + from_counts)
