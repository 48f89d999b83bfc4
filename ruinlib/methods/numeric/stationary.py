"""The infinite horizon when nothing changes with time: the Pollaczek–Khinchine renewal equation

    ψ(u) = (z/p)·(E[max(claim − u, 0)] + ∫₀ᵘ ψ(u − y)·F̄(y) dy),

with z the claim rate and p the premium rate. It is solved cell by cell from 0 upwards. The tail beyond the
mesh enters exactly, through the first term, and all terms are positive, so small values stay accurate.
"""

import numpy as np
from numpy.polynomial import legendre

from ruinlib.methods.numeric import accuracy
from ruinlib.methods.numeric.galerkin import claim_matrices
from ruinlib.methods.numeric.mesh import Mesh
from ruinlib.methods.numeric.survival import tabulate, typical_size
from ruinlib.model.arrays import Floats
from ruinlib.model.laws import Distribution

_TERMS = 9  # with one solve and no steps, a high degree is cheap
_FLOOR = 1e-100  # smaller probabilities are not pursued
_MOST_ROUNDS = 30  # each may halve a cell, which is never cut below 1e-9 of its place


def pollaczek_khinchine(
    claims: Distribution, claim_rate: float, premium_rate: float, capital: Floats, precision: float
) -> tuple[Floats, Floats]:
    """The probability of ruin ever, and its absolute error, at each capital of a vector."""
    capital = np.asarray(capital, float)
    if not claim_rate * claims.mean < premium_rate:
        return np.ones(capital.size), np.zeros(capital.size)
    margin = 1 - claim_rate * claims.mean / premium_rate
    top = 1.25 * max(capital.max(), typical_size(claims))
    tolerance = accuracy.table_tolerance(precision * min(1.0, 10 * margin))
    table = tabulate(lambda _: claims, np.zeros(1), top, tolerance, 1e-20 * _FLOOR)
    mesh, rough = Mesh.covering(top, claims, capital), accuracy.rough_size(claims) > 0
    for _ in range(_MOST_ROUNDS):
        (convolution,), (survival,), _ = claim_matrices(mesh, table, range(1), _TERMS, change=False)
        stop_loss = -legendre.legint(survival, lbnd=1, axis=1) * mesh.widths[:, None] / 2
        stop_loss[:, 0] += claims.stop_loss(mesh.edges[1:])
        solutions = [
            _solve(convolution[:, :terms, :terms], stop_loss[:, :terms], premium_rate / claim_rate)
            for terms in range(_TERMS, _TERMS - 3, -1)
        ]
        value = mesh.evaluate(solutions[0], capital)[:, 0]
        error = accuracy.mesh_error(mesh, solutions, capital, rough)[:, 0]
        # The margin, 1 − ρ, is a difference of two nearly equal numbers, and sets the rate at which ψ falls.
        standing = 3e-13 / margin * np.abs(value * np.log(np.abs(value) + _FLOOR))
        standing += accuracy.standing_error(value, precision, _FLOOR)
        settled = error < 0.1 * standing
        error += standing
        left = ~(accuracy.finished(value, error, precision, _FLOOR) | settled)
        if not left.any():
            break
        misfit = accuracy.last_terms(solutions[0])[:, 0] / np.maximum(np.abs(solutions[0][:, 0, 0]), _FLOOR)
        misfit *= mesh.edges[:-1] <= capital[left].max()
        coarse, mesh = mesh, mesh.split(mesh.cells_to_split(misfit, capital[left], precision))
        if mesh.size == coarse.size:
            break
    return accuracy.reported(value, error, precision, _FLOOR)


def _solve(convolution: Floats, stop_loss: Floats, premium_per_claim: float) -> Floats:
    """(p/z − convolution)·ψ = stop loss, by forward substitution. ψ is over (cell, degree, 1)."""
    cells, terms = stop_loss.shape
    first = np.arange(cells) * (np.arange(cells) + 1) // 2
    inverses = np.linalg.inv(premium_per_claim * np.eye(terms) - convolution[first + np.arange(cells)])
    series = np.empty((cells, terms))
    for cell, pair in enumerate(first):
        below = np.einsum("fij,fj->i", convolution[pair : pair + cell], series[:cell])
        series[cell] = inverses[cell] @ (stop_loss[cell] + below)
    return series[:, :, None]
