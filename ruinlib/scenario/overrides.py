"""`--set PATH=VALUE`, applied to the scenario as written. What is set holds in every cell."""

from collections.abc import Sequence

from ruinlib.model import Model
from ruinlib.scenario.axes import dimension_name, labelled
from ruinlib.scenario.nodes import Keys, Node, suggestion
from ruinlib.scenario.numbers import is_range
from ruinlib.scenario.paths import fields, is_model_path, kind_of, known_paths, parts_in, split
from ruinlib.scenario.syntax import parse
from ruinlib.scenario.values import keyword

_LISTS = ("weights", "parts", "values")
_TEXTS = ("name", "description", "units.money", "units.time")
_REPLACES = {"loading": "rate", "rate": "loading", "cap": "cap_ratio", "cap_ratio": "cap"}


def apply_override(root: Node, override: str, top_keys: Sequence[str]) -> Node:
    place = f"--set {override if len(override) < 80 else override[:77] + '...'}"
    path, _, text = (part.strip() for part in override.partition("="))
    if not path or not text:
        raise Node(None, place).error("write PATH=VALUE, such as premium.loading=0.2")
    node = Node(text, place) if path in _TEXTS else parse(text, lambda _: place)
    if node.blank:
        node = Node(None, place)
    sweep = root.find(("sweep",))
    axes = dict(sweep.value) if isinstance(sweep.value, dict) else {}
    keys, own_axis = split(path.removeprefix("sweep.")), path.startswith("sweep.")
    same = [key for key in axes if split(key) == keys or dimension_name(key) == ".".join(keys)]
    if same:
        axes[same[0]] = _narrowed(same[0], axes[same[0]], node)
        if axes[same[0]].value is None:
            del axes[same[0]]
            if not own_axis and is_model_path(split(same[0])):
                root = _put(root, ("model", *split(same[0])), node)
    elif own_axis or (is_model_path(keys) and _is_many(keys, node)):
        axes[path.removeprefix("sweep.")] = node
    elif is_model_path(keys):
        root, axes = _set_everywhere(root, axes, keys, node)
    elif keys[0] in top_keys:
        off = keys[0] == "measures" and len(keys) == 2 and node.value is None
        return _put(root, keys, Node("off", place) if off else node)
    else:
        known = [*top_keys, *axes, *known_paths()]
        inside = [x for x in known_paths() if x.endswith(f".{path}")]
        raise node.error(f"{path} is not a known path: {suggestion(inside[0] if inside else path, known)}")
    return _put(root, ("sweep",), Node(axes, sweep.place)) if axes or isinstance(sweep.value, dict) else root


def _is_many(keys: Keys, node: Node) -> bool:
    return is_range(node) or (isinstance(node.value, list) and keys[-1] not in _LISTS)


def _narrowed(key: str, axis: Node, node: Node) -> Node:
    """The axis with only the labels that are named, or else with new values."""
    items = node.value if isinstance(node.value, list) else [node]
    keys = split(key)
    if isinstance(axis.value, dict | list) and not is_range(axis) and node.value is not None:
        points = labelled(axis, f"sweep.{key}")
        names = [item.value for item in items if isinstance(item.value, str)]
        if names and len(names) == len(items) and all(name in points for name in names):
            return Node({name: points[name] for name in names}, node.place)
        blocks = any(isinstance(point.value, dict) for point in points.values()) and keys[-1] != "pathway"
        if blocks and (unknown := [name for name in names if name not in points]):
            raise node.error(f"the axis {key} has no label {unknown[0]}: {suggestion(unknown[0], points)}")
    if isinstance(node.value, dict):
        one_value = not is_range(node) and not all(isinstance(x.value, dict) for x in node.value.values())
    else:
        one_value = keys[-1] in _LISTS and not any(isinstance(item.value, list) for item in items)
    return Node([node], node.place) if one_value else node


def _set_everywhere(
    root: Node, axes: dict[str, Node], keys: Keys, node: Node
) -> tuple[Node, dict[str, Node]]:
    """Sets a path in the model and in each swept block around it. Sweeps of it, or within it, give way."""
    kept, used, swept = {}, False, False

    def inside(path: Keys, value: Node) -> Node:
        nonlocal used, swept
        if keys[: len(path)] != path:
            return value
        swept = True
        if path != keys and not _has_key(value, path, keys[len(path)]):
            return value
        used = True
        return _put_in_model(value, keys, len(path), node)

    def beaten(path: Keys) -> bool:
        within = len(path) > len(keys) and path[: len(keys)] == keys
        return within and (node.value is None or node.find(path[len(keys) :]).value is not None)

    def point(axis: Keys, item: Node) -> Node:
        if is_model_path(axis):
            return inside(axis, item)
        if not isinstance(item.value, dict):
            return item
        paths = {path: inside(split(path), x) for path, x in item.value.items() if not beaten(split(path))}
        return Node(paths, item.place)

    for key, axis in axes.items():
        if beaten(split(key)):
            continue
        if isinstance(axis.value, list):
            axis = Node([point(split(key), item) for item in axis.value], axis.place)
        elif isinstance(axis.value, dict) and not is_range(axis):
            axis = Node({label: point(split(key), item) for label, item in axis.value.items()}, axis.place)
        kept[key] = axis
    if swept and not used:
        raise node.error(f"none of the swept blocks has {'.'.join(keys)}")
    model = root.find(("model",))
    if not swept or len(keys) == 1 or _has_key(model.find(keys[:1]), keys[:1], keys[1]):
        root = _put(root, ("model",), _put_in_model(model, keys, 0, node))
    return root, kept


def _has_key(block: Node, path: Keys, key: str) -> bool:
    """Whether a block of this kind takes the key. A path is set only in the kinds that have it."""
    if not isinstance(block.value, dict):
        return isinstance(block.value, list)
    kind = keyword(str(block.find(("kind",))))
    parts = [part for name in ("arrivals", "claims") for part in parts_in(fields(Model)[name])]
    return all(key in fields(part) for part in parts if kind_of(part) == kind)


def _put_in_model(block: Node, keys: Keys, depth: int, node: Node) -> Node:
    """`block` stands at keys[:depth]. A premium's rate takes the place of its loading, and so on."""
    if keys[-2:-1] == ("premium",) and keys[-1] in _REPLACES and depth < len(keys) and node.value is not None:
        block = _put(block, (*keys[depth:-1], _REPLACES[keys[-1]]), Node(None, node.place))
    return _put(block, keys[depth:], node)


def _put(tree: Node, keys: Keys, node: Node) -> Node:
    if not keys:
        return node
    if isinstance(tree.value, list):
        if tree.child(keys[0]) is None:
            raise node.error(f"{tree} has no item {keys[0]}: its items are numbered from 0")
        at = int(keys[0])
        return Node([_put(x, keys[1:], node) if i == at else x for i, x in enumerate(tree.value)], tree.place)
    if not (tree.blank or isinstance(tree.value, dict) or str(tree).lower() == "none"):
        raise node.error(f"{tree} is a single value, with no key {keys[0]} inside it")
    entries = dict(tree.value) if isinstance(tree.value, dict) else {}
    if node.value is None and keys[1:] and keys[0] not in entries:
        return tree
    entries[keys[0]] = _put(entries.get(keys[0]) or Node(None, node.place), keys[1:], node)
    if node.value is None and not keys[1:]:
        del entries[keys[0]]
    return Node(entries, tree.place)
