"""Losses that were recorded above a floor that moves. The truth is a Pareto law at a steady rate."""

import numpy as np
import pytest
from scipy import stats

from catalogues import catalogue_of
from ruinlib.calibration.bootstrap import bootstrap
from ruinlib.calibration.catalogue import read_catalogue
from ruinlib.calibration.checks import warnings
from ruinlib.calibration.events import observed_events
from ruinlib.calibration.fit import fit_catalogue
from ruinlib.calibration.floor_detection import moving_floor
from ruinlib.calibration.options import Options
from ruinlib.calibration.projection import project

FIRST, END, RATE, INDEX = 1995, 2020, 120, 1.5  # RATE losses a year above 1
QUICK = {"claims": "gpd", "arrivals": "poisson"}
FLOORS = {
    "indexed by year": lambda time: 1.06 ** (END - 1 - np.floor(time)),
    "indexed by day": lambda time: 1.05 ** (END - time),
    "uneven inflation": lambda time: np.exp(
        np.interp(np.floor(time), [1995, 2005, 2010, 2019], [1.4, 1.2, 0.2, 0])
    ),
    "raised once": lambda time: np.where(time < 2008, 1.0, 2.5),
}


def recorded(floor, steps=365, losses=None, rate=RATE):
    random = np.random.default_rng(0)
    times = np.sort(random.uniform(FIRST, END, random.poisson(rate * (END - FIRST))))
    sizes = losses(random, times) if losses else 1 + random.pareto(INDEX, times.size)
    kept = sizes > floor(times)
    return catalogue_of(np.floor(times[kept] * steps) / steps, sizes[kept], 1 / steps)


def rate_above(projection, size):
    claims = projection.claims
    share = stats.genpareto.sf(size, claims["xi"], claims["threshold"], claims["scale"])
    return projection.arrivals["rate"] * share


@pytest.mark.parametrize(("title", "steps"), list(zip(FLOORS, (1, 365, 365, 12), strict=True)))
def test_a_moving_floor_is_found_and_gives_no_trend(title, steps):
    fit = fit_catalogue(recorded(FLOORS[title], steps), Options(**QUICK))
    claims, years = fit.claims.chosen, np.arange(FIRST, END) + 0.5
    assert claims.data.moving.at(years) == pytest.approx(FLOORS[title](years), rel=0.15)
    xi, growth, rate = fit.claims_figures["xi"], fit.arrivals_figures["trend"], fit.arrivals_figures["rate"]
    assert abs(xi.value - 1 / INDEX) < 3 * xi.error
    assert abs(growth.value) < 3 * growth.error
    assert abs(rate.value - RATE * claims.block()["threshold"] ** -INDEX) < 3 * rate.error
    assert claims.trend is None


@pytest.fixture(scope="module")
def steady():
    return fit_catalogue(recorded(FLOORS["indexed by year"]), Options(trend="none", threshold=2, **QUICK))


def test_a_threshold_within_the_floors_range_gives_the_true_rate(steady):
    """The tolerance is three errors of a count of the 270 losses above 5."""
    projection = project(steady.claims.chosen, steady.arrivals.chosen, "ssp245")
    assert rate_above(projection, 5) == pytest.approx(RATE * 5**-INDEX, rel=0.18)
    said = " ".join(warnings(steady, projection))
    assert "floor of its own time" in said
    assert "clear trend" not in said


def test_draws_are_recorded_above_the_same_floor(steady):
    rates = [draw.arrivals["rate"] for draw in bootstrap(steady, 16, "ssp245")]
    rate = steady.arrivals_figures["rate"]
    assert abs(np.mean(rates) - rate.value) < 3 * rate.error / 4
    assert np.std(rates) == pytest.approx(rate.error, rel=0.55)  # three errors of a deviation from 16


def test_a_threshold_above_the_floor_or_a_stated_floor_is_level():
    catalogue = recorded(FLOORS["indexed by year"])
    assert not fit_catalogue(catalogue, Options(threshold=5, trend="none", **QUICK)).notes
    fit = fit_catalogue(catalogue, Options(floor=1, trend="none", **QUICK))
    assert fit.claims.chosen.data.moving is None
    assert "--floor holds it level" in fit.notes[0]


@pytest.mark.parametrize("floor", [0, 1])
@pytest.mark.parametrize("growth", [0.95, 1.05])
def test_claims_that_change_are_not_taken_for_a_floor_that_does(growth, floor):
    def losses(random, times):
        return random.lognormal(0.5, 1, times.size) * growth ** (times - 2005)

    catalogue = recorded(lambda time: floor, losses=losses, rate=15)
    assert moving_floor(observed_events(catalogue, None, None, 0, []), 0) is None


def test_the_danish_fire_losses_are_indexed(real_data):
    """In the file, the least loss of 1980 is 1.449, and that of 1985 and of 1990 is about 1."""
    catalogue = read_catalogue(real_data / "danishClaims.csv")
    floor = moving_floor(observed_events(catalogue, None, None, 0, []), 0)
    assert floor.at(np.array([1980.5, 1985.5, 1990.5])) == pytest.approx([1.449, 1, 1], rel=0.03)
