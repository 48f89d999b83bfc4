"""Solve, measure each source of error apart, and refine the ones that matter until the precision is met.

The sources are the mesh (against lower degrees), the steps (against steps twice as long) and, at the
infinite horizon, the end of the pass. The work is counted, not timed, so a result never depends on the
machine.
"""

import math

import numpy as np

from ruinlib.methods.numeric import accuracy, backward
from ruinlib.methods.numeric.backward import FLOOR
from ruinlib.methods.numeric.ceiling import ceiling
from ruinlib.methods.numeric.forever import Future
from ruinlib.methods.numeric.mesh import MOST_CELLS, Mesh
from ruinlib.methods.numeric.steps import divided, first_steps
from ruinlib.methods.numeric.survival import most_kinks, typical_size
from ruinlib.model.arrays import Floats
from ruinlib.model.book import Book

_BUDGET = 1.5e7  # roughly microseconds
_MOST_ROUNDS = 40


def ruin(book: Book, capital: Floats, horizons: Floats, precision: float) -> tuple[Floats, Floats]:
    """The probability of ruin and its absolute error, over (capital, horizon). NaN if out of reach."""
    value, error = np.zeros((capital.size, horizons.size)), ceiling(book, capital, horizons)
    rows = (error >= FLOOR).any(axis=1)
    if rows.any():
        columns = (error >= FLOOR).any(axis=0)
        block = np.ix_(rows, columns)
        solver = _Solver(book, capital[rows], horizons[columns], precision)
        value[block], error[block] = _refined(solver, error[block], precision)
    return value, error


def _refined(solver: "_Solver", bound: Floats, precision: float) -> tuple[Floats, Floats]:
    left, work = bound >= FLOOR, 0.0
    value, error = np.where(left, np.nan, 0.0), np.where(left, np.nan, bound)
    for _ in range(_MOST_ROUNDS):
        work += solver.work()
        hopeless = np.all(error[left] > np.abs(value[left]))
        if work > (_BUDGET / 3 if hopeless else _BUDGET) or solver.mesh.size > MOST_CELLS:
            break
        columns = left.any(axis=0)
        found, errors = solver.solve()
        total = errors.sum(axis=0) + accuracy.standing_error(found, precision, FLOOR)
        better = np.zeros_like(left)
        better[:, columns] = left[:, columns] | (total <= precision * found)
        value[better], error[better] = found[better[:, columns]], total[better[:, columns]]
        left &= ~accuracy.finished(value, error, precision, FLOOR)
        if not left.any() or not solver.refine(found, errors, left[:, columns]):
            break
    return accuracy.reported(value, error, precision, FLOOR)


class _Solver:
    """A mesh, steps and an end, for the horizons that are still open."""

    def __init__(self, book: Book, capital: Floats, horizons: Floats, precision: float) -> None:
        self.book, self.capital, self.horizons, self.precision = book, capital, horizons, precision
        self.future = Future(book, capital) if horizons[-1] == math.inf else None
        self.end = self.future.first_horizon(precision) if self.future else 0.0
        self.terms = 6 if precision >= 1e-5 else 8
        law = book.loss(0.0)
        self.rough = accuracy.is_rough(law)
        self.kinks = min(len(law.kinks), most_kinks(accuracy.table_tolerance(precision)))
        self.steps = np.zeros(1)
        self._plan()
        self.mesh = Mesh.covering(self._top(), law, capital)

    def _plan(self) -> None:
        """Choose the finite horizons to solve, and cut or extend the steps to the last of them."""
        finite = self.horizons[np.isfinite(self.horizons)]
        ends = [self.end / 2, self.end] if finite.size < self.horizons.size else []
        self.solved = np.union1d(finite, ends)
        self.column = np.searchsorted(self.solved, np.where(np.isinf(self.horizons), self.end, self.horizons))
        steps = np.union1d(self.steps, self.solved)
        if self.solved[-1] > self.steps[-1]:
            further = first_steps(self.book, self.solved)
            steps = np.union1d(steps, further[further > self.steps[-1]])
        self.steps = steps[steps <= self.solved[-1]]

    def _top(self) -> float:
        """Well above the highest surplus that can be reached, so that the cut there never shows."""
        highest = self.capital[-1] + self.book.income(divided(self.steps, 4)).max()
        return 4 * max(highest, 1e-6 * typical_size(self.book.loss(0.0)))

    def work(self) -> float:
        """What the next round will cost. Only the pairs of cells that a claim can span count."""
        edges, law = self.mesh.edges, self.book.loss(self.steps)
        reach = np.max(law.inverse_survival(1e-50)) if not law.tail.heavy else math.inf
        cells = self.mesh.size
        pairs = np.sum(np.arange(1, cells + 1) - np.searchsorted(edges[1:], edges[:-1] - reach))
        sweeps = (0.5 * pairs + 12 * cells) * (3 + self.solved.size) / 2
        matrices = 8 * pairs + 0.3 * cells**2 + cells * (60 + 2 * self.kinks)
        steps = 2 * self.steps.size
        return steps * (sweeps + matrices * (not backward.fixed_losses(self.book))) * (self.terms / 6) ** 2

    def _pass(self, parts: int, terms: list[int]) -> backward.Pass:
        edges = divided(self.steps, parts)
        return backward.solve(
            self.book, self.mesh, edges, self.solved, terms, self.capital[-1], self.precision
        )

    def solve(self) -> tuple[Floats, Floats]:
        """Values over (capital, horizon), and their errors from the mesh, the steps and the end."""
        mesh, capital, lowest = self.mesh, self.capital, self.terms - 2
        self.fine = self._pass(2, [self.terms, self.terms - 1, lowest])
        self.coarse = self._pass(1, [lowest])
        value = mesh.evaluate(self.fine.solutions[0], capital)
        errors = np.zeros((3, *value.shape))
        falling = (self.book.income_rate(divided(self.steps, 4)) < 0).any()
        rough = self.rough or bool(falling)
        errors[0] = accuracy.mesh_error(mesh, self.fine.solutions, capital, rough)
        errors[1] = (1.0 if rough else 0.5) * np.abs(
            mesh.evaluate(self.fine.solutions[-1] - self.coarse.solutions[0], capital)
        )
        value, errors, solved = value[:, self.column], errors[..., self.column], value
        if self.future and self.horizons[-1] == math.inf:
            halfway = solved[:, np.searchsorted(self.solved, self.end / 2)]
            value[:, -1], errors[2, :, -1] = self.future.completed(halfway, value[:, -1], self.end)
        return value, errors

    def refine(self, value: Floats, errors: Floats, left: np.ndarray) -> bool:
        """Prepare for the values that are `left`. False if nothing more can be done."""
        allowed = np.maximum(0.3 * self.precision * np.abs(value), 0.2 * errors.max(axis=0))
        by_mesh, by_steps, by_end = ((errors > allowed) & left).any(axis=(1, 2))
        mesh, steps, end = self.mesh, self.steps, self.end
        series, height = self.fine.solutions[0][..., self.column], self.fine.height[:, self.column]
        weight = np.minimum(accuracy.relevance(mesh, series, height, self.capital, left), 1 / FLOOR)
        if by_mesh:
            misfit = (self.fine.misfit[:, self.column] * weight).max(axis=1)
            self.mesh = mesh.refined(misfit, self.capital[left.any(axis=1)], self.precision)
        if by_steps:
            gap = np.abs(self.fine.means[::2] - self.coarse.means)[..., self.column]
            worst = np.max(errors[1] * left / np.maximum(np.abs(value), FLOOR))
            harm = (gap * weight).max(axis=(1, 2))
            self.steps = np.union1d(steps, divided(steps, 2)[1::2][harm >= 0.1 * min(harm.max(), worst)])
        if by_end and self.future:
            self.end = self.future.longer(end)
        changed = (self.mesh.size, self.steps.size, self.end) != (mesh.size, steps.size, end)
        self.horizons = self.horizons[left.any(axis=0)]
        self._plan()
        if self.end > end:
            self.mesh = self.mesh.reaching(self._top())
        return changed
