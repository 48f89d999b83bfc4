"""Results filled with chosen numbers, for tests of what is done with a result."""

import numpy as np

from ruinlib import load_scenario
from ruinlib.methods.estimate import Estimate, Estimator
from ruinlib.methods.status import Status
from ruinlib.results.grid import ResultGrid

SCENARIO = {
    "name": "made up",
    "model": {
        "arrivals": {"kind": "poisson", "rate": 1},
        "claims": {"kind": "lomax", "shape": 1.5, "scale": 1},
        "premium": {"loading": 0.2},
    },
    "sweep": {"premium.loading": [0.1, 0.2], "repricing": {"prompt": {}, "spät": {"premium.lag": 5}}},
    "capital": [100, 500],
    "horizon": [1, 20],
}


def value_of(model, capital, horizon):
    return np.minimum(horizon, 30) * (1 + model.premium.lag) / (model.premium.loading * capital * 100)


def filled(*overrides, factor=1.0, status=Status.OK, **changes):
    """A grid whose ruin probabilities are `value_of` times `factor`, each with an error of 1%."""
    scenario = load_scenario(SCENARIO | changes, overrides)
    grid, request = ResultGrid(scenario), scenario.request
    for index in range(scenario.size):
        value = factor * value_of(
            scenario.model(index), np.c_[list(request.capital)], np.array(request.horizon)
        )
        estimate = Estimate.of(value, value / 100, status, Estimator.CONDITIONAL, 1000)
        grid.put(index, "best", {"ruin_probability": estimate})
    return grid
