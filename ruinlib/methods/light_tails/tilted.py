"""Simulation under an exponential tilt, which `simulation` uses for every light tail."""

import math

import numpy as np

from ruinlib.methods import simulation
from ruinlib.methods.estimate import Estimate
from ruinlib.methods.query import Event, Query
from ruinlib.methods.status import Status
from ruinlib.model import Model, Renewal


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
    """Over (capital, horizon). For Hawkes arrivals the tilt is that of Palmowski et al. (2023), Lemma 16."""
    return simulation.estimate(model, query)
