"""`simulation`: an unbiased estimate with its standard error, for every model.

Light tails go to exponential tilting where that applies, and everything else to the conditional estimator.
"""

import math
from dataclasses import replace

import numpy as np

from ruinlib.methods.estimate import Estimate
from ruinlib.methods.light_tails import tilted_estimate, tilted_obstacle
from ruinlib.methods.query import Event, Query
from ruinlib.methods.simulation.finite import estimate_finite
from ruinlib.methods.simulation.forever import estimate_forever
from ruinlib.methods.simulation.paths import MOST_CLAIMS
from ruinlib.methods.status import Status
from ruinlib.model import Model


def obstacle(model: Model, event: Event, horizon: float) -> Status | None:
    if model.ruin == "all" and event is Event.RUIN and model.reinsurance is not None:
        # With income falling on one line and rising on another, both may be negative only between claims.
        falls = [np.any(book.income_rate(book.scan_times(min(horizon, 1e30))) < 0) for book in model.books]
        if any(falls):
            return Status.NEEDS_RISING_INCOME
    if horizon == math.inf or tilted_obstacle(model, event, horizon) is None:
        return None
    claims = len(model.books) * model.arrivals.claim_rate * model.worsening.clock(horizon)
    return Status.TOO_MANY_CLAIMS if claims > MOST_CLAIMS else None


def estimate(model: Model, query: Query) -> Estimate:
    result = Estimate.missing(query.shape, Status.PENDING)
    tilted = np.array([tilted_obstacle(model, query.event, horizon) is None for horizon in query.horizon])
    finite = ~tilted & np.isfinite(query.horizon)
    if tilted.any():
        result[:, tilted] = tilted_estimate(model, replace(query, horizon=query.horizon[tilted]))
    if finite.any():
        result[:, finite] = estimate_finite(model, replace(query, horizon=query.horizon[finite]))
    if not (tilted[-1] or finite[-1]):
        result[:, -1] = estimate_forever(model, query)
    return result
