"""Bounds on ruin at the infinite horizon.

For tails that worsen towards index 1, or are past it, Theorem 4.2 of Kortschak et al. (2014) puts ruin
between the big-jump integrals of the claims as they are and as they will become. It does so only as the
capital tends to infinity, so these two never have the status `ok`. Those for other models are strict.
"""

import math

import numpy as np

from ruinlib.methods.approximation import approximation, heaviest_tail, one_claim_obstacle
from ruinlib.methods.asymptotic.kortschak import in_the_paper, late_ruin_obstacle
from ruinlib.methods.big_jump.integral import ClaimAt, path_integral
from ruinlib.methods.estimate import Estimate, Estimator
from ruinlib.methods.query import Query
from ruinlib.methods.request import Wanted
from ruinlib.methods.status import Status
from ruinlib.model import Model
from ruinlib.model.arrays import Floats
from ruinlib.model.book import Book


def ruin_bounds(model: Model, query: Query, settings: Wanted) -> dict[str, Estimate]:
    tail = heaviest_tail(model.books)
    if tail.index <= 1 or (tail.heavy and model.worsening.changes_shape):
        lower, upper = limit_bounds(model, query.capital)
    else:
        from ruinlib.methods.light_tails import cluster_bounds

        lower, upper = cluster_bounds(model, query)
    return {"ruin_lower_bound": lower, "ruin_upper_bound": upper}


def limit_bounds(model: Model, capital: Floats) -> tuple[Estimate, Estimate]:
    """z·∫ F̄ₜ(u + P(t)) dt and z·∫ F̄(u + P(t)) dt, for the premium P and the final law F."""
    if status := _obstacle(model):
        return Estimate.missing(capital.shape, status), Estimate.missing(capital.shape, status)
    final = model.books[0].net_claim(math.inf)
    return _bound(model, capital, Book.net_claim), _bound(model, capital, lambda book, time: final)


def _obstacle(model: Model) -> Status | None:
    if model.lines:
        return Status.NEEDS_ONE_LINE
    if model.is_discounted:
        return Status.NEEDS_NO_INTEREST
    if model.worsening.changes_severity and not model.worsening.changes_shape:
        return Status.NEEDS_NO_WORSENING  # claims that grow without end have no final law
    return one_claim_obstacle(model) or late_ruin_obstacle(model, math.inf)


def _bound(model: Model, capital: Floats, claim_at: ClaimAt) -> Estimate:
    areas = path_integral(model.books, capital, np.array([math.inf]), claim_at)
    status = Status.HOLDS_ONLY_IN_THE_LIMIT if in_the_paper(model) else Status.EXTRAPOLATED
    return approximation(areas.value, Estimator.BIG_JUMP, np.where(areas.settled, status, Status.IMPRECISE))[
        :, 0
    ]
