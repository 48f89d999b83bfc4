"""Simulate an experiment until every point has the precision asked for, or the budget is spent."""

import numpy as np

from ruinlib.methods.estimate import Estimate, Estimator
from ruinlib.methods.mean_claims import expected_claims
from ruinlib.methods.query import Event, Query
from ruinlib.methods.simulation.conditional import Conditional
from ruinlib.methods.simulation.ledger import Ledger
from ruinlib.methods.simulation.tally import Tally
from ruinlib.methods.simulation.year import YearTotal
from ruinlib.methods.status import Status
from ruinlib.model import Model
from ruinlib.model.arrays import Floats

_NEAR_NORMAL = 0.05  # a mean known less well than this is too skewed for its standard error to be trusted


def estimate_finite(model: Model, query: Query) -> Estimate:
    found = settle(
        Conditional(Ledger.of(model, query.event, query.horizon), query.capital, query.precision), query
    )
    value, error = np.clip(found.value, 0, 1), found.error
    if query.event is Event.AGGREGATE:
        error = error + value * _doubt_in_mean(model, query)
    precise = (found.status == Status.OK) & (error <= query.precision * found.value)
    return Estimate.of(
        value, error, np.where(precise, Status.OK, Status.IMPRECISE), found.estimator, found.paths
    )


def settle(experiment: Conditional | YearTotal, query: Query, plus: float = 0.0) -> Estimate:
    """The precision is relative to the value `plus` a known amount."""
    least = max(query.precision, _NEAR_NORMAL)
    tally = Tally(experiment, query, query.max_claims)
    while True:
        error = np.maximum(tally.error, tally.unseen)
        more = tally.shortfall(error, np.minimum(query.precision * (tally.value + plus), least * tally.value))
        if not tally.extend(more, query.max_claims - tally.spent):
            status = np.where(more > 0, Status.IMPRECISE, Status.OK)
            value, error, status, paths = (
                x.reshape(experiment.shape) for x in (tally.value, error, status, tally.paths)
            )
            return Estimate.of(value, error, status, Estimator.CONDITIONAL, paths)


def _doubt_in_mean(model: Model, query: Query) -> Floats:
    """The relative effect of the error in the mean claims, where the mean count has no formula."""
    means, errors = np.array([expected_claims(model, 0.0, horizon) for horizon in query.horizon]).T
    each = sum(book.net_claim(0.0).mean for book in model.books)
    return 5 * errors / np.maximum(np.sqrt(means * each), query.capital[:, None] / 5).clip(min=1e-300)
