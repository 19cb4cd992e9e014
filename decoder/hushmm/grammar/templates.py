"""Home Assistant's sentence templates, as hassil parses them, laid out as fragments of words."""

from collections.abc import Callable, Iterable
from itertools import accumulate

import hassil
from hassil.expression import Alternative, Expression, ListReference, Permutation, RuleReference
from hassil.parser import ParseError

from hushmm.errors import InputError
from hushmm.grammar.draft import Budget
from hushmm.grammar.fragments import Fragments
from hushmm.grammar.rules import MAX_NESTING, Word
from hushmm.grammar.word_graph import ANY_SPEECH
from hushmm.grammar.yaml_text import Text
from hushmm.io.text import shown

MAX_TEMPLATE_CHARACTERS = 20_000
MAX_PERMUTED = 8
_NESTS = {"(": 1, "[": 1, ")": -1, "]": -1}

# A reference, the node that follows it, its line and its depth -> its first node.
Refer = Callable[[ListReference | RuleReference, int, int, int], int | None]


class Templates:
    """A node of None stands for something that cannot be said."""

    def __init__(self, file: str, fragments: Fragments, budget: Budget, refer: Refer) -> None:
        self._file, self._fragments, self._budget, self._refer = file, fragments, budget, refer
        self._parsed: dict[str, Expression] = {}

    def lay(self, template: Text, then: int, depth: int = 0) -> int | None:
        if template not in self._parsed:
            self._parsed[template] = self._parse(template)
        return self._lay(self._parsed[template], then, template.line, depth)

    def any_of(self, nodes: Iterable[int | None], line: int) -> int | None:
        live = [node for node in nodes if node is not None]
        return self._fragments.fork(live, line) if live else None

    def _parse(self, template: Text) -> Expression:
        place = f"{self._file}:{template.line}"
        if len(template) > MAX_TEMPLATE_CHARACTERS:
            raise InputError(
                f"{place}: a template may have {MAX_TEMPLATE_CHARACTERS:,} characters. Move its "
                "alternatives to a list."
            )
        depth = max(accumulate(_NESTS.get(character, 0) for character in template), default=0)
        self._check_depth(depth, template.line)
        self._budget.spend(len(template) * depth // 64, template.line)  # each level reads it again
        try:
            return hassil.parse_sentence(template).expression
        except (ParseError, AssertionError, RecursionError):
            raise InputError(
                f"{place}: cannot read the template {shown(template)}. Check that each bracket "
                "has its partner, and something between them."
            ) from None

    def _check_depth(self, depth: int, line: int) -> None:
        if depth > MAX_NESTING:
            raise InputError(
                f"{self._file}:{line}: brackets, rules and lists may nest at most {MAX_NESTING} "
                "deep, so none can refer to itself."
            )

    def _lay(self, node: Expression, then: int, line: int, depth: int) -> int | None:
        self._check_depth(depth, line)
        self._budget.spend(1, line)
        if isinstance(node, hassil.TextChunk):
            return self._fragments.text(node.text, then, line)
        if isinstance(node, ListReference | RuleReference):
            return self._refer(node, then, line, depth + 1)
        assert isinstance(node, hassil.Group)
        if _is_any_speech(node):
            return self._fragments.words(self._fragments.keep(Word(ANY_SPEECH, line)), then, line)
        if isinstance(node, Alternative):
            return self.any_of([self._lay(one, then, line, depth + 1) for one in node.items], line)
        if isinstance(node, Permutation):
            return self._permuted(node.items, then, line, depth + 1)
        first: int | None = then
        for item in reversed(node.items):
            first = None if first is None else self._lay(item, first, line, depth + 1)
        return first

    def _permuted(self, items: list[Expression], then: int, line: int, depth: int) -> int | None:
        """One node for each set of items that is still to be said, and not for each order."""
        if len(items) > MAX_PERMUTED:
            raise InputError(
                f"{self._file}:{line}: at most {MAX_PERMUTED} parts may come in any order."
            )
        nodes: list[int | None] = [then]  # by the set's bits
        for left in range(1, 1 << len(items)):
            firsts = [
                self._lay(item, rest, line, depth)
                for bit, item in enumerate(items)
                if left >> bit & 1 and (rest := nodes[left ^ 1 << bit]) is not None
            ]
            nodes.append(self.any_of(firsts, line))
        return nodes[-1]


def _is_any_speech(group: hassil.Group) -> bool:
    """hassil reads [unk] as an optional word."""
    if not (isinstance(group, Alternative) and group.is_optional and len(group.items) == 2):
        return False
    inner: list[Expression] = getattr(group.items[0], "items", [])
    return len(inner) == 1 and f"[{getattr(inner[0], 'text', '')}]".lower() == ANY_SPEECH
