"""The rows of a catalogue that are not losses to fit: why not, and how much money goes with them."""

import re

import numpy as np
from numpy.typing import NDArray

from ruinlib.files.cells import is_missing, is_value
from ruinlib.files.table import Table
from ruinlib.files.text import name_lines
from ruinlib.model.arrays import Floats

Mask = NDArray[np.bool_]

_TOTAL_WORDS = ("total", "sum", "gesamt", "average", "mean")
_TOTAL = re.compile(
    rf"\W*(\d{{4}}\W+)?((grand|sub|year|annual)\W?)?({'|'.join(_TOTAL_WORDS)})(s|e|me)?\b.{{0,30}}", re.I
)
_MOST_UNREADABLE = 0.05  # of the rows; more is a format that is not understood, not a slip of the pen
_MONEY_THAT_MATTERS = 0.01  # of all: the default precision of a result


def totals(table: Table, losses: Floats, dated: Mask, warnings: list[str]) -> Mask:
    """Undated rows labelled as totals, and dated ones that also add up: `Total` may be a kind of loss."""
    labels: set[str] = set()
    for column in range(len(table.names)):
        cells = table.cells(column)
        text = "".join(cells).lower()
        if any(word in text for word in _TOTAL_WORDS):
            labels.update(filter(_TOTAL.fullmatch, set(cells)))
    summed = np.zeros(losses.size, dtype=bool)
    labelled = [row for row, cells in enumerate(table.rows) if not labels.isdisjoint(cells)] if labels else []
    plain = np.nan_to_num(losses)
    plain[labelled] = 0.0
    sums = np.append(0.0, np.cumsum(plain))
    edges = [-1, *labelled, losses.size]
    for before, row, after in zip(edges, edges[1:], edges[2:], strict=False):
        blocks = sums[row] - sums[before + 1], sums[after] - sums[row + 1], sums[-1]
        summed[row] = any(abs(losses[row] - block) < 1e-3 * block for block in blocks)
    kinds = {cell for row in labelled if dated[row] and not summed[row] for cell in table.rows[row]} & labels
    for row in labelled:
        summed[row] |= not dated[row] and kinds.isdisjoint(table.rows[row])
    if kept := [table.lines[row] for row in labelled if dated[row] and not summed[row]]:
        warnings.append(f"Labelled as a total but not the sum of other rows, so kept: {name_lines(kept)}.")
    for row in (0, -1):
        if losses.size > 5 and abs(sums[-1] - plain[row] - losses[row]) < 1e-4 * losses[row]:
            summed[row] = True
    return summed


def gaps(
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


def money_left_out(
    table: Table, losses: Floats, reasons: dict[str, Mask], warnings: list[str]
) -> dict[str, float]:
    """The size of the amounts left out for each reason that leaves them readable."""
    total = losses[(losses > 0) & ~reasons["totals"]].sum()
    undated = reasons["no date"], reasons["an unreadable date"]
    lost = np.where(np.any(undated, axis=0) & (losses > 0), losses, 0.0)
    if lost.sum() > _MONEY_THAT_MATTERS * total:
        row = int(np.argmax(lost))
        rank = (
            "largest loss of all"
            if lost[row] == losses[~reasons["totals"] & (losses > 0)].max()
            else "largest"
        )
        warnings.append(
            f"{percent(lost.sum() / total)} of the money is left out for want of a date, so the fit "
            f"understates the risk. The {rank} is {lost[row]:g}, on line {table.lines[row]}. A year is "
            "enough of a date."
        )
    valued = {
        reason: reasons[reason] for reason in ("no date", "an unreadable date", "a loss of zero or less")
    }
    return {reason: float(np.nansum(np.abs(losses[rows]))) for reason, rows in valued.items()}


def percent(share: float) -> str:
    """To two digits, but never 100% unless it is all."""
    if 0 < share < 0.001:
        return "under 0.1%"
    return "over 99%" if 0.99 < share < 1 else f"{float(f'{100 * share:.2g}'):g}%"
