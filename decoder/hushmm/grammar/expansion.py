"""Expand rules into a word graph."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from hushmm.errors import InputError
from hushmm.grammar.draft import Draft, check_size
from hushmm.grammar.meaning import Interpreter
from hushmm.grammar.rules import (
    EVEN_ODDS,
    Choice,
    Expansion,
    Reference,
    Repeat,
    Resolve,
    Rule,
    Series,
    Tagged,
    Word,
    callee_of,
    said_parts,
)
from hushmm.grammar.simplify import simplify
from hushmm.grammar.traversal import postorder, strong_components
from hushmm.grammar.vocabulary import Vocabulary
from hushmm.grammar.word_graph import WordGraph
from hushmm.io.text import shown


class _Call(NamedTuple):
    """One rule's use of another."""

    caller: Rule
    callee: Rule
    line: int
    is_first: bool  # nothing in the caller can come before it
    is_last: bool


def compile_rules(
    roots: list[Rule], resolve: Resolve, vocabulary: Vocabulary, name: str
) -> WordGraph:
    """Each root is a sentence, as likely as the next, and its name is the intent."""
    calls = survey(roots, resolve, vocabulary)
    left_recursive = _left_recursive_rules(calls)
    vocabulary.check()
    _refuse_explosions([rule for rule in calls if rule not in left_recursive], resolve)
    graph = simplify(_Expander(Draft(name), resolve, vocabulary, left_recursive).expand(roots))
    return replace(graph, interpreter=Interpreter(roots, calls, resolve, vocabulary))


def _leaves(node: Expansion, first: bool, last: bool) -> Iterator[tuple[Expansion, bool, bool]]:
    """Each word and reference, and whether it always starts and always ends the rule."""
    if isinstance(node, Series):
        parts = said_parts(node)
        for place, part in enumerate(parts):
            yield from _leaves(part, first and place == 0, last and place == len(parts) - 1)
    elif isinstance(node, Tagged):
        yield from _leaves(node.body, first, last)
    elif isinstance(node, Choice):
        for option, _ in node.options:
            yield from _leaves(option, first, last)
    elif isinstance(node, Repeat):
        yield from _leaves(node.body, False, False)
    else:
        yield node, first, last


def survey(roots: list[Rule], resolve: Resolve, vocabulary: Vocabulary) -> dict[Rule, list[_Call]]:
    """Look up every word and reference that the roots reach. Callees come before callers."""
    calls: dict[Rule, list[_Call]] = {}

    def callees(rule: Rule) -> list[Rule]:
        calls[rule] = []
        for leaf, first, last in _leaves(rule.body, True, True):
            if isinstance(leaf, Word):
                vocabulary.spell(leaf.text, rule.file, leaf.line)
            elif isinstance(leaf, Reference | Rule):
                callee = callee_of(leaf, rule.file, resolve)
                calls[rule].append(_Call(rule, callee, leaf.line, first, last))
        return [call.callee for call in calls[rule]]

    return {rule: calls[rule] for rule in postorder(roots, callees)}


def _left_recursive_rules(calls: dict[Rule, list[_Call]]) -> set[Rule]:
    """Rules that call each other must all do so last, or all first. Anything else is refused."""
    callees = {rule: [call.callee for call in made] for rule, made in calls.items()}
    left_recursive: set[Rule] = set()
    for component in strong_components(callees):
        members = set(component)
        inner = [call for rule in component for call in calls[rule] if call.callee in members]
        not_last = [call for call in inner if not call.is_last]
        if not not_last:
            continue
        if not all(call.is_first for call in inner):
            call = min(not_last, key=lambda call: call.is_first)
            raise InputError(
                f"{call.caller.file}:{call.line}: <{shown(call.callee.name)}> leads back to "
                f"<{shown(call.caller.name)}> with more still to be said, and a finite graph "
                "cannot count such nesting. Put each recursive reference last in its rule, "
                "or repeat with + or *."
            )
        left_recursive |= members
    return left_recursive


def _refuse_explosions(callees_first: list[Rule], resolve: Resolve) -> None:
    """Check a lower bound on each rule's arcs, which is far quicker than laying them."""
    sizes: dict[Rule, int] = {}

    def size(node: Expansion, file: str) -> tuple[int, int]:
        """The node's own arcs, and those of a last call, which another option might share."""
        if isinstance(node, Reference | Rule):
            return 1, sizes.get(callee_of(node, file, resolve), 0)
        if isinstance(node, Tagged):
            return size(node.body, file)
        if isinstance(node, Repeat):
            return sum(size(node.body, file)), 0
        if isinstance(node, Choice) and node.options:
            own, shared = zip(*(size(option, file) for option, _ in node.options), strict=True)
            return sum(own), max(shared)
        if isinstance(node, Series) and (parts := said_parts(node)):
            own, shared = zip(*(size(part, file) for part in parts), strict=True)
            return sum(own) + sum(shared[:-1]), shared[-1]
        return 1, 0

    for rule in callees_first:
        sizes[rule] = sum(size(rule.body, rule.file))
        check_size(sizes[rule], f"{rule.file}:{rule.line}")


class _Expander:
    """Lays each expansion between two states, adding no arc into the first or out of the second.

    A rule is laid once for each state that it leads to. Uses with the same future so share one
    copy, and right recursion closes into a loop. Left recursion is the mirror image: the rule is
    laid once for each state that it starts from.
    """

    def __init__(
        self, draft: Draft, resolve: Resolve, vocabulary: Vocabulary, left_recursive: set[Rule]
    ) -> None:
        self._draft = draft
        self._resolve = resolve
        self._vocabulary = vocabulary
        self._left_recursive = left_recursive
        self._copies: dict[tuple[Rule, int], int] = {}  # rule, its state at one end -> the other
        self._waiting: list[tuple[Rule, int, int]] = []

    def expand(self, roots: list[Rule]) -> Draft:
        end = self._draft.add_state(final=0.0)
        for rule in roots:
            self._call(rule, 0, end, math.log(len(roots)))
        while self._waiting:
            rule, source, target = self._waiting.pop()
            self._lay(rule.body, rule.file, source, target, 0.0)
        return self._draft

    def _call(self, rule: Rule, source: int, target: int, cost: float) -> None:
        from_left = rule in self._left_recursive
        key = rule, source if from_left else target
        if key not in self._copies:
            new = self._copies[key] = self._draft.add_state()
            self._waiting.append((rule, source, new) if from_left else (rule, new, target))
        if from_left:
            self._draft.add_arc(self._copies[key], None, target, cost)
        else:
            self._draft.add_arc(source, None, self._copies[key], cost)

    def _lay(self, node: Expansion, file: str, source: int, target: int, cost: float) -> None:
        draft = self._draft
        if isinstance(node, Word):
            words = self._vocabulary.find(node.text) or []
            for word in words[:-1]:
                middle = draft.add_state()
                draft.add_arc(source, word, middle, cost)
                source, cost = middle, 0.0
            draft.add_arc(source, words[-1] if words else None, target, cost)
        elif isinstance(node, Reference | Rule):
            self._call(callee_of(node, file, self._resolve), source, target, cost)
        elif isinstance(node, Tagged):
            self._lay(node.body, file, source, target, cost)
        elif isinstance(node, Choice):
            for option, option_cost in node.options:
                self._lay(option, file, source, target, cost + option_cost)
            if not node.options:  # <VOID> is an arc to nowhere, so that it counts toward the limit
                draft.add_arc(source, None, draft.add_state(), cost)
        elif isinstance(node, Repeat):
            before = draft.add_state()
            draft.add_arc(source, None, before, cost)
            if node.at_least_once:
                after = draft.add_state()
                self._lay(node.body, file, before, after, 0.0)
                draft.add_arc(after, None, before, EVEN_ODDS)
            else:
                after = before
                self._lay(node.body, file, before, before, EVEN_ODDS)
            draft.add_arc(after, None, target, EVEN_ODDS)
        elif parts := said_parts(node):
            for part in parts[:-1]:
                middle = draft.add_state()
                self._lay(part, file, source, middle, cost)
                source, cost = middle, 0.0
            self._lay(parts[-1], file, source, target, cost)
        else:
            draft.add_arc(source, None, target, cost)
