"""The conditional estimator: average out the one claim that is most extreme for its law.

Every claim is the inverse survival of a uniform level, and on each path one claim has the smallest level.
Given everything else, claim i is that claim and the path is ruined with probability
min(the others' smallest level, F̄(the size above which i ruins)). The sum over i is unbiased for any arrivals
and any laws, atoms included, and keeps its relative error as ruin gets rare (after Asmussen and Kroese 2006).
"""

from typing import NamedTuple

import numpy as np

from ruinlib.methods.simulation import scan
from ruinlib.methods.simulation.guide import Guide
from ruinlib.methods.simulation.ledger import Ledger
from ruinlib.methods.simulation.paths import Claims, ClaimSampler
from ruinlib.model.arrays import Floats
from ruinlib.model.arrivals.sampling import SIMULTANEOUS
from ruinlib.model.laws import Distribution

_BLOCK = 40_000  # claims in a block, which should fit the processor's cache
_RULES = {"sum": scan.SUM, "any": scan.ANY, "all": scan.ALL}


class Outcome(NamedTuple):
    """Arrays over (active point, path), before weighting."""

    estimate: Floats
    guesses: Floats
    indicator: Floats
    surplus: Floats  # at the horizon, with a leading axis over the lines that are judged apart
    weights: Floats


class Conditional:
    """The experiment for an event's probability. Its points are the grid of (capital, horizon), flattened."""

    def __init__(self, ledger: Ledger, capital: Floats, precision: float) -> None:
        self.ledger, self.shape = ledger, (capital.size, ledger.horizons.size)
        self.sampler = ClaimSampler(ledger.model, ledger.books, ledger.since)
        self.barriers = ledger.barriers(capital)
        self.guide = Guide(ledger, self.barriers, precision)
        self.claims = np.tile(self.sampler.cost(ledger.horizons), capital.size)
        self.control_error, self.bursts = self.guide.error.ravel(), self.guide.bursts.ravel()

    def _visits(self, active: np.ndarray) -> int:
        """As many as cost about the same as drawing the path."""
        return int(np.clip(0.3 * self.claims[active].max() / active.sum(), 2, 32))

    def block_size(self, active: np.ndarray) -> int:
        return max(1, int(_BLOCK / (self.claims[active].max() + 1 + active.sum())))

    def observe(self, random: np.random.Generator, paths: int, active: np.ndarray, stressed: bool) -> Floats:
        return self.columns(self.simulate(random, paths, active, stressed), active)

    def columns(self, outcome: Outcome, active: np.ndarray) -> Floats:
        columns, weights = np.empty((5, *outcome.estimate.shape)), outcome.weights
        np.multiply(outcome.estimate, weights, out=columns[0])
        columns[1] = weights - 1
        columns[2] = outcome.guesses * weights - self.guide.mean.ravel()[active, None]
        np.multiply(outcome.indicator, weights, out=columns[4])
        np.subtract(columns[0], columns[4], out=columns[3])
        return columns

    def simulate(
        self, random: np.random.Generator, paths: int, active: np.ndarray, stressed: bool
    ) -> Outcome:
        wanted = active.reshape(self.shape)
        reach = int(np.flatnonzero(wanted.any(axis=0))[-1]) + 1
        horizons = self.ledger.horizons[:reach]
        rarest = self.guide.rarest[wanted].min() if stressed else None
        claims = self.ledger.with_checkpoints(
            self.sampler.draw(random, paths, horizons[-1], rarest), horizons[-1]
        )
        received, collected = self.ledger.received(claims)
        self._limit_sizes(claims, collected)
        ruined, guesses, surplus, made, where, what = scan.scan(
            claims.times,
            claims.starts,
            self.guide.cells(claims),
            claims.levels,
            claims.sizes,
            received,
            collected,
            horizons * SIMULTANEOUS,
            self.ledger.received_at_end,
            self.barriers,
            np.where(wanted, active.cumsum().reshape(self.shape) - 1, -1),
            self.guide.guess,
            self.guide.appeal,
            random.random(paths),
            self._visits(active),
            _RULES[self.ledger.rule],
            self.ledger.anytime,
            self.ledger.stagewise,
        )
        estimate = (ruined < 0) * 1.0
        for book, count, (events, slots), numbers in zip(self.ledger.books, made, where, what, strict=True):
            ruinous, to_beat, weights = numbers[:, :count]
            terms = weights * self._term(book.loss(claims.times[events[:count]]), ruinous, to_beat)
            estimate += np.bincount(slots[:count], terms, estimate.size).reshape(estimate.shape)
        return Outcome(estimate, guesses, np.abs(ruined), surplus, claims.weights)

    def _limit_sizes(self, claims: Claims, collected: Floats) -> None:
        """Cut claims down to a size that still ruins for good, lest they swamp the sums in rounding."""
        enough = self.barriers.max() + self.ledger.most_received + collected.max(initial=0.0) * len(collected)
        np.minimum(claims.sizes, 2 * enough, out=claims.sizes)

    def _term(self, loss: Distribution, ruinous: Floats, to_beat: Floats) -> Floats:
        return np.minimum(loss.survival(ruinous), to_beat)
