"""A rough guess at the chance that a claim at a given time ruins, if the other claims behave.

It steers the choice of claims to visit. And its sum over a path's claims has a known mean, which makes it a
control variate that removes the noise in how many claims come, and when.
"""

from functools import lru_cache

import numpy as np

from ruinlib.methods.simulation.ledger import CHECKPOINT, Ledger
from ruinlib.methods.simulation.paths import Claims
from ruinlib.model.arrays import Floats, Integers, kernel
from ruinlib.model.arrivals import ArrivalProcess

_CELLS = 256  # of time, shorter near the start, where the chance changes fastest


@lru_cache(maxsize=32)
def _counts(arrivals: ArrivalProcess, clocks: bytes) -> tuple[Floats, Floats]:
    return arrivals.count_with_error(np.frombuffer(clocks).copy())


class Guide:
    """`guess` and `appeal` are over (line, capital, cell), the rest over (capital, horizon)."""

    def __init__(self, ledger: Ledger, barriers: Floats, precision: float) -> None:
        self._start, self._length = ledger.since, ledger.horizons[-1] - ledger.since
        edges = self._start + self._length * np.linspace(0, 1, _CELLS + 1) ** 2
        clocks = ledger.model.worsening.clock(np.append(edges, ledger.horizons))
        counts, errors = _counts(ledger.model.arrivals, clocks.tobytes())
        counts = np.append(counts[0] * (ledger.since > 0), counts[1:])
        inside = edges < ledger.horizons[:, None]
        arrivals = np.diff(
            np.where(inside, counts[: _CELLS + 1], counts[_CELLS + 1 :, None])
        )  # (horizon, cell)
        doubts = np.where(inside, errors[: _CELLS + 1], errors[_CELLS + 1 :, None])

        guess = _chances(ledger, barriers, (edges[1:] + edges[:-1]) / 2, np.maximum(arrivals[-1], 0))
        if ledger.stagewise:
            arrivals = np.diff(arrivals, axis=0, prepend=0.0)
            doubts[1:] = np.where(edges < ledger.horizons[:-1, None], 0.0, doubts[1:])
        self.mean = np.einsum("lck,hk->ch", guess, arrivals)
        jumps = np.abs(np.diff(guess.sum(axis=0), prepend=0.0, append=0.0))
        self.error = np.einsum("ck,hk->ch", jumps, doubts)
        if ledger.stagewise:
            self.error[:, 1:] += guess.sum(axis=0)[:, inside[:-1].sum(axis=1) - 1] * errors[_CELLS + 1 : -1]
        self.rarest = np.clip(self.mean / np.maximum(arrivals.sum(axis=1), 1e-300) / len(guess), 1e-40, 1)
        self.rarest[self.mean <= 0] = 1e-8
        appeal = _appeal(guess, np.diff(edges))
        if np.any(self.error > 0.1 * precision * self.mean):  # the mean count is not known well enough
            guess, self.mean, self.error = np.zeros_like(guess), 0 * self.mean, 0 * self.error
        self.guess, self.appeal = (np.pad(table, [(0, 0), (0, 0), (0, 1)]) for table in (guess, appeal))

    def cells(self, claims: Claims) -> Integers:
        """Each event's cell. Checkpoints get the extra one, which has no guess and no appeal."""
        return _cells(claims.times, claims.levels[0], self._start, _CELLS**2 / self._length)


@kernel
def _cells(times: Floats, levels: Floats, start: float, scale: float) -> Integers:
    cells = np.empty(times.size, np.int32)
    for i in range(times.size):
        cell = np.int32(min(np.sqrt(max(times[i] - start, 0.0) * scale), _CELLS - 1.0))
        cells[i] = _CELLS if levels[i] == CHECKPOINT else cell
    return cells


def _chances(ledger: Ledger, barriers: Floats, times: Floats, arrivals: Floats) -> Floats:
    """F̄ at the lowest surplus still ahead, when each other claim is its mean limited to the funds at hand."""

    def judged(amounts: Floats) -> Floats:
        return amounts.sum(axis=0, keepdims=True) if ledger.rule == "sum" else amounts

    income, premiums = ledger.income(times), ledger.policy_income(times)
    if premiums is not None:
        income = income + np.cumsum(premiums * arrivals, axis=1)
    funds = np.maximum(barriers[:, :, None] + judged(income)[:, None], 0.0)
    losses = [book.loss(times) for book in ledger.books]
    usual = (
        np.array([loss.limited_mean(held / 2) for loss, held in zip(losses, funds, strict=True)]) * arrivals
    )
    surplus = np.maximum(funds - judged(np.cumsum(usual, axis=2) - usual / 2), funds / 20)
    if ledger.anytime:
        surplus = np.minimum.accumulate(surplus[..., ::-1], axis=2)[..., ::-1]
    elif ledger.horizons.size == 1:
        surplus = surplus[..., -1:] + np.zeros(times.size)
    return np.array([loss.survival(left) for loss, left in zip(losses, surplus, strict=True)])


def _appeal(guess: Floats, lengths: Floats) -> Floats:
    """The guess, lifted so that no stretch of time goes unvisited where the guess is too low."""
    so_far = np.cumsum(guess * lengths, axis=2) / np.cumsum(lengths)
    appeal = guess + 0.2 * so_far + 0.05 * so_far[..., -1:] + 1e-300
    return appeal / appeal.max(axis=2, keepdims=True)
