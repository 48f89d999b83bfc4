"""Blocks of simulated claims: when they come, at which levels, and how large they are."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ruinlib.methods.simulation.quantiles import Quantiles
from ruinlib.methods.simulation.stress import stress
from ruinlib.model import Model, Poisson
from ruinlib.model.arrays import Floats, Integers
from ruinlib.model.arrivals.sampling import SIMULTANEOUS
from ruinlib.model.book import Book

MOST_CLAIMS = 5e6  # expected on one path, which is held in memory whole
BLOCK = 100_000  # claims drawn at a time, which should fit the processor's cache

_quantiles = lru_cache(maxsize=16)(Quantiles.of)


class Claims(NamedTuple):
    """Path p has the arrivals starts[p]:starts[p + 1]. `levels` and `sizes` are over (line, arrival)."""

    times: Floats
    starts: Integers
    levels: Floats
    sizes: Floats
    weights: Floats


def stacked(rows: list[Floats]) -> Floats:
    """One array with a row for each line, without a copy when there is one line."""
    return rows[0][None] if len(rows) == 1 else np.array(rows)


def undiscounted(model: Model) -> tuple[Book, ...]:
    """Books whose losses are net claims in the money of their day."""
    return tuple(replace(book, interest=0.0) for book in model.books)


class ClaimSampler:
    """Draws the losses of the given books that arrive after the time `since`.

    Unless `ordered`, a path's times may come in any order, and are all alike if they do not matter.
    """

    def __init__(
        self, model: Model, books: tuple[Book, ...], since: float = 0.0, ordered: bool = True
    ) -> None:
        self.arrivals, self.worsening, self.books, self.since = model.arrivals, model.worsening, books, since
        self._tables = [None if self.worsening.changes_shape else _quantiles(book.claims) for book in books]
        # Poisson arrivals are a count, scattered evenly on their clock; earlier ones need not be drawn.
        self._scattered = not ordered and isinstance(self.arrivals, Poisson)
        self._skipped = self.worsening.clock(since) if self._scattered else 0.0

    def cost(self, horizon: Floats) -> Floats:
        """About how many claims are drawn for a path."""
        return len(self.books) * self.arrivals.claim_rate * (self.worsening.clock(horizon) - self._skipped)

    def draw(
        self, random: np.random.Generator, paths: int, horizon: float, rarest: float | None = None
    ) -> Claims:
        """With `rarest`, the level of a claim that surely matters, the paths are stressed and weighted."""
        for_times, for_levels, for_stress = random.spawn(3)
        times, starts = self._times(for_times, paths, horizon)
        lines = len(self.books)
        levels = for_levels.random(times.size * lines)
        np.subtract(1, levels, out=levels)
        weights = np.ones(paths)
        if rarest is not None:
            elapsed = self.worsening.clock(horizon) - self.worsening.clock(self.since)
            claims = lines * self.arrivals.claim_rate * elapsed
            weights = stress(for_stress, levels, starts * lines, claims, rarest)
        levels = np.ascontiguousarray(levels.reshape(-1, lines).T)
        sizes = [self._sizes(line, times, levels[line]) for line in range(lines)]
        return Claims(times, starts, levels, stacked(sizes), weights)

    def _times(self, random: np.random.Generator, paths: int, horizon: float) -> tuple[Floats, Integers]:
        length = self.worsening.clock(horizon) - self._skipped
        if self._scattered:
            starts = np.append(0, np.cumsum(random.poisson(self.arrivals.claim_rate * length, paths)))
            if not self.worsening.changes_severity:
                return np.broadcast_to(float(horizon), starts[-1]), starts
            return self.worsening.time_at(self._skipped + length * random.random(starts[-1])), starts
        clocks, starts = self.arrivals.sample(random, paths, length)
        times = (
            np.minimum(self.worsening.time_at(clocks), horizon)
            if self.worsening.changes_frequency
            else clocks
        )
        if self.since:
            kept = np.flatnonzero(times > self.since * SIMULTANEOUS)
            return times[kept], np.searchsorted(kept, starts)
        return times, starts

    def _sizes(self, line: int, times: Floats, levels: Floats) -> Floats:
        book, table = self.books[line], self._tables[line]
        if table is None:
            return book.loss(times).inverse_survival(levels)
        sizes = table(levels)
        if self.worsening.changes_severity:
            sizes *= self.worsening.severity(times)
        return book.loss_of(sizes, times)
