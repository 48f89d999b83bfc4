"""The infinite horizon by simulation: paths up to a cut-off, then each survivor's chance of later ruin.

That chance is only approximate, so the total moves as the cut-off grows. The total at a short cut-off is
simulated on many cheap paths, and each move to a cut-off four times as far on fewer, longer ones (multilevel
Monte Carlo, Giles 2008). The last move, scaled up to all that lies beyond it, is counted in the error.
"""

import numpy as np

from ruinlib.methods.estimate import Estimate, Estimator
from ruinlib.methods.query import Query
from ruinlib.methods.simulation.blind_spots import BlindSpot
from ruinlib.methods.simulation.conditional import Conditional
from ruinlib.methods.simulation.later_ruin import LaterRuin
from ruinlib.methods.simulation.ledger import Ledger
from ruinlib.methods.simulation.paths import MOST_CLAIMS
from ruinlib.methods.simulation.tally import ESTIMATE, INDICATOR, LESS_COUNT, Tally
from ruinlib.methods.status import Status
from ruinlib.model import Model
from ruinlib.model.arrays import Floats

_FIRST_CLAIMS, _GROWTH = 32, 4
_WORST_DEFECT = 100  # the big-jump integral is taken to be out by no more than this factor
_OPENING_CLAIMS, _FEWEST_PATHS = 2e6, 600  # what a new stage may spend before its worth is known


class _Stage:
    """An experiment over the capitals: the total at one cut-off, or its move between two."""

    def __init__(self, model: Model, query: Query, clocks: list[float]) -> None:
        cutoffs = model.worsening.time_at(np.array(clocks))
        ledger = Ledger(model, model.books, cutoffs, model.ruin, anytime=True, stagewise=True)
        self._finite = Conditional(ledger, query.capital, query.precision)
        self._later = [[LaterRuin(model, amount, cutoff) for cutoff in cutoffs] for amount in query.capital]
        self._cutoffs = cutoffs.size
        self.claims = np.full(query.capital.size, self._finite.claims.max())
        guide = self._finite.guide
        self.control_error = guide.error[:, -1]
        self.blind_spots = [BlindSpot(size[:, -1], chance[:, -1]) for size, chance in guide.blind_spots]
        self.left_out = np.array([pair[-1].left_out for pair in self._later])

    def block_size(self, active: np.ndarray) -> int:
        return self._finite.block_size(np.repeat(active, self._cutoffs))

    def observe(self, random: np.random.Generator, paths: int, active: np.ndarray, stressed: bool) -> Floats:
        points = np.repeat(active, self._cutoffs)
        outcome = self._finite.simulate(random, paths, points, stressed)
        barriers = self._finite.barriers[: len(outcome.closing)]
        remainder = np.array(
            [
                chance(barriers[:, capital, None] - outcome.closing[:, :, cutoff])
                for capital in np.flatnonzero(active)
                for cutoff, chance in enumerate(self._later[capital])
            ]
        )
        remainder *= outcome.weights * (1 - outcome.indicator)
        columns = self._finite.weighted(outcome, points)
        columns[ESTIMATE] += remainder
        if self._cutoffs == 1:
            return columns
        move = columns[:, 1::2].copy()
        move[[ESTIMATE, LESS_COUNT, INDICATOR]] *= 1 - outcome.indicator[0::2]
        move[ESTIMATE] -= remainder[0::2]
        return move

    def leverage(self, move: Floats, error: Floats) -> Floats:
        """The error left at the later cut-off, for each unit by which the total moved."""
        early, late = np.array([[later.typical for later in pair] for pair in self._later]).T
        passed = np.maximum(early - late, 1e-9 * early + 1e-300)
        ahead = late * [pair[1].worse_ahead for pair in self._later]
        unlike_theory = np.minimum(np.abs(move), passed / 2) / passed
        scale = np.maximum(passed, (np.abs(move) + error) / _WORST_DEFECT)
        return np.maximum(1 / 3, ahead / scale) * (1 + 4 * unlike_theory)


class _Ladder:
    """The stages so far, and what they add up to."""

    def __init__(self, model: Model, query: Query, clock: float) -> None:
        self._model, self._query, self._clock = model, query, clock
        self.tallies = [Tally(_Stage(model, query, [clock]), query, query.max_claims / 8)]
        self.climb()

    @property
    def budget(self) -> float:
        return self._query.max_claims - sum(tally.spent for tally in self.tallies)

    def climb(self) -> None:
        self._last = _Stage(self._model, self._query, [self._clock, _GROWTH * self._clock])
        opening = min(self.budget, max(_OPENING_CLAIMS, _FEWEST_PATHS * self._last.claims[0]))
        self.tallies.append(Tally(self._last, self._query, opening, stage=len(self.tallies)))
        self._clock *= _GROWTH

    def can_climb(self) -> bool:
        claims = _GROWTH * self._last.claims[0]
        return claims <= MOST_CLAIMS and _FEWEST_PATHS * claims <= self.budget

    def assess(self) -> None:
        """Bring up to date the value, the bias left by the cut-off, and the stages' shares of the noise."""
        last = self.tallies[-1]
        self.value = np.clip(sum(tally.value for tally in self.tallies), 0, 1)
        leverage = self._last.leverage(last.value, last.error)
        self.bias = leverage * np.abs(last.value) + self._last.left_out
        self.blur = leverage * last.error
        self.noises = np.array([tally.error for tally in self.tallies])
        self.noises[-1] = np.hypot(last.error, self.blur)
        self.noises[0] += np.min([tally.unseen for tally in self.tallies], axis=0)
        self.noise = np.sqrt(np.sum(self.noises**2, axis=0))
        self.unsettled = np.abs(last.value) - 2 * last.error > 0.1 * self.value

    def shortfalls(self, wanted: Floats) -> list[Floats]:
        """For each stage, the paths that bring the total noise down to `wanted` at least cost."""
        costs = np.array([tally.paths * tally.experiment.claims for tally in self.tallies])
        effort = self.noises * np.sqrt(costs) + 1e-300
        shares = wanted * np.sqrt(effort / effort.sum(axis=0))
        enough = self.noise <= wanted
        shares = np.where(enough, wanted, shares)
        return [
            tally.shortfall(*pair) for tally, *pair in zip(self.tallies, self.noises, shares, strict=True)
        ]


def estimate_forever(model: Model, query: Query) -> Estimate:
    """Over the capitals."""
    last_kink = max(book.kinks[-1] for book in model.books)
    clock = max(_FIRST_CLAIMS / model.arrivals.claim_rate, model.worsening.clock(last_kink))
    if _GROWTH * clock * model.arrivals.claim_rate * len(model.books) > MOST_CLAIMS:
        return Estimate.missing(query.capital.shape, Status.TOO_MANY_CLAIMS)
    ladder = _Ladder(model, query, clock)
    while True:
        ladder.assess()
        wanted = query.precision * ladder.value
        too_short = ladder.unsettled | (ladder.bias - ladder.blur > 0.5 * wanted) | (ladder.value == 0)
        if too_short.any() and ladder.can_climb():
            ladder.climb()
            continue
        # Past the longest affordable cut-off, noise far below the bias is not worth paying for.
        allowed = np.sqrt(np.maximum(wanted**2 - ladder.bias**2, wanted**2 / 4))
        more = ladder.shortfalls(np.maximum(allowed, (ladder.bias - 2 * ladder.blur) / 3))
        extended = [x.extend(paths, ladder.budget / 2) for x, paths in zip(ladder.tallies, more, strict=True)]
        if not any(extended):
            break
    error = np.minimum(np.hypot(ladder.noise, ladder.bias), 0.5)
    error = np.where(ladder.unsettled, np.maximum(error, (1 - ladder.value) / 2), error)
    status = np.where((error <= wanted) & ~np.any(more, axis=0), Status.OK, Status.IMPRECISE)
    paths = sum(tally.paths for tally in ladder.tallies)
    return Estimate.of(ladder.value, error, status, Estimator.CONDITIONAL, paths)
