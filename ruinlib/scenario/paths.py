"""Dotted paths into the model, and the keys that the model's classes allow along them."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any, get_args

from pydantic import BaseModel

from ruinlib.model import Model
from ruinlib.scenario.nodes import Keys, suggestion


class NoSuchPath(Exception):
    """Its text says why, as the end of a sentence."""


def split(path: str) -> Keys:
    """`claims.parts[0].shape`, `model.claims.parts.0.shape` and the like, as keys."""
    return tuple(re.sub(r"\[(\d+)\]", r".\1", path.strip()).removeprefix("model.").split("."))


def is_model_path(keys: Keys) -> bool:
    return keys[0] in Model.model_fields


def fields(part: type[BaseModel]) -> dict[str, Any]:
    """The annotation of each key, as a file spells it."""
    return {field.alias or name: field.annotation for name, field in part.model_fields.items()}


def parts_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [part for inner in get_args(annotation) for part in parts_in(inner)]


def kind_of(part: type[BaseModel]) -> str | None:
    return part.model_fields["kind"].default if "kind" in part.model_fields else None


@cache
def _known_paths() -> tuple[str, ...]:
    """The blocks of a model and their keys, to suggest in place of a mistyped path."""
    blocks = fields(Model)
    inner = (f"{name}.{key}" for name in blocks for part in parts_in(blocks[name]) for key in fields(part))
    return (*blocks, *dict.fromkeys(path for path in inner if not path.startswith("lines.")))


def nearest_path(path: str, others: Sequence[str] = ()) -> str:
    """The end of a sentence about a path that does not exist."""
    inside = [known for known in _known_paths() if known.endswith(f".{path}")]
    return f"did you mean {' or '.join(inside)}?" if inside else suggestion(path, [*others, *_known_paths()])


def removable(keys: Keys) -> bool:
    """Removing a mistyped key would do nothing, in silence."""
    return len(keys) != 2 or keys[0] == "lines" or ".".join(keys) in _known_paths()


def with_value(data: Any, keys: Keys, value: Any, parent: str = "") -> Any:
    """A copy of plain data with `value` at `keys`, or without that key if it is None. The rest is shared."""
    if not keys:
        return value
    key: Any = keys[0]
    if isinstance(data, list):
        if not key.isdecimal() or int(key) >= len(data):
            raise NoSuchPath(f"the items of {parent} are numbered from 0 to {len(data) - 1}")
        at = int(key)
        return [*data[:at], with_value(data[at], keys[1:], value, key), *data[at + 1 :]]
    if data is None and value is None:
        return None
    if data is not None and not isinstance(data, dict):
        raise NoSuchPath(f"{parent} is a single value, with no keys inside it")
    entries = dict(data or {})
    if parent == "lines" and key not in entries and keys[1:]:
        raise NoSuchPath(f"there is no line {key}: {suggestion(key, entries)}")
    if parent == "pathway":
        if not key.isdecimal():
            raise NoSuchPath(
                "a pathway is swept whole, with a name, a table or {file, column} for each label"
            )
        key = int(key)
    entries[key] = with_value(entries.get(key), keys[1:], value, keys[0])
    if entries[key] is None:
        del entries[key]
    return entries
