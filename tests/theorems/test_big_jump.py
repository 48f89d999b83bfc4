"""The integral against closed forms, and against SciPy's quadrature of integrands written out by hand."""

import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special

from ruinlib.methods.estimate import Estimator
from ruinlib.methods.status import Status
from ruinlib.model import Constant, Exponential, Lognormal, Lomax, Mixture, Pareto, Weibull
from theorem_support import FOREVER, HAWKES, SCALE, SHAPE, WILD, ask, insurer, two_lines

powers_of_ten = st.floats(-12, 30).map(lambda power: 10**power)


def holds(estimate, expected):
    assert estimate.value == pytest.approx(expected, rel=1e-8, abs=0)
    assert (estimate.status == Status.OK).all() or np.max(expected) > 1


def quad(height, horizon, bends=()):
    """In log time, a decade at a time."""
    end = min(horizon, 1e60)
    edges = np.log([x for x in sorted({*np.logspace(-20, 60, 81), *bends}) if x < end] + [end])
    return sum(
        integrate.quad(lambda s: height(math.exp(s)) * math.exp(s), a, b, epsabs=1e-200, epsrel=1e-11)[0]
        for a, b in pairwise(edges)
    )


def lomax(size, shape=2.5, scale=3):
    return (1 + size / scale) ** -shape


@given(st.floats(1.001, 6), powers_of_ten, powers_of_ten)
def test_wujns_theorem_1_at_any_capital_and_horizon(shape, capital, horizon):
    model = insurer(arrivals=HAWKES, claims=Lomax(shape=shape, scale=3))
    drift = 0.75 * 2 * 3 / (shape - 1)
    forever = 2 / drift * 3 / (shape - 1) * lomax(capital, shape - 1)
    share = -math.expm1((1 - shape) * math.log1p(drift * horizon / (3 + capital)))
    holds(ask(model, "big_jump", capital, [horizon, FOREVER]), [forever * share, forever])


def test_wujns_theorem_2_adds_tails_and_drifts():
    model = two_lines(Lomax(shape=2.5, scale=3), Weibull(shape=0.5, scale=4), arrivals=HAWKES)
    expected = quad(lambda t: 2 * (lomax(200 + 7 * t) + math.exp(-math.sqrt((200 + 7 * t) / 4))), 30)
    holds(ask(model, "big_jump", 200, 30), expected)


def test_ruin_of_any_line_adds_each_lines_own_integral():
    model = two_lines(Lomax(shape=2.5, scale=3), Lomax(shape=2, scale=4), ruin="any")
    expected = quad(lambda t: 2 * (lomax(700 + 3 * t) + lomax(300 + 2 * t, 2, 4)), 30)
    holds(ask(model, "big_jump", 1000, 30), expected)


@given(st.floats(0.2, 1), st.floats(1.05, 4), st.one_of(st.just(0.0), powers_of_ten))
def test_an_infinite_mean_faces_the_premium_alone(shape, product, capital):
    exponent = product / shape
    model = insurer(claims=Lomax(shape=shape, scale=3), premium={"rate": 5, "exponent": exponent})
    area = special.beta(1 / exponent, shape - 1 / exponent) / exponent
    expected = 2 * ((3 + capital) / 5) ** (1 / exponent) * lomax(capital, shape) * area
    holds(ask(model, "big_jump", capital), expected)


def warming(t):
    return 1.5 ** np.interp(t, [0, 10, 25], [0, 1, 0.6])


PATHWAY = {"pathway": {0: 1, 10: 2, 25: 1.6}, "start_year": 0, "severity_per_degree": 0.5, "beyond": "hold"}
LAYER = {"retention": 40, "limit": 500, "loading": 0.5}
LAYER_COST = 0.5 * 2 * 2 * (lomax(40, 1.5) - lomax(540, 1.5))


def pathway_drift(t):
    warmed = 10 * (1.5 ** min(t / 10, 1) - 1) / math.log(1.5)
    cooled = 15 / 0.4 * (1.5 - warming(max(t, 10))) / math.log(1.5)
    return 3 * (warmed + cooled + 1.5**0.6 * max(t - 25, 0))


def through_the_layer(level):
    return lomax(level if level < 40 else level + 500)


BY_HAND = {
    "scale": ({"worsening": SCALE}, lambda t: 2 * lomax((20 + 3 * t + 0.45 * t * t) / (1 + 0.3 * t)), ()),
    "shape": (
        {"worsening": SHAPE},
        lambda t: 2 * lomax(20 + 7 * t + 1.05 * t * t, 1 + 1.5 / (1 + 0.3 * t)),
        (),
    ),
    "frequency": (
        {"worsening": {"frequency_speed": 0.2}},
        lambda t: (2 + 0.4 * t) * lomax(20 + 3 * t + 0.3 * t * t),
        (),
    ),
    "lag": (
        {"worsening": SCALE, "premium": {"loading": 0.75, "lag": 6}},
        lambda t: 2 * lomax((20 + 3 * t + 1.05 * max(t - 6, 0) ** 2 - 0.6 * t * t) / (1 + 0.3 * t)),
        (6,),
    ),
    "pathway": ({"worsening": PATHWAY}, lambda t: 2 * lomax((20 + pathway_drift(t)) / warming(t)), (10, 25)),
    "interest": (
        {"interest": 0.04},
        lambda t: 2 * lomax(95 * math.exp(0.04 * t) - 75) if t < 5000 else 0.0,
        (),
    ),
    "policy basis": ({"premium": {"loading": 0.75, "basis": "policy"}}, lambda t: 2 * lomax(20 + 3 * t), ()),
    "quota share": (
        {"reinsurance": {"quota": 0.25, "loading": 1}},
        lambda t: 2 * lomax((20 + 2 * t) / 0.75),
        (),
    ),
    "layer": (
        {"reinsurance": LAYER},
        lambda t: 2 * through_the_layer(20 + (3 - LAYER_COST) * t),
        (20 / (3 - LAYER_COST),),
    ),
    "a jump in the integrand": (
        {"claims": Mixture(weights=(0.99, 0.01), parts=(Lomax(shape=2.5, scale=3), Constant(value=102)))}
        | {"premium": {"rate": 4, "exponent": 2}},
        lambda t: 2 * (0.99 * lomax(20 - 6 * t + 4 * t * t) + 0.01 * (20 - 6 * t + 4 * t * t < 102)),
        ((6 + math.sqrt(36 + 16 * 82)) / 8,),
    ),
    "a bend in the integrand": (
        {"claims": Pareto(shape=0.8, scale=21), "premium": {"rate": 5000, "exponent": 2}},
        lambda t: 2 * min((20 + 5000 * t * t) / 21, 1e300) ** -0.8 if t * t > 2e-4 else 2.0,
        (math.sqrt(2e-4),),
    ),
    "growing lognormal": (
        {"claims": Lognormal(mu=math.log(2) - 0.5, sigma=1), "worsening": SCALE},
        lambda t: 2 * special.ndtr(-0.5 - math.log((20 + 3 * t + 0.45 * t * t) / (2 + 0.6 * t))),
        (),
    ),
}


@pytest.mark.parametrize(("keys", "height", "bends"), BY_HAND.values(), ids=BY_HAND)
def test_every_feature_of_a_model(keys, height, bends):
    horizons = [1e-7, 4, 50, FOREVER]
    holds(ask(insurer(**keys), "big_jump", 20, horizons), [quad(height, x, bends) for x in horizons])


def test_a_premium_that_comes_almost_all_at_once():
    model = insurer(claims=Lomax(shape=0.8, scale=3), premium={"rate": 500, "exponent": 0.1})
    holds(ask(model, "big_jump", 0, 2), quad(lambda t: 2 * lomax(500 * t**0.1, 0.8), 2))


@given(st.floats(-9, 12), st.floats(-6, 6), st.sampled_from(["scale", "shape"]))
def test_units_of_money_and_time_change_nothing(money, time, kind):
    def value(money, time):
        model = insurer(
            arrivals={"kind": "poisson", "rate": 2 / time},
            claims=Lomax(shape=1.7, scale=3 * money),
            premium={"loading": 0.75, "lag": 2 * time},
            worsening={"kind": kind, "speed": 0.3 / time, "frequency_speed": 0.01 / time},
        )
        return ask(model, "big_jump", 1e4 * money, [20 * time, FOREVER])

    holds(value(10**money, 10**time), value(1, 1).value)


def test_a_large_grid_gives_the_values_of_its_single_points():
    model, capitals = insurer(worsening=SCALE), np.geomspace(50, 1e12, 70)
    grid = ask(model, "big_jump", capitals, [1, 30, FOREVER])
    for row in (0, 33, 69):
        holds(grid[row], ask(model, "big_jump", capitals[row], [1, 30, FOREVER]).value)


def test_a_loss_making_insurer_has_a_value_until_the_capital_is_used_up():
    found = ask(insurer(premium={"rate": 3}), "big_jump", 1000, [10, 900, 1001, FOREVER])
    holds(found[:2], [4 * (lomax(1000 - t, 1.5) - lomax(1000, 1.5)) for t in (10, 900)])
    assert list(found.status[2:]) == [Status.NEEDS_LARGER_CAPITAL, Status.NEEDS_NET_PROFIT]
    assert np.isnan(found.value[2:]).all()


def test_a_dip_below_zero_counts_though_the_path_recovers():
    """The drift t² − 4t is lowest, at −4, at time 2."""
    found = ask(insurer(premium={"rate": 1, "exponent": 2}), "big_jump", [3.9, 400], [10, FOREVER])
    assert found.status.tolist() == [[Status.NEEDS_LARGER_CAPITAL] * 2, [Status.OK] * 2]


def test_a_line_whose_share_underflows_does_not_spoil_the_others():
    model = two_lines(Lomax(shape=2.5, scale=3), Exponential(mean=1), ruin="any", worsening=SCALE)
    holds(ask(model, "big_jump", 1e6, 30), ask(insurer(worsening=SCALE), "big_jump", 7e5, 30).value)


def test_a_drift_that_is_all_rounding_error_is_not_chased():
    """Without a loading, a premium that lags by 3 falls behind by 3.6 a year, out of ever more."""
    model = insurer(worsening=SCALE, premium={"loading": 0, "lag": 3})
    expected = quad(lambda t: 2 * lomax((1e9 - 3.6 * max(t - 1.5, 0)) / (1 + 0.3 * t)), 1e6)
    holds(ask(model, "big_jump", 1e9, 1e6), expected)


def test_no_drift_at_all():
    holds(ask(insurer(premium={"loading": 0}), "big_jump", 1e6, 1e9), 2e9 * lomax(1e6))


def test_the_events_at_the_horizon():
    model, level = (
        insurer(worsening=SCALE, interest=0.04),
        500 + quad(lambda t: 3 * (1 + 0.3 * t) * math.exp(-0.04 * t), 10),
    )
    deficit = quad(lambda t: 2 * lomax(level * math.exp(0.04 * t) / (1 + 0.3 * t)), 10)
    holds(ask(model, "big_jump", 500, 10, "deficit_probability"), deficit)
    holds(
        ask(model, "big_jump", 500, 10, "aggregate_tail"), quad(lambda t: 2 * lomax(500 / (1 + 0.3 * t)), 10)
    )


def test_a_value_above_one_is_kept_and_flagged_and_none_has_an_error():
    found = ask(insurer(premium={"loading": 0.1}), "big_jump", [0, 1000])
    assert found.value[0] == pytest.approx(10)
    assert list(found.status) == [Status.OUT_OF_RANGE, Status.OK]
    assert np.isnan(found.error).all()
    assert (found.estimator == Estimator.BIG_JUMP).all()


@pytest.mark.parametrize("worsening", [{}, SCALE])
def test_a_value_lost_to_underflow_is_not_called_ok(worsening):
    found = ask(
        insurer(claims=Weibull(shape=0.8, scale=3), worsening=worsening), "big_jump", 1e12, [5, FOREVER]
    )
    assert (found.value == 0).all()
    assert (found.status == Status.IMPRECISE).all()


@pytest.mark.parametrize(
    ("model", "status"),
    [
        (insurer(claims=Exponential(mean=2)), Status.NEEDS_HEAVY_TAIL),
        (insurer(reinsurance={"retention": 40, "loading": 0.5}), Status.NEEDS_HEAVY_TAIL),
        (two_lines(Lomax(shape=2, scale=3), Lomax(shape=2, scale=3), ruin="all"), Status.NEEDS_SUM_OF_LINES),
        (insurer(premium={"loading": 0}), Status.NEEDS_NET_PROFIT),
        (insurer(**WILD | {"premium": {"rate": 5, "exponent": 1.25}}), Status.NEEDS_NET_PROFIT),
        (insurer(worsening=SHAPE, premium={"rate": 100}), Status.NEEDS_NET_PROFIT),
        (insurer(arrivals=HAWKES.changed(marks=Lomax(shape=2, scale=1))), Status.NEEDS_LIGHT_CLUSTERS),
        (insurer(arrivals=HAWKES.changed(marks=Lomax(shape=4, scale=1))), Status.EXTRAPOLATED),
        (insurer(worsening=PATHWAY | {"kind": "shape"}), Status.EXTRAPOLATED),
    ],
)
def test_statuses(model, status):
    found = ask(model, "big_jump", 1e4)
    assert found.status == status
    assert np.isnan(found.value) == (status != Status.EXTRAPOLATED)
