"""Which tilts to simulate, and which stretch of time each one answers for.

The event's probability is a sum over the group that fails first and the window of time in which it does. A
window is kept whole if one tilt gives it weights near the event's own probability, and is halved if not. One
tilt is enough when laws and rates are constant. Under worsening, early and late ruin may need different ones.
Windows whose bound is far below the precision are not simulated; their bounds go into the error.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ruinlib.methods.light_tails.tilts import IMPOSSIBLE, Family, Tilt
from ruinlib.methods.light_tails.walk import Walk
from ruinlib.methods.query import Event

_NEGLIGIBLE = 1e-7  # times the precision, of the highest bound: the probability may be far below that bound
_QUIET_WINDOWS = 8  # negligible in a row, each four times as long, before all later time is called so
_LONGEST = 2.0**50  # in mean gaps between claims
_LEEWAY = 0.5  # in the log of a weight
_USUAL = 4.0  # the same where nearly every tilted path is ruined in time, and so none is wasted
_COMMON = -0.7  # a log-bound above which plain counting does better than several tilts


class Share(NamedTuple):
    """A part of one point's probability: that `tilt`'s group fails first, and in (since, until].

    With `everyone` any group counts. `scale` is the log of a large weight.
    """

    point: int
    capital: float
    since: float
    until: float
    tilt: Tilt
    scale: float
    everyone: bool = False


class _Window(NamedTuple):
    end: float
    typical: float
    bound: float


@dataclass(eq=False)
class _Point:
    """One capital and horizon while it is planned. `peak` is the log-bound for the likeliest single time."""

    number: int
    capital: float
    precision: float
    peak: float = -math.inf
    left_out: float = 0.0
    windows: dict[Family, list[_Window]] = field(default_factory=dict)

    @property
    def negligible(self) -> float:
        return max(self.peak + math.log(_NEGLIGIBLE * self.precision), IMPOSSIBLE)

    def look_at(self, family: Family, end: float) -> bool:
        """Raise the peak to the bound at this time. True if that is well below the peak."""
        height = family.ending(end).best(end, self.capital, self.peak - 1)[1]
        self.peak = max(self.peak, height)
        return height < self.peak - 1


class Plan:
    """`shares` to simulate, and for each point a bound on what they leave out."""

    def __init__(self, walk: Walk, precision: float) -> None:
        self.walk, self._precision = walk, precision
        self._families = [Family(walk, group) for group in walk.groups]
        self.shares: list[Share] = []
        self.left_out: list[float] = []

    def add(self, capital: float, horizon: float) -> None:
        """Plan the next point. It borrows earlier points' tilts, and so their paths, where they serve."""
        point = _Point(len(self.left_out), capital, self._precision)
        if self.walk.event is Event.RUIN:
            for family in self._families:
                point.windows[family] = self._survey(point, family, horizon)
            shares = [share for family in self._families for share in self._for_ruin(point, family)]
        else:
            for family in self._families:
                point.look_at(family, horizon)
            shares = [x for family in self._families for x in self._cover(point, family, horizon, horizon)]
        if len(shares) > 1 and point.peak > _COMMON and max(share.until for share in shares) == horizon:
            plain = self._families[0].ending(horizon).plain
            shares, point.left_out = [Share(point.number, capital, 0.0, horizon, plain, 0.0, True)], 0.0
        self.shares += shares
        self.left_out.append(point.left_out)

    def _survey(self, point: _Point, family: Family, horizon: float) -> list[_Window]:
        """Windows that double in length, up to the horizon or until nothing more can happen."""
        model = self.walk.model
        gap, last_bend = 1 / model.arrivals.claim_rate, model.worsening.clock(model.books[0].kinks[-1])
        windows, since, end, quiet = [], 0.0, self._first_end(point, family, min(gap, horizon)), 0
        while since < horizon:
            _, typical, bound = family.ending(end).best(since, point.capital, point.negligible)
            windows.append(_Window(end, typical, bound))
            if typical > point.peak and bound > point.negligible:
                point.look_at(family, end)
            quiet = quiet + 1 if bound < point.negligible and point.peak > IMPOSSIBLE else 0
            if horizon == math.inf and (
                end > _LONGEST * gap or (quiet >= _QUIET_WINDOWS and end > last_bend)
            ):
                point.left_out += bound > point.negligible  # no bound is known for what comes later
                break
            since, end = end, min(end * (4 if quiet else 2), horizon)
        highest = max(range(len(windows)), key=lambda number: windows[number].typical)
        if highest and windows[highest].typical > point.peak + 0.5:
            for part in (0.25, 0.5, 0.75):
                point.look_at(family, _between(windows[highest - 1].end, windows[highest].end, part))
        return windows

    def _first_end(self, point: _Point, family: Family, end: float) -> float:
        """Early enough that the likeliest time is not hidden inside the first window."""
        for _ in range(12):
            point.look_at(family, end)
            if family.ending(end).best(0.0, point.capital)[1] < max(point.peak + 2, IMPOSSIBLE):
                break
            end /= 2
        return end

    def _for_ruin(self, point: _Point, family: Family) -> Iterator[Share]:
        windows = list(point.windows[family])
        while windows and windows[-1].bound < point.negligible:
            point.left_out += math.exp(windows.pop().bound)
        if windows:
            yield from self._cover(point, family, 0.0, windows[-1].end)

    def _cover(self, point: _Point, family: Family, since: float, until: float) -> Iterator[Share]:
        timeline = family.ending(until)
        best, _, bound = timeline.best(since, point.capital, point.negligible)
        if bound < point.negligible:
            point.left_out += math.exp(bound)
            return
        past_peak = point.look_at(family, until)
        allowed = min(point.peak + 1 - 0.02 * point.peak, 0.1)
        own = self._scale(point, best, since, until)
        for tilt in self._preferred(family, until):
            scale = self._scale(point, tilt, since, until)
            usual = past_peak and since == 0 and tilt is tilt.timeline.lundberg
            if scale <= (point.peak + _USUAL if usual else min(allowed, max(own, point.peak) + _LEEWAY)):
                yield Share(point.number, point.capital, since, until, tilt, scale)
                return
        narrow = until - since <= until / 32 or until * self.walk.model.arrivals.claim_rate < 1e-3
        if own <= allowed or narrow:
            yield Share(point.number, point.capital, since, until, best, own)
            return
        inner = [window.end for window in point.windows[family] if since < window.end < until]
        middle = inner[-1] if inner else _between(since, until, 0.5)
        yield from self._cover(point, family, middle, until)
        yield from self._cover(point, family, since, middle)

    def _preferred(self, family: Family, until: float) -> list[Tilt]:
        """Tilts worth a slightly higher weight: the adjustment coefficient, then those in use."""
        used = dict.fromkeys(share.tilt for share in self.shares if not share.everyone)
        ends = {tilt: tilt.timeline.edges[-1] for tilt in used if tilt.timeline.family is family}
        tilts = [
            x for x, end in ends.items() if end == until or (end > until and self.walk.event is Event.RUIN)
        ]
        if lundberg := family.ending(until).lundberg:
            tilts.append(lundberg)
        return sorted(tilts, key=lambda tilt: tilt is not tilt.timeline.lundberg)

    def _scale(self, point: _Point, tilt: Tilt, since: float, until: float) -> float:
        """The largest log-weight in the window, discounted at times when the event is unlikely to happen."""
        edges = tilt.timeline.edges
        if not np.isfinite(tilt.typical[-1]):
            return math.inf
        times = np.concatenate([[since], edges[(edges > since) & (edges < until)], [until]])
        logs = np.interp(times, edges, tilt.typical) + tilt.from_capital(point.capital)
        if windows := point.windows.get(tilt.timeline.family):
            ends, typical, _ = np.array(windows).T
            logs -= np.maximum(point.peak - typical[np.searchsorted(ends, times)], 0.0) / 2
        return float(logs.max())


def _between(since: float, until: float, part: float) -> float:
    return since + part * (until - since)
