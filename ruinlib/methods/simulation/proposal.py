"""Which tilts to sample from, and how often: the proposal of the importance sampling.

Paths come from a mixture of tilts with shares pₖ, and count with the weight 1/Σ pₖ·Lₖ, where Lₖ is a tilt's
likelihood ratio (Veach and Guibas 1995; Owen and Zhou 2000). So a path's weight is small if any one tilt
favours it.

Every period in which ruin is not negligible gets a tilt that keeps the weights of paths ruined then near the
probability of ruin itself. No rare path can then carry much of the value unseen, which is what makes the
sample variance an honest one. The bounds of the other periods go into the error.
"""

import math
from typing import NamedTuple

import numpy as np

from ruinlib.methods.simulation.accounts import Accounts
from ruinlib.methods.simulation.chernoff import Bounds, chernoff_bounds, periods
from ruinlib.methods.simulation.cover import SLACK, Cover
from ruinlib.methods.simulation.esscher import EsscherFamily, Transforms
from ruinlib.methods.simulation.large_claims import LargeClaimTilts, hazard_transforms
from ruinlib.methods.simulation.sampler import MOST_CLAIMS, Tilts
from ruinlib.model.arrays import Floats, Integers
from ruinlib.model.arrivals.process import mean_counts
from ruinlib.model.arrivals.tilted import CountTilts
from ruinlib.model.sampling.levels import TiltedLevels

# Paths of this many claims are drawn in full, since bounds taken at a few times can miss a brief deficit.
_SHORT_PATH = 256
_LOG_TINY = -680.0  # a probability that a float can hardly hold
_NEGLIGIBLE = 1e-4  # times the precision and the likeliest period's bound, which may be far above the truth
# A weight read at the horizon is off by about exp(depth·the period's share of the time), where depth is minus
# the log
# of the probability. So deeper than this, a period that matters is cut into a part for each half of it.
_DEEP, _MATTERS, _MOST_PERIODS = 8.0, -5.0, 128
_SHORT_OF = 0.92  # of a saddlepoint, under conditioning: the largest claim supplies the rest of the margin
# Shares, beside 1 for the likeliest period's tilt. They set the speed only, which changes little within a
# factor 2.
_PLAIN_SHARE = 2.0  # where one claim explains the ruin
_LEAST_PLAIN = 0.3  # of the tilts' shares, which bounds the weights that conditioned values meet
_LARGE_CLAIM_SHARE = 0.3  # of the plain share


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


class _Needs(NamedTuple):
    """`logs` and `needed` are over (way to ruin, capital, horizon, period)."""

    logs: Floats  # Chernoff's bounds, or −∞ where a period does not count
    needed: np.ndarray  # whether it must have a tilt
    log_scale: Floats  # (capital, horizon)
    ends: Integers  # (horizon): its last period


def propose(accounts: Accounts, barriers: Floats, precision: float, one_claim: Floats) -> Proposal:
    """`one_claim`, over (capital, horizon), is the rough chance of the ruin that is conditioned on."""
    family = EsscherFamily(accounts, periods(accounts, barriers.min()), barriers.max())
    bounds, needs = _needs(family, barriers, precision, one_claim)
    if (
        accounts.conditioned
        and accounts.anytime
        and (edges := _refined(family.edges, needs)).size > family.edges.size
    ):
        family = EsscherFamily(accounts, edges, barriers.max())
        bounds, needs = _needs(family, barriers, precision, one_claim)
    cover = Cover(family, bounds, barriers, needs.ends)
    shares = cover.shares(needs.logs - needs.log_scale[..., None], needs.needed, needs.log_scale)
    shares[..., 0] += ~shares.any(axis=-1)
    transforms, large = cover.transforms, None
    if accounts.conditioned:
        explained = np.sqrt(one_claim * np.exp(-needs.log_scale))
        shares[..., 0] += np.maximum(_PLAIN_SHARE * explained, _LEAST_PLAIN * shares[..., 1:].sum(axis=-1))
        by_hazard, hazard_shares = hazard_transforms(family, bounds, needs.logs, needs.log_scale)
        transforms = Transforms.joined([transforms._replace(rates=_SHORT_OF * transforms.rates), by_hazard])
        large = LargeClaimTilts(family, needs.ends, one_claim)
        large_shares = _LARGE_CLAIM_SHARE * shares[..., :1] * large.serves
        shares = np.concatenate([shares, hazard_shares, large_shares], axis=-1)
    shares = (shares / shares.sum(axis=-1, keepdims=True)).reshape(needs.log_scale.size, -1)
    exponents, counts = _tabulate(family, transforms, large)
    rare = np.tile(accounts.model.arrivals.needs_boost(family.edges[needs.ends + 1]), barriers.shape[1])
    if rare.any():
        counts, shares = _with_boosts(family, needs, counts, shares, rare)
        exponents = [np.concatenate([each, each]) for each in exponents]
    levels = list(map(TiltedLevels.of, family.level_edges, exponents)) if shares.shape[1] > 1 else []
    return _describe(family, bounds, needs, Tilts(counts, levels), shares)


def _refined(edges: Floats, needs: _Needs) -> Floats:
    log_scale = needs.log_scale[..., None]
    depth = np.max(np.where(needs.logs - log_scale > _MATTERS, -log_scale, 0.0), axis=(0, 1, 2))
    cuts = np.where(depth > _DEEP, 2 * depth / _DEEP, 0.0)
    cuts = (cuts * min(1.0, max(_MOST_PERIODS - edges.size, 0) / max(cuts.sum(), 1))).astype(int)
    inner = [np.linspace(edges[k], edges[k + 1], cuts[k] + 2)[1:-1] for k in np.flatnonzero(cuts)]
    return np.unique(np.concatenate([edges, *inner]))


def _needs(
    family: EsscherFamily, barriers: Floats, precision: float, one_claim: Floats
) -> tuple[Bounds, _Needs]:
    accounts, each = family.accounts, np.arange(family.counts.size)
    clock = accounts.model.worsening.clock
    ends: Integers = np.asarray(np.searchsorted(family.edges, clock(accounts.horizons)) - 1)
    judged = each == ends[:, None]  # over (horizon, period)
    if accounts.anytime:
        judged = (each <= ends[:, None]) & (family.edges[:-1] >= clock(accounts.since))
    bounds = chernoff_bounds(family, barriers, judged.any(axis=0), cap_share=0.5)
    logs = np.where(judged, bounds.logs[:, :, None], -np.inf)
    log_scale = np.maximum(logs.max(axis=(0, 3)), np.log(np.maximum(one_claim, math.exp(_LOG_TINY))))
    needed = logs > np.maximum(log_scale[..., None] + math.log(_NEGLIGIBLE * precision), _LOG_TINY)
    if accounts.stops_at_ruin:
        needed &= np.cumsum(family.counts) * len(accounts.books) <= MOST_CLAIMS
    return bounds, _Needs(logs, needed, log_scale, ends)


def _tabulate(
    family: EsscherFamily, transforms: Transforms, large: LargeClaimTilts | None
) -> tuple[list[Floats], CountTilts]:
    """Each line's log weights on its levels, over (tilt, period, bin); and the tilts of the count."""
    # Under heavy-tailed marks, a weaker tilt than a saddlepoint can still fail to have a solution.
    for _ in range(50):
        if np.all(finite := np.isfinite(family.cumulants(transforms)[:, -1])):
            break
        transforms = transforms._replace(rates=transforms.rates * np.where(finite, 1.0, 0.8)[:, None])
    counts, in_force = family.count_tilts(transforms), family.in_force(transforms)[..., None]
    counts.log_factors[0] = 0.0  # exactly, so that samplers can tell that it is no tilt
    exponents = [family.exponents(transforms, line) * in_force for line in range(len(family.level_edges))]
    if large is None:
        return exponents, counts
    added = map(large.exponents, family.level_edges)
    return [np.concatenate(pair) for pair in zip(exponents, added, strict=True)], counts.joined(large.counts)


def _with_boosts(
    family: EsscherFamily, needs: _Needs, counts: CountTilts, shares: Floats, rare: np.ndarray
) -> tuple[CountTilts, Floats]:
    """Every tilt once more, boosted, for the points that `rare` marks.

    An Esscher transform makes a cluster likelier only by making it larger, which overshoots if a usual one
    ruins.
    """
    periods = np.arange(family.counts.size) <= np.tile(needs.ends, len(needs.log_scale))[rare].max()
    boosted = counts._replace(boosted=counts.boosted | periods, enough=counts.enough.copy())
    boosted.enough[0] = counts.enough.max()
    more = shares * rare[:, None]
    more[:, 0] = rare  # as much as all the tilts without a boost
    shares = np.concatenate([shares, more], axis=1)
    return counts.joined(boosted), shares / shares.sum(axis=1, keepdims=True)


def _describe(family: EsscherFamily, bounds: Bounds, needs: _Needs, tilts: Tilts, shares: Floats) -> Proposal:
    accounts, points = family.accounts, np.arange(len(shares))
    capitals, horizons = np.divmod(points, needs.ends.size)
    needed, logs = (
        needs.needed.any(axis=0).reshape(points.size, -1),
        needs.logs.max(axis=0).reshape(points.size, -1),
    )
    likeliest, scale = logs.argmax(axis=1), np.exp(needs.log_scale).ravel()
    last = usual = needs.ends[horizons]
    if accounts.stops_at_ruin:
        last = np.max(needed * np.arange(needed.shape[1]), axis=1)
        out_of_reach = ~needed[points, likeliest] & (logs.max(axis=1) > _LOG_TINY)
        usual = np.where(out_of_reach, likeliest, np.minimum(likeliest + 1, last))
        last = np.maximum(
            last,
            np.minimum(np.count_nonzero(np.cumsum(family.counts) <= _SHORT_PATH) - 1, needs.ends[horizons]),
        )
    saddles = bounds.transforms.take(bounds.numbers[0, capitals, likeliest])
    variances = family.variances(saddles.margins + accounts.typical_claim)[points, 0, likeliest + 1]
    # It is about θ far out, and at the mean that of a normal law, √(2/π) per standard deviation.
    decay = np.maximum(saddles.rates[:, 0], 0.8 / np.sqrt(variances + saddles.margins[:, 0] ** 2 + 1e-300))
    counts = _tilted_counts(accounts, tilts.counts)[:, usual + 1]
    return Proposal(
        tilts=tilts,
        shares=shares,
        claims=len(accounts.books) * np.einsum("pk,kp->p", shares, counts),
        scale=np.where(needed.any(axis=1) | accounts.conditioned, scale, 1.0),
        largest=1 / np.maximum(shares[:, 0], shares.max(axis=1) / (scale * math.exp(SLACK))),
        left_out=np.sum(np.exp(needs.logs) * ~needs.needed, axis=(0, 3)).ravel(),
        decay=decay,
        last_end=np.minimum(family.times[last + 1], accounts.horizons[horizons]),
        usual_end=np.minimum(family.times[usual + 1], accounts.horizons[horizons]),
    )


def _tilted_counts(accounts: Accounts, tilts: CountTilts) -> Floats:
    """The mean count so far under each tilt, over (tilt, edge): the slope of the cumulant in log z."""
    step, arrivals = 1e-5, accounts.model.arrivals
    lowered = tilts._replace(log_factors=tilts.log_factors - step)
    slopes = np.maximum(arrivals.tilted(tilts).cumulants - arrivals.tilted(lowered).cumulants, 0.0) / step
    boosted = (arrivals.clusters.fertility if arrivals.clusters else 0.0) * tilts.boosted.any(
        axis=1, keepdims=True
    )
    return boosted + np.minimum(slopes, tilts.enough[:, None] + mean_counts(arrivals, tilts.edges)[0])
