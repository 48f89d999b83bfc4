"""A reporting floor that moves over time, as one fixed in nominal money does once the losses are indexed.

The floor is the lower edge of the log losses. It is estimated as the highest broken line, or the highest
steps, that no loss lies under. Whether the losses have such an edge at all is for `floor_detection`
to judge.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from ruinlib.calibration.events import Events
from ruinlib.model.arrays import Floats, Values

# In log-likelihood. A parameter of an edge gains 1 on average by chance, and 4 once in 50 times.
PRICE = 4.0
_FEWEST_A_PARAMETER = 10  # losses
_SIMPLE = 3  # parameters: one bend, or one step
_PIECES = (1, 2, 4, 8)  # of a broken line: finer changes are left to the floor for each year
_LONGEST_PROGRAMME = 500  # distinct dates, beyond which only the least loss of each stretch is a constraint
_INSTANT = 1e-6  # years, in which a step is taken


@dataclass(frozen=True, eq=False)
class MovingFloor:
    """Log-linear between its times, and level beyond them."""

    times: Floats
    logs: Floats
    parameters: int
    least: float = 0.0  # a threshold, which takes its place wherever it is higher

    def at(self, time: Values) -> Values:
        return np.maximum(np.exp(np.interp(time, self.times, self.logs)), self.least)


def lower_edges(events: Events) -> list[MovingFloor]:
    """The best moving edge and the best simple one, if they beat a level one.

    Shapes are compared by the likelihood of a Pareto law above each, which needs no search. That overrates
    detail when losses are not crowded at the edge, which is why a simple shape is offered too.
    """
    logs, count = np.log(events.losses), events.count
    dates, counts = np.unique(events.middles, return_counts=True)
    mean = float(logs.mean())

    def excess(floor: MovingFloor) -> float:
        return max(mean - float(counts @ np.log(floor.at(dates))) / count, 1e-12)

    level = MovingFloor(np.array([events.start]), logs.min(keepdims=True), 1)
    shapes = [x for x in _shapes(events.middles, logs) if x.parameters * _FEWEST_A_PARAMETER <= count]
    shapes = sorted([level, *shapes], key=lambda x: count * math.log(excess(x)) + PRICE * x.parameters)
    chosen = dict.fromkeys([shapes[0], next(x for x in shapes if x.parameters <= _SIMPLE)])
    # An edge rests on as many losses as it has parameters, and so lies about that many spacings too high.
    return [replace(x, logs=x.logs - x.parameters * excess(x) / count) for x in chosen if x is not level]


def _shapes(times: Floats, logs: Floats) -> Iterator[MovingFloor]:
    """A floor for each year; one change of floor; and broken lines, by year and by date."""
    years, year = np.unique(np.floor(times), return_inverse=True)
    if years.size < 3:
        return
    minima, counts = _minima(year, logs), np.bincount(year)
    yield _steps(years, minima, years.size)
    before, after = np.minimum.accumulate(minima)[:-1], np.minimum.accumulate(minima[::-1])[-2::-1]
    earlier = np.cumsum(counts)[:-1]
    enough = np.minimum(earlier, logs.size - earlier) >= _FEWEST_A_PARAMETER
    if enough.any():
        change = np.argmax(np.where(enough, earlier * before + (logs.size - earlier) * after, -np.inf))
        yield _steps(years, np.where(np.arange(years.size) <= change, before[change], after[change]), 3)
    every_year = np.arange(years[0], years[-1] + 1)
    for line in _broken_lines(years, minima, counts):
        yield _steps(every_year, np.interp(every_year, line.times, line.logs), line.parameters)
    dates, date = np.unique(times, return_inverse=True)
    if dates.size > years.size:
        yield from _broken_lines(dates, _minima(date, logs), np.bincount(date))


def _minima(group: np.ndarray, logs: Floats) -> Floats:
    minima = np.full(group.max() + 1, np.inf)
    np.minimum.at(minima, group, logs)
    return minima


def _steps(years: Floats, logs: Floats, parameters: int) -> MovingFloor:
    edges = np.column_stack([years, years + 1 - _INSTANT]).ravel()
    return MovingFloor(edges, np.repeat(logs, 2), parameters)


def _broken_lines(times: Floats, minima: Floats, counts: np.ndarray) -> Iterator[MovingFloor]:
    """For each set of knots, the line under the minima that is highest on average: a linear programme."""
    stretches = np.array_split(np.arange(times.size), min(times.size, _LONGEST_PROGRAMME))
    lowest = [rows[np.argmin(minima[rows])] for rows in stretches]
    bounds = minima.min(), minima.max()
    for knots in _knots(times, counts):
        basis = np.column_stack([np.interp(times, knots, unit) for unit in np.eye(knots.size)])
        found = optimize.linprog(-counts @ basis, A_ub=basis[lowest], b_ub=minima[lowest], bounds=bounds)
        if found.success:
            yield MovingFloor(knots, found.x - max((basis @ found.x - minima).max(), 0.0), knots.size)


def _knots(times: Floats, counts: np.ndarray) -> Iterator[Floats]:
    """Pieces of equal length, and pieces with equally many losses. None may rest on too few."""
    for pieces in _PIECES:
        shares = np.linspace(0, 1, pieces + 1)
        even = times[0] + shares * np.ptp(times)
        filled = np.unique(np.quantile(times, shares, weights=counts, method="inverted_cdf"))
        for knots in (even, filled)[:pieces]:  # the two are the same for one piece
            if knots.size > 1 and np.histogram(times, knots, weights=counts)[0].min() >= _FEWEST_A_PARAMETER:
                yield knots
