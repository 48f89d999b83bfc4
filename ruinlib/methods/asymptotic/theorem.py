"""A theorem is a formula together with the conditions under which it holds."""

from collections.abc import Callable
from typing import NamedTuple

from ruinlib.methods.status import Status
from ruinlib.model import Model
from ruinlib.model.arrays import Floats, Values


class Theorem(NamedTuple):
    obstacle: Callable[[Model, float], Status | None]  # the assumption that fails at a horizon
    value: Callable[[Model, Floats, Floats], Values]  # at a column of capitals and a row of horizons
    proved: Callable[[Model], bool]  # False where the formula should hold, but no paper shows it


def survival(model: Model, size: Values) -> Values:
    """The tail of the sum of the lines' net claims at time 0: far out, the sum of their tails."""
    return sum(book.net_claim(0.0).survival(size) for book in model.books)
