"""The weighted acceptor of word strings that every grammar compiles to."""

import heapq
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from hushmm.grammar.traversal import postorder

ANY_SPEECH = "[unk]"  # the word of an arc that matches any other speech


class Meaning(NamedTuple):
    intent: str | None
    slots: dict[str, Any]


class WordArc(NamedTuple):
    source: int
    target: int
    word: str | None  # None reads no word; such arcs form no cycle
    cost: float  # −ln probability


@dataclass(frozen=True)
class WordGraph:
    """States count from 0, which is the start. Silence is not in it: the search adds that."""

    n_states: int
    arcs: Sequence[WordArc]
    finals: dict[int, float]  # state -> the cost of ending there
    interpreter: Callable[[Sequence[str]], Meaning] | None = field(default=None, compare=False)

    def meaning(self, words: Sequence[str]) -> Meaning:
        """Nothing, unless the words are a whole sentence of a grammar with rules."""
        return self.interpreter(words) if self.interpreter else Meaning(None, {})

    @property
    def words(self) -> set[str]:
        return {arc.word for arc in self.arcs if arc.word is not None}

    @cached_property
    def _arcs_by_source_and_word(self) -> dict[tuple[int, str | None], list[WordArc]]:
        index: dict[tuple[int, str | None], list[WordArc]] = {}
        for arc in self.arcs:
            index.setdefault((arc.source, arc.word), []).append(arc)
        return index

    @cached_property
    def _open_states(self) -> set[int]:
        """Those that a word leaves, and after which words cannot repeat without end."""
        targets: list[list[int]] = [[] for _ in range(self.n_states)]
        for arc in self.arcs:
            targets[arc.source].append(arc.target)
        bounded: set[int] = set()
        for state in postorder([0], targets.__getitem__):
            if bounded.issuperset(targets[state]):
                bounded.add(state)
        return bounded.intersection(arc.source for arc in self.arcs if arc.word)

    @cached_property
    def _epsilon_ranks(self) -> dict[int, int]:
        """Each state's place in an order in which every epsilon arc leads forward."""
        index = self._arcs_by_source_and_word
        order = postorder(
            range(self.n_states), lambda state: [a.target for a in index.get((state, None), ())]
        )
        return {state: -place for place, state in enumerate(order)}


def sentence_cost(graph: WordGraph, words: Iterable[str]) -> float:
    """The cost of the best path that reads the words and ends, or inf if there is none."""
    return min(
        (cost + graph.finals.get(s, math.inf) for s, cost in _costs_after(graph, words).items()),
        default=math.inf,
    )


def may_go_on(graph: WordGraph, words: Iterable[str]) -> bool:
    """Whether the words can begin a longer sentence. Before or in a loop, that says nothing."""
    return bool(graph._open_states) and not graph._open_states.isdisjoint(
        _costs_after(graph, words)
    )


def _costs_after(graph: WordGraph, words: Iterable[str]) -> dict[int, float]:
    costs = _follow_epsilons(graph, {0: 0.0})
    for word in words:
        reached: dict[int, float] = {}
        for state, cost in costs.items():
            for arc in graph._arcs_by_source_and_word.get((state, word), ()):
                reached[arc.target] = min(cost + arc.cost, reached.get(arc.target, math.inf))
        costs = _follow_epsilons(graph, reached)
    return costs


def _follow_epsilons(graph: WordGraph, costs: dict[int, float]) -> dict[int, float]:
    # By rank and not by cost, since a back-off arc's cost can be negative.
    ranks = graph._epsilon_ranks
    waiting = sorted((ranks[state], state) for state in costs)
    while waiting:
        _, state = heapq.heappop(waiting)
        for arc in graph._arcs_by_source_and_word.get((state, None), ()):
            if arc.target not in costs:
                heapq.heappush(waiting, (ranks[arc.target], arc.target))
            costs[arc.target] = min(costs[state] + arc.cost, costs.get(arc.target, math.inf))
    return costs


def word_loop(words: Iterable[str]) -> WordGraph:
    """Any string of the words, each as likely as the next."""
    vocabulary = sorted(set(words))
    cost = math.log(max(len(vocabulary), 1))
    return WordGraph(1, [WordArc(0, 0, word, cost) for word in vocabulary], {0: 0.0})


def word_chain(words: Sequence[str]) -> WordGraph:
    """One string and no other."""
    arcs = [WordArc(place, place + 1, word, 0.0) for place, word in enumerate(words)]
    return WordGraph(len(words) + 1, arcs, {len(words): 0.0})
