"""Reading, checking and expanding a scenario file."""

from ruinlib.scenario.describe import describe
from ruinlib.scenario.reader import examples, load_scenario
from ruinlib.scenario.scenario import Scenario

__all__ = ["Scenario", "describe", "examples", "load_scenario"]
