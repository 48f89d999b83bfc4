"""The infinite horizon by simulation, against the deterministic solvers."""

import math

import numpy as np
import pytest

from models import ask, climate, simulate
from ruinlib.methods.probability import probability
from ruinlib.methods.simulation.infinite import estimate_infinite
from ruinlib.methods.status import Status
from ruinlib.model import Constant, Exponential, Lognormal, Lomax, Model, Poisson, ShotNoise

LOMAX = Lomax(shape=2.5, scale=3)
CASES = {
    "stationary": (climate(claims=LOMAX, worsening={}), [0, 60, 1e5]),
    "lognormal": (climate(claims=Lognormal(mu=0, sigma=1.2), worsening={}), [100]),
    "scale": (climate(), [500]),
    "shape": (climate(worsening={"kind": "shape", "speed": 0.1}), [500]),
    "interest": (climate(worsening={}, premium={"loading": -0.1}, interest=0.05), [100]),
    "infinite mean": (
        climate(claims=Lomax(shape=0.8, scale=1), worsening={}, premium={"rate": 3, "exponent": 2.5}),
        [1e4],
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_agrees_with_numeric(name):
    model, capital = CASES[name]
    truth = probability(model, "numeric", ask(capital, math.inf, 0.005))
    found = simulate(model, capital, math.inf, 0.03)
    assert np.all(found.status == Status.OK)
    assert np.all(np.abs(found.value - truth.value) < 4 * np.hypot(found.error, truth.error))


def test_batches_of_exponential_claims():
    """Shocks of Poisson(c) claims are a compound Poisson model; at capital 0, ruin is 1/(1 + loading)."""
    batches = ShotNoise(baseline=0.2, shock_rate=0.2, claims_per_shock=4, delay=Constant(value=0))
    found = estimate_infinite(
        Model(arrivals=batches, claims=Exponential(mean=2), premium={"loading": 1}), ask(0, math.inf)
    )
    assert abs(found.value - 0.5) < 4 * found.error < 0.03


def test_a_cut_off_that_is_too_early_shows_in_the_error():
    """With a thin loading, ruin comes long after the longest path that this budget affords."""
    model = Model(arrivals=Poisson(rate=1), claims=Lomax(shape=4, scale=3), premium={"loading": 0.005})
    truth = probability(model, "numeric", ask(500, math.inf))
    found = simulate(model, 500, math.inf, max_claims=3e6)
    assert found.status == Status.IMPRECISE
    assert abs(found.value - truth.value) < 3 * found.error


def test_rare_ruin_of_any_line_is_the_sum_over_the_lines():
    lines = {
        "a": {"claims": LOMAX, "premium": {"loading": 1}, "capital_share": 0.5},
        "b": {"claims": Lomax(shape=2.2, scale=1), "premium": {"loading": 0.5}, "capital_share": 0.5},
    }
    each = [
        probability(
            Model(arrivals=Poisson(rate=1), claims=x["claims"], premium=x["premium"]),
            "numeric",
            ask(500, math.inf),
        ).value
        for x in lines.values()
    ]
    found = simulate(Model(arrivals=Poisson(rate=1), lines=lines, ruin="any"), 1000, math.inf, 0.02)
    assert abs(found.value - sum(each)) < 4 * found.error < min(each)  # both at once is negligible here


def test_no_net_profit_is_certain_ruin():
    found = simulate(climate("hawkes", premium={"rate": 100}), 500, math.inf)
    assert (found.value, found.error, found.status) == (1, 0, Status.OK)


def test_ruin_that_begins_only_after_the_first_cut_offs_is_waited_for():
    """Interest on the capital nearly pays for a premium below cost, so ruin takes decades."""
    model = Model(
        arrivals=Poisson(rate=5), claims=Exponential(mean=1), premium={"loading": -0.4}, interest=0.05
    )
    truth, found = probability(model, "numeric", ask(50, math.inf)), simulate(model, 50, math.inf, 0.1)
    assert found.status == Status.OK
    assert abs(found.value - truth.value) < 4 * found.error
