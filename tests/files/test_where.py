"""The row filter, against Python's own comparisons."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ruinlib.files.errors import InputError
from ruinlib.files.table import Table
from ruinlib.files.where import select_rows
from ruinlib.scenario.where import read_where_flags

ROWS = [
    ("NA", "4.0", "25/03/2001", "1,500.5"),
    ("na. ", "5", "31/12/2002", "20"),
    ("WP", "4b", "01/01/2003", "300"),
    ("LA,MS", "1", "02/01/2003", ""),
    ("", "04", "15/06/2010", "1e3"),
]


def select(*flags, rows=ROWS):
    table = Table("t.csv", ("Basin", "Category", "Date", "Loss"), rows, list(range(len(rows))), ";", [], [])
    return select_rows(table, read_where_flags(flags), "--where")


@pytest.mark.parametrize(
    ("flags", "kept"),
    [
        (["basin=NA"], [0, 1]),
        (["Basin=LA,MS"], [3]),
        (["Basin="], [4]),
        (["Category=4"], [0, 4]),
        (["Category=[4, 5]"], [0, 1, 4]),
        (["Basin=WP", "Basin=NA"], [0, 1, 2]),
        (["Basin=NA", "2=5"], [1]),
        (["Loss={from: 20, to: 1e3}"], [1, 2, 4]),
        (["Loss={from: 301}"], [0, 4]),
        (["Date={to: 2002}"], [0, 1]),
        (["Date={from: 2003-01-02, to: 2010-06}"], [3, 4]),
    ],
)
def test_values_lists_and_ranges(flags, kept):
    assert np.flatnonzero(select(*flags).kept).tolist() == kept


@given(st.lists(st.integers(-5000, 5000), min_size=1, max_size=30), st.integers(0, 3000))
def test_a_range_of_numbers_includes_both_ends(numbers, width):
    low, rows = numbers[0], [("", str(number), "", "") for number in numbers]
    kept = select(f"Category={{from: {low}, to: {low + width}}}", rows=rows).kept
    assert kept.tolist() == [low <= number <= low + width for number in numbers]


def test_a_value_that_no_row_has_is_pointed_out():
    assert select("Basin=[NA, PW]").notes == ['--where names "PW", which no row has in "Basin".']


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["Basin=EP"], r't\.csv: --where keeps no row, as none has "EP" in "Basin".*"NA".*"WP"'),
        (["Basin=WP", "Category=5"], 'before it have "4b"'),
        (["Loss={from: 9, to: 3}"], "from 9 up to 3"),
        (["Peril=Hail"], 'no column "Peril"'),
        (["Basin"], "write COL=VALUE"),
        (["Loss>=5"], "write COL=VALUE"),
        (["Loss={min: 5}"], "not a known key"),
        (["Loss={}"], "from, to or both"),
        (["Loss=[]"], "a list of values"),
        (["Loss={from: much}"], '"much"'),
        (["Loss={from: 5}", "Loss=20"], "named twice"),
    ],
)
def test_a_filter_that_cannot_be_meant_is_refused(flags, cause):
    with pytest.raises(InputError, match=cause):
        select(*flags)
