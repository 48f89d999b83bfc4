import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, special, stats

from light_models import HALF, MARKED, UNIT, hawkes, shot_noise
from ruinlib.model import Constant, Gamma, Lomax, Poisson, Renewal, SelfCorrecting, Weibull

RATES = np.array([0.0, 0.2, 0.9, 1.3, 2.0, 40.0])
CORRECTING = SelfCorrecting(rate=1, low=0.5, high=2, steepness=2)


def poisson_rate(rate, mean):
    return special.xlogy(rate, rate / mean) - rate + mean


def test_poisson_rate_function():
    assert Poisson(rate=2).rate_function(RATES) == pytest.approx(poisson_rate(RATES, 2), rel=1e-10)
    assert Poisson(rate=2).rate_function(-1) == math.inf


def test_hawkes_rate_function_is_zhus_formula():
    assert hawkes().rate_function(RATES) == pytest.approx(poisson_rate(RATES, 0.5 + 0.5 * RATES), rel=1e-10)


def test_marked_hawkes_rate_function_matches_exact_probabilities():
    """With exponential marks and a ancestors in all, N = a + a negative binomial count (Dwass 1969)."""

    def log_chance(time, count):
        ancestors = np.arange(1, count + 1)
        children = np.log(ancestors / count) + stats.nbinom.logpmf(count - ancestors, count, 0.8)
        return special.logsumexp(stats.poisson.logpmf(ancestors, time) + children)

    for rate in (0.5, 2, 5):
        slope = (log_chance(10_000, int(10_000 * rate)) - log_chance(20_000, int(20_000 * rate))) / 10_000
        assert MARKED.rate_function(rate) == pytest.approx(slope, abs=1e-4)


def test_heavy_marks_make_high_counts_cheap():
    arrivals = hawkes(marks=Lomax(shape=3, scale=1))
    assert (arrivals.count_cumulant(1e-6), arrivals.rate_function(3.0)) == (math.inf, 0)
    assert arrivals.rate_function(0.5) > 0


def test_shot_noise_rate_function_matches_exact_probabilities():
    def log_chance(time, count):
        shocks = np.arange(5 * time)
        logs = stats.poisson.logpmf(shocks, 0.2 * time) + stats.poisson.logpmf(count, 0.4 * time + 3 * shocks)
        return special.logsumexp(logs)

    for rate in (0, 0.5, 3):
        slope = (log_chance(10_000, 10_000 * rate) - log_chance(20_000, 20_000 * rate)) / 10_000
        assert shot_noise().rate_function(rate) == pytest.approx(slope, abs=1e-4)


def test_renewal_rate_function_with_gamma_waits():
    """Every third point of a Poisson process of rate 2."""
    arrivals = Renewal(waiting=Gamma(shape=3, scale=0.5))
    assert arrivals.rate_function(RATES) == pytest.approx(poisson_rate(3 * RATES, 2), rel=1e-10)
    assert arrivals.count_cumulant(-1.0) == pytest.approx(2 * math.expm1(-1 / 3), rel=1e-12)


def test_renewal_rate_function_at_its_extremes():
    assert list(Renewal(waiting=Constant(value=2)).rate_function([0.4, 0.5, 0.6])) == [np.inf, 0, np.inf]
    assert Renewal(waiting=Lomax(shape=2, scale=1)).rate_function(0.3) == 0


@pytest.mark.parametrize("rate", [0.4, 0.8, 1.2, 2.0])
def test_self_correcting_rate_function_matches_the_forward_equation(rate):
    """At 0.8 and 1.2 Zhu's Lemma 18 prints 0.47 and 0.35, where the probabilities fall at 0.32 and 0.25."""
    counts = np.arange(260)

    def forward(time, law):
        flow = (0.5 + 1.5 * special.expit(2 * (time - counts))) * law
        return np.append(0.0, flow[:-1]) - flow

    laws = integrate.solve_ivp(
        forward, (0, 120), 1.0 * (counts == 0), t_eval=[60, 120], atol=1e-60, rtol=1e-4, first_step=1e-3
    ).y
    slope = math.log(laws[round(60 * rate), 0] / laws[round(120 * rate), 1]) / 60
    assert CORRECTING.rate_function(rate) == pytest.approx(slope, abs=0.015)


@given(
    arrivals=st.sampled_from(
        [MARKED, hawkes(), shot_noise(), CORRECTING, Renewal(waiting=Gamma(shape=0.5, scale=2))]
    ),
    rate=st.floats(0.2, 6),
)
def test_rate_function_is_the_legendre_transform_of_the_cumulant(arrivals, rate):
    def loss(exponent):
        return min(arrivals.count_cumulant(exponent), 1e3 + exponent * 10) - exponent * rate

    best = optimize.minimize_scalar(loss, bounds=(-5, 4), options={"xatol": 1e-11})
    assert arrivals.rate_function(rate) == pytest.approx(-best.fun, abs=1e-6)


def test_stationary_intensity_matches_simulated_paths():
    """The intensity at time 12 is summed over each path's own marks, generation by generation."""
    random, paths = np.random.default_rng(3), 4000
    owners = np.repeat(np.arange(paths), random.poisson(1.5 * 12, paths))
    times, intensity = 12 * random.random(owners.size), np.full(paths, 1.5)
    while owners.size:
        fertility = random.exponential(0.4, owners.size)
        intensity += np.bincount(owners, fertility * 2 * np.exp(-2 * (12 - times)), paths)
        children = random.poisson(fertility)
        owners, times = np.repeat(owners, children), np.repeat(times, children)
        times = times + random.exponential(0.5, times.size)
        owners, times = owners[times < 12], times[times < 12]
    law = hawkes(baseline=1.5, branching=0.4, marks=HALF).stationary_intensity()
    assert law.mean == pytest.approx(2.5)
    assert stats.kstest(intensity, lambda x: 1 - law.survival(x)).pvalue > 0.01


@pytest.mark.parametrize(
    ("arrivals", "message"),
    [(hawkes(), "marks is not given"), (hawkes(Weibull(shape=2, scale=1), marks=UNIT), "delay is weibull")],
)
def test_stationary_intensity_names_the_failed_assumption(arrivals, message):
    with pytest.raises(ValueError, match=message):
        arrivals.stationary_intensity()
