"""A word graph under construction, which refuses to outgrow the size limit."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from hushmm.errors import InputError
from hushmm.grammar.word_graph import WordArc, WordGraph

MAX_ARCS = 1_000_000

Arc = tuple[str | None, int, float]  # word (None for epsilon), target, cost


_limit: ContextVar[int | None] = ContextVar("limit", default=None)


@contextmanager
def limited_to(n_arcs: int | None) -> Iterator[None]:
    """Lower the limit for what this thread compiles within the block."""
    token = _limit.set(n_arcs)
    try:
        yield
    finally:
        _limit.reset(token)


def most_arcs() -> int:
    return _limit.get() or MAX_ARCS


def check_size(size: int, place: str) -> None:
    if size > most_arcs():
        raise InputError(
            f"{place}: the grammar is too large: it expands to more than {most_arcs():,} arcs. "
            "Split it into smaller grammars, prune an n-gram, or write long repeats with + or *."
        )


class Budget:
    """Holds the steps of work that come before any arc to the same limit."""

    def __init__(self, name: str) -> None:
        self._name, self._n_spent, self._limit = name, 0, most_arcs()

    def spend(self, n_steps: int, line: int) -> None:
        self._n_spent += n_steps
        if self._n_spent > self._limit:
            check_size(self._n_spent, f"{self._name}:{line}" if line else self._name)


class Draft:
    """Unlike a WordGraph, it may hold epsilon cycles and useless states. 0 is the start."""

    def __init__(self, name: str) -> None:
        self.name = name  # of the file, for errors
        self.arcs: list[list[Arc]] = [[]]  # by source
        self.finals = [math.inf]  # the cost of ending in each state
        self.n_arcs_added = 0

    def add_state(self, final: float = math.inf) -> int:
        self.arcs.append([])
        self.finals.append(final)
        return len(self.arcs) - 1

    def add_arc(self, source: int, word: str | None, target: int, cost: float) -> None:
        self.n_arcs_added += 1
        check_size(self.n_arcs_added, self.name)
        self.arcs[source].append((word, target, cost))

    def targets(self, state: int) -> list[int]:
        return [target for _, target, _ in self.arcs[state]]

    def to_graph(self, states: list[int]) -> WordGraph:
        """The graph of these states, numbered in their order. No arc may leave them."""
        numbers = {state: number for number, state in enumerate(states)}
        arcs = [
            WordArc(number, numbers[target], word, cost)
            for number, state in enumerate(states)
            for word, target, cost in self.arcs[state]
        ]
        finals = {numbers[s]: self.finals[s] for s in states if self.finals[s] < math.inf}
        return WordGraph(len(states), arcs, finals)
