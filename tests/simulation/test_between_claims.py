"""Where the surplus is lowest other than just after a claim, against formulas."""

import math

import numpy as np
import pytest
from scipy import stats

from light_models import assert_agrees
from models import ask, simulate
from ruinlib.methods.simulation.finite import estimate_finite
from ruinlib.model import (
    Constant,
    Empirical,
    Gamma,
    Lomax,
    Mixture,
    Model,
    Poisson,
    Renewal,
    SelfCorrecting,
    ShotNoise,
)

ONE = Constant(value=1)
NEARLY_ONE = Mixture(
    weights=[1 - 1e-12, 1e-12], parts=[ONE, Lomax(shape=3, scale=2)]
)  # so that it is conditioned on


def kendall(capital, horizon, cost, gain, rate):
    """Ruin of capital − cost·t + gain·N(t), by Kendall's identity for the first time at 0."""
    counts = np.arange(int(min(horizon, 1e4) * cost / gain) + 1)
    times = (capital + gain * counts) / cost
    return np.sum(capital / (cost * times) * stats.poisson.pmf(counts, rate * times) * (times <= horizon))


@pytest.mark.parametrize(
    ("claims", "horizon"), [(ONE, [6.1, math.inf]), (NEARLY_ONE, [6.1])], ids=["light", "heavy"]
)
def test_cover_paid_between_policies_ruins_just_before_one(claims, horizon):
    """Each policy brings 1.4 − 0.4, and cover costs 2·1.25·0.6 a year."""
    terms = {"premium": {"loading": 0.4, "basis": "policy"}, "reinsurance": {"quota": 0.6, "loading": 0.25}}
    found = simulate(Model(arrivals=Poisson(rate=2), claims=claims, **terms), [1, 4], horizon, 0.02)
    assert_agrees(found, [[kendall(capital, end, 1.5, 1.0, 2) for end in horizon] for capital in (1, 4)])


@pytest.mark.parametrize("tail_weight", [0, 1e-12], ids=["light", "heavy"])
def test_the_policies_of_one_instant_are_netted(tail_weight):
    """Each policy gains 1.2 or loses 0.8. With so few shocks, ruin is that one batch ends below −1."""
    claims = Mixture(
        weights=[1 - tail_weight, tail_weight], parts=[Empirical(values=[0, 2]), Lomax(shape=3, scale=2)]
    )
    batches = ShotNoise(baseline=0, shock_rate=1e-4, claims_per_shock=6, delay=Constant(value=0))
    found = simulate(
        Model(arrivals=batches, claims=claims, premium={"loading": 0.2, "basis": "policy"}), 1, 1, 0.03
    )
    gains = np.arange(40)
    assert_agrees(
        found, 1e-4 * np.sum(stats.poisson.pmf(gains, 3) * stats.poisson.sf((1 + 1.2 * gains) / 0.8, 3))
    )


def test_waits_too_short_for_a_float_are_still_apart():
    """Ruin on the policy basis then depends only on the order of claims, whatever the waits."""
    terms = {"claims": Empirical(values=[0, 2]), "premium": {"loading": 0.5, "basis": "policy"}}
    bursts = Renewal(waiting=Gamma(shape=0.02, scale=50))
    found = estimate_finite(Model(arrivals=bursts, **terms), ask(0, 400, 0.02))
    # Steps of +3 or −1 go below 0 with the chance z, where z = (1 + z⁴)/2.
    assert_agrees(found, 0.5436890127)


@pytest.mark.parametrize(("capital", "ruined"), [(3.2, 1), (3.4, 0)])
def test_all_lines_can_be_negative_only_inside_a_gap(capital, ruined):
    """Neither just after a claim, nor just before one, nor at the horizon."""
    falling = {"claims": ONE, "premium": {"rate": 0}, "capital_share": 0.5}  # cover costs 0.5 a year
    rising = {"claims": Constant(value=8), "premium": {"rate": 5}, "capital_share": 0.5}  # and here 4
    model = Model(
        arrivals=Renewal(waiting=Constant(value=2)),
        lines={"falling": falling, "rising": rising},
        ruin="all",
        reinsurance={"quota": 0.5, "loading": 1},
    )
    # With c each, the lines are at c − 0.5 − t/2 and c − 4 + t after time 2. The first is negative
    # from 2c − 1 and the second until 4 − c, and these overlap if c < 5/3.
    assert simulate(model, capital, 3.9, max_claims=1e4).value == pytest.approx(ruined)


@pytest.mark.parametrize(("capital", "ruined"), [(2.24, 1), (2.26, 0)])
def test_income_that_falls_and_then_rises_ruins_at_its_trough(capital, ruined):
    """No claim comes by the horizon. The premium t² less the cost of cover 3·t is −2.25 at its lowest."""
    terms = {"premium": {"rate": 1, "exponent": 2}, "reinsurance": {"quota": 0.5, "loading": 0}}
    model = Model(arrivals=Renewal(waiting=Constant(value=10)), claims=Constant(value=60), **terms)
    assert simulate(model, capital, 5, max_claims=1e4).value == pytest.approx(ruined)


def test_all_lines_with_falling_income_and_every_other_feature():
    """The values are from 1.5 million paths of `counting.py`, with their standard errors."""
    lines = {
        "a": {"claims": {"kind": "burr", "c": 2.78, "d": 1.388, "scale": 1.13}, "premium": {"loading": 0.1}},
        "b": {"claims": Lomax(shape=3.31, scale=1), "premium": {"rate": 2.15}},
    }
    model = Model(
        arrivals=SelfCorrecting(rate=4.03, low=0.432, high=2.82, steepness=2.1),
        worsening={"kind": "shape", "speed": 0.1915, "frequency_speed": 0.2773},
        lines={name: line | {"capital_share": 0.5} for name, line in lines.items()},
        ruin="all",
        reinsurance={"quota": 0.5, "loading": 0.5},
        interest=0.15,
    )
    assert_agrees(simulate(model, [10.7101, 15.8002], 3.3, 0.02), [0.05731, 0.001537], [2e-4, 3.2e-5])
