import math

import numpy as np
import pytest

from light_models import MARKED, UNIT, ask, hawkes, insurer, shot_noise
from ruinlib.methods.light_tails import cluster_bounds, tilted_estimate
from ruinlib.methods.probability import probability
from ruinlib.methods.status import Status
from ruinlib.model import Constant, Exponential, Gamma, Lognormal, Lomax, Poisson, Premium, Renewal, Worsening

AT_ONCE = Constant(value=0)


def test_both_bounds_are_exact_for_poisson_arrivals():
    capital = np.array([0.0, 5.0, 900.0])
    for bound in cluster_bounds(
        insurer(Poisson(rate=2), Exponential(mean=3), 9), ask(capital, precision=1e-3)
    ):
        assert not bound.status.any()
        assert np.all(np.abs(bound.value - 2 / 3 * np.exp(-capital / 9)) <= bound.error)


@pytest.mark.parametrize("claims", [Lomax(shape=2, scale=1), Lognormal(mu=-0.5, sigma=1)])
def test_heavy_tails_match_the_numeric_method(claims):
    model, query = insurer(claims=claims, premium=1.3), ask([10, 1e3, 1e5], precision=1e-3)
    exact, upper = probability(model, "numeric", query)[:, 0], cluster_bounds(model, query)[1]
    assert not upper.status[:2].any()
    assert np.all(np.abs(upper.value - exact.value) <= upper.error + exact.error)


@pytest.mark.parametrize("arrivals", [hawkes(AT_ONCE), hawkes(AT_ONCE, marks=UNIT), shot_noise(AT_ONCE)])
def test_without_delays_the_bounds_meet_at_the_truth(arrivals):
    model, query = insurer(arrivals, Gamma(shape=2, scale=1), 2.8), ask([4, 200], precision=0.015)
    truth = tilted_estimate(model, query)[:, 0]
    for bound in cluster_bounds(model, query):
        assert np.all(np.abs(bound.value - truth.value) < 4 * truth.error + bound.error)


@pytest.mark.parametrize(
    "arrivals",
    [
        MARKED.changed(baseline=0.75),
        hawkes(initial_intensity=20),
        hawkes(initial_intensity=0),
        hawkes(Constant(value=1)),
        shot_noise(Lomax(shape=3, scale=1)),
        shot_noise(initial_baseline=5, settling_time=2),
        shot_noise(claims_per_shock=0, baseline=1, initial_baseline=0, settling_time=2),
    ],
)
def test_ruin_lies_between_the_bounds(arrivals):
    model, query = insurer(arrivals, Exponential(mean=2), 2.8), ask([0, 150], precision=0.02)
    truth, (lower, upper) = tilted_estimate(model, query)[:, 0], cluster_bounds(model, query)
    assert not lower.status.any()
    assert not upper.status.any()
    assert np.all(
        (lower.value < truth.value + 2 * truth.error) & (truth.value - 2 * truth.error < upper.value)
    )
    assert np.all(upper.value < 30 * lower.value)


def test_heavy_tailed_bounds_close_in_on_one_big_claim():
    """Palmowski et al. (2023), Corollary 3: ψ ~ z/(p − z·mean)·∫ᵤ^∞ F̄."""
    claims = Lomax(shape=2.5, scale=3)
    for bound in cluster_bounds(insurer(hawkes(), claims, 3.0), ask(2e4, precision=0.01)):
        assert bound.value == pytest.approx(claims.stop_loss(2e4), rel=0.02)


def test_heavy_marks_keep_ruin_far_above_any_exponential():
    """One mark with more than u/mean children ruins all but surely, if they come at once."""
    marks = Lomax(shape=3, scale=2)
    lower, upper = cluster_bounds(insurer(hawkes(AT_ONCE, marks=marks)), ask(200))
    assert marks.survival(500.0) < lower.value < upper.value < 1e-3


def test_the_printed_constant_of_lemma_2_fails():
    """As t → 0 it is P(L = 0)·exp(−baseline·E[L]) for a cluster's length L, here above 0.8·exp(−1/6)."""
    model, query = insurer(MARKED.changed(initial_intensity=None), premium=5), ask(30, precision=0.05)
    truth, (lower, upper) = tilted_estimate(model, query), cluster_bounds(model, query)
    assert lower.value < truth.value < 0.5 * 0.8 * math.exp(-1 / 6) * upper.value


def test_without_net_profit_both_bounds_are_1():
    assert [x.value.item() for x in cluster_bounds(insurer(MARKED, premium=1.0), ask(10))] == [1, 1]


@pytest.mark.parametrize(
    ("model", "status"),
    [
        (insurer(Renewal(waiting=UNIT)), Status.NO_FORMULA),
        (insurer(premium=Premium(loading=0.2), worsening=Worsening(speed=0.1)), Status.NEEDS_NO_WORSENING),
        (insurer(premium=Premium(loading=0.2, basis="policy")), Status.NEEDS_CONTINUOUS_PREMIUM),
        (insurer(interest=0.1), Status.NEEDS_NO_INTEREST),
    ],
)
def test_obstacles(model, status):
    assert [x.status.item() for x in cluster_bounds(model, ask(10))] == [status, status]
