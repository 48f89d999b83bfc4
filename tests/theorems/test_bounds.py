"""Kortschak's Theorem 4.2: where its bounds hold, where they fail, and that none is called strict."""

import math

import numpy as np
import pytest

from ruinlib.methods.status import Status
from ruinlib.model import Burr, Exponential, Lomax
from theorem_support import HAWKES, SCALE, SHAPE, WILD, ask, bounds, insurer, two_lines

LOMAX = Lomax(shape=2.5, scale=3)


@pytest.mark.parametrize("claims", [LOMAX, Burr(c=2, d=1.1, scale=3)], ids=lambda law: law.kind)
def test_ruin_lies_between_bounds_that_close_in(claims):
    model, capitals = insurer(claims=claims, worsening=SHAPE), [500, 5e4, 5e6]
    (lower, upper), ruin = bounds(model, capitals), ask(model, "numeric", capitals, precision=1e-3)
    assert (lower.value < ruin.value - ruin.error).all()
    assert (ruin.value + ruin.error < upper.value).all()
    widths = upper.value / lower.value
    assert widths[0] > 2 > widths[1] > 1.1 > widths[2]
    assert {*lower.status, *upper.status} == {Status.HOLDS_ONLY_IN_THE_LIMIT}


def test_the_upper_bound_is_the_integral_for_the_final_law():
    """2·∫ 3/(3 + u + 7t + 1.05t²) dt, an arctangent."""
    root = math.sqrt(4 * 1.05 * 503 - 49)
    expected = 12 / root * math.atan2(root, 7)
    assert bounds(insurer(worsening=SHAPE), 500)[1].value == pytest.approx([expected], rel=1e-8)


def test_with_little_capital_ruin_lies_below_the_lower_bound():
    model = insurer(worsening=SHAPE)
    (lower, upper), ruin = bounds(model, [0]), ask(model, "numeric", [0])
    assert ruin.value + ruin.error < lower.value < 1
    assert (lower.status, upper.status) == (Status.HOLDS_ONLY_IN_THE_LIMIT, Status.OUT_OF_RANGE)


def test_for_an_infinite_mean_the_bounds_coincide_and_ruin_passes_on_both_sides():
    model, capitals = insurer(**WILD), [500, 5e4, 5e7]
    (lower, upper), ruin = bounds(model, capitals), ask(model, "numeric", capitals, precision=1e-3)
    assert lower.value == pytest.approx(upper.value, rel=1e-12)
    assert (ruin.value + ruin.error)[0] < lower.value[0]
    assert (ruin.value - ruin.error)[1] > upper.value[1]
    assert ruin.value[2] == pytest.approx(upper.value[2], rel=0.003)
    assert {*lower.status, *upper.status} == {Status.HOLDS_ONLY_IN_THE_LIMIT}


@pytest.mark.parametrize("keys", [WILD, {"worsening": SHAPE}], ids=["infinite mean", "shape"])
def test_the_chance_of_a_claim_above_all_funds_is_a_strict_bound(keys):
    """Such claims are Poisson in number, with the lower bound as their mean."""
    model, capitals = insurer(**keys), [0, 5, 500]
    ruin = ask(model, "numeric", capitals)
    assert (-np.expm1(-bounds(model, capitals)[0].value) < ruin.value - ruin.error).all()


PATHWAY = {"kind": "shape", "pathway": "ssp245", "start_year": 2025, "severity_per_degree": 0.2}


@pytest.mark.parametrize(
    ("model", "status"),
    [
        (insurer(worsening=SHAPE, arrivals=HAWKES), Status.EXTRAPOLATED),
        (insurer(worsening=SHAPE, reinsurance={"quota": 0.3, "loading": 1}), Status.HOLDS_ONLY_IN_THE_LIMIT),
        (insurer(worsening=SHAPE, interest=0.02), Status.NEEDS_NO_INTEREST),
        (insurer(worsening=SHAPE, premium={"rate": 7}), Status.NEEDS_NET_PROFIT),
        (insurer(worsening=PATHWAY), Status.NEEDS_NO_WORSENING),
        (insurer(worsening=SCALE, **WILD), Status.NEEDS_NO_WORSENING),
        (two_lines(LOMAX, LOMAX, worsening=SHAPE), Status.NEEDS_ONE_LINE),
        (insurer(worsening=SCALE), Status.NEEDS_NO_WORSENING),
        (insurer(claims=Exponential(mean=2)), Status.OK),
    ],
)
def test_statuses(model, status):
    for bound in bounds(model, 1e3):
        assert bound.status == status
        assert np.isnan(bound.value) == status.name.startswith("NEEDS")
