"""Exact sampling of arrival times, shared between the processes."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ruinlib.model.arrays import Floats, Integers, kernel
from ruinlib.model.arrivals.process import Paths
from ruinlib.model.laws import Distribution

SIMULTANEOUS = 1 + 1e-12  # ten waits of 0.1 end at the horizon 1, whatever rounding makes of their sum


def room(paths: int, claims_each: float) -> int:
    """A number of arrivals that the paths will seldom exceed."""
    return int(1.05 * paths * claims_each) + paths + 1024


def with_enough_room(random: np.random.Generator, size: int, paths: int, fill: Callable[..., bool]) -> Paths:
    """Call fill(times, starts) on ever more room until it returns True.

    Each attempt replays the same random numbers: fresh ones would favour samples with few arrivals.
    """
    state, starts = random.bit_generator.state, np.zeros(paths + 1, np.int64)
    while not fill(times := np.empty(size), starts):
        random.bit_generator.state = state
        size *= 2
    return Paths(times[: starts[-1]], starts)


def renewal_paths(random: np.random.Generator, waiting: Distribution, paths: int, horizon: float) -> Paths:
    waits = waiting.sample(random, room(paths, horizon / waiting.mean))
    while True:
        times, starts = np.empty(waits.size), np.zeros(paths + 1, np.int64)
        if _add_up(waits, horizon, times, starts):
            return Paths(times[: starts[-1]], starts)
        waits = np.append(waits, waiting.sample(random, waits.size))


@kernel
def _add_up(waits: Floats, horizon: float, times: Floats, starts: Integers) -> bool:
    path, count, time = 0, 0, 0.0
    for wait in waits:
        time += wait
        if time <= horizon * SIMULTANEOUS:
            times[count] = min(time, horizon)
            count += 1
        else:
            path, time = path + 1, 0.0
            starts[path] = count
            if path == starts.size - 1:
                return True
    return False


class Baseline(NamedTuple):
    """A Poisson rate that moves exponentially from `initial` to `settled`."""

    settled: float
    initial: float
    settling_time: float

    def mean_count(self, time: Floats | float) -> Floats:
        fading = -self.settling_time * np.expm1(-time / self.settling_time)
        return self.settled * time + (self.initial - self.settled) * fading

    def events(self, random: np.random.Generator, paths: int, horizon: float) -> "Events":
        steady = poisson_events(random, self.settled, paths, horizon)
        if self.initial < self.settled:
            missing = (1 - self.initial / self.settled) * np.exp(-steady.times / self.settling_time)
            return steady.where(random.random(missing.size) >= missing)
        reached = -math.expm1(-horizon / self.settling_time)
        extra = poisson_events(random, (self.initial - self.settled) * self.settling_time, paths, reached)
        return join([steady, Events(-self.settling_time * np.log1p(-extra.times), extra.owners)])


class Events(NamedTuple):
    """Times in no order, with the path to which each belongs."""

    times: Floats
    owners: Integers

    def where(self, kept: np.ndarray) -> "Events":
        return Events(self.times[kept], self.owners[kept])

    def offspring(
        self, random: np.random.Generator, mean: Floats | float, delay: Distribution, horizon: float
    ) -> "Events":
        """A Poisson number of events for each of these, each after its own delay."""
        counts = random.poisson(mean, self.times.size)
        times = np.repeat(self.times, counts) + delay.sample(random, int(counts.sum()))
        return Events(times, np.repeat(self.owners, counts)).where(times <= horizon)

    def as_paths(self, paths: int) -> Paths:
        starts = np.append(0, np.cumsum(np.bincount(self.owners, minlength=paths)))
        order = np.argsort(self.times)
        return Paths(_deal(self.times[order], self.owners[order], starts.copy()), starts)


@kernel
def _deal(times: Floats, owners: Integers, places: Integers) -> Floats:
    dealt = np.empty(times.size)
    for i in range(times.size):
        dealt[places[owners[i]]] = times[i]
        places[owners[i]] += 1
    return dealt


def poisson_events(random: np.random.Generator, rate: float, paths: int, horizon: float) -> Events:
    owners = np.repeat(np.arange(paths), random.poisson(rate * horizon, paths))
    return Events(horizon * random.random(owners.size), owners)


def join(groups: list[Events]) -> Events:
    return Events(np.concatenate([x.times for x in groups]), np.concatenate([x.owners for x in groups]))


@kernel
def queued_claims(
    random: np.random.Generator,
    baseline: float,
    shock_rate: float,
    per_shock: float,
    per_claim: float,
    decay: float,
    at_start: float,
    horizon: float,
    times: Floats,
    starts: Integers,
) -> bool:
    """Clusters with exponential delays, as a Markov chain on the number of claims triggered but not yet due.

    Each waiting claim falls due at the rate `decay`. Time 0, each shock and each claim add a Poisson
    number to the queue, with means `at_start`, `per_shock` and `per_claim` (below 1).
    """
    count, childless, outside = 0, math.exp(-per_claim), baseline + shock_rate
    for path in range(starts.size - 1):
        time, queue = 0.0, random.poisson(at_start)
        while True:
            rate = outside + decay * queue
            time += random.standard_exponential() / rate
            if time > horizon:
                break
            cause = random.random() * rate
            if cause < shock_rate:
                queue += random.poisson(per_shock)
                continue
            if count == times.size:
                return False
            times[count] = time
            count += 1
            queue -= cause >= outside
            if per_claim > 0:
                left, mass = random.random() - childless, childless * per_claim
                queue += left > 0
                children = 1
                while left > mass > 0:
                    left, children, queue = left - mass, children + 1, queue + 1
                    mass *= per_claim / children
        starts[path + 1] = count
    return True
