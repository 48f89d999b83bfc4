"""A column of numbers, with currency signs, thousands separators and either decimal mark.

1.234 and 1,234 can each mean two things. The column's other cells settle which, or else the other
columns, or else the user: the two readings differ a thousandfold.
"""

import math
import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ruinlib.files.cells import CURRENCY, tidy
from ruinlib.files.table import Table, quoted

Mark = Literal[".", ","]

_SCALE = r"(?:k|m|mm|mn|mio|mrd|b|bn|tsd|thousands?|millions?|billions?)\.?"
_PARTS = re.compile(
    rf"(\(?)([-+]?) ?({CURRENCY})? ?(-?)([.,]?\d[\d.,'’ ]*?)(e[-+]?\d+)?(?:[.,]-)?"
    rf" ?({_SCALE})? ?({CURRENCY}|°? ?[ckf])?(-?)\)?",
    re.I,
)
_PLAIN = re.compile(r"-?(?:\d{4,}|0|)\.\d+|-?\d+\.(?:\d\d?|\d{4,})", re.ASCII)
_GROUPED = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:[{other}'’ ]\d\d\d?)*[{other}'’ ]\d{{3}})(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_WITHOUT_GROUPS = {".": str.maketrans("", "", ",'’ "), ",": str.maketrans(",", ".", ".'’ ")}


@dataclass(frozen=True)
class Numbers:
    values: NDArray[np.float64]  # NaN where a cell is missing or unreadable
    unit: str  # what is written beside the numbers, if anything
    notes: list[str]


class _Reading(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma: NaN where it cannot be."""

    point: float
    comma: float
    currency: str = ""
    scale: str = ""


def _read(cell: str) -> _Reading:
    if _PLAIN.fullmatch(cell):
        return _Reading(float(cell), math.nan)
    parts = _PARTS.fullmatch(tidy(cell)) if len(cell) < 100 else None
    if parts is None:
        return _Reading(math.nan, math.nan)
    bracket, sign, before, inner_sign, digits, exponent, scale, after, last_sign = parts.groups("")
    sign = "-" if bracket or "-" in (sign, inner_sign, last_sign) else ""
    digits = digits.strip()
    point, comma = (
        float(sign + digits.translate(_WITHOUT_GROUPS[mark]) + exponent)
        if _GROUPED[mark].fullmatch(digits)
        else math.nan
        for mark in ".,"
    )
    if exponent:  # such a number has no thousands, and says nothing of how its neighbours were typed
        point = comma = comma if "," in digits else point
    return _Reading(point, comma, (before or after).upper(), scale.lower())


def share_of_numbers(cells: list[str]) -> float:
    readings = [_read(cell) for cell in cells]
    return sum(not (math.isnan(x.point) and math.isnan(x.comma)) for x in readings) / max(len(cells), 1)


def read_numbers(table: Table, column: int, decimal: Mark | None = None, small: bool = False) -> Numbers:
    """`small` numbers are known to be under a thousand, so that any mark in them is the decimal one."""
    readings = list(map(_read, table.cells(column)))
    point, comma = (np.array([reading[side] for reading in readings]) for side in (0, 1))
    notes: list[str] = []
    if small:
        values = np.where(np.isnan(comma) | (np.abs(point) < np.abs(comma)), point, comma)
    else:
        mark = decimal or _decimal_mark(table, column, point, comma, notes)
        values, other = (point, comma) if mark == "." else (comma, point)
        if (against := np.flatnonzero(np.isnan(values) & ~np.isnan(other))).size:
            raise table.fault(against[0], column, f"is not a number if the decimal mark is {quoted(mark)}")
    values = np.where(np.isfinite(values), values, np.nan)
    return Numbers(values, _unit(table, column, readings, values), notes)


def _decimal_mark(
    table: Table, column: int, point: NDArray[np.float64], comma: NDArray[np.float64], notes: list[str]
) -> Mark:
    points = np.count_nonzero(np.isnan(comma) & ~np.isnan(point))
    commas = np.count_nonzero(np.isnan(point) & ~np.isnan(comma))
    doubtful = np.flatnonzero(np.abs(point - comma) > 0)
    if points or commas or doubtful.size == 0:
        return "." if points >= commas else ","
    row = doubtful[0]
    marks = _marks_elsewhere(table, column)
    if len(marks) != 1 and table.separator != ",":
        readings = f"{point[row]:g} or {comma[row]:g}"
        raise table.fault(
            row, column, f"could be {readings}. Say which with --decimal point or --decimal comma"
        )
    mark: Mark = "," if marks == {","} else "."
    value, flag = (point[row], "comma") if mark == "." else (comma[row], "point")
    cell = quoted(table.rows[row][column])
    notes.append(f"{cell} on line {table.lines[row]} was read as {value:g}. If not, give --decimal {flag}.")
    return mark


def _marks_elsewhere(table: Table, column: int) -> set[str]:
    """The decimal marks that the other columns of numbers prove."""
    samples = (table.sample(other) for other in range(len(table.names)) if other != column)
    cells = [cell for sample in samples if share_of_numbers(sample) > 0.9 for cell in sample]
    readings = [
        _read(cell) for cell in cells if not re.fullmatch(r"\d\d?\.\d{4}|\d{4}\.\d\d", cell)
    ]  # months
    return {
        "," if math.isnan(x.point) else "." for x in readings if math.isnan(x.point) != math.isnan(x.comma)
    }


def _unit(table: Table, column: int, readings: list[_Reading], values: NDArray[np.float64]) -> str:
    """The one unit of the column. A currency sign may be left off some cells, but `million` may not."""
    rows = np.flatnonzero(~np.isnan(values)).tolist()
    units = {readings[row][2:]: row for row in reversed(rows)}
    same = {"€": "EUR", "EURO": "EUR", "EUROS": "EUR", "£": "GBP", "US$": "$", "USD": "$"}
    currencies = {same.get(str(name), name): row for (name, _), row in units.items() if name}
    scales = {scale: row for (_, scale), row in units.items()}
    for found in (currencies, scales):
        if len(found) > 1:
            first, second = sorted(found.values())[:2]
            other = f"{quoted(table.rows[first][column])} on line {table.lines[first]}"
            raise table.fault(second, column, f"is not in the unit of {other}: convert them to one unit")
    return " ".join(str(name) for name in (*currencies, *scales) if name)
