"""From a network over pieces of text, such as those of `light[s]`, to rules of whole words."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from hushmm.grammar.draft import Budget
from hushmm.grammar.rules import NULL, Choice, Expansion, Rule, Series, Word

END = 0


class _Node(NamedTuple):
    nexts: tuple[int, ...]  # each as likely as the next
    piece: str = ""  # of a word
    breaks: bool = False  # a word cannot go on past it
    item: int | None = None  # a place in `_items`


class Fragments:
    """Built from the end backwards: each method takes the node that follows, and returns a node.

    Equal nodes are made once, so sentences that end alike share their ends.
    """

    def __init__(self, file: str, budget: Budget) -> None:
        self._file, self._budget = file, budget
        self._nodes, self._lines = [_Node((), breaks=True)], [0]
        self._numbers: dict[_Node, int] = {}
        self._items: list[Expansion] = []
        self._rules: dict[int, Rule] = {}

    def text(self, text: str, then: int, line: int) -> int:
        for place, piece in enumerate(reversed(text.split(" "))):
            if place and not self._nodes[then].breaks:
                then = self._node(_Node((then,), breaks=True), line)
            if piece:
                then = self._node(_Node((then,), piece), line)
        return then

    def fork(self, nexts: Sequence[int], line: int) -> int:
        distinct = tuple(dict.fromkeys(nexts))
        return distinct[0] if len(distinct) == 1 else self._node(_Node(distinct), line)

    def keep(self, item: Expansion) -> int:
        """A number for `mark` or `words`."""
        self._items.append(item)
        return len(self._items) - 1

    def mark(self, item: int, then: int, line: int) -> int:
        """An item that has no words, and so may stand within one."""
        return self._node(_Node((then,), item=item), line)

    def words(self, item: int, then: int, line: int) -> int:
        return self._node(_Node((then,), breaks=True, item=item), line)

    def rule(self, start: int) -> Rule:
        """What can be said from a node at which a word may start."""
        waiting: list[tuple[int, Choice]] = []

        def rule_at(node: int) -> Rule:
            if node not in self._rules:
                waiting.append((node, body := Choice([])))
                self._rules[node] = Rule("sentence", False, body, self._file, self._lines[node])
            return self._rules[node]

        first = rule_at(start)
        while waiting:
            node, body = waiting.pop()
            for parts, then, cost in self._first_words(node):
                rest = [] if then == END else [rule_at(then)]
                body.options.append((Series([*parts, *rest]) if parts or rest else NULL, cost))
        return first

    def _first_words(self, start: int) -> list[tuple[list[Expansion], int, float]]:
        """Each way to the next break, with the node after that and the cost."""
        found: list[tuple[list[Expansion], int, float]] = []
        waiting: list[tuple[int, Word, tuple[Expansion, ...], float]] = [
            (start, Word("", 0), (), 0.0)
        ]
        while waiting:
            number, word, items, cost = waiting.pop()
            node = self._nodes[number]
            self._budget.spend(1 + len(items) + len(word.text) // 64, self._lines[number])
            if node.item is not None:
                items += (self._items[node.item],)
            if node.breaks:
                text = word.text.strip("-")  # as in `{minutes}-minute`
                said: list[Expansion] = [word._replace(text=text)] if text else []
                found.append(([*said, *items], node.nexts[0] if node.nexts else END, cost))
            elif len(node.nexts) > 1 and not word.text and number != start:
                found.append((list(items), number, cost))  # or a row of options would be squared
            else:
                if node.piece:
                    word = Word(word.text + node.piece, word.line or self._lines[number])
                cost += math.log(len(node.nexts))
                waiting += [(then, word, items, cost) for then in reversed(node.nexts)]
        return found

    def _node(self, node: _Node, line: int) -> int:
        self._budget.spend(1, line)
        if node not in self._numbers:
            self._numbers[node] = len(self._nodes)
            self._nodes.append(node)
            self._lines.append(line)
        return self._numbers[node]
