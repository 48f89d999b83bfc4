"""Tilts for ruin by one large claim. Conditioning accounts for it, but not for what the others add."""

import math

import numpy as np

from ruinlib.methods.simulation.chernoff import Bounds
from ruinlib.methods.simulation.esscher import EsscherFamily, Transforms
from ruinlib.model.arrays import Floats, Integers
from ruinlib.model.arrivals.tilted import CountTilts
from ruinlib.model.sampling.levels import added_far_out

_COMMON = 0.05  # above this probability, plain paths show the event often enough
_BEYOND = 30  # how much rarer than a ruinous claim the rarest added one is
_SHARED = 3.0  # horizons whose mean counts are within this factor share a tilt
_SPAN = 0.2  # of the margin, over which the hazard rate is averaged
_NOTICEABLE = 0.1  # a relative entropy below which plain paths do as well as a tilt
_RELEVANT = 0.01  # of the probability


class LargeClaimTilts:
    """Tilts that add claims with log-uniform levels, from the largest of a plain path to one that ruins.

    A second claim of any such size is rare, yet they make most of the variance of the conditional estimator
    and of its large-claim control. `serves`, over (capital, horizon, tilt), says which is meant for each
    point.
    """

    def __init__(self, family: EsscherFamily, ends: Integers, one_claim: Floats) -> None:
        rare = one_claim < _COMMON
        claims = np.maximum(np.cumsum(family.counts)[ends] * len(family.accounts.books), 1e-300)
        leaders: list[int] = []
        leader_of = np.full(ends.size, -1)
        for horizon in np.flatnonzero(rare.any(axis=0))[::-1]:
            if not leaders or claims[leaders[-1]] > _SHARED * claims[horizon]:
                leaders.append(horizon)
            leader_of[horizon] = len(leaders) - 1
        self.serves = rare[..., None] & (leader_of[:, None] == np.arange(len(leaders)))
        ruinous = np.where(self.serves, (one_claim / claims)[..., None], 1.0).min(axis=(0, 1))
        self._claims, self._lowest = claims[leaders], ruinous / _BEYOND
        self._in_force = family.counted & (np.arange(family.counts.size) <= ends[leaders, None])
        self.counts = self._at_least_one_claim(family, claims[leaders])

    def _at_least_one_claim(self, family: EsscherFamily, claims: Floats) -> CountTilts:
        """Where most paths have no claim, a factor that brings about one and makes no cluster explode."""
        logs = -np.log(np.minimum(claims, 1.0))
        enough, unboosted = np.full(logs.size, 2.0), np.zeros_like(self._in_force)
        while True:
            tilts = CountTilts(family.edges, logs[:, None] * self._in_force, logs, enough, unboosted)
            if not logs.any():
                return tilts
            too_strong = ~(family.accounts.model.arrivals.tilted(tilts).cumulants[:, -1] <= 2)
            if not too_strong.any():
                return tilts
            logs = np.where(too_strong, 0.8 * logs, logs)

    def exponents(self, edges: Floats) -> Floats:
        """The log of the weight on each bin of levels, over (tilt, period, bin)."""
        return np.log1p(added_far_out(edges, self._claims, self._lowest))[:, None] * self._in_force[..., None]


def hazard_transforms(
    family: EsscherFamily, bounds: Bounds, logs: Floats, log_scale: Floats
) -> tuple[Transforms, Floats]:
    """Transforms by the claims' hazard rate h at the margin, and each point's shares of them.

    If the other claims exceed their mean by x, one claim is exp(h·x) times as likely to ruin. Under a nearly
    light tail that factor varies so much that its mean comes from unusual paths. `logs` is finite over (way,
    capital, horizon, period) where a period counts.
    """
    transforms, accounts = bounds.transforms, family.accounts
    times = family.times[transforms.last + 1]
    sizes = transforms.margins * np.array([1 - _SPAN, 1.0])[:, None, None]
    chances = np.zeros(sizes.shape)
    for book, account in zip(accounts.books, accounts.of_line, strict=True):
        chances[..., account] += book.loss(times).survival(sizes[..., account])
    near, far = np.log(np.maximum(chances, 1e-300))
    hazard = np.divide(near - far, sizes[1] - sizes[0], out=np.zeros(far.shape), where=transforms.rates > 0)
    transforms = transforms._replace(rates=np.minimum(hazard, transforms.rates))
    own_end = np.arange(times.size), ..., transforms.last + 1
    means = family.means(transforms.caps)[own_end]
    entropy = family.cumulants(transforms)[own_end] - np.sum(transforms.rates * means, axis=1)
    counts = np.log(np.maximum(np.cumsum(family.counts), 1e-300))[transforms.last]
    by_one_claim = np.where(transforms.rates > 0, far, -np.inf).max(axis=1) + counts + entropy
    by_period = np.where(np.isfinite(logs), by_one_claim[bounds.numbers][:, :, None], -np.inf)
    relevance = np.exp(by_period - np.maximum(by_period.max(axis=(0, 3)), log_scale)[..., None])
    wanted = (relevance > _RELEVANT) & (entropy > _NOTICEABLE)[bounds.numbers][:, :, None]
    wanted &= (log_scale < math.log(_COMMON))[..., None]
    way, capital, horizon, period = np.nonzero(wanted)
    chosen, columns = np.unique(bounds.numbers[way, capital, period], return_inverse=True)
    shares = np.zeros((*log_scale.shape, chosen.size))
    shares[capital, horizon, columns] = relevance[wanted]
    return transforms.take(chosen), shares
