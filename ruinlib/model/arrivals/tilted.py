"""How arrivals are sampled: plainly, or with claims made more frequent on purpose.

A tilt asks that each claim at time t multiply the probability of its path by a factor z(t). A process answers
with a way to draw paths that comes close to this, and with the exact likelihood ratio of what it does draw.
So a rough answer costs time, but never makes an estimate biased. Time is the process's own clock.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, Self, TypeVar

import numpy as np

from ruinlib.model.arrays import Floats, Integers
from ruinlib.model.sampling.likelihood import LogRatio
from ruinlib.model.sampling.streams import Seeds

SIMULTANEOUS = 1 + 1e-12  # ten waits of 0.1 end at the horizon 1, whatever rounding makes of their sum
LEAST_WAIT = 2e-14  # relative to the time: a positive wait must not round away and join two instants
_MOST_ROOM = 1 << 26  # events in one block of paths, which then takes a few gigabytes

_Filled = TypeVar("_Filled")


class TooManyClaimsError(Exception):
    """A block of paths outgrew the memory that it may have."""


class Paths(NamedTuple):
    """Arrival times of many paths, end to end: path p has times[starts[p]:starts[p + 1]], in order."""

    times: Floats
    starts: Integers

    def where(self, kept: np.ndarray) -> "Paths":
        places = np.flatnonzero(kept)
        return Paths(self.times[places], np.searchsorted(places, self.starts))


class CountTilts(NamedTuple):
    """`log_factors` is log z over (tilt, period), for the periods between `edges`, which start at 0.

    The rest is over the tilts, and says what is enough for ruin, since nothing is gained by favouring more.
    `ceilings` is the log of that factor: a shock or a mark gets no larger one, however many claims it brings.
    `enough` is that number of claims: later ones have children as usual, so no cluster grows without end.

    In the periods that `boosted` marks, over (tilt, period), the process favours a second way to unusual
    counts, which its answer to z would seldom show: a rare shock or mark of the usual kind, say. The
    cumulants ignore this.
    """

    edges: Floats
    log_factors: Floats
    ceilings: Floats
    enough: Floats
    boosted: np.ndarray

    @classmethod
    def none(cls, end: float) -> Self:
        return cls(np.array([0.0, end]), np.zeros((1, 1)), np.zeros(1), np.zeros(1), np.zeros((1, 1), bool))

    def subdivided(self, parts: int) -> Self:
        """The same tilts, with each period cut into equal parts."""
        log_factors, boosted = (np.repeat(table, parts, axis=1) for table in (self.log_factors, self.boosted))
        return self._replace(edges=subdivide(self.edges, parts), log_factors=log_factors, boosted=boosted)

    def joined(self, more: Self) -> Self:
        return type(self)(
            self.edges, *(np.concatenate(pair) for pair in zip(self[1:], more[1:], strict=True))
        )


class TiltedArrivals(ABC):
    """An arrival process under each of some `CountTilts`."""

    @property
    @abstractmethod
    def cumulants(self) -> Floats:
        """Over (tilt, edge). At the last edge about log E[Π z(tᵢ)], and infinite if that is.

        At an earlier edge, about the most that the log of Π z(tᵢ) over the likelihood ratio can be by then.
        """

    @abstractmethod
    def draw(self, seeds: Seeds, tilts: Integers, horizon: float) -> tuple[Paths, list[LogRatio]]:
        """A path for each seed, under its tilt, and the terms of every tilt's log likelihood ratio on it.

        The horizon is at most the last edge. A later one must continue the same paths.
        """


def subdivide(edges: Floats, parts: int) -> Floats:
    inner = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(parts) / parts)
    return np.append(inner, edges[-1])


def running_total(steps: Floats) -> Floats:
    """From amounts over (tilt, period) to their totals over (tilt, edge)."""
    totals = np.zeros((len(steps), steps.shape[1] + 1))
    np.cumsum(steps, axis=1, out=totals[:, 1:])
    return totals


def with_enough_room(expected: float, fill: Callable[[int], _Filled | None]) -> _Filled:
    """Call fill(room) with room for ever more events, until it gives a result."""
    room = 1.25 * expected + 1024
    while room < _MOST_ROOM:
        if (filled := fill(int(room))) is not None:
            return filled
        room *= 2
    raise TooManyClaimsError
