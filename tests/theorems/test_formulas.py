"""Each closed form against its statement in the paper, and against the big-jump integral at huge capital."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from ruinlib.methods.status import Status
from ruinlib.model import (
    Burr,
    Exponential,
    GeneralisedPareto,
    Lognormal,
    Lomax,
    Mixture,
    Pareto,
    Poisson,
    Spliced,
    Weibull,
)
from theorem_support import FOREVER, HAWKES, SCALE, SHAPE, WILD, ask, insurer, two_lines

POLICY = {"loading": 0.75, "basis": "policy"}
LOMAX, LOGNORMAL = Lomax(shape=2.5, scale=3), Lognormal(mu=0.2, sigma=1.5)
QUOTA, LAYER = {"quota": 0.4, "loading": 0.9}, {"retention": 10, "limit": 50, "loading": 0.9}
HAWKES_COUNT = 20 - (1 - math.exp(-10))  # E[N(10)] for an intensity of 2 − exp(−t)


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def test_zhu_theorems_3_and_8_for_a_power_tail():
    """For Pareto claims e(u) = u/a, so the share of ruin by T is 1 − (1 + δT/u)^−a."""
    model = insurer(arrivals=HAWKES, claims=Pareto(shape=3, scale=2), premium={"rate": 10})
    forever = 2 / 4 * 4 / 300**2
    assert ask(model, "asymptotic", 300, [75, FOREVER]).value == close([forever * 0.75, forever])


def test_zhu_theorem_8_for_the_gumbel_class():
    """For Weibull claims of shape 1/2 and scale 2, the mean is 4 and e(u) = 4·(1 + √(u/2))."""
    model = insurer(arrivals=HAWKES, claims=Weibull(shape=0.5, scale=2), premium={"rate": 13})
    forever = 2 / 5 * 44 * math.exp(-10)
    assert ask(model, "asymptotic", 200, 6).value == close(forever * -math.expm1(-30 / 44))


def test_a_frequency_that_the_premium_follows_is_a_change_of_clock():
    faster = insurer(worsening={"frequency_speed": 0.2})
    assert ask(faster, "asymptotic", 300, 10).value == close(ask(insurer(), "asymptotic", 300, 20).value)


@pytest.mark.parametrize(
    ("premium", "variable", "level"),
    [
        (POLICY, "ruin_probability", 300),
        (POLICY, "aggregate_tail", 300),
        (POLICY, "deficit_probability", 300 + 1.5 * HAWKES_COUNT),
        ({"rate": 7}, "deficit_probability", 370 - 2 * HAWKES_COUNT),
    ],
)
def test_ng_counts_claims_exactly(premium, variable, level):
    found = ask(insurer(arrivals=HAWKES, premium=premium), "asymptotic", 300, 10, variable)
    assert found.value == close(HAWKES_COUNT * stats.lomax.sf(level, 2.5, scale=3))
    assert found.status == Status.OK


def test_kortschak_theorem_4_1():
    area, _ = integrate.quad(lambda t: (1 + t**2.5) ** -0.8, 0, math.inf, epsrel=1e-11)
    expected = 2 * (1e6 / 5) ** 0.4 * stats.lomax.sf(1e6, 0.8, scale=3) * area
    assert ask(insurer(**WILD), "asymptotic", 1e6).value == close(expected)


@pytest.mark.parametrize(
    ("kind", "loading", "printed"),
    [
        ("shape", 1, [0.497, 0.351, 0.222, 0.157, 0.111]),
        ("scale", 1, [0.124, 0.147, 0.185, 0.22, 0.262]),
        ("shape", 0.1, [0.67, 0.474, 0.3, 0.212, 0.15]),
        ("scale", 0.1, [2.2, 2.62, 3.3, 3.92, 4.66]),
    ],
)
def test_kortschaks_printed_limits(kind, loading, printed):
    """Tables 1 and 2, columns as1 and as2."""
    paper = {
        "arrivals": Poisson(rate=1),
        "claims": Lomax(shape=1.5, scale=1),
        "premium": {"loading": loading},
    }
    for speed, figure in zip([0.01, 0.02, 0.05, 0.1, 0.2], printed, strict=True):
        found = ask(insurer(**paper, worsening={"kind": kind, "speed": speed}), "asymptotic", 500)
        assert float(f"{found.value:.3g}") == figure
        assert found.status == (Status.OK if figure < 1 else Status.OUT_OF_RANGE)


positive = st.floats(-2, 2).map(lambda power: 10**power)


@given(st.sampled_from(["scale", "shape"]), st.floats(1.1, 6), positive, positive, positive, positive)
def test_worsening_limits_for_any_parameters(kind, shape, scale, rate, speed, loading):
    model = insurer(
        arrivals=Poisson(rate=rate),
        claims=Lomax(shape=shape, scale=scale),
        premium={"loading": loading},
        worsening={"kind": kind, "speed": speed},
    )
    assert ask(model, "asymptotic", 1e36).value == close(ask(model, "big_jump", 1e36).value)


POWER_TAILS = [
    Pareto(shape=1.8, scale=3),
    Burr(c=2, d=1.1, scale=3),
    GeneralisedPareto(xi=0.4, scale=2, threshold=5),
    Mixture(weights=(0.9, 0.1), parts=(LOGNORMAL, LOMAX)),
    Spliced(body=LOGNORMAL, tail=GeneralisedPareto(xi=0.4, scale=2, threshold=5), tail_weight=0.1),
]
OK, EXTRAPOLATED = Status.OK, Status.EXTRAPOLATED


@pytest.mark.parametrize(
    ("model", "status"),
    [
        *[(insurer(claims=law, worsening=kind), OK) for law in POWER_TAILS for kind in ({}, SCALE, SHAPE)],
        *[(insurer(reinsurance=QUOTA, worsening=kind), OK) for kind in ({}, SCALE, SHAPE)],
        *[(insurer(reinsurance=LAYER, worsening=kind), OK) for kind in ({}, SHAPE)],
        (insurer(reinsurance=LAYER, worsening=SCALE), EXTRAPOLATED),
        (insurer(reinsurance=LAYER, **WILD), OK),
        (insurer(premium={"loading": 0.75, "lag": 5}, worsening=SCALE), OK),
        (insurer(premium={"rate": 2, "exponent": 2}, worsening=SCALE), OK),
        (insurer(premium={"rate": 2, "exponent": 3}, worsening=SCALE), EXTRAPOLATED),
        (insurer(premium={"rate": 2, "exponent": 1.5}, worsening=SHAPE), OK),
        (insurer(premium={"loading": -0.5}, worsening=SHAPE), OK),
        (insurer(premium=POLICY), OK),
        (insurer(premium=POLICY, reinsurance=QUOTA), EXTRAPOLATED),
        (insurer(premium=POLICY, worsening=SCALE), EXTRAPOLATED),
        (insurer(arrivals=HAWKES), OK),
        (insurer(arrivals=HAWKES, worsening=SHAPE), EXTRAPOLATED),
        (insurer(arrivals=HAWKES, **WILD), EXTRAPOLATED),
        (insurer(worsening=SCALE | {"frequency_speed": 0.2}), EXTRAPOLATED),
        (insurer(worsening=SHAPE | {"frequency_speed": 0.2}), EXTRAPOLATED),
        (insurer(**WILD, worsening=SCALE), EXTRAPOLATED),
        (two_lines(LOMAX, LOGNORMAL), OK),
        (two_lines(LOMAX, Lomax(shape=2.5, scale=7), worsening=SCALE), EXTRAPOLATED),
        (two_lines(LOMAX, Lomax(shape=4, scale=7), worsening=SHAPE), EXTRAPOLATED),
    ],
)
def test_every_limit_meets_the_integral_and_says_whether_it_is_proved(model, status):
    found = ask(model, "asymptotic", 1e36)
    assert found.value == pytest.approx(ask(model, "big_jump", 1e36).value, rel=1e-7, abs=0)
    assert found.status == status


@pytest.mark.parametrize("claims", [LOMAX, *POWER_TAILS[:2]])
def test_theorem_5_1_does_not_depend_on_the_unit_of_money(claims):
    in_thousands = insurer(claims=claims.changed(scale=3000), worsening=SCALE)
    expected = ask(insurer(claims=claims, worsening=SCALE), "asymptotic", 500).value
    assert ask(in_thousands, "asymptotic", 500_000).value == close(expected)


PATHWAY = {"pathway": "ssp245", "start_year": 2025, "severity_per_degree": 0.2, "beyond": "hold"}
RUIN, AGGREGATE, DEFICIT = "ruin_probability", "aggregate_tail", "deficit_probability"


@pytest.mark.parametrize(
    ("model", "horizon", "variable", "status"),
    [
        (insurer(premium={"rate": 4}), 10, RUIN, Status.NEEDS_NET_PROFIT),
        (insurer(premium={"loading": 0}), FOREVER, RUIN, Status.NEEDS_NET_PROFIT),
        (insurer(reinsurance={"quota": 0.5, "loading": 2}), FOREVER, RUIN, Status.NEEDS_NET_PROFIT),
        (insurer(premium={"rate": 7, "exponent": 2}), 10, RUIN, Status.NEEDS_CONSTANT_PREMIUM),
        (insurer(interest=0.02), 10, RUIN, Status.NEEDS_NO_INTEREST),
        (insurer(interest=0.02, worsening=SCALE), FOREVER, RUIN, Status.NEEDS_NO_INTEREST),
        (insurer(interest=0.02), 10, DEFICIT, Status.NEEDS_NO_INTEREST),
        (insurer(interest=0.02), 10, AGGREGATE, OK),
        (two_lines(LOMAX, LOMAX, ruin="any"), 10, RUIN, Status.NEEDS_SUM_OF_LINES),
        (insurer(worsening=SCALE), 10, RUIN, Status.NEEDS_INFINITE_HORIZON),
        (insurer(worsening=SCALE), 10, AGGREGATE, Status.NEEDS_NO_WORSENING),
        (insurer(worsening=SCALE, premium={"rate": 70}), FOREVER, RUIN, Status.NEEDS_NET_PROFIT),
        (insurer(worsening=SCALE, claims=LOGNORMAL), FOREVER, RUIN, Status.NEEDS_REGULAR_VARIATION),
        (insurer(worsening=PATHWAY), FOREVER, RUIN, Status.NEEDS_NO_WORSENING),
        (
            insurer(worsening={"frequency_speed": 0.1}, premium={"rate": 7}),
            10,
            RUIN,
            Status.NEEDS_NO_WORSENING,
        ),
        (insurer(**WILD), 10, RUIN, Status.NEEDS_INFINITE_HORIZON),
        (insurer(**WILD), 10, DEFICIT, Status.NEEDS_FINITE_MEAN),
        (insurer(**WILD | {"premium": {"rate": 5}}), FOREVER, RUIN, Status.NEEDS_NET_PROFIT),
        (insurer(), FOREVER, DEFICIT, Status.NEEDS_FINITE_HORIZON),
        (insurer(premium={"rate": 1}), 1e4, DEFICIT, Status.NEEDS_LARGER_CAPITAL),
        (insurer(claims=Exponential(mean=2)), 10, AGGREGATE, Status.NEEDS_HEAVY_TAIL),
        (insurer(reinsurance={"retention": 10, "loading": 1}), 10, DEFICIT, Status.NEEDS_HEAVY_TAIL),
        (insurer(claims=LOGNORMAL), 10, DEFICIT, EXTRAPOLATED),
        (insurer(arrivals=HAWKES.changed(marks=LOMAX)), 10, RUIN, Status.NEEDS_LIGHT_CLUSTERS),
        (insurer(arrivals=HAWKES.changed(marks=LOGNORMAL)), 10, RUIN, EXTRAPOLATED),
    ],
)
def test_the_status_names_the_assumption_that_fails(model, horizon, variable, status):
    found = ask(model, "asymptotic", 1e4, horizon, variable)
    assert found.status == status
    assert np.isnan(found.value) == (status not in (OK, EXTRAPOLATED))


@pytest.mark.parametrize("keys", [WILD, {"worsening": SCALE}, {"worsening": SHAPE}])
def test_a_limit_that_is_senseless_without_capital_says_so(keys):
    found = ask(insurer(**keys), "asymptotic", 0)
    assert np.isnan(found.value)
    assert found.status == Status.NEEDS_LARGER_CAPITAL


def test_a_light_tail_gets_cramers_limit_which_is_exact_for_exponential_claims():
    found = ask(insurer(claims=Exponential(mean=2)), "asymptotic", 40)
    assert found.value == close(4 / 7 * math.exp(-40 * (1 / 2 - 2 / 7)))
