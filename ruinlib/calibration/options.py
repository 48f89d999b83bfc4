"""What the user asks of a fit."""

from dataclasses import dataclass
from typing import Literal

from ruinlib.calibration.trend import Climate


@dataclass(frozen=True)
class Options:
    """The flags of `ruinflow fit`. `start` and `end` are decimal years."""

    claims: str | None = None
    arrivals: str | None = None
    threshold: float | None = None
    floor: float | None = None
    trend: Literal["best", "linear", "compound", "none"] = "best"
    climate: Climate | None = None
    start: float | None = None
    end: float | None = None
    seed: int = 0
