"""A rough guess at the chance that a claim at a given time ruins, if the other claims behave.

It steers the choice of claims to visit. And its sum over a path's claims has a known mean, which makes it a
control variate that removes the noise in how many claims come, and when.
"""

from functools import lru_cache

import numpy as np

from ruinlib.methods.simulation.blind_spots import bad_run, burst, pair
from ruinlib.methods.simulation.ledger import CHECKPOINT, Ledger
from ruinlib.methods.simulation.paths import Claims
from ruinlib.model.arrays import Floats, Integers, kernel
from ruinlib.model.arrivals import ArrivalProcess

_CELLS = 256  # of time, shorter near the start, where the chance changes fastest
_RIGHT_CLOSED = 1 - 1e-10  # a claim on an edge belongs to the cell before, as it does in the mean count


class Guide:
    """`table` holds four numbers over (line, capital, cell): the guess, the appeal of a visit, a level b, and
    the mean of a claim's blow min(b/its level, 1). Blows less their means, summed until ruin, are a control.

    `relevance`, over (line, cell), is the appeal averaged over the capitals.

    The rest is over (capital, horizon).
    `mean` and `error` are those of a path's sum of guesses, and `rarest` is the level of a claim that ruins.
    """

    def __init__(self, ledger: Ledger, barriers: Floats, precision: float) -> None:
        self._length = ledger.horizons[-1]
        edges = self._length * np.linspace(0, 1, _CELLS + 1) ** 2
        middles = (edges[1:] + edges[:-1]) / 2
        begins = np.append(0.0, ledger.horizons[:-1]) * ledger.stagewise
        clocks = ledger.model.worsening.clock(np.clip(edges, begins[:, None], ledger.horizons[:, None]))
        counts, doubts = _counts(ledger.model.arrivals, clocks.tobytes(), len(clocks))
        arrivals = np.diff(counts)  # over (horizon, cell)
        in_all = arrivals.sum(axis=0) if ledger.stagewise else arrivals[-1]
        surplus, usual = _usual_course(ledger, barriers, middles, np.maximum(in_all, 0))
        guess = np.array([book.loss(middles).survival(surplus[x]) for x, book in enumerate(ledger.books)])

        self.mean = np.einsum("lck,hk->ch", guess, arrivals)
        self.error = _error_of_mean(guess.sum(axis=0), doubts, np.diff(clocks) > 0)
        each = self.mean / np.maximum(arrivals.sum(axis=1), 1e-300) / len(guess)
        self.rarest = np.where(each > 0, np.clip(each, 1e-40, 1), 1e-8)
        needed = np.divide(surplus, usual, out=np.full(surplus.shape, np.inf), where=usual > 1e-150)
        needed = needed.max(axis=0) if ledger.rule == "all" else needed.min(axis=0)
        bursts = np.einsum("ck,hk->ch", ledger.model.arrivals.burst_rate(needed), np.diff(clocks))
        count = arrivals.sum(axis=1)
        half_way = sum(book.loss(middles).survival(surplus[x] / 2) for x, book in enumerate(ledger.books))
        half_way = np.einsum("ck,hk->ch", half_way, arrivals) / np.maximum(count, 1e-300)
        self.blind_spots = [burst(bursts), pair(count + 0 * bursts, half_way), bad_run(ledger, barriers)]

        appeal, blow = _appeal(guess, np.diff(edges)), np.clip(0.75 * guess, 1e-300, 0.5)
        if np.any(self.error > 0.1 * precision * self.mean):  # the mean count is not known well enough
            guess, self.mean, self.error = np.zeros_like(guess), 0 * self.mean, 0 * self.error
        shares = appeal / np.einsum("lck,k->lc", appeal, np.diff(edges))[..., None]
        self.relevance = np.pad(shares.mean(axis=1), [(0, 0), (0, 1)])
        self.table = np.zeros((*guess.shape[:2], _CELLS + 1, 4))
        self.table[:, :, :-1] = np.stack([guess, appeal, blow, blow * (1 - np.log(blow))], axis=-1)

    def place(self, claims: Claims) -> tuple[Integers, Floats]:
        """Each event's cell, and over (line, event) its rank: the level over the cell's `relevance`.

        Checkpoints get an extra cell, with no guess, no appeal and no relevance.
        """
        return _place(claims.times, claims.levels, self.relevance, _RIGHT_CLOSED * _CELLS**2 / self._length)


@kernel
def _place(times: Floats, levels: Floats, relevance: Floats, scale: float) -> tuple[np.ndarray, Floats]:
    cells, ranks = np.empty(times.size, np.int32), np.empty(levels.shape)
    for i in range(times.size):
        cell = np.int32(min(np.sqrt(times[i] * scale), _CELLS - 1.0))
        cells[i] = _CELLS if levels[0, i] == CHECKPOINT else cell
    for line in range(levels.shape[0]):
        for i in range(times.size):
            ranks[line, i] = levels[line, i] / relevance[line, np.uint64(cells[i])]
    return cells, ranks


@lru_cache(maxsize=32)
def _counts(arrivals: ArrivalProcess, clocks: bytes, rows: int) -> tuple[Floats, Floats]:
    """Mean counts and their errors. Claims at time 0 itself fall in the first cell."""
    times, places = np.unique(np.frombuffer(clocks), return_inverse=True)
    counts, errors = arrivals.count_with_error(times)
    return (counts * (times > 0))[places].reshape(rows, -1), errors[places].reshape(rows, -1)


def _error_of_mean(guess: Floats, doubts: Floats, counted: np.ndarray) -> Floats:
    """By parts: the error in each mean count, times the change of the guess at that time."""
    changes = np.abs(np.diff(guess[:, None] * counted, prepend=0.0, append=0.0))
    return np.einsum("chk,hk->ch", changes, doubts)


def _usual_course(ledger: Ledger, barriers: Floats, times: Floats, arrivals: Floats) -> tuple[Floats, Floats]:
    """Over (line, capital, cell): the lowest surplus still ahead, and what an ordinary arrival takes from it.

    An ordinary claim is the mean claim limited to half the funds received.
    """

    premiums = ledger.policy_income(times)
    premiums = np.zeros((len(ledger.books), 1, times.size)) if premiums is None else premiums[:, None]
    income = ledger.income(times)[:, None] + np.cumsum(premiums * arrivals, axis=2)
    funds = np.maximum(barriers[:, :, None] + ledger.judged(income), 0.0)
    usual = np.array([book.loss(times).limited_mean(funds[x] / 2) for x, book in enumerate(ledger.books)])
    paid = np.cumsum(usual * arrivals, axis=2) - usual * arrivals / 2
    surplus = np.maximum(funds - ledger.judged(paid), funds / 20)
    if ledger.anytime:
        surplus = np.minimum.accumulate(surplus[..., ::-1], axis=2)[..., ::-1]
    elif ledger.horizons.size == 1:
        surplus = surplus[..., -1:] + np.zeros(times.size)
    return surplus, ledger.judged(usual - premiums)


def _appeal(guess: Floats, lengths: Floats) -> Floats:
    """The guess, lifted so that no stretch of time goes unvisited where the guess is too low."""
    so_far = np.cumsum(guess * lengths, axis=2) / np.cumsum(lengths)
    appeal = guess + 0.2 * so_far + 0.05 * so_far[..., -1:] + 1e-300
    return appeal / appeal.max(axis=2, keepdims=True)
