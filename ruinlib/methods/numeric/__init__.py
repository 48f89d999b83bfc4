"""`numeric`: probabilities without sampling, for Poisson arrivals, each with an error that was measured.

`stationary` solves the infinite horizon when nothing changes with time, `refinement` every other question
of ruin, and `compound` the events that look only at the horizon.
"""

import math

import numpy as np

from ruinlib.methods.estimate import Estimate, Estimator
from ruinlib.methods.numeric.compound import Claims
from ruinlib.methods.numeric.refinement import ruin
from ruinlib.methods.numeric.stationary import pollaczek_khinchine
from ruinlib.methods.numeric.steps import divided, first_steps
from ruinlib.methods.query import Event, Query
from ruinlib.methods.status import Status
from ruinlib.model import Model, Poisson
from ruinlib.model.book import Book

__all__ = ["estimate", "obstacle", "pollaczek_khinchine"]


def obstacle(model: Model, event: Event, horizon: float) -> Status | None:
    if not isinstance(model.arrivals, Poisson):
        return Status.NEEDS_POISSON_ARRIVALS
    if len(model.books) > 1:
        return Status.NEEDS_ONE_LINE
    if model.books[0].premium.basis == "policy" and event is not Event.AGGREGATE:
        return Status.NEEDS_CONTINUOUS_PREMIUM
    return None


def estimate(model: Model, query: Query) -> Estimate:
    (book,) = model.books
    capital, precision = query.capital, query.precision
    value, error = np.empty((2, *query.shape))
    estimator = np.full(query.shape, Estimator.LATTICE)
    left = []
    for column, horizon in enumerate(query.horizon):
        if horizon == math.inf and _stationary(book):
            rates = book.claim_rate, float(book.income_rate(0.0))
            value[:, column], error[:, column] = pollaczek_khinchine(
                book.loss(0.0), *rates, capital, precision
            )
            estimator[:, column] = Estimator.POLLACZEK_KHINCHINE
        elif query.event is not Event.RUIN or (horizon < math.inf and _never_gains(book, horizon)):
            claims = Claims(book, horizon, discounted=query.event is not Event.AGGREGATE)
            levels = capital + (claims.mean() if query.event is Event.AGGREGATE else book.income(horizon))
            value[:, column], error[:, column] = np.transpose([claims.tail(x, precision) for x in levels])
        else:
            left.append(column)
    if left:
        value[:, left], error[:, left] = ruin(book, capital, query.horizon[left], precision)
    return Estimate.judged(value, error, precision, estimator)


def _stationary(book: Book) -> bool:
    return book.worsening.stationary and not book.interest and book.premium.exponent == 1


def _never_gains(book: Book, horizon: float) -> bool:
    """Then the surplus is lowest at the horizon, and ruin is a deficit there."""
    if book.income(horizon) > 0:
        return False
    return bool(np.all(book.income_rate(divided(first_steps(book, np.array([horizon])), 64)) <= 0))
