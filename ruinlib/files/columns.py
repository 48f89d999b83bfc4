"""Which column is meant: the one that the user names, or the only one that it could be."""

import re
from collections.abc import Sequence

from ruinlib.files.date_layouts import MOSTLY, counted
from ruinlib.files.date_spellings import date_forms
from ruinlib.files.errors import InputError
from ruinlib.files.numbers import share_of_numbers
from ruinlib.files.table import Table
from ruinlib.files.text import quoted

_DATE_NAME = re.compile(r"dat[eua]|day|year|\byr\b|time|when|month|period|jahr|année|año|fecha|%y", re.I)
_COUNT_NAME = re.compile(r"^(?!.*(loss|cost|amount|damage|paid)).*(date|time|epoch|unix|since|\bts\b)", re.I)


def _key(name: str) -> str:
    return re.sub(r"^[#%!]+(?=.)|[\s_.-]+", "", name.casefold())


def matches(names: Sequence[str], wanted: str) -> list[int]:
    """The places of a name: exact, or else whatever its case and spacing, or else as a number from 1."""
    found = [place for place, name in enumerate(names) if name == wanted.strip()]
    found = found or [place for place, name in enumerate(names) if _key(name) == _key(wanted)]
    return found or [place for place in range(len(names)) if str(place + 1) == wanted.strip()]


def choose(
    path: str, names: Sequence[str], wanted: str | None, candidates: Sequence[int], what: str, option: str
) -> int:
    """The column `wanted`, or else the only candidate. `option` is how the user can name one."""
    found = list(candidates) if wanted is None else matches(names, wanted)
    if len(found) == 1:
        return found[0]
    if wanted is None:
        cause = f"{'several columns' if found else 'no column'} could hold {what}"
    elif found:
        numbers = " or ".join(str(place + 1) for place in found)
        raise InputError(f"{path}: several columns are named {quoted(wanted)}. Give {option} {numbers}.")
    else:
        cause = f"there is no column {quoted(wanted)}"
    listed = ", ".join(quoted(names[place]) for place in (found or range(len(names)))[:40])
    raise InputError(f"{path}: {cause}. Choose with {option} from: {listed}.")


def date_columns(table: Table) -> list[int]:
    """Columns of dates. Bare numbers count only under a name that suggests a date, or as a last resort."""
    certain, possible = [], []
    for column, name in enumerate(table.names):
        cells = table.sample(column)
        forms = date_forms(cells)
        if _COUNT_NAME.search(name) and counted(table, column, []):
            certain.append(column)
            continue
        if len(forms) <= MOSTLY * len(cells):
            continue
        bare = share_of_numbers(cells) > MOSTLY
        packed = sum(bool(re.fullmatch(r"[12]\d{3}[01]\d[0-3]\d(\d\d){0,3}(\.0+)?", cell)) for cell in cells)
        if not bare or packed > 0.9 * len(cells) or _DATE_NAME.search(name):
            certain.append(column)
        elif forms.count("year") > 0.9 * len(cells):
            possible.append(column)
    return certain or possible


def number_columns(table: Table) -> list[int]:
    return [column for column in range(len(table.names)) if share_of_numbers(table.sample(column)) > MOSTLY]
