"""One set of laws serves claims, waiting times, delays and marks."""

from ruinlib.model.laws.composite import Burr, GeneralisedPareto, Law, Lomax, Mixture, Pareto, Spliced
from ruinlib.model.laws.distribution import Distribution, Tail
from ruinlib.model.laws.simple import Constant, Empirical, Exponential, Gamma, Lognormal, Weibull

__all__ = [
    "Burr",
    "Constant",
    "Distribution",
    "Empirical",
    "Exponential",
    "Gamma",
    "GeneralisedPareto",
    "Law",
    "Lognormal",
    "Lomax",
    "Mixture",
    "Pareto",
    "Spliced",
    "Tail",
    "Weibull",
]
