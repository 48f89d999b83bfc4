"""Ruin between claims, which is possible only where income falls.

The surplus then has low points of three more kinds: where income turns to rise; just before an arrival that
brings premium; and, under `ruin: all`, where one line has just gone negative and another has not yet
recovered.
"""

import numpy as np
from scipy import optimize

from ruinlib.methods.simulation.accounts import Accounts
from ruinlib.methods.simulation.sampler import Claims
from ruinlib.methods.simulation.walk import CHECKPOINT, Walk
from ruinlib.model.arrays import Floats, Integers, Values
from ruinlib.model.arrivals.tilted import LEAST_WAIT
from ruinlib.model.book import Book

_BISECTIONS = 50  # a gap is halved until a float can tell no more


class Checkpoints:
    def __init__(self, accounts: Accounts) -> None:
        self._accounts, books = accounts, accounts.books
        groups = [books] if accounts.rule == "sum" else [(book,) for book in books]
        times = books[0].scan_times(accounts.horizons[-1])
        self._falls = accounts.anytime and any(
            book.income_can_fall and np.any(book.income_rate(times) < 0) for book in books
        )
        fixed = [_income_turns(group, accounts.horizons[-1]) for group in groups if self._falls]
        self.judges_gaps = self._falls and accounts.rule == "all"
        if self.judges_gaps:  # no gap may then hold a horizon
            fixed += [np.array([0.0, accounts.since]), accounts.horizons]
        self._fixed = np.unique(np.concatenate([[], *fixed]))

    def added_to(self, claims: Claims, end: float) -> Claims:
        """The paths up to `end`, with an event of size 0 wherever the surplus must be checked as well."""
        if self._falls and self._accounts.by_policy:
            before = claims.times * (1 - LEAST_WAIT / 3)
            opens_instant = before > np.append(np.inf, claims.times[:-1])
            opens_instant[claims.starts[:-1][np.diff(claims.starts) > 0]] = True
            places = np.flatnonzero(opens_instant)
            claims = _inserted(claims, places, before[places], np.searchsorted(places, claims.starts))
        return with_checkpoints(claims, self._fixed[self._fixed <= end])

    def first_joint_ruin(self, claims: Claims, walked: Walk, barriers: Floats) -> Integers:
        """Over (path, capital): the event that ends the first gap in which all lines are negative at once.

        The path's end if there is none. In a gap each line only rises or only falls, so a bisection finds it.
        """
        income, last = self._accounts.income(claims.times), claims.starts[1:]
        opens_gap = np.isfinite(walked.deficits[0])
        opens_gap[last - 1] = False
        gaps = np.flatnonzero(opens_gap)
        paid, falling = (walked.deficits + income)[:, gaps], income[:, gaps + 1] < income[:, gaps]
        highest = paid - np.minimum(income[:, gaps], income[:, gaps + 1])
        events = np.repeat(last[:, None], barriers.shape[1], axis=1)
        for capital, barrier in enumerate(barriers.T[..., None]):
            possible = np.flatnonzero(np.all(highest > barrier, axis=0))
            early, late = claims.times[gaps[possible]], claims.times[gaps[possible] + 1]
            ruined = np.zeros(possible.size, bool)
            for _ in range(_BISECTIONS):
                middle = (early + late) / 2
                negative = paid[:, possible] - self._accounts.income(middle) > barrier
                ruined |= negative.all(axis=0)
                too_early = np.any(falling[:, possible] & ~negative, axis=0)
                early, late = np.where(too_early, middle, early), np.where(too_early, late, middle)
            found = gaps[possible[ruined]] + 1
            np.minimum.at(events[:, capital], np.searchsorted(last, found, side="right"), found)
        return events


def _income_turns(books: tuple[Book, ...], horizon: float) -> Floats:
    """The times before the horizon at which the books' total income starts or stops falling."""

    def rate(time: Values) -> Values:
        return sum(book.income_rate(time) for book in books)

    times = np.unique(np.concatenate([book.scan_times(horizon) for book in books]))
    turns = np.flatnonzero(np.diff(np.less(rate(times), 0)))
    return np.array([optimize.brentq(rate, times[i], times[i + 1]) for i in turns])


def with_checkpoints(claims: Claims, times: Floats) -> Claims:
    """Every path with an event of size 0 at each of these rising times."""
    if not times.size:
        return claims
    paths = claims.starts.size - 1
    owners = np.repeat(np.arange(paths), np.diff(claims.starts))
    keys = owners * (times.size + 1) + np.searchsorted(times, claims.times)
    places = np.searchsorted(
        keys, np.arange(paths)[:, None] * (times.size + 1) + np.arange(times.size), "right"
    )
    return _inserted(claims, places.ravel(), np.tile(times, paths), times.size * np.arange(paths + 1))


def _inserted(claims: Claims, places: Integers, times: Floats, added_before: Integers) -> Claims:
    return Claims(
        np.insert(claims.times, places, times),
        claims.starts + added_before,
        np.ascontiguousarray(np.insert(claims.levels, places, CHECKPOINT, axis=1)),
        np.ascontiguousarray(np.insert(claims.losses, places, 0.0, axis=1)),
    )
