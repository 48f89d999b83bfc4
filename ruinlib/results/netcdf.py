"""Result files: NetCDF-4 that plain xarray, R and ncdump read."""

import os
import threading
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ruinlib.files.errors import InputError
from ruinlib.results.atomic import replacing

FORMAT_VERSION = 1

_ATTRIBUTES = ("format_version", "scenario", "title", "input_hashes", "failures")
_LOCK = threading.Lock()  # the NetCDF library is not thread-safe, even on separate files


def write_result(dataset: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Raises OSError if the file cannot be written, and then leaves what was at `path` untouched."""
    try:
        with replacing(path) as draft, _LOCK:
            dataset.to_netcdf(draft, engine="netcdf4", format="NETCDF4", encoding=_encoding(dataset))
    except RuntimeError as error:
        raise OSError(f"{path} could not be written, perhaps because the disk is full ({error})") from error


def _encoding(dataset: xr.Dataset) -> dict[Any, dict[str, Any]]:
    packed = {"zlib": True, "complevel": 1, "shuffle": True, "fletcher32": True}
    encoding: dict[Any, dict[str, Any]] = {
        name: dict(packed) if variable.ndim else {} for name, variable in dataset.data_vars.items()
    }
    for name, coordinate in dataset.coords.items():
        encoding[name] = {"_FillValue": None} if coordinate.dtype.kind == "f" else {"dtype": "S1"}
    return encoding


def read_result(path: str | os.PathLike[str]) -> xr.Dataset:
    """The whole result, in memory. Raises InputError for anything that is not a result file."""
    if not os.path.isfile(path):
        raise InputError(f"{path}: there is no such result file.")
    try:
        # An absolute path is never taken for a web address.
        with _LOCK, xr.open_dataset(Path(path).resolve(), engine="netcdf4", decode_times=False) as dataset:
            _check_format(dataset, path)
            return dataset.load()
    except InputError:
        raise
    except PermissionError:
        raise InputError(f"{path}: there is no permission to read this file.") from None
    except (OSError, RuntimeError, ValueError, AttributeError):
        advice = " To compute a scenario, use `ruinflow run`." * str(path).endswith(
            (".yaml", ".yml", ".json")
        )
        raise InputError(f"{path}: this is not a NetCDF result file, or it is damaged.{advice}") from None


def is_foreign(path: Path) -> bool:
    """Whether this is a NetCDF file that opens, and that ruinflow did not write."""
    import netCDF4

    try:
        with _LOCK, netCDF4.Dataset(path.resolve()) as file:
            return "ruinflow_version" not in file.ncattrs()
    except (OSError, RuntimeError, AttributeError):
        return False


def _check_format(dataset: xr.Dataset, path: object) -> None:
    version = dataset.attrs.get("format_version")
    ours = isinstance(version, int | np.integer) and "ruinflow_version" in dataset.attrs
    if ours and int(dataset.attrs["format_version"]) > FORMAT_VERSION:
        raise InputError(
            f"{path}: this result has format {version}, but this ruinflow reads formats up to "
            f"{FORMAT_VERSION}. Upgrade ruinflow to open it."
        )
    complete = all(name in dataset.attrs for name in _ATTRIBUTES) and "ruin_probability_status" in dataset
    if not (ours and complete):
        raise InputError(f"{path}: this is a NetCDF file, but not a result of ruinflow.")
