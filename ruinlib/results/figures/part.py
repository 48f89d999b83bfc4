"""A dataset that may be a part of a result, cut by `--select` or by xarray, and its place in the whole."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ruinlib.files.errors import InputError
from ruinlib.methods.jobs import METHODS, jobs, variables
from ruinlib.results.grid import scenario_of
from ruinlib.results.variables import estimated


class ResultPart:
    """`dataset` has again the dimensions that choosing a single label took away, in the file's order."""

    def __init__(self, dataset: xr.Dataset) -> None:
        if "scenario" not in dataset.attrs or not estimated(dataset):
            raise InputError("This needs a result with its attributes, and variables with their statuses.")
        self.scenario = scenario = scenario_of(dataset)
        swept, request = tuple(axis.name for axis in scenario.axes), scenario.request
        self.measure_jobs: dict[str, str] = {}  # for the variables that no method fills
        restored: dict[str, xr.Variable] = {}
        for job in jobs(request, scenario.capped):
            for name, own in variables(request, job, scenario.capped).items():
                if f"{name}_status" in dataset:
                    restored |= _restored(dataset, name, swept + ("method",) * (job in METHODS) + own)
                if job not in METHODS:
                    self.measure_jobs[name] = job
        labels = {x: (x, np.atleast_1d(at.values), at.attrs) for x, at in dataset.coords.items()}
        self.dataset = xr.Dataset(restored, labels, dataset.attrs)
        self._places = [pd.Index(x.values).get_indexer(self.dataset[x.name].values) for x in scenario.axes]
        if any((places < 0).any() for places in self._places):
            raise InputError("This dataset has labels that its scenario lacks. Use each result on its own.")

    def cell(self, positions: Sequence[Any]) -> Any:
        """The number in the whole grid of the cells at these positions, one for each sweep axis."""
        number = 0
        for places, size, position in zip(self._places, self.scenario.shape, positions, strict=True):
            number = number * size + places[position]
        return number


def _restored(dataset: xr.Dataset, name: str, dimensions: tuple[str, ...]) -> dict[str, xr.Variable]:
    if dataset[f"{name}_status"].dtype.kind != "i" or not set(dimensions) <= set(dataset.coords):
        raise InputError(f"{name} has lost labels or statuses. Cut a result only with `sel` or `isel`.")
    names = [name, *dataset[name].attrs["ancillary_variables"].split()]
    return {x: dataset[x].variable.set_dims(dimensions) for x in names if x in dataset}
