"""A temperature series from a table or a NetCDF file, as degrees by year.

The year Y stands for the mean of calendar year Y, as it does in the named pathways. So a mid-year time
such as 1850.5 is the year 1850, months are averaged into whole years, and a mean over several years
stands at the middle one: 2000 to 2019 at 2009.5. The baseline is kept, since only differences are used.
"""

import re
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ruinlib.files.cells import is_missing, is_value
from ruinlib.files.columns import choose, date_columns, matches, number_columns
from ruinlib.files.dates import read_dates
from ruinlib.files.errors import InputError
from ruinlib.files.numbers import read_numbers
from ruinlib.files.table import Table, read_table
from ruinlib.files.text import printable

Floats = NDArray[np.float64]

_NETCDF = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_NO_VALUE = (-9999, -999.9, -999, -99.99, -99.9, -99, 99.99, 999, 999.9, 9999)
_BOUND = re.compile(r"time.?bound|time.?bnd", re.I)
_FAHRENHEIT = re.compile(r"fahrenheit|(°|deg(rees?)?)[ _]?f\b|\(f\)|^f$", re.I)
_SUMMARY = re.compile(r"\W*(total|sum|mean|average)", re.I)


def read_temperatures(
    path: str | PathLike[str], column: str | None = None, option: str = "`column`"
) -> dict[float, float]:
    """Degrees Celsius by year, in order. `option` is how the user can name a column, for messages."""
    name = printable(str(path))
    if _is_netcdf(path):
        from ruinlib.files.series import read_series

        years, degrees, unit = read_series(path, column, option)
    else:
        years, degrees, unit = _from_table(read_table(path), column, option)
    known = np.isfinite(degrees) & ~np.isclose(degrees[:, None], _NO_VALUE).any(axis=1)
    order = np.argsort(years[known], kind="stable")
    years, degrees = years[known][order], degrees[known][order]
    if (repeated := years[1:][np.diff(years) == 0]).size:
        raise InputError(f"{name}: the time {repeated[0]:g} comes twice: give one series, each time once.")
    if years.size > 2 and np.median(np.diff(years)) < 0.3:
        years, degrees = _annual_means(years, degrees)
    if years.size < 2:
        raise InputError(f"{name}: a temperature series needs values for at least two whole years.")
    return dict(zip(years.tolist(), _celsius(name, years, degrees, unit).tolist(), strict=True))


def _is_netcdf(path: str | PathLike[str]) -> bool:
    try:
        with Path(path).open("rb") as file:
            return file.read(4) in _NETCDF
    except (OSError, ValueError):
        return False  # the table reader words the cause


def _from_table(table: Table, wanted: str | None, option: str) -> tuple[Floats, Floats, str]:
    times = _time_columns(table)
    bounds = [column for column, name in enumerate(table.names) if _BOUND.search(name)]
    candidates = [column for column in number_columns(table) if column not in (*times, *bounds)]
    column = choose(table.path, table.names, wanted, candidates, "the temperature", option)
    dates, numbers = read_dates(table, times), read_numbers(table, column, small=True)
    dated, valued = ~np.isnan(dates.starts), ~np.isnan(numbers.values)
    for row in np.flatnonzero(dated != valued).tolist():
        cells = table.rows[row]
        if dated[row] and not is_missing(cells[column]):
            raise table.fault(row, column, "is not a temperature")
        if valued[row] and is_value(cells[column]) and not any(map(_SUMMARY.match, cells)):
            raise table.fault(row, times[0], "is not a year or a date")
    unit = f"{table.names[column]} {numbers.unit}" if numbers.unit != "F" else "F"
    return _years(dates.starts[dated], dates.ends[dated]), numbers.values[dated], unit


def _time_columns(table: Table) -> tuple[int, ...]:
    found = [column for column in date_columns(table) if not _BOUND.search(table.names[column])]
    plain = [column for column in found if table.names[column].casefold() in ("year", "time", "date")]
    if len(plain or found) != 1:
        raise InputError(f'{table.path}: it is not clear which column holds the time: name just one "year".')
    time = (plain or found)[0]
    return (time, *matches(table.names, "month")[:1]) if table.names[time].casefold() == "year" else (time,)


def _years(starts: Floats, ends: Floats) -> Floats:
    """A year for each time, or a decimal year for each time of a series that is finer than annual."""
    steps = np.diff(np.unique(starts))
    if steps.size and np.median(steps) < 0.3:
        return starts
    years = np.floor(starts)
    one_season = starts.size and np.ptp(starts - years) < 0.01
    return years if one_season or np.any(ends > starts) else starts


def _annual_means(times: Floats, degrees: Floats) -> tuple[Floats, Floats]:
    """A year with months missing is left out: its mean would be that of a season."""
    years, index, counts = np.unique(np.floor(times + 1e-9), return_inverse=True, return_counts=True)
    whole = counts >= 0.95 * round(1 / float(np.median(np.diff(times))))
    return years[whole], (np.bincount(index, degrees) / counts)[whole]


def _celsius(path: str, years: Floats, degrees: Floats, unit: str) -> Floats:
    if _FAHRENHEIT.search(unit):
        degrees = (degrees - (32 if degrees.min() > 25 else 0)) / 1.8
    elif degrees.min() > 200:
        degrees = degrees - 273.15
    if (wild := np.flatnonzero(np.abs(degrees) > 50)).size:
        value, year = degrees[wild[0]], years[wild[0]]
        raise InputError(f"{path}: the value {value:g} for {year:g} cannot be a temperature in °C or kelvin.")
    return degrees
