import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ruinlib.methods.simulation.quantiles import Quantiles
from ruinlib.methods.simulation.stress import PLAIN, stress
from ruinlib.model import Constant, Empirical, Gamma, GeneralisedPareto, Lognormal, Lomax, Mixture, Weibull

shapes, scales = st.floats(0.2, 8), st.floats(1e-3, 1e6)
laws = st.one_of(
    st.builds(Lomax, shape=shapes, scale=scales),
    st.builds(Gamma, shape=shapes, scale=scales),
    st.builds(Weibull, shape=shapes, scale=scales),
    st.builds(Lognormal, mu=st.floats(-5, 5), sigma=st.floats(0.05, 3)),
    st.builds(GeneralisedPareto, xi=st.floats(-2, 2).filter(lambda xi: abs(xi) > 1e-3), scale=scales),
    st.builds(Empirical, values=st.lists(scales, min_size=1, max_size=200)),
    st.builds(
        lambda a, b: Mixture(weights=[0.4, 0.6], parts=[Constant(value=a), Lomax(shape=b, scale=1)]),
        shapes,
        shapes,
    ),
)


@given(laws)
def test_tabulated_sizes_are_the_inverse_survival(law):
    random = np.random.default_rng(0)
    levels = np.concatenate([random.random(500), 10 ** -random.uniform(0, 30, 300), [0.5, 1.0, 1 - 1e-9]])
    assert Quantiles.of(law)(levels) == pytest.approx(law.inverse_survival(levels), rel=1e-8, abs=0)


@pytest.mark.parametrize("claims", [0.5, 20, 300])
def test_weights_undo_the_stress(claims):
    """Under the weights, levels are uniform again: both in the bulk and far in the tail."""
    random, paths = np.random.default_rng(3), 20_000
    counts = random.poisson(claims, paths)
    levels, owners = 1 - random.random(counts.sum()), np.repeat(np.arange(paths), counts)
    weights = stress(random, levels, np.append(0, counts.cumsum()), claims, rarest=1e-9)
    assert weights.max() <= 1 / PLAIN
    for values, mean in [
        (1.0, 1.0),
        (np.bincount(owners, levels, paths), claims / 2),
        (np.bincount(owners, levels < 1e-8, paths), claims * 1e-8),
    ]:
        weighted = weights * values
        assert abs(weighted.mean() - mean) < 4 * weighted.std() / np.sqrt(paths) < mean / 2
