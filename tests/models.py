"""Models that several test files share, and a plain simulation to check the clever ones against."""

import numpy as np

from ruinlib.methods.probability import probability
from ruinlib.methods.query import Query
from ruinlib.model import (
    Exponential,
    Gamma,
    Hawkes,
    Lomax,
    Model,
    Poisson,
    Renewal,
    SelfCorrecting,
    ShotNoise,
)

ARRIVALS = {
    "poisson": Poisson(rate=1),
    "renewal": Renewal(waiting=Gamma(shape=0.5, scale=2)),
    "hawkes": Hawkes(baseline=0.5, branching=0.5, delay=Exponential(mean=0.5)),
    "shot_noise": ShotNoise(baseline=0.5, shock_rate=0.1, claims_per_shock=5, delay=Exponential(mean=0.25)),
    "self_correcting": SelfCorrecting(rate=1, low=0.2, high=3, steepness=1),
}


def climate(arrivals="poisson", **changes):
    """The model of Kortschak et al., section 6, at speed 0.1 and loading 1."""
    blocks = {"claims": Lomax(shape=1.5, scale=1), "worsening": {"speed": 0.1}, "premium": {"loading": 1}}
    return Model(arrivals=ARRIVALS.get(arrivals, arrivals), **{**blocks, **changes})


def ask(capital, horizon, precision=0.01, seed=1, max_claims=1e8, **more):
    return Query(
        np.atleast_1d(capital) * 1.0, np.atleast_1d(horizon) * 1.0, precision, max_claims, seed, **more
    )


def simulate(model, *question, **options):
    return probability(model, "simulation", ask(*question, **options))


def count_ruins(model, capital, horizon, paths=40_000, steps=400, at_end=False):
    """The share of ruined paths and its standard error, stepping each line's surplus in the money of the day.

    It uses neither discounting, nor the books' income, nor the conditional estimator.
    """
    random = np.random.default_rng(7)
    clocks, starts = model.arrivals.sample(random, paths, model.worsening.clock(horizon))
    times, owners = model.worsening.time_at(clocks), np.repeat(np.arange(paths), np.diff(starts))
    grid = np.linspace(0, horizon, steps + 1)
    fine = np.linspace(0, horizon, 20_001)
    middles, growth = (fine[1:] + fine[:-1]) / 2, model.interest
    at_claims, on_grid = [], []
    for book in model.books:
        gross = book.gross_claim(times).inverse_survival(1 - random.random(times.size))
        net, rate = gross, book.premium_rate(middles) * (book.premium.basis != "policy")
        if cover := model.reinsurance:
            net = (gross - np.clip(gross - cover.retention, 0, cover.limit)) * (1 - cover.quota)
            rate = rate - book.cover_rate(middles)
        if book.premium.basis == "policy":
            net = net - (1 + book.premium.loading) * book.gross_claim(times).mean
        funds = np.append(0, np.cumsum(rate * np.exp(growth * (horizon - middles)) * fine[1]))
        funds += capital * book.capital_share * np.exp(growth * horizon)
        net = net * np.exp(growth * (horizon - times))
        paid = np.append(0, np.cumsum(net))
        at_claims.append(np.interp(times, fine, funds) - paid[1:] + paid[starts[owners]])
        cells = owners * (steps + 1) + np.searchsorted(grid, times).clip(max=steps)
        by_step = np.bincount(cells, net, paths * (steps + 1)).reshape(paths, -1)
        on_grid.append(np.interp(grid, fine, funds) - by_step.cumsum(axis=1))
    judge = {"sum": np.sum, "any": np.min, "all": np.max}[model.ruin]
    negative = judge(on_grid, axis=0) < 0
    ruined = negative.any(axis=1) | (np.bincount(owners, judge(at_claims, axis=0) < 0, paths) > 0)
    share = (negative[:, -1] if at_end else ruined).mean()
    return share, np.sqrt(share * (1 - share) / paths)
