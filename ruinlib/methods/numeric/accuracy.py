"""How far a piecewise polynomial solution is from the truth, judged by solutions of lower degree."""

import numpy as np

from ruinlib.methods.numeric.mesh import Mesh
from ruinlib.methods.numeric.survival import typical_size
from ruinlib.model.arrays import Floats
from ruinlib.model.laws import Distribution

_TABLE_SHARE = 1e-3  # of the precision, for the fit to the survival function: a finer one costs little
_ROUNDING = 1e-11  # relative, after thousands of steps
_ROUGH_MESH = 2  # across a kink, a higher degree may gain only a third
_ROUGH_STEPS = 3  # a kink that travels converges more slowly than the steps shrink
_SMOOTH_STEPS = 0.5  # stiffness can cut the 32-fold gain of a halving to threefold


def table_tolerance(precision: float) -> float:
    return min(max(_TABLE_SHARE * precision, 1e-13), 1e-6)


def standing_error(value: Floats, precision: float, floor: float) -> Floats:
    """What no comparison shows, since all solutions share it: the fit to the law, and rounding."""
    return (table_tolerance(precision) + _ROUNDING) * np.abs(value) + 1e-5 * floor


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
    the polynomial at the capital fails to follow.
    """
    high, middle, low = (mesh.evaluate(series, capital) for series in solutions)
    if not rough:
        return np.maximum(np.abs(high - middle), np.abs(high - low) / 2)
    unresolved = last_terms(solutions[0])[mesh.cell_of(capital)]
    return _ROUGH_MESH * np.maximum(np.abs(high - middle), np.abs(high - low)) + unresolved


def step_error(mesh: Mesh, difference: Floats, capital: Floats, rough: bool) -> Floats:
    """From the series by which halving the steps changed the solution.

    A kink that travels changes nothing at some points, so the whole cell counts.
    """
    if not rough:
        return _SMOOTH_STEPS * np.abs(mesh.evaluate(difference, capital))
    return _ROUGH_STEPS * np.abs(difference[mesh.cell_of(capital)]).sum(axis=1)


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
    """Within [0, 1]. A value below the floor that has not converged is 0, with the floor as its error."""
    short = ~(error <= precision * value)
    error = np.where(short, np.maximum(error, floor), error)
    value = np.where(short & (value < floor), 0.0, np.clip(value, 0.0, 1.0))
    return value, np.minimum(error, np.maximum(value, 1 - value))
