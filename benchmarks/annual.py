"""The value at risk of a Poisson year to 0.1%, beside the `aggregate` package at the same error.

Both sides start from the parameters. `aggregate` is told the answer, to find the smallest grid on which it
comes within 0.1% of it; that search is not timed, and its slow summary table is never built. Ours finds its
own grid, measures its error, and also gives the tail value at risk and the solvency capital to 0.1%.
"""

import itertools
import statistics
import time
from functools import partial

import numpy as np

from ruinlib import Model
from ruinlib.methods.annual_loss import annual_loss
from ruinlib.methods.request import AnnualLoss, Request

LEVEL, ERROR, REPEATS = 0.995, 1e-3, 15
LAWS = {  # ours, and SciPy's name and shape
    "gamma": ({"kind": "gamma", "shape": 2, "scale": 1}, "gamma", 2),
    "Lomax": ({"kind": "lomax", "shape": 1.5, "scale": 1}, "lomax", 1.5),
}


def seconds(work):
    """The median CPU time, which the first call's imports do not move."""
    clock = [time.process_time()]
    for _ in range(REPEATS):
        work()
        clock.append(time.process_time())
    return statistics.median(np.diff(clock))


def with_ruinflow(law, claims, precision):
    model = Model(arrivals={"kind": "poisson", "rate": claims}, claims=law, premium={"loading": 0})
    query = Request(capital=[0], horizon=[1], precision=precision).query()
    found = annual_loss(model, query, AnnualLoss(level=LEVEL))["value_at_risk"]
    if found.status.any():
        raise AssertionError(f"imprecise for {model}")
    return found.value.item()


def with_aggregate(name, shape, claims, log2, bucket, normalize):
    from aggregate import Aggregate

    total = Aggregate("year", exp_en=claims, sev_name=name, sev_a=shape, sev_scale=1, freq_name="poisson")
    total.update(log2=log2, bs=bucket, normalize=normalize)
    return bucket * np.searchsorted(np.cumsum(total.agg_density), LEVEL)


def smallest_grid(compute, exact):
    """Of those that span 1.05 to 16 times the answer, with or without the tail beyond spread over them."""
    for log2, span, normalize in itertools.product(range(8, 23), (1.05, 1.5, 4, 16), (False, True)):
        grid = log2, span * exact / 2**log2, normalize
        if abs(compute(*grid) / exact - 1) <= ERROR:
            return grid
    raise AssertionError("aggregate does not reach the error on 2^22 buckets")


def annual_value_at_risk():
    for (label, (law, name, shape)), claims in itertools.product(LAWS.items(), (3, 100, 10_000)):
        theirs = partial(with_aggregate, name, shape, claims)
        grid = smallest_grid(theirs, with_ruinflow(law, claims, ERROR / 100))
        yield (
            f"value at risk, {claims:,} {label} claims; 2^{grid[0]} buckets",
            seconds(partial(with_ruinflow, law, claims, ERROR)),
            seconds(partial(theirs, *grid)),
            1,
        )
