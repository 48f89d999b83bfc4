"""Ways to ruin that a sample may not have drawn yet, and so cannot show in its variance.

Each has a rough size, which is added to the error, and a chance per path of coming to light. As the paths
make it unlikely to have stayed hidden, it fades from the error.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ruinlib.methods.simulation.ledger import Ledger
from ruinlib.model.arrays import Floats, Values
from ruinlib.model.arrivals import ArrivalProcess

_STEPS = 24
_LEVELS = 24
_TILTS = np.geomspace(1e-3, 40, 64)  # times the largest ordinary claim
_EXPONENTS = np.geomspace(1e-3, 40, 48)
_TWISTED = 0.003  # about the share of paths whose claims are stressed in just the right way


class BlindSpot(NamedTuple):
    size: Values
    chance: Values


def hidden(spots: Sequence[BlindSpot], paths: Floats) -> Floats:
    return sum((spot.size * np.exp(-spot.chance * paths / 3) for spot in spots), np.zeros(paths.size))


def burst(chance: Values) -> BlindSpot:
    """One cluster with so many claims that it ruins."""
    return BlindSpot(chance, chance)


def pair(count: Values, half_way: Values) -> BlindSpot:
    """Two claims, where the mean `count` is so small that most paths have none.

    They ruin only if one of them takes half the surplus, which has the chance `half_way`.
    """
    return BlindSpot(np.minimum(count, 1) ** 2 * half_way, count**2 / 10)


def bad_run(ledger: Ledger, barriers: Floats, since: float = 0.0) -> BlindSpot:
    """Over (capital, horizon): more claims than usual, all of ordinary size. It is a saddlepoint estimate.

    Stress makes the claims larger but not more, so what hides is the part that falls on their number.
    """
    model, horizons = ledger.model, ledger.horizons
    edges = np.union1d(since + (horizons[-1] - since) * (np.arange(_STEPS) / _STEPS) ** 2, horizons)
    clocks = np.diff(model.worsening.clock(edges))
    tilts, exponents = _exponents(
        ledger, (edges[1:] + edges[:-1]) / 2, model.arrivals.claim_rate * clocks.sum()
    )
    cumulants, entropies = (np.cumsum(x * clocks, axis=-1) for x in _count_tilt(model.arrivals, exponents))
    income = ledger.judged(ledger.income(edges[1:]))
    funds = barriers[: len(income), :, None] + income[:, None]  # (line, capital, time)
    rates = tilts[:, None, :, None] * funds[:, :, None] - cumulants[:, None]  # with tilts on axis 2
    best = rates.argmax(axis=2)[:, :, None]
    rate = np.maximum(np.take_along_axis(rates, best, 2)[:, :, 0], 0)
    entropy = np.take_along_axis(np.broadcast_to(entropies[:, None], rates.shape), best, 2)[:, :, 0]

    after = np.append(0.0, horizons[:-1]) * ledger.stagewise
    counted = (edges[1:] > after[:, None]) & (edges[1:] <= horizons[:, None])
    counted = counted if ledger.anytime else edges[1:] == horizons[:, None]
    worst = np.where(counted, rate[:, :, None], np.inf).argmin(axis=-1)  # (line, capital, horizon)
    rate, entropy = np.take_along_axis(rate, worst, -1), np.take_along_axis(entropy, worst, -1)
    # Before the horizon, ruin has many times to choose from, and the Chernoff bound is itself about right.
    at_horizon = edges[1:][worst] == horizons
    sizes = np.exp(-rate) / (1 + at_horizon * np.sqrt((4 - 3 * ledger.anytime) * math.pi * rate))
    size = sizes.prod(axis=0) if ledger.rule == "all" else sizes.sum(axis=0)
    on_count = np.take_along_axis(entropy, sizes.argmax(axis=0)[None], 0)[0]
    return BlindSpot(size, np.maximum(size, _TWISTED * np.exp(-on_count)))


def _exponents(ledger: Ledger, times: Floats, claims: float) -> tuple[Floats, Floats]:
    """Tilts over (line judged apart, tilt), and over those and time, log E[exp(tilt·an arrival's net loss)].

    Losses are capped at a size that one path in five reaches.
    """
    levels = np.geomspace(1, min(0.2 / claims, 0.02), _LEVELS + 1)
    weights = np.append(-np.diff(levels), levels[-1])
    nodes = np.append((levels[1:] + levels[:-1]) / 2, levels[-1])[:, None] + np.zeros(times.size)
    losses = [book.loss(times) for book in ledger.books]
    sizes = np.array([loss.inverse_survival(nodes) for loss in losses])  # (line, level, time)
    means = np.array([loss.limited_mean(top) for loss, top in zip(losses, sizes[:, -1], strict=True)])
    premiums = ledger.policy_income(times)
    tilts = _TILTS / np.maximum(ledger.judged(sizes.max(axis=(1, 2))), 1e-150)[:, None]
    centred = sizes - np.einsum("k,lkt->lt", weights, sizes)[:, None]
    spread = np.log(np.einsum("k,lrkt->lrt", weights, np.exp(tilts[:, :, None, None] * centred[:, None])))
    net = means if premiums is None else means - premiums
    return tilts, ledger.judged(spread + tilts[:, :, None] * net[:, None])


def _count_tilt(arrivals: ArrivalProcess, exponents: Floats) -> tuple[Floats, Floats]:
    """Per unit time: the count's cumulant, and the relative entropy of the count so tilted."""
    excess, slopes = _curvature(arrivals)
    places = np.log(np.maximum(exponents, 1e-300))
    above_mean = (
        np.exp(np.interp(places, np.log(_EXPONENTS), excess)) * np.minimum(exponents / _EXPONENTS[0], 1) ** 2
    )
    above_mean = above_mean * (exponents > 0)
    entropy = above_mean * (np.interp(places, np.log(_EXPONENTS), slopes) - 1)
    return arrivals.claim_rate * exponents + above_mean, entropy


@lru_cache(maxsize=32)
def _curvature(arrivals: ArrivalProcess) -> tuple[Floats, Floats]:
    """The logarithm of the count's cumulant less its linear part, and that logarithm's slope.

    Marks with no exponential moments have no cumulant: their clusters are bursts, and the rest is as Poisson.
    """
    rate = arrivals.claim_rate
    cumulants = np.array([arrivals.count_cumulant(exponent) for exponent in _EXPONENTS.tolist()])
    if not np.isfinite(cumulants[0]):
        cumulants = rate * np.expm1(_EXPONENTS)
    excess = np.log(np.nan_to_num(cumulants / rate - _EXPONENTS, nan=np.inf).clip(1e-30, 1e30) * rate)
    return excess, np.gradient(excess, np.log(_EXPONENTS)).clip(2, 50)
