"""Random pieces of a tilted path, each with the log of its exact likelihood ratio, true over tilted."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ruinlib.methods.light_tails.response import Response
from ruinlib.methods.light_tails.walk import BinnedLosses
from ruinlib.model.arrays import Floats, Integers
from ruinlib.model.arrivals.clusters import Clusters
from ruinlib.model.arrivals.sampling import SIMULTANEOUS
from ruinlib.model.laws import Distribution


def _cumulants(law: Distribution, rates: Floats) -> Floats:
    distinct, places = np.unique(rates, return_inverse=True)
    return np.array([law.cumulant(rate) for rate in distinct.tolist()])[places]


def _choose(random: np.random.Generator, count: int, chances: Floats) -> Integers:
    totals = np.cumsum(chances)
    return np.searchsorted(totals[:-1], totals[-1] * random.random(count), side="right")


def _within(random: np.random.Generator, levels: Floats, bins: Integers) -> Floats:
    """A uniform level in each of the bins between falling `levels`."""
    return levels[bins] + np.diff(levels)[bins] * random.random(bins.size)


class TiltedLosses:
    """One line's losses, less the premium that comes with each."""

    def __init__(self, binned: BinnedLosses, rate: float) -> None:
        self._losses = losses = binned.losses
        if losses.by_bins:
            self._levels = binned.levels
            tilted = special.log_softmax(binned.log_chances + rate * binned.sizes, axis=1)
            self._chances, self._logs = np.exp(tilted), binned.log_chances - tilted
        else:
            self._law = losses.book.loss(0.0)
            self._rates = rate * losses.factor(binned.times) * np.ones(binned.times.size)
            self._logs = _cumulants(self._law, self._rates)

    def draw(self, random: np.random.Generator, cell: int, times: Floats) -> tuple[Floats, Floats]:
        book, row = self._losses.book, 0 if self._losses.steady else cell
        if self._losses.by_bins:
            bins = _choose(random, times.size, self._chances[row])
            sizes = book.loss(times).inverse_survival(_within(random, self._levels, bins))
            logs = self._logs[row, bins]
        else:
            sizes = self._law.sample_tilted(random, times.size, float(self._rates[row]))
            logs = self._logs[row] - self._rates[row] * sizes
            sizes *= self._losses.factor(times)
        sizes -= book.policy_income(times)
        return sizes, logs


class Families(NamedTuple):
    """For parents in turn: how many children each has, all the children's delays, and each family's log."""

    sizes: Integers
    delays: Floats
    logs: Floats

    def joined(self, more: "Families") -> "Families":
        return Families(*(np.concatenate(pair) for pair in zip(self, more, strict=True)))


class TiltedWaits:
    """A renewal process is a line of descent in which every claim has exactly one child."""

    def __init__(self, waiting: Distribution, response: Response) -> None:
        self.waiting, self.rates = waiting, -response.gains
        self._cumulants = _cumulants(waiting, self.rates)

    def draw(self, random: np.random.Generator, cell: int, count: int) -> Families:
        waits = self.waiting.sample_tilted(random, count, float(self.rates[cell]))
        return Families(np.ones(count, np.int64), waits, self._cumulants[cell] - self.rates[cell] * waits)


@dataclass(frozen=True, eq=False)
class _Reach:
    """The children of a parent in one cell: those with a delay up to `lags[k]` are `speeds[k]` times as many."""

    lags: Floats
    levels: Floats
    speeds: Floats

    def delays(self, random: np.random.Generator, law: Distribution, count: int) -> tuple[Floats, Floats]:
        """The delays and their speeds: by rejection where little is rejected, else by inversion."""
        masses = -np.diff(self.levels) * self.speeds
        top = self.speeds[masses > 0].max(initial=0.0)
        if masses.sum() <= top / 4:
            bins = _choose(random, count, masses)
            return law.inverse_survival(_within(random, self.levels, bins)), self.speeds[bins]
        delays, speeds, padded = np.empty(0), np.empty(0), np.append(self.speeds, 0.0)
        while delays.size < count:
            tried = law.sample(random, int(1.03 * (count - delays.size) * top / masses.sum()) + 16)
            speed = padded[np.searchsorted(self.lags, tried)]
            kept = top * random.random(tried.size) < speed
            delays, speeds = np.append(delays, tried[kept]), np.append(speeds, speed[kept])
        return delays[:count], speeds[:count]


class TiltedFamilies:
    """Children are sped up as if their parent stood in the middle of its cell, which keeps the ratio exact."""

    def __init__(self, clusters: Clusters, response: Response, edges: Floats) -> None:
        self._clusters, self._tilts = clusters, response.family_tilts
        self._cumulants = _cumulants(clusters.marks, self._tilts)
        self._reaches = []
        for cell in range(edges.size - 1):
            lags = edges[cell + 1 :] - (edges[cell] + edges[cell + 1]) / 2
            lags[-1] = edges[-1] * SIMULTANEOUS - edges[cell]  # every child that might come before the end
            levels = np.append(1.0, np.minimum.accumulate(clusters.delay.survival(lags)))
            self._reaches.append(_Reach(lags, levels, 1 + response.gains[cell:]))

    def draw(self, random: np.random.Generator, cell: int, count: int) -> Families:
        clusters, reach, tilt = self._clusters, self._reaches[cell], float(self._tilts[cell])
        chances = -clusters.fertility * np.diff(reach.levels)
        tilted_mean = np.sum(chances * reach.speeds)
        marks = clusters.marks.sample_tilted(random, count, tilt)
        sizes = random.poisson(tilted_mean * marks)
        delays, speeds = reach.delays(random, clusters.delay, int(sizes.sum()))
        from_children = np.bincount(np.repeat(np.arange(count), sizes), np.log(speeds), count)
        logs = self._cumulants[cell] + (tilted_mean - chances.sum() - tilt) * marks - from_children
        return Families(sizes, delays, logs)
