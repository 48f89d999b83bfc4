"""One step back in time, by the three-stage Radau IIA rule (Hairer and Wanner 1996).

The rule has order 5 and damps whatever is faster than the step, so a step may hold a million claims.
Claims only bring values up from lower cells, and income only brings the inflow, the value at the lower edge
of the next cell, down. So the stages are found by block elimination from the lowest cell up, with the three
inflows as unknowns. No cell is ever subtracted from a distant one: small values stay accurate.
"""

from typing import NamedTuple

import numpy as np

from ruinlib.methods.numeric.galerkin import ClaimMatrices
from ruinlib.model.arrays import Floats, kernel

STAGES = np.array([(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1.0])
_POWERS = np.arange(1, 4)
_BUTCHER_INVERSE = (_POWERS * STAGES[:, None] ** (_POWERS - 1)) @ np.linalg.inv(STAGES[:, None] ** _POWERS)


class StageRates(NamedTuple):
    """At each of the three stages, times the length of the step."""

    arrivals: Floats
    income: Floats


def step(series: Floats, edges: Floats, claims: ClaimMatrices, rates: StageRates) -> Floats:
    """The series over (cell, degree, column) one step earlier. `claims` are by stage, or one for all."""
    cells, terms, columns = series.shape
    stages = _solve_radau_stages(np.ascontiguousarray(series), edges, claims, rates)
    return stages.reshape(columns, cells, 3, terms)[:, :, -1].transpose(1, 2, 0)


@kernel
def _solve_radau_stages(series: Floats, edges: Floats, claims: ClaimMatrices, rates: StageRates) -> Floats:
    """The stages Y, over (column, cell × stage × degree), from the `series` ψ at the step's later end:

        Σⱼ A⁻¹ᵢⱼ·(Yⱼ − ψ) = incomeᵢ·∂Yᵢ/∂x + arrivalsᵢ·(change·Yᵢ + F̄),    A being the Butcher matrix.

    ∂/∂x is the upwind discontinuous Galerkin derivative. Each cell's system is solved by Gauss–Jordan
    elimination for 3 + columns right-hand sides: a unit inflow at each stage, then the columns.
    """
    (changes, survival, reach), (counts, incomes) = claims, rates
    cells, terms, columns = series.shape
    size, sides = 3 * terms, 3 + columns
    solved = np.zeros((sides, cells * size))  # the response to each unknown inflow, then each column
    system, inflows = np.empty((size, size + sides)), np.empty((3, sides))
    # Cells out of every claim's reach stop being updated, and keep the inflows of cell `anchor` as unknowns.
    anchor, lowest = np.full(cells, cells), 0
    for e in range(cells):
        while lowest < e - 1 and edges[e] - edges[lowest + 1] >= reach:
            anchor[lowest], lowest = e, lowest + 1
        system[:] = 0.0
        for stage in range(3):
            law, count, speed = (
                stage % len(changes),
                counts[stage],
                incomes[stage] / (edges[e + 1] - edges[e]),
            )
            for i in range(terms):
                row, flow, sign = stage * terms + i, (2 * i + 1) * speed, 1 - 2 * (i % 2)
                for j in range(terms):
                    inner = 2.0 * (j > i and (i + j) % 2 == 1)
                    edge = -1.0 if speed > 0 else 1 - 2 * ((i + j) % 2)
                    own = count * changes[law, e * (e + 1) // 2 + e, i, j]
                    system[row, stage * terms + j] = -flow * (inner + edge) - own
                for other in range(3):
                    system[row, other * terms + i] += _BUTCHER_INVERSE[stage, other]
                    for column in range(columns):
                        system[row, size + 3 + column] += (
                            _BUTCHER_INVERSE[stage, other] * series[e, i, column]
                        )
                for side in range(sides):
                    total = survival[law, e, i] * (side >= 3)
                    for f in range(lowest, e):
                        part, start = 0.0, f * size + stage * terms
                        for j in range(terms):
                            part += changes[law, e * (e + 1) // 2 + f, i, j] * solved[side, start + j]
                        total += part
                    system[row, size + side] += count * total
                    if speed < 0:  # falling income brings up the upper edge of the cell below, or ruin itself
                        from_below = 1.0 * (e == 0 and side >= 3)
                        for j in range(terms if e else 0):
                            from_below += solved[side, (e - 1) * size + stage * terms + j]
                        system[row, size + side] -= flow * sign * from_below
                # The cells below respond to this cell's own inflows, and this cell to those of the next.
                for other in range(3):
                    share = system[row, size + other]
                    for j in range(terms):
                        system[row, other * terms + j] -= share * (1 - 2 * (j % 2))
                    system[row, size + other] = max(flow, 0.0) * (other == stage)
        for pivot in range(size):
            best = pivot
            for row in range(pivot + 1, size):
                if abs(system[row, pivot]) > abs(system[best, pivot]):
                    best = row
            scale = 1 / system[best, pivot]
            for k in range(pivot, size + sides):
                system[best, k], system[pivot, k] = system[pivot, k], system[best, k] * scale
            for row in range(size):
                factor = system[row, pivot]
                for k in range(size + sides if row != pivot and factor else 0):
                    system[row, k] -= factor * system[pivot, k]
        inflows[:] = 0.0
        for row in range(size):
            for side in range(sides):
                solved[side, e * size + row] = system[row, size + side]
                inflows[row // terms, side] += system[row, size + side] * (1 - 2 * (row % terms % 2))
        for k in range(lowest * size, e * size):
            a, b, c = solved[0, k], solved[1, k], solved[2, k]
            for side in range(sides):
                kept = solved[side, k] if side >= 3 else 0.0
                solved[side, k] = kept + a * inflows[0, side] + b * inflows[1, side] + c * inflows[2, side]
    for e in range(lowest - 1, -1, -1):
        for side in range(3, sides):
            for stage in range(3):
                inflow = 0.0
                for j in range(terms):
                    inflow += solved[side, anchor[e] * size + stage * terms + j] * (1 - 2 * (j % 2))
                for k in range(e * size, (e + 1) * size):
                    solved[side, k] += inflow * solved[stage, k]
    return solved[3:].copy()
