"""A cheap upper bound, which spares the solver from chasing probabilities far too small to matter.

Either one claim is above the capital, or ruin comes from the smaller ones. For those, exp(θ·(claims −
income) − K(t)) is a martingale, K being the cumulant, so their chance is at most exp(max K − θ·capital): this
is Lundberg's inequality for a finite horizon.
"""

import numpy as np

from ruinlib.methods.numeric.steps import divided, first_steps, quadrature
from ruinlib.methods.numeric.survival import areas
from ruinlib.model.arrays import Floats
from ruinlib.model.book import Book

_SMALL = 1e-30  # a larger bound is of no use
_SIZES = np.append(0.0, np.exp2(np.arange(-24 * 4, 1) / 4))  # in capitals
_TILTS = np.geomspace(80, 700, 6)  # θ·capital: the least gives about 1e-35, and more would overflow


def upper_bound(book: Book, capital: Floats, horizons: Floats) -> Floats:
    """Over (capital, horizon). It is 1 where it would be of no use, and at the infinite horizon."""
    bound = np.ones((capital.size, horizons.size))
    finite = horizons[np.isfinite(horizons)]
    if finite.size == 0 or book.claim_rate * finite[0] * book.loss(0.0).survival(capital[-1]) > _SMALL:
        return bound
    edges = divided(first_steps(book, finite), 2)
    times, weights = quadrature(edges)
    counts, income = weights * book.arrival_rate(times), np.cumsum(weights * book.income_rate(times))
    last = np.searchsorted(times, finite) - 1
    # Survival only falls, so on each band it averages less against exp(θ·size) than if it were flat.
    slopes = np.diff(np.exp(_TILTS[:, None] * _SIZES)) / np.diff(_SIZES)
    for row in np.flatnonzero(capital):
        one_claim = np.cumsum(counts * book.loss(times).survival(capital[row]))[last]
        if one_claim[0] > _SMALL:
            continue
        shares = areas(book.loss(times[:, None]), capital[row] * _SIZES[None]) / capital[row]
        with np.errstate(over="ignore"):
            growth = np.cumsum(counts[:, None] * np.einsum("ts,ks->tk", shares, slopes), axis=0)
            cumulant = np.maximum.accumulate(np.maximum(growth - _TILTS * income[:, None] / capital[row], 0))
            exponent = (cumulant[last] - _TILTS).min(axis=1)
        bound[row, : finite.size] = np.minimum(one_claim + np.exp(np.minimum(exponent, 0.0)), 1.0)
    return bound
