"""Where a table of a series has its times: down one or several columns, or across its header."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ruinlib.files.cells import MONTHS, is_missing, is_value, tidy
from ruinlib.files.columns import date_columns
from ruinlib.files.date_layouts import MOSTLY, part_named, part_number
from ruinlib.files.date_spellings import PERIODS_A_YEAR, date_forms, parse_date
from ruinlib.files.dates import Dates, read_dates
from ruinlib.files.errors import InputError
from ruinlib.files.grid import SAMPLE_ROWS, Grid, Row
from ruinlib.files.header import Header
from ruinlib.files.table import Table

BOUND = re.compile(r"time.?bound|time.?bnd", re.I)
# As R, FAOSTAT, the IMF and the World Bank write the year 2010: X2010, Y2010, F2010 and 2010 [YR2010].
_PREFIXED_YEAR = re.compile(r"(?:[xyf]|yr|year)?[ _]?(\d{4})(?: \[yr\d{4}\])?", re.I)
_MOST_OF_PART = {"day": 366} | {str(period): most for period, most in PERIODS_A_YEAR.items()}
_LONGEST_STEP = 100  # years between two rows of a series
_ANY_PERIOD = re.compile(r"\d+|period|season|step", re.I)  # a column without a name goes by its number


def _time(name: str) -> str | None:
    """The year or date that the name of a column is, if any."""
    text = found[1] if (found := _PREFIXED_YEAR.fullmatch(tidy(name))) else tidy(name)
    if not is_value(text) or re.fullmatch(r"\d[.,]\d{3}", text):  # 1.950 is a temperature
        return None
    return None if date_forms([text]) in ([], ["serial"]) else text


def times_across(names: Row) -> dict[int, str]:
    return {column: time for column, name in enumerate(names) if (time := _time(name))}


def header_of_times(grid: Grid) -> Header | None:
    """The header of a table with a series in each row and the years across, as the IAMC's format has."""
    rows = grid.rows[:SAMPLE_ROWS]
    for place, row in enumerate(rows[:-1]):
        times = times_across(row)
        side_by_side = len(times) > 1 and max(times) - min(times) == len(times) - 1
        if not side_by_side or sum(map(is_value, row)) > len(times):
            continue
        below = next((cells for cells in rows[place + 1 :] if any(map(is_value, cells))), ())
        under = [below[column] for column in times if column < len(below)]
        if not under or _near_in_time(under[0], times[min(times)]):  # as in a table with its times down
            continue
        if 2 * sum(is_value(cell) or is_missing(cell) for cell in under) > len(under):
            return None if _has_times_down(rows[place + 1 :]) else Header(place, row, place + 1)
    return None


def _near_in_time(one: str, other: str) -> bool:
    first, second = parse_date(_time(one) or ""), parse_date(other)
    return first is not None and second is not None and abs(first.year - second.year) <= _LONGEST_STEP


def _has_times_down(rows: list[Row]) -> bool:
    """Whether some column is mostly years or dates, and not all the same one."""
    rows = [row for row in rows if any(map(is_value, row))]
    columns = ([row[i] for row in rows if i < len(row) and _time(row[i])] for i in range(len(rows[0])))
    return any(len(times) > MOSTLY * len(rows) and len(set(times)) > 2 for times in columns)


def months_across(table: Table) -> list[int]:
    """The columns named January to December, if there are all twelve."""
    months = {MONTHS.get(name.lower().rstrip(".")): column for column, name in enumerate(table.names)}
    return [months[month] for month in range(1, 13)] if months.keys() >= set(range(1, 13)) else []


def stacked(table: Table, times: dict[int, str], name: str) -> Table:
    """A row for each cell of the columns `times`. The last two columns are its time, and its value."""
    others = [column for column in range(len(table.names)) if column not in times]
    rows = [
        (*(row[other] for other in others), time, row[column])
        for row in table.rows
        for column, time in times.items()
    ]
    names = (*(table.names[other] for other in others), name, "value")
    return replace(table, names=names, rows=rows, lines=[line for line in table.lines for _ in times])


def times_down(table: Table) -> tuple[tuple[int, ...], Dates, set[int]]:
    """The columns that give the finest times, those times, and every column that is about time."""
    found = [column for column in date_columns(table) if not BOUND.search(table.names[column])]
    if not found and len(date_forms(first := table.sample(0))) > MOSTLY * len(first):
        found = [0]
    plain = [
        column for column in found if table.names[column].casefold() in ("year", "time", "date")
    ] or found
    parts = _named_parts(table, found)
    readings = {}
    for column in found:
        columns = (
            (column, *(parts or _unnamed_parts(table, column))) if _repeats(table, column) else (column,)
        )
        with suppress(*[InputError] * (column not in plain)):
            readings[column] = columns, read_times(table, columns)
    agreeing = [x for x in readings if _same_years(readings[x][1], readings[plain[0]][1])]
    if not plain or not set(plain) <= set(agreeing):
        raise InputError(f'{table.path}: it is not clear which column holds the time: name just one "year".')
    best = max(agreeing, key=lambda x: (np.unique(readings[x][1].starts).size, x in plain))
    return *readings[best], {*agreeing, *parts, *readings[best][0]}


def read_times(table: Table, columns: tuple[int, ...]) -> Dates:
    """In a monthly or yearly series, the part of 01/02/2020 that never changes is the day."""
    dates = [x for x in map(parse_date, table.sample(columns[0])) if x and x.form == "swappable"]
    first, second = {date.month for date in dates}, {date.day for date in dates}
    day_first = None
    if min(len(first), len(second)) == 1 and max(first | second) <= 12:
        day_first = len(first) == 1
    return read_dates(table, columns, day_first)


def _same_years(one: Dates, other: Dates) -> bool:
    return not np.any(np.abs(np.floor(one.starts + 1e-9) - np.floor(other.starts + 1e-9)) > 0)


def _repeats(table: Table, column: int) -> bool:
    cells = table.cells(column)
    return len(set(cells)) < MOSTLY * len(cells)


def _numbers(table: Table, column: int) -> set[int]:
    """The months, days or the like of a column, or none if it is not made of such."""
    numbers = [part_number(cell) for cell in table.sample(column)]
    return set() if numbers.count(None) >= (1 - MOSTLY) * len(numbers) else set(filter(None, numbers))


def _named_parts(table: Table, dates: list[int]) -> list[int]:
    """A name is not enough: "Monthly anomaly" is no month."""
    parts = {column: part_named(name) for column, name in enumerate(table.names) if column not in dates}
    return [
        column
        for column, part in parts.items()
        if part in _MOST_OF_PART and 0 < max(_numbers(table, column), default=0) <= _MOST_OF_PART[part] + 1
    ]


def _unnamed_parts(table: Table, year: int) -> list[int]:
    """A column beside the year that runs through twelve months, and one after it through a month's days."""

    def runs_to(column: int, last: int) -> bool:
        if not 0 <= column < len(table.names):
            return False
        cells = {cell for cell in set(table.cells(column)) if part_number(cell)}
        spelled = any(letter.isalpha() for cell in cells for letter in cell)
        fits = set(map(part_number, cells)) == set(range(1, last + 1))
        return fits and (spelled or bool(_ANY_PERIOD.fullmatch(table.names[column])))

    if runs_to(year + 1, 12):
        return [year + 1, year + 2] if runs_to(year + 2, 31) else [year + 1]
    return [year - 1] * runs_to(year - 1, 12)
