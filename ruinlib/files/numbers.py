"""A column of numbers, with currency signs, thousands separators and either decimal mark.

1.234 and 1,234 can each mean two things. The column's other cells settle which, or else the other
columns, or else the user: the two readings differ a thousandfold.
"""

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ruinlib.files.cells import CURRENCY, tidy
from ruinlib.files.table import Table
from ruinlib.files.text import quoted

Mark = Literal[".", ","]

_SCALE = r"(?:k|m|mm|mn|mio|mrd|b|bn|tsd|thousands?|millions?|billions?)\.?"
_PARTS = re.compile(
    rf"(\(?)([-+]?) ?({CURRENCY})? ?(-?)([.,]?\d[\d.,'’ ]*?)(e[-+]?\d+)?(?:[.,]-)?"
    rf" ?({_SCALE})? ?({CURRENCY}|°? ?[ckf])?(-?)\)?",
    re.I,
)
_LEADING_ZERO = re.compile(rb"0(?<![\d.,]0)")
_TO_PATTERN = bytes.maketrans(b"0123456789\0", b"11111111110")
_GROUPED = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:[{other}'’ ]\d\d\d?)*[{other}'’ ]\d{{3}})(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True)
class Numbers:
    values: NDArray[np.float64]  # NaN where a cell is missing or unreadable
    unit: str  # what is written beside the numbers, if anything
    notes: list[str]


class _Layout(NamedTuple):
    """How a cell is written. Cells that differ only in their digits share a layout."""

    marks: str = ""  # those that can be its decimal mark: none if it is not a number
    digits: slice = slice(0)
    sign: int = 1
    currency: str = ""
    scale: str = ""
    exponent: bool = False


def _layout(cell: str) -> _Layout:
    parts = _PARTS.fullmatch(cell) if len(cell) < 100 else None
    if parts is None:
        return _Layout()
    bracket, sign, before, inner_sign, digits, exponent, scale, after, last_sign = parts.groups("")
    marks = "".join(mark for mark in ".," if _GROUPED[mark].fullmatch(digits.strip()))
    return _Layout(
        marks and (".," if exponent else marks),  # an exponent says nothing of how the neighbours were typed
        slice(parts.start(5), parts.end(6 if exponent else 5)),
        -1 if bracket or "-" in (sign, inner_sign, last_sign) else 1,
        (before or after).upper(),
        scale.lower(),
        bool(exponent),
    )


def _values(cells: list[str], layout: _Layout, mark: str) -> list[float]:
    text = "\n".join([cell[layout.digits] for cell in cells])
    if layout.exponent:
        mark = "," if text.rfind(",") > text.rfind(".") else "."
    for separator in ".,'’ ".replace(mark, ""):
        text = text.replace(separator, "")
    return list(map(float, text.replace(",", ".").split("\n")))


def _both_ways(cells: list[str]) -> tuple[NDArray[np.float64], dict[int, _Layout]]:
    """The values if the decimal mark is a point and if it is a comma, and each layout by its first row."""
    cells = [tidy(cell).replace("\n", " ") for cell in cells]
    patterns = _LEADING_ZERO.sub(b"\0", "\n".join(cells).encode()).translate(_TO_PATTERN).split(b"\n")
    groups: dict[bytes, list[int]] = defaultdict(list)
    for row, pattern in enumerate(patterns):
        groups[pattern].append(row)
    values, layouts = np.full((2, len(cells)), np.nan), {}
    for rows in groups.values():
        layout = layouts[rows[0]] = _layout(cells[rows[0]])
        for mark in layout.marks:
            found = _values([cells[row] for row in rows], layout, mark)
            values[".,".index(mark), rows] = layout.sign * np.array(found)
    return np.where(np.isfinite(values), values, np.nan), layouts


def share_of_numbers(cells: list[str]) -> float:
    return sum(bool(_layout(cell).marks) for cell in cells) / max(len(cells), 1)


def read_numbers(table: Table, column: int, decimal: Mark | None = None, small: bool = False) -> Numbers:
    """`small` numbers are known to be under a thousand, so that any mark in them is the decimal one."""
    (point, comma), layouts = _both_ways(table.cells(column))
    notes: list[str] = []
    if small:
        values = np.where(np.isnan(comma) | (np.abs(point) < np.abs(comma)), point, comma)
    else:
        mark = decimal or _decimal_mark(table, column, point, comma, notes)
        values, other = (point, comma) if mark == "." else (comma, point)
        if (against := np.flatnonzero(np.isnan(values) & ~np.isnan(other))).size:
            raise table.fault(against[0], column, f"is not a number if the decimal mark is {quoted(mark)}")
    return Numbers(values, _unit(table, column, layouts), notes)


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
    months = re.compile(r"\d\d?\.\d{4}|\d{4}\.\d\d")
    return {_layout(cell).marks for cell in cells if not months.fullmatch(cell)} - {"", ".,"}


def _unit(table: Table, column: int, layouts: dict[int, _Layout]) -> str:
    """The one unit of the column. A currency sign may be left off some cells, but `million` may not."""
    units = {(x.currency, x.scale): row for row, x in reversed(layouts.items()) if x.marks}
    same = {"€": "EUR", "EURO": "EUR", "EUROS": "EUR", "£": "GBP", "US$": "$", "USD": "$"}
    currencies = {same.get(name, name): row for (name, _), row in units.items() if name}
    scales = {scale: row for (_, scale), row in units.items()}
    for found in (currencies, scales):
        if len(found) > 1:
            first, second = sorted(found.values())[:2]
            other = f"{quoted(table.rows[first][column])} on line {table.lines[first]}"
            raise table.fault(second, column, f"is not in the unit of {other}: convert them to one unit")
    return " ".join(name for name in (*currencies, *scales) if name)
