"""Numbers as people type them, and ranges of them. What could mean two things is refused."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from typing import TypeVar

from ruinlib.scenario.nodes import Node, block, written

_DECIMAL = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,4})?)\s*(%?)")
_SPECIAL = re.compile(r"([-+]?)\.?(inf|nan)(?:inity|inite)?", re.IGNORECASE)
# Commas and spaces also separate items, so they group thousands only where some group starts with 0.
_GROUPED = re.compile(r"(?=.*[, ]0)[-+]?[1-9]\d{0,2}(?:(?:,\d{3}){2,}|,\d{3}(?=\.)|(?: \d{3})+)(?:\.\d+)?")
_ALWAYS_GROUPING = re.compile(r"(?<=\d)(?:_(?=\d)|['’\xa0\u202f\u2009](?=\d{3}(?!\d)))")
_RANGE_KEYS = ("from", "to", "count", "step", "spacing")

Ordered = TypeVar("Ordered")


def comma_advice(text: str, in_list: bool = False) -> str:
    bare = re.sub(r"[.,]", "", text)
    if text.count(",") > 1 or re.search(r",\s", text):
        return f"{text} has commas: write a number without them, or put a list in [brackets]"
    decimal = text.replace(".", "").replace(",", ".")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}(\.\d+)?", text):
        fix = text.replace(",", "") if "." in text else f"{decimal} or {bare}"
        advice = f"{text} has a decimal comma or a thousands separator: write {fix}"
    else:
        advice = f"{text} has a decimal comma: write {decimal}"
    return advice + ", or put a space after the comma if these are two items" * in_list


def number(node: Node, name: str) -> float | None:
    """The number that a scalar spells, or None if it is not meant as one. Whole numbers stay exact."""
    value = _read(node, name) if isinstance(node.value, str) else node.value
    if isinstance(value, float) and math.isnan(value):
        raise node.breaks(name, "must be a number, not NaN")
    if isinstance(value, int) and abs(value) > 1e300:
        raise node.error(f"{name} is too large to be held as a number")
    return value if isinstance(value, int | float) else None


def _read(node: Node, name: str) -> float | None:
    text = _ALWAYS_GROUPING.sub("", node.value.strip().replace("−", "-").replace("∞", "inf"))
    if len(text) > 300:
        return None
    if _GROUPED.fullmatch(text):
        text = re.sub("[, ]", "", text)
    if re.fullmatch(r"[-+]?\d+", text):
        return int(text)
    if match := _DECIMAL.fullmatch(text):
        value = float(Decimal(match[1]).scaleb(-2) if match[2] else match[1])
        if math.isinf(value):
            raise node.breaks(name, "is too large to be held as a number")
        return value
    if match := _SPECIAL.fullmatch(text):
        return float(match[1] + match[2])
    if re.fullmatch(r"0x[0-9a-fA-F]+|0o[0-7]+", text):
        return int(text, 0)
    if re.fullmatch(r"[-+]?[\d.]*,[\d., ]*\d([eE][-+]?\d+)?\s*%?", text):
        raise node.error(f"{name}: {comma_advice(text)}")
    return None


def is_range(node: Node) -> bool:
    return node.has_scalar("from", "to")


def spread(node: Node, name: str, most: int) -> list[float]:
    """The values of {from, to, count or step, spacing}, rounded so that 0.3 can be selected as 0.3."""
    count, given = range_length(node, name, most), node.value
    first, last = _finite(node, name, "from"), _finite(node, name, "to")
    spacing = str(given["spacing"]).lower() if "spacing" in given else "linear"
    if spacing not in ("linear", "log"):
        raise given["spacing"].breaks(f"{name}.spacing", "must be linear or log")
    if "step" in given and ("count" in given or spacing == "log"):
        raise given["step"].breaks(f"{name}.step", "cannot go with a count or with log spacing")
    if spacing == "log" and min(first, last) <= 0:
        raise node.breaks(name, "must start and end above 0 for log spacing")
    shares = [i / (count - 1) for i in range(1, count - 1)]
    if spacing == "log":
        low, high = math.log10(first), math.log10(last)
        inner = [float(f"{10 ** (low + (high - low) * share):.13g}") for share in shares]
    else:
        digits = 13 - math.floor(math.log10(max(abs(first), abs(last)) or 1))
        inner = [round(first * (1 - share) + last * share, digits) + 0.0 for share in shares]
    values = [first, *inner, last][:count]
    if len(set(values)) < count:
        raise node.breaks(name, "its values must differ")
    return values


def _finite(node: Node, name: str, key: str) -> float:
    child = node.find((key,))
    value = number(child, f"{name}.{key}")
    if value is None or math.isinf(value):
        raise child.breaks(f"{name}.{key}", "must be a finite number")
    return float(value)


def range_length(node: Node, name: str, most: int) -> int:
    key = "step" if "step" in block(node, name, _RANGE_KEYS) else "count"
    length = _finite(node, name, "to") - _finite(node, name, "from")
    given, child = _finite(node, name, key), node.value[key]
    count = given if key == "count" else abs(length / given) + 1 if given else math.inf
    if count > most + 0.5:
        raise child.breaks(f"{name}.{key}", f"the range may have at most {most:,} values")
    if abs(count - round(count)) > 1e-6 or round(count) < 1 + (length != 0):
        whole = "must be a whole number, 2 or more"
        raise child.breaks(
            f"{name}.{key}", whole if key == "count" else f"must divide {written(abs(length))}"
        )
    return round(count)


def monotonic(values: Sequence[float], items: Sequence[Ordered]) -> list[Ordered]:
    """`items` as given if their `values` rise or fall, else in rising order, as a CF coordinate must be."""
    if len({a < b for a, b in pairwise(values)}) < 2:
        return list(items)
    return [items[i] for i in sorted(range(len(values)), key=values.__getitem__)]
