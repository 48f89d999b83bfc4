"""One variable of a NetCDF file against its time axis, in any CF calendar."""

import re
from os import PathLike
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from ruinlib.files.columns import choose
from ruinlib.files.errors import InputError
from ruinlib.files.netcdf import open_netcdf
from ruinlib.files.text import printable, quoted

Floats = NDArray[np.float64]

_MOST_TIMES = 2_000_000
_LONG_STEPS = re.compile(r"(?:common_)?(year|month)s? since (\d+)(?:-(\d+))?", re.I)
_WINDOW = re.compile(r"(\d+)[- ]?(?:year|yr)s? (?:running |moving )?(?:mean|average)", re.I)


def read_series(path: str | PathLike[str], wanted: str | None, option: str) -> tuple[Floats, Floats, str]:
    """Years as `temperature` defines them, values with NaN for the missing, and the values' unit."""
    name = printable(str(path))
    try:
        with open_netcdf(Path(path)) as file:
            time = _time_axis(name, file)
            variable = _variable(name, file, time, wanted, option)
            return _years(name, file, time), _floats(variable).ravel(), str(getattr(variable, "units", ""))
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, OverflowError) as error:
        raise InputError(f"{name}: this NetCDF file cannot be read: {printable(str(error))}.") from error


def _floats(variable: Any) -> Floats:
    return np.ma.filled(np.ma.asarray(variable[:], dtype=float), np.nan)


def _time_axis(path: str, file: Any) -> Any:
    vectors = [variable for variable in file.variables.values() if variable.ndim == 1]
    found = [
        x for x in vectors if x.name.lower() in ("time", "year", "years") or getattr(x, "axis", "") == "T"
    ]
    found = found or [x for x in vectors if " since " in str(getattr(x, "units", ""))]
    if not found:
        raise InputError(f"{path}: there is no time axis: no variable is named time or year.")
    if found[0].size > _MOST_TIMES:
        raise InputError(f"{path}: the time axis is longer than the limit of {_MOST_TIMES:,} steps.")
    return min(found, key=lambda variable: variable.name.lower() != "time")


def _variable(path: str, file: Any, time: Any, wanted: str | None, option: str) -> Any:
    along = [x for x in file.variables.values() if time.dimensions[0] in x.dimensions and x is not time]
    along = [x for x in along if not re.search(r"(bnds|bounds)$|^years?$", x.name) and x.dtype is not str]
    if not along:
        raise InputError(f"{path}: no variable runs along the time axis.")
    names = [variable.name for variable in along]
    variable = along[choose(path, names, wanted, range(len(along)), "the temperature", option)]
    if variable.size != time.size:
        dimensions = printable(", ".join(variable.dimensions))
        raise InputError(f"{path}: {quoted(variable.name)} runs over {dimensions}: reduce it to one series.")
    return variable


def _years(path: str, file: Any, time: Any) -> Floats:
    bounds = file.variables.get(str(getattr(time, "bounds", "")))
    if bounds is not None and bounds.shape == (time.size, 2):
        starts, ends = (_decimal_years(path, time, side) for side in _floats(bounds).T)
        middles = (starts + ends) / 2
        return middles if np.median(ends - starts) < 0.9 else np.round(2 * middles) / 2 - 0.5
    times = _decimal_years(path, time, _floats(time))
    if times.size > 1 and np.median(np.abs(np.diff(times))) < 0.3:
        return times
    return np.floor(times + 1e-6) + _window_shift(file, time)


def _decimal_years(path: str, time: Any, values: Floats) -> Floats:
    units = str(getattr(time, "units", "")).strip()
    if not np.isfinite(values).all():
        raise InputError(f"{path}: the time axis has missing values.")
    if steps := _LONG_STEPS.match(units):
        origin = int(steps[2]) + (int(steps[3] or 1) - 1) / 12
        return origin + values / (12 if steps[1].lower() == "month" else 1)
    if " since " in units:
        dates = netCDF4.num2date(values, units, str(getattr(time, "calendar", "standard")).lower())
        return np.array([_decimal_year(date) for date in np.asarray(dates)])
    if values.size and not 1000 <= values.min() <= values.max() < 3000:
        raise InputError(
            f'{path}: the times are not years, and have no units such as "days since 1850-01-01".'
        )
    return values


def _decimal_year(date: Any) -> float:
    first = date.replace(month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
    return date.year + (date - first) / (first.replace(year=date.year + 1) - first)


def _window_shift(file: Any, time: Any) -> float:
    """From the first or last year of a mean to its middle, where an attribute says that times are such."""
    for text in (str(owner.getncattr(key)) for owner in (time, file) for key in owner.ncattrs()):
        window, end = _WINDOW.search(text), re.search(r"\b(first|start|last|end)(?:ing)? year", text, re.I)
        if window and end:
            return (int(window[1]) - 1) / (2 if end[1].lower() in ("first", "start") else -2)
    return 0.0
