"""Dates whose meaning lies in their columns: parts in several, numbered periods, and counts from an origin.

Each function here looks at the names and a sample of the cells, and gives a parser for a row's cells.
"""

import datetime
import re
import statistics
from collections.abc import Callable
from contextlib import suppress

from ruinlib.files.cells import MONTHS, UNKNOWN_PART, is_missing, tidy, words
from ruinlib.files.date_spellings import (
    PERIOD_LETTERS,
    PERIODS_A_YEAR,
    Parts,
    Period,
    date_forms,
    parse_date,
    period_of_year,
)
from ruinlib.files.errors import InputError
from ruinlib.files.grid import Row
from ruinlib.files.table import Table
from ruinlib.files.text import quoted

Parser = Callable[[Row], Parts | None]

MOSTLY = 0.6  # of a column's cells: the rest may be totals, notes and slips
# The first that fits counts, so that "Day of month" is a day, and "Month of year" a month.
_PART_NAMES = {
    "day of year": r"day ?of ?(the )?year|julian|\b(doy|jday|yday)\b",
    "day": r"day\b|\b(dd?|dy|tag|jour|d[ií]a|giorno|dag)\b",
    "week": r"week|woche|semaine|semana|\b(ww?|wk|kw)\b",
    "month": r"month|monat|\b(mm?|mon?|mn?th|mois|m[eê]se?|maand)\b",
    "quarter": r"quart(er|al)|qr?tr|trimest|k[vw]arta|\b(qq?|q[urt]|trim|y+q)\b",
    "half": r"half|semest|halbjahr",
    "year": r"year|jahr|\b(y+|yrs?|ann[ée]e|a[ñn]n?o|jaar|år)\b",
    "time of day": r"time|hour|minute|second|zeit|heure|\b(hh|hr|min|sec)\b",
}
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_NUMBERED = re.compile(r"([a-z]*)[ .]?(\d{1,3})(?:[.,]0+)?(?:e\+?0+)?(?:st|nd|rd|th|\.)? ?([a-z]*)")
_YEAR_AND_NUMBER = re.compile(r"((?:1[89]|20|21)\d\d)([-/.,_ ]?)(\d\d?)(?:e0)?")
_FEWEST_TO_TELL = 10  # dates: so many fall by chance in the first four months once in 60,000 times
_SINCE = re.compile(r"(milli|micro|nano)?(second|minute|hour|day)s? since (\d{4})-(\d\d?)-(\d\d?)", re.I)
_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400}
_PREFIXES = {"": 1.0, "milli": 1e-3, "micro": 1e-6, "nano": 1e-9}
_UNIX_SECONDS = 1e8, 1e10  # from 1973 to 2286: no two of the prefixes overlap, nor any with 25032021
_NO_TIME = 10_000  # seconds from the origin: 0, -1 and -9999 stand for a missing time


def part_named(name: str) -> str | None:
    """The part of a date that a column's name speaks of."""
    text = words(name).lower()
    return next((part for part, pattern in _PART_NAMES.items() if re.search(pattern, text)), None)


def date_parser(table: Table, columns: tuple[int, ...], notes: list[str]) -> Parser:
    if len(columns) > 1:
        parser = _joined(table, columns, notes)
    else:
        parser = counted(table, columns[0], notes) or _numbered_periods(table, columns[0], notes)
    return parser or (lambda cells: parse_date(" ".join(cell.strip().removesuffix(".0") for cell in cells)))


def part_number(cell: str) -> int | None:
    """3 for 03, Q3, III or March. 0 if the cell says that it is not known, and None if it is unreadable."""
    text = tidy(cell).lower()
    if is_missing(text) or re.fullmatch(rf"{UNKNOWN_PART}|-\d+(\.0+)?", text):
        return 0
    if (found := _NUMBERED.fullmatch(text)) and {found[1], found[3]} <= {"", *PERIOD_LETTERS}:
        return int(found[2])
    return MONTHS.get(text.rstrip(".")) or _ROMAN.get(text)


def _joined(table: Table, columns: tuple[int, ...], notes: list[str]) -> Parser | None:
    """A year or a month, narrowed by the other columns. None if the cells must be run together as text."""
    samples = [table.sample(column) for column in columns]
    parts = [
        _part_shown(cells) or part_named(table.names[i]) for i, cells in zip(columns, samples, strict=True)
    ]
    dated = [i for i, cells in enumerate(samples) if len(date_forms(cells)) > MOSTLY * len(cells)]
    base = next(iter([i for i in dated if parts[i] != "time of day"] or dated), None)
    base = parts.index("year") if base is None and "year" in parts else base
    if base is None:
        return None
    others = [i for i, part in enumerate(parts) if i != base and part != "time of day"]
    numbers = {i: [x for x in map(part_number, samples[i]) if x is not None] for i in others}
    unnamed = [i for i in others if parts[i] in (None, "year")]
    if any(len(numbers[i]) < MOSTLY * len(samples[i]) for i in others) or (base and len(unnamed) > 1):
        return None
    has_month = "calendar" in date_forms(samples[base]) or "month" in [parts[i] for i in others]
    for i in unnamed:
        alone = len(others) == 1 and not has_month
        period = _likely_period(table.names[columns[i]], numbers[i], notes) if alone else "month"
        parts[i] = "time of day" if "day" in parts and has_month else "day" if has_month else period
        has_month = True
    places = {parts[i]: i for i in others}
    if "day" in places and not has_month:
        if max(numbers[places["day"]], default=0) <= 31:
            name = quoted(table.names[columns[places["day"]]])
            raise InputError(f"{table.path}: {name} holds days of the month, so the date needs a month too.")
        places["day of year"] = places.pop("day")
    return lambda cells: _narrowed(cells[base], {part: cells[i] for part, i in places.items()})


def _part_shown(cells: list[str]) -> str | None:
    """The period that the cells themselves name, as Q1 and March do."""
    letters = [
        re.sub(r"[\W\d]|st|nd|rd|th", "", x) if x not in MONTHS else "m" for x in map(str.lower, cells)
    ]
    return PERIOD_LETTERS.get(statistics.mode(letters)) if letters else None


def _narrowed(base: str, cells: dict[str | None, str]) -> Parts | None:
    short = re.fullmatch(r"(\d\d?)(\.0+)?", base.strip())
    date = Parts("year", int(short[1])) if short else parse_date(base)
    if date is None or date.day or date.form not in ("year", "calendar"):
        return date
    numbers = {part: part_number(cell) for part, cell in cells.items() if part != "time of day"}
    if None in numbers.values():
        return None
    known = {part: x for part, x in numbers.items() if x and (x != 99 or part == "day of year")}
    for period in reversed(PERIODS_A_YEAR):  # the finest first
        if (
            period in known
            and not (period == "week" and "day" in known)
            and not (date.month and date.length == 1)
        ):
            date = period_of_year(date.year, period, known[period])
            break
    if date and "day" in known and date.month and not date.day and date.length == 1:
        return date._replace(day=known["day"])
    return date and date._replace(form="calendar")


def _likely_period(name: str, numbers: list[int], notes: list[str]) -> Period:
    """What numbers within a year count, where no name says so."""
    if len(numbers) < _FEWEST_TO_TELL or not 2 <= max(numbers) <= 4:
        return "month"
    period: Period = "half" if max(numbers) == 2 else "quarter"
    notes.append(
        f"No period in {quoted(name)} is above {max(numbers)}, so each was read as a {period} of its year. "
        'If they are months, name the column "Month".'
    )
    return period


def _numbered_periods(table: Table, column: int, notes: list[str]) -> Parser | None:
    """For 20203, 2020.3, 2020.03 and 2020-3, which alone would be a day's number, an instant or March."""
    name, cells = table.names[column], table.sample(column)
    found = [match for cell in cells if (match := _YEAR_AND_NUMBER.fullmatch(cell))]
    if not found or len(found) < 0.9 * len(cells):
        return None
    numbers, mark, named = [int(match[3]) for match in found], found[0][2], part_named(name)
    padded, enough = any(match[3][0] == "0" for match in found), len(set(cells)) >= _FEWEST_TO_TELL
    if (
        len(set(numbers)) > 2
        and all(int(x[3]) == (int(x[1]) + 1) % 100 for x in found)
        and mark in ("/", "-")
    ):
        raise InputError(
            f"{table.path}: {quoted(found[0][0])} in {quoted(name)} is a financial year, whose days are not "
            "known. Write each as one year, or give dates."
        )
    period = next((x for x, most in PERIODS_A_YEAR.items() if x == named and max(numbers) <= most), None)
    decimal = mark in (".", ",")
    if min(numbers) == 0 or (period in (None, "month", "day of year") and not enough):
        return None
    if decimal and padded and max(numbers) <= 12 and period in (None, "month"):
        period = "month"
        notes.append(f"{quoted(found[0][0])} was read as a year and a month, not as a decimal year.")
    elif period is None and not padded and 2 <= max(numbers) <= 4:
        period = _likely_period(name, numbers, notes)
    elif period is None or period in ("month", "day of year"):
        if period is None and 2 <= max(numbers) <= 4:
            notes.append(
                f'No date in {quoted(name)} is after April. If they are quarters, name it "Quarter".'
            )
        return None

    def parse(row: Row) -> Parts | None:
        if not (match := _YEAR_AND_NUMBER.fullmatch(tidy(row[0]))):
            return parse_date(row[0])
        october = period == "month" and match[3] == "1"  # 2020.10, once it has been saved as a number
        return period_of_year(int(match[1]), period, 10 if october else int(match[3]))

    return parse


def counted(table: Table, column: int, notes: list[str]) -> Parser | None:
    """For Unix time, and for counts that the name or the row of units explains: "days since 1850-01-01"."""
    cells = table.sample(column)
    sizes = [abs(count) for count in map(_count, cells) if count is not None]
    if len(sizes) <= MOSTLY * len(cells):
        return None
    origin, least = datetime.date(1970, 1, 1), 0
    if declared := _SINCE.search(f"{table.names[column]} {table.rows[0][column]}"):
        step = _SECONDS[declared[2].lower()] * _PREFIXES[(declared[1] or "").lower()]
        try:
            origin = datetime.date(*map(int, declared.groups()[2:]))
        except ValueError:
            return None
    else:
        low, high = _UNIX_SECONDS
        prefix = next(
            (x for x, step in _PREFIXES.items() if low <= statistics.median(sizes) * step < high), None
        )
        if prefix is None or 2 * len(date_forms(cells)) > len(sizes):  # 2005082912 is a date and an hour
            return None
        step, least = _PREFIXES[prefix], _NO_TIME
        notes.append(f"Dates written as numbers were read as {prefix}seconds since 1970, in UTC.")

    def parse(row: Row) -> Parts | None:
        if (count := _count(row[0])) is None:
            return parse_date(row[0])
        with suppress(OverflowError):
            day = origin + datetime.timedelta(round(count * step, 3) // _SECONDS["day"])
            return Parts("calendar", day.year, day.month, day.day) if abs(count * step) >= least else None
        return None

    return parse


def _count(cell: str) -> float | None:
    text = tidy(cell)
    if re.fullmatch(r"-?\d{1,3}([,.' ])\d{3}(\1\d{3})+", text):
        text = re.sub(r"[,.' ]", "", text)
    plain = re.fullmatch(r"-?\d{1,20}([.,]\d+)?(e\+?\d\d?)?", text, re.I)
    return float(text.replace(",", ".")) if plain else None
