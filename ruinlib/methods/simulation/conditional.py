"""The conditional estimator: average out the one claim that is most extreme for its law.

Every claim is the inverse survival of a uniform level. Its rank is that level over how relevant its time is,
and on each path one claim has the smallest rank. Given everything else, claim i is that claim and the path is
ruined with probability min(the level that i must beat, F̄(the size above which i ruins)).

The sum over i is unbiased for any arrivals and any laws, atoms included, and keeps its relative error as
ruin gets rare (after Asmussen and Kroese 2006).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ruinlib.methods.simulation import scan
from ruinlib.methods.simulation.blind_spots import BlindSpot
from ruinlib.methods.simulation.guide import Guide
from ruinlib.methods.simulation.ledger import Ledger
from ruinlib.methods.simulation.paths import BLOCK, ClaimSampler
from ruinlib.methods.simulation.tally import observations
from ruinlib.model.arrays import Floats, Integers
from ruinlib.model.arrivals.sampling import SIMULTANEOUS


class Outcome(NamedTuple):
    """Arrays over (active point, path), before weighting."""

    estimate: Floats
    indicator: Floats
    guesses: Floats
    blows: Floats
    closing: Floats  # the deficit over (line judged apart, path, horizon)
    weights: Floats


class Conditional:
    """The experiment for an event's probability. Its points are the grid of (capital, horizon), flattened."""

    def __init__(self, ledger: Ledger, capital: Floats, precision: float) -> None:
        self.ledger, self.shape = ledger, (capital.size, ledger.horizons.size)
        self.sampler = ClaimSampler(ledger.model, ledger.books)
        self.barriers = ledger.barriers(capital)
        self.guide = Guide(ledger, self.barriers, precision)
        self.claims = np.tile(self.sampler.cost(ledger.horizons), capital.size)
        self.control_error = self.guide.error.ravel()
        self.blind_spots = [
            BlindSpot(size.ravel(), chance.ravel()) for size, chance in self.guide.blind_spots
        ]

    def _visits(self, active: np.ndarray) -> int:
        """On an eventful path. For one point, they cost about as much as drawing it."""
        return int(np.clip(0.4 * self.claims[active].max() / active.sum() ** 0.6, 3, 32))

    def block_size(self, active: np.ndarray) -> int:
        return max(1, int(BLOCK / (self.claims[active].max() + active.sum() * self._visits(active) / 8)))

    def observe(self, random: np.random.Generator, paths: int, active: np.ndarray, stressed: bool) -> Floats:
        return self.weighted(self.simulate(random, paths, active, stressed), active)

    def weighted(self, outcome: Outcome, active: np.ndarray) -> Floats:
        return observations(*outcome[:4], outcome.weights, self.guide.mean.ravel()[active])

    def simulate(
        self, random: np.random.Generator, paths: int, active: np.ndarray, stressed: bool
    ) -> Outcome:
        ledger, wanted = self.ledger, active.reshape(self.shape)
        horizons = ledger.horizons[: np.flatnonzero(wanted.any(axis=0))[-1] + 1]
        rarest = self.guide.rarest[wanted].min() if stressed else None
        claims = ledger.with_checkpoints(self.sampler.draw(random, paths, horizons[-1], rarest), horizons[-1])
        cells, ranks = self.guide.place(claims)
        spans, tops, least = scan.survey(
            claims.times, claims.starts, ranks, horizons * SIMULTANEOUS, ledger.stagewise
        )
        deficits, closing = ledger.deficits(claims, spans[..., 1], self.barriers.max())
        offsets = random.random(paths)
        slots = np.where(wanted, active.cumsum().reshape(self.shape) - 1, -1)
        totals, visited = np.zeros((len(ledger.books), 3, active.sum(), paths)), []
        for line in range(len(ledger.books)):
            path_facts = claims.starts, spans, np.where(tops[..., 1] == line, tops[..., 0], -1), least
            for during, at_end, points in self._judged(line, deficits, closing, slots):
                per_event = claims.levels[line], claims.sizes[line], during, cells
                plan = self.barriers[line], self.guide.table[line], points, offsets, self._visits(active)
                arguments = (*path_facts, *per_event, at_end, *plan, totals[line])
                visited.append((line, scan.visit(*arguments)))

        ruined, estimate = totals[:, 0], np.zeros(totals.shape[2:])
        for line, (events, places, ruinous, to_beat, weights) in visited:
            if ledger.rule == "any":
                ruinous[(ruined.sum(axis=0) > ruined[line]).ravel()[places]] = -np.inf
            to_beat *= self.guide.relevance[line, cells[events]]
            chances = np.minimum(ledger.books[line].loss(claims.times[events]).survival(ruinous), to_beat)
            estimate += np.bincount(places, weights * chances, estimate.size).reshape(estimate.shape)
        indicator, claimless = ruined.max(axis=0), (tops[..., 0] < 0).T[np.nonzero(wanted)[1]]
        np.copyto(estimate, indicator, where=claimless)
        guesses, blows = totals[:, 1:].sum(axis=0)
        return Outcome(estimate, indicator, guesses, blows, closing, claims.weights)

    def _judged(
        self, line: int, deficits: Floats, closing: Floats, slots: Integers
    ) -> Iterator[tuple[Floats, Floats, Integers]]:
        """The deficits that count against a line, at events and horizons, and the points they are for."""
        if self.ledger.rule != "all":
            own = min(line, len(deficits) - 1)
            yield deficits[own], closing[own], slots
            return
        others = np.arange(len(deficits)) != line
        for capital in np.flatnonzero(slots.max(axis=1) >= 0):
            barriers = self.barriers[others, capital]
            during = np.where(np.all(barriers < deficits[others].T, axis=-1), deficits[line], -np.inf)
            at_end = np.where(
                np.all(closing[others] > barriers[:, None, None], axis=0), closing[line], -np.inf
            )
            yield during, at_end, np.where(np.arange(len(slots))[:, None] == capital, slots, -1)
