"""Against closed forms. Every value must be as precise as asked, and within its own stated error."""

import math

import mpmath
import numpy as np
import pytest
from scipy import special, stats

from numeric_support import assert_holds, ballot_ruin, exponential_ruin, gamma_total_above, poisson, solve
from ruinlib.methods.numeric import pollaczek_khinchine, refinement
from ruinlib.methods.query import Event
from ruinlib.model import Constant, Empirical, Exponential, Gamma, Lomax

EXPONENTIAL = Exponential(mean=1)


@pytest.mark.parametrize(
    ("rate", "loading", "capital", "horizon"),
    [
        (1, 0.1, [0, 0.3, 10], [0.01, 10, 1000]),
        (1, -0.05, [0, 50], [100, 1000]),
        (1, 0.25, [100], [3, 100]),  # down to 1e-32
        (2000, 0.02, [200], [1, 3]),
        (1e6, 0.001, [0, 1000], [1, 100]),
        (2000, -0.1, [2400], [10]),
    ],
)
def test_exponential_claims_at_finite_horizons(rate, loading, capital, horizon):
    exact = [[exponential_ruin(loading, u, rate * time) for time in horizon] for u in capital]
    assert_holds(solve(poisson(EXPONENTIAL, rate, loading), capital, horizon, 1e-4), exact)


def test_rising_frequency_is_a_change_of_clock():
    model = poisson(EXPONENTIAL, 3, worsening={"frequency_speed": 0.5})
    assert_holds(solve(model, 8, 10, 1e-6), exponential_ruin(0.2, 8, 3 * (10 + 0.25 * 10**2)))
    assert_holds(solve(model, 8, math.inf, 1e-4), math.exp(-8 / 6) / 1.2)


@pytest.mark.parametrize("shape", [0.1, 3, 150])
def test_takacs_formula_at_capital_zero(shape):
    horizons = [0.3, 4, 500]
    exact = [ballot_ruin(shape, time, 1.2 * shape * time) for time in horizons]
    assert_holds(solve(poisson(Gamma(shape=shape, scale=1)), 0, horizons, 1e-4), exact)


def seal(capital, premium, horizon):
    """Seal's formula for claims of 1 at rate 1: a deficit at the end, or a last return to 0 before it."""

    def safe_from_zero(time):
        counts = np.arange(math.floor(premium * time) + 1)
        return np.sum(stats.poisson.pmf(counts, time) * (1 - counts / (premium * time)))

    returns = np.arange(math.floor(capital), math.floor(capital + premium * horizon)) + 1
    times = (returns - capital) / premium
    back = stats.poisson.pmf(returns, times) * [safe_from_zero(max(horizon - time, 1e-300)) for time in times]
    return stats.poisson.sf(capital + premium * horizon, horizon) + back.sum()


@pytest.mark.parametrize(("capital", "horizon"), [(0, 2.1), (5, 20), (22.44, 15.1), (70, 300)])
def test_constant_claims_however_they_are_written(capital, horizon):
    exact = seal(capital, 1.25, horizon)
    capped = {"reinsurance": {"retention": 0.1, "loading": 0.25}}
    for model in (
        poisson(Constant(value=0.1), loading=0.25),
        poisson(Empirical(values=(0, 0, 0, 0.1)), 4, 0.25),
        poisson(Constant(value=7), loading=0.25, **capped),
    ):
        assert_holds(solve(model, capital / 10, horizon, 1e-8), exact)


@pytest.mark.parametrize(("capital", "horizon"), [(22.44, 15.1), (7.9, 9.5), (5.41, 26.2)])
def test_oscillations_finer_than_the_first_mesh_are_not_missed(capital, horizon):
    """Constant claims reach the general solver under interest or worsening, where no formula checks it."""
    (book,) = poisson(Constant(value=1)).books
    value, error = refinement.ruin(book, np.array([capital]), np.array([horizon]), 0.02)
    assert abs(value.item() - seal(capital, 1.2, horizon)) <= error.item() <= 0.02 * value.item()


def test_segerdahls_formula_for_interest():
    capital, shape = np.array([0, 5, 20]), 1 / 0.05
    edge = math.exp(shape * math.log(1.2 * shape) - 1.2 * shape - special.gammaln(shape + 1))
    exact = special.gammaincc(shape, 1.2 * shape + capital) / (special.gammaincc(shape, 1.2 * shape) + edge)
    assert_holds(solve(poisson(EXPONENTIAL, interest=0.05), capital, math.inf, 1e-3), exact)


def test_without_income_discounted_claims_add_up_to_a_gamma_law():
    model = poisson(EXPONENTIAL, premium={"rate": 0}, interest=0.1)
    assert_holds(solve(model, [5, 15], math.inf, 1e-3), special.gammaincc(10, [5, 15]))


def test_falling_income_makes_ruin_a_deficit():
    model = poisson(EXPONENTIAL, 5, premium={"rate": 1}, reinsurance={"quota": 0.5, "loading": 0.2})
    exact = [1, *(gamma_total_above(1, 10, 2 * (capital - 4)) for capital in (4.5, 20))]
    assert_holds(solve(model, [3, 4.5, 20], 2, 1e-4), exact)


@pytest.mark.parametrize("loading", [1e-5, 0.25, 10])
def test_light_tails_forever_down_to_1e_minus_30(loading):
    exponents = np.array([0, 1, 20, 69])
    found = solve(poisson(EXPONENTIAL, 7, loading), exponents * (1 + loading) / loading, math.inf, 1e-5)
    assert_holds(found, np.exp(-exponents) / (1 + loading))


@pytest.mark.parametrize("shape", [1.1, 2, 3.5])
def test_heavy_tails_forever_against_laplace_inversion(shape):
    def transform(s):
        ladder = (shape - 1) * mpmath.exp(s) * mpmath.expint(shape, s)
        return (1 - ladder) / (s * (1.1 - ladder))

    capital = [10, 1000, 1e6]
    with mpmath.workdps(30):
        shape = mpmath.mpf(shape)
        exact = [float(mpmath.invertlaplace(transform, u, method="talbot", degree=40)) for u in capital]
    assert_holds(solve(poisson(Lomax(shape=float(shape), scale=1), 1, 0.1), capital, math.inf, 1e-7), exact)


def test_constant_claims_forever_against_erlangs_series():
    capital, load = [0, 0.5, 1, 2, 7.3], 1 / 1.1
    terms = [
        [(load * (k - u)) ** k * math.exp(load * (u - k)) / math.factorial(k) for k in range(int(u) + 1)]
        for u in capital
    ]
    exact = [1 - (1 - load) * sum(row) for row in terms]
    assert_holds(solve(poisson(Constant(value=1), 1, 0.1), capital, math.inf, 1e-6), exact)


def test_ruin_is_certain_without_net_profit():
    value, error = pollaczek_khinchine(EXPONENTIAL, 2.0, 2.0, np.array([0, 1e9]), 1e-3)
    assert value.tolist() == [1, 1]
    assert error.tolist() == [0, 0]


@pytest.mark.parametrize(("claims", "capital"), [(0.01, [0, 1, 30]), (3, [0, 5, 100]), (6000, [0, 400])])
def test_the_total_of_exponential_claims(claims, capital):
    model = poisson(EXPONENTIAL, claims, -0.01)
    for event, level in ((Event.AGGREGATE, claims), (Event.DEFICIT, 0.99 * claims)):
        exact = [gamma_total_above(1, claims, level + u) for u in capital]
        assert_holds(solve(model, capital, 1, 1e-3, event=event), exact)


def test_a_total_exactly_at_the_level_does_not_exceed_it():
    found = solve(poisson(Constant(value=0.1), 10), [0, 0.5, 0.55, 4], 1, 1e-8, event=Event.AGGREGATE)
    assert_holds(found, stats.poisson.sf([10, 15, 15, 50], 10))


def test_heavy_tails_keep_their_accuracy_at_1e_minus_23():
    """So far out, both events are one claim: ∫ (m(t)·scale/capital)^2.5 dt, with m = 1 + t/10."""
    model = poisson(Lomax(shape=2.5, scale=1.5), worsening={"speed": 0.1})
    exact = (1.5 / 1e10) ** 2.5 * 10 * (3**3.5 - 1) / 3.5
    for event in Event:
        assert solve(model, 1e10, 20, 1e-5, event=event).value.item() == pytest.approx(exact, rel=1e-5, abs=0)
