"""Signs that a catalogue which reads without fault may still not say what its owner meant."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ruinlib.files.cells import CURRENCY
from ruinlib.files.table import Table
from ruinlib.files.text import name_lines, quoted
from ruinlib.model.arrays import Floats

_MOST_NEGATIVE = 0.05  # of the rows: recoveries and corrections are fewer
_CUT_THOUSANDS = re.compile(rf"{CURRENCY}? ?[1-9]\d{{0,2}},\d{{3}}(\.\d+)?", re.I)


def doubts(table: Table, when: tuple[int, ...], amount: int, losses: Floats) -> Iterator[str]:
    """`when` and `amount` are the columns that were read, and `losses` the value of each row."""
    if (share := np.mean(losses < 0)) > _MOST_NEGATIVE:
        yield (
            f"{share:.0%} of the losses are negative, and are left out. If a minus sign or brackets mark a "
            "payment, turn the signs round."
        )
    yield from _cut_thousands(table, amount)
    yield from _mixed_currencies(table)
    yield from _unused_months(table, when)


def _cut_thousands(table: Table, amount: int) -> Iterator[str]:
    """An unquoted 1,234 makes no row too long if it can spill into a column that is otherwise empty."""
    if table.separator != "," or amount + 1 == len(table.names):
        return
    pairs = (f"{row[amount].strip()},{row[amount + 1]}" for row in table.rows if row[amount + 1].strip())
    first = next(pairs, "")
    if _CUT_THOUSANDS.fullmatch(first) and all(map(_CUT_THOUSANDS.fullmatch, pairs)):
        yield (
            f"{quoted(first)} was read as two cells, of {quoted(table.names[amount])} and "
            f"{quoted(table.names[amount + 1])}. If it is one number, the fit is wrong: put quotes round "
            "such numbers."
        )


def _mixed_currencies(table: Table) -> Iterator[str]:
    for column, name in enumerate(table.names):
        if (cells := table.sample(column)) and all(re.fullmatch(CURRENCY, cell, re.I) for cell in cells):
            found = sorted({cell.strip().upper() for cell in set(table.cells(column))} - {""})
            if len(found) > 1:
                yield (
                    f"The column {quoted(name)} names several currencies: {quoted(', '.join(found))}. "
                    "Nothing was converted, so the fit is wrong unless all the losses are in one."
                )


def _unused_months(table: Table, when: tuple[int, ...]) -> Iterator[str]:
    names = {name.lower(): name for name in table.names}
    if [table.names[column] for column in when] == [names.get("year")] and "month" in names:
        parts = ",".join(names[part] for part in ("year", "month", "day") if part in names)
        yield f"Only the year was read. To use the rest of each date, give --date {parts}."


def repeats(table: Table, order: NDArray[np.intp], starts: Floats, losses: Floats) -> list[str]:
    """With only a date and a loss, equal rows are ordinary; with more columns they look like a slip."""
    same = np.flatnonzero((np.diff(starts[order]) == 0) & (np.diff(losses[order]) == 0))
    lines = [table.lines[order[i + 1]] for i in same if table.rows[order[i]] == table.rows[order[i + 1]]]
    if not lines or len(table.names) < 3:
        return []
    return [f"Equal to another row in every column, and kept: {name_lines(sorted(lines))}."]
