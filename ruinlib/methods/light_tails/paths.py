"""A block of tilted paths, followed until each is ruined at every capital or reaches the last horizon."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ruinlib.methods.light_tails.arrivals import Stretch, TiltedArrivals, TooManyClaimsError
from ruinlib.methods.light_tails.draws import TiltedLosses, TiltedWaits
from ruinlib.methods.light_tails.tilts import Tilt
from ruinlib.methods.query import Event
from ruinlib.model.arrays import Floats, Integers, kernel
from ruinlib.model.arrivals.sampling import SIMULTANEOUS

_FEWEST_CLAIMS, _MOST_CLAIMS = 1 << 13, 1 << 16  # in one stretch of time, over all paths


class Outcome(NamedTuple):
    """Over (capital, path): when the event happened, and the log of its weight, −∞ if it does not count."""

    times: Floats
    logs: Floats
    claims: int


@dataclass(eq=False)
class _Block:
    """The paths still followed: their numbers, each group's losses so far, and their log-weights."""

    numbers: Integers
    totals: Floats
    logs: Floats
    passed: Integers  # how many of the capitals are lost

    def keep(self, kept: np.ndarray) -> None:
        self.numbers, self.totals = self.numbers[kept], self.totals[kept]
        self.logs, self.passed = self.logs[kept], self.passed[kept]


class Sampler:
    """Everything needed to simulate under one tilt, small enough to send to another process.

    A path counts if the tilted group is among the first to fail, in equal parts with any others that are.
    With `everyone` it counts whichever group fails.
    """

    def __init__(self, tilt: Tilt, everyone: bool) -> None:
        timeline = tilt.timeline
        self.walk, focus = timeline.family.walk, timeline.family.group
        self._focus = -1 if everyone else self.walk.groups.index(focus)
        self._arrivals = TiltedArrivals(self.walk.model.arrivals, tilt.response, timeline.edges)
        self._losses = [
            [TiltedLosses(line.at(timeline.times), tilt.rate * (group is focus)) for line in group.lines]
            for group in self.walk.groups
        ]
        self._edges = (
            timeline.edges[[0, -1]] if focus.steady and self._arrivals.memoryless else timeline.edges
        )

    def run(
        self, random: np.random.Generator, paths: int, capital: Floats, end: float, budget: float
    ) -> Outcome:
        """For rising capitals, up to `end`. Raises TooManyClaimsError after `budget` claims."""
        groups, anytime = self.walk.groups, self.walk.event is Event.RUIN
        typical = min(line.book.loss(0.0).mean for group in groups for line in group.lines)
        barriers = np.outer([group.share for group in groups], capital) * (1 + 1e-11) + 1e-11 * typical
        found = np.full((capital.size, paths), np.inf), np.full((capital.size, paths), -np.inf)
        block = _Block(
            np.arange(paths), np.zeros((paths, len(groups))), np.zeros(paths), np.zeros(paths, int)
        )
        by_last_claim = not anytime and self._tilted_waits is not None
        if by_last_claim:
            self._score_at_end(block.numbers, block.totals.T, block.logs, barriers, end, found, block.logs)
        claims = 0
        for cell, stretch in self._stretches(random, block, end):
            if (claims := claims + stretch.times.size) > budget:
                raise TooManyClaimsError
            times = self.walk.model.worsening.time_at(stretch.times)
            losses = np.array([_total(lines, random, cell, times, stretch.logs) for lines in self._losses])
            incomes = np.array([self.walk.income(group, times) for group in groups]) if anytime else losses
            state = block.numbers, block.totals, block.logs, block.passed
            _scan(
                *stretch,
                losses,
                incomes,
                barriers[:, : capital.size * anytime].copy(),
                self._focus,
                *state,
                *found,
            )
            if by_last_claim:
                owners = np.repeat(block.numbers, np.diff(stretch.starts))
                self._score_at_end(owners, losses, stretch.logs, barriers, end, found, stretch.times)
        if not (anytime or by_last_claim):
            self._score_at_end(block.numbers, block.totals.T, block.logs, barriers, end, found)
        return Outcome(*found, claims)

    @property
    def _tilted_waits(self) -> TiltedWaits | None:
        families = self._arrivals.families
        return families if isinstance(families, TiltedWaits) and families.rates.any() else None

    def _stretches(
        self, random: np.random.Generator, block: _Block, end: float
    ) -> Iterator[tuple[int, Stretch]]:
        """Short enough that few claims are drawn after a path's last ruin, long enough to be worth a call."""
        queues, block.logs = self._arrivals.begin(random, block.numbers.size)
        rate = usual = self.walk.model.arrivals.claim_rate
        start, last, so_far = 0.0, end * SIMULTANEOUS, 0.0
        for cell, edge in enumerate(self._edges[1:]):
            edge = edge if edge < end else last
            while start < edge and (paths := block.numbers.size):
                each = max(_FEWEST_CLAIMS / paths, min(4 + so_far / 8, _MOST_CLAIMS / paths), 2.0)
                stop = min(start + each / rate, edge)
                span, expected = np.array([start, stop, last]), rate * (stop - start) * paths
                stretch, queues = self._arrivals.advance(random, queues, cell, span, expected)
                yield cell, stretch
                so_far += stretch.times.size / paths
                rate, start = (
                    max(stretch.times.size / paths / max(stop - start, 1e-9 * stop), usual / 4),
                    stop,
                )
                if not (going := block.passed >= 0).all():
                    block.keep(going)
                    queues = queues.of(going)

    def _score_at_end(
        self,
        owners: Integers,
        totals: Floats,
        logs: Floats,
        barriers: Floats,
        end: float,
        found: tuple[Floats, Floats],
        claim_times: Floats | None = None,
    ) -> None:
        """Add the weights of states that are below a barrier at the end.

        A tilted wait that runs past the end would make weights unbounded. So with renewal arrivals every
        claim is scored as if it were the last, times the true chance that it is.
        """
        time = self.walk.model.worsening.time_at(np.array([end]))
        deficits = totals - np.array([self.walk.income(group, time) for group in self.walk.groups])
        for row in range(barriers.shape[1]):
            failed = deficits > barriers[:, row, None]
            counted = np.flatnonzero(failed.any(axis=0) if self._focus < 0 else failed[self._focus])
            scores = logs[counted] - (0.0 if self._focus < 0 else np.log(failed[:, counted].sum(axis=0)))
            if claim_times is not None and (waits := self._tilted_waits):
                with np.errstate(divide="ignore"):
                    scores += np.log(waits.waiting.survival(end * SIMULTANEOUS - claim_times[counted]))
            np.logaddexp.at(found[1][row], owners[counted], scores)
            found[0][row, owners[counted]] = end


def _total(
    lines: list[TiltedLosses], random: np.random.Generator, cell: int, times: Floats, logs: Floats
) -> Floats:
    """The lines' losses at these arrivals. Their log-ratios are added to `logs`."""
    total = np.zeros(times.size)
    for line in lines:
        losses, ratios = line.draw(random, cell, times)
        total += losses
        logs += ratios
    return total


@kernel
def _scan(
    times: Floats,
    logs: Floats,
    starts: Integers,
    rest: Floats,
    losses: Floats,
    incomes: Floats,
    barriers: Floats,
    focus: int,
    numbers: Integers,
    totals: Floats,
    path_logs: Floats,
    passed: Integers,
    ruin_times: Floats,
    ruin_logs: Floats,
) -> None:
    """Make `losses` and `logs` running sums and record each ruin. `passed` ends at −1 when all is lost."""
    groups, capitals = barriers.shape
    for path in range(numbers.size):
        log, level = path_logs[path], passed[path]
        for claim in range(starts[path], starts[path + 1]):
            log += logs[claim]
            logs[claim] = log
            for group in range(groups):
                totals[path, group] += losses[group, claim]
                losses[group, claim] = totals[path, group]
            while level < capitals:
                failed, counts = 0, focus < 0
                for group in range(groups):
                    if totals[path, group] - incomes[group, claim] > barriers[group, level]:
                        failed, counts = failed + 1, counts or group == focus
                if failed == 0:
                    break
                if counts:
                    ruin_times[level, numbers[path]] = times[claim]
                    ruin_logs[level, numbers[path]] = (
                        log - np.log(failed) if focus >= 0 and failed > 1 else log
                    )
                level += 1
        path_logs[path], passed[path] = log + rest[path], -1 if level == capitals > 0 else level
