"""Policy limits. A loss that reaches its limit is censored: the damage behind it was at least that large."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ruinlib.calibration.left_out import Mask
from ruinlib.files.cells import is_missing, words
from ruinlib.files.columns import choose, matches
from ruinlib.files.errors import InputError
from ruinlib.files.numbers import Mark, Numbers, read_numbers
from ruinlib.files.table import Table
from ruinlib.files.text import name_lines, quoted
from ruinlib.model.arrays import Floats

_ROUNDING = 1e-5  # of a limit: 999,999 has reached a million
_UNLIMITED = re.compile(r"\W*(unlimited|no limit|unl|inf(inity|inite)?|∞)\W*", re.I)
_LIMIT_NAME = re.compile(r"limit|\bcap\b|sum.?insured|\b(tsi|tiv)\b", re.I)
_FEWEST_TIES = 3  # two equal losses are often a round estimate


def _amount(limit: str) -> float | None:
    with suppress(ValueError):
        return float(limit)
    return None


def limit_column(table: Table, limit: str | None) -> int | None:
    """None if `limit` is an amount. A column goes by its name alone, as its number would be an amount too."""
    if limit is None:
        return None
    amount = _amount(limit)
    if amount is None or limit.strip() in table.names:
        if not matches(table.names, limit) and re.match(r"\W*\d", limit):
            raise InputError(
                f"--limit is {quoted(limit)} but must be a column, or a plain number such as 1e6."
            )
        return choose(table.path, table.names, limit, (), "", "--limit")
    if not 0 < amount < math.inf:
        raise InputError(f"--limit is {limit} but must be a column, or a number above 0.")
    return None


def capped(
    table: Table, limit: str, losses: Numbers, used: Mask, decimal: Mark | None, warnings: list[str]
) -> tuple[Floats, Floats]:
    """The loss and the limit of each row, which are equal where the loss has reached it."""
    column = limit_column(table, limit)
    if column is None:
        limits = np.full(used.size, float(limit))
    else:
        limits = _read_limits(table, column, used, decimal, warnings) / losses.magnitude
    reached = used & (losses.values >= limits * (1 - _ROUNDING))
    if not reached.any():
        warnings.append(
            "No loss reaches its limit, so --limit changed nothing. Is it in the unit of the losses?"
        )
    if (over := np.flatnonzero(used & (losses.values > limits * (1 + _ROUNDING)))).size:
        lines = name_lines([table.lines[row] for row in over])
        warnings.append(
            f"Above the limit, and taken only to have reached it: {lines}. If the losses are indexed, or "
            "include expenses, the limits must be too."
        )
    return np.where(reached, limits, losses.values), limits


def _read_limits(table: Table, column: int, used: Mask, decimal: Mark | None, warnings: list[str]) -> Floats:
    numbers = read_numbers(table, column, decimal)
    warnings += numbers.notes
    for row in np.flatnonzero(used & ~(numbers.values >= 0)).tolist():
        cell = table.rows[row][column]
        if not (is_missing(cell) or _UNLIMITED.fullmatch(cell)):
            raise table.fault(
                row, column, "is not a limit: give an amount, or leave it blank if there is none"
            )
    if (zeros := np.flatnonzero(used & (numbers.values == 0))).size:
        warnings.append(f"A limit of 0 was read as no limit: {name_lines([table.lines[x] for x in zeros])}.")
    return np.where(numbers.values > 0, numbers.values * numbers.magnitude, np.inf)


def signs_of_a_limit(table: Table, amount: int, losses: Floats, used: Mask) -> Iterator[str]:
    """Capped losses that are fitted as they stand give a tail that is too light."""
    for column, name in enumerate(table.names):
        if column != amount and _LIMIT_NAME.search(words(name)):
            with suppress(InputError):
                if count := np.count_nonzero(used & (read_numbers(table, column).values == losses)):
                    yield (
                        f"{count:,} of the losses equal their {quoted(name)}. If they were capped there, the "
                        f"fitted tail is too light: give --limit {quoted(name)}."
                    )
                    return
    sizes, counts = np.unique(losses[used], return_counts=True)
    if counts[-1] >= _FEWEST_TIES:
        yield (
            f"The {counts[-1]:,} largest losses are all {sizes[-1]:.12g}. If they were capped there, the "
            f"fitted tail is too light: give --limit {sizes[-1]:.12g}."
        )
