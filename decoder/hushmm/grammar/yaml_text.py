"""YAML within limits, whose strings and mappings know their lines."""

import logging
from dataclasses import dataclass
from typing import Any

import yaml

from hushmm.errors import InputError
from hushmm.grammar.draft import check_size
from hushmm.io.text import shown

MAX_DEPTH = 30
_CHARACTERS_AN_ARC = 8


class Text(str):
    line: int


class Table(dict[Any, Any]):
    line: int


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    def text(self, node: yaml.Node) -> Text:
        text = Text(self.construct_scalar(node))
        text.line = node.start_mark.line + 1
        return text

    def table(self, node: yaml.Node) -> Table:
        table = Table(self.construct_mapping(node, deep=True))
        table.line = node.start_mark.line + 1
        return table


_Loader.add_constructor("tag:yaml.org,2002:str", _Loader.text)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", _Loader.text)
_Loader.add_constructor("tag:yaml.org,2002:map", _Loader.table)


def load_yaml(text: str, name: str) -> Any:
    text = text.replace("\xa0", " ")  # as in text that was copied from a web page
    try:
        _check_extent(text, name)
        return yaml.load(text, _Loader)
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        place = f"{name}:{mark.line + 1}" if mark else name
        if "nesting depth" in (error.problem or ""):  # libyaml reads ahead, to a limit of its own
            _check_depth(MAX_DEPTH + 1, place)
        fault = shown(", ".join(filter(None, (error.context, error.problem))), 200)
        raise InputError(
            f"{place}: this is not YAML: {fault}. Indent with spaces, and put each sentence in "
            "straight quotes."
        ) from None
    except (yaml.YAMLError, ValueError, LookupError, TypeError, OverflowError) as error:
        fault = shown(str(error).partition("\n")[0], 200)  # a control character, or a bad !!tag
        raise InputError(f"{name}: this is not YAML: {fault}.") from None


@dataclass
class _Extent:
    """Of a node, with its aliases written out."""

    anchor: str | None = None
    size: int = 1
    depth: int = 0
    n_children: int = 0
    keys: set[str] | None = None  # of a mapping


def _check_extent(text: str, name: str) -> None:
    """From the events alone, before anything is built."""
    anchors: dict[str | None, _Extent] = {}
    path = [_Extent()]
    for event in yaml.parse(text, _Loader):
        place, parent = f"{name}:{event.start_mark.line + 1}", path[-1]
        if isinstance(event, yaml.CollectionStartEvent):
            is_mapping = isinstance(event, yaml.MappingStartEvent)
            path.append(_Extent(event.anchor, keys=set() if is_mapping else None))
            _check_depth(len(path) - 1, place)
            continue
        if isinstance(event, yaml.CollectionEndEvent):
            node, parent = path.pop(), path[-1]
        elif isinstance(event, yaml.ScalarEvent):
            node = _Extent(event.anchor, 1 + len(event.value) // _CHARACTERS_AN_ARC)
            if parent.keys is not None and parent.n_children % 2 == 0:
                if event.value in parent.keys:
                    message = "%s: %s is given twice, and only the last counts."
                    logging.getLogger("hushmm").warning(message, place, shown(event.value))
                parent.keys.add(event.value)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise InputError(
                    f"{place}: *{shown(event.anchor or '')} must follow what it names."
                )
            node = anchors[event.anchor]
        else:
            continue
        anchors[node.anchor] = node
        parent.n_children += 1
        parent.size += node.size
        parent.depth = max(parent.depth, node.depth + 1)
        _check_depth(len(path) - 1 + node.depth, place)
        check_size(parent.size, place)


def _check_depth(depth: int, place: str) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"{place}: YAML may nest at most {MAX_DEPTH} deep, counting aliases.")
