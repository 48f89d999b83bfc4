"""How far a piecewise polynomial solution is from the truth, judged by solutions of lower degree."""

import numpy as np

from ruinlib.methods.numeric.mesh import Mesh
from ruinlib.model.arrays import Floats, Values

_TABLE_SHARE = 1e-3  # of the precision, for the fit to the survival function
_ROUNDING = 1e-13


def table_tolerance(precision: float) -> float:
    return min(max(_TABLE_SHARE * precision, 1e-13), 1e-6)


def standing_error(value: Floats, precision: float, floor: float) -> Floats:
    """What no comparison shows, since all solutions share it: the fit to the law, and rounding."""
    return (10 * _TABLE_SHARE * min(precision, 0.01) + _ROUNDING) * np.abs(value) + 1e-5 * floor


def last_terms(series: Floats) -> Floats:
    """The size of the two highest terms, over (cell, column)."""
    return np.abs(series[:, -2:]).sum(axis=1)


def mesh_error(mesh: Mesh, solutions: list[Floats], capital: Floats, kinked: bool) -> Floats:
    """From three solutions of falling degree, so that two which agree by chance do no harm.

    Near a kink a higher degree gains little, so there the differences count for more.
    """
    high, middle, low = (mesh.evaluate(series, capital) for series in solutions)
    if not kinked:
        return np.maximum(2 * np.abs(high - middle), 0.5 * np.abs(high - low))
    unresolved = last_terms(solutions[0])[mesh.cell_of(capital)]
    return 2 * np.maximum(np.abs(high - middle), np.abs(high - low)) + unresolved


def finished(value: Floats, error: Floats, precision: float, floor: float) -> np.ndarray:
    """Precise enough, or certainly too small to pursue."""
    return (error <= precision * value) | (np.abs(value) + error < floor)


def reported(value: Floats, error: Floats, precision: float, floor: Values) -> tuple[Floats, Floats]:
    """Within [0, 1]. Differences between solutions that have not converged understate, and are widened."""
    short = ~(error <= precision * value)
    error = np.where(short, np.maximum(3 * error, floor), error)
    value = np.clip(value, 0.0, 1.0)
    return value, np.minimum(error, np.maximum(value, 1 - value))
