"""The labelled dataset of a run: filling it, storing it, and showing it."""

from ruinlib.results.grid import failures, scenario_of
from ruinlib.results.netcdf import read_result, write_result

__all__ = ["failures", "read_result", "scenario_of", "write_result"]
