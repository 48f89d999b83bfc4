"""A renewal process under a tilt: a wait that ends at t is reweighted by z(t)·V(t).

V(t) is the mean product of the factors z over all claims after one at t. It is written c(t)·exp(∫ₜ γ), where
γ is the rate that cancels the factor, z·E[exp(−γ·wait)] = 1 (Asmussen and Albrecher 2010, section VI.3). Then
c varies little, and is taken to be constant in each period. It is large if claims come in bursts. For the
purpose of the tilt, a wait starts in the middle of its cell of time.
"""

import math
from functools import cached_property, lru_cache, partial

import numpy as np

from ruinlib.model.arrays import Floats, Integers, kernel
from ruinlib.model.arrivals.tilted import (
    LEAST_WAIT,
    CountTilts,
    Paths,
    TiltedArrivals,
    running_total,
    subdivide,
    with_enough_room,
)
from ruinlib.model.laws import Distribution
from ruinlib.model.sampling.levels import TiltedLevels, bin_edges, bin_means, tilted_level
from ruinlib.model.sampling.likelihood import Draws, LogRatio
from ruinlib.model.sampling.quantiles import Quantiles, quantile, quantiles
from ruinlib.model.sampling.streams import Seeds, uniform

_CELLS = 4  # in a period, so that a wait which outlasts a tilt is not shortened for much longer than that
_INERTIA = (
    0.02  # where fewer waits than this leave a period, they say little of c, and it stays as in the next
)
_RAREST = 1e-11  # of long and of short waits: rarer ones are not told apart


class TiltedRenewal(TiltedArrivals):
    def __init__(self, waiting: Distribution, tilts: CountTilts) -> None:
        self._waiting, self._periods = waiting, tilts.edges
        self._edges = subdivide(tilts.edges, _CELLS)
        log_factors, slopes = _rate_curve(waiting, float(tilts.edges[-1]))
        rates = tilts.log_factors * np.exp(np.interp(tilts.log_factors, log_factors, slopes, right=np.inf))
        self._decay = running_total(rates * np.diff(tilts.edges))
        edges, waits = _binned(waiting)
        self._log_factors = np.pad(tilts.log_factors, [(0, 0), (0, 1)])
        self._log_c = _solve_log_c(self._log_factors, self._decay, tilts.edges, np.diff(edges), waits)

    @property
    def cumulants(self) -> Floats:
        return np.nan_to_num(self._decay + self._log_c[:, :1], nan=np.inf, posinf=np.inf)

    @cached_property
    def _levels(self) -> TiltedLevels:
        edges, waits = _binned(self._waiting)
        ends = (self._edges[:-1] + self._edges[1:])[:, None] / 2 + waits
        decay = np.array([np.interp(ends, self._periods, total) for total in self._decay])
        return TiltedLevels.of(
            edges, (self._log_factors + self._log_c)[:, np.searchsorted(self._periods[1:], ends)] - decay
        )

    @cached_property
    def _unfinished_table(self) -> tuple[Floats, Floats]:
        """Minus each bin's shortest wait, and the log likelihood ratios of that bin or a longer one."""
        return -quantiles(self._waiting).at(self._levels.edges[1:]), self._levels.log_ratios_below

    def draw(self, seeds: Seeds, tilts: Integers, horizon: float) -> tuple[Paths, list[LogRatio]]:
        def fill(room: int) -> tuple[Paths, Integers, Integers] | None:
            tables = quantiles(self._waiting), self._levels, self._edges
            times, starts, rows, last_rows = _add_up_waits(*tables, seeds, tilts, horizon, room)
            return (Paths(times[: starts[-1]], starts), rows, last_rows) if starts[-1] >= 0 else None

        paths, rows, last_rows = with_enough_room(seeds.size * (1 + horizon / self._waiting.mean), fill)
        finished = Draws(*paths, rows, self._levels.log_ratios)
        return paths, [finished.log_ratio, partial(self._unfinished_wait, finished, last_rows)]

    def _unfinished_wait(self, finished: Draws, last_rows: Integers, at: Floats) -> Floats:
        """Bins whose waits would all be under way count as one, since the path cannot tell them apart."""
        shortest, table = self._unfinished_table
        elapsed, rows = _waits_under_way(finished.times, finished.starts, finished.rows, last_rows, at)
        longer, bins = np.searchsorted(shortest, -elapsed), rows % shortest.size
        return np.where((bins < longer)[..., None], table[rows - bins + longer - 1], finished.table[rows])


@lru_cache(maxsize=8)
def _binned(waiting: Distribution) -> tuple[Floats, Floats]:
    edges = bin_edges(waiting, _RAREST, _RAREST)
    return edges, bin_means(waiting, edges)


@lru_cache(maxsize=8)
def _rate_curve(waiting: Distribution, end: float) -> tuple[Floats, Floats]:
    """Rising values of log z, and log(γ/log z) at each, which is smooth through 0."""
    edges, waits = _binned(waiting)
    waits = np.minimum(waits, max(end, waiting.mean))  # longer ones end the path just the same
    sizes = np.exp(np.arange(-16, 30, 0.1)) / waiting.mean
    rates = np.append(-sizes[::-1], sizes)
    logs = np.log(np.diff(edges)) - rates[:, None] * waits
    top = logs.max(axis=1)
    log_factors = -top - np.log(np.exp(np.maximum(logs - top[:, None], -700)).sum(axis=1))
    kept = (log_factors * rates > 0) & (np.diff(log_factors, prepend=-np.inf) > 1e-9 * np.abs(log_factors))
    return log_factors[kept], np.log(rates[kept] / log_factors[kept])


@kernel
def _solve_log_c(log_factors: Floats, decay: Floats, edges: Floats, chances: Floats, waits: Floats) -> Floats:
    """log c over (tilt, period), from the last back: c(t) = E[z(t + W)·c(t + W)·exp(−∫ γ over W)].

    t is the middle of each period, and one more period, with z = c = 1, stands for all later time. `decay` is
    ∫γ over (tilt, edge). `chances` and the falling `waits` are over the bins.
    """
    log_c, last = np.zeros(log_factors.shape), edges.size - 1
    for k in range(len(log_c)):
        for period in range(last - 1, -1, -1):
            if decay[k, period] == decay[k, last]:
                continue
            start, own, later, reached = (edges[period] + edges[period + 1]) / 2, 0.0, 0.0, period
            for b in range(waits.size - 1, -1, -1):
                while reached < last and start + waits[b] > edges[reached + 1]:
                    reached += 1
                lost = decay[k, reached] - (decay[k, period] + decay[k, period + 1]) / 2
                if reached < last:
                    share = (start + waits[b] - edges[reached]) / (edges[reached + 1] - edges[reached])
                    lost += share * (decay[k, reached + 1] - decay[k, reached])
                term = chances[b] * math.exp(log_factors[k, reached] + log_c[k, reached] - lost)
                own, later = own + term * (reached == period), later + term * (reached > period)
            inertia = _INERTIA * math.exp(log_c[k, period + 1])
            log_c[k, period] = math.log((later + inertia) / (max(1 - own, 0.0) + _INERTIA))
    return log_c


@kernel
def _add_up_waits(
    waits: Quantiles,
    levels: TiltedLevels,
    edges: Floats,
    seeds: Seeds,
    tilts: Integers,
    horizon: float,
    room: int,
) -> tuple[Floats, Integers, Integers, Integers]:
    """The times, the paths' starts, and the rows in `levels` of each claim's wait and each path's last.

    The last of the starts is −1 if the room ran out.
    """
    (panels, first), (level_edges, cumulative, guide, _) = waits, levels
    times, rows, starts = np.empty(room), np.empty(room, np.int64), np.full(seeds.size + 1, -1)
    last_rows = np.empty(seeds.size, np.int64)
    starts[0] = count = 0
    for path in range(seeds.size):
        time, cell = 0.0, 0
        while True:
            number = uniform(seeds[path], count - starts[path])
            level, row = tilted_level(level_edges, cumulative, guide, tilts[path], cell, number)
            wait = quantile(panels, first, level)
            time += max(wait, LEAST_WAIT * time) if wait > 0 else 0.0
            if time > horizon:
                break
            if count == room:
                return times, starts, rows, last_rows
            times[count], rows[count], count = time, row, count + 1
            while time > edges[cell + 1]:
                cell += 1
        starts[path + 1], last_rows[path] = count, row
    return times, starts, rows, last_rows


@kernel
def _waits_under_way(
    times: Floats, starts: Integers, rows: Integers, last_rows: Integers, at: Floats
) -> tuple[Floats, Integers]:
    """At rising times over (path, time): the time since the last claim, and the row of the next wait."""
    elapsed, current = np.empty(at.shape), np.empty(at.shape, np.int64)
    for path in range(last_rows.size):
        claim = starts[path + 1]
        for column in range(at.shape[1] - 1, -1, -1):
            while claim > starts[path] and times[claim - 1] > at[path, column]:
                claim -= 1
            elapsed[path, column] = at[path, column] - (times[claim - 1] if claim > starts[path] else 0.0)
            current[path, column] = rows[claim] if claim < starts[path + 1] else last_rows[path]
    return elapsed, current
