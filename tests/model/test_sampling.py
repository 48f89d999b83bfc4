"""The tables and streams behind every draw."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ruinlib.model import Constant, Empirical, Gamma, GeneralisedPareto, Lognormal, Lomax, Mixture, Weibull
from ruinlib.model.sampling.levels import TiltedLevels, bin_edges, bin_means, tilted_level
from ruinlib.model.sampling.quantiles import quantiles
from ruinlib.model.sampling.streams import numbered_seeds, substream, uniforms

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
    levels = np.concatenate(
        [random.random(500), 10 ** -random.uniform(0, 30, 300), [0.5 - 1e-13, 0.5 + 1e-13]]
    )
    assert quantiles(law).at(levels) == pytest.approx(law.inverse_survival(levels), rel=1e-8, abs=0)
    nearly_one = 1 - np.geomspace(1e-11, 1e-4, 50)  # where a level's own rounding is what limits the size
    low, high = law.inverse_survival(nearly_one + 1e-12), law.inverse_survival(nearly_one - 1e-12)
    sizes = quantiles(law).at(nearly_one)
    assert np.all((low * (1 - 1e-8) <= sizes) & (sizes <= high * (1 + 1e-8)))


def test_atoms_are_drawn_exactly():
    values = [0, 0.1, 0.1, 0.7, 3]
    assert set(quantiles(Empirical(values=values)).at(np.random.default_rng(1).random(100_000))) == set(
        values
    )


@given(laws)
def test_bins_keep_the_mean(law):
    edges = bin_edges(law, 1e-12)
    mean = law.limited_mean(law.inverse_survival(1e-12))
    assert bin_means(law, edges) @ np.diff(edges) == pytest.approx(mean, rel=1e-6)


def test_tilted_levels_have_the_density_that_their_ratio_says():
    edges = bin_edges(Lomax(shape=2, scale=1), 1e-9)
    table = TiltedLevels.of(edges, -np.log(edges[None, None, 1:]))
    numbers = (np.arange(20_000) + 0.5) / 20_000
    levels, rows = np.transpose([tilted_level(*table[:3], 0, 0, number) for number in numbers])
    weights = np.exp(-table.log_ratios[rows.astype(int), 0])
    for top in (1e-8, 1e-3, 0.3, 1):
        assert np.mean(weights * (levels < top)) == pytest.approx(top, rel=3e-3)


def test_streams_are_uniform_and_independent():
    seeds, starts = numbered_seeds((0, 0), 0, 2000), 50 * np.arange(2001)
    first, second = (uniforms(substream(seeds, number), starts).reshape(-1, 50) for number in (0, 1))
    assert stats.kstest(first.ravel(), "uniform").pvalue > 1e-3
    for one, other in [(first, second), (first[1:], first[:-1]), (first[:, 1:], first[:, :-1])]:
        assert abs(np.corrcoef(one.ravel(), other.ravel())[0, 1]) < 4 / np.sqrt(one.size)
    assert np.array_equal(numbered_seeds((0, 0), 700, 5), seeds[700:705])
