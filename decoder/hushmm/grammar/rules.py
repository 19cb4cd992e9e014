"""Rules, as JSGF and sentence templates are both read into."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

MAX_NESTING = 100
EVEN_ODDS = math.log(2)  # the cost of taking or leaving an optional part or one more repeat


class Word(NamedTuple):
    text: str
    line: int


class Reference(NamedTuple):
    name: str
    line: int


class Series(NamedTuple):
    parts: "list[Expansion]"


class Choice(NamedTuple):
    options: "list[tuple[Expansion, float]]"  # each with its cost


class Repeat(NamedTuple):
    body: "Expansion"
    at_least_once: bool


class Tag(NamedTuple):
    """What an item's words mean. With no `slot`, a tag around the same words takes the value."""

    slot: str | None
    value: Any = None  # in place of the words
    read: Callable[[Sequence[str]], Any] | None = None  # from the words to the value
    collects: bool = False  # the slot is a list
    needs_words: bool = True


class Tagged(NamedTuple):
    body: "Expansion"
    tags: list[Tag]


@dataclass(frozen=True, eq=False, repr=False)
class Rule:
    """Within an expansion, it stands for a reference to itself that needs no looking up."""

    name: str
    public: bool
    body: "Expansion"
    file: str
    line: int


Expansion = Word | Reference | Rule | Series | Choice | Repeat | Tagged
# From a reference and the file that has it. None, if no rule has a Reference.
Resolve = Callable[[Reference, str], Rule] | None

NULL = Series([])
VOID = Choice([])


def optional(body: Expansion, cost: float = EVEN_ODDS) -> Choice:
    return Choice([(body, cost), (NULL, cost)])


def any_of(options: Sequence[Expansion]) -> Expansion:
    """Each as likely as the next."""
    if len(options) == 1:
        return options[0]
    return Choice([(option, math.log(len(options))) for option in options])


def callee_of(node: Reference | Rule, file: str, resolve: Resolve) -> Rule:
    if isinstance(node, Rule):
        return node
    assert resolve
    return resolve(node, file)


def said_parts(series: Series) -> list[Expansion]:
    """Without those that are nothing, tagged or not, which would hide a rule's last call."""
    return [part for part in series.parts if not _is_nothing(part)]


def _is_nothing(node: Expansion) -> bool:
    if isinstance(node, Tagged):
        return _is_nothing(node.body)
    return isinstance(node, Series) and all(map(_is_nothing, node.parts))
