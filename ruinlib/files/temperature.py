"""A temperature series from a table or a NetCDF file, as degrees by year.

The year Y stands for the mean of calendar year Y, as it does in the named pathways. So a mid-year time
such as 1850.5 is the year 1850, months are averaged into whole years, and a mean over several years
stands at the middle one: 2000 to 2019 at 2009.5. The baseline is kept, since only differences are used.
"""

from os import PathLike
from pathlib import Path

import numpy as np

from ruinlib.files.degrees import Floats, Unit, celsius, refuse_other_quantity, stated_unit
from ruinlib.files.errors import InputError
from ruinlib.files.temperature_table import FINER_THAN_YEARLY, series_of_table, without_codes
from ruinlib.files.text import printable
from ruinlib.files.where import Where

_NETCDF = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")


def read_temperatures(
    path: str | PathLike[str], column: str | None = None, option: str = "`column`", where: Where | None = None
) -> dict[float, float]:
    """Degrees Celsius by year, in order.

    For messages, `option` is how the user can name a column, and `where` is None if they cannot give one.
    """
    name = printable(str(path))
    if _is_netcdf(path):
        from ruinlib.files.series import read_series

        if where:
            raise InputError(f"{name}: `where` chooses rows of a table, but this is a NetCDF file.")
        years, degrees, label = read_series(path, column, option)
        degrees = without_codes(degrees)
        refuse_other_quantity(name, [label])
        unit = stated_unit(name, [label], [], degrees) or Unit()
    else:
        years, degrees, unit = series_of_table(path, column, option, where)
    known = np.isfinite(degrees)
    order = np.argsort(years[known], kind="stable")
    years, degrees = years[known][order], degrees[known][order]
    if (repeated := years[1:][np.diff(years) == 0]).size:
        raise InputError(f"{name}: the time {repeated[0]:g} comes twice: give one series, each time once.")
    if years.size > 2 and np.median(np.diff(years)) < FINER_THAN_YEARLY:
        years, degrees = _annual_means(years, degrees)
    if years.size < 2:
        raise InputError(f"{name}: a temperature series needs values for at least two whole years.")
    return dict(zip(years.tolist(), celsius(name, years, degrees, unit).tolist(), strict=True))


def _is_netcdf(path: str | PathLike[str]) -> bool:
    try:
        with Path(path).open("rb") as file:
            return file.read(4) in _NETCDF
    except (OSError, ValueError):
        return False  # the table reader words the cause


def _annual_means(times: Floats, degrees: Floats) -> tuple[Floats, Floats]:
    """A year with months missing is left out: its mean would be that of a season."""
    years, index, counts = np.unique(np.floor(times + 1e-9), return_inverse=True, return_counts=True)
    steps = np.diff(times)
    step = steps[steps < 1.5 * np.median(steps)].mean()  # to two decimals, a month is 0.08 or 0.09 years
    whole = counts >= 0.95 * round(1 / step)
    return years[whole], (np.bincount(index, degrees) / counts)[whole]
