"""The chance of ruin after a cut-off, from the surplus then, by the big-jump integral."""

import math
from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline

from ruinlib.model import Model
from ruinlib.model.arrays import Floats
from ruinlib.model.arrivals import ArrivalProcess
from ruinlib.model.book import Book
from ruinlib.model.integral import Integral

_STEP = 0.25  # in the logarithm of time, where the trapezoid rule converges geometrically
_LAST_TIME = 1e30
_SURPLUSES = np.linspace(-12, 6, 73)  # logarithms, about the typical surplus


class LaterRuin:
    """Called with the surpluses over (line judged apart, path), it gives each path's chance.

    `typical` is the big-jump integral from the usual surplus. `worse_ahead` is how much larger claims will be
    against the surplus, on average over the ruin still to come, than they are at the cut-off.
    `left_out` is the rough chance of later ruin by many ordinary claims, in one cluster or in a long bad run.
    """

    def __init__(self, model: Model, capital: float, cutoff: float) -> None:
        if model.ruin == "sum":
            self._parts = [_Remainder(model.arrivals, model.books, capital, cutoff)]
        else:
            self._parts = [
                _Remainder(model.arrivals, (book,), book.capital_share * capital, cutoff)
                for book in model.books
            ]
        self._together = model.ruin == "all"
        typical = [part.typical for part in self._parts]
        self.typical = min(typical) if self._together else sum(typical)
        self.left_out = sum(part.left_out for part in self._parts)
        self.worse_ahead = max(part.worse_ahead for part in self._parts)

    def __call__(self, surplus: Floats) -> Floats:
        expected = np.array([part(amounts) for part, amounts in zip(self._parts, surplus, strict=True)])
        if self._together:  # as if the lines' ruins were independent and always overlapped
            return np.prod(np.where(surplus < 0, 1.0, -np.expm1(-expected)), axis=0)
        return -np.expm1(-expected.sum(axis=0))


class _Remainder:
    """The expected number of claims after the cut-off that exceed the books' joint surplus."""

    def __init__(
        self, arrivals: ArrivalProcess, books: tuple[Book, ...], capital: float, cutoff: float
    ) -> None:
        gap, interest = 1 / books[0].arrival_rate(cutoff), books[0].interest
        span = max(300 / interest, 10 * gap) if interest else _LAST_TIME * gap
        waits = np.exp(np.arange(math.log(min(1e-4 * gap, 1e-6 * span)), math.log(span), _STEP))
        times = cutoff + waits
        usual = _usual_surplus(books, capital)
        growth = Integral(lambda wait: _drift(books, cutoff + wait, usual(cutoff + wait)))(waits)
        self._scale = max(float(usual(np.array(cutoff))), 1e-300)
        surplus = self._scale * np.exp(_SURPLUSES)[:, None] + growth
        rates = (
            _STEP
            * waits
            * sum(book.arrival_rate(times) * book.loss(times).survival(surplus) for book in books)
        )
        ratio = np.divide(rates[:, -1], rates[:, -2], out=np.zeros(len(rates)), where=rates[:, -2] > 0)
        expected = rates.sum(axis=1) + rates[:, -1] * ratio / np.maximum(1 - ratio, 1e-9)
        self._curve = CubicSpline(_SURPLUSES, np.log(expected.clip(1e-300, 1e300)))
        middle = int(np.searchsorted(_SURPLUSES, 0.0))
        self.typical = float(expected[middle])
        funds = np.maximum(surplus[middle], self._scale / 100)
        exposure = sum(book.loss(times).limited_mean(funds) for book in books) / funds
        ahead = np.sum(rates[middle] * exposure) / max(rates[middle].sum() * exposure[0], 1e-300)
        self.worse_ahead = max(1.0, float(ahead))
        clusters = arrivals.burst_rate(1 / np.maximum(exposure, 1e-150)) * books[0].worsening.frequency(times)
        self.left_out = float(np.sum(_STEP * waits * clusters)) + _bad_run(
            arrivals, books, usual, cutoff, times[-1]
        )

    def __call__(self, surplus: Floats) -> Floats:
        place = np.log(np.maximum(surplus / self._scale, 1e-300)).clip(_SURPLUSES[0], _SURPLUSES[-1])
        return np.exp(self._curve(place).clip(max=700))


def _bad_run(
    arrivals: ArrivalProcess,
    books: tuple[Book, ...],
    usual: Callable[[Floats], Floats],
    cutoff: float,
    end: float,
) -> float:
    """The normal approximation's Chernoff bound at its worst time after the cut-off.

    Before any ruin has begun, nothing in the simulated paths would show that a thin loading brings it later.
    """
    times = cutoff * np.exp(np.arange(-40 * _STEP, math.log(end / cutoff) + _STEP, _STEP))
    surplus = usual(times)
    sizes = surplus / 3 * np.exp(-np.arange(0.25, 30, 0.5))[:, None]
    losses = [book.loss(times) for book in books]
    means = np.array([loss.limited_mean(surplus / 3) for loss in losses])
    squares = np.array([np.sum(sizes**2 * loss.survival(sizes), axis=0) for loss in losses])
    net = means.sum(axis=0) - sum(book.policy_income(times) for book in books)
    each = np.maximum(squares - means**2, 0).sum(axis=0) + _dispersion(arrivals) * net**2
    variance = np.cumsum(each * books[0].arrival_rate(times) * times * _STEP) + 1e-150 * surplus**2
    return float(np.exp(-np.min((surplus**2 / (2 * variance))[40:])))


def _dispersion(arrivals: ArrivalProcess) -> float:
    """The long-run variance of the count over its mean. A heavy tail can spoil one side of the cumulant."""
    rate = arrivals.claim_rate
    return max(0.0, min(2 * (arrivals.count_cumulant(x) / rate - x) / x**2 for x in (-1e-3, 1e-3)))


def _drift(books: tuple[Book, ...], times: Floats, surplus: Floats) -> Floats:
    """The growth rate of the surplus while no claim exceeds it."""
    return np.sum(
        [
            book.income_rate(times)
            + book.arrival_rate(times) * (book.policy_income(times) - book.loss(times).limited_mean(surplus))
            for book in books
        ],
        axis=0,
    )


def _usual_surplus(books: tuple[Book, ...], capital: float) -> Callable[[Floats], Floats]:
    """The surplus of a path with no extreme claim, kept above a small share of all funds received."""
    funds = Integral(lambda times: np.abs(_drift(books, times, np.zeros(times.shape))), books[0].kinks)
    floor = capital + sum(book.loss(0.0).inverse_survival(0.1) for book in books)
    earned = Integral(lambda times: _drift(books, times, floor + funds(times)), books[0].kinks)
    return lambda times: np.maximum(floor + earned(times), (floor + funds(times)) / 1000)
