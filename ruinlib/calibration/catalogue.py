"""A catalogue: the dated, positive losses of a table, and an account of every row that is not one."""

import re
from dataclasses import dataclass
from os import PathLike

import numpy as np
from numpy.typing import NDArray

from ruinlib.calibration.doubts import doubts, repeats
from ruinlib.files.cells import CURRENCY, is_missing, is_value
from ruinlib.files.columns import choose, date_columns, matches, number_columns
from ruinlib.files.dates import read_dates
from ruinlib.files.errors import InputError
from ruinlib.files.numbers import Mark, read_numbers
from ruinlib.files.table import Table, read_table
from ruinlib.files.text import name_lines, quoted
from ruinlib.model.arrays import Floats

Mask = NDArray[np.bool_]

_TOTAL_WORDS = ("total", "sum", "gesamt", "average", "mean")
_TOTAL = re.compile(
    rf"\W*(\d{{4}}\W+)?((grand|sub|year|annual)\W?)?({'|'.join(_TOTAL_WORDS)})(s|e|me)?\b.{{0,30}}", re.I
)
_NOT_MONEY = re.compile(
    r"\b(id|no|nr|number|count|index|row|year|quarter|month|day|deaths?|fatalities|injuries|injured|category"
    r"|lat|lon|latitude|longitude|zip|postcode|code)\b|^#$",
    re.I,
)
_ROWS_COUNTED = 10
_MOST_UNREADABLE = 0.05  # of the rows; more is a format that is not understood, not a slip of the pen


@dataclass(frozen=True)
class Catalogue:
    """Loss i happened between the decimal years starts[i] and ends[i]."""

    path: str
    date_name: str
    loss_name: str
    unit: str
    synthetic: bool  # whether a title says so
    starts: Floats
    ends: Floats
    losses: Floats
    left_out: dict[str, list[int]]  # the lines left out for each reason
    warnings: list[str]


def read_catalogue(
    path: str | PathLike[str],
    date: str | None = None,
    loss: str | None = None,
    *,
    sheet: str | None = None,
    decimal: Mark | None = None,
    day_first: bool | None = None,
) -> Catalogue:
    """`date` names a column, or the year, month and day columns with commas between them."""
    table = read_table(path, sheet)
    when, amount = _columns(table, date, loss)
    dates, numbers = read_dates(table, when, day_first), read_numbers(table, amount, decimal)
    warnings = [*dates.notes, *numbers.notes, *doubts(table, when, amount, numbers.values)]
    dated, valued = ~np.isnan(dates.starts), ~np.isnan(numbers.values)
    totals = _totals(table, numbers.values, dated, warnings)
    reasons = {"totals": totals, **_gaps(table, when[0], amount, dated, valued, ~totals, warnings)}
    reasons["a loss of zero or less"] = dated & ~totals & (numbers.values <= 0)
    used = ~np.any(list(reasons.values()), axis=0)
    if not used.any():
        columns = (
            f"a date in {quoted(table.names[when[0]])} and a positive loss in {quoted(table.names[amount])}"
        )
        raise InputError(f"{table.path}: no row has {columns}.")
    lines = np.array(table.lines)
    left_out = {"above the header": [line for line, _ in table.titles], "blank": table.blank_lines}
    left_out |= {reason: lines[rows].tolist() for reason, rows in reasons.items()}
    order = np.flatnonzero(used)[np.lexsort((numbers.values[used], dates.ends[used], dates.starts[used]))]
    return Catalogue(
        table.path,
        ", ".join(table.names[column] for column in when),
        table.names[amount],
        numbers.unit or "".join(re.findall(rf"[(\[]({CURRENCY})[)\]]", table.names[amount], re.I)[:1]),
        any("synthetic" in title.lower() for _, title in table.titles),
        dates.starts[order],
        dates.ends[order],
        numbers.values[order],
        {reason: found for reason, found in left_out.items() if found},
        warnings + repeats(table, order, dates.starts, numbers.values),
    )


def _columns(table: Table, date: str | None, loss: str | None) -> tuple[tuple[int, ...], int]:
    """Both choices are tried, so that one message can ask for both."""
    named = matches(table.names, loss) if loss else []
    dates = [column for column in date_columns(table) if column not in named]
    parts = date.split(",") if date and not matches(table.names, date) else [date]
    faults = []
    when: tuple[int, ...] = ()
    try:
        when = tuple(choose(table.path, table.names, part, dates, "the date", "--date") for part in parts)
    except InputError as fault:
        faults.append(str(fault))
    numbers = [column for column in number_columns(table) if column not in (*when, *dates)]
    money = [column for column in numbers if not _NOT_MONEY.search(_words(table.names[column]))]
    money = [column for column in money if not _counts_rows(table, column)] or money
    try:
        amount = choose(table.path, table.names, loss, money, "the loss", "--loss")
    except InputError as fault:
        faults.append(str(fault))
    if faults:
        raise InputError("\n".join(faults))
    if amount in when:
        raise InputError(f"{table.path}: {quoted(table.names[amount])} cannot be both the date and the loss.")
    return when, amount


def _counts_rows(table: Table, column: int) -> bool:
    """Whether the column runs 0, 1, 2 or 1, 2, 3, as the unnamed index that R and pandas write does."""
    cells = [row[column].strip() for row in table.rows[:_ROWS_COUNTED]]
    return any(cells == [str(first + row) for row in range(_ROWS_COUNTED)] for first in (0, 1))


def _words(name: str) -> str:
    """EventID and event_id as `Event ID`. A name that speaks of money is no count, whatever else it says."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name)
    return "" if re.search(r"cost|amount|damage|paid|incurred|[$€£]", words, re.I) else words


def _totals(table: Table, losses: Floats, dated: Mask, warnings: list[str]) -> Mask:
    """Undated rows labelled as totals, and dated ones that also add up: `Total` may be a kind of loss."""
    labels: set[str] = set()
    for column in range(len(table.names)):
        cells = table.cells(column)
        text = "".join(cells).lower()
        if any(word in text for word in _TOTAL_WORDS):
            labels.update(filter(_TOTAL.fullmatch, set(cells)))
    totals = np.zeros(losses.size, dtype=bool)
    labelled = [row for row, cells in enumerate(table.rows) if not labels.isdisjoint(cells)] if labels else []
    plain = np.nan_to_num(losses)
    plain[labelled] = 0.0
    sums = np.append(0.0, np.cumsum(plain))
    edges = [-1, *labelled, losses.size]
    for before, row, after in zip(edges, edges[1:], edges[2:], strict=False):
        blocks = sums[row] - sums[before + 1], sums[after] - sums[row + 1], sums[-1]
        totals[row] = not dated[row] or any(abs(losses[row] - block) < 1e-3 * block for block in blocks)
    if kept := [table.lines[row] for row in labelled if not totals[row]]:
        warnings.append(f"Labelled as a total but not the sum of other rows, so kept: {name_lines(kept)}.")
    for row in (0, -1):
        if losses.size > 5 and abs(sums[-1] - plain[row] - losses[row]) < 1e-4 * losses[row]:
            totals[row] = True
    return totals


def _gaps(
    table: Table, date: int, loss: int, dated: Mask, valued: Mask, rows: Mask, warnings: list[str]
) -> dict[str, Mask]:
    """The rows that lack a date or a loss, by reason."""
    reasons = {"neither a date nor a loss": rows & ~dated & ~valued}
    for row in np.flatnonzero(reasons["neither a date nor a loss"]).tolist():
        cells = table.rows[row]
        reasons["neither a date nor a loss"][row] = not (is_value(cells[date]) or is_value(cells[loss]))
    rest = rows & ~reasons["neither a date nor a loss"]
    for what, column, lacking in (("date", date, rest & ~dated), ("loss", loss, rest & dated & ~valued)):
        unreadable = lacking.copy()
        unreadable[lacking] = [not is_missing(table.rows[row][column]) for row in np.flatnonzero(lacking)]
        reasons |= {f"no {what}": lacking & ~unreadable, f"an unreadable {what}": unreadable}
        if count := np.count_nonzero(unreadable):
            row = int(np.argmax(unreadable))
            if count > max(2, _MOST_UNREADABLE * rows.size):
                raise table.fault(row, column, f"cannot be read as a {what}, nor can {count - 1:,} more")
            others = f", like {count - 1:,} more" if count > 1 else ""
            warnings.append(
                str(table.fault(row, column, f"cannot be read as a {what}, and is left out{others}"))
            )
        if np.count_nonzero(lacking) > _MOST_UNREADABLE * rows.size:
            share = np.mean(lacking)
            warnings.append(
                f"{share:.0%} of the rows lack a {what}. If they were claims, the rate is too low."
            )
    return reasons
