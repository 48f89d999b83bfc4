"""Light-tailed claims, where ruin takes a run of bad luck rather than one great claim."""

from ruinlib.methods.estimate import Estimate
from ruinlib.methods.light_tails.lundberg import adjustment_coefficient, intensity_exponent, lundberg_exponent
from ruinlib.methods.status import Status


def tilted_obstacle(model, event, horizon):
    return Status.NO_FORMULA


def cramer_obstacle(model, horizon):
    return Status.NO_FORMULA


def tilted_estimate(model, query):
    return Estimate.missing(query.shape, Status.NO_FORMULA)


cramer_estimate = tilted_estimate


def cluster_bounds(model, query):
    return (Estimate.missing(query.capital.shape, Status.NO_FORMULA),) * 2
