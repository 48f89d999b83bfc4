import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

from models import ARRIVALS, ask, climate, simulate
from ruinlib.methods.annual_loss import annual_loss
from ruinlib.methods.decisions import required_capital, required_loading
from ruinlib.methods.estimate import Estimate
from ruinlib.methods.inversion import invert
from ruinlib.methods.request import AnnualLoss, Target
from ruinlib.methods.status import Status
from ruinlib.model import Constant, Exponential, Lomax, Model, Poisson

TARGET = Target(target=0.005)
CLASSICAL = Model(arrivals=Poisson(rate=3), claims=Exponential(mean=2), premium={"rate": 7.5})


def close(found, truth):
    return np.all(
        (found.status == Status.OK) & (np.abs(found.value - truth) <= 4 * found.error + 1e-9 * abs(truth))
    )


def cramer(capital, loading):
    """The classical formula for exponential claims of mean 2 at the infinite horizon."""
    return math.exp(-loading * capital / (2 * (1 + loading))) / (1 + loading)


def test_capital_and_loading_solve_the_classical_formula():
    capital = required_capital(CLASSICAL, ask(0, math.inf, 1e-3), TARGET)["required_capital"]
    assert close(capital, 10 * math.log(0.8 / 0.005))
    loading = required_loading(CLASSICAL, ask(400, math.inf, 1e-3), TARGET)["required_loading"]
    assert close(loading, optimize.brentq(lambda x: cramer(400, x) - 0.005, 1e-4, 1))


@pytest.mark.parametrize("arrivals", ["hawkes", "self_correcting"])
def test_the_answers_fed_back_give_the_target(arrivals):
    model = climate(arrivals)
    capital = required_capital(model, ask(0, 20), TARGET)["required_capital"]
    loading = required_loading(model, ask(400, 20), TARGET)["required_loading"][0]
    for found, ruin in [
        (capital, lambda x: simulate(model, x, 20, 0.002, seed=99)),
        (loading, lambda x: simulate(climate(arrivals, premium={"loading": x}), 400, 20, 0.002, seed=99)),
    ]:
        assert found.status == Status.OK
        low, high = (ruin((found.value + side * 3 * found.error).item()) for side in (1, -1))
        assert low.value - 2 * low.error < 0.005 < high.value + 2 * high.error


def test_the_error_of_required_capital_matches_its_scatter():
    runs = [
        required_capital(climate("hawkes"), ask(0, 20, seed=x), TARGET)["required_capital"] for x in range(40)
    ]
    assert 0.6 < np.std([x.value for x in runs]) / np.sqrt(np.mean([x.error**2 for x in runs])) < 1.4


def test_limits_of_the_search():
    losing = CLASSICAL.changed(premium={"rate": 5})
    assert (
        required_capital(losing, ask(0, math.inf), TARGET)["required_capital"].status
        == Status.TARGET_UNREACHABLE
    )
    assert required_capital(CLASSICAL, ask(0, 1e-4), TARGET)["required_capital"].value == 0
    assert required_loading(CLASSICAL, ask(500, 1), TARGET)["required_loading"].value == -1
    fixed = climate(premium={"rate": 5})
    assert required_loading(fixed, ask(500, 20), TARGET)["required_loading"].status == Status.NEEDS_LOADING


@given(st.floats(0.3, 30), st.floats(1e-6, 0.3), st.floats(-6, 6), st.floats(1e-4, 0.05))
def test_inversion_of_a_known_curve(power, target, log_guess, precision):
    def curve(x, asked, _):
        return Estimate.of((1 + x) ** -power, asked / 10 * (1 + x) ** -power)

    found = invert(curve, target, 10**log_guess, (0.0, 1e60), lambda x: precision * x)
    assert found.status == Status.OK
    assert abs(found.value - (target ** (-1 / power) - 1)) <= 2 * found.error


def test_annual_loss_of_compound_poisson_exponential_claims():
    """Given n claims, the total is gamma."""
    n = np.arange(1, 80)
    weights = stats.poisson.pmf(n, 3)
    at_risk = optimize.brentq(lambda x: weights @ special.gammaincc(n, x / 2) - 0.01, 1, 200)
    found = annual_loss(CLASSICAL.changed(interest=0.1), ask(0, 1), AnnualLoss(years=[1, 7], level=0.99))
    assert close(found["expected_loss"], 6.0)
    assert close(found["value_at_risk"], at_risk)
    assert close(found["solvency_capital"], at_risk - 6)
    assert close(
        found["tail_value_at_risk"], weights @ (2 * n * special.gammaincc(n + 1, at_risk / 2)) / 0.01
    )


def test_annual_loss_of_fixed_claims_is_a_poisson_quantile():
    model = CLASSICAL.changed(claims=Constant(value=5))
    assert close(
        annual_loss(model, ask(0, 1), AnnualLoss(level=0.98))["value_at_risk"], 5 * stats.poisson.ppf(0.98, 3)
    )


@pytest.mark.parametrize("arrivals", ARRIVALS)
def test_annual_loss_against_plain_sampling(arrivals):
    cover = {"retention": 4, "limit": 6, "loading": 0}
    model = climate(
        arrivals,
        claims=Lomax(shape=4.5, scale=7),
        worsening={"speed": 0.1, "frequency_speed": 0.2},
        reinsurance=cover,
    )
    random, paths = np.random.default_rng(5), 200_000
    clocks, starts = model.arrivals.sample(random, paths, 3 + 0.1 * 9)
    times = (np.sqrt(1 + 0.4 * clocks) - 1) / 0.2
    gross = 7 * random.pareto(4.5, times.size) * (1 + 0.1 * times)
    totals = np.bincount(
        np.repeat(np.arange(paths), np.diff(starts)), (gross - np.clip(gross - 4, 0, 6)) * (times > 2), paths
    )
    batches = np.sort(totals.reshape(20, -1))
    plain = {
        "expected_loss": batches.mean(axis=1),
        "value_at_risk": batches[:, -500],
        "tail_value_at_risk": batches[:, -500:].mean(axis=1),
    }
    found = annual_loss(model, ask(0, 1), AnnualLoss(years=[3], level=0.95))
    for name, values in plain.items():
        assert abs(found[name].value - values.mean()) < 4 * np.hypot(found[name].error, stats.sem(values)), (
            name
        )


def test_annual_loss_is_infinite_where_the_mean_is():
    model = Model(arrivals=Poisson(rate=0.1), claims=Lomax(shape=0.5, scale=1), premium={"rate": 1})
    found = annual_loss(model, ask(0, 1), AnnualLoss(level=0.9999))
    assert [found[name].value for name in ("expected_loss", "tail_value_at_risk", "solvency_capital")] == [
        math.inf
    ] * 3
    assert found["value_at_risk"].value == pytest.approx(1000.0**2, rel=0.04)  # one claim: 0.1·x^−0.5 = 1e-4


def test_required_capital_lands_on_a_step_that_nothing_announces():
    """Without premium, ruin by fixed claims is a Poisson tail."""
    model = Model(arrivals=Poisson(rate=1), claims=Constant(value=1), premium={"rate": 0})
    assert close(
        required_capital(model, ask(0, 5, 0.02), TARGET)["required_capital"], stats.poisson.isf(0.005, 5)
    )


def test_required_loading_lands_on_a_step():
    """Each policy loses −loading, and the capital must stand the 99.5% quantile of their number."""
    model = Model(
        arrivals=Poisson(rate=1), claims=Constant(value=1), premium={"loading": 0, "basis": "policy"}
    )
    found = required_loading(model, ask(3, 5, 0.02, max_claims=2e6), TARGET)["required_loading"]
    assert close(found, -3 / stats.poisson.isf(0.005, 5))


def test_required_capital_reaches_a_fine_precision():
    found = required_capital(CLASSICAL, ask(0, math.inf, 1e-8), TARGET)["required_capital"]
    assert close(found, 10 * math.log(0.8 / 0.005))


def test_the_worst_years_hold_every_claim_when_claims_are_rare():
    found = annual_loss(CLASSICAL.changed(arrivals=Poisson(rate=0.002)), ask(0, 1, 1e-3), AnnualLoss())
    assert close(found["value_at_risk"], 0.0)
    assert close(found["tail_value_at_risk"], 0.002 * 2 / 0.005)


def test_value_at_risk_of_a_busy_year_whose_rough_looks_hold_few_paths():
    n = np.arange(1, 300)
    at_risk = optimize.brentq(
        lambda x: stats.poisson.pmf(n, 100) @ special.gammaincc(n, x / 2) - 0.005, 1, 900
    )
    model = CLASSICAL.changed(arrivals=Poisson(rate=100))
    assert close(annual_loss(model, ask(0, 1, 0.02, max_claims=2e7), AnnualLoss())["value_at_risk"], at_risk)
