"""Short ways to write light-tailed models and questions."""

import numpy as np

from ruinlib.methods.query import Event, Query
from ruinlib.model import Exponential, Hawkes, Model, Poisson, Premium, ShotNoise

POISSON, UNIT = Poisson(rate=1), Exponential(mean=1)
HALF = Exponential(mean=0.5)
MARKED = Hawkes(baseline=1, branching=0.25, delay=HALF, marks=UNIT, initial_intensity=1.5)


def hawkes(delay=HALF, **keys):
    return Hawkes(**{"baseline": 0.5, "branching": 0.5, "delay": delay, **keys})


def shot_noise(delay=HALF, **keys):
    return ShotNoise(**{"baseline": 0.4, "shock_rate": 0.2, "claims_per_shock": 3, "delay": delay, **keys})


def insurer(arrivals=POISSON, claims=UNIT, premium=1.8, **keys):
    premium = premium if isinstance(premium, Premium) else Premium(rate=premium)
    return Model(arrivals=arrivals, claims=claims, premium=premium, **keys)


def ask(capital, horizon=np.inf, precision=0.03, event=Event.RUIN, seed=1, max_claims=4e8, **keys):
    grid = np.atleast_1d(capital).astype(float), np.atleast_1d(horizon).astype(float)
    return Query(*grid, precision, max_claims, seed, event, **keys)


def assert_agrees(estimate, expected, expected_error=0.0):
    """The precision was met, and the value is within four errors."""
    assert not estimate.status.any()
    misses = (np.ravel(estimate.value) - np.ravel(expected)) / np.hypot(
        estimate.error.ravel(), expected_error
    )
    assert np.abs(misses).max() < 4, (estimate.value, expected)
