"""Poisson cluster processes under a tilt, which are Poisson cluster processes again.

Let G(t) be the mean product of the factors z over a claim at t and all its descendants, and η(t) =
fertility·E[G(t + delay) − 1]. Then G = z·E[exp(η·mark)] if claims have children, and G = z if shocks do.
Under the tilt, claims at t come G(t) times as fast, shocks exp(η(t)) times as fast, and marks are reweighted
by exp(η(t)·mark). For a constant z and a distant end this is the measure of Palmowski et al. (2023), Lemma
16. A near end keeps G finite for factors that have no such measure.

G is taken to be constant on cells of time. A child's speed is that of the cell which it would reach from the
middle of its parent's slot, a small part of a cell. A family's likelihood ratio then comes from a table.
"""

import math
from functools import cached_property, lru_cache, partial

import numpy as np

from ruinlib.model.arrays import Floats, Integers, kernel
from ruinlib.model.arrivals.clusters import Clusters
from ruinlib.model.arrivals.families import SLOTS, Breeding, FamilyTables, family_log_ratios, grow_families
from ruinlib.model.arrivals.poisson_sources import PoissonSources
from ruinlib.model.arrivals.tilted import CountTilts, Paths, TiltedArrivals, subdivide
from ruinlib.model.laws import Distribution
from ruinlib.model.sampling.levels import TiltedLevels, added_far_out, bin_edges, bin_means
from ruinlib.model.sampling.likelihood import LogRatio
from ruinlib.model.sampling.quantiles import quantiles
from ruinlib.model.sampling.streams import Seeds, substream

_CELLS = 4  # in a period: G changes within one, as the time left for descendants runs out
_RAREST_MARK = 1e-25  # the level below which marks are not told apart


class TiltedClusters(TiltedArrivals):
    def __init__(self, clusters: Clusters, tilts: CountTilts) -> None:
        self._clusters = clusters
        self._parts = _CELLS if clusters.fertility and tilts.log_factors.any() else 1
        self._tilts = tilts = tilts.subdivided(self._parts)
        # Light-tailed marks need no ceiling, and without one the equation for G is convex.
        self._mark_ceilings = np.where(clusters.marks.tail.heavy, tilts.ceilings, np.inf)
        gains = np.zeros((*tilts.log_factors.shape, 2))  # G − 1, and the same for shocks
        with np.errstate(over="ignore", invalid="ignore"):
            gains[..., 0] = np.expm1(tilts.log_factors)
            if clusters.fertility:
                self._reach, moves = _reach(clusters.delay, tilts.edges.tobytes())
                if clusters.branching and tilts.log_factors.any():
                    edges, marks = _binned(clusters.marks)
                    equation = tilts.log_factors, clusters.branching * moves, self._mark_ceilings
                    gains[..., 0] = _solve_gains(*equation, np.diff(edges), marks)
                self._exponents = clusters.fertility * np.einsum("kj,cj->kc", gains[..., 0], moves)  # η
            if clusters.shock_rate:
                gains[..., 1] = np.expm1(np.minimum(self._exponents, tilts.ceilings[:, None]))
        self._sources = PoissonSources(clusters.baseline, clusters.shock_rate, tilts.edges, gains)

    @property
    def cumulants(self) -> Floats:
        return np.nan_to_num(self._sources.compensators[:, :: self._parts], nan=np.inf, posinf=np.inf)

    def draw(self, seeds: Seeds, tilts: Integers, horizon: float) -> tuple[Paths, list[LogRatio]]:
        ancestors, rows, log_ratios = self._ancestors.draw(seeds, tilts, horizon)
        if not self._clusters.fertility:
            return ancestors, log_ratios
        breeding, tables = self._breeding
        claims, families = grow_families(breeding, ancestors, rows, substream(seeds, 1), tilts, horizon)
        if families.times.size:
            log_ratios.append(partial(family_log_ratios, families, tables))
        return claims, log_ratios

    @cached_property
    def _ancestors(self) -> PoissonSources:
        return self._sources.boosted(self._tilts.boosted)

    @cached_property
    def _breeding(self) -> tuple[Breeding, FamilyTables]:
        clusters, gains, enough = self._clusters, self._sources.gains[..., 0], self._tilts.enough
        if clusters.shock_rate:  # a shock whose factor is at the ceiling needs no more claims than reach that
            gains, enough = gains * np.minimum(self._headroom, 1.0)[:, None], np.full(enough.size, np.inf)
        speeds = np.pad(1 + gains, [(0, 1), (0, 1)], constant_values=1.0)
        mark_levels, great_mark = self._tilted_marks()
        breeding = Breeding(
            fertility=float(clusters.fertility),
            claims_breed=not clusters.shock_rate,
            edges=self._tilts.edges,
            speeds=speeds,
            fastest=np.maximum.accumulate(speeds[:, ::-1], axis=1)[:, ::-1].copy(),
            enough=np.append(enough, np.inf),
            great_mark=np.append(great_mark, np.inf),
            delays=quantiles(clusters.delay),
            marks=quantiles(clusters.marks),
            mark_levels=mark_levels,
        )
        added = clusters.fertility * np.einsum("sj,kj->sk", self._reach, gains)
        tables = added, np.log(speeds[:-1]).T, mark_levels.log_ratios[:, :-1], enough, great_mark
        return breeding, FamilyTables(*map(np.ascontiguousarray, tables))

    @property
    def _headroom(self) -> Floats:
        """For each tilt, the mark whose factor reaches the ceiling."""
        return np.maximum(self._tilts.ceilings, 1.0) / np.maximum(self._exponents.max(axis=1), 1e-100)

    def _tilted_marks(self) -> tuple[TiltedLevels, Floats]:
        """The marks' levels, with a last row of no tilt; and for each tilt, the mark after which it ends.

        From a heavy tail one mark can do most of what ruin takes. Its descendants need not get such marks
        too.
        """
        clusters, tilts = self._clusters, self._tilts
        edges, marks = _binned(clusters.marks)
        exponents = np.minimum(self._exponents[..., None] * marks, self._mark_ceilings[:, None, None])
        great_mark = np.full(len(exponents), np.inf)
        if clusters.marks.tail.heavy:
            descendants = clusters.branching / (1 - clusters.branching)  # for each unit of mark
            parents = np.maximum(tilts.boosted @ self._sources.mean_counts[:, 0] * (1 + descendants), 1)
            added = added_far_out(edges, parents, clusters.marks.survival(tilts.enough / descendants))
            exponents = np.logaddexp(exponents, np.log(added[:, None] * tilts.boosted[..., None] + 1e-300))
            rare_mark = np.maximum(clusters.marks.inverse_survival(0.1 / parents), parents / descendants)
            great_mark = np.minimum(
                self._headroom / 2, np.where(tilts.boosted.any(axis=1), rare_mark, np.inf)
            )
        return TiltedLevels.of(edges, np.pad(exponents, [(0, 1), (0, 0), (0, 0)])), great_mark


@lru_cache(maxsize=8)
def _reach(delay: Distribution, edges: bytes) -> tuple[Floats, Floats]:
    """The chance that a child falls in each cell, by its parent's slot and by its parent's cell."""
    ends, slots = np.frombuffer(edges)[1:], subdivide(np.frombuffer(edges), SLOTS)
    beyond = delay.survival(ends - (slots[:-1] + slots[1:])[:, None] / 2)
    reach = np.maximum(-np.diff(beyond, prepend=1.0), 0.0)
    return reach, reach.reshape(ends.size, SLOTS, ends.size).mean(axis=1)


@lru_cache(maxsize=8)
def _binned(marks: Distribution) -> tuple[Floats, Floats]:
    """The edges and means of the marks' bins. There is one bin if the marks are all 1."""
    if marks.atom(1.0) == 1:
        return np.array([0.0, 1.0]), np.ones(1)
    edges = bin_edges(marks, _RAREST_MARK)
    return edges, bin_means(marks, edges)


@kernel
def _solve_gains(
    log_factors: Floats, children: Floats, ceilings: Floats, chances: Floats, marks: Floats
) -> Floats:
    """G − 1 over (tilt, cell), from the last cell back, where G = z·E[exp(min(η·mark, ceiling))].

    `children` is the mean number that a claim in one cell has in another, so η = children·(G − 1). A cell's
    own children make this an equation, whose smaller root Newton's method reaches from below. G is infinite
    if there is none. `chances` and `marks` are over the marks' bins.
    """
    gains = np.zeros(log_factors.shape)
    for tilt in range(len(gains)):
        for cell in range(len(children) - 1, -1, -1):
            later, own = 0.0, children[cell, cell]
            for other in range(cell + 1, len(children)):
                later += children[cell, other] * gains[tilt, other]
            if later == 0 and log_factors[tilt, cell] == 0:
                continue
            gain = 0.0 if later >= 0 and log_factors[tilt, cell] >= 0 else -1.0
            for _ in range(60):
                mean, slope = 0.0, 0.0
                for b in range(marks.size):
                    exponent = (own * gain + later) * marks[b]
                    excess = math.expm1(min(exponent, ceilings[tilt], 700.0))
                    mean += chances[b] * excess
                    slope += chances[b] * (1 + excess) * marks[b] * (exponent < ceilings[tilt])
                value = math.expm1(log_factors[tilt, cell] + math.log1p(mean))
                steepness = 1 - (1 + value) * own * slope / (1 + mean)
                step = (value - gain) / steepness if steepness > 0 else np.inf
                gain += step
                if not (
                    -1 < gain < np.inf and abs(step) > 1e-4 * abs(gain)
                ):  # the next would be about its square
                    break
            if not (
                gain > -1 and abs(step) <= 1e-4 * abs(gain)
            ):  # past the ceiling Newton's method can go astray
                gain = np.inf
            gains[tilt, cell] = gain
            if not gain < np.inf:
                break
    return gains
