"""Signs that a catalogue which reads without fault may still not say what its owner meant."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ruinlib.files.cells import is_missing, tidy, words
from ruinlib.files.date_layouts import part_named, part_number
from ruinlib.files.date_spellings import parse_date
from ruinlib.files.money import CURRENCY, MAGNITUDES, currency_code
from ruinlib.files.numbers import share_of_numbers
from ruinlib.files.table import Table
from ruinlib.files.text import name_lines, quoted
from ruinlib.model.arrays import Floats

_MOST_NEGATIVE = 0.05  # of the rows: recoveries and corrections are fewer
_CURRENCY_NAME = re.compile(
    r"currenc|\b(ccy|curr?|crncy)\b|währung|waehrung|devise|monnaie|moneda|valuta", re.I
)
_PLACE_NAME = re.compile(r"country|countries|state|region", re.I)  # ESP is Spain as well as its peseta
_MOST_LABELS = 200  # different cells in a column of currencies: ISO 4217 lists about 180 in use
_CUT_THOUSANDS = re.compile(rf"{CURRENCY}? ?[1-9]\d{{0,2}},\d{{3}}(\.\d+)?", re.I)


def doubts(table: Table, when: tuple[int, ...], amount: int, losses: Floats) -> Iterator[str]:
    """`when` and `amount` are the columns that were read, and `losses` the value of each row."""
    if (share := np.mean(losses < 0)) > _MOST_NEGATIVE:
        yield (
            f"{share:.0%} of the losses are negative, and are left out. If a minus sign or brackets mark a "
            "payment, turn the signs round."
        )
    yield from _cut_thousands(table, amount)
    yield from mixed_currencies(table)
    yield from _mixed_magnitudes(table)
    yield from _unused_parts(table, when)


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


def _labels(table: Table, column: int) -> set[str]:
    """The different cells of a column of a few kinds of text, and none for any other column."""
    sample = table.sample(column)
    if len(set(sample)) > _MOST_LABELS or share_of_numbers(sample) > 0.5:
        return set()
    cells = set(table.cells(column))
    return {tidy(cell) for cell in cells if not is_missing(cell)}


def mixed_currencies(table: Table) -> Iterator[str]:
    """A column counts by its name, or if most of its labels are currencies, or a quarter of its codes."""
    for column, name in enumerate(table.names):
        named = _CURRENCY_NAME.search(words(name))
        if not named and _PLACE_NAME.search(name):
            continue
        found = {currency_code(cell) for cell in _labels(table, column)}
        if named and all(
            re.fullmatch(r"\d{3}", cell) for cell in table.sample(column)
        ):  # ISO's numeric codes
            found = {cell.strip() for cell in table.cells(column) if not is_missing(cell)}
            found = found if len(found) <= len(table.rows) / 4 else set()
        known = sum(bool(re.fullmatch(CURRENCY, cell, re.I)) for cell in found)
        coded = all(re.fullmatch(r"[A-Z]{3}|\$", cell) for cell in found)
        if len(found) > 1 and (
            named or 2 * known > len(found) or (known and coded and 4 * known >= len(found))
        ):
            yield (
                f"The column {quoted(name)} names several currencies: {quoted(', '.join(sorted(found)))}. "
                "Nothing was converted, so the fit is wrong unless all the losses are in one. Convert them, "
                "or choose one with --where."
            )


def _mixed_magnitudes(table: Table) -> Iterator[str]:
    """NOAA's older storm files have 2.5 in one column and K, M or B in the next."""
    for column, name in enumerate(table.names):
        found = {cell.lower().rstrip(".") for cell in _labels(table, column)}
        factors = {MAGNITUDES.get(cell) for cell in found}
        if len(factors - {None}) > 1 and 2 * len(found & MAGNITUDES.keys()) >= sum(map(str.isalpha, found)):
            yield (
                f"The column {quoted(name)} names several magnitudes: {quoted(', '.join(sorted(found)))}. If "
                "they belong to the losses the fit is wrong: write each beside its number, as in 2.5M."
            )


def _unused_parts(table: Table, when: tuple[int, ...]) -> Iterator[str]:
    dates = [date for date in map(parse_date, table.sample(when[0])) if date]
    if len(when) > 1 or not dates or any(date.day or date.form in ("serial", "instant") for date in dates):
        return
    found: dict[str | None, str] = {}
    for column, name in enumerate(table.names):
        cells = table.sample(column)
        if column != when[0] and cells and all(0 <= (part_number(cell) or -1) <= 31 for cell in cells[:20]):
            found.setdefault(part_named(name), name)
    monthly = any(date.month for date in dates)
    wanted = ["day"] if monthly else ["month", "day"] if "month" in found else ["quarter"]
    if parts := [found[part] for part in wanted if part in found]:
        flag = ",".join([table.names[when[0]], *parts])
        read = "month" if monthly else "year"
        yield f"Only the {read} was read. To use the rest of each date, give --date {flag}."


def repeats(table: Table, order: NDArray[np.intp], starts: Floats, losses: Floats) -> list[str]:
    """With only a date and a loss, equal rows are ordinary; with more columns they look like a slip."""
    same = np.flatnonzero((np.diff(starts[order]) == 0) & (np.diff(losses[order]) == 0))
    lines = [table.lines[order[i + 1]] for i in same if table.rows[order[i]] == table.rows[order[i + 1]]]
    if not lines or len(table.names) < 3:
        return []
    return [f"Equal to another row in every column, and kept: {name_lines(sorted(lines))}."]
