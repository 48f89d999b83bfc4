"""The probability of an event by a named method.

Each method is a module with two functions. `obstacle(model, event, horizon)` is cheap and gives the
status that says why the method does not apply, or None. `estimate(model, query)` is called only on
horizons without an obstacle, and returns an Estimate over (capital, horizon).
"""

import math
from dataclasses import replace
from importlib import import_module
from types import ModuleType

import numpy as np

from ruinlib.methods.estimate import Estimate, Estimator
from ruinlib.methods.long_run import ruin_is_certain
from ruinlib.methods.query import Event, Query
from ruinlib.methods.status import Status
from ruinlib.model import Model


def _module(method: str) -> ModuleType:
    return import_module(f"ruinlib.methods.{method}")


def _certain(model: Model, method: str, event: Event, horizon: float) -> bool:
    computes_the_truth = method in ("numeric", "simulation")
    return computes_the_truth and event is Event.RUIN and horizon == math.inf and ruin_is_certain(model)


def obstacle(model: Model, method: str, event: Event, horizon: float) -> Status | None:
    """Why `method` gives no value at this horizon, or None if it applies."""
    if method == "best":
        return obstacle(model, "numeric", event, horizon) and obstacle(model, "simulation", event, horizon)
    if horizon == math.inf and event is not Event.RUIN:
        return Status.NEEDS_FINITE_HORIZON
    if event is Event.AGGREGATE and any(book.net_claim(0.0).mean == math.inf for book in model.books):
        return Status.NEEDS_FINITE_MEAN
    return (
        None if _certain(model, method, event, horizon) else _module(method).obstacle(model, event, horizon)
    )


def probability(model: Model, method: str, query: Query) -> Estimate:
    """Over (capital, horizon), with NaN and the reason wherever the method does not apply."""
    if method == "best":
        return _best(model, query)
    result, left = Estimate.missing(query.shape, Status.PENDING), []
    for column, horizon in enumerate(query.horizon):
        if status := obstacle(model, method, query.event, horizon):
            result.status[:, column] = status
        elif _certain(model, method, query.event, horizon):
            result[:, column] = Estimate.of(1.0, 0.0, Status.OK, Estimator.EXACT)
        else:
            left.append(column)
    if left:
        result[:, left] = _module(method).estimate(model, replace(query, horizon=query.horizon[left]))
    return result


def _best(model: Model, query: Query) -> Estimate:
    """`numeric`, and where that falls short, `simulation` if it does better."""
    result = probability(model, "numeric", query)
    short = result.status != Status.OK
    if not short.any():
        return result
    rows, columns = short.any(axis=1), short.any(axis=0)
    rest = replace(query, capital=query.capital[rows], horizon=query.horizon[columns])
    simulated = Estimate.missing(query.shape, Status.PENDING)
    simulated[np.ix_(rows, columns)] = probability(model, "simulation", rest)
    closer = (simulated.status == Status.OK) | (simulated.error < result.error) | np.isnan(result.value)
    result[short & closer] = simulated[short & closer]
    return result
