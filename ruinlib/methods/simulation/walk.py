"""The definition of a path: claims and income become deficits, and a deficit above its barrier is ruin.

All that happens in one instant is netted before the check. The estimator and the report's figures both use
this.
"""

from typing import NamedTuple

import numpy as np

from ruinlib.methods.simulation.accounts import Accounts
from ruinlib.methods.simulation.sampler import Claims
from ruinlib.model.arrays import Floats, Integers, kernel
from ruinlib.model.arrivals.tilted import LEAST_WAIT, SIMULTANEOUS

CHECKPOINT = 2.0  # the level of an event at which the surplus is checked though no claim comes
_SAME_INSTANT = 1 + LEAST_WAIT / 8  # delays that add up to the same time may differ by rounding


class Walk(NamedTuple):
    """The deficits on a block of paths, whose events are those of its `Claims`."""

    deficits: Floats  # (account, event): just after the event, or −∞ where ruin is not judged
    ends: Integers  # (path, horizon): the first event after the horizon
    closing: Floats  # (account, path, horizon): at the horizon


def walk(accounts: Accounts, claims: Claims, horizons: Floats) -> Walk:
    amounts = claims.losses
    if accounts.by_policy:
        amounts = amounts - accounts.policy_income(claims.times) * (claims.levels != CHECKPOINT)
    amounts = accounts.pooled(amounts)
    income = accounts.income(claims.times) if accounts.anytime else np.full(amounts.shape, np.inf)
    closing_income = np.ascontiguousarray(accounts.income(horizons))
    return Walk(*_walk(claims.times, claims.starts, amounts, income, horizons * SIMULTANEOUS, closing_income))


@kernel
def _walk(
    times: Floats, starts: Integers, amounts: Floats, income: Floats, horizons: Floats, closing_income: Floats
) -> tuple[Floats, Integers, Floats]:
    """deficit(t) = Σ amountᵢ over tᵢ ≤ t, less income(t).

    `amounts` and `income` are over (account, event), and `closing_income` is over (account, horizon). No
    event lies past the last horizon.
    """
    accounts, paths = amounts.shape[0], starts.size - 1
    deficits, ends = np.empty(amounts.shape), np.empty((paths, horizons.size), np.int64)
    closing = np.empty((accounts, paths, horizons.size))
    for account in range(accounts):
        for path in range(paths):
            event, last, paid = np.uint64(starts[path]), np.uint64(starts[path + 1]), 0.0
            for column in range(horizons.size):
                while event < last and times[event] <= horizons[column]:
                    paid += amounts[account, event]
                    following = event + np.uint64(1)
                    unfinished = following < last and times[following] <= times[event] * _SAME_INSTANT
                    deficits[account, event] = -np.inf if unfinished else paid - income[account, event]
                    event = following
                ends[path, column] = event
                closing[account, path, column] = paid - closing_income[account, column]
    return deficits, ends, closing


def is_ruin(accounts: Accounts, deficits: Floats, barriers: Floats) -> np.ndarray:
    """Judge deficits against barriers that broadcast with them, with the accounts on the first axis."""
    return np.sum(deficits > barriers, axis=0) >= accounts.needed_for_ruin


@kernel
def first_ruin(starts: Integers, deficits: Floats, barriers: Floats, needed: int) -> Integers:
    """Over (path, capital): the first event after which `needed` accounts are negative, or the path's end.

    `barriers` is over (account, capital), and rises with the capital.
    """
    accounts, capitals = barriers.shape
    events = np.empty((starts.size - 1, capitals), np.int64)
    for path in range(starts.size - 1):
        event, last = np.uint64(starts[path]), np.uint64(starts[path + 1])
        for capital in range(capitals):
            barrier = barriers[0, capital]
            while accounts == 1 and event < last and deficits[0, event] <= barrier:  # the same, but quicker
                event += np.uint64(1)
            while event < last:
                negative = 0
                for account in range(accounts):
                    negative += deficits[account, event] > barriers[account, capital]
                if negative >= needed:
                    break
                event += np.uint64(1)
            events[path, capital] = event
    return events
