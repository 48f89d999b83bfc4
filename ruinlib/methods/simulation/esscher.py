"""Esscher transforms of the aggregate claims, and Chernoff's bound that each gives.

With S the claims up to a time t, each capped at c, the transform by θ has the likelihood ratio exp(θ·S − Λ), where
Λ = log E[exp(θ·S)]. It makes claims both larger and more frequent, and clusters larger still. A path with S above a
barrier B has a weight below exp(Λ − θ·B), which also bounds the chance of such a path. The θ that lowers this most
is the saddlepoint (Asmussen and Albrecher 2010, chapter XVI).

The cap lets this serve heavy tails too (Fuk and Nagaev 1971). It is set by the *margin*, B less the mean of S: a
claim that large brings the event about by itself, so nothing is gained by favouring larger ones.

Time is the arrivals' clock, cut into periods. A transform ends with one of them.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from ruinlib.methods.simulation.accounts import Accounts
from ruinlib.model.arrays import Floats, Integers
from ruinlib.model.arrivals.process import mean_counts
from ruinlib.model.arrivals.tilted import CountTilts, running_total
from ruinlib.model.sampling.levels import bin_edges, bin_means, log_mean_exp

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)  # a loss is averaged over its period at these
_STRENGTHS = 0.01, 3000.0  # of θ·margin: from no tilt to a bound below the smallest float
_SEARCH_STEPS = 15  # golden sections, which leave θ within 1% and so the bound within a small factor
_GOLDEN = (math.sqrt(5) - 1) / 2


class Transforms(NamedTuple):
    """Each has a θ, a margin and a cap for every account, over (transform, account), and a last period."""

    rates: Floats
    margins: Floats
    caps: Floats
    last: Integers

    def __call__(self, chosen: Integers | list[int]) -> Self:
        return type(self)(*(array[chosen] for array in self))

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


class EsscherFamily:
    """All transforms on the periods between `edges`, for barriers up to `highest`."""

    def __init__(self, accounts: Accounts, edges: Floats, highest: float) -> None:
        self.accounts, self.edges = accounts, edges
        worsening = accounts.model.worsening
        self.times = worsening.time_at(edges)
        self.income = accounts.income(np.minimum(self.times, accounts.horizons[-1]))
        self.counted = edges[:-1] >= worsening.clock(accounts.first_claims)
        self.counts = np.diff(mean_counts(accounts.model.arrivals, edges)[0]).clip(min=0) * self.counted
        nodes = worsening.time_at(edges[:-1] + np.diff(edges) * (1 + _NODES[:, None]) / 2)
        premiums = np.einsum("lnp,n->lp", accounts.policy_income(nodes), _WEIGHTS / 2)
        self._premiums = accounts.pooled(running_total(premiums * self.counts))
        funds = highest + np.maximum(self.income + self._premiums, 0).max(axis=0)[1:]
        self.level_edges, self.amounts = [], []  # for each line; a loss less its premium, over (period, bin)
        for book, premium in zip(accounts.books, premiums, strict=True):
            # Bins reach past the level of a claim that takes all funds, though not far where discounting hides it.
            chances = book.loss(nodes[1]).survival(funds)
            levels = bin_edges(book.claims, max(1e-2 * chances.min(), 1e-4 * chances.max() ** 2, 1e-280))
            if book.has_identical_losses:
                sizes = bin_means(book.loss(0.0), levels) - premium[:1, None]
            else:
                sizes = np.einsum("npb,n->pb", bin_means(book.loss(nodes[..., None]), levels), _WEIGHTS / 2)
                sizes -= premium[:, None]
            self.level_edges.append(levels)
            self.amounts.append(sizes)

    def _capped(self, line: int, caps: Floats) -> Floats:
        """Over (transform, period or 1, bin)."""
        return np.minimum(self.amounts[line], caps[:, self.accounts.of_line[line], None, None])

    def moments(self, caps: Floats, power: int = 1) -> Floats:
        """Σ E[capped amountᵖᵒʷᵉʳ] over the claims so far, over (transform, account, edge)."""
        lines = [
            running_total(self.counts * np.einsum("kpb,b->kp", self._capped(line, caps) ** power, np.diff(edges)))
            for line, edges in enumerate(self.level_edges)
        ]
        return self.accounts.pooled(np.array(lines)).swapaxes(0, 1)

    def untilted(self, barriers: Floats, last: Integers, cap_share: float) -> Transforms:
        """With θ = 0 and the caps at a share of the margins, for `barriers` over (transform, account)."""
        funds = barriers + self.income.T[last + 1]
        means = self.moments(np.maximum(funds + self._premiums.T[last + 1], 0.0))
        margins = np.maximum(funds - means[np.arange(last.size), :, last + 1], 0.0)
        return Transforms(np.zeros(margins.shape), margins, cap_share * margins, last)

    def exponents(self, transforms: Transforms, line: int) -> Floats:
        """θ times the capped amount, over (transform, period or 1, bin)."""
        return transforms.rates[:, self.accounts.of_line[line], None, None] * self._capped(line, transforms.caps)

    def in_force(self, transforms: Transforms) -> np.ndarray:
        """Over (transform, period)."""
        return self.counted & (np.arange(self.counts.size) <= transforms.last[:, None])

    def _count_tilts(self, transforms: Transforms) -> CountTilts:
        """Each claim multiplies its path's probability by the moment generating function of its amount."""
        logs = sum(log_mean_exp(self.exponents(transforms, x), edges) for x, edges in enumerate(self.level_edges))
        ceilings, unlimited = np.sum(transforms.rates * transforms.margins, axis=1), np.full(len(logs), np.inf)
        return CountTilts(self.edges, np.where(self.in_force(transforms), logs, 0.0), ceilings, unlimited)

    def count_tilts(self, transforms: Transforms) -> CountTilts:
        """With the number of claims of the usual size that would use up the margins."""
        means = self.moments(transforms.caps)[np.arange(transforms.last.size), :, transforms.last + 1]
        with np.errstate(over="ignore"):
            more = np.divide(transforms.margins, means, out=np.full(means.shape, np.inf), where=means > 0)
        most = np.where(transforms.rates > 0, more, 0.0).max(axis=1).clip(max=1e100)
        every = np.diff(mean_counts(self.accounts.model.arrivals, self.edges)[0])
        enough = (np.cumsum(every) + most[:, None] * np.cumsum(self.counts))[np.arange(most.size), transforms.last]
        return self._count_tilts(transforms)._replace(enough=enough)

    def cumulants(self, transforms: Transforms) -> Floats:
        """Λ so far, over (transform, edge)."""
        return self.accounts.model.arrivals.tilted(self._count_tilts(transforms)).cumulants

    def saddlepoints(
        self, start: Transforms, barriers: Floats, judged: np.ndarray, targets: Integers
    ) -> tuple[Transforms, Floats]:
        """The transforms whose largest bound is least, and the log of that bound.

        The bounds are on the event that all the accounts in `targets` pass their `barriers`, which are over
        (transform, account), at the ends of the periods that `judged` marks, over (transform, period).
        """
        funds, rates = barriers[:, :, None] + self.income[:, 1:], start.rates.copy()
        per_margin = np.divide(1, start.margins, out=np.zeros(rates.shape), where=start.margins > 1e-290)

        def log_bound(account: int, log_strength: Floats) -> Floats:
            rates[:, account] = np.exp(log_strength) * per_margin[:, account]
            logs = self.cumulants(start._replace(rates=rates))[:, 1:] - np.einsum("ka,kap->kp", rates, funds)
            return np.where(judged, np.where(np.isnan(logs), np.inf, logs), -np.inf).max(axis=1)

        for account in np.tile(targets, min(targets.size, 2)):  # one account after another, and then again
            place, least = _golden_section(lambda x, a=account: log_bound(a, x), len(rates))  # type: ignore[misc]
            rates[:, account] = np.exp(place) * per_margin[:, account]
        return start._replace(rates=rates * (least < 0)[:, None]), np.minimum(least, 0.0)


def _golden_section(function: Callable[[Floats], Floats], count: int) -> tuple[Floats, Floats]:
    """The places and values of the minima of `count` functions of log strength, which may be infinite on the right."""
    low, high = (np.full(count, math.log(end)) for end in _STRENGTHS)
    best = high - _GOLDEN * (high - low)
    least = function(best)
    for _ in range(_SEARCH_STEPS):
        trial = low + high - best
        value = function(trial)
        better = (value < least) | ((value == least) & (trial < best))
        best, worse, least = np.where(better, trial, best), np.where(better, best, trial), np.minimum(value, least)
        low, high = np.where(worse < best, worse, low), np.where(worse < best, high, worse)
    return best, least
