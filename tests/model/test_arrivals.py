"""Sampled arrivals against theory: the mean count, and gaps that are exponential on the compensator's clock
(the time-rescaling theorem: Daley and Vere-Jones 2003, section 7.4)."""

import numpy as np
import pytest
from scipy import special, stats

from models import ARRIVALS
from ruinlib.model import (
    Constant,
    Empirical,
    Exponential,
    Gamma,
    Hawkes,
    Lomax,
    Renewal,
    SelfCorrecting,
    ShotNoise,
)

DELAY = Exponential(mean=0.5)
PROCESSES = {
    **ARRIVALS,
    "renewal with ties": Renewal(waiting=Empirical(values=[0, 0.7, 2.3])),
    "timetable": Renewal(waiting=Constant(value=0.1)),
    "hawkes, excited": Hawkes(baseline=0.5, branching=0.8, delay=DELAY, initial_intensity=4),
    "hawkes, calm": Hawkes(baseline=2, branching=0.3, delay=Exponential(mean=3), initial_intensity=0.1),
    "hawkes, marked": Hawkes(baseline=1, branching=0.5, delay=DELAY, marks=Gamma(shape=2, scale=7)),
    "hawkes, long memory": Hawkes(baseline=0.4, branching=0.6, delay=Lomax(shape=1.5, scale=0.5)),
    "batches, settling": ShotNoise(
        baseline=0.5,
        shock_rate=0.2,
        claims_per_shock=3,
        delay=Constant(value=0),
        initial_baseline=3,
        settling_time=2,
    ),
    "shocks, slow": ShotNoise(
        baseline=0, shock_rate=0.5, claims_per_shock=4, delay=Lomax(shape=0.8, scale=1)
    ),
    "stiff": SelfCorrecting(rate=3, low=0.7, high=1.2, steepness=9),
}


def sampled(process, paths, horizon):
    times, starts = process.sample(np.random.default_rng(11), paths, horizon)
    return np.split(times, starts[1:-1])


@pytest.mark.parametrize("name", PROCESSES)
def test_mean_count(name):
    process, checked = PROCESSES[name], np.array([0.5, 4.05, 12.0])
    paths = sampled(process, 8000, 12.0)
    counts = np.array([np.searchsorted(path, checked * (1 + 1e-12), "right") for path in paths])
    assert all(np.all(np.diff(path) >= 0) for path in paths[:200])
    mean, error = process.count_with_error(checked)
    assert np.all(np.abs(counts.mean(axis=0) - mean) <= 4 * counts.std(axis=0) / np.sqrt(8000) + error)


def test_mean_counts_without_a_formula_match_those_with_one():
    """Erlang(2) waits give t/2 − 1/4 + exp(−2t)/4 (Cox 1962); a gamma delay of shape 1 is exponential."""
    times = np.array([0.01, 1.0, 30.0, 2000.0])
    pairs = [
        (Renewal(waiting=Gamma(shape=2, scale=1)), times / 2 + np.expm1(-2 * times) / 4),
        (
            Hawkes(baseline=0.5, branching=0.5, delay=Gamma(shape=1, scale=0.5)),
            times + 0.5 * np.expm1(-times),
        ),
    ]
    for process, exact in pairs:
        mean, error = process.count_with_error(times)
        assert np.all(np.abs(mean - exact) <= error)
        assert np.all(error < 1e-3 * exact)


def hawkes_clock(process, times):
    waited = times[:, None] - times
    triggered = process.branching * (1 - process.delay.survival(waited)).sum(axis=1)
    initial = (process.first_intensity - process.baseline) * process.delay.limited_mean(times)
    return process.baseline * times + initial + triggered


def self_correcting_clock(process, times):
    ends, claims = process.rate * np.append(0, times), np.arange(times.size)
    rise = np.logaddexp(0, process.steepness * (ends[1:] - claims)) - np.logaddexp(
        0, process.steepness * (ends[:-1] - claims)
    )
    return process.low * ends[1:] + (process.high - process.low) / process.steepness * np.cumsum(rise)


def shot_noise_clock(process, times):
    """Shocks are hidden, so the intensity given the claims alone is filtered: the law of the number of
    claims still due evolves by the forward equation and is updated by Bayes' rule at each claim."""
    from scipy.linalg import expm

    due = np.arange(60)
    intensity = process.baseline + due / process.delay.mean
    shocks = process.shock_rate * (
        stats.poisson.pmf(due - due[:, None], process.claims_per_shock) - np.eye(60)
    )
    law, gaps = np.eye(60)[0], []
    for gap in np.diff(times, prepend=0):
        law = law @ expm((shocks - np.diag(intensity)) * gap)
        gaps.append(-np.log(law.sum()))
        law = process.baseline * law + np.append((law * due / process.delay.mean)[1:], 0)
        law /= law.sum()
    return np.cumsum(gaps)


CLOCKS = {
    "poisson": lambda process, times: process.rate * times,
    "renewal": lambda _, times: np.cumsum(-np.log(special.gammaincc(0.5, np.diff(times, prepend=0) / 2))),
    "hawkes": hawkes_clock,
    "hawkes, excited": hawkes_clock,
    "hawkes, calm": hawkes_clock,
    "hawkes, long memory": hawkes_clock,
    "shot_noise": shot_noise_clock,
    "self_correcting": self_correcting_clock,
    "stiff": self_correcting_clock,
}


@pytest.mark.parametrize("name", CLOCKS)
def test_rescaled_gaps_are_exponential(name):
    process = PROCESSES[name]
    paths = sampled(process, 150, 150.0)
    gaps = np.concatenate([np.diff(CLOCKS[name](process, path[:20]), prepend=0) for path in paths])
    assert gaps.size == 3000
    assert stats.kstest(gaps, "expon").pvalue > 0.001


def test_marks_add_their_variance_to_the_count():
    """Var N(t)/t tends to baseline·E[cluster size²], with offspring variance b + b²·Var(mark)."""
    process = Hawkes(baseline=1, branching=0.5, delay=Exponential(mean=0.001), marks=Exponential(mean=3))
    counts = np.array([path.size for path in sampled(process, 20_000, 10.0)])
    assert counts.var() / 10 == pytest.approx((0.5 + 0.25) / 0.5**3 + 1 / 0.5**2, rel=0.06)
