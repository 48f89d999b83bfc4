"""The stated errors hold, and the status says so when they are not good enough."""

import math
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from exact_totals import CASES, exact_ruin, misses
from models import ask, climate, simulate
from ruinlib.methods.estimate import interval
from ruinlib.methods.probability import probability
from ruinlib.methods.query import Event
from ruinlib.methods.simulation.finite import estimate_finite
from ruinlib.methods.status import Status
from ruinlib.model import (
    Constant,
    Empirical,
    Exponential,
    Hawkes,
    Lognormal,
    Lomax,
    Model,
    Pareto,
    Poisson,
    Renewal,
    ShotNoise,
)


@pytest.mark.parametrize(
    ("model", "capital", "horizon", "precision"),
    [
        pytest.param(climate(claims=Lomax(shape=2.5, scale=1.5)), 1e6, 20, 0.01, id="rare"),
        pytest.param(climate(), 500, 20, 0.01, id="unlikely"),
        pytest.param(climate(premium={"loading": 0.2}), 20, 20, 0.02, id="common"),
    ],
)
def test_intervals_cover_the_numeric_value_over_400_seeds(model, capital, horizon, precision):
    truth = probability(model, "numeric", ask(capital, horizon, 1e-6))
    runs = [simulate(model, capital, horizon, precision, seed) for seed in range(400)]
    value, error = np.array([(run.value.item(), run.error.item()) for run in runs]).T
    lower, upper = interval(value, error)
    assert truth.error.item() < error.min() / 5
    assert 0.92 <= np.mean((lower <= truth.value.item()) & (truth.value.item() <= upper)) <= 0.98


@pytest.mark.parametrize("name", CASES)
def test_intervals_cover_exact_answers_when_claims_cluster(name):
    """A short form of `coverage_audit.py`. Each bound is passed by chance once in several thousand times."""
    scores = misses(CASES[name], exact_ruin(*CASES[name])[0], 0.1, 25)
    assert np.sum(np.abs(scores) > 1.96) <= 6
    assert np.abs(scores).max() < 4.6
    assert abs(scores.mean()) < 0.8


def test_a_tiny_probability_needs_no_more_paths_than_a_small_one():
    model = climate("hawkes", claims=Lomax(shape=2.5, scale=1.5))
    small, tiny = simulate(model, 200, 20), simulate(model, 1e6, 20)
    assert 5e-4 < small.value < 5e-3
    assert tiny.value < 1e-12
    assert tiny.status == small.status == Status.OK
    assert tiny.paths <= small.paths


@pytest.mark.parametrize("max_claims", [1, 1e3, 1e5])
def test_a_spent_budget_is_called_imprecise(max_claims):
    found = simulate(climate(), 500, 20, 1e-4, max_claims=max_claims)
    assert found.status == Status.IMPRECISE
    assert abs(found.value - 0.0047208) < 4 * found.error  # the deterministic value


def test_an_event_never_seen_keeps_an_interval():
    """Claims of at most 2 on a timetable cannot outrun a premium of 2."""
    model = Model(
        arrivals=Renewal(waiting=Constant(value=1)), claims=Empirical(values=[0, 2]), premium={"rate": 2}
    )
    found = estimate_finite(model, ask(0, 5, max_claims=1e5))
    assert (found.value, found.status) == (0, Status.IMPRECISE)
    assert interval(found.value, found.error)[1] > 0


def test_ruin_by_many_ordinary_claims_is_not_missed():
    """Here one big claim explains only a small part of the deterministic value."""
    model = Model(arrivals=Poisson(rate=400), claims=Lomax(shape=9, scale=8), premium={"loading": 0.02})
    truth, found = (
        probability(model, "numeric", ask(170, 1, 1e-3)),
        simulate(model, 170, 1, 0.1, max_claims=3e7),
    )
    assert probability(model, "big_jump", ask(170, 1)).value < truth.value / 20
    assert abs(found.value - truth.value) < 4 * found.error


def test_a_shock_too_rare_for_plain_paths_is_drawn():
    """Any shock ruins, and one large claim is ten thousand times rarer."""
    arrivals = ShotNoise(baseline=1, shock_rate=1e-9, claims_per_shock=2000, delay=Constant(value=0))
    found = simulate(
        Model(arrivals=arrivals, claims=Lomax(shape=6, scale=5), premium={"rate": 2}), 1000, 10, 0.05
    )
    assert found.status == Status.OK
    assert abs(found.value - 1e-8) < 4 * found.error


def test_a_mark_too_rare_for_plain_paths_is_drawn():
    """One mark m brings about m·b/(1 − b) claims: Palmowski et al. (2023), Corollary 2, gives the limit."""
    arrivals = Hawkes(
        baseline=1, branching=0.3, delay=Exponential(mean=0.001), marks=Lomax(shape=2.5, scale=1.5)
    )
    found = simulate(Model(arrivals=arrivals, claims=Exponential(mean=1), premium={"rate": 2}), 500, 5, 0.05)
    assert found.status == Status.OK
    assert abs(found.value - 5 / 0.7 * (1 + 500 * 0.7 / 0.3 / 1.5) ** -2.5) < 4 * found.error


def test_claims_on_a_timetable_count_up_to_and_including_the_horizon():
    """Three claims by time 0.3, so three chances of a huge one; 3·0.1 exceeds 0.3 in floating point."""
    model = Model(
        arrivals=Renewal(waiting=Constant(value=0.1)), claims=Lomax(shape=2, scale=1), premium={"rate": 10}
    )
    assert simulate(model, 1e8, [0.3, 0.4, 1.6]).value[0] == pytest.approx(
        [3e-16, 4e-16, 16e-16], rel=5e-3, abs=0
    )


def test_aggregate_tail_of_poisson_claims_matches_the_fft():
    question = ask([30, 3000], [2, 10], event=Event.AGGREGATE)
    truth, found = (
        probability(climate(interest=0.1), method, question) for method in ("numeric", "simulation")
    )
    assert np.all(np.abs(found.value - truth.value) < 4 * np.hypot(found.error, truth.error))


@pytest.mark.parametrize("horizon", [20, math.inf])
def test_numbers_do_not_depend_on_who_runs_the_pieces(horizon):
    pieces = []

    def backwards(function, items):
        pieces.append(len(items))
        with ThreadPoolExecutor(2) as pool:
            return list(pool.map(function, items[::-1]))[::-1]

    question = climate(claims=Lomax(shape=2.5, scale=1.5), worsening={}), 20, horizon, 0.0003
    alone, spread = (
        simulate(*question, max_claims=1.2e7 if horizon == 20 else 4e7, spread=how)
        for how in (map, backwards)
    )
    assert max(pieces) > 1
    assert (alone.value, alone.error) == (spread.value, spread.error)


def test_memory_does_not_grow_with_the_paths():
    peaks = []
    for max_claims in (3e5, 3e5, 3e6):
        tracemalloc.start()
        simulate(climate(), 500, 20, 1e-6, max_claims=max_claims)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


def test_neighbouring_cells_share_their_paths():
    ratios, errors = [], []
    for seed in range(20):
        first, second = (simulate(climate(premium={"loading": x}), 500, 20, seed=seed) for x in (1.0, 1.05))
        ratios.append((first.value / second.value).item())
        errors.append((first.error / first.value).item())
    assert np.std(ratios) < np.mean(errors) / 3


def test_a_path_too_long_to_hold_has_a_status():
    assert simulate(climate(), 500, [20, 1e9]).status.tolist() == [[Status.OK, Status.TOO_MANY_CLAIMS]]


def test_a_far_tail_above_a_layer_does_not_hide_ruin_by_many_claims():
    """One claim past the layer gives a smooth estimate of 3e-12, a thousandth of the truth."""
    cover = {"retention": 1.5, "limit": 140, "loading": 0.43}
    model = Model(
        arrivals=Poisson(rate=1),
        claims=Lognormal(mu=0.03, sigma=0.71),
        premium={"loading": 0.03},
        reinsurance=cover,
    )
    truth, found = probability(model, "numeric", ask(104, 156)), simulate(model, 104, 156, 0.05)
    assert found.status == Status.OK
    assert abs(found.value - truth.value) < 4 * np.hypot(found.error, truth.error)


@pytest.mark.parametrize("seed", range(5))
def test_second_claims_count_even_where_most_paths_have_none(seed):
    model = Model(arrivals=Poisson(rate=0.03), claims=Pareto(shape=3, scale=1), premium={"loading": 0.1})
    truth, found = probability(model, "numeric", ask(2.5, 1, 1e-5)), simulate(model, 2.5, 1, seed=seed)
    assert found.status == Status.OK
    assert abs(found.value - truth.value) < 4 * found.error


@pytest.mark.parametrize("max_claims", [3e4, 1e7])
@pytest.mark.parametrize("seed", range(4))
def test_when_nearly_any_claim_is_a_deficit_and_claims_are_rare(seed, max_claims):
    model = Model(arrivals=Poisson(rate=5), claims=Lomax(shape=2, scale=9), premium={"rate": 3})
    found = simulate(model, 0, 1e-4, 0.04, seed, max_claims, event=Event.DEFICIT)
    assert abs(found.value + math.expm1(-5e-4) * (1 + 3e-4 / 9) ** -2) < 4 * found.error  # one claim
