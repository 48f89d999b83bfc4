"""One sheet of an xlsx workbook as rows of text, written so that no number or date can be misread."""

import datetime
import io
import warnings
import zipfile
from typing import Any

import openpyxl

from ruinlib.files.cells import is_value
from ruinlib.files.errors import InputError
from ruinlib.files.table import Row, quoted

_LIMIT_UNPACKED = 1_000_000_000


def read_sheet(content: bytes, path: str, sheet: str | None) -> tuple[list[Row], str]:
    """The rows of the named sheet, or of the only one with a table, and the day that is numbered 0."""
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > _LIMIT_UNPACKED:
            raise InputError(f"{path}: the workbook unpacks to more than 1 GB: save the table as CSV.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return _rows(_choose(book.worksheets, path, sheet)), book.epoch.date().isoformat()
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(f"{path}: this is not an xlsx workbook that can be read: save it as CSV.") from error


def _choose(sheets: list[Any], path: str, name: str | None) -> Any:
    if name is None:
        found = [sheet for sheet in sheets if _holds_table(sheet)] or sheets[:1]
    else:
        found = [sheet for sheet in sheets if sheet.title.strip().casefold() == name.strip().casefold()]
    if len(found) == 1:
        return found[0]
    cause = "several sheets hold a table" if name is None else f"there is no sheet {quoted(name)}"
    titles = ", ".join(quoted(sheet.title) for sheet in found or sheets)
    raise InputError(f"{path}: {cause}. Choose with --sheet, or keep only one of: {titles}.")


def _holds_table(sheet: Any) -> bool:
    return sum(sum(map(is_value, row)) > 1 for row in _rows(sheet, last=200)) > 1


def _rows(sheet: Any, last: int | None = None) -> list[Row]:
    sheet.reset_dimensions()  # some writers declare too few rows
    return [tuple(map(_text, row)) for row in sheet.iter_rows(max_row=last, values_only=True)]


def _text(value: Any) -> str:
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, float):
        # With an exponent, the point in 1.234 cannot be taken for a thousands separator.
        return f"{value:.0f}" if value.is_integer() else f"{value!r}{'' if 'e' in repr(value) else 'e0'}"
    return "" if value is None else str(value)
