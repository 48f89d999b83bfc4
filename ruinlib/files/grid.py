"""The cells of a file as text, before it is known which row is the header."""

from dataclasses import dataclass

Row = tuple[str, ...]

SAMPLE_ROWS = 400  # from which a layout is worked out: more than the longest preamble of a public data set
SERIAL_ORIGIN = "1899-12-30"  # the day that most spreadsheets number 0


@dataclass(frozen=True)
class Grid:
    path: str
    rows: list[Row]  # none is blank
    lines: list[int]  # on which each row starts
    blank_lines: list[int]
    separator: str  # empty for a workbook, and a space for any run of spaces and tabs
    texts: list[str]  # the first lines as they were written, or none for a workbook
    serial_origin: str = SERIAL_ORIGIN
