"""The intent and slots of heard words, by parsing them against the rules that have the tags.

The search's graph knows nothing of tags, so it shares all that it can. The parser is Earley's, over
one small network for each rule: it takes any recursion, and its size is that of the grammar's text.
"""

import copy
import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from hushmm.grammar.rules import (
    EVEN_ODDS,
    Choice,
    Expansion,
    Reference,
    Repeat,
    Resolve,
    Rule,
    Tag,
    Tagged,
    Word,
    callee_of,
)
from hushmm.grammar.vocabulary import Vocabulary
from hushmm.grammar.word_graph import ANY_SPEECH, Meaning

_END = 0  # of every rule, so a rule's last call is a plain jump and right recursion stays linear
_UNHEARD_COST = 1e4  # of passing ANY_SPEECH with no word; more than any sentence's own cost
_ORDER_COST = 1e-9  # of two equal alternatives, the earlier wins


class _Arc(NamedTuple):
    target: int
    cost: float
    n_opened: int  # tagged items that start here
    callee: int | None = None  # the first state of a rule to go through
    closes: Sequence[Tag] = ()


# A trail is None, or (earlier trail, arc, place, the callee's trail).
_Trail = tuple[Any, _Arc, int, Any] | None
_Call = tuple[int, int]  # a rule's first state, and the place in the words where it was called
_Items = dict[tuple[int, _Call], tuple[float, _Trail]]  # state, call -> the best way since the call


class Interpreter:
    """Immutable and picklable. The roots' names are the intents."""

    def __init__(
        self, roots: Sequence[Rule], rules: Iterable[Rule], resolve: Resolve, words: Vocabulary
    ) -> None:
        network = _Network(rules, resolve, words)
        self._arcs = network.arcs
        self._roots = [(rule.name, network.starts[rule]) for rule in roots]

    def __call__(self, words: Sequence[str]) -> Meaning:
        """The first root that matches wins, and within it the likeliest reading."""
        words = [w for i, w in enumerate(words) if not (i and w == words[i - 1] == ANY_SPEECH)]
        items = self._parse(words) if words else {}
        matches = [
            (found[0] // _UNHEARD_COST, rank, name, found[1])
            for rank, (name, start) in enumerate(self._roots)
            if (found := items.get((_END, (start, 0))))
        ]
        if not matches:
            return Meaning(None, {})
        *_, intent, trail = min(matches)
        return Meaning(intent, _slots(_steps(trail), words))

    def _parse(self, words: Sequence[str]) -> _Items:
        callers: dict[_Call, list[tuple[_Call, _Arc, float, _Trail]]] = {}
        items: _Items = {(start, (start, 0)): (0.0, None) for _, start in self._roots}
        for place, word in enumerate(words):
            self._close(items, callers, place)
            before, items = items, {}
            for (state, call), (cost, trail) in before.items():
                for arc in self._arcs.get((state, word), ()):
                    _improve(items, (arc.target, call), cost + arc.cost, (trail, arc, place, None))
        self._close(items, callers, len(words))
        return items

    def _close(
        self, items: _Items, callers: dict[_Call, list[tuple[_Call, _Arc, float, _Trail]]], at: int
    ) -> None:
        """Add all that can be reached with no word."""
        waiting = deque(items)

        def reach(state: int, call: _Call, cost: float, trail: _Trail) -> None:
            if _improve(items, (state, call), cost, trail):
                waiting.append((state, call))

        while waiting:
            state, call = key = waiting.popleft()
            cost, trail = items[key]
            if state == _END:
                for caller, arc, paid, earlier in callers.get(call, ()):
                    reach(arc.target, caller, paid + cost, (earlier, arc, call[1], trail))
            for arc in self._arcs.get((state, None), ()):
                paid = cost + arc.cost
                if arc.callee is None:
                    reach(arc.target, call, paid, (trail, arc, at, None))
                    continue
                inner = arc.callee, at
                callers.setdefault(inner, []).append((call, arc, paid, trail))
                reach(arc.callee, inner, 0.0, None)
                if empty := items.get((_END, inner)):  # it has already ended, with no word
                    reach(arc.target, call, paid + empty[0], (trail, arc, at, empty[1]))


def _improve(items: _Items, key: tuple[int, _Call], cost: float, trail: _Trail) -> bool:
    is_better = cost < items.get(key, (math.inf,))[0]
    if is_better:
        items[key] = cost, trail
    return is_better


def _steps(trail: _Trail) -> Iterator[tuple[_Arc, int]]:
    """Each arc that was taken, in order, and the place in the words where it starts."""
    backwards = []
    waiting = [(trail, False)]
    while waiting:
        trail, is_unfolded = waiting.pop()
        if trail and is_unfolded:
            backwards.append(trail[1:3])
        elif trail:
            waiting += [(trail[0], False), (trail, True), (trail[3], False)]
    return reversed(backwards)


def _slots(steps: Iterable[tuple[_Arc, int]], words: Sequence[str]) -> dict[str, Any]:
    slots: dict[str, Any] = {}
    values: dict[tuple[int, int], Any] = {}  # of the spans of words that stand for something
    filled_at: dict[str, int] = {}
    opened: list[tuple[int, int]] = []
    for step, (arc, place) in enumerate(steps):
        opened += [(step, place)] * arc.n_opened
        if not arc.closes:
            continue
        first_step, start = opened.pop()
        said = words[start:place]
        for tag in arc.closes:
            if not said and (tag.needs_words or tag.value is None):
                continue
            value = tag.read(said) if tag.read else copy.deepcopy(tag.value)
            if value is None:
                value = values.get((start, place), " ".join(said))
            if tag.slot is None:
                values[start, place] = value
            elif not first_step <= filled_at.get(tag.slot, -1) < step:  # an inner tag wins
                earlier = slots.get(tag.slot, [])
                earlier = earlier if isinstance(earlier, list) else [earlier]
                slots[tag.slot] = [*earlier, value] if tag.collects else value
                filled_at[tag.slot] = step
    return slots


class _Network:
    def __init__(self, rules: Iterable[Rule], resolve: Resolve, vocabulary: Vocabulary) -> None:
        self._resolve, self._vocabulary = resolve, vocabulary
        self.starts = {rule: state for state, rule in enumerate(rules, _END + 1)}
        self.arcs: dict[tuple[int, str | None], list[_Arc]] = {}  # by source and word
        self._n_states = len(self.starts) + 1
        for rule, start in self.starts.items():
            self._lay(rule.body, rule.file, start, _Arc(_END, 0.0, 0))

    def _lay(self, node: Expansion, file: str, source: int, arc: _Arc) -> None:
        """Between `source` and the arc's target. Its cost and openings go on the first arcs."""
        if isinstance(node, Word):
            words = self._vocabulary.find(node.text) or []
            for word in words[:-1]:
                middle = self._new_state()
                self._add(source, word, arc._replace(target=middle))
                source, arc = middle, _Arc(arc.target, 0.0, 0)
            self._add(source, words[-1] if words else None, arc)
        elif isinstance(node, Reference | Rule):
            start = self.starts[callee_of(node, file, self._resolve)]
            is_last = arc.target == _END
            arc = arc._replace(target=start) if is_last else arc._replace(callee=start)
            self._add(source, None, arc)
        elif isinstance(node, Choice):
            for place, (option, cost) in enumerate(node.options):
                cost += arc.cost + place * _ORDER_COST
                self._lay(option, file, source, _Arc(arc.target, cost, arc.n_opened))
        elif isinstance(node, Tagged):
            end = self._new_state()
            self._lay(node.body, file, source, _Arc(end, arc.cost, arc.n_opened + 1))
            self._add(end, None, _Arc(arc.target, 0.0, 0, closes=node.tags))
        elif isinstance(node, Repeat):
            before = self._new_state()
            after = self._new_state() if node.at_least_once else before
            self._add(source, None, arc._replace(target=before))
            self._lay(node.body, file, before, _Arc(after, EVEN_ODDS, 0))
            if node.at_least_once:
                self._add(after, None, _Arc(before, 0.0, 0))
            self._add(after, None, _Arc(arc.target, 0.0 if node.at_least_once else EVEN_ODDS, 0))
        elif node.parts:
            for part in node.parts[:-1]:
                middle = self._new_state()
                self._lay(part, file, source, _Arc(middle, arc.cost, arc.n_opened))
                source, arc = middle, _Arc(arc.target, 0.0, 0)
            self._lay(node.parts[-1], file, source, arc)
        else:
            self._add(source, None, arc)

    def _new_state(self) -> int:
        self._n_states += 1
        return self._n_states - 1

    def _add(self, source: int, word: str | None, arc: _Arc) -> None:
        self.arcs.setdefault((source, word), []).append(arc)
        if word == ANY_SPEECH:
            self._add(source, None, arc._replace(cost=arc.cost + _UNHEARD_COST))
