"""The conditional estimator for one year's total of net claims, where the order of claims does not matter."""

import numpy as np

from ruinlib.methods.simulation import scan
from ruinlib.methods.simulation.blind_spots import BlindSpot, bad_run, burst, pair
from ruinlib.methods.simulation.ledger import Ledger
from ruinlib.methods.simulation.paths import BLOCK, ClaimSampler, undiscounted
from ruinlib.methods.simulation.tally import observations
from ruinlib.model import Model
from ruinlib.model.arrays import Floats, Integers, kernel

_VISITS = 2  # besides the claim of smallest level; the others differ only in their time of year
_SLACK = 1 + 1e-11  # a total of exactly the amount does not exceed it, even after rounding


class YearTotal:
    """The experiment for P(total > amount), or with a `unit` for E[(total − amount)⁺]/unit."""

    shape = (1, 1)

    def __init__(self, model: Model, year: float, amount: float, unit: float | None = None) -> None:
        self._books, self._year, self._amount, self._unit = undiscounted(model), year, amount * _SLACK, unit
        self._sampler = ClaimSampler(model, self._books, since=year - 1, ordered=False)
        self.claims = self._sampler.cost(np.array([year]))
        clocks = model.worsening.clock(np.array([year - 1.0, year]))
        counts, doubts = model.arrivals.count_with_error(clocks)
        self._count = np.array([counts[1] - counts[0] * (year > 1)])
        self.control_error = doubts.sum(keepdims=True)
        losses = [book.loss(year) for book in self._books]
        usual = sum(loss.limited_mean(amount / 2) for loss in losses)
        self._rarest = max(float(np.mean([loss.survival(amount) for loss in losses])), 1e-12)
        needed = max(amount / usual - self._count[0], 0.0) if usual > 0 else 0.0
        ledger = Ledger(model, self._books, np.array([year]), "sum", False, np.zeros((len(losses), 1)))
        run = bad_run(ledger, np.array([[amount]]), since=year - 1)
        self.blind_spots = [
            BlindSpot(run.size.ravel(), run.chance.ravel()),
            burst(np.diff(clocks) * model.arrivals.burst_rate(needed)),
            pair(self._count, sum(loss.survival(amount / 2) for loss in losses)),
        ]

    def block_size(self, active: np.ndarray) -> int:
        return max(1, int(BLOCK / (self.claims[0] + _VISITS)))

    def observe(self, random: np.random.Generator, paths: int, active: np.ndarray, stressed: bool) -> Floats:
        claims = self._sampler.draw(random, paths, self._year, self._rarest if stressed else None)
        _, tops, least = scan.survey(
            claims.levels[0], claims.starts, claims.levels, np.array([np.inf]), False
        )  # times play no part
        least = np.minimum(least, 1.0)
        counts, top_event, top_line = np.diff(claims.starts), tops[:, 0, 0], tops[:, 0, 1]
        used = np.flatnonzero(counts)
        top_size = np.zeros(paths)
        top_size[used] = claims.sizes[top_line[used], top_event[used]]
        claims.sizes[top_line[used], top_event[used]] = (
            0.0  # kept apart, lest it swamp the others in rounding
        )
        rest = _totals(claims.sizes, claims.starts)

        # Visits go round the claims other than the top one; on the other lines, the top arrival counts too.
        estimate, offsets = (
            np.zeros(paths),
            (random.random(used.size) + np.arange(_VISITS)[:, None]) / _VISITS,
        )
        for line in range(len(self._books)):
            holds_top = top_line[used] == line
            others = counts[used] - holds_top
            events = claims.starts[used] + (offsets * others).astype(int)
            events += holds_top & (others > 0) & (events >= top_event[used])
            short = self._amount - top_size[used] - (rest[used] - claims.sizes[line, events])
            terms = self._term(line, claims.times[events], short, least[used, 0, 0])
            top = self._term(
                line, claims.times[top_event[used]], self._amount - rest[used], least[used, 0, 1]
            )
            estimate[used] += others * terms.mean(axis=0) + holds_top * top
        exceeded = np.where(rest + top_size > self._amount, float(self._unit is None), 0.0)
        return observations(
            estimate[None],
            exceeded[None],
            counts[None] * 1.0,
            np.zeros((1, paths)),
            claims.weights,
            self._count,
        )

    def _term(self, line: int, times: Floats, short: Floats, to_beat: Floats) -> Floats:
        """A claim's share of the estimate, when the others leave the total `short` of the amount."""
        loss = self._books[line].loss(times)
        chance = np.minimum(loss.survival(short), to_beat)
        if self._unit is None:
            return chance
        least = np.maximum(loss.inverse_survival(to_beat), short)
        return (loss.stop_loss(least) + chance * (least - short)) / self._unit


@kernel
def _totals(sizes: Floats, starts: Integers) -> Floats:
    totals = np.zeros(starts.size - 1)
    for path in range(totals.size):
        for line in range(sizes.shape[0]):
            total = 0.0
            for event in range(np.uint64(starts[path]), np.uint64(starts[path + 1])):
                total += sizes[line, event]
            totals[path] += total
    return totals
