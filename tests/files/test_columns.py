"""Numbers and dates, a column at a time."""

import csv
import datetime
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ruinlib.files.dates import day_at, decimal_year, read_dates
from ruinlib.files.errors import InputError
from ruinlib.files.numbers import read_numbers
from ruinlib.files.table import Table, read_table


def column(cells, separator=";", beside="x"):
    rows = [(cell, beside) for cell in cells]
    return Table("t.csv", ("it", "other"), rows, list(range(2, len(rows) + 2)), separator, [], [])


def days(cells, day_first=None):
    return [str(day_at(time)) for time in read_dates(column(cells), (0,), day_first).starts]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1.234", "0.567"], [1.234, 0.567]),
        (["1,234", "12,5"], [1.234, 12.5]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["1\u202f234,5 €", "7 EUR"], [1234.5, 7]),
        (["CHF 1'234.50", "12.-"], [1234.5, 12]),
        (["₹12,34,567", "1,234"], [1234567, 1234]),
        (["kr. 1.234,50", "kr. 3"], [1234.5, 3]),
        (["($5.50)", "-$2", "3-", "−4", "-.19"], [-5.5, -2, -3, -4, -0.19]),
        (["1.5E+03", "2,5e-1", "１２"], [1500, 0.25, 12]),
        (["about 5", "<5", "5%", "1,23,4", "1e999", "1_0", "***", "5-6"], [np.nan] * 8),
    ],
)
def test_numbers(cells, values):
    np.testing.assert_array_equal(read_numbers(column(cells), 0).values, values)


@given(st.lists(st.integers(1, 10**13), min_size=1, max_size=20), st.sampled_from([",.", ".,", " ,", "'."]))
def test_any_amounts_read_back_in_any_convention(cents, marks):
    cells = [f"${x / 100:,.2f}".translate(str.maketrans(",.", marks)) for x in cents]
    assert read_numbers(column(cells), 0).values.tolist() == [x / 100 for x in cents]


def test_a_thousandfold_doubt_is_never_settled_in_silence():
    cells = ["1.234", "567"]
    with pytest.raises(InputError, match=r't.csv:2: "1.234" in "it" could be 1.234 or 1234.*--decimal'):
        read_numbers(column(cells), 0)
    assert read_numbers(column(cells), 0, ",").values[0] == 1234
    for table, value in ((column(cells, beside="2,5"), 1234), (column(cells, ","), 1.234)):
        numbers = read_numbers(table, 0)
        assert numbers.values[0] == value
        assert f"read as {value}" in numbers.notes[0]


@pytest.mark.parametrize(
    "cells", [["1.5", "2.5", "2,5"], ["$5", "$7", "€6"], ["5m", "7m", "6"], ["5M", "7K", "6MM"]]
)
def test_mixed_marks_or_units_are_refused(cells):
    with pytest.raises(InputError, match=r"t\.csv:4: "):
        read_numbers(column(cells), 0)


@pytest.mark.parametrize(
    "cell",
    [
        *("2021-03-25", "2021/3/25", "20210325", "20210325.0", "20,210,325", "2021-03-25T23:59:59+02:00"),
        *("25.03.2021", "3/25/2021 1:05 PM", "25/03/21", "25-MAR-21", "25Mar2021", "25. März 2021"),
        *("Thursday, March 25th, 2021", "44280", "44280.75", "2021年3月25日"),
    ],
)
def test_one_day_in_many_spellings(cell):
    assert days([cell]) == ["2021-03-25"]


@pytest.mark.parametrize(
    ("cell", "first", "after"),
    [
        ("1900.0", "1900-01-01", "1901-01-01"),
        ("2020-12", "2020-12-01", "2021-01-01"),
        ("Feb 2020", "2020-02-01", "2020-03-01"),
        ("2020 Q4", "2020-10-01", "2021-01-01"),
    ],
)
def test_a_coarse_date_is_its_whole_span(cell, first, after):
    dates = read_dates(column([cell]), (0,))
    assert (str(day_at(dates.starts[0])), str(day_at(dates.ends[0]))) == (first, after)


def test_day_and_month_are_settled_by_the_column_or_the_user():
    assert days(["03/04/2020", "25/04/2020"])[0] == "2020-04-03"
    assert days(["03/04/2020", "04/25/2020"])[0] == "2020-03-04"
    assert days(["03/04/2020"], day_first=True) == ["2020-04-03"]
    with pytest.raises(InputError, match="--day-first"):
        days(["03/04/2020", "05/06/2020"])
    with pytest.raises(InputError, match=r"t\.csv:4"):
        days(["25/04/2020", "26/04/2020", "04/25/2020"])


def test_two_digit_years_stay_together():
    assert days(["25/1/45", "25/1/67", "25/1/99", "25/1/14"]) == [
        f"{y}-01-25" for y in (1945, 1967, 1999, 2014)
    ]


def test_impossible_dates_are_unreadable():
    assert np.isnan(read_dates(column(["2021-02-30", "20211301", "soon", "0202-01-01"]), (0,)).starts).all()


@given(st.dates(datetime.date(1000, 1, 1), datetime.date(2999, 1, 1)))
def test_decimal_years_keep_the_day(day):
    assert day_at(decimal_year(day)) == day


@pytest.mark.parametrize("separator", [",", ";", "\t", "|"])
def test_cells_keep_their_text_and_rows_their_lines(tmp_path, separator):
    rows = [
        ["Title, with; marks"],
        [],
        ["date", "note", "loss"],
        ["2020-01-01", 'a "b"\nc', "1,5"],
        ["2020-02-01", "d;e", "2"],
    ]
    with (tmp_path / "t.csv").open("w", newline="") as file:
        csv.writer(file, delimiter=separator).writerows(rows)
    table = read_table(tmp_path / "t.csv")
    assert (list(table.names), [list(row) for row in table.rows], table.lines) == (rows[2], rows[3:], [4, 6])


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["82.65K", "1.68M", "2B", "0.00K"], [82_650, 1_680_000, 2e9, 0]),
        (["13.8K", "0"], [13_800, 0]),
        (["$1.1bn", "$300 million", "($2m)", "$850,000"], [1.1e9, 3e8, -2e6, 850_000]),
        (["1,5 Mio. €", "2 Mrd. EUR", "750 Tsd. €"], [1.5e6, 2e9, 750_000]),
        (["5 kEUR", "2 MEUR"], [5000, 2e6]),
        (["750", "1.2k"], [750, 1200]),
    ],
)
def test_magnitudes_are_multiplied_out(cells, values):
    assert read_numbers(column(cells), 0).values.tolist() == values


def test_one_magnitude_throughout_is_the_unit():
    numbers = read_numbers(column(["€5m", "€7.5 million"]), 0)
    assert (numbers.values.tolist(), numbers.unit, numbers.magnitude) == ([5, 7.5], "EUR m", 1e6)


def test_a_bare_amount_beside_magnitudes_is_never_read_in_silence():
    table = column(["1500", "2.5m"])
    assert '"1500" as 1,500' in read_numbers(table, 0).notes[0]
    for doubtful in (replace(table, names=("Loss ('000)", "")), replace(table, titles=[(1, "In thousands")])):
        with pytest.raises(InputError, match=r'"1500" in .* is not in the unit of "2\.5m"'):
            read_numbers(doubtful, 0)
