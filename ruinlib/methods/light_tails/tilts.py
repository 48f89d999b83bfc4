"""Tilts made for one group and one end time, and the search for the best of them.

Under the tilt θ, a path that passes the barrier B(t) at time t has the weight exp(growth(t) − θ·B(t)) at
most. That is also Chernoff's bound on the chance of doing so, and the best θ is the one that lowers it most.
"""

from bisect import insort
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ruinlib.methods.light_tails.lundberg import coefficient
from ruinlib.methods.light_tails.response import ClusterCells, RenewalCells, Response
from ruinlib.methods.light_tails.tables import CumulantCurve
from ruinlib.methods.light_tails.walk import Group, Walk
from ruinlib.methods.query import Event
from ruinlib.methods.status import Status
from ruinlib.model import Renewal
from ruinlib.model.arrays import Floats

IMPOSSIBLE = -700.0  # the log of a probability that a float can hardly hold
_CELLS = 32
_SCALE_STEP = 0.025  # how far claims may grow or shrink within a cell, as a share of their largest scale
_TOLERANCE = 0.1  # in the log of a weight


@dataclass(frozen=True, eq=False)
class Tilt:
    """`bound` and `typical` are the log-weights at each edge of the cells, for a capital of 0."""

    timeline: "Timeline"
    rate: float
    response: Response
    bound: Floats
    typical: Floats

    def from_capital(self, capital: float) -> float:
        return -self.rate * self.timeline.family.group.share * capital


class Family:
    """All the tilts of one group of lines."""

    def __init__(self, walk: Walk, group: Group) -> None:
        self.walk, self.group = walk, group
        self._timelines: dict[float, Timeline] = {}

    def ending(self, end: float) -> "Timeline":
        if end not in self._timelines:
            self._timelines[end] = Timeline(self, end)
        return self._timelines[end]

    @cached_property
    def lundberg_rate(self) -> float | None:
        """The group's adjustment coefficient, under which every ruined path has nearly the same weight."""
        model, book = self.walk.model, self.group.lines[0].book
        if model.ruin != "sum":
            model = model.changed(lines=None, ruin="sum", claims=book.claims, premium=book.premium)
        found = coefficient(model) if self.walk.event is Event.RUIN else Status.NO_FORMULA
        return None if isinstance(found, Status) else found

    @cached_property
    def _curve(self) -> CumulantCurve:
        arrivals = self.walk.model.arrivals
        if isinstance(arrivals, Renewal):
            return CumulantCurve.of(arrivals.waiting)
        if arrivals.clusters is None or arrivals.clusters.marks.atom(1.0) == 1:
            return CumulantCurve(*np.array([[-1e3, 0.0, 1e3]] * 2))
        return CumulantCurve.of(arrivals.clusters.marks)

    def cells(self, edges: Floats) -> RenewalCells | ClusterCells:
        clusters = self.walk.model.arrivals.clusters
        return (
            RenewalCells(self._curve, edges)
            if clusters is None
            else ClusterCells(clusters, self._curve, edges)
        )

    def edges(self, end: float) -> Floats:
        """Even cells, and finer ones at the start, where claims change fast, and just before the end."""
        model, halvings = self.walk.model, 0.5 ** np.arange(1, 21) / _CELLS
        shares = [np.linspace(0, 1, _CELLS + 1), halvings[1:8:3]]
        if (clusters := model.arrivals.clusters) is not None and (delay := clusters.delay.limited_mean(end)):
            shares.append(1 - halvings[halvings * end > delay / 4])
        if not self.group.steady:
            fine, line = np.linspace(0, 1, 1025) ** 2, self.group.lines[0]
            times = model.worsening.time_at(end * fine)
            scales = line.factor(times), line.book.discount(times) * np.ones(fine.size)
            moved = np.cumsum(np.maximum(*(np.abs(np.diff(scale)) / scale.max() for scale in scales)))
            steps = np.floor(moved / max(_SCALE_STEP, moved[-1] / (2 * _CELLS)))
            shares.append(fine[1:-1][np.diff(steps) > 0])
        return end * np.unique(np.concatenate(shares))


class Timeline:
    """Cells up to one end, and the tilts tried on them so far, in order of rate."""

    def __init__(self, family: Family, end: float) -> None:
        self.family, self.edges = family, family.edges(end)
        time_at = family.walk.model.worsening.time_at
        self.times = time_at((self.edges[:-1] + self.edges[1:]) / 2)
        self.losses = [line.at(self.times) for line in family.group.lines]
        self._cells = family.cells(self.edges)
        self._income = family.walk.income(family.group, time_at(self.edges))
        self._tilts: list[Tilt] = []
        self.plain = self._measure(0.0, boosting=False)
        self._try(0.0)
        self.lundberg = None if family.lundberg_rate is None else self._try(family.lundberg_rate)

    def _try(self, rate: float) -> Tilt:
        tilt = self._measure(rate, boosting=bool(self._income[-1] >= 0))
        insort(self._tilts, tilt, key=lambda each: each.rate)
        return tilt

    def _measure(self, rate: float, boosting: bool) -> Tilt:
        if any(rate > losses.furthest for losses in self.losses):
            logs = np.full(self.times.size, np.inf)
        else:
            logs = sum((losses.cumulants(rate) for losses in self.losses if rate), np.zeros(self.times.size))
        response, boost = self._boosted(logs) if boosting else (self._cells.respond(logs), 0.0)
        if np.isfinite(response.growth[-1]):
            bound = response.growth - boost - rate * self._income
            return Tilt(self, rate, response, bound, bound - response.credit)
        return Tilt(self, rate, response, *np.full((2, self.edges.size), np.inf))

    def _boosted(self, logs: Floats) -> tuple[Response, float]:
        """Where most paths would have no claim at all, and the event needs one, boost the claims."""
        response, boost = self._cells.respond(logs), 0.0
        while abs(response.growth[-1]) < 3 + 2 * boost and boost < 1e4:
            more = boost + max(1.0, boost / 4)
            boosted = self._cells.respond(logs + more)
            if not boosted.growth[-1] - more < response.growth[-1] - boost - _TOLERANCE:
                break
            response, boost = boosted, more
        return response, boost

    def best(
        self, since: float, capital: float, enough: float = IMPOSSIBLE - 50
    ) -> tuple[Tilt, float, float]:
        """The tilt with the least typical log-weight from `since` on, that weight, and the least bound.

        The search ends early when the bound falls below `enough`.
        """
        first = np.searchsorted(self.edges, since * (1 + 1e-12), side="right") - 1
        rates = np.array([tilt.rate for tilt in self._tilts])
        peaks = np.array([(tilt.typical[first:], tilt.bound[first:]) for tilt in self._tilts]).max(axis=2)
        typical, bounds = peaks.T - rates * self.family.group.share * capital
        bound = bounds.min()
        for _ in range(120):
            if bound < enough or (rate := self._next_rate(rates, typical)) is None:
                break
            tilt, place = self._try(rate), np.searchsorted(rates, rate, side="right")
            rates = np.insert(rates, place, rate)
            typical = np.insert(typical, place, tilt.typical[first:].max() + tilt.from_capital(capital))
            bound = min(bound, tilt.bound[first:].max() + tilt.from_capital(capital))
        return self._tilts[typical.argmin()], float(typical.min()), float(bound)

    def _next_rate(self, rates: Floats, heights: Floats) -> float | None:
        """Where a convex function with these heights could still be lower by more than the tolerance."""
        best = int(heights.argmin())
        if best == rates.size - 1:
            mean = sum(np.einsum("tb,b->t", x.sizes, np.exp(x.log_chances)).max() for x in self.losses)
            return 2 * rates[best] if best else 0.25 / max(mean, 1e-150)
        with np.errstate(invalid="ignore"):
            slopes = np.concatenate([[-np.inf], np.diff(heights) / np.diff(rates), [np.inf]])
        floors = {}
        for left in range(max(best - 1, 0), best + 1):
            width = rates[left + 1] - rates[left]
            floor = heights[left] + min(slopes[left], 0.0) * width
            if np.isfinite(slopes[left + 2]):
                floor = max(floor, heights[left + 1] - max(slopes[left + 2], 0.0) * width)
            if width > 1e-9 * rates[left + 1] and floor < heights[best] - _TOLERANCE:
                floors[(rates[left] + rates[left + 1]) / 2] = floor
        return min(floors, key=floors.__getitem__, default=None)
