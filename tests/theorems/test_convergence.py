"""As capital grows, each approximation over the computed probability must come from far off to near 1."""

import numpy as np
import pytest

from ruinlib.methods.status import Status
from ruinlib.model import Constant, Exponential, Lognormal, Lomax, Renewal, SelfCorrecting, ShotNoise, Weibull
from theorem_support import FOREVER, HAWKES, SCALE, SHAPE, WILD, ask, insurer, two_lines

POLICY = {"loading": 0.75, "basis": "policy"}
LOMAX, LOGNORMAL, WEIBULL = (
    Lomax(shape=2.5, scale=3),
    Lognormal(mu=-1.3, sigma=2),
    Weibull(shape=0.3, scale=0.2),
)
TIMETABLE = Renewal(waiting=Constant(value=0.5))
ARRIVALS = {
    "hawkes": HAWKES,
    "renewal": Renewal(waiting=Weibull(shape=0.5, scale=0.25)),
    "shot_noise": ShotNoise(baseline=1, shock_rate=0.2, claims_per_shock=5, delay=Exponential(mean=0.25)),
    "self_correcting": SelfCorrecting(rate=2, low=0.2, high=3, steepness=1),
}
PRECISION = 0.005


def converges(model, truth, capitals, horizon=None, method="asymptotic", variable="ruin_probability"):
    """`horizon` gives the horizon for each capital, and is infinite if left out."""
    gaps, noises = [], []
    for capital in capitals:
        question = capital, horizon(capital) if horizon else FOREVER, variable
        computed = ask(model, truth, *question, precision=PRECISION)
        assert computed.status == Status.OK
        gaps.append(abs(ask(model, method, *question).value / computed.value - 1))
        noises.append(3 * computed.error / computed.value)
    assert gaps[0] > 0.04 + noises[0]
    assert (np.diff(gaps) < np.hypot(noises[1:], noises[:-1])).all()
    assert gaps[-1] < 0.015 + noises[-1]


@pytest.mark.parametrize("claims", [LOMAX, LOGNORMAL, WEIBULL], ids=lambda law: law.kind)
def test_zhu_theorem_3(claims):
    converges(insurer(claims=claims), "numeric", [500, 2e4, 1e6])


def test_zhu_theorem_3_for_clustered_arrivals():
    converges(insurer(arrivals=HAWKES), "simulation", [30, 300, 3000])


@pytest.mark.parametrize("arrivals", ARRIVALS.values(), ids=ARRIVALS)
def test_zhu_theorem_8_for_a_power_tail(arrivals):
    converges(insurer(arrivals=arrivals), "simulation", [30, 300, 5000], lambda capital: capital / 10)


def test_zhu_theorem_8_for_the_gumbel_class():
    model = insurer(arrivals=HAWKES, claims=WEIBULL, premium={"rate": 20})
    converges(model, "simulation", [10, 3e3, 3e5], lambda capital: WEIBULL.mean_excess(capital) / 20)


def test_wujns_theorem_1():
    converges(insurer(arrivals=HAWKES, claims=LOGNORMAL), "simulation", [30, 300, 3e4], np.sqrt, "big_jump")


def test_wujns_theorem_2():
    model = two_lines(LOMAX, Lomax(shape=2.5, scale=5), arrivals=HAWKES)
    converges(model, "simulation", [20, 3e3, 3e4], np.sqrt, "big_jump")


def test_ruin_of_any_line():
    model = two_lines(LOMAX, Lomax(shape=2.5, scale=5), ruin="any")
    converges(model, "simulation", [30, 3e3, 3e4], lambda capital: 20, "big_jump")


def test_big_jump_with_worsening_and_interest():
    model = insurer(worsening=SCALE, interest=0.04)
    converges(model, "simulation", [30, 300, 3e4], lambda capital: 20, "big_jump")


@pytest.mark.parametrize("cover", [{"quota": 0.4}, {"retention": 10, "limit": 50}], ids=["quota", "layer"])
def test_zhu_theorem_3_under_reinsurance(cover):
    converges(insurer(reinsurance=cover | {"loading": 0.9}), "numeric", [30, 300, 3000])


def precise_large_deviation(model, variable):
    """Ng's limits are for a capital that grows in proportion to the number of claims."""
    converges(model, "simulation", [10, 300, 5000], lambda capital: capital / 10, variable=variable)


def test_ng_theorem_2_1():
    precise_large_deviation(insurer(arrivals=TIMETABLE, premium=POLICY), "deficit_probability")


def test_ng_theorem_2_2():
    precise_large_deviation(insurer(arrivals=HAWKES, premium=POLICY), "deficit_probability")


def test_ng_corollary_2_3():
    """Where capital outgrows the number of claims, the loading drops out."""
    model = insurer(arrivals=HAWKES, premium=POLICY)
    deficit = ask(model, "simulation", [30, 300, 3e4], 5, "deficit_probability", precision=PRECISION)
    gaps = abs(ask(model, "asymptotic", [30, 300, 3e4], 5, "aggregate_tail").value / deficit.value - 1)
    assert gaps[0] > 0.2 > gaps[1] > 0.015 > gaps[2]


@pytest.mark.parametrize("variable", ["aggregate_tail", "deficit_probability"])
def test_ng_theorem_2_4(variable):
    precise_large_deviation(insurer(arrivals=HAWKES), variable)


def test_ng_theorem_2_5():
    converges(insurer(arrivals=HAWKES, premium=POLICY), "simulation", [30, 300, 3000], lambda capital: 3)


def test_ruin_on_the_policy_basis_at_the_infinite_horizon():
    converges(insurer(premium=POLICY), "simulation", [30, 300, 3000])


def test_kortschak_theorem_4_1():
    converges(insurer(**WILD), "numeric", [1e2, 1e5, 1e9])


def test_kortschak_theorem_4_1_extrapolates_to_clustered_arrivals():
    converges(insurer(arrivals=HAWKES, **WILD), "simulation", [1e2, 1e5, 1e7])


def test_kortschak_shape_limit():
    converges(insurer(worsening=SHAPE), "numeric", [1e3, 1e6, 1e10])


@pytest.mark.parametrize(
    "claims", [LOMAX, {"kind": "burr", "c": 2, "d": 1.1, "scale": 3}], ids=["lomax", "burr"]
)
def test_kortschak_theorem_5_1(claims):
    converges(insurer(claims=claims, worsening=SCALE), "numeric", [1e2, 1e5, 1e8])
