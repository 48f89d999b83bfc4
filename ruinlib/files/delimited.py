"""Delimited text as a grid of cells. The separator is that of the data, whatever the titles hold."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from ruinlib.files.cells import COMMENT_MARK, is_value
from ruinlib.files.errors import InputError
from ruinlib.files.grid import SAMPLE_ROWS, Grid, Row

_COMMENT = re.compile(rf"\s*{COMMENT_MARK}(\s|$)")  # but #12 and #N/A are cells
# A year and numbers with decimal commas, between gaps. Its commas separate nothing.
_DECIMAL_COMMAS = re.compile(r"\s*\d{4}[\d/-]*(\s+[-+]?\d+(,\d+)?)+\s*")


def read_delimited(text: str, path: str) -> Grid:
    head = [line[:5000].rstrip("\n") for line in islice(io.StringIO(text[:1_000_000]), 2 * SAMPLE_ROWS)]
    separator = _separator(head)
    rows, lines, blank = [], [], []
    for line, row in _split(path, text, separator):
        if "".join(row).strip():
            rows.append(row)
            lines.append(line)
        else:
            blank.append(line)
    return Grid(path, rows, lines, blank, separator, head)


def _separator(head: list[str]) -> str:
    """The mark that leaves the most cells looking like numbers or dates, unless most data lack it."""
    if head and (declared := re.fullmatch(r'"?sep=(.)"?\W*', head[0], re.I)):
        return declared[1]
    lines = [line for line in head if line.strip() and not _COMMENT.match(line)]
    lines = (lines if len(lines) > 1 else head)[:SAMPLE_ROWS]

    def split(separator: str) -> list[tuple[int, int]]:
        """The numbers of values and of cells in each line that the separator splits."""
        plain = [line for line in lines if separator != "," or not _DECIMAL_COMMAS.fullmatch(line)]
        texts = map(_spaced, plain) if separator == " " else plain
        rows = (next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) for line in texts)
        return [(sum(map(is_value, row)), len(row)) for row in rows if len(row) > 1]

    counts = {separator: [values for values, _ in split(separator)] for separator in "\t;|,"}
    best, spaced = max(counts, key=lambda separator: sum(counts[separator])), split(" ")
    if not any(counts[best]):
        return " " if any(values for values, _ in spaced) else best
    # Prose has gaps and numbers too, but more words than numbers.
    numeric = sum(values > 1 and 2 * values >= cells for values, cells in spaced)
    marked = sum(min(values, 2) for values in counts[best]) / 2  # a row with one value may lack its loss
    return " " if numeric > 2 * marked else best


def _spaced(line: str) -> str:
    """A line of a table with gaps for separators. A comment is prose, so it is quoted to stay one cell."""
    line = line.replace("\t", " ").strip()
    return '"{}"\n'.format(line.replace('"', '""')) if _COMMENT.match(line) else f"{line}\n"


def _split(path: str, text: str, separator: str) -> Iterator[tuple[int, Row]]:
    """Each row, after the line on which it starts."""
    lines = map(_spaced, io.StringIO(text)) if separator == " " else io.StringIO(text)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line, width = 1, 0
    unclosed = "a quotation mark opens here and is not closed, so it swallows the rows below."
    try:
        for row in reader:
            if reader.line_num > line > 1 and _swallows_rows(row, width, separator):
                raise InputError(f"{path}:{line}: {unclosed}")
            yield line, tuple(row)
            line, width = reader.line_num + 1, len(row)
    except csv.Error:
        raise InputError(f"{path}:{line}: a cell is far too long, or {unclosed}") from None


def _swallows_rows(row: Sequence[str], width: int, separator: str) -> bool:
    inner = (line.split(separator) for cell in row for line in cell.split("\n")[1:])
    return any(len(cells) >= max(width, 2) and any(map(is_value, cells)) for cells in inner)
