"""What is modelled. Each class is a block of the scenario file, with the same keys."""

from ruinlib.model.arrivals import Hawkes, Poisson, Renewal, SelfCorrecting, ShotNoise
from ruinlib.model.laws.composite import Burr, GeneralisedPareto, Lomax, Mixture, Pareto, Spliced
from ruinlib.model.laws.simple import Constant, Empirical, Exponential, Gamma, Lognormal, Weibull
from ruinlib.model.model import Line, Model
from ruinlib.model.terms import Premium, Reinsurance
from ruinlib.model.worsening import Worsening

__all__ = [
    "Burr",
    "Constant",
    "Empirical",
    "Exponential",
    "Gamma",
    "GeneralisedPareto",
    "Hawkes",
    "Line",
    "Lognormal",
    "Lomax",
    "Mixture",
    "Model",
    "Pareto",
    "Poisson",
    "Premium",
    "Reinsurance",
    "Renewal",
    "SelfCorrecting",
    "ShotNoise",
    "Spliced",
    "Weibull",
    "Worsening",
]
