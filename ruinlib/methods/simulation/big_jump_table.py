"""The big-jump approximation as a table: the chance that a claim at a time ruins, if others are usual.

It guides the conditioning, and gives it three control variates. The first is the sum of the chances of a
path's claims, whose mean follows from the mean count. The others use q = min(b/level, 1), with b =
0.75·chance, which says how near a claim came to ruining. Up to ruin, the large-claim control adds q − E q for
each claim, times the sampling weight of all claims, whose terms a large one changes. The moderate-claim
control adds √q − E √q, which goes about with the claim's size, times the weight of the claims after it.
Weights depend on the arrivals only, so both have the mean 0.
"""

from typing import NamedTuple

import numpy as np

from ruinlib.methods.simulation.accounts import Accounts
from ruinlib.model.arrays import Floats
from ruinlib.model.arrivals.process import mean_counts

CELLS = 256  # of time; they grow like its square root, since the chance changes fastest at the start

_LEAST = 0.05  # of the funds: a usual surplus below this would make every claim look ruinous
# Of the mean chance so far and overall. With them no weight is so small that its term, if drawn, swamps the
# rest.
_LIFTS = 0.2, 0.05

CHANCE, SAMPLING_WEIGHT, CONTROL_LEVEL, NEARNESS_MEAN, ROOT_MEAN = range(5)  # the columns of `rows`


class BigJumpTable(NamedTuple):
    """An extra last cell of zeros is for checkpoints."""

    end: float
    rows: Floats  # (line, capital, cell, column)
    relevance: Floats  # (line, cell): the sampling weight averaged over the capitals
    probability: Floats  # (capital, horizon): the mean of the chances' sum over a path's claims
    control_mean: Floats  # the same, or 0 along with the chances if the mean count is not known well enough
    control_error: Floats  # of that


def big_jump_table(accounts: Accounts, barriers: Floats, precision: float) -> BigJumpTable:
    model, end = accounts.model, float(accounts.horizons[-1])
    start = accounts.first_claims
    edges = start + (end - start) * np.linspace(0, 1, CELLS + 1) ** 2
    middles, lengths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    cut = np.vstack([edges, np.clip(edges, accounts.since, accounts.horizons[:, None])])
    clocks = model.worsening.clock(cut)
    counts, count_errors = mean_counts(model.arrivals, clocks)
    arrivals = np.diff(counts)  # over (the whole and then each horizon, cell)
    surplus = _usual_surplus(accounts, barriers, middles, np.maximum(arrivals[0], 0))
    books = zip(accounts.books, accounts.of_line, strict=True)
    chances = np.array([book.loss(middles).survival(surplus[account]) for book, account in books])
    probability = np.einsum("lck,hk->ch", chances, arrivals[1:]).clip(min=0)
    # By parts: the error in each mean count, times the change of the chance at that time.
    changes = np.abs(
        np.diff(chances.sum(axis=0)[:, None] * (np.diff(clocks[1:]) > 0), prepend=0.0, append=0.0)
    )
    error = np.einsum("chk,hk->ch", changes, count_errors[1:])
    known = bool(np.all(error <= 0.1 * precision * probability))

    weights, level = _sampling_weights(chances, lengths), np.clip(0.75 * chances, 1e-300, 0.5)
    rows = np.zeros((*chances.shape[:2], CELLS + 1, 5))
    rows[:, :, :-1] = np.stack(
        [chances * known, weights, level, level * (1 - np.log(level)), 2 * np.sqrt(level) - level], axis=-1
    )
    relevance = np.mean(weights / np.einsum("lck,k->lc", weights, lengths)[..., None], axis=1)
    return BigJumpTable(
        end, rows, np.pad(relevance, [(0, 0), (0, 1)]), probability, probability * known, error * known
    )


def _usual_surplus(accounts: Accounts, barriers: Floats, times: Floats, arrivals: Floats) -> Floats:
    """Over (account, capital, cell): the lowest surplus that is still to be judged, after usual claims.

    A usual claim is the mean claim limited to half the funds received.
    """
    premiums = np.cumsum(accounts.pooled(accounts.policy_income(times)) * arrivals, axis=1)
    funds = np.maximum(barriers[:, :, None] + (accounts.income(times) + premiums)[:, None], 0.0)
    books = zip(accounts.books, accounts.of_line, strict=True)
    usual = arrivals * np.array(
        [book.loss(times).limited_mean(funds[account] / 2) for book, account in books]
    )
    surplus = np.maximum(funds - accounts.pooled(np.cumsum(usual, axis=2) - usual / 2), funds * _LEAST)
    if accounts.anytime:
        return np.minimum.accumulate(surplus[..., ::-1], axis=2)[..., ::-1]
    return surplus[..., -1:] + np.zeros(times.size) if accounts.horizons.size == 1 else surplus


def _sampling_weights(chances: Floats, lengths: Floats) -> Floats:
    """The chances, lifted so that no stretch of time is passed over where the approximation is too low."""
    so_far = np.cumsum(chances * lengths, axis=2) / np.cumsum(lengths)
    weights = chances + _LIFTS[0] * so_far + _LIFTS[1] * so_far[..., -1:] + 1e-300
    return weights / weights.max(axis=2, keepdims=True)
