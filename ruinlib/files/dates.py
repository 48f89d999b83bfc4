"""A column of dates. Each becomes the span that it names, in decimal years: anything from a day to a year.

A time of day is dropped. Whether 03/04/2020 is in March or April is settled by the column's other cells,
or else by the user.
"""

import calendar
import datetime
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ruinlib.files.date_layouts import date_parser
from ruinlib.files.date_spellings import Parts, parse_date, without_time
from ruinlib.files.errors import InputError
from ruinlib.files.grid import SERIAL_ORIGIN, Row
from ruinlib.files.table import Table
from ruinlib.files.text import quoted


@dataclass(frozen=True)
class Dates:
    starts: NDArray[np.float64]  # NaN where a cell is missing or unreadable
    ends: NDArray[np.float64]  # equal to the start for a decimal year such as 1850.5
    notes: list[str]


def decimal_year(day: datetime.date) -> float:
    """The moment at which a day begins."""
    return day.year + (day.toordinal() - datetime.date(day.year, 1, 1).toordinal()) / _length(day.year)


def day_at(time: float) -> datetime.date:
    """The day in which a decimal year falls."""
    year = math.floor(time + 1e-9)
    return datetime.date(year, 1, 1) + datetime.timedelta(int((time - year) * _length(year) + 1e-5))


def _length(year: int) -> int:
    return 365 + calendar.isleap(year)


def _span(parts: Parts, serial_origin: str = SERIAL_ORIGIN) -> tuple[float, float]:
    form, year, month, day, length = parts
    try:
        if form == "instant":
            return year, year
        if form == "serial":
            first = datetime.date.fromisoformat(serial_origin) + datetime.timedelta(year)
        elif not 1000 <= year < 3000:
            return math.nan, math.nan
        elif month == 0:
            return year, year + 1
        else:
            first = datetime.date(int(year), month, day or 1)
    except ValueError:
        return math.nan, math.nan
    if form == "serial" or day:
        return decimal_year(first), decimal_year(first + datetime.timedelta(length))
    carry, after = divmod(month - 1 + length, 12)
    return decimal_year(first), decimal_year(datetime.date(first.year + carry, after + 1, 1))


def read_date(text: str, name: str) -> tuple[float, float]:
    """The span of one date that the user gave as the option `name`."""
    parts = parse_date(text)
    span = _span(parts) if parts and parts.form in ("calendar", "year", "instant") else (math.nan, math.nan)
    if math.isnan(span[0]):
        raise InputError(f"{name} is {quoted(text)} but must be a year or a date such as 2024-06-30.")
    return span


def read_dates(table: Table, columns: tuple[int, ...], day_first: bool | None = None) -> Dates:
    """From one column, or from several that hold the year and parts of it."""
    notes: list[str] = []
    parse = date_parser(table, columns, notes)
    cells = zip(*(map(without_time, table.cells(column)) for column in columns), strict=True)
    codes: dict[Row, int] = {}
    index = np.array([codes.setdefault(cell, len(codes)) for cell in cells], dtype=int)
    rows = np.unique(index, return_index=True)[1].tolist()
    dates = {row: parts for row, parts in zip(rows, map(parse, codes), strict=True) if parts}
    dates = _with_centuries(_in_order(table, columns[0], dates, day_first), notes)
    dates = _without_stray_numbers(dates, notes)
    spans = [_span(dates[row], table.serial_origin) if row in dates else (math.nan, math.nan) for row in rows]
    starts, ends = np.array(spans, dtype=float).reshape(-1, 2)[index].T
    return Dates(starts, ends, notes)


def _in_order(table: Table, column: int, dates: dict[int, Parts], day_first: bool | None) -> dict[int, Parts]:
    swappable = {row: parts for row, parts in dates.items() if parts.form == "swappable"}
    days_first = [row for row, parts in swappable.items() if parts.day <= 12 < parts.month <= 31]
    months_first = [row for row, parts in swappable.items() if parts.month <= 12 < parts.day <= 31]
    if day_first is None:
        doubtful = [row for row, parts in swappable.items() if parts.day not in (0, parts.month)]
        # Where days are spread over the month, 60% of them exceed 12: a stray few prove nothing.
        if doubtful and len(days_first) + len(months_first) <= 0.05 * len(doubtful):
            cause = (
                "could have its day and month either way round. Say which with --day-first or --month-first"
            )
            raise table.fault(doubtful[0], column, cause)
        day_first = len(days_first) > len(months_first)
    if against := months_first if day_first else days_first:
        order = "day" if day_first else "month"
        raise table.fault(against[0], column, f"is no date if the {order} comes first, as it does elsewhere")
    if not day_first:
        return dates
    return dates | {row: parts._replace(month=parts.day, day=parts.month) for row, parts in swappable.items()}


def _with_centuries(dates: dict[int, Parts], notes: list[str]) -> dict[int, Parts]:
    """Two-digit years are placed so that they lie closest together, between 1900 and 2049."""
    short = sorted({int(parts.year) for parts in dates.values() if parts.year < 100})
    if not short:
        return dates
    gaps = dict(zip(short, np.diff(short, append=short[0] + 100).tolist(), strict=True))
    last = max((year for year in short if year < 50 or year == short[-1]), key=gaps.__getitem__)
    latest = last + (2000 if last < 50 else 1900)
    full = {year: latest - (last - year) % 100 for year in short}
    notes.append(
        f"The last two digits of each date were read as a year from {min(full.values())} to {latest}."
    )
    return {row: x._replace(year=full[int(x.year)]) if x.year < 100 else x for row, x in dates.items()}


def _without_stray_numbers(dates: dict[int, Parts], notes: list[str]) -> dict[int, Parts]:
    """A bare number is a year or a spreadsheet's count of days, but not both in one column."""
    years = [row for row, parts in dates.items() if parts.form in ("year", "instant")]
    serials = [row for row, parts in dates.items() if parts.form == "serial"]
    if len(serials) > len(years):
        notes.append("Dates written as numbers were read as a spreadsheet's count of days.")
        return dates | {row: Parts("serial", math.floor(dates[row].year)) for row in years}
    if any(parts.form == "instant" for parts in dates.values()):
        dates = dates | {row: dates[row]._replace(form="instant") for row in years}
    return {row: parts for row, parts in dates.items() if parts.form != "serial"}
