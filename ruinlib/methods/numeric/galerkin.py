"""What one claim does to a piecewise polynomial: integrals of the survival function over pairs of cells.

Take basis functions φ on one cell and χ on a cell at or below it, and their overlap C(y) = ∫φ(x)·χ(x − y)dx.
The convolution with the survival function F̄ has the entry ∫C·F̄, and the change that a claim brings,
E[C(claim)] − C(0), is ∫C′·F̄. Neither subtracts large numbers, however small a claim is beside a cell.
C is a polynomial on each of three pieces, while the narrower cell enters, crosses and leaves the wider one,
and its coefficients are polynomials in the ratio of the two widths. So they are worked out once.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from ruinlib.methods.numeric.mesh import Mesh
from ruinlib.methods.numeric.survival import Table
from ruinlib.model.arrays import Floats, kernel


class ClaimMatrices(NamedTuple):
    """`matrices` are over (law, pair, degree, degree), with cell e taking from f ≤ e at pair e·(e + 1)/2 + f.

    `survival` is F̄'s series, over (law, cell, degree), with twice the terms. No claim is above `reach`.
    """

    matrices: Floats
    survival: Floats
    reach: float


def claim_matrices(mesh: Mesh, table: Table, laws: range, terms: int, change: bool) -> ClaimMatrices:
    """For some of the table's laws, with matrices of the `change` or else of the convolution."""
    starts = table.starts[laws.start : laws.stop + 1]
    rule = _gauss(terms + 4)  # exact for the table's degree 8 times a Legendre degree below 2·terms
    moments = _legendre_moments(mesh.edges, Table(starts, *table[1:]), rule, 2 * terms)
    matrices = _assemble(moments, mesh.widths, _overlaps(terms, change), change)
    survival = moments[:, -mesh.size :, 0] * (np.arange(2 * terms) + 0.5)
    return ClaimMatrices(matrices, survival, float(table.high[starts[0] : starts[-1]].max(initial=0.0)))


_gauss = cache(legendre.leggauss)


@cache
def _overlaps(terms: int, change: bool) -> Floats:
    """C, or C′, over (piece, Legendre degree in y, Chebyshev degree in the ratio × wide × narrow basis).

    The wide cell is [0, 1] and takes from the narrow one. C is in units of the narrow width.
    """
    ratios, (shifts, outer), (points, inner) = chebyshev.chebpts1(terms), _gauss(2 * terms), _gauss(terms)
    ratio, shift, point = np.ix_((1 + ratios) / 2, (1 + shifts) / 2, (1 + points) / 2)
    pieces = [  # the length of the overlap, and the places of its points in the wide and the narrow cell
        (shift, ratio * shift * point, 1 - shift + shift * point),
        (np.ones_like(shift), (1 - ratio) * shift + ratio * point, point),
        (1 - shift, 1 - ratio * (1 - shift) * (1 - point), (1 - shift) * point),
    ]
    to_legendre = legendre.legvander(shifts, 2 * terms - 1) * outer[:, None] * (np.arange(2 * terms) + 0.5)
    to_chebyshev = np.linalg.inv(chebyshev.chebvander(ratios, terms - 1))
    overlaps = []
    for piece in pieces:
        length, *places = np.broadcast_arrays(*piece)
        wide, narrow = (legendre.legvander(2 * place - 1, terms - 1) for place in places)
        values = np.einsum("rsp,rspi,rspj->rsij", length * inner / 2, wide, narrow)
        series = np.einsum("kr,rdij->dkij", to_chebyshev, np.einsum("sd,rsij->rdij", to_legendre, values))
        overlaps.append(legendre.legder(series) if change else series)
    return np.array(overlaps).reshape(3, -1, terms**3)


@kernel
def _legendre_moments(edges: Floats, table: Table, rule: tuple[Floats, Floats], degrees: int) -> Floats:
    """∫₋₁¹ Pₖ·F̄ over (law, pair, piece, degree k), by a Gauss `rule` on each of the table's panels.

    Each piece of a pair is a range of claim sizes, mapped to [−1, 1]. After the pairs come the cells.
    """
    (starts, low, high, powers), (nodes, weights) = table, rule
    cells = edges.size - 1
    pairs = cells * (cells + 1) // 2
    origins, lengths = np.zeros((pairs + cells, 3)), np.zeros((pairs + cells, 3))
    for e in range(cells):
        width = edges[e + 1] - edges[e]
        origins[pairs + e, 0], lengths[pairs + e, 0] = edges[e], width
        lengths[e * (e + 1) // 2 + e, 2] = width
        for f in range(e):
            pair, gap, other = e * (e + 1) // 2 + f, edges[e] - edges[f + 1], edges[f + 1] - edges[f]
            narrow, wide = min(width, other), max(width, other)
            origins[pair, 0], origins[pair, 1], origins[pair, 2] = gap, gap + narrow, gap + wide
            lengths[pair, 0], lengths[pair, 1], lengths[pair, 2] = narrow, wide - narrow, narrow
    moments = np.zeros((starts.size - 1, pairs + cells, 3, degrees))
    bonnet = np.arange(degrees) / np.arange(1.0, degrees + 1)  # k/(k + 1), in the recursion for Pₖ
    for law in range(starts.size - 1):
        first, end = starts[law], starts[law + 1]
        for index in range(3 * (pairs + cells)):
            pair, piece = index // 3, index % 3
            origin, length = origins[pair, piece], lengths[pair, piece]
            while first > starts[law] and high[first - 1] > origin:
                first -= 1
            while first < end and high[first] <= origin:
                first += 1
            for panel in range(first, end if length > 0 else first):
                if low[panel] - origin >= length:
                    break
                begin = max(low[panel] - origin, 0.0)
                half = (min(high[panel] - origin, length) - begin) / 2
                to_panel, to_piece = 2 / (high[panel] - low[panel]), 2 / length
                for node in range(nodes.size):
                    offset = begin + half * (1 + nodes[node])
                    x, height = (origin - low[panel] + offset) * to_panel - 1, 0.0
                    for power in range(8, -1, -1):
                        height = height * x + powers[panel, power]
                    x, term, before = offset * to_piece - 1, height * weights[node] * half * to_piece, 0.0
                    for degree in range(degrees):
                        moments[law, pair, piece, degree] += term
                        term, before = (1 + bonnet[degree]) * x * term - bonnet[degree] * before, term
    return moments


@kernel
def _assemble(moments: Floats, widths: Floats, overlaps: Floats, change: bool) -> Floats:
    """Σ over pieces and degrees of moment·overlap, with the overlap taken at each pair's ratio of widths.

    The result is over (law, pair, degree, degree), divided by the basis' norms. Where the upper cell is the
    narrower, the pair is the mirror image of a tabulated one.
    """
    terms = moments.shape[3] // 2
    block = terms * terms
    matrices = np.zeros((moments.shape[0], moments.shape[1] - widths.size, terms, terms))
    total, entries = np.empty(terms * block), np.empty(block)
    for law in range(moments.shape[0]):
        for e in range(widths.size):
            for f in range(e + 1):
                pair = e * (e + 1) // 2 + f
                if f < e and moments[law, pair, 0, 0] == 0:
                    continue
                narrow, wide = min(widths[e], widths[f]), max(widths[e], widths[f])
                total[:] = 0.0
                for piece in range(3):
                    stretch = 1.0 if change else (wide - narrow if piece == 1 else narrow) / 2
                    for degree in range(overlaps.shape[1]):
                        weight, row = moments[law, pair, piece, degree] * stretch, overlaps[piece, degree]
                        for k in range(total.size if weight else 0):
                            total[k] += weight * row[k]
                x = 2 * narrow / wide - 1
                term, before = narrow / widths[e], x * narrow / widths[e]
                entries[:] = 0.0
                for degree in range(terms):
                    for k in range(block):
                        entries[k] += term * total[degree * block + k]
                    term, before = 2 * x * term - before, term
                for i in range(terms):
                    for j in range(terms):
                        mirrored = entries[j * terms + i] * (1 - 2 * ((i + j) % 2))
                        entry = entries[i * terms + j] if widths[e] >= widths[f] else mirrored
                        matrices[law, pair, i, j] = (2 * i + 1) * entry
    return matrices
