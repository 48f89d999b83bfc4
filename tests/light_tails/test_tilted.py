import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from counting import count
from exact_totals import count_probabilities
from light_models import HALF, MARKED, POISSON, UNIT, ask, assert_agrees, hawkes, insurer, shot_noise
from ruinlib.methods.estimate import interval
from ruinlib.methods.light_tails import tilted_estimate
from ruinlib.methods.probability import probability
from ruinlib.methods.query import Event, Query
from ruinlib.methods.status import Status
from ruinlib.model import (
    Constant,
    Empirical,
    Exponential,
    Gamma,
    GeneralisedPareto,
    Line,
    Lognormal,
    Lomax,
    Mixture,
    Model,
    Poisson,
    Premium,
    Reinsurance,
    Renewal,
    SelfCorrecting,
    Weibull,
    Worsening,
)

ERLANG = Renewal(waiting=Gamma(shape=3, scale=1 / 3))
AT_ONCE = Constant(value=0)
LOADED, BY_POLICY = Premium(loading=0.3), Premium(loading=0.3, basis="policy")
WORSE = Worsening(speed=0.1, frequency_speed=0.05)
LOMAX = Lomax(shape=1.8, scale=1)


def classical(capital, horizon, premium):
    """Unit Poisson arrivals and exponential claims: Asmussen and Albrecher (2010), Proposition V.1.3."""
    load, time = 1 / premium, horizon * premium
    root = math.sqrt(load)

    def integrand(angle):
        size = load * math.exp(
            2 * root * time * math.cos(angle) - (1 + load) * time + capital * (root * math.cos(angle) - 1)
        )
        phase = capital * root * math.sin(angle)
        return (
            size * (math.cos(phase) - math.cos(phase + 2 * angle)) / (1 + load - 2 * root * math.cos(angle))
        )

    forever = load * math.exp(-(1 - load) * capital) if load < 1 else 1.0
    return forever - integrate.quad(integrand, 0, math.pi, epsabs=1e-13, limit=200)[0] / math.pi


def poisson_gamma_tail(mean_count, level):
    counts = np.arange(1, 2000)
    return np.sum(stats.poisson.pmf(counts, mean_count) * stats.gamma.sf(level, counts))


def two_lines(ruin, arrivals=POISSON):
    lines = {
        "fire": Line(claims=UNIT, premium=LOADED, capital_share=0.6),
        "motor": Line(claims=Gamma(shape=2, scale=0.4), premium=Premium(loading=0.4), capital_share=0.4),
    }
    return Model(arrivals=arrivals, lines=lines, ruin=ruin)


MODELS = {
    "gamma delay": insurer(hawkes(Gamma(shape=3, scale=0.7)), premium=1.2),
    "fixed delay": insurer(hawkes(Constant(value=2.5)), premium=1.0),
    "endless delay": insurer(hawkes(Lomax(shape=0.7, scale=3), branching=0.8), premium=0.9),
    "weibull marks": insurer(hawkes(marks=Weibull(shape=1.5, scale=7)), premium=1.5),
    "hot start": insurer(hawkes(initial_intensity=6.0), premium=2.0),
    "cold start": insurer(hawkes(Exponential(mean=4), baseline=1, initial_intensity=0.0), premium=1.0),
    "no root": insurer(MARKED, premium=5.0),
    "shot noise": insurer(shot_noise(Lognormal(mu=0, sigma=1)), Weibull(shape=1.3, scale=1), 1.2),
    "batches": insurer(shot_noise(AT_ONCE, baseline=0, initial_baseline=2, settling_time=3), premium=1.5),
    "erlang": insurer(ERLANG, GeneralisedPareto(xi=-0.2, scale=1.5), 1.2),
    "heavy waits": insurer(Renewal(waiting=Lomax(shape=1.5, scale=0.5)), premium=2.0),
    "tied waits": insurer(Renewal(waiting=Empirical(values=[0, 1, 2])), premium=1.3),
    "worsening": insurer(hawkes(), Gamma(shape=0.5, scale=1), Premium(loading=0.3, lag=2), worsening=WORSE),
    "worsening waits": insurer(ERLANG, premium=Premium(loading=0.6), worsening=WORSE),
    "interest": insurer(
        shot_noise(), Mixture(weights=[0.9, 0.1], parts=[HALF, Exponential(mean=4)]), 1.0, interest=0.1
    ),
    "unlimited layer": insurer(
        hawkes(), LOMAX, LOADED, worsening=WORSE, reinsurance=Reinsurance(retention=3, quota=0.2, loading=0.3)
    ),
    "limited layer": insurer(
        premium=LOADED, claims=Exponential(mean=2), reinsurance=Reinsurance(retention=2, limit=3, loading=0.4)
    ),
    "fattening": insurer(
        claims=LOMAX,
        premium=LOADED,
        worsening=Worsening(kind="shape", speed=0.2),
        reinsurance=Reinsurance(retention=5, loading=0.2),
    ),
    "policy": insurer(hawkes(), premium=BY_POLICY, worsening=Worsening(speed=0.05)),
    "policy waits": insurer(ERLANG, premium=BY_POLICY),
    "growing premium": insurer(premium=Premium(rate=0.5, exponent=1.5)),
    "sum": two_lines("sum", hawkes()),
    "any": two_lines("any", ERLANG),
}


@pytest.mark.parametrize("event", [Event.RUIN, Event.DEFICIT])
@pytest.mark.parametrize("name", MODELS)
def test_agrees_with_counting(name, event):
    model, horizon = MODELS[name], 2.0 if name == "no root" else 8.0
    assert_agrees(
        tilted_estimate(model, ask(5, horizon, 0.02, event)),
        *count(model, horizon, 60_000, 50).share(event, 5),
    )


@pytest.mark.parametrize("premium", [0.9, 1.25])
def test_classical_model_at_finite_horizons(premium):
    capital, horizon = [0, 3, 15], [0.5, 10, 200]
    expected = [[classical(u, time, premium) for time in horizon] for u in capital]
    assert_agrees(tilted_estimate(insurer(premium=premium), ask(capital, horizon)), expected)


def test_renewal_arrivals_down_to_1e_minus_60():
    """With exponential claims ψ = (1 − R·mean)·exp(−R·u) for any waits; here 1/(1 − R) = (1 + R·p/3)³."""
    rate = min(
        x.real
        for x in np.roots(np.polysub(np.polymul([-1, 1], np.poly([-2, -2, -2]) / 8), [1]))[:3]
        if x.real > 0
    )
    capital = np.array([0, 20, 290])
    found = tilted_estimate(insurer(ERLANG, premium=1.5), ask(capital, precision=0.005))
    assert_agrees(found, (1 - rate) * np.exp(-rate * capital))


def test_marked_hawkes_matches_an_independent_simulation():
    """Values from a separate program under the measure of Palmowski et al. (2023), Lemma 16."""
    expected = [[0.119443, 0.119699], [1.07342e-4, 1.15895e-4], [1.05868e-8, 2.00007e-8]]
    assert_agrees(tilted_estimate(insurer(MARKED), ask([10, 50, 100], [150, np.inf], 0.02)), expected)


@pytest.mark.parametrize(("horizon", "capital"), [(1e-7, 0), (1e-3, 25), (2, 60), (300, 200)])
def test_rare_deficits_and_aggregates_match_the_series(horizon, capital):
    model = insurer(premium=1.3)
    deficit, aggregate = (tilted_estimate(model, ask(capital, horizon, event=x)) for x in list(Event)[1:])
    assert_agrees(deficit, poisson_gamma_tail(horizon, capital + 1.3 * horizon))
    assert_agrees(aggregate, poisson_gamma_tail(horizon, capital + horizon))


def test_aggregate_ignores_interest_and_premium():
    model = insurer(premium=BY_POLICY, interest=0.2)
    assert_agrees(tilted_estimate(model, ask(40, 5, event=Event.AGGREGATE)), poisson_gamma_tail(5, 45))


def test_rare_deficit_with_erlang_waits():
    counts = np.arange(1, 300)
    chances = stats.gamma.cdf(4, 3 * counts, scale=1 / 3) - stats.gamma.cdf(4, 3 * counts + 3, scale=1 / 3)
    found = tilted_estimate(insurer(ERLANG, premium=1.5), ask(45, 4, event=Event.DEFICIT))
    assert_agrees(found, np.sum(chances * stats.gamma.sf(51, counts)))


def test_rare_deficit_with_instant_clusters():
    """The count is generalised Poisson (Consul 1989), and the tilt is near the largest that exists."""
    counts = np.arange(1, 3000)
    chances = stats.poisson.pmf(counts, 1.5 + 0.5 * counts) * 1.5 / (1.5 + 0.5 * counts)
    found = tilted_estimate(insurer(hawkes(AT_ONCE), premium=2), ask(100, 3, 0.05, Event.DEFICIT))
    assert_agrees(found, np.sum(chances * stats.gamma.sf(106, counts)))


def test_rare_deficit_with_delayed_shot_noise():
    """Given the shocks the count is Poisson, so its generating function is an integral over their times."""
    points = 4 * np.exp(2j * np.pi * np.arange(256) / 256)
    shocks = integrate.quad_vec(lambda age: np.expm1(3 * -math.expm1(-age / 5) * (points - 1)), 0, 2)[0]
    chances = np.fft.fft(np.exp(0.8 * (points - 1) + 0.2 * shocks)).real[1:60] / 256 / 4.0 ** np.arange(1, 60)
    found = tilted_estimate(
        insurer(shot_noise(Exponential(mean=5)), premium=1), ask(40, 2, event=Event.DEFICIT)
    )
    assert_agrees(found, np.sum(chances * stats.gamma.sf(42, np.arange(1, 60))))


def test_rare_deficit_beyond_the_largest_lasting_tilt():
    """The count's generating function solves a Riccati equation (Errais, Giesecke and Goldberg 2010)."""
    points = 2.3 * np.exp(2j * np.pi * np.arange(512) / 512)

    def backward(time, state):
        gain = points / (1 - 0.25 * state[:512]) - 1
        return np.append(2 * (gain - state[:512]), gain)

    end = integrate.solve_ivp(backward, (0, 0.8), np.zeros(1024, complex), rtol=1e-12, atol=1e-14).y[:, -1]
    counts = np.arange(1, 120)
    chances = np.fft.fft(np.exp(end[512:] + 0.25 * end[:512])).real[counts] / 512 / 2.3**counts
    found = tilted_estimate(insurer(MARKED), ask(35, 0.8, event=Event.DEFICIT))
    assert_agrees(found, np.sum(chances * stats.gamma.sf(35 + 1.8 * 0.8, counts)))


@pytest.mark.parametrize(
    ("changes", "capital", "horizon"),
    [
        ({"worsening": Worsening(speed=0.1)}, 120, [20, 300, np.inf]),
        ({"interest": 0.1}, 20, [5, np.inf]),
        (
            {"claims": LOMAX, "worsening": WORSE, "reinsurance": Reinsurance(retention=5, loading=0.3)},
            100,
            15,
        ),
    ],
)
def test_changing_models_match_the_numeric_method(changes, capital, horizon):
    model = insurer(premium=LOADED).changed(**changes)
    exact = probability(model, "numeric", ask(capital, horizon, 0.005))
    assert not exact.status.any()
    assert_agrees(tilted_estimate(model, ask(capital, horizon)), exact.value, exact.error.ravel())


def test_policy_ruin_for_ever_is_that_of_a_random_walk():
    """Steps X − c with exponential X have ψ = (1 − R)·exp(−R·u), where exp(−c·R) = 1 − R."""
    model = insurer(
        Renewal(waiting=Lomax(shape=1.5, scale=1)),
        premium=Premium(loading=2 * math.log(2) - 1, basis="policy"),
    )
    assert_agrees(tilted_estimate(model, ask(50, precision=0.01)), 0.5 * math.exp(-25))


def test_rare_ruin_of_either_line_is_nearly_the_sum_of_both():
    """Both lines fail together with a chance of smaller order. Each alone has Cramér's exact formula."""
    lines = {
        name: Line(claims=Exponential(mean=mean), premium=Premium(loading=1), capital_share=mean / 4)
        for name, mean in (("small", 1), ("large", 3))
    }
    found = tilted_estimate(Model(arrivals=POISSON, lines=lines, ruin="any"), ask(240, precision=0.02))
    assert_agrees(found, 2 * 0.5 * math.exp(-30))


@pytest.mark.parametrize(("capital", "horizon"), [(2, 5), (22, 3)])
def test_the_interval_covers(capital, horizon):
    model, seeds = insurer(premium=1.25), 200
    found = [tilted_estimate(model, ask(capital, horizon, 0.1, seed=seed)) for seed in range(seeds)]
    low, high = interval(*np.array([(x.value, x.error) for x in found]).swapaxes(0, 1))
    truth = classical(capital, horizon, 1.25)
    assert stats.binomtest(int(np.sum((low <= truth) & (truth <= high))), seeds, 0.95).pvalue > 0.01


@pytest.mark.parametrize("model", [insurer(premium=0.9), insurer(hawkes(), premium=1.2), two_lines("any")])
def test_common_ruin_is_no_noisier_than_counting(model):
    found = tilted_estimate(model, ask(2, 30, 0.01))
    assert found.error**2 * found.paths < 1.05 * found.value * (1 - found.value)


def test_a_small_budget_gives_an_honest_imprecise_value():
    found = tilted_estimate(insurer(premium=1.25), ask(22, 3, 1e-4, max_claims=20_000))
    assert found.status == Status.IMPRECISE
    assert 0 < found.paths < 20_000
    assert abs(found.value - classical(22, 3, 1.25)) < 4 * found.error < found.value * 2


def test_a_path_beyond_the_budget_is_refused():
    found = tilted_estimate(insurer(Poisson(rate=1e6), premium=1.001e6), ask(5000, 10, max_claims=1e4))
    assert found.status == Status.TOO_MANY_CLAIMS


@pytest.mark.parametrize(
    ("model", "capital"),
    [(insurer(), 1e5), (insurer(Renewal(waiting=Constant(value=1)), Constant(value=1), 1.5), 0)],
)
def test_what_is_too_rare_to_see_keeps_an_error(model, capital):
    found = tilted_estimate(model, ask(capital, [0.5, 20], max_claims=1e6))
    assert np.all((found.value == 0) & (found.error > 0) & (found.status == Status.IMPRECISE))


def test_work_can_run_elsewhere_in_any_order():
    sent = []

    def elsewhere(function, pieces):
        sent.extend(pieces)
        return [function(pickle.loads(pickle.dumps(piece))) for piece in pieces[::-1]][::-1]

    model = insurer(Poisson(rate=100), premium=104)
    here, there = (tilted_estimate(model, ask(200, 10, 0.012, spread=x)) for x in (map, elsewhere))
    assert len(sent) > 1
    assert (here.value, here.error) == (there.value, there.error)


@given(money=st.floats(-8, 8), time=st.floats(-5, 5), loading=st.floats(0.2, 3), depth=st.floats(0, 60))
def test_any_units_give_cramers_formula(money, time, loading, depth):
    model = insurer(Poisson(rate=10**time), Exponential(mean=10**money), Premium(loading=loading))
    found = tilted_estimate(model, ask(depth * 10**money))
    assert_agrees(found, math.exp(-depth * loading / (1 + loading)) / (1 + loading))


def test_rare_deficit_with_self_correcting_arrivals():
    arrivals = SelfCorrecting(rate=2, low=0.5, high=3, steepness=0.5)
    chances = count_probabilities(arrivals, 4, most=60)
    found = tilted_estimate(insurer(arrivals, premium=2.5), ask(35, 4, event=Event.DEFICIT))
    assert_agrees(found, np.sum(chances[1:] * stats.gamma.sf(45, np.arange(1, 61))))


def test_rare_deficit_of_all_lines_at_once():
    """Given the count the lines are independent."""
    counts = np.arange(1, 300)
    both = stats.gamma.sf(0.6 * 50 + 1.3 * 3, counts) * stats.gamma.sf(
        0.4 * 50 + 1.12 * 3, 2 * counts, scale=0.4
    )
    found = tilted_estimate(two_lines("all"), ask(50, 3, event=Event.DEFICIT))
    assert_agrees(found, np.sum(stats.poisson.pmf(counts, 3) * both))


@pytest.mark.parametrize("event", [Event.RUIN, Event.DEFICIT])
def test_a_horizon_far_past_all_discounting_agrees_with_the_solver(event):
    model = Model(arrivals=Poisson(rate=1), claims=UNIT, premium=Premium(loading=0.2), interest=0.04)
    query = Query(np.array([8.0]), np.array([1e7]), 0.03, 1e8, 1, event)
    found, solved = tilted_estimate(model, query), probability(model, "numeric", query)
    assert found.status == Status.OK
    assert abs(found.value - solved.value) < 4 * np.hypot(found.error, solved.error)
