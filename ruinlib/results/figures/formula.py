"""Formulas over a result, to be worked out once a slice of it is chosen.

A figure is Plotly's own JSON with formulas in place of the numbers, and a sentence is a formula that gives
text. Both are therefore written once. This module works them out in Python; report/formula.js has the same
few operations, and works them out in the page whenever a control moves.

An operand is a number, a text or a flat list of either. Lists combine element by element.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
import xarray as xr


class Formula:
    """One of the operations below, applied to constants or other formulas."""

    __array_ufunc__ = None  # so that `array * formula` is one formula, not an array of them

    def __init__(self, operation: str, *operands: Any) -> None:
        self.operation, self.operands = operation, operands

    def __add__(self, other: Any) -> "Formula":
        return Formula("add", self, other)

    def __sub__(self, other: Any) -> "Formula":
        return Formula("subtract", self, other)

    def __mul__(self, other: Any) -> "Formula":
        return Formula("multiply", self, other)

    def __truediv__(self, other: Any) -> "Formula":
        return Formula("divide", self, other)

    def __gt__(self, other: Any) -> "Formula":
        return Formula("greater", self, other)

    def __lt__(self, other: Any) -> "Formula":
        return Formula("greater", other, self)

    def __and__(self, other: Any) -> "Formula":
        return where(self, other, False)

    def __invert__(self) -> "Formula":
        return where(self, False, True)

    def __bool__(self) -> bool:
        raise TypeError("a formula is neither true nor false until a slice is chosen: use `where`")


def written_amount(number: float, digits: int = 4) -> str:
    if not math.isfinite(number):
        return "–" if math.isnan(number) else "∞" if number > 0 else "-∞"
    if number and not 1e-4 <= abs(number) < 1e12:
        return re.sub(r"e\+?(-?)0*", r"e\1", f"{number:.2e}")
    return f"{float(f'{number:.{digits}g}') + 0.0:,.13g}"


def _percent(share: float) -> str:
    return (
        written_amount(100 * share, 3) + "%"
        if share == 0 or 1e-6 <= abs(share) < 1e6
        else written_amount(share)
    )


def _extreme(choose: Callable[[np.ndarray], Any]) -> Callable[[Any], Any]:
    return lambda x: choose(np.asarray(x)[np.isfinite(x)]) if np.isfinite(x).any() else math.nan


_OPERATIONS: dict[str, Callable[..., Any]] = {}


def _define(name: str, compute: Callable[..., Any]) -> Callable[..., Formula]:
    _OPERATIONS[name] = compute
    return lambda *operands: Formula(name, *operands)


_OPERATIONS.update(add=np.add, subtract=np.subtract, multiply=np.multiply, divide=np.divide)
_OPERATIONS.update(greater=np.greater)
equal = _define("equal", np.equal)
power = _define("power", np.float_power)
log10 = _define("log10", np.log10)
larger = _define("larger", np.maximum)
smaller = _define("smaller", np.minimum)
finite = _define("finite", np.isfinite)
where = _define("where", np.where)
least = _define("least", _extreme(np.min))  # of the finite elements; NaN if there is none
most = _define("most", _extreme(np.max))
total = _define("total", np.sum)
running_total = _define("running_total", np.cumsum)
order = _define("order", lambda x: np.argsort(x, kind="stable"))  # NaN comes last
pick = _define("pick", lambda items, index: np.asarray(items)[np.asarray(index).astype(int)])
join = _define("join", lambda *parts: np.concatenate([np.atleast_1d(x) for x in parts]))
rows = _define("rows", lambda flat, width: np.reshape(flat, (-1, width)))
text = _define("text", lambda *parts: reduce(np.strings.add, parts))
amount = _define("amount", np.vectorize(written_amount, [str]))
percent = _define("percent", np.vectorize(_percent, [str]))
distinct = _define("distinct", lambda texts: " ".join(filter(None, dict.fromkeys(np.ravel(texts)))))


def chosen(dimension: str) -> Formula:
    """The position that is chosen along a dimension."""
    return Formula("chosen", dimension)


def values(name: str, at: Mapping[str, Any]) -> Formula:
    """An array's values at the chosen slice, but at the given positions along some dimensions.

    Lists of positions give a flat list of all their combinations, with the last varying fastest.
    """
    return Formula("values", name, list(at), *at.values())


def joined(parts: Sequence[Any], separator: str) -> Formula:
    return text("", *[x for part in parts for x in (separator, part)][1:])


def evaluator(arrays: Mapping[str, xr.DataArray], choice: Mapping[str, int]) -> Callable[[Any], Any]:
    """A function that replaces every formula in nested lists and mappings by plain values."""

    def read(name: str, dimensions: list[str], *positions: Any) -> Any:
        array = arrays[name].variable
        at = {d: np.asarray(p).astype(int) for d, p in zip(dimensions, positions, strict=True)}
        part = array.isel({d: at[d] if d in at else choice[d] for d in map(str, array.dims)})
        flat = part.transpose(*dimensions, missing_dims="ignore").values.astype(float)
        return flat.ravel() if flat.ndim else flat

    operations: dict[str, Any] = _OPERATIONS | {"values": read, "chosen": choice.__getitem__}
    known: dict[Formula, Any] = {}

    def evaluate(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: evaluate(part) for key, part in item.items()}
        if isinstance(item, list | tuple):
            return [evaluate(part) for part in item]
        if isinstance(item, Formula):
            if item not in known:
                with np.errstate(all="ignore"):
                    known[item] = evaluate(np.asarray(operations[item.operation](*evaluate(item.operands))))
            return known[item]
        return item.tolist() if isinstance(item, np.ndarray | np.generic) else item

    return evaluate
