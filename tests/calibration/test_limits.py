"""Losses capped at a policy limit, against SciPy's fits to censored data."""

import math

import numpy as np
import pytest
from scipy import stats

from ruinlib.calibration.bootstrap import bootstrap
from ruinlib.calibration.catalogue import read_catalogue
from ruinlib.calibration.checks import warnings
from ruinlib.calibration.fit import fit_catalogue
from ruinlib.calibration.options import Options
from ruinlib.calibration.projection import project
from ruinlib.files.errors import InputError

HEAVY = stats.genpareto(0.5, 0, 100)


def drawn(law, count=1000, limits=(300, 600, math.inf)):
    random = np.random.default_rng(0)
    days = np.datetime64("2000-01-01") + np.sort(random.integers(0, 7305, count))
    return days, law.rvs(count, random_state=random), random.choice(limits, count)


def read(tmp_path, days, losses, limits, limit="Limit", header="Date,Paid,Limit"):
    rows = [
        f"{day},{min(x, cap)!r},{cap}"
        for day, x, cap in zip(days, losses.tolist(), limits.tolist(), strict=True)
    ]
    (tmp_path / "c.csv").write_text("\n".join([header, *rows]).replace("inf", "unlimited"))
    return read_catalogue(tmp_path / "c.csv", loss=None if limit == "Limit" else "Paid", limit=limit)


def fitted(catalogue, **flags):
    fit = fit_catalogue(catalogue, Options(**{"arrivals": "poisson", "trend": "none", **flags}))
    return fit, " ".join(warnings(fit, project(fit.claims.chosen, fit.arrivals.chosen, "ssp245")))


def censored(losses, limits):
    return stats.CensoredData.right_censored(np.minimum(losses, limits), losses >= limits)


@pytest.mark.parametrize(
    ("kind", "law", "expected"),
    [
        ("gpd", HEAVY, lambda shape, scale: {"xi": shape, "scale": scale}),
        ("lomax", stats.lomax(2, 0, 200), lambda shape, scale: {"shape": shape, "scale": scale}),
        (
            "lognormal",
            stats.lognorm(1.2, 0, 150),
            lambda shape, scale: {"mu": math.log(scale), "sigma": shape},
        ),
        ("weibull", stats.weibull_min(0.7, 0, 200), lambda shape, scale: {"shape": shape, "scale": scale}),
    ],
)
def test_each_law_matches_scipy(tmp_path, kind, law, expected):
    days, losses, limits = drawn(law)
    fit, said = fitted(read(tmp_path, days, losses, limits), claims=kind, floor=0)
    shape, _, scale = law.dist.fit(censored(losses, limits), law.args[0], floc=0, scale=law.args[2])
    assert {name: x.value for name, x in fit.claims_figures.items()} == pytest.approx(
        expected(shape, scale), rel=1e-3
    )
    best = law.dist(shape, 0, scale)
    terms = np.where(losses >= limits, best.logsf(limits), best.logpdf(losses))
    assert fit.claims.chosen.log_likelihood == pytest.approx(terms.sum(), abs=1e-3)
    assert "capped at their limit" in said
    assert "poorly" not in said


def test_a_spliced_tail_is_fitted_to_the_censored_excesses(tmp_path):
    """Every limit is above the splice, so the likelihood factors, and the weight is the tail's share."""
    days, losses, limits = drawn(HEAVY)
    catalogue, above = read(tmp_path, days, losses, limits), losses > 120
    figures = fitted(catalogue, claims="spliced", threshold=120, floor=0)[0].claims_figures
    xi, _, scale = stats.genpareto.fit(censored(losses[above], limits[above]), 0.5, floc=120, scale=150)
    found = [figures[name].value for name in ("tail.xi", "tail.scale", "tail_weight")]
    assert found == pytest.approx([xi, scale, above.mean()], rel=5e-3)


def test_a_splice_is_found_under_a_limit_that_most_losses_reach(tmp_path):
    catalogue = read(tmp_path, *drawn(HEAVY, limits=[70]), limit="70")
    assert fitted(catalogue, claims="spliced", floor=0)[0].claims.chosen.block()["tail"]["threshold"] < 70


def test_many_losses_are_merged_without_mixing_the_capped_ones_in(tmp_path):
    days, losses, limits = drawn(HEAVY, 21_000)
    figures = fitted(read(tmp_path, days, losses, limits), claims="gpd", floor=0)[0].claims_figures
    xi, _, scale = stats.genpareto.fit(censored(losses, limits), 0.5, floc=0, scale=100)
    assert (figures["xi"].value, figures["scale"].value) == pytest.approx((xi, scale), rel=2e-3)


def test_growth_shows_through_a_fixed_limit(tmp_path):
    days, losses, limits = drawn(stats.lognorm(1, 0, 300), limits=[400])
    losses *= np.exp(0.05 * (days - days[-1]).astype(int) / 365.25)
    fit = fitted(read(tmp_path, days, losses, limits), claims="lognormal", floor=0, trend="compound")[0]
    for name, truth in (("trend", 0.05), ("mu", math.log(300)), ("sigma", 1)):
        assert abs(fit.claims_figures[name].value - truth) < 3 * fit.claims_figures[name].error


def test_draws_are_capped_too(tmp_path):
    """Uncapped draws would spread by (1 + xi)/sqrt(n) (Smith 1984), a third of what capped ones do."""
    fit = fitted(read(tmp_path, *drawn(HEAVY, limits=[150]), limit="150"), claims="gpd", floor=0)[0]
    draws, xi = [draw.claims["xi"] for draw in bootstrap(fit, 40, "ssp245")], fit.claims_figures["xi"]
    assert abs(np.mean(draws) - xi.value) < 3 * xi.error / math.sqrt(40)
    assert np.std(draws) == pytest.approx(xi.error, rel=0.35)


def test_a_wrong_law_still_fits_poorly(tmp_path):
    catalogue = read(tmp_path, *drawn(stats.lognorm(0.3, 0, 250)))
    assert "fits poorly" in fitted(catalogue, claims="lomax", floor=0)[1]


@pytest.mark.parametrize(
    ("header", "limit", "flags", "said"),
    [
        ("Date,Paid,Policy limit", None, {}, 'give --limit "Policy limit"'),
        ("Date,Paid,Other", None, {}, "give --limit 600"),
        ("Date,Paid,Limit", "6e5", {}, "No loss reaches its limit"),
        ("Date,Paid,Limit", "300", {}, "Above the limit"),
        ("Date,Paid,Limit", "Limit", {"threshold": 300}, "so the rate is too low"),
    ],
)
def test_a_limit_that_is_missing_or_at_odds_is_pointed_out(tmp_path, header, limit, flags, said):
    catalogue = read(tmp_path, *drawn(HEAVY, 400, [300, 600]), limit, header)
    assert said in fitted(catalogue, claims="gpd", floor=0, **flags)[1]


def test_limits_are_read_in_the_unit_of_the_losses(tmp_path):
    rows = "2001,0.5m,500k\n2002,0.2m,1m\n2003,3m,\n2004,4m,0\n2005,0.999999m,1000000\n"
    (tmp_path / "c.csv").write_text("Year,Paid,Cap\n" + rows)
    catalogue = read_catalogue(tmp_path / "c.csv", limit="cap")
    assert catalogue.limits.tolist() == [0.5, 1, math.inf, math.inf, 1]
    assert catalogue.losses.tolist() == [0.5, 0.2, 3, 4, 1]


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ("0", "a number above 0"),
        ("nan", "a number above 0"),
        ("1m", "such as 1e6"),
        ("Cover", 'no column "Cover"'),
        ("Paid", "cannot be the limit"),
        ("Limit", r'c\.csv:3: "see slip" in "Limit" is not a limit'),
    ],
)
def test_a_limit_that_cannot_be_read_is_refused(tmp_path, limit, cause):
    (tmp_path / "c.csv").write_text("Year,Paid,Limit\n2001,5,9\n2002,6,see slip\n2003,7,9\n2004,8,9\n")
    with pytest.raises(InputError, match=cause):
        read_catalogue(tmp_path / "c.csv", loss="Paid", limit=limit)
