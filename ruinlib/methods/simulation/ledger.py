"""What a simulated path's losses are set against, for each kind of event."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ruinlib.methods.mean_claims import expected_claims
from ruinlib.methods.query import Event
from ruinlib.methods.simulation.paths import Claims, stacked, undiscounted
from ruinlib.methods.simulation.scan import add_up_by_path
from ruinlib.model import Model
from ruinlib.model.arrays import Floats, Integers
from ruinlib.model.book import Book, income_troughs

CHECKPOINT = 2.0  # the level that marks a moment at which the surplus is checked though no claim comes
_SLACK = 1e-11  # a surplus of exactly 0 is not ruin, even after rounding


@dataclass(frozen=True, eq=False)
class Ledger:
    """Losses against income, judged by `rule` at any time or only at the finite `horizons`.

    A `budget` over (line, horizon) takes the place of all income. If `stagewise`, the estimator
    takes all claims up to the previous horizon as given.
    """

    model: Model
    books: tuple[Book, ...]
    horizons: Floats
    rule: str
    anytime: bool
    budget: Floats | None = None
    stagewise: bool = False

    @classmethod
    def of(cls, model: Model, event: Event, horizons: Floats) -> "Ledger":
        if event is not Event.AGGREGATE:
            return cls(model, model.books, horizons, model.ruin, anytime=event is Event.RUIN)
        budget = np.zeros((len(model.books), horizons.size))
        budget[0] = [expected_claims(model, 0.0, horizon)[0] for horizon in horizons]
        return cls(model, undiscounted(model), horizons, "sum", anytime=False, budget=budget)

    def barriers(self, capital: Floats) -> Floats:
        """Over (line, capital): the deficit above which the line, or under `sum` the whole, is ruined."""
        shares = [1.0 if self.rule == "sum" else book.capital_share for book in self.books]
        typical = min(book.loss(0.0).inverse_survival(0.1) for book in self.books)
        return np.outer(shares, capital) * (1 + _SLACK) + _SLACK * typical

    def income(self, times: Floats) -> Floats:
        """Continuous income over (line, time)."""
        if self.budget is not None:
            return self.budget[:, np.searchsorted(self.horizons[:-1], times)]
        return stacked([book.income(times) for book in self.books])

    def policy_income(self, times: Floats) -> Floats | None:
        """Over (line, time), or None if no line collects premium by policy."""
        if self.budget is not None or all(book.premium.basis != "policy" for book in self.books):
            return None
        return np.array([np.broadcast_to(book.policy_income(times), times.shape) for book in self.books])

    def judged(self, amounts: Floats) -> Floats:
        """From a leading axis over the lines to one over those judged apart: a single row under `sum`."""
        return amounts.sum(axis=0, keepdims=True) if self.rule == "sum" and len(amounts) > 1 else amounts

    @cached_property
    def _closing_income(self) -> Floats:
        return self.judged(self.income(self.horizons))

    @cached_property
    def _most_income(self) -> float:
        times = np.append(self.books[0].scan_times(self.horizons[-1]), self.horizons)
        return float(np.abs(self.income(times)).max(axis=1).sum())

    def deficits(self, claims: Claims, ends: Integers, barrier: float) -> tuple[Floats, Floats]:
        """Over (line judged apart, event), and over (the same, path, horizon) for paths cut at `ends`.

        Claims are first cut down, in place, to a size that still ruins for good: larger ones would swamp the
        others in rounding.
        """
        premiums, enough = self.policy_income(claims.times), barrier + self._most_income
        if premiums is not None:
            premiums *= claims.levels != CHECKPOINT
            enough += add_up_by_path(premiums.sum(axis=0), claims.starts).max(initial=0.0)
        np.minimum(claims.sizes, 2 * enough, out=claims.sizes)
        amounts = self.judged(claims.sizes if premiums is None else claims.sizes - premiums)
        paid = stacked([add_up_by_path(row, claims.starts) for row in amounts])
        closing = np.zeros((len(paid), *ends.shape))
        if claims.times.size:
            closing = np.where(ends > claims.starts[:-1, None], paid[:, ends - 1], closing)
        paid -= self.judged(self.income(claims.times)) if self.anytime else np.inf
        return paid, np.ascontiguousarray(closing - self._closing_income[:, None, : ends.shape[1]])

    @cached_property
    def _troughs(self) -> Floats:
        """The times at which falling income turns to rise. A surplus can dip below 0 there with no claim."""
        groups = [self.books] if self.rule == "sum" else [(book,) for book in self.books]
        found = [income_troughs(books, self.horizons[-1]) for books in groups if self.anytime]
        return np.unique(np.concatenate([[], *found]))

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
