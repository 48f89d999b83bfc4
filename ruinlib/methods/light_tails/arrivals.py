"""Tilted arrivals for a block of paths, one short stretch of time after another.

Each path keeps a heap of the children that are known but not yet due. A family's likelihood ratio enters just
after its parent, so the weight is a martingale and may be read at the claim that ruins.
"""

import math
from typing import NamedTuple

import numpy as np

from ruinlib.methods.light_tails.draws import Families, TiltedFamilies, TiltedWaits
from ruinlib.methods.light_tails.response import Response
from ruinlib.model import Renewal
from ruinlib.model.arrays import Floats, Integers, kernel
from ruinlib.model.arrivals import ArrivalProcess
from ruinlib.model.arrivals.clusters import Clusters
from ruinlib.model.arrivals.sampling import Baseline

_MOST_HELD = 1 << 23  # claims, or children to come, in one stretch of a block
_CHILDLESS = Families(np.empty(0, np.int64), np.empty(0), np.empty(0))


class TooManyClaimsError(Exception):
    """A block outgrew its memory or its budget."""


class Queues(NamedTuple):
    """Path p's heap of due times is times[starts[p]:ends[p]]."""

    times: Floats
    starts: Integers
    ends: Integers

    def of(self, paths: np.ndarray) -> "Queues":
        return Queues(self.times, self.starts[paths], self.ends[paths])


class Stretch(NamedTuple):
    """Path p has claims starts[p]:starts[p + 1]. `logs` are due before each claim, `rest` after the last."""

    times: Floats
    logs: Floats
    starts: Integers
    rest: Floats


class TiltedArrivals:
    def __init__(self, process: ArrivalProcess, response: Response, edges: Floats) -> None:
        self._clusters = clusters = process.clusters or Clusters(Baseline(0.0, 0.0, 1.0))
        self.families: TiltedWaits | TiltedFamilies | None = None
        if isinstance(process, Renewal):
            self.families = TiltedWaits(process.waiting, response)
        elif clusters.fertility:
            self.families = TiltedFamilies(clusters, response, edges)
        self._speeds = np.ones(edges.size) if isinstance(process, Renewal) else 1 + response.gains
        self._shock_speeds = np.exp(response.family_tilts * bool(clusters.shock_rate))
        self.memoryless = not clusters.fertility and clusters.baseline.initial == clusters.baseline.settled

    def begin(self, random: np.random.Generator, paths: int) -> tuple[Queues, Floats]:
        """The queues and log-weights at time 0."""
        places = np.arange(paths)
        if isinstance(self.families, TiltedWaits):
            first = self.families.draw(random, 0, paths)
            return Queues(first.delays, places, places + 1), first.logs
        return Queues(np.empty(0), 0 * places, 0 * places), np.zeros(paths)

    def advance(
        self, random: np.random.Generator, queues: Queues, cell: int, span: Floats, expected: float
    ) -> tuple[Stretch, Queues]:
        """Arrivals from span[0] to span[1], forgetting children due after span[2].

        When the guess of `expected` claims is too low, the same numbers are replayed with more room.
        """
        paths, shock_rate = queues.starts.size, self._clusters.shock_rate
        speeds = self._speeds[cell], self._shock_speeds[cell]
        parents = shock_rate * speeds[1] * (span[1] - span[0]) * paths if shock_rate else expected
        pool, seed, waiting = _CHILDLESS, random.integers(1 << 63), int(np.sum(queues.ends - queues.starts))
        rates = np.array([*self._clusters.baseline, shock_rate, *speeds], float)
        wanted, room = int(1.1 * parents + 4 * math.sqrt(parents)) + 4, 2 * int(expected) + 256
        while max(room, wanted, waiting + pool.delays.size) < _MOST_HELD:
            if self.families is not None:
                more = self.families.draw(random, cell, wanted - pool.sizes.size)
                pool = pool.joined(more) if pool.sizes.size else more
            size = room + waiting + pool.delays.size
            stretch = Stretch(np.empty(size), np.empty(size), np.zeros(paths + 1, np.int64), np.empty(paths))
            heaps, bounds = np.empty(waiting + pool.delays.size), np.zeros(paths + 1, np.int64)
            replayed = np.random.Generator(np.random.SFC64(seed))
            arrays: tuple[np.ndarray, ...] = (*pool, *queues, *stretch, heaps, bounds)
            if _arrive(replayed, span, rates, *arrays):
                count = stretch.starts[-1]
                done = stretch._replace(times=stretch.times[:count], logs=stretch.logs[:count])
                return done, Queues(heaps, bounds[:-1], bounds[1:])
            wanted, room = 2 * wanted, 2 * room
        raise TooManyClaimsError


@kernel
def _arrive(
    random: np.random.Generator,
    span: Floats,
    rates: Floats,
    family_sizes: Integers,
    delays: Floats,
    family_logs: Floats,
    old_heaps: Floats,
    old_starts: Integers,
    old_ends: Integers,
    times: Floats,
    logs: Floats,
    starts: Integers,
    rest: Floats,
    heaps: Floats,
    bounds: Integers,
) -> bool:
    """False if the families or the room run out. Ancestors come by thinning a Poisson stream."""
    start, stop, last = span
    settled, initial, fading, shock_rate, speed, shock_speed = rates
    excess = (initial - settled) * math.exp(-start / fading)
    excess_at_stop = excess * math.exp((start - stop) / fading)
    shocks = shock_rate * shock_speed
    outside = shocks + speed * (settled + max(excess, excess_at_stop))
    added_rate = settled * (speed - 1) + shocks - shock_rate
    log_speed, log_shock_speed = math.log(speed), math.log(shock_speed)
    claims_breed = family_sizes.size > 0 and shock_rate == 0
    count = family = child = 0
    for path in range(rest.size):
        base, held = bounds[path], old_ends[path] - old_starts[path]
        for k in range(held):
            heaps[base + k] = old_heaps[old_starts[path] + k]
        before, log, faded = start, 0.0, excess
        candidate = start + random.standard_exponential() / outside if outside > 0 else np.inf
        while True:
            due = held > 0 and heaps[base] <= candidate
            time = heaps[base] if due else candidate
            finished = time > stop
            time = min(time, stop)
            log += added_rate * (time - before)
            if excess != 0:
                change = faded * math.expm1((before - time) / fading)
                log, faded = log - (speed - 1) * fading * change, faded + change
            before, is_shock = time, False
            if finished:
                break
            if due:
                held -= 1
                moved, k = heaps[base + held], 0
                while 2 * k + 1 < held:
                    lower = (
                        2 * k + 1 + (2 * k + 2 < held and heaps[base + 2 * k + 2] < heaps[base + 2 * k + 1])
                    )
                    if moved <= heaps[base + lower]:
                        break
                    heaps[base + k], k = heaps[base + lower], lower
                heaps[base + k] = moved
            else:
                candidate += random.standard_exponential() / outside
                if shocks > 0 or excess != 0:
                    cause = outside * random.random()
                    is_shock = cause < shocks
                    if cause >= shocks + speed * (settled + faded):
                        continue
                log -= log_shock_speed if is_shock else log_speed
            if not is_shock:
                if count == times.size:
                    return False
                times[count], logs[count] = time, log
                count, log = count + 1, 0.0
            if is_shock or claims_breed:
                if family == family_sizes.size:
                    return False
                for _ in range(family_sizes[family]):
                    born, child, k = time + delays[child], child + 1, held
                    if born <= last:
                        while k > 0 and heaps[base + (k - 1) // 2] > born:
                            heaps[base + k], k = heaps[base + (k - 1) // 2], (k - 1) // 2
                        heaps[base + k], held = born, held + 1
                log, family = log + family_logs[family], family + 1
        starts[path + 1], rest[path], bounds[path + 1] = count, log, base + held
    return True
