"""`simulation`: an unbiased estimate with its standard error, for every model.

    sampler → claims → walk → deficits → estimator → a weighted value for each path → tally

`accounts` says what is judged, and `proposal` chooses the tilts that the sampler draws under. `finite` and
`infinite` decide how many paths to draw, and how long.
"""

import math
from dataclasses import replace

import numpy as np

from ruinlib.methods.estimate import Estimate
from ruinlib.methods.query import Event, Query
from ruinlib.methods.simulation.accounts import Accounts
from ruinlib.methods.simulation.finite import effective_horizon, estimate_finite, too_long
from ruinlib.methods.simulation.infinite import estimate_infinite
from ruinlib.methods.status import Status
from ruinlib.model import Model


def obstacle(model: Model, event: Event, horizon: float) -> Status | None:
    if horizon == math.inf or not too_long(model, horizon):
        return None
    ends = effective_horizon(model, event, np.array([horizon]))
    stops_at_ruin = event is Event.RUIN and Accounts.of(model, event, ends).stops_at_ruin
    return Status.TOO_MANY_CLAIMS if too_long(model, ends[0]) and not stops_at_ruin else None


def estimate(model: Model, query: Query) -> Estimate:
    result, finite = Estimate.missing(query.shape, Status.PENDING), np.isfinite(query.horizon)
    if finite.any():
        result[:, finite] = estimate_finite(model, replace(query, horizon=query.horizon[finite]))
    if not finite[-1]:
        result[:, -1] = estimate_infinite(model, query)
    return result
