"""One cell as the parts of a date, before anything is known about its column."""

import calendar
import datetime
import re
from typing import Literal, NamedTuple

from ruinlib.files.cells import MONTHS, UNKNOWN_PART, tidy

Form = Literal["calendar", "swappable", "serial", "year", "instant"]
Period = Literal["half", "quarter", "month", "week", "day of year"]

PERIODS_A_YEAR: dict[Period, int] = {"half": 2, "quarter": 4, "month": 12, "week": 53, "day of year": 366}
# As in 2020 Q1. Quarters are also trimestres and kwartalen, and halves semesters.
PERIOD_LETTERS: dict[str, Period] = {
    **dict.fromkeys(("q", "qtr", "quarter", "quartal", "t", "trimestre", "k"), "quarter"),
    **dict.fromkeys(("h", "hy", "half", "s"), "half"),
    **dict.fromkeys(("w", "wk", "week", "kw"), "week"),
    "m": "month",
}

_NUMBER = re.compile(r"(\d{4,14})(?:[.,](\d+))?")
_EXPONENT = re.compile(r"\d+(?:[.,]\d+)?e\+?0?\d")
_THOUSANDS = re.compile(r"(\d{1,3}([,. ])\d{3}(?:\2\d{3})?)((?!\2)[.,]\d+)?")
_PACKED = re.compile(r"([12]\d{3})(0\d|1[0-2]|99)(?:([0-3]\d|99)(?:[0-2]\d(?:[0-5]\d){0,2})?)?")
_SLOT = rf"({UNKNOWN_PART}|\d\d?)"
_YEAR_LAST = re.compile(rf"{_SLOT}[-/.]{_SLOT}[-/.]([12]\d{{3}})")
_YEAR_FIRST = re.compile(rf"([12]\d{{3}})[-/.]{_SLOT}[-/.]{_SLOT}")
_TOKEN = re.compile(r"\d+|[^\W\d]+")
_FILLER = re.compile(
    r"st|nd|rd|th|of|de|xx|[年月日]|(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?"
)


class Parts(NamedTuple):
    """A date as written. Month and day are 0 if not known; a `swappable` one has them in US order."""

    form: Form
    year: float
    month: int = 0
    day: int = 0
    length: int = 1  # in days if there is a day, and otherwise in months


def without_time(cell: str) -> str:
    return cell.partition(":")[0].rstrip("0123456789").rstrip("T ,") if ":" in cell else cell


def parse_date(cell: str) -> Parts | None:
    text = without_time(tidy(cell)[:60]).lower()
    if grouped := _THOUSANDS.fullmatch(text):
        text = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    elif _EXPONENT.fullmatch(text):
        text = f"{float(text.replace(',', '.')):f}"
    if number := _NUMBER.fullmatch(text):
        return _parse_number(number[1], float(f"0.{number[2] or 0}"))
    if slots := _YEAR_FIRST.fullmatch(text):
        return Parts("calendar", int(slots[1]), known_part(slots[2]), known_part(slots[3]))
    if slots := _YEAR_LAST.fullmatch(text):
        year, first, second = int(slots[3]), known_part(slots[1]), known_part(slots[2])
        if first:
            return Parts("swappable", year, first, second)
        return Parts("calendar", year, second if second <= 12 else 0)  # nobody knows a day but not its month
    return _parse_words([token for token in _TOKEN.findall(text) if not _FILLER.fullmatch(token)])


def known_part(text: str) -> int:
    """A month or a day, or 0 for a mark that it is not known."""
    return int(text) if text.isdecimal() and text != "99" else 0


def _parse_words(tokens: list[str]) -> Parts | None:
    month = next((MONTHS[token] for token in tokens if token in MONTHS), 0)
    period = next((PERIOD_LETTERS[token] for token in tokens if token in PERIOD_LETTERS), None)
    numbers = [int(token) for token in tokens if token.isdecimal()]
    shape = "".join(_letter(token) for token in tokens)
    match shape, numbers:
        case "Ynn", [year, month, day]:
            return Parts("calendar", year, month, day)
        case "nnY" | "nnn", [first, second, year] if first and second:
            return Parts("swappable", year, first, second)
        case ("nMY" | "MnY" | "nMn" | "Mnn", [day, year]) | ("YMn", [year, day]):
            return Parts("calendar", year, month, day)
        case "MY" | "YM", [year]:
            return Parts("calendar", year, month)
        case ("Yn", [year, month]) | ("nY", [month, year]) if month:
            return Parts("calendar", year, month)
        case ("YPn" | "YnP", [year, number]) | ("PnY" | "nPY", [number, year]) if period:
            return period_of_year(year, period, number)
        case "Pnn" | "nPn", [number, year] if "q" in tokens:
            return period_of_year(year, "quarter", number)
    return None


def _letter(token: str) -> str:
    if token.isdecimal():
        return {1: "n", 2: "n", 4: "Y"}.get(len(token), "?")
    return "M" if token in MONTHS else "P" if token in PERIOD_LETTERS else "?"


def _parse_number(digits: str, fraction: float) -> Parts | None:
    whole = int(digits)
    if 1000 <= whole < 3000:
        return Parts("instant" if fraction else "year", whole + fraction)
    if 3000 <= whole < 80_000:
        return Parts("serial", whole)
    packed = None if fraction else _PACKED.fullmatch(digits)
    if packed and (known_part(packed[2]) or packed[3] in ("00", "99")):  # 200000 is too round to be a date
        return Parts("calendar", int(packed[1]), known_part(packed[2]), known_part(packed[3] or ""))
    return None


def period_of_year(year: float, period: Period, number: int) -> Parts | None:
    """Such as the third quarter of 2020. A week is an ISO week, without any days in another year."""
    if not 1 <= number <= PERIODS_A_YEAR[period]:
        return None
    if period not in ("week", "day of year"):
        months = 12 // PERIODS_A_YEAR[period]
        return Parts("calendar", year, (number - 1) * months + 1, length=months)
    if year < 1000:
        return None
    new_year, days = datetime.date(int(year), 1, 1), 365 + calendar.isleap(int(year))
    first, after = number - 1, number
    if period == "week":
        monday = (datetime.date.fromisocalendar(int(year), 1, 1) - new_year).days + 7 * (number - 1)
        first, after = min(max(monday, 0), days - 1), min(monday + 7, days)
    day = new_year + datetime.timedelta(first)
    return Parts("calendar", year, day.month, day.day, after - first) if first < days else None


def date_forms(cells: list[str]) -> list[Form]:
    """How each cell that can be a date is written."""
    return [parts.form for parts in map(parse_date, cells) if parts]
