"""Light-tailed claims, where ruin takes a run of bad luck rather than one great claim."""

from ruinlib.methods.light_tails.bounds import cluster_bounds
from ruinlib.methods.light_tails.cramer import cramer_estimate, cramer_obstacle, tilted_estimate
from ruinlib.methods.light_tails.lundberg import adjustment_coefficient, intensity_exponent, lundberg_exponent

__all__ = [
    "adjustment_coefficient",
    "cluster_bounds",
    "cramer_estimate",
    "cramer_obstacle",
    "intensity_exponent",
    "lundberg_exponent",
    "tilted_estimate",
]
