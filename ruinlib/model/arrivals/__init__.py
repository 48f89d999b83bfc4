"""The processes by which claims arrive. All start at time 0 with no history."""

from typing import Annotated

from pydantic import Field

from ruinlib.model.arrivals.hawkes import Hawkes
from ruinlib.model.arrivals.poisson import Poisson
from ruinlib.model.arrivals.process import ArrivalProcess
from ruinlib.model.arrivals.renewal import Renewal
from ruinlib.model.arrivals.self_correcting import SelfCorrecting
from ruinlib.model.arrivals.shot_noise import ShotNoise

Arrivals = Annotated[Poisson | Renewal | Hawkes | ShotNoise | SelfCorrecting, Field(discriminator="kind")]

__all__ = [
    "ArrivalProcess",
    "Arrivals",
    "Hawkes",
    "Poisson",
    "Renewal",
    "SelfCorrecting",
    "ShotNoise",
]
