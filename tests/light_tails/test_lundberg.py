import math

import numpy as np
import pytest
from scipy import optimize, special

from light_models import HALF, MARKED, UNIT, ask, hawkes, insurer, shot_noise
from ruinlib.methods.light_tails import (
    adjustment_coefficient,
    cramer_estimate,
    cramer_obstacle,
    intensity_exponent,
    lundberg_exponent,
    tilted_estimate,
)
from ruinlib.methods.request import Wanted
from ruinlib.methods.status import Status
from ruinlib.model import (
    Constant,
    Exponential,
    Gamma,
    Hawkes,
    Line,
    Lognormal,
    Lomax,
    Model,
    Poisson,
    Premium,
    Reinsurance,
    Renewal,
    SelfCorrecting,
    Weibull,
    Worsening,
)

BASELINE, DECAY, JUMP_RATE, CLAIM_RATE = 0.7, 3.0, 0.9, 0.4  # Palmowski's a, β, γ and μ


def palmowski(premium, **keys):
    delay, branching = Exponential(mean=1 / DECAY), 1 / (DECAY * JUMP_RATE)
    arrivals = Hawkes(baseline=BASELINE, branching=branching, delay=delay, marks=HALF, **keys)
    return insurer(arrivals, Exponential(mean=1 / CLAIM_RATE), premium)


def coefficient(model):
    return adjustment_coefficient(model, ask(1), Wanted())["adjustment_coefficient"]


def solved(equation, low, high):
    return pytest.approx(optimize.brentq(equation, low, high, xtol=1e-15), rel=1e-10)


@pytest.mark.parametrize("loading", [1e-4, 0.2, 50])
@pytest.mark.parametrize("mean", [1e-6, 3e8])
def test_poisson_coefficient(loading, mean):
    found = coefficient(insurer(Poisson(rate=40), Exponential(mean=mean), Premium(loading=loading)))
    assert found.status == Status.OK
    assert found.value * mean == pytest.approx(loading / (1 + loading), rel=1e-10)


@pytest.mark.parametrize("premium", [2.8, 4.0, 7.04])
def test_hawkes_coefficient_is_palmowskis_formula(premium):
    """Section 4. Condition (37) ends at a premium of 7.046."""
    a, product, income = BASELINE, DECAY * JUMP_RATE, premium * CLAIM_RATE
    radical = math.sqrt((a * (1 + product)) ** 2 - 2 * a * income * (product - 1) + income**2)
    expected = (a * product - a + income - radical) / (2 * premium)
    assert coefficient(palmowski(premium)).value == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("rate", [-2.0, -0.01, 0.03, 0.084])
def test_alpha_and_theta_are_palmowskis_formulas(rate):
    product, rest = DECAY * JUMP_RATE, CLAIM_RATE - rate
    radical = math.sqrt(((product - 1) ** 2 * rest - 4 * rate * product) * rest)
    alpha = (1 - product + radical / rest) / (2 * DECAY)
    assert intensity_exponent(palmowski(4), rate) == pytest.approx(alpha, rel=1e-10)
    assert lundberg_exponent(palmowski(4), rate) == pytest.approx(
        -4 * rate - alpha * DECAY * BASELINE, rel=1e-10
    )


def test_alpha_and_theta_end_and_refuse():
    assert (lundberg_exponent(palmowski(4), 0.085), intensity_exponent(palmowski(4), 0.085)) == (
        np.inf,
        -np.inf,
    )
    with pytest.raises(ValueError, match="exponential delay"):
        intensity_exponent(insurer(), 0.1)
    with pytest.raises(ValueError, match="interest"):
        lundberg_exponent(insurer(interest=0.1), 0.1)


def test_other_equations():
    def rayleigh(r):
        return 1 + r * math.sqrt(math.pi) / 2 * special.erfcx(-r / 2)

    weibull = Weibull(shape=2, scale=1)
    renewal = insurer(Renewal(waiting=weibull), weibull, 1.3)
    assert coefficient(renewal).value == solved(lambda r: rayleigh(r) * rayleigh(-1.3 * r) - 1, 0.01, 9)
    assert coefficient(insurer(shot_noise())).value == solved(
        lambda r: 0.4 * r / (1 - r) + 0.2 * math.expm1(3 * r / (1 - r)) - 1.8 * r, 0.01, 0.6
    )
    assert coefficient(insurer(hawkes(Lomax(shape=2, scale=1)), premium=1.3)).value == solved(
        lambda r: math.log1p(2.6 * r) - 1.3 * r + math.log1p(-r), 0.01, 0.3
    )
    policy = insurer(hawkes(), premium=Premium(loading=0.3, basis="policy"))
    assert coefficient(policy).value == solved(lambda r: 1.3 * r + math.log1p(-r), 0.01, 0.9)
    steady = insurer(SelfCorrecting(rate=2, low=0.2, high=2, steepness=1), premium=2.6)
    assert coefficient(steady).value == pytest.approx(float(coefficient(policy).value), rel=1e-10)


def test_lines_add_and_reinsurance_lightens():
    line = Line(claims=UNIT, premium=Premium(rate=1.5), capital_share=0.5)
    lines = Model(arrivals=Poisson(rate=1), lines={"a": line, "b": line})
    assert coefficient(lines).value == solved(lambda r: (1 - r) ** -2 - 1 - 3 * r, 0.01, 0.9)
    covered = insurer(premium=1.5, reinsurance=Reinsurance(retention=2, loading=0.5))
    income = 1.5 - 1.5 * math.exp(-2)
    assert coefficient(covered).value == solved(
        lambda r: -math.expm1(2 * r - 2) / (1 - r) - income, 0.01, 0.9
    )
    assert coefficient(covered.changed(claims=Lomax(shape=3, scale=2))).status == Status.OK


@pytest.mark.parametrize(
    ("model", "status"),
    [
        (palmowski(7.05), Status.NO_ADJUSTMENT_COEFFICIENT),
        (insurer(hawkes(marks=Lognormal(mu=0, sigma=1))), Status.NO_ADJUSTMENT_COEFFICIENT),
        (insurer(Renewal(waiting=Constant(value=1)), Constant(value=1)), Status.NO_ADJUSTMENT_COEFFICIENT),
        (insurer(premium=1.0), Status.NEEDS_NET_PROFIT),
        (insurer(MARKED, premium=0.0), Status.NEEDS_NET_PROFIT),
        (insurer(claims=Weibull(shape=0.9, scale=1)), Status.NEEDS_LIGHT_TAIL),
        (insurer(worsening=Worsening(speed=0.1)), Status.NEEDS_NO_WORSENING),
        (insurer(interest=0.01), Status.NEEDS_NO_INTEREST),
        (insurer(premium=Premium(rate=2, exponent=2)), Status.NEEDS_CONSTANT_PREMIUM),
    ],
)
def test_no_coefficient(model, status):
    found = coefficient(model)
    assert np.isnan(found.value)
    assert found.status == status == cramer_obstacle(model, math.inf)


def test_cramer_limit_is_exact_for_exponential_claims():
    capital = np.array([0.0, 50.0])
    found = cramer_estimate(insurer(Poisson(rate=2), Exponential(mean=3), 9), ask(capital))
    assert found.value[:, 0] == pytest.approx(2 / 3 * np.exp(-capital / 9), rel=1e-9)
    assert cramer_obstacle(insurer(), 10.0) == Status.NEEDS_INFINITE_HORIZON


@pytest.mark.parametrize("arrivals", [Poisson(rate=1), shot_noise(), palmowski(4).arrivals])
def test_cramer_limit_approaches_simulation(arrivals):
    model = insurer(arrivals, Gamma(shape=8, scale=0.3), Premium(loading=0.6))
    query = ask([0, 200], precision=0.012)
    ratios = cramer_estimate(model, query).value / tilted_estimate(model, query).value
    assert abs(ratios[1] - 1) < 0.04 < abs(ratios[0] - 1)


def test_cramer_constant_grows_with_the_initial_intensity():
    calm, excited = (
        cramer_estimate(palmowski(4, initial_intensity=x), ask(100, precision=0.01)) for x in (0.7, 5)
    )
    rate = float(coefficient(palmowski(4)).value)
    factor = math.exp(-intensity_exponent(palmowski(4), rate) * 4.3)  # the martingale's value at time 0
    assert excited.value / calm.value == pytest.approx(factor, rel=0.03)
