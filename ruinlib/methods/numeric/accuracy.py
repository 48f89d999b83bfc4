"""How far a piecewise polynomial solution is from the truth, judged by solutions of lower degree."""

import numpy as np

from ruinlib.methods.numeric.mesh import Mesh
from ruinlib.methods.numeric.survival import typical_size
from ruinlib.model.arrays import Floats
from ruinlib.model.laws import Distribution

_TABLE_SHARE = 1e-3  # of the precision, for the fit to the survival function
_ROUNDING = 1e-11


def table_tolerance(precision: float) -> float:
    return min(max(_TABLE_SHARE * precision, 1e-13), 1e-6)


def standing_error(value: Floats, precision: float, floor: float) -> Floats:
    """What no comparison shows, since all solutions share it: the fit to the law, and rounding."""
    return (10 * _TABLE_SHARE * min(precision, 0.01) + _ROUNDING) * np.abs(value) + 1e-5 * floor


def last_terms(series: Floats) -> Floats:
    """The size of the two highest terms, over (cell, column)."""
    return np.abs(series[:, -2:]).sum(axis=1)


def rough_size(law: Distribution) -> float:
    """The largest size at which the law has a kink, or is so concentrated that it looks like one; or 0."""
    sizes = typical_size(law) * np.exp2(np.arange(-40, 120) / 4)
    heights = law.survival(sizes)
    ledges = np.diff(np.log(np.maximum(heights, 1e-30)), 2) * (heights[2:] > 1e-30)
    sharp = (np.abs(np.diff(heights, 2)) > 0.02) | (ledges > 0.02)
    return float(max([0.0, *law.kinks, *sizes[2:][sharp]]))


def mesh_error(mesh: Mesh, solutions: list[Floats], capital: Floats, rough: bool) -> Floats:
    """From three solutions of falling degree, so that two which agree by chance do no harm.

    With a rough law a higher degree gains little, so the differences count for more, and so does whatever
    the polynomials just above the capital fail to follow.
    """
    high, middle, low = (mesh.evaluate(series, capital) for series in solutions)
    if not rough:
        return np.maximum(2 * np.abs(high - middle), 0.5 * np.abs(high - low))
    cell, misfit = mesh.cell_of(capital), last_terms(solutions[0])
    above = np.minimum(cell + 1, mesh.size - 1)
    sliver = mesh.widths[cell] < 0.2 * mesh.widths[above]
    unresolved = misfit[cell] + 0.25 * sliver[:, None] * misfit[above]
    return 2 * np.maximum(np.abs(high - middle), np.abs(high - low)) + unresolved


def step_error(mesh: Mesh, difference: Floats, capital: Floats, rough: bool) -> Floats:
    """From the series by which halving the steps changed the solution.

    A kink that travels converges slowly, and changes nothing at some points, so the whole cell counts.
    """
    if not rough:
        return 0.5 * np.abs(mesh.evaluate(difference, capital))
    return 3 * np.abs(difference[mesh.cell_of(capital)]).sum(axis=1)


def error_weights(mesh: Mesh, series: Floats, height: Floats, capital: Floats, left: np.ndarray) -> Floats:
    """Over (cell, column): roughly, the relative error at a capital that is `left` per unit of error there.

    That is the chance of visiting the cell, over the value. A path falls to the cell about as often as a
    capital smaller by that much is ruined; and it cannot come so often that it would be ruined more.
    """
    value = np.abs(mesh.evaluate(series, capital))[:, None] + 1e-300
    fall = capital[:, None] - mesh.edges[1:]
    fallen = mesh.evaluate(series, np.maximum(fall, 0.0).ravel()).reshape(*fall.shape, -1)
    visits = np.where(fall[..., None] > 0, np.abs(fallen - value * (1 - value)), 1.0)
    return (np.minimum(visits / value, 1 / np.maximum(height, value)) * left[:, None]).max(axis=0)


def finished(value: Floats, error: Floats, precision: float, floor: float) -> np.ndarray:
    """Precise enough, or certainly too small to pursue."""
    return (error <= precision * value) | (np.abs(value) + error < floor)


def reported(value: Floats, error: Floats, precision: float, floor: float) -> tuple[Floats, Floats]:
    """Within [0, 1]. Differences between solutions that have not converged understate, and are widened."""
    short = ~(error <= precision * value)
    error = np.where(short, np.maximum(3 * error, floor), error)
    value = np.where(short & (value < floor), 0.0, np.clip(value, 0.0, 1.0))
    return value, np.minimum(error, np.maximum(value, 1 - value))
