"""Workbooks whose formats reach much further than their values."""

import datetime
import tracemalloc

import openpyxl
import pytest
from openpyxl.styles import Font

from ruinlib.files.errors import InputError
from ruinlib.files.table import read_table

LAST_ROW, LAST_COLUMN = 1_048_576, 16_384
ROWS = [(str(datetime.date(2000, 1, 1) + datetime.timedelta(k)), str(k + 1)) for k in range(600)]


def far_formats(sheet):
    for row in range(1, 2 * len(ROWS)):
        sheet.cell(row, LAST_COLUMN).font = Font(bold=True)


def far_values(sheet):
    for row in range(1, len(ROWS) + 2):
        sheet.cell(row, LAST_COLUMN, "checked")


def far_note(sheet):
    sheet.cell(LAST_ROW, LAST_COLUMN, "end")


def far_names(sheet):
    for column in range(3, 4000):
        sheet.cell(1, column, f"Column{column}")


def saved(tmp_path, change):
    book = openpyxl.Workbook()
    for row in [("Date", "Loss"), *((datetime.date.fromisoformat(day), int(loss)) for day, loss in ROWS)]:
        book.active.append(row)
    change(book.active)
    book.save(tmp_path / "b.xlsx")
    return tmp_path / "b.xlsx"


@pytest.mark.parametrize("change", [far_formats, far_values, far_note, far_names])
def test_memory_follows_the_values(tmp_path, change):
    """At 8 bytes a cell, the rectangle round the smallest of these takes 19 MB."""
    path = saved(tmp_path, change)
    tracemalloc.start()
    try:
        table = read_table(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert table.names[:2] == ("Date", "Loss")
    assert [row[:2] for row in table.rows[: len(ROWS)]] == ROWS
    assert table.lines[: len(ROWS)] == list(range(2, len(ROWS) + 2))
    assert peak < 10e6


def test_empty_rows_and_columns_keep_their_numbers(tmp_path):
    def shifted(sheet):
        sheet.insert_cols(1, 2)
        sheet.insert_rows(4, 3)
        sheet.cell(5, 3).font = Font(bold=True)

    table = read_table(saved(tmp_path, shifted))
    assert (table.names, table.lines[:3], table.blank_lines) == (
        ("1", "2", "Date", "Loss"),
        [2, 3, 7],
        [4, 5, 6],
    )


def test_values_scattered_over_the_sheet_are_refused(tmp_path):
    def diagonal(sheet):
        for row in range(700, 8700):
            sheet.cell(row, 2 * (row - 698), 1)

    with pytest.raises(InputError, match=r"b\.xlsx: the values are scattered"):
        read_table(saved(tmp_path, diagonal))


def test_dates_counted_from_1904(tmp_path):
    def as_on_old_macs(sheet):
        sheet.parent.epoch = datetime.datetime(1904, 1, 1)

    table = read_table(saved(tmp_path, as_on_old_macs))
    assert (table.rows, table.serial_origin) == (ROWS, "1904-01-01")
