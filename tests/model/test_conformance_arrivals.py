"""Everything that the methods rely on, for every arrival process. A new process needs an example here."""

from typing import get_args

import numpy as np
import pytest

from counting import arrivals as plain_arrivals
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
from ruinlib.model.arrivals import ArrivalProcess, Arrivals
from ruinlib.model.arrivals.tilted import CountTilts
from ruinlib.model.arrivals.tilted_clusters import TiltedClusters
from ruinlib.model.sampling.streams import numbered_seeds

UNIT, AT_ONCE = Exponential(mean=1), Constant(value=0)
EXAMPLES = ARRIVALS | {
    "timetable": Renewal(waiting=Constant(value=0.7)),
    "tied waits": Renewal(waiting=Empirical(values=[0, 0.7, 2.3])),
    "heavy waits": Renewal(waiting=Lomax(shape=2.5, scale=1.5)),
    "marks": Hawkes(baseline=0.5, branching=0.4, delay=Gamma(shape=2, scale=0.3), marks=UNIT),
    "heavy marks": Hawkes(baseline=0.5, branching=0.4, delay=UNIT, marks=Lomax(shape=5, scale=1)),
    "instant clusters": Hawkes(baseline=0.5, branching=0.4, delay=AT_ONCE),
    "hot start": Hawkes(baseline=0.5, branching=0.3, delay=UNIT, initial_intensity=3),
    "cold batches": ShotNoise(
        baseline=0.5, shock_rate=0.2, claims_per_shock=3, delay=AT_ONCE, initial_baseline=0, settling_time=2
    ),
    "loose": SelfCorrecting(rate=1, low=0.9, high=1.5, steepness=0.2),
}
every_process = pytest.mark.parametrize("process", EXAMPLES.values(), ids=EXAMPLES)
EDGES, PATHS = np.array([0.0, 1.0, 2.5, 4.0, 6.0]), 20_000
# No tilt; more claims throughout; more at first, and only until there are four; fewer in the middle, but a
# boost.
LOG_FACTORS = np.array([[0, 0, 0, 0], [0.15, 0.15, 0.15, 0.15], [0.2, 0.2, 0, 0], [0, -0.2, -0.2, 0]])
TILTS = CountTilts(EDGES, LOG_FACTORS, np.full(4, 3.0), np.array([np.inf, np.inf, 4, 12]), LOG_FACTORS < 0)


def counts_by(paths, times):
    return np.transpose(
        [np.diff(np.append(0, np.cumsum(paths.times <= time))[paths.starts]) for time in times]
    )


def assert_mean(values, expected, error=0.0):
    spread = np.hypot(values.std(axis=0) / np.sqrt(len(values)), error)
    assert np.all(np.abs(values.mean(axis=0) - expected) <= 4 * spread + 1e-9), (
        values.mean(axis=0),
        expected,
    )


def test_every_process_has_an_example():
    assert {type(process) for process in EXAMPLES.values()} == set(get_args(get_args(Arrivals)[0]))


def test_a_process_that_cannot_be_tilted_cannot_be_made():
    needed = {"claim_rate", "tilted", "count_with_error", "clusters", "count_cumulant"}
    assert ArrivalProcess.__abstractmethods__ == needed


@every_process
def test_plain_paths_have_the_counts_of_an_independent_sampler(process):
    counts = counts_by(process.sample(np.random.default_rng(1), PATHS, 6.0), [6.0])
    other = np.bincount(plain_arrivals(process, np.random.default_rng(2), PATHS, 6.0)[1], minlength=PATHS)
    assert_mean(counts, *process.count_with_error(np.array([6.0])))
    assert_mean(counts**2, np.mean(other**2), np.std(other**2) / np.sqrt(PATHS))


@every_process
@pytest.mark.parametrize("tilt", [1, 2, 3])
def test_likelihood_ratios_undo_the_tilt(process, tilt):
    """Both at fixed times, and at the time of the third claim, which is a stopping time."""
    paths, terms = process.tilted(TILTS).draw(numbered_seeds((tilt,), 0, PATHS), np.full(PATHS, tilt), 6.0)
    times = np.array([0.8, 3.1, 6.0])
    logs = sum(term(np.tile(times, (PATHS, 1))) for term in terms)
    assert np.abs(logs[..., 0]).max() < 1e-9
    weights = np.exp(-logs[..., tilt])
    assert_mean(weights, 1.0)
    assert_mean(weights * counts_by(paths, times), *process.count_with_error(times))
    for other in (1, 2, 3):  # the mixture's weight needs every tilt's ratio on every path
        assert_mean(
            np.exp(logs[..., other] - logs[..., tilt]) / (1 + np.exp(logs[..., other] - logs[..., tilt])),
            *_swapped(process, tilt, other, times),
        )
    third = np.where(
        np.diff(paths.starts) >= 3, np.append(paths.times, [0, 0, 0])[paths.starts[:-1] + 2], 6.0
    )
    assert_mean(np.exp(-sum(term(third[:, None]) for term in terms)[:, 0, tilt]), 1.0)


def _swapped(process, tilt, other, times):
    """E_P[q/(p + q)] = E_Q[p/(p + q)], for any two measures. This is the right side, with its error."""
    _, terms = process.tilted(TILTS).draw(numbered_seeds((9, other), 0, PATHS), np.full(PATHS, other), 6.0)
    logs = sum(term(np.tile(times, (PATHS, 1))) for term in terms)
    values = 1 / (1 + np.exp(logs[..., other] - logs[..., tilt]))
    return values.mean(axis=0), values.std(axis=0) / np.sqrt(PATHS)


@every_process
def test_a_boost_alone_has_its_likelihood_ratio(process):
    boost = CountTilts(EDGES, np.zeros((1, 4)), np.zeros(1), np.array([12.0]), np.ones((1, 4), bool))
    paths, terms = process.tilted(boost).draw(numbered_seeds((6,), 0, PATHS), np.zeros(PATHS, np.int64), 6.0)
    weights = np.exp(-sum(term(np.full((PATHS, 1), 6.0)) for term in terms)[:, 0, 0])
    assert_mean(weights * np.diff(paths.starts), *process.count_with_error(np.array([6.0])))


@every_process
def test_a_tilt_comes_near_the_factor_that_it_was_asked_for(process):
    """If not, large counts are not drawn on purpose, and rare ruin is slow and its bounds are wrong."""
    tilted = process.tilted(TILTS)
    paths, terms = tilted.draw(numbered_seeds((5,), 0, PATHS), np.ones(PATHS, np.int64), 6.0)
    asked = 0.15 * np.diff(paths.starts)
    missed = asked - sum(term(np.full((PATHS, 1), 6.0)) for term in terms)[:, 0, 1]
    sampled = np.log(np.mean(np.exp(missed)))
    if process.clusters and process.clusters.marks.tail.heavy:  # E[z^N] is infinite, so no tilt comes near
        assert 0.15 * process.expected_count(6.0) < tilted.cumulants[1, -1] < np.inf  # Jensen's inequality
        assert np.diff(paths.starts).mean() > 1.3 * process.expected_count(6.0)
    else:
        assert tilted.cumulants[1, -1] == pytest.approx(sampled, rel=0.15)
        assert missed.var() <= 2 / 3 * asked.var() + 1e-9  # no tilt would leave all of it


@every_process
def test_a_later_horizon_continues_the_same_paths(process):
    seeds, tilts = numbered_seeds((0,), 0, 500), np.arange(500) % 4
    (short, _), (long, _) = (process.tilted(TILTS).draw(seeds, tilts, horizon) for horizon in (3.0, 6.0))
    assert all(map(np.array_equal, short, long.where(long.times <= 3.0)))


@every_process
def test_the_long_run_rate_is_the_slope_of_the_count_and_of_its_cumulant(process):
    assert np.diff(process.expected_count([700, 1400])) / 700 == pytest.approx(process.claim_rate, rel=2e-3)
    slopes = [process.count_cumulant(x) / x for x in (-1e-6, 1e-6)]  # a heavy tail spoils one side
    assert pytest.approx(process.claim_rate, rel=2e-3) in slopes


@every_process
def test_what_a_process_says_of_itself_is_true(process):
    paths = process.sample(np.random.default_rng(3), PATHS, 6.0)
    counts = np.diff(paths.starts)
    assert process.is_timetabled == (counts.std() == 0)
    if process.is_poisson:
        assert_mean((counts - 6 * process.claim_rate) ** 2, 6 * process.claim_rate)
    if process.is_renewal and not process.is_timetabled:
        waits = np.diff(process.sample(np.random.default_rng(3), 1, 1e4).times)
        assert abs(np.corrcoef(waits[1:], waits[:-1])[0, 1]) < 4 / np.sqrt(waits.size)
    if process.is_simple:
        assert np.all(
            np.delete(np.diff(paths.times), paths.starts[1:-1].clip(1, paths.times.size - 1) - 1) > 0
        )
    if process.clusters is not None:
        rebuilt, _ = TiltedClusters(process.clusters, CountTilts.none(6.0)).draw(
            numbered_seeds((4,), 0, PATHS), np.zeros(PATHS, np.int64), 6.0
        )
        assert_mean(np.diff(rebuilt.starts), counts.mean(), counts.std() / np.sqrt(PATHS))
