"""A reference insurer for the tests of approximations. No rate or scale is 1, so a missing factor shows."""

import math

from ruinlib.methods.jobs import compute
from ruinlib.methods.request import Request
from ruinlib.model import Exponential, Hawkes, Lomax, Model, Poisson

FOREVER = math.inf
HAWKES = Hawkes(baseline=1, branching=0.5, delay=Exponential(mean=0.5))
SCALE, SHAPE = {"kind": "scale", "speed": 0.3}, {"kind": "shape", "speed": 0.3}
WILD = {"claims": Lomax(shape=0.8, scale=3), "premium": {"rate": 5, "exponent": 2.5}}


def insurer(**changes):
    """Claims at rate 2 with mean 2, against a premium rate of 7: a drift of 3."""
    keys = {"arrivals": Poisson(rate=2)}
    if "lines" not in changes:
        keys |= {"claims": Lomax(shape=2.5, scale=3), "premium": {"loading": 0.75}}
    return Model(**keys | changes)


def two_lines(first, second, **changes):
    lines = {
        "wind": {"claims": first, "premium": {"loading": 0.75}, "capital_share": 0.7},
        "hail": {"claims": second, "premium": {"loading": 0.25}, "capital_share": 0.3},
    }
    return insurer(lines=lines, **changes)


def _listed(values):
    return list(values) if hasattr(values, "__len__") else [values]


def ask(model, method, capital, horizon=FOREVER, variable="ruin_probability", **settings):
    """An Estimate with an axis for each of capital and horizon that is given as a list."""
    measures = {} if variable == "ruin_probability" else {variable: {}}
    request = Request(capital=_listed(capital), horizon=_listed(horizon), measures=measures, **settings)
    found = compute(model, request, method)[variable]
    return found[tuple(slice(None) if hasattr(x, "__len__") else 0 for x in (capital, horizon))]


def bounds(model, capital):
    request = Request(capital=_listed(capital), horizon=[FOREVER], measures={"ruin_bounds": {}})
    found = compute(model, request, "ruin_bounds")
    return found["ruin_lower_bound"], found["ruin_upper_bound"]
