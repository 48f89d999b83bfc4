"""A table as people save it: CSV, TSV or xlsx, with whatever stands above and between its rows.

The separator is the one that leaves the most cells looking like numbers or dates. The header is the
fullest row of names above the first rows of values. Cells stay text here; every row keeps its line number.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from os import PathLike

from ruinlib.files.cells import is_missing, is_value, tidy
from ruinlib.files.errors import InputError
from ruinlib.files.text import decode, printable, read_bytes

LIMIT_BYTES = 200_000_000
_SAMPLE = 400  # rows from which the layout is worked out
_USUAL_NAME = re.compile(r"date|year|time|loss|cost|amount|claim|damage|temp|anomal", re.I)
_UNIT = re.compile(r"[(\[].*[)\]]|units?|text|-+|[ymd]{2,4}(\W?[ymd]{2,4}){2}|eur|usd|°?c|k", re.I)

Row = tuple[str, ...]


@dataclass(frozen=True)
class Table:
    path: str
    names: tuple[str, ...]
    rows: list[Row]  # those below the header that are not blank, each at least as long as `names`
    lines: list[int]
    separator: str  # empty for a workbook
    titles: list[tuple[int, str]]  # the lines above the header
    blank_lines: list[int]
    serial_origin: str = "1899-12-30"  # the day that a spreadsheet numbers 0

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def sample(self, column: int) -> list[str]:
        """Cells from all through a column, without the missing ones."""
        cells = (row[column] for row in self.rows[:: len(self.rows) // _SAMPLE + 1])
        return [tidy(cell) for cell in cells if not is_missing(cell)]

    def fault(self, row: int, column: int, cause: str) -> InputError:
        value = quoted(self.rows[row][column])
        return InputError(f"{self.path}:{self.lines[row]}: {value} in {quoted(self.names[column])} {cause}.")


def quoted(text: str) -> str:
    """A cell or a name, fit to stand in a message."""
    text = text.strip()
    return f'"{printable(text if len(text) <= 70 else text[:67] + "...")}"'


def name_lines(lines: list[int]) -> str:
    more = f" and {len(lines) - 5:,} more" if len(lines) > 5 else ""
    return f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:5]))}{more}"


def read_table(path: str | PathLike[str], sheet: str | None = None) -> Table:
    content, name = read_bytes(path, LIMIT_BYTES), printable(str(path))
    if content.startswith(b"PK\x03\x04"):
        from ruinlib.files.workbook import read_sheet

        rows, origin = read_sheet(content, name, sheet)
        return _lay_out(name, rows, range(1, len(rows) + 1), "", origin)
    if sheet is not None:
        raise InputError(f"{name}: this is not a workbook, so it has no sheet {quoted(sheet)}.")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: this is an old or encrypted workbook: save it as plain .xlsx or as CSV.")
    text = decode(content, name)
    separator = _separator(text)
    return _lay_out(name, *_split(name, text, separator), separator, Table.serial_origin)


def _separator(text: str) -> str:
    if declared := re.match(r'"?sep=(.)"?\W*\n', text, re.I):
        return declared[1]
    head = [line[:5000] for line in islice(io.StringIO(text[:1_000_000]), _SAMPLE)]

    def values(separator: str) -> int:
        rows = (next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) for line in head)
        return sum(sum(map(is_value, row)) for row in rows if len(row) > 1)

    best = max("\t;|,", key=values)
    return best if values(best) or not values(" ") else " "


def _split(path: str, text: str, separator: str) -> tuple[list[Row], list[int]]:
    """The rows, and the line on which each starts."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows: list[Row] = []
    ends = [0]
    unclosed = "a quotation mark opens here and is not closed, so it swallows the rows below."
    try:
        for row in reader:
            if reader.line_num > ends[-1] + 1 and rows and _swallows_rows(row, len(rows[-1]), separator):
                raise InputError(f"{path}:{ends[-1] + 1}: {unclosed}")
            rows.append(tuple(row))
            ends.append(reader.line_num)
    except csv.Error:
        raise InputError(f"{path}:{ends[-1] + 1}: a cell is far too long, or {unclosed}") from None
    return rows, [end + 1 for end in ends[:-1]]


def _swallows_rows(row: Sequence[str], width: int, separator: str) -> bool:
    inner = (line.split(separator) for cell in row for line in cell.split("\n")[1:])
    return any(len(cells) >= max(width, 2) and any(map(is_value, cells)) for cells in inner)


def _lay_out(path: str, rows: list[Row], lines: Sequence[int], separator: str, origin: str) -> Table:
    filled = [bool("".join(row).strip()) for row in rows]
    blank = [line for line, full in zip(lines, filled, strict=True) if not full]
    lines = [line for line, full in zip(lines, filled, strict=True) if full]
    rows = [row for row, full in zip(rows, filled, strict=True) if full]
    if not rows:
        raise InputError(f"{path}: the file is empty.")
    header, first = _find_header(path, rows[:_SAMPLE])
    usual = Counter(len(row) for row in rows[first : first + _SAMPLE]).most_common(1)[0][0]
    given = [" ".join(tidy(name).split()) for name in rows[header]] if header >= 0 else [""] * usual
    above = range(header if header >= 0 else first)
    titles = [(lines[row], " ".join(filter(None, rows[row]))) for row in above]
    rows, lines = rows[first:], lines[first:]
    if separator:
        named = max((column + 1 for column, name in enumerate(given) if name), default=usual)
        _refuse_split_cells(path, rows, lines, named, max(usual, len(given)), separator)
    width = len(given)
    rows = [row if len(row) >= width else row + ("",) * (width - len(row)) for row in rows]
    names = tuple(name or str(column + 1) for column, name in enumerate(given))
    blank = [line for line in blank if lines[0] < line < lines[-1]]
    return Table(path, names, rows, lines, separator, titles, blank, origin)


def _find_header(path: str, rows: list[Row]) -> tuple[int, int]:
    """The header's row, or -1 if there is none, and the first row below it."""
    values = [{column for column, cell in enumerate(row) if is_value(cell)} for row in rows]
    counts = Counter(column for found in values if len(found) > 1 for column in found)
    if not counts:
        raise InputError(
            f"{path}: no row holds both a date or year and a number, so there is no table to read."
        )
    columns = {column for column, count in counts.items() if count > max(counts.values()) / 2}
    data = [len(found & columns) >= max(0.6 * len(columns), min(2, len(columns))) for found in values]
    runs = [row for row in range(len(rows)) if all(data[row : row + 2])]
    first = runs[0] if runs else len(rows) - 1

    def fullness(row: int) -> tuple[int, int, int]:
        names = {tidy(cell) for cell in rows[row] if not is_missing(cell) and not _UNIT.fullmatch(tidy(cell))}
        short = [name for name in names if len(name.split()) < 4]
        return len(names), sum(bool(_USUAL_NAME.search(name)) for name in short), row

    wordy = [row for row in range(first) if len(values[row] & columns) <= (len(columns) - 1) // 2]
    headers = [row for row in wordy if sum(bool(cell.strip()) for cell in rows[row]) > 1]
    clean = [row for row in headers if not values[row] & columns]
    if not headers:
        return -1, next(row for row, found in enumerate(values) if found & columns)
    header = max(clean or headers, key=fullness)
    return header, header + 1


def _refuse_split_cells(
    path: str, rows: list[Row], lines: list[int], named: int, usual: int, separator: str
) -> None:
    """A row longer than the header has had a cell cut in two, as 1,234 is when it stands unquoted."""
    for row, line in zip(rows, lines, strict=True):
        if len(row) > named and (len(row) > usual or "".join(row[named:]).strip()):
            spare = "".join(row[named:]).strip()
            if sum(map(is_value, row)) > 1 and (spare or separator == ","):
                mark = quoted(separator) if separator.strip() else "a gap"
                raise InputError(
                    f"{path}:{line}: this row has {len(row)} cells but the header names {named}. Put quotes "
                    f"round any number or text that holds {mark}, or name every column."
                )
