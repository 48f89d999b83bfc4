"""Finite horizons: simulate until every point has the precision asked for, or the budget is spent."""

import math
from dataclasses import replace

import numpy as np

from ruinlib.methods.estimate import Estimate, Estimator
from ruinlib.methods.mean_claims import expected_claims
from ruinlib.methods.query import Event, Query
from ruinlib.methods.simulation.accounts import Accounts
from ruinlib.methods.simulation.estimator import PathEstimator
from ruinlib.methods.simulation.sampler import MOST_CLAIMS
from ruinlib.methods.simulation.tally import Tally
from ruinlib.methods.status import Status
from ruinlib.model import Model
from ruinlib.model.arrays import Floats
from ruinlib.model.arrivals.tilted import TooManyClaimsError

_DISCOUNTED_AWAY = 1e-9  # all later claims and income together, as a share of one claim today
_SHORT_PATH = 1e4  # claims: a few such paths are drawn even if that exceeds the budget
SMALLEST_ERROR = 1e-300


def estimate_finite(model: Model, query: Query) -> Estimate:
    horizons, columns = np.unique(effective_horizon(model, query.event, query.horizon), return_inverse=True)
    estimator = PathEstimator(Accounts.of(model, query.event, horizons), query.capital, query.precision)
    shift = np.zeros(horizons.size)
    if query.event is Event.AGGREGATE:
        shift = np.array([expected_claims(model, 0.0, horizon)[1] for horizon in horizons])
    found = settle(estimator, query, barrier_error=np.tile(shift, query.capital.size))[:, columns]
    return replace(found, value=np.clip(found.value, 0, 1), error=np.minimum(found.error, 1))


def simulate_year(
    model: Model, query: Query, year: float, amount: float, unit: float | None = None, plus: float = 0.0
) -> Estimate:
    """P(total > amount) for the net claims of (year − 1, year], or with a `unit`, E[(total − amount)⁺]/unit.

    The precision is relative to that `plus` a known part.
    """
    if too_long(model, year):
        return Estimate.missing((), Status.TOO_MANY_CLAIMS)
    accounts = Accounts.of_total(model, np.array([float(year)]), np.zeros(1), since=year - 1.0)
    return settle(PathEstimator(accounts, np.array([amount]), query.precision, unit), query, plus)[0, 0]


def too_long(model: Model, horizon: float) -> bool:
    """Whether a path up to this finite horizon has more claims than can be held."""
    return len(model.books) * model.arrivals.claim_rate * model.worsening.clock(horizon) > MOST_CLAIMS


def effective_horizon(model: Model, event: Event, horizon: Floats) -> Floats:
    """The horizon, or the earlier time after which interest discounts all claims and income to nothing."""
    if event is Event.AGGREGATE or not model.is_discounted:
        return horizon
    step = model.books[0].discount_time
    claim = Accounts.of(model, event, np.ones(1)).typical_claim
    times = step * np.arange(2, 340, 2)
    flows = sum(
        book.arrival_rate(times) * (book.loss(times).limited_mean(claim) + book.policy_income(times))
        + np.abs(book.income_rate(times))
        for book in model.books
    )
    showing = np.flatnonzero(flows * step > _DISCOUNTED_AWAY * claim).max(initial=-1)
    return np.minimum(horizon, times[showing + 1] if showing + 1 < times.size else math.inf)


def settle(
    estimator: PathEstimator,
    query: Query,
    plus: float = 0.0,
    barrier_error: Floats | float = 0.0,
    bias: Floats | float = 0.0,
) -> Estimate:
    """Over (capital, horizon). The precision is relative to the value `plus` a known amount.

    `barrier_error` is an error in the amount that the claims must exceed, and `bias` one in the value.
    """
    proposal, claims = estimator.proposal, estimator.points.claims
    left_out = proposal.left_out + bias
    feasible = claims <= min(4 * MOST_CLAIMS, max(query.max_claims, _SHORT_PATH))
    try:
        tally = Tally(estimator, query, query.max_claims, feasible=feasible)
        while True:
            value = np.abs(tally.value)
            bias = np.hypot(left_out, value * proposal.decay * barrier_error)
            wanted = query.precision * (value + plus)
            # Noise far below a bias that no path can lower is not worth paying for.
            allowed = (
                np.sqrt(np.maximum(1 - (bias / np.maximum(wanted, bias + SMALLEST_ERROR)) ** 2, 0.25))
                * wanted
            )
            allowed = np.maximum(allowed, np.maximum(bias / 3, SMALLEST_ERROR * 1e5))
            if not tally.extend(
                tally.shortfall(tally.error, allowed, tally.doubt), query.max_claims - tally.spent
            ):
                break
    except TooManyClaimsError:
        return Estimate.missing(estimator.shape, Status.TOO_MANY_CLAIMS)
    error = np.maximum(np.hypot(tally.error, bias), SMALLEST_ERROR)
    status = np.where((error <= wanted) & (tally.doubt <= 1), Status.OK, Status.IMPRECISE)
    found = Estimate.of(tally.value, error, status, estimator_name(estimator), tally.paths)
    found[~feasible] = Estimate.missing((), Status.TOO_MANY_CLAIMS)
    return found[np.arange(claims.size).reshape(estimator.shape)]


def estimator_name(estimator: PathEstimator) -> Estimator:
    return Estimator.CONDITIONAL if estimator.accounts.one_claim_can_ruin else Estimator.TILTED
