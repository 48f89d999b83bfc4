"""Simulation under an exponential tilt: make the rare event usual, and weigh each path by its true chance.

`plan` chooses the tilts, `paths` simulates under one, and `rounds` decides how many paths each needs.
"""

import math
from dataclasses import replace

import numpy as np

from ruinlib.methods.estimate import Estimate
from ruinlib.methods.light_tails.lundberg import income_rate, unsteadiness
from ruinlib.methods.light_tails.plan import Plan
from ruinlib.methods.light_tails.rounds import Rounds
from ruinlib.methods.light_tails.walk import Walk
from ruinlib.methods.mean_claims import expected_claims
from ruinlib.methods.query import Event, Query
from ruinlib.methods.status import Status
from ruinlib.model import Model, Poisson, Renewal
from ruinlib.model.arrays import Floats

_DISCOUNTED_AWAY = 1e-9  # all later claims and income together, as a share of one claim today


def tilted_obstacle(model: Model, event: Event, horizon: float) -> Status | None:
    """Why the tilt does not apply, or None."""
    if any(book.loss(0.0).tail.heavy for book in model.books):
        return Status.NEEDS_LIGHT_TAIL
    clusters = model.arrivals.clusters
    if clusters is None and not isinstance(model.arrivals, Renewal):
        return Status.NO_FORMULA
    if clusters is not None and clusters.marks.tail.heavy:
        return Status.NEEDS_LIGHT_CLUSTERS
    if model.ruin == "all" and event is not Event.AGGREGATE:
        return Status.NEEDS_SUM_OF_LINES
    if horizon == math.inf and event is not Event.RUIN:
        return Status.NEEDS_FINITE_HORIZON
    if event is Event.RUIN and model.reinsurance is not None:  # ruin is looked for only at claims
        times = model.books[0].scan_times(min(horizon, 1e30))
        rates = np.array([book.income_rate(times) for book in model.books])
        if np.any((rates.sum(axis=0) if model.ruin == "sum" else rates) < 0):
            return Status.NEEDS_RISING_INCOME
    return None


def tilted_estimate(model: Model, query: Query) -> Estimate:
    """Over (capital, horizon), for horizons without an obstacle."""
    if query.event is Event.AGGREGATE:
        return _aggregate(model, query)
    horizon = np.minimum(query.horizon, _last_time(model))
    if (
        horizon[-1] < math.inf
        or unsteadiness(model)
        or income_rate(model)
        or isinstance(model.arrivals, Poisson)
    ):
        return _simulate(Walk(model, query.event), query, horizon)
    # All premium comes with the claims, so whether ruin ever happens does not depend on when they come.
    result = Estimate.missing(query.shape, Status.PENDING)
    result[:, :-1] = _simulate(Walk(model, query.event), query, horizon[:-1])
    timeless = model.changed(arrivals=Poisson(rate=model.arrivals.claim_rate))
    result[:, -1:] = _simulate(Walk(timeless, query.event), query, horizon[-1:])
    return result


def _last_time(model: Model) -> float:
    """Infinite, unless interest discounts later claims and income to nothing that could show."""
    if not model.interest:
        return math.inf
    time, today = 16 / model.interest, min(book.loss(0.0).mean for book in model.books)
    while (
        max(x.arrival_rate(time) * x.loss(time).mean + abs(x.income_rate(time)) for x in model.books)
        > _DISCOUNTED_AWAY * today * model.interest
    ):
        time += 2 / model.interest
    return time


def _simulate(walk: Walk, query: Query, horizon: Floats) -> Estimate:
    """The longest horizon and largest capital are planned first, so that the others can share their paths."""
    plan = Plan(walk, query.precision)
    for time in horizon[::-1].tolist():
        for capital in query.capital[::-1].tolist():
            plan.add(capital, time if time == math.inf else float(walk.model.worsening.clock(time)))
    points = np.arange(len(plan.left_out))[::-1].reshape(horizon.size, query.capital.size).T
    return Rounds(plan, query).estimate()[points]


def _aggregate(model: Model, query: Query) -> Estimate:
    """Each horizon has a barrier of its own: the capital plus the mean claims by then."""
    result = Estimate.missing(query.shape, Status.PENDING)
    each = replace(query, max_claims=query.max_claims / query.horizon.size)
    for column, horizon in enumerate(query.horizon):
        walk = Walk(model, Event.AGGREGATE, *expected_claims(model, 0.0, horizon))
        result[:, [column]] = _simulate(walk, each, query.horizon[[column]])
    return result
