"""Formulas and arrays, small enough to travel in the page.

A number keeps the leading bytes of its double, hence its whole range and about six digits (an error, three).
Bytes of equal rank are stored together, which is what lets them compress.
"""

import base64
import json
import math
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ruinlib.results.figures.formula import Formula


def pack(content: Any, arrays: Mapping[str, xr.DataArray]) -> list[str]:
    """Compressed texts: first `content` with its formulas, then each array that they read."""
    table = _Table()
    encoded = table.encode(content)
    described = [
        {"name": name, "dimensions": arrays[name].dims, "shape": arrays[name].shape} for name in table.arrays
    ]
    head = {"content": encoded, "formulas": table.formulas, "arrays": described}
    bodies = [_planes(arrays[name].values, 3 if name.endswith("_error") else 4) for name in table.arrays]
    return [base64.b64encode(zlib.compress(x)).decode() for x in [json.dumps(head).encode(), *bodies]]


def _planes(array: np.ndarray, width: int) -> bytes:
    if array.dtype.itemsize == 1:
        return array.tobytes()
    bits = np.ascontiguousarray(array, float).ravel().view(np.uint64) + np.uint64(1 << (63 - 8 * width))
    return b"".join((bits >> np.uint64(56 - 8 * rank)).astype(np.uint8).tobytes() for rank in range(width))


class _Table:
    """Numbers each distinct formula once, however many figures use it."""

    def __init__(self) -> None:
        self.formulas: list[list[Any]] = []
        self.arrays: dict[str, None] = {}
        self._by_text: dict[str, int] = {}
        self._by_identity: dict[Formula, int] = {}

    def encode(self, item: Any) -> Any:
        if isinstance(item, np.ndarray | np.generic):
            return self.encode(item.tolist())
        if isinstance(item, dict):
            return {key: self.encode(part) for key, part in item.items()}
        if isinstance(item, list | tuple):
            return [self.encode(part) for part in item]
        if isinstance(item, float) and not math.isfinite(item):
            return self.encode(Formula("number", json.dumps(item)))
        return {"$": self._number(item)} if isinstance(item, Formula) else item

    def _number(self, formula: Formula) -> int:
        if formula not in self._by_identity:
            if formula.operation == "values":
                self.arrays[formula.operands[0]] = None
            entry = [formula.operation, *self.encode(formula.operands)]
            self._by_identity[formula] = self._by_text.setdefault(json.dumps(entry), len(self.formulas))
            if self._by_identity[formula] == len(self.formulas):
                self.formulas.append(entry)
        return self._by_identity[formula]
