"""What must hold for any model, and what `numeric` says when it cannot deliver."""

import math

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from counting import count
from models import ask, climate, simulate
from numeric_support import exponential_ruin, poisson, random_model, solve
from ruinlib.methods.estimate import Estimator
from ruinlib.methods.numeric import refinement
from ruinlib.methods.probability import probability
from ruinlib.methods.query import Event
from ruinlib.methods.status import Status
from ruinlib.model import Exponential, Lomax

SEEDS = st.integers(0, 10**6)
UNSHRUNK = settings(phases=[Phase.generate])  # a smaller seed is no simpler
CAPITAL, HORIZON = np.array([0, 1.5, 6]), np.array([3, 12])


@settings(UNSHRUNK, max_examples=20)
@given(SEEDS, st.sampled_from([Event.RUIN, Event.RUIN, Event.DEFICIT, Event.AGGREGATE]))
def test_simulation_agrees_within_both_errors(seed, event):
    model, size = random_model(seed, most_claims=4)
    if event is Event.AGGREGATE and model.claims.mean == math.inf:
        event = Event.DEFICIT
    found = solve(model, size * CAPITAL, HORIZON, 0.005, event=event)
    simulated = simulate(model, size * CAPITAL, HORIZON, 0.02, max_claims=1e6, event=event)
    assert np.all(np.abs(found.value - simulated.value) <= found.error + 4 * simulated.error + 1e-15)


@settings(UNSHRUNK, max_examples=7)
@given(SEEDS)
def test_ruin_falls_with_capital_and_premium_and_rises_with_the_horizon(seed):
    (model, size), (dearer, _) = random_model(seed), random_model(seed, dearer=1.2)
    found, safer = solve(model, size * CAPITAL, HORIZON), solve(dearer, size * CAPITAL, HORIZON)
    low, high = found.value - found.error, found.value + found.error
    assert np.all(low[1:] <= high[:-1])
    assert np.all(low[:, :-1] <= high[:, 1:])
    assert np.all(safer.value - safer.error <= high)
    assert not found.status.any()


@settings(UNSHRUNK, max_examples=7)
@given(SEEDS, st.sampled_from([1e-9, 0.3, 1e12]), st.sampled_from([1e-4, 365.25]))
def test_units_of_money_and_time_change_nothing(seed, money, year):
    (model, size), (rescaled, _) = random_model(seed), random_model(seed, money, year)
    found = solve(model, size * CAPITAL, HORIZON)
    again = solve(rescaled, money * size * CAPITAL, year * HORIZON)
    assert np.all(np.abs(found.value - again.value) <= found.error + again.error)


@pytest.mark.parametrize(
    "changes",
    [
        {"premium": {"loading": 0.1, "lag": 4}, "reinsurance": {"retention": 6, "loading": 0.8}},
        {"premium": {"rate": 0.25, "exponent": 2}, "reinsurance": {"retention": 3, "loading": 0.5}},
        {"interest": 0.04, "reinsurance": {"retention": 4, "limit": 50, "quota": 0.2, "loading": 0.5}},
    ],
    ids=["income rises then falls", "income falls then rises", "layer, quota and interest"],
)
def test_plain_counting_agrees_under_reinsurance(changes):
    model = climate(**changes)
    found, (share, error) = solve(model, 12, 15, 0.003), count(model, 15, steps=100).share(Event.RUIN, 12)
    assert found.status.item() == Status.OK
    assert abs(found.value.item() - share) <= 4 * error + found.error.item()


def test_a_vanishing_change_gives_the_stationary_value_forever():
    """The backward pass and its tail, against the renewal equation, where ruin can come very late."""
    flat = {"pathway": {0: 1, 10: 1}, "start_year": 0, "severity_per_degree": 0.1, "beyond": "hold"}
    claims, capital = Lomax(shape=1.3, scale=1), [0, 100, 1e5]
    found = solve(poisson(claims, worsening=flat), capital, math.inf, 1e-3)
    exact = solve(poisson(claims), capital, math.inf, 1e-7)
    assert (found.estimator != exact.estimator).all()
    assert not found.status.any()
    assert np.all(np.abs(found.value - exact.value) <= found.error)


@pytest.mark.parametrize(
    ("model", "status"),
    [
        (climate("hawkes"), Status.NEEDS_POISSON_ARRIVALS),
        (climate(premium={"loading": 1, "basis": "policy"}), Status.NEEDS_CONTINUOUS_PREMIUM),
        (
            climate(
                claims=None,
                premium=None,
                lines={
                    name: {"claims": Exponential(mean=1), "premium": {"rate": 2}, "capital_share": 0.5}
                    for name in "ab"
                },
            ),
            Status.NEEDS_ONE_LINE,
        ),
    ],
)
def test_a_model_out_of_reach_gets_its_reason(model, status):
    found = solve(model, 10, 5)
    assert found.status.item() == status
    assert np.isnan(found.value.item())


def test_when_the_work_runs_out_the_error_still_holds_and_best_simulates(monkeypatch):
    monkeypatch.setattr(refinement, "_BUDGET", 1e4)
    model, exact = poisson(Exponential(mean=1)), exponential_ruin(0.2, 60, 10)
    found = solve(model, 60, 10)
    assert found.status.item() == Status.IMPRECISE
    assert abs(found.value.item() - exact) <= found.error.item()
    best = probability(model, "best", ask(60, 10))
    assert best.estimator.item() == Estimator.TILTED
    assert abs(best.value.item() - exact) <= 4 * best.error.item()


@pytest.mark.parametrize(("capital", "horizon"), [(1000, 10), (1e5, math.inf)])
def test_a_negligible_probability_is_zero_with_a_bound(capital, horizon):
    found = solve(poisson(Exponential(mean=1)), capital, horizon)
    assert (found.value.item(), found.status.item()) == (0, Status.IMPRECISE)
    assert 0 < found.error.item() <= 1e-33
