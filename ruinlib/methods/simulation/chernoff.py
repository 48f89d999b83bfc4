"""When ruin is likely to come, by Chernoff's bound on a deficit at the end of each period."""

import math
from typing import NamedTuple

import numpy as np

from ruinlib.methods.simulation.accounts import Accounts
from ruinlib.methods.simulation.esscher import EsscherFamily, Transforms
from ruinlib.model.arrays import Floats, Integers
from ruinlib.model.arrivals.process import mean_counts
from ruinlib.model.arrivals.tilted import SIMULTANEOUS

_GROWTH = math.sqrt(2)  # of time, from the end of one period to the next
_FIRST_CLAIMS = 2.0  # expected in the first period at most
_SHORTEST = 1e-6  # period, in mean gaps between claims
_YEAR_PERIODS = 4  # when only the claims of a last stretch count


class Bounds(NamedTuple):
    """For each way to ruin: `targets` lists the accounts that must pass their barriers.

    `logs` is over (way, capital, period). `numbers` gives the place in `transforms` of each bound's
    saddlepoint.
    """

    targets: list[Integers]
    logs: Floats
    numbers: Integers
    transforms: Transforms


def periods(accounts: Accounts, barrier: float, growth: float = _GROWTH) -> Floats:
    """Edges on the arrivals' clock that grow geometrically and include the horizons.

    The first period has few claims, and too little income to double the smallest `barrier`.
    """
    arrivals, worsening = accounts.model.arrivals, accounts.model.worsening
    fixed = worsening.clock(np.append(accounts.since, accounts.horizons))
    grid = fixed[-1] / growth ** np.arange(1, math.log(1e24, growth))
    grid = grid[grid * arrivals.claim_rate > _SHORTEST]
    eventful = mean_counts(arrivals, grid)[0] > _FIRST_CLAIMS
    if accounts.anytime:
        income = accounts.income(worsening.time_at(grid))
        eventful |= np.any(np.abs(income) > barrier + accounts.typical_claim, axis=0)
    grid = grid[: np.count_nonzero(eventful) + 1]
    if accounts.first_claims:
        grid = np.append(grid[grid < fixed[0]], np.linspace(fixed[0], fixed[-1], _YEAR_PERIODS + 1))
    sliver = 0.05 * np.minimum(grid, fixed[-1] - fixed[0])
    grid = grid[np.abs(grid[:, None] - fixed).min(axis=1) > sliver]
    return np.unique(np.concatenate([[0.0], grid, fixed[:1], fixed[1:] * SIMULTANEOUS]))


def chernoff_bounds(family: EsscherFamily, barriers: Floats, judged: np.ndarray, cap_share: float) -> Bounds:
    """At the ends of the periods that `judged` marks, for `barriers` over (account, capital).

    Under conditioning, claims are capped at `cap_share` of the margin, so that the bounds are on ruin by more
    than one claim. Otherwise they are on all ruin.
    """
    accounts = family.accounts
    every = np.arange(len(barriers))
    targets = list(every[:, None]) if accounts.rule == "any" else [every]
    capital, last = np.nonzero(np.broadcast_to(judged, (barriers.shape[1], judged.size)))
    start = family.untilted(barriers.T[capital], last, cap_share if accounts.conditioned else 1.0)
    own_end = np.arange(judged.size) == last[:, None]
    found = [family.saddlepoints(start, barriers.T[capital], own_end, target) for target in targets]
    logs = np.full((len(targets), barriers.shape[1], judged.size), -np.inf)
    numbers = np.zeros(logs.shape, np.int64)
    logs[:, capital, last] = [log_bounds for _, log_bounds in found]
    numbers[:, capital, last] = np.arange(len(targets) * last.size).reshape(len(targets), -1)
    return Bounds(targets, logs, numbers, Transforms.joined([transforms for transforms, _ in found]))


def first_passage_bounds(family: EsscherFamily, bounds: Bounds) -> Floats:
    """Over (capital, period): about the most that the chance of a first ruin in that period can be.

    Interest freezes the discounted surplus, so a deficit stays likely though no new ruin comes. A path must
    then start the period within reach of the barrier, and the density there is the bound times 1 + √(2·|log
    bound|), per standard deviation.
    """
    caps, last = bounds.transforms.caps, bounds.transforms.last
    own = np.arange(last.size), ..., last
    variances = family.variances(caps)
    spread, losses = np.sqrt(np.diff(variances)[own]), np.diff(family.means(caps) - family.income)[own]
    reach = ((spread + np.maximum(losses, 0)) / np.sqrt(variances[..., 1:][own] + 1e-300)).max(axis=1)
    depth = 1 + np.sqrt(-2 * np.maximum(bounds.logs, -1e3))
    return np.sum(np.exp(bounds.logs) * np.minimum(depth * reach[bounds.numbers], 1.0), axis=0)
