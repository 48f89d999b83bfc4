"""Dates that are partial, counted, numbered or spread over columns. Expected spans are from the calendar."""

import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ruinlib.files.columns import date_columns
from ruinlib.files.dates import day_at, read_dates
from ruinlib.files.errors import InputError
from ruinlib.files.table import Table

YEAR, JUNE = ("2003-01-01", "2004-01-01"), ("2003-06-01", "2003-07-01")
THIRD_QUARTER, DAY = ("2003-07-01", "2003-10-01"), ("2003-06-25", "2003-06-26")


def table(header, rows):
    cells = [tuple(row.split(";")) for row in rows]
    return Table("t.csv", tuple(header.split(";")), cells, list(range(2, len(rows) + 2)), ";", [], [])


def read(header, rows):
    dates = read_dates(table(header, rows), tuple(range(header.count(";") + 1)))
    spans = [
        None if np.isnan(start) else (str(day_at(start)), str(day_at(end)))
        for start, end in zip(dates.starts, dates.ends, strict=True)
    ]
    return spans, " ".join(dates.notes)


@pytest.mark.parametrize(
    ("cells", "span"),
    [
        ("//2003 00/00/2003 ??/??/2003 xx.xx.2003 --/--/2003 99/99/2003 NA/NA/2003 15//2003 06//2003", YEAR),
        ("2003 2003-- 2003// 2003-00-00 2003-XX-XX 2003-??-?? 2003-99-99 2003-00-15 20030000", YEAR),
        ("/06/2003 00/06/2003 ??.06.2003 2003-06- 2003-06-00 2003-06-XX 20030600 20030699 2003M06", JUNE),
        ("2003Q3 2003-q3 Q3/2003 3Q2003 3Q03 Q3-03 2003T3", THIRD_QUARTER),
        ("2003H2 2003-S2", ("2003-07-01", "2004-01-01")),
        ("2003-W26 2003w26", ("2003-06-23", "2003-06-30")),
        ("2003-W01", ("2003-01-01", "2003-01-06")),
        ("2003062518 200306251830 20030625183059", DAY),
    ],
)
def test_a_date_among_full_ones_is_the_span_that_is_known(cells, span):
    spans, _ = read("date", ["25/06/2003", *cells.split()])
    assert spans == [DAY] + [span] * len(cells.split())


def test_a_missing_day_follows_the_order_of_the_column():
    assert read("date", ["06/25/2003", "06//2003", "06/00/2003"])[0] == [DAY, JUNE, JUNE]


@pytest.mark.parametrize(
    ("header", "row", "span"),
    [
        *((f"Year;{name}", "2003;3", THIRD_QUARTER) for name in ("Quarter", "Q", "LOSS_QTR", "Trimestre")),
        ("Quartal;Jahr", "III;2003", THIRD_QUARTER),
        ("Year;Period", "2003.0;Q3", THIRD_QUARTER),
        ("Year;Quarter", "2003;", YEAR),
        ("Year;Half", "2003;1", ("2003-01-01", "2003-07-01")),
        ("Year;Week", "2003;26", ("2003-06-23", "2003-06-30")),
        ("Year;DOY", "2003;176", DAY),
        ("Year;Day", "2003;176", DAY),
        ("Year;Quarter;Month", "2003;2;6", JUNE),
        ("YEARMONTH;DAY", "200306;25", DAY),
        ("YEARMONTH;DAY", "200,306;25", DAY),
        ("Year;Quarter", "2E+03;3E+00", ("2000-07-01", "2000-10-01")),
        ("ym;d;BEGIN_TIME", "2003-06;25;1830", DAY),
        ("Day;Month", "25;Jun 2003", DAY),
        ("Day;Month;Year", "5;6;2003", ("2003-06-05", "2003-06-06")),
        ("Year;Day;Month", "2003;25;June", DAY),
        ("YY;MM;DD", "03;06;25", DAY),
        ("1;2;3", "2003;6;25", DAY),
        ("a;b;c", "25;6;2003", DAY),
        ("Date;Time", "2003-06-25;18:30", DAY),
        ("Year;Month;Day", "2003;6;NA", JUNE),
        ("Year;Month;Day", "2003;;5", YEAR),
        ("Year;Month;Day", "2003;-9;99", YEAR),
        ("Year;Month;Day", "2003;13;5", None),
        ("Year;Quarter", "2003;5", None),
    ],
)
def test_parts_go_by_the_names_of_their_columns(header, row, span):
    assert read(header, [row])[0] == [span]


@pytest.mark.parametrize(
    ("header", "form", "said"),
    [
        ("Year;Period", "{};{}", "read as a quarter"),
        ("Period", "{}{}", "read as a quarter"),
        ("Date", "{}.{}", "read as a quarter"),
        ("Date", "{}-{}", "read as a quarter"),
        ("AccidentQuarter", "{}0{}", ""),
    ],
)
def test_periods_that_end_at_four_are_quarters(header, form, said):
    spans, notes = read(header, [form.format(year, k) for year in (2001, 2002, 2003) for k in (1, 2, 3, 4)])
    assert (spans[-2], said in notes, bool(notes)) == (THIRD_QUARTER, True, bool(said))


def test_months_that_end_in_april_stay_months():
    rows = [(year, month) for year in (2001, 2002, 2003) for month in (1, 2, 3, 4)]
    march = ("2003-03-01", "2003-04-01")
    spans, notes = read("Year;Month", [f"{year};{month}" for year, month in rows])
    assert (spans[-2], notes) == (march, "")
    spans, notes = read("Date", [f"{year}-{month:02}" for year, month in rows])
    assert (spans[-2], "If they are quarters" in notes) == (march, True)


def test_a_month_after_a_point_is_told_from_a_decimal_year():
    spans, _ = read("Date", [f"{2003 + month / 100:g}" for month in range(1, 13)])
    assert (spans[5], spans[9]) == (JUNE, ("2003-10-01", "2003-11-01"))
    times = [2003 + month / 12 for month in range(12)]
    starts = read_dates(table("Date", [f"{time:.2f}" for time in times]), (0,)).starts
    assert starts == pytest.approx(times, abs=0.005)


@pytest.mark.parametrize(
    ("header", "rows", "cause"),
    [
        ("Year;Day", ["2003;5", "2003;11"], "needs a month"),
        ("Y", ["2001/02", "2002/03", "2003/04"], "financial"),
    ],
)
def test_what_would_pass_for_a_month_is_refused(header, rows, cause):
    with pytest.raises(InputError, match=cause):
        read(header, rows)


@given(
    st.lists(st.datetimes(datetime.datetime(1900, 1, 1), datetime.datetime(1969, 12, 30)), max_size=3),
    st.sampled_from(["{}", "{}.0", "{}000", "{}000000", "{}000000000", "{:,}", "{:.12e}"]),
)
def test_unix_time_in_any_unit(early, form):
    moments = [*early, *(datetime.datetime(year, 6, 25, 23, 59, 59) for year in (1985, 1999, 2003, 2024))]
    seconds = [int(moment.replace(microsecond=0, tzinfo=datetime.UTC).timestamp()) for moment in moments]
    spans, notes = read("time", [*map(form.format, seconds), "0"])
    assert [span and span[0] for span in spans] == [*(str(moment.date()) for moment in moments), None]
    assert "seconds since 1970" in notes


def test_a_stated_origin_is_used():
    assert read("days since 1970-01-01", ["12228"])[0] == [DAY]
    assert read("time", ["hours since 2003-06-01 00:00:00", "590", "591"])[0] == [None, DAY, DAY]


def test_large_losses_are_not_taken_for_unix_time():
    rows = [f"{10**9 + k * 7_654_321};{2 * 10**9 + k * 3_456_789}" for k in range(20)]
    assert date_columns(table("timestamp;Loss to date", rows)) == [0]
