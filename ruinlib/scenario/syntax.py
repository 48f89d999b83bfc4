"""YAML 1.2 or JSON into a tree of nodes.

Only the parser's events are used: no object is ever constructed from a tag, and limits apply as the text is
read.
"""

import json
import re
import unicodedata
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from ruinlib.scenario import limits, long_lists
from ruinlib.scenario.nodes import Node
from ruinlib.scenario.numbers import comma_advice

_PLAIN_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")}
_NULLS = {"~", "null", "Null", "NULL"}


def parse(text: str, place: Callable[[int], str]) -> Node:
    """`place` names a line, counted from 1."""
    text = _without_wrapping(text)
    strict = _is_json(text)
    text = text.replace("\t", " ") if strict else _plain_spaces(text)
    try:
        return _with_long_lists_aside(text, place, strict) or _Composer(text, place, strict, {}).document()
    except (YAMLError, AssertionError, OverflowError) as error:  # ruamel asserts on a %YAML version
        if "\t" in text and not _mixes_indents(text):
            return parse(text.replace("\t", "  "), place)
        raise _syntax_error(text, error, place) from None


def _with_long_lists_aside(text: str, place: Callable[[int], str], strict: bool) -> Node | None:
    """None if there are no such lists, or if one was really part of a comment or of quoted text."""
    shorter, aside = long_lists.set_aside(text)
    if not aside:
        return None
    try:
        root = _Composer(shorter, place, strict, aside).document()
    except YAMLError:
        return None
    return None if aside else root


def _without_wrapping(text: str) -> str:
    """Blanks a Markdown fence around the text, and the // comment lines of JSON. Lines keep their numbers."""
    if text.lstrip().startswith("```"):
        text = re.sub(r"(?m)^```\w*[ \t]*$", "", text)
    bare = re.sub(r"(?m)^[ \t]*//.*", "", text)
    return bare if bare.lstrip().startswith("{") else text


def _is_json(text: str) -> bool:
    try:
        return text.lstrip().startswith("{") and bool(json.loads(text))
    except (ValueError, RecursionError):
        return False


def _plain_spaces(text: str) -> str:
    """Text copied from a web page has no-break spaces where YAML needs plain ones."""
    return re.sub(r"(?m)(^|(?<=[:,-]))[ \xa0]+", lambda run: " " * len(run[0]), text)


def _mixes_indents(text: str) -> bool:
    """If some lines are indented by tabs and some by spaces, their nesting depends on the editor."""
    return all(re.search(rf"(?m)^{first}[ \t]*[^\s#]", text) for first in (" ", r" *\t"))


def _syntax_error(text: str, error: Exception, place: Callable[[int], str]) -> Exception:
    mark, opened = getattr(error, "problem_mark", None), getattr(error, "context_mark", None)
    line = mark.line if mark else text.count("\n", 0, getattr(error, "position", 0))
    problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
    if "'\\t'" in problem:
        problem = "a tab is mixed with spaces. Indent with spaces only"
    elif "mapping values are not allowed" in problem:
        problem = "a colon is out of place. Check the indentation, and quote any text that holds a colon"
    elif opened and opened.line != line:
        problem += f", {getattr(error, 'context', '')} that starts on line {opened.line + 1}"
    return Node(None, place(line + 1)).error(f"this is not valid YAML: {problem}")


class _Composer:
    def __init__(self, text: str, place: Callable[[int], str], strict: bool, aside: dict[int, str]) -> None:
        """`aside` holds the numbers of each emptied list by its position, until it is put back."""
        self._aside = aside
        self._events: Iterator[Any] = YAML(typ="safe", pure=True).parse(text)
        self._text, self._place, self._strict = text, place, strict
        self._anchors: dict[str, tuple[Node, int, int]] = {}  # each with its size and its height
        self._count = self._deepest = 0

    def document(self) -> Node:
        found = []
        for event in self._events:
            if isinstance(event, events.DocumentStartEvent):
                node = self._node(next(self._events), 0)
                found += [] if node.blank else [node]
                if len(found) > 1:
                    raise self._at(event).error("a second document starts here, but a file holds only one")
        return found[0] if found else Node("", self._place(1))

    def _at(self, event: Any) -> Node:
        return Node(None, self._place(event.start_mark.line + 1))

    def _grow(self, event: Any, size: int, depth: int) -> None:
        self._count, self._deepest = self._count + size, max(self._deepest, depth)
        if depth > limits.NESTING:
            raise self._at(event).error(f"blocks and lists are nested more than {limits.NESTING} deep")
        if self._count > limits.ITEMS:
            raise self._at(event).error(f"with its aliases the file has more than {limits.ITEMS:,} values")

    def _node(self, event: Any, depth: int) -> Node:
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._at(event).error(f"the alias *{event.anchor} has no finished anchor before it")
            node, size, height = self._anchors[event.anchor]
            self._grow(event, size, depth + height)
            return node
        if event.tag is not None and event.tag not in _PLAIN_TAGS:
            tag = event.tag.replace("tag:yaml.org,2002:", "!!")
            raise self._at(event).error(f"the tag {tag} is not allowed: a scenario holds only plain data")
        count, deepest, self._deepest = self._count, self._deepest, 0
        self._grow(event, 1, depth)
        node = Node(self._value(event, depth), self._at(event).place)
        if event.anchor is not None:
            self._anchors[event.anchor] = node, self._count - count, self._deepest - depth
        self._deepest = max(self._deepest, deepest)
        return node

    def _value(self, start: Any, depth: int) -> Any:
        if isinstance(start, events.ScalarEvent):
            return None if start.style is None and start.value in _NULLS else _text(start)
        items = []
        while not isinstance(event := next(self._events), events.CollectionEndEvent):
            items.append((event, self._node(event, depth + 1)))
        is_list = isinstance(start, events.SequenceStartEvent)
        if is_list and not items and (numbers := self._aside.pop(start.end_mark.index - 1, None)):
            self._grow(start, len(numbers.split()), depth + 1)
            lines = enumerate(numbers.split("\n"), start.end_mark.line + 1)
            places = ((self._place(number), line) for number, line in lines)
            return [Node(word, place) for place, line in places for word in line.split()]
        if start.flow_style and not self._strict:
            self._refuse_split_numbers([event for event, _ in items], is_list)
        return [node for _, node in items] if is_list else self._mapping(items)

    def _mapping(self, items: list[tuple[Any, Node]]) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        for (event, key), (_, node) in zip(items[::2], items[1::2], strict=True):
            name = "null" if key.value is None else key.value
            if not isinstance(name, str):
                raise key.error(f"{key} is used as a key, which must be plain text")
            if name == "<<" and getattr(event, "style", None) is None:
                for source in reversed(node.value if isinstance(node.value, list) else [node]):
                    if not isinstance(source.value, dict):
                        raise key.error(f"<< is given {source} but can merge only blocks")
                    merged |= source.value
            elif name in entries:
                first = entries[name].place
                raise key.error(f"{name} is given twice, first at {first}, but keys and labels must differ")
            else:
                entries[name] = Node(node.value, key.place)
        return merged | entries

    def _refuse_split_numbers(self, items: list[Any], is_list: bool) -> None:
        """Between brackets YAML cuts 0,05 in two. Tell that from a list typed without spaces."""
        gaps = [self._text[a.end_mark.index : b.start_mark.index] for a, b in pairwise(items)]
        words = [x.value if isinstance(x, events.ScalarEvent) and x.style is None else "-" for x in items]
        spaced = any(gap != "," for gap in gaps) or any(";" in word for word in words)
        for i, gap in enumerate(gaps):
            whole = gap == "," and re.search(r"(?:^|[;\s])([-+]?[\d.]*\d)$", words[i])
            rest = whole and re.match(r"\d[\d.]*", words[i + 1])
            if not whole or not rest or not re.fullmatch(r"[-+]?(\d+|[1-9]\d{0,2}(\.\d{3})+)", whole[1]):
                continue
            if is_list:
                could_be_one = re.fullmatch(r"\d+|\d{3}\.\d+", rest[0])
                alone = len(items) == 2 and int(whole[1].replace(".", "")) == 0
                split = re.match(r"0\d", rest[0]) or (could_be_one and (spaced or alone))
            else:
                split = i % 2 == 1 and words[i + 2] == ""
            if split:
                raise self._at(items[i]).error(comma_advice(f"{whole[1]},{rest[0]}", is_list))


def _text(scalar: Any) -> str:
    """Joins what only looks like one character: JSON's pairs of escapes, and macOS's separate accents."""
    joined = scalar.value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return unicodedata.normalize("NFC", joined)
