"""Whether ruin is certain in the end, which no finite computation could show."""

from collections.abc import Sequence

from ruinlib.model import Model
from ruinlib.model.book import Book

_LATE = 1e30  # by now every rate has become its leading power of time
_ROUNDING = 1e-12


def ruin_is_certain(model: Model) -> bool:
    """True if the probability of ruin is 1 at the infinite horizon, whatever the capital."""
    if model.is_discounted:
        return False
    if model.ruin == "sum":
        return _falls_without_bound(model, model.books)
    doomed = [_falls_without_bound(model, [book]) for book in model.books]
    if model.ruin == "any":
        return any(doomed)
    # Lines that merely swing around zero need not be negative together; all but one must sink for good.
    return all(doomed) and sum(bool(abs(_margin([book])) <= _ROUNDING) for book in model.books) <= 1


def _income_rate(books: Sequence[Book]) -> float:
    return sum(book.net_premium_rate(_LATE) for book in books)


def _margin(books: Sequence[Book]) -> float:
    """Late income over late expected claims, less 1."""
    return _income_rate(books) / sum(book.arrival_rate(_LATE) * book.loss(_LATE).mean for book in books) - 1


def _falls_without_bound(model: Model, books: Sequence[Book]) -> bool:
    worsening = model.worsening
    count_power = 2.0 if worsening.frequency_speed else 1.0  # the powers of time at which totals grow
    cost_power = count_power + (worsening.speed > 0)
    income_power = max(
        cost_power if book.premium.rate is None else book.premium.exponent * (book.premium.rate > 0)
        for book in books
    )
    index = float(min(book.loss(_LATE).tail.index for book in books))
    if index > 1 + _ROUNDING:
        if income_power != cost_power:
            return income_power < cost_power
        margin = float(_margin(books))
        return margin < -_ROUNDING or (margin <= _ROUNDING and not _riskless(model, books))
    if _income_rate(books) <= 0:
        return True
    # The mean is infinite or becomes so. Ruin is certain if claims above all the income so far keep coming.
    severity_power = float(worsening.speed > 0 and worsening.kind == "scale")
    return index * (income_power - severity_power) <= count_power + _ROUNDING


def _riskless(model: Model, books: Sequence[Book]) -> bool:
    """Fixed claims that come on a fixed timetable or bring their own premium leave nothing to chance."""
    fixed = all(
        book.loss(_LATE).inverse_survival(0.0) == book.loss(_LATE).inverse_survival(1.0) for book in books
    )
    by_policy = all(book.moves_only_at_claims for book in books)
    growing = model.worsening.speed > 0 or model.worsening.frequency_speed > 0
    falling_behind = growing and any(book.premium.lag for book in books)
    return fixed and (model.arrivals.is_timetabled or by_policy) and not falling_behind
