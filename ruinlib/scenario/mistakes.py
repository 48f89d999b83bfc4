"""Pydantic's findings, put as one sentence about the value that the user wrote."""

import re
from dataclasses import dataclass
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from ruinlib.scenario.nodes import Keys, Node, dotted, suggestion, written
from ruinlib.scenario.paths import fields, kind_of, parts_in

_BLOCK = "must be a block of keys and values"
_RULES = {
    "missing": "must be given",
    "greater_than": "must be above {gt}",
    "greater_than_equal": "must be at least {ge}",
    "less_than": "must be below {lt}",
    "less_than_equal": "must be at most {le}",
    "finite_number": "must be a finite number",
    "float_parsing": "must be a number",
    "float_type": "must be a number",
    "int_parsing": "must be a whole number",
    "int_type": "must be a whole number",
    "int_from_float": "must be a whole number",
    "too_short": "must hold at least one value",
    "tuple_type": "must be a list, in [brackets]",
    "dict_type": _BLOCK,
    "model_type": _BLOCK,
    "model_attributes_type": "must be a block that gives a kind and its keys",
    "rule": "{text}",
}


@dataclass
class Mistake(Exception):
    """A broken rule that has still to be traced to its place. With `unknown`, the last key is the fault."""

    keys: Keys
    rule: str
    unknown: bool = False

    def sentence(self, node: Node, prefix: Keys = ()) -> str:
        name = dotted((*prefix, *self.keys))
        if glued := re.fullmatch(r"([a-z_]+):(\S.*)", self.keys[-1] if self.unknown else str(node)):
            return f"{glued[0]} lacks a space after its colon: write {glued[1]}: {glued[2]}"
        if self.unknown:
            return f"{name} is not a known key: {self.rule}"
        return f"{name} is {node} but {self.rule}"


def explain(error: ValidationError, root: type[BaseModel]) -> Mistake:
    """The finding most likely to be the cause: a mistyped key also makes the right one go missing."""
    found = min(error.errors(include_url=False), key=lambda x: x["type"] != "extra_forbidden")
    keys, owner, choices = _follow(root, found["loc"])
    kind, context = found["type"], found.get("ctx", {})
    if kind == "extra_forbidden":
        return Mistake(keys, suggestion(keys[-1], fields(owner)), unknown=True)
    if kind in ("union_tag_not_found", "union_tag_invalid"):
        return Mistake((*keys, "kind"), _one_of(context.get("tag", ""), [str(kind_of(x)) for x in choices]))
    if kind == "literal_error":
        return Mistake(keys, _one_of(str(found["input"]), re.findall(r"'(\w+)'", context["expected"])))
    if context.get("at"):
        keys += tuple(context["at"].split("."))
    rule = _RULES.get(kind, "").format_map({key: written(value) for key, value in context.items()})
    return Mistake(keys, rule or f"is not valid ({found['msg']})")


def _one_of(word: str, choices: list[str]) -> str:
    hint = suggestion(word, choices)
    return f"must be {'one of ' * (len(choices) > 1)}{', '.join(choices)}" + f": {hint}" * hint.endswith("?")


def _follow(root: type[BaseModel], location: tuple[Any, ...]) -> tuple[Keys, type[BaseModel], list[Any]]:
    """The keys of a location without its union tags, the last class on the way, and the classes next."""
    keys: list[str] = []
    owner, choices, indexed = root, [root], False
    for step in location:
        if indexed or not choices:
            indexed = False
        elif len(choices) > 1:
            choices = [part for part in choices if kind_of(part) == step]
            continue
        else:
            owner = choices[0]
            annotation = fields(owner).get(step)
            choices, indexed = parts_in(annotation), _is_collection(annotation)
        keys.append(str(step))
    return tuple(key for key in keys if key != "[key]"), owner, choices


def _is_collection(annotation: Any) -> bool:
    return any(getattr(x, "__origin__", None) in (tuple, dict) for x in (annotation, *get_args(annotation)))
