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

    The first period is so short that it has few claims and too little income to double the smallest
    `barrier`.
    """
    model = accounts.model
    fixed = model.worsening.clock(np.append(accounts.since, accounts.horizons))
    grid = fixed[-1] / growth ** np.arange(1, math.log(1e24, growth))
    grid = grid[grid * model.arrivals.claim_rate > 1e-6]
    income = (
        np.abs(accounts.income(model.worsening.time_at(grid))).max(axis=0, initial=0.0) * accounts.anytime
    )
    eventful = (mean_counts(model.arrivals, grid)[0] > _FIRST_CLAIMS) | (
        income > barrier + accounts.typical_claim
    )
    grid = grid[: np.count_nonzero(eventful) + 1]
    if accounts.first_claims:
        grid = np.append(grid[grid < fixed[0]], np.linspace(fixed[0], fixed[-1], _YEAR_PERIODS + 1))
    apart = np.all(
        np.abs(grid[:, None] - fixed) > 0.05 * np.minimum(grid, fixed[-1] - fixed[0])[:, None], axis=1
    )
    return np.unique(np.concatenate([[0.0], grid[apart], fixed[:1], fixed[1:] * SIMULTANEOUS]))


def chernoff_bounds(family: EsscherFamily, barriers: Floats, judged: np.ndarray) -> Bounds:
    """At the ends of the periods that `judged` marks, for `barriers` over (account, capital).

    Where one claim can ruin, conditioning accounts for that. The claims are then capped at half the margin,
    so that the bounds are on all other ways to ruin.
    """
    accounts = family.accounts
    every = np.arange(len(barriers))
    targets = list(every[:, None]) if accounts.rule == "any" else [every]
    capital, last = np.nonzero(np.broadcast_to(judged, (barriers.shape[1], judged.size)))
    start = family.untilted(barriers.T[capital], last, 0.5 if accounts.one_claim_can_ruin else 1.0)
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
    ways, capitals, count = bounds.logs.shape
    variances = family.variances(bounds.transforms.caps)[bounds.numbers]
    drifts = np.diff(family.means(bounds.transforms.caps) - family.income)[bounds.numbers]
    each = np.arange(count)
    total, own = variances[:, :, each, :, each + 1], np.diff(variances)[:, :, each, :, each]
    reach = (np.sqrt(own) + np.maximum(drifts[:, :, each, :, each], 0)) / np.sqrt(total + 1e-300)
    reach = reach.max(axis=-1).transpose(1, 2, 0).reshape(ways, capitals, count)
    depth = 1 + np.sqrt(-2 * np.maximum(bounds.logs, -1e3))
    return np.sum(np.exp(bounds.logs) * np.minimum(depth * reach, 1.0), axis=0)
