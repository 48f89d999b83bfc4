"""Which tilts to sample from, and how often: the proposal of the importance sampling.

Paths come from a mixture of tilts with shares pₖ, and count with the weight 1/Σ pₖ·Lₖ, where Lₖ is a tilt's
likelihood ratio (Veach and Guibas 1995; Owen and Zhou 2000). So a path's weight is small if any one tilt favours it.

Every period in which ruin is not negligible gets a tilt that keeps the weights of paths ruined then near the
probability of ruin itself. No rare path can then carry much of the value unseen, which is what makes the sample
variance an honest one. The bounds of the other periods go into the error.
"""

import math
from typing import NamedTuple

import numpy as np

from ruinlib.methods.simulation.accounts import Accounts
from ruinlib.methods.simulation.chernoff import chernoff_bounds, periods
from ruinlib.methods.simulation.esscher import EsscherFamily, Transforms
from ruinlib.methods.simulation.large_claims import LargeClaimTilts, hazard_transforms
from ruinlib.methods.simulation.sampler import MOST_CLAIMS, Tilts
from ruinlib.model.arrays import Floats
from ruinlib.model.arrivals.process import mean_counts
from ruinlib.model.arrivals.tilted import CountTilts
from ruinlib.model.sampling.levels import TiltedLevels

_LOG_TINY = -680.0  # a probability that a float can hardly hold
_NEGLIGIBLE = 1e-4  # times the precision and the likeliest period's bound, which may be far above the truth
_SLACK = 1.5  # in the log of a weight, before a period gets a tilt of its own
_BETTER = 0.3  # in the log of a weight, before one tilt for all periods replaces one that is there
_COMMON = 0.05  # above this probability, plain paths show large claims often enough
_PLAIN_SHARE, _LEAST_PLAIN, _LARGE_CLAIM_SHARE = 3.0, 0.3, 0.3  # beside 1 for the likeliest period's tilt


class Proposal(NamedTuple):
    """Tilt 0 is no tilt. All else is over the points, which are (capital, horizon) flattened."""

    tilts: Tilts
    shares: Floats  # (point, tilt)
    claims: Floats  # (point): the mean number on a path up to `usual_end`
    scale: Floats  # the rough size of the probability
    largest: Floats  # the rough size of the largest weight on a ruined path
    left_out: Floats  # a bound on the ruin for which no tilt was made
    decay: Floats  # by how much the log of the probability falls for a unit of capital
    last_end: Floats  # the time after which ruin is negligible, or the horizon
    usual_end: Floats  # the time by which most tilted paths are ruined, or the horizon


def propose(accounts: Accounts, barriers: Floats, precision: float, one_claim: Floats) -> Proposal:
    """`one_claim` is the rough chance, over (capital, horizon), of the ruin that conditioning accounts for."""
    return _Planner(accounts, barriers, precision, one_claim).proposal()


class _Planner:
    """Goes through the points from the longest horizon and largest capital, whose tilts others may share."""

    def __init__(self, accounts: Accounts, barriers: Floats, precision: float, one_claim: Floats) -> None:
        self._accounts, self._barriers, self._one_claim = accounts, barriers, one_claim
        self._family = family = EsscherFamily(accounts, periods(accounts, barriers.min()), barriers.max())
        clock, each = accounts.model.worsening.clock, np.arange(family.counts.size)
        self._ends = np.searchsorted(family.edges, clock(accounts.horizons)) - 1
        judged = each == self._ends[:, None]  # over (horizon, period)
        if accounts.anytime:
            judged = (each <= self._ends[:, None]) & (family.edges[:-1] >= clock(accounts.since))
        self._bounds = chernoff_bounds(family, barriers, judged.any(axis=0))
        # Over (way, capital, horizon, period):
        self._logs = logs = np.where(judged, self._bounds.logs[:, :, None], -np.inf)
        self._log_scale = np.maximum(logs.max(axis=(0, 3)), np.log(np.maximum(one_claim, math.exp(_LOG_TINY))))
        self._relevance = logs - self._log_scale[..., None]
        self._needed = (self._relevance > math.log(_NEGLIGIBLE * precision)) & (logs > _LOG_TINY)
        self._stops = accounts.anytime and not accounts.one_claim_can_ruin  # weights are read at the ruin
        if self._stops:
            self._needed &= np.cumsum(family.counts) * len(accounts.books) <= MOST_CLAIMS
        self._chosen = [self._bounds.transforms([0])._replace(rates=np.zeros((1, len(barriers))))]
        self._ways = [-1]  # of each chosen transform; the plain one serves all
        self._centred = np.zeros((1, family.edges.size))  # Λ − θ·mean, over (chosen, edge)
        self._means = np.zeros((1, len(barriers), family.edges.size))

    def proposal(self) -> Proposal:
        shape = self._log_scale.shape
        throughout = self._transforms_for_all_periods() if self._stops else None
        shares = {}
        for horizon, capital in reversed(list(np.ndindex(shape[::-1]))):
            shares[capital, horizon] = self._cover(capital, horizon, throughout)
        by_transform = np.zeros((*shape, len(self._chosen)))
        for point, own in shares.items():
            by_transform[point][: own.size] = own
        if not self._accounts.one_claim_can_ruin:
            by_transform[..., 0] += ~by_transform.any(axis=-1)
            return self._assemble(Transforms.joined(self._chosen), by_transform, None)
        rare = self._log_scale < math.log(_COMMON)
        logs = np.where(rare[..., None], self._logs, -np.inf)
        hazard, by_hazard = hazard_transforms(self._family, self._bounds, logs, self._log_scale)
        explained = np.sqrt(self._one_claim * np.exp(-self._log_scale))
        by_transform[..., 0] += np.maximum(_PLAIN_SHARE * explained, _LEAST_PLAIN * by_transform.sum(axis=-1))
        by_transform[..., 0] += ~by_transform.any(axis=-1)
        large = LargeClaimTilts(self._family, self._ends, self._one_claim, rare)
        by_large = _LARGE_CLAIM_SHARE * by_transform[..., :1] * large.serves
        all_shares = np.concatenate([by_transform, by_hazard, by_large], axis=-1)
        return self._assemble(Transforms.joined([*self._chosen, hazard]), all_shares, large)

    def _transforms_for_all_periods(self) -> list[Transforms]:
        """For each way and point, one transform for all its periods. With constant laws it is Lundberg's."""
        found = []
        barriers = np.repeat(self._barriers.T, self._ends.size, axis=0)
        for needed, targets in zip(self._needed, self._bounds.targets, strict=True):
            judged = needed.reshape(len(barriers), -1)
            start = self._family.untilted(barriers, _last_true(judged), 1.0)
            found.append(self._family.saddlepoints(start, barriers, judged, targets)[0])
        return found

    def _cover(self, capital: int, horizon: int, throughout: list[Transforms] | None) -> Floats:
        """Choose transforms until each needed period has one. Return their shares, before scaling to 1."""
        shares: dict[int, float] = {}
        for way, needed in enumerate(self._needed[:, capital, horizon]):
            if not needed.any():
                continue
            relevance = self._relevance[way, capital, horizon, needed]
            # A less likely period adds less to the variance, and so may have larger weights.
            allowed = self._log_scale[capital, horizon] - relevance / 2

            def excess(way: int = way, needed: np.ndarray = needed, allowed: Floats = allowed) -> Floats:
                return self._log_weights(way, capital, horizon)[:, needed] - allowed

            if throughout:
                self._choose(throughout[way]([capital * self._ends.size + horizon]), way)
                worst = excess().max(axis=1)
                if worst[-1] > min(worst[:-1].min() - _BETTER, _SLACK):
                    self._drop_last()
            while (uncovered := (excesses := excess()).min(axis=0) > _SLACK).any():
                period = np.flatnonzero(needed)[np.argmax(np.where(uncovered, relevance, -np.inf))]
                self._choose(self._bounds.transforms([self._bounds.numbers[way, capital, period]]), way)
                if excess()[-1, np.count_nonzero(needed[:period])] > _SLACK:
                    raise ArithmeticError("a saddlepoint does not give its own bound")
            while (open_ := np.isfinite(relevance)).any():  # the fewest that serve, the likeliest period first
                serves = (excesses <= _SLACK) & open_
                first = np.argmax(relevance)
                worst = np.where(open_, np.minimum(excesses, _SLACK + 1), -np.inf).max(axis=1)
                best = int(np.argmin(np.where(serves[:, first], worst + 1e-3 * excesses[:, first], np.inf)))
                shares[best] = shares.get(best, 0.0) + math.exp(relevance[first] / 2)
                relevance = np.where(serves[best], -np.inf, relevance)
        return np.bincount(list(shares), list(shares.values()), 1).astype(float)

    def _choose(self, transform: Transforms, way: int) -> None:
        means = self._family.moments(transform.caps)
        tilted_means = np.einsum("ka,kae->ke", transform.rates, means)
        self._centred = np.concatenate([self._centred, self._family.cumulants(transform) - tilted_means])
        self._means = np.concatenate([self._means, means])
        self._chosen.append(transform)
        self._ways.append(way)

    def _drop_last(self) -> None:
        del self._chosen[-1], self._ways[-1]
        self._centred, self._means = self._centred[:-1], self._means[:-1]

    def _log_weights(self, way: int, capital: int, horizon: int) -> Floats:
        """Over (chosen transform, period): the log of the weight on a path that is ruined at the period's end.

        Unless weights are read at the ruin, the path goes on as usual while the transform lasts.
        """
        chosen = Transforms.joined(self._chosen)
        funds = self._barriers[:, capital, None] + self._family.income[:, 1:]
        surprise = funds - self._means[..., 1:]
        own_end = np.arange(len(chosen.last)), slice(None), chosen.last + 1
        own_surprise = chosen.margins + self._family.moments(chosen.margins)[own_end] - self._means[own_end]
        gain = np.einsum("ka,kap->kp", chosen.rates, np.minimum(surprise, own_surprise[..., None]))
        centred = self._centred[:, 1:]
        if not self._stops:
            centred = np.take_along_axis(centred, np.minimum(chosen.last, self._ends[horizon])[:, None], 1)
        applies = (np.arange(gain.shape[1]) <= chosen.last[:, None]) & np.equal(self._ways, way)[:, None]
        logs = np.where(applies, centred - gain, np.inf)
        logs[0] = 0.0
        return logs

    def _assemble(self, transforms: Transforms, shares: Floats, large: LargeClaimTilts | None) -> Proposal:
        family, accounts, points = self._family, self._accounts, self._log_scale.size
        shares = (shares / shares.sum(axis=-1, keepdims=True)).reshape(points, -1)
        tilts = _tabulate(family, transforms, large)
        needed = self._needed.any(axis=0).reshape(points, -1)
        logs = self._logs.max(axis=0).reshape(points, -1)
        peak, ends = logs.argmax(axis=1), np.tile(self._ends, len(self._log_scale))
        last = usual = ends
        if self._stops:
            last = np.where(needed.any(axis=1), _last_true(needed), np.minimum(peak, 0))
            usual = np.where(needed[np.arange(points), peak], np.minimum(peak + 1, last), peak * (logs.max(axis=1) > _LOG_TINY))
        counts = _tilted_counts(accounts, tilts.counts)
        capitals = np.arange(points) // self._ends.size
        rates = self._bounds.transforms.rates[self._bounds.numbers[:, capitals, peak]].sum(axis=(0, 2))
        scale = np.exp(self._log_scale).ravel()
        with np.errstate(divide="ignore"):
            largest = np.minimum(1 / shares[:, 0], scale * math.exp(_SLACK) / shares.max(axis=1))
        horizons = np.tile(accounts.horizons, len(self._log_scale))
        return Proposal(
            tilts=tilts,
            shares=shares,
            claims=len(accounts.books) * np.einsum("pk,kp->p", shares, counts[:, usual + 1]),
            scale=scale,
            largest=largest,
            left_out=np.sum(np.exp(self._logs) * ~self._needed, axis=(0, 3)).ravel(),
            decay=rates,
            last_end=np.minimum(family.times[last + 1], horizons),
            usual_end=np.minimum(family.times[usual + 1], horizons),
        )


def _last_true(marks: np.ndarray) -> np.ndarray:
    return marks.shape[-1] - 1 - marks[..., ::-1].argmax(axis=-1)


def _tabulate(family: EsscherFamily, transforms: Transforms, large: LargeClaimTilts | None) -> Tilts:
    counts, levels = family.count_tilts(transforms), []
    if len(transforms.last) == 1 and (large is None or not large.serves.any()):
        return Tilts(counts._replace(log_factors=np.zeros(counts.log_factors.shape)), [])
    for line, edges in enumerate(family.level_edges):
        exponents = family.exponents(transforms, line) * family.in_force(transforms)[..., None]
        levels.append(TiltedLevels.of(edges, np.concatenate([exponents, large.exponents(edges)]) if large else exponents))
    if large:
        counts = CountTilts(counts.edges, *(np.concatenate(x) for x in zip(counts[1:], large.counts[1:], strict=True)))
    return Tilts(counts, levels)


def _tilted_counts(accounts: Accounts, tilts: CountTilts) -> Floats:
    """The mean count so far under each tilt, over (tilt, edge): the slope of the cumulant in log z."""
    step, arrivals = 1e-5, accounts.model.arrivals
    lowered = tilts._replace(log_factors=tilts.log_factors - step, ceilings=tilts.ceilings + 1e-300)
    slopes = np.maximum(arrivals.tilted(tilts).cumulants - arrivals.tilted(lowered).cumulants, 0.0) / step
    return np.minimum(slopes, tilts.enough[:, None] + mean_counts(arrivals, tilts.edges)[0])
