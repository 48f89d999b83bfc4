"""Random pieces of a tilted path, each with the log of its exact likelihood ratio, true over tilted."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ruinlib.methods.light_tails.response import Response
from ruinlib.methods.light_tails.walk import BinnedLosses
from ruinlib.model.arrays import Floats, Integers, kernel
from ruinlib.model.arrivals.clusters import Clusters
from ruinlib.model.arrivals.sampling import SIMULTANEOUS
from ruinlib.model.laws import Distribution


def _cumulants(law: Distribution, rates: Floats) -> Floats:
    distinct, places = np.unique(rates, return_inverse=True)
    return np.array([law.cumulant(rate) for rate in distinct.tolist()])[places]


def _choose(random: np.random.Generator, count: int, chances: Floats) -> Integers:
    chosen = np.repeat(np.arange(chances.size), random.multinomial(count, chances / chances.sum()))
    random.shuffle(chosen)
    return chosen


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
    """For a parent in one cell: children with a delay up to `lags[k]` are `speeds[k]` times as many."""

    lags: Floats
    levels: Floats
    speeds: Floats

    def delays(self, random: np.random.Generator, law: Distribution, count: int) -> tuple[Floats, Floats]:
        """The delays and their speeds: by rejection where little is rejected, else by inversion."""
        masses = -np.diff(self.levels) * self.speeds
        top = self.speeds[masses > 0].max(initial=0.0)
        if count and masses.sum() <= top / 4:
            bins = _choose(random, count, masses)
            return law.inverse_survival(_within(random, self.levels, bins)), self.speeds[bins]
        delays, speeds = np.empty(0), np.empty(0)
        while delays.size < count:
            tried = law.sample(random, int(1.03 * (count - delays.size) * top / masses.sum()) + 16)
            kept, speed = _thin(random, tried, self.lags, self.speeds, top)
            delays, speeds = np.append(delays, kept), np.append(speeds, speed)
        return delays[:count], speeds[:count]


class TiltedFamilies:
    """Children are sped up as if their parent stood mid-cell, so that one exact ratio serves the cell."""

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
        sizes = _poisson(random, tilted_mean * marks)
        delays, speeds = reach.delays(random, clusters.delay, int(sizes.sum()))
        from_children = np.bincount(np.repeat(np.arange(count), sizes), np.log(speeds), count)
        logs = self._cumulants[cell] + (tilted_mean - chances.sum() - tilt) * marks - from_children
        return Families(sizes, delays, logs)


@kernel
def _thin(
    random: np.random.Generator, delays: Floats, lags: Floats, speeds: Floats, top: float
) -> tuple[Floats, Floats]:
    found, count = np.empty(delays.size), 0
    for delay in delays:
        if delay <= lags[-1]:
            k = 0
            while delay > lags[k]:
                k += 1
            delays[count], found[count] = delay, speeds[k]
            count += top * random.random() < speeds[k]
    return delays[:count], found[:count]


@kernel
def _poisson(random: np.random.Generator, means: Floats) -> Integers:
    """Small means by counting exponential gaps, which is several times as quick as the general method."""
    counts = np.zeros(means.size, np.int64)
    for i in range(means.size):
        if means[i] > 5:
            counts[i] = random.poisson(means[i])
            continue
        left = means[i] - random.standard_exponential()
        while left > 0:
            counts[i], left = counts[i] + 1, left - random.standard_exponential()
    return counts
