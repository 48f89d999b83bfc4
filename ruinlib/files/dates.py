"""A column of dates. Each becomes the span that it names, in decimal years: a day, month, quarter or year.

A time of day is dropped. Whether 03/04/2020 is in March or April is settled by the column's other cells,
or else by the user.
"""

import calendar
import datetime
import math
import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ruinlib.files.cells import MONTHS, tidy
from ruinlib.files.errors import InputError
from ruinlib.files.table import Table
from ruinlib.files.text import quoted

Form = Literal["calendar", "swappable", "serial", "year", "instant"]

_NUMBER = re.compile(r"(\d{4,8})(?:[.,](\d+))?")
_EXPONENT = re.compile(r"\d+[.,]\d+e\+?0?\d")
_THOUSANDS = re.compile(r"(\d\d?([,. ])\d{3}(?:\2\d{3})?)((?!\2)[.,]\d+)?")
_TOKEN = re.compile(r"\d+|[^\W\d]+")
_FILLER = re.compile(
    r"st|nd|rd|th|of|de|[年月日]|(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?"
)


@dataclass(frozen=True)
class Dates:
    starts: NDArray[np.float64]  # NaN where a cell is missing or unreadable
    ends: NDArray[np.float64]  # equal to the start for a decimal year such as 1850.5
    notes: list[str]


class _Parts(NamedTuple):
    """A date as written. Month and day are 0 if not given; a `swappable` one has them in US order."""

    form: Form
    year: float
    month: int = 0
    day: int = 0
    months: int = 1


def decimal_year(day: datetime.date) -> float:
    """The moment at which a day begins."""
    return day.year + (day.toordinal() - datetime.date(day.year, 1, 1).toordinal()) / _length(day.year)


def day_at(time: float) -> datetime.date:
    """The day in which a decimal year falls."""
    year = math.floor(time + 1e-9)
    return datetime.date(year, 1, 1) + datetime.timedelta(int((time - year) * _length(year) + 1e-5))


def _length(year: int) -> int:
    return 365 + calendar.isleap(year)


def _without_time(cell: str) -> str:
    return cell.partition(":")[0].rstrip("0123456789").rstrip("T ,") if ":" in cell else cell


def _parse(cell: str) -> _Parts | None:
    text = _without_time(tidy(cell)[:60]).lower()
    if grouped := _THOUSANDS.fullmatch(text):
        text = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    elif _EXPONENT.fullmatch(text):
        text = f"{float(text.replace(',', '.')):f}"
    if number := _NUMBER.fullmatch(text):
        return _parse_number(number[1], float(f"0.{number[2] or 0}"))
    tokens = [token for token in _TOKEN.findall(text) if not _FILLER.fullmatch(token)]
    month = next((MONTHS[token] for token in tokens if token in MONTHS), 0)
    numbers = [int(token) for token in tokens if token.isdecimal()]
    shape = "".join(_letter(token) for token in tokens)
    match shape, numbers:
        case "Ynn", [year, month, day]:
            return _Parts("calendar", year, month, day) if month and day else _Parts("calendar", year, month)
        case "nnY" | "nnn", [first, second, year] if first and second:
            return _Parts("swappable", year, first, second)
        case ("nMY" | "MnY" | "nMn" | "Mnn", [day, year]) | ("YMn", [year, day]):
            return _Parts("calendar", year, month, day)
        case "MY" | "YM", [year]:
            return _Parts("calendar", year, month)
        case ("Yn", [year, month]) | ("nY", [month, year]) if month:
            return _Parts("calendar", year, month)
        case ("YQn", [year, quarter]) | ("QnY", [quarter, year]) if 1 <= quarter <= 4:
            return _Parts("calendar", year, 3 * quarter - 2, months=3)
    return None


def _letter(token: str) -> str:
    if token.isdecimal():
        return {1: "n", 2: "n", 4: "Y"}.get(len(token), "?")
    return "M" if token in MONTHS else "Q" if token == "q" else "?"


def _parse_number(digits: str, fraction: float) -> _Parts | None:
    whole = int(digits)
    if 1000 <= whole < 3000:
        return _Parts("instant" if fraction else "year", whole + fraction)
    if 3000 <= whole < 80_000:
        return _Parts("serial", whole)
    if len(digits) in (6, 8) and not fraction and digits[0] in "12" and 1 <= int(digits[4:6]) <= 12:
        return _Parts("calendar", int(digits[:4]), int(digits[4:6]), int(digits[6:] or 0))
    return None


def _span(parts: _Parts, serial_origin: str = Table.serial_origin) -> tuple[float, float]:
    form, year, month, day, months = parts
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
        return decimal_year(first), decimal_year(first + datetime.timedelta(1))
    carry, after = divmod(month - 1 + months, 12)
    return decimal_year(first), decimal_year(datetime.date(first.year + carry, after + 1, 1))


def date_forms(cells: list[str]) -> list[Form]:
    """How each cell that can be a date is written."""
    return [parts.form for parts in map(_parse, cells) if parts]


def read_date(text: str, name: str) -> tuple[float, float]:
    """The span of one date that the user gave as the option `name`."""
    parts = _parse(text)
    span = _span(parts) if parts and parts.form in ("calendar", "year", "instant") else (math.nan, math.nan)
    if math.isnan(span[0]):
        raise InputError(f"{name} is {quoted(text)} but must be a year or a date such as 2024-06-30.")
    return span


def read_dates(table: Table, columns: tuple[int, ...], day_first: bool | None = None) -> Dates:
    """From one column, or from several that hold the year, the month and perhaps the day."""
    if len(columns) == 1:
        cells = list(map(_without_time, table.cells(columns[0])))
    else:
        cells = [" ".join(row[column].strip().removesuffix(".0") for column in columns) for row in table.rows]
    codes: dict[str, int] = {}
    index = np.array([codes.setdefault(cell, len(codes)) for cell in cells], dtype=int)
    rows = np.unique(index, return_index=True)[1].tolist()
    dates = {row: parts for row, parts in zip(rows, map(_parse, codes), strict=True) if parts}
    notes: list[str] = []
    dates = _with_centuries(_in_order(table, columns[0], dates, day_first), notes)
    dates = _without_stray_numbers(dates, notes)
    spans = [_span(dates[row], table.serial_origin) if row in dates else (math.nan, math.nan) for row in rows]
    starts, ends = np.array(spans, dtype=float).reshape(-1, 2)[index].T
    return Dates(starts, ends, notes)


def _in_order(
    table: Table, column: int, dates: dict[int, _Parts], day_first: bool | None
) -> dict[int, _Parts]:
    swappable = {row: parts for row, parts in dates.items() if parts.form == "swappable"}
    days_first = [row for row, parts in swappable.items() if parts.day <= 12 < parts.month <= 31]
    months_first = [row for row, parts in swappable.items() if parts.month <= 12 < parts.day <= 31]
    if day_first is None:
        doubtful = [row for row, parts in swappable.items() if parts.month != parts.day]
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


def _with_centuries(dates: dict[int, _Parts], notes: list[str]) -> dict[int, _Parts]:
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


def _without_stray_numbers(dates: dict[int, _Parts], notes: list[str]) -> dict[int, _Parts]:
    """A bare number is a year or a spreadsheet's count of days, but not both in one column."""
    years = [row for row, parts in dates.items() if parts.form in ("year", "instant")]
    serials = [row for row, parts in dates.items() if parts.form == "serial"]
    if len(serials) > len(years):
        notes.append("Dates written as numbers were read as a spreadsheet's count of days.")
        return dates | {row: _Parts("serial", math.floor(dates[row].year)) for row in years}
    if any(parts.form == "instant" for parts in dates.values()):
        dates = dates | {row: dates[row]._replace(form="instant") for row in years}
    return {row: parts for row, parts in dates.items() if parts.form != "serial"}
