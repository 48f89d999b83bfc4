"""Each question here misses its exact answer by more than its stated error if the named term is left out."""

import math

import mpmath
import numpy as np
import pytest
from scipy import stats

from models import ask
from numeric_support import assert_holds, exponential_ruin, poisson, solve
from ruinlib.methods import numeric
from ruinlib.methods.numeric import pollaczek_khinchine, refinement, whole_units
from ruinlib.methods.probability import probability
from ruinlib.methods.status import Status
from ruinlib.model import Constant, Empirical, Exponential, Lomax, Model, Poisson

EXPONENTIAL = Exponential(mean=1)


@pytest.mark.parametrize(
    ("sizes", "loading", "capital", "horizon", "precision"),
    [
        pytest.param((8, 9, 11), 0.31, 47.5, 0.23, 0.01, id="a second period"),
        pytest.param((1,), 0.43, 8.4, 4.0, 0.03, id="rough mesh"),
        pytest.param((1,), 0.95, 6.32, 0.37, 0.1, id="unresolved terms"),
        pytest.param((1,), 0.35, 3.99, 3.9, 0.1, id="rough steps"),
        pytest.param((1,), 0.89, 0.22, 1.6, 0.01, id="the whole cell of a travelling kink"),
    ],
)
def test_whole_claims_against_their_exact_recursion(monkeypatch, sizes, loading, capital, horizon, precision):
    """Interest or worsening would send them to the backward equation, where nothing could check it."""
    model = poisson(Empirical(values=sizes), 1, loading)
    exact = solve(model, capital, horizon)
    monkeypatch.setattr(whole_units, "_BUDGET", 0)
    monkeypatch.setattr(numeric, "_FEW_SIZES", 0)  # so that the solver's own error is what is judged
    found = solve(model, capital, horizon, precision)
    assert found.estimator != exact.estimator
    assert_holds(found, exact.value)


@pytest.mark.parametrize(
    ("loading", "claims", "capital", "precision"),
    [
        pytest.param(0.094, 43, 73, 0.01, id="smooth steps"),
        pytest.param(1.1, 2.4, 10, 0.1, id="a third degree"),
        pytest.param(0.012, 0.011, 0.17, 1e-3, id="room above a capital smaller than a claim"),
    ],
)
def test_exponential_claims(loading, claims, capital, precision):
    found = solve(poisson(EXPONENTIAL, 1, loading), capital, claims, precision)
    assert_holds(found, exponential_ruin(loading, capital, claims))


def test_the_octaves_to_come_of_a_very_heavy_tail():
    """Against the Pollaczek–Khinchine equation, which has no horizon to extend."""
    model, capital = poisson(Lomax(shape=1.1, scale=1), 1, 0.43), np.array([3300.0])
    value, error = refinement.ruin(model.books[0], capital, np.array([math.inf]), 0.1)
    assert abs(value - solve(model, capital, math.inf, 1e-7).value) <= error


def test_the_rounding_of_a_thin_margin():
    """Cramér's formula for exponential claims."""
    premium, capital = 1 + 9e-6, 14000.0
    value, error = pollaczek_khinchine(EXPONENTIAL, 1, premium, np.array([capital]), 1e-10)
    with mpmath.workdps(40):
        assert (
            abs(value.item() - mpmath.exp(capital / mpmath.mpf(premium) - capital) / premium) <= error.item()
        )


def test_steps_too_sharp_for_the_mesh_are_owned_up_to():
    """Income by the horizon is 0.124, so ruin is that eight claims come. The mesh gives a third less."""
    model = Model(arrivals=Poisson(rate=1), claims=Constant(value=1), premium={"loading": 1.1}, interest=1e-3)
    exact = stats.poisson.sf(7, 0.059)
    solved, best = (probability(model, method, ask(7.869, 0.059, 0.03)) for method in ("numeric", "best"))
    assert abs(solved.value - exact) < solved.error
    assert best.status == Status.OK
    assert abs(best.value - exact) < 4 * best.error
