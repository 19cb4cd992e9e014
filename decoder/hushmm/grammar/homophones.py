"""Sentences of one grammar that sound the same, found by walking two paths in step."""

from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

from hushmm.grammar.traversal import postorder
from hushmm.grammar.word_graph import ANY_SPEECH, WordArc, WordGraph
from hushmm.io.words import fold

MOST_STEPS = 200_000
_STEPS_OF_A_PAIR = 500  # that reading its meanings is worth

Phones = tuple[str, ...]
Words = tuple[str, ...]
Pronounce = Callable[[str], Iterable[Sequence[str]]]


def sound_alikes(graph: WordGraph, pronounce: Pronounce, most: int = 5) -> list[tuple[str, str]]:
    """Up to `most` pairs of sentences that can be said with the same phones, the shortest first.

    Those that differ only in case, or that have the same intent and slots, do no harm and are left
    out. It gives up after MOST_STEPS, so it can miss some in a very large grammar.
    """
    pairs: dict[frozenset[str], tuple[str, str]] = {}
    for first, second in _Walk(graph, pronounce).pairs():
        meaning = graph.meaning(first)
        if meaning.intent is None or meaning != graph.meaning(second):
            one, other = sorted((" ".join(first), " ".join(second)))
            pairs.setdefault(frozenset(first) ^ frozenset(second), (one, other))
        if len(pairs) >= most:
            break
    return list(pairs.values())


class _Exits(NamedTuple):
    """Of a state, and of those that its epsilon arcs reach."""

    arcs: dict[Phones, list[WordArc]]
    in_order: list[Phones]
    nested: set[Phones]  # those that start another, or that another starts
    can_end: bool


class _Pair(NamedTuple):
    ahead: int  # the state of the path that has said more phones
    behind: int
    lead: Phones  # by which it has
    differs: bool  # at some place, their words do


class _Walk:
    def __init__(self, graph: WordGraph, pronounce: Pronounce) -> None:
        self._graph, self._n_steps = graph, 0
        self._sounds = cache(partial(_sounds, pronounce))
        self._is_plain = cache(lambda word: not _nested(self._sounds(word)))
        self._exits = cache(self._find_exits)
        self._arcs: list[list[WordArc]] = [[] for _ in range(graph.n_states)]
        for arc in graph.arcs:
            self._arcs[arc.source].append(arc)

    def pairs(self) -> Iterator[tuple[Words, Words]]:
        start = _Pair(0, 0, (), False)
        waiting: deque[tuple[_Pair, Words, Words]] = deque([(start, (), ())])
        seen: set[object] = set()
        while waiting and self._n_steps <= MOST_STEPS:
            for pair, first, second in self._steps(*waiting.popleft()):
                self._n_steps += 1 + len(first) // 64
                if self._n_steps > MOST_STEPS:
                    return
                if not pair.lead and (pair.differs or len(first) != len(second)):
                    if pair.ahead == pair.behind:
                        rest = self._ending(pair.ahead)
                        self._n_steps += _STEPS_OF_A_PAIR
                        yield first + rest, second + rest
                        continue
                    if self._exits(pair.ahead).can_end and self._exits(pair.behind).can_end:
                        self._n_steps += _STEPS_OF_A_PAIR
                        yield first, second
                key = pair if pair.differs else (pair, first[len(second) :], second[len(first) :])
                if key not in seen:
                    seen.add(key)
                    waiting.append((pair, first, second))

    def _steps(
        self, pair: _Pair, first: Words, second: Words
    ) -> Iterator[tuple[_Pair, Words, Words]]:
        """The path that is behind takes a word. If they are level, each takes one."""
        if pair.lead:
            yield from self._catch_up(pair, first, second)
            return
        exits = self._exits(pair.ahead)
        is_one_path = pair.ahead == pair.behind and not pair.differs
        for phones, arcs in exits.arcs.items():
            self._n_steps += 1
            if is_one_path and len(arcs) == 1 and phones not in exits.nested:
                state, words = self._past_lone_words(arcs[0])
                yield _Pair(state, state, (), False), first + words, second + words
                continue
            for arc in arcs:
                said = *first, str(arc.word)
                ahead = _Pair(arc.target, pair.behind, phones, pair.differs or _parts(said, second))
                yield from self._catch_up(ahead, said, second)

    def _past_lone_words(self, arc: WordArc) -> tuple[int, Words]:
        """Most of a phrase list is runs of words with no rival, where two paths cannot part."""
        words = [str(arc.word)]
        while len(onward := self._arcs[arc.target]) == 1 and arc.target not in self._graph.finals:
            if onward[0].word is None or not self._is_plain(onward[0].word):
                break
            arc = onward[0]
            words.append(str(arc.word))
        self._n_steps += len(words) // 4
        return arc.target, tuple(words)

    def _catch_up(
        self, pair: _Pair, first: Words, second: Words
    ) -> Iterator[tuple[_Pair, Words, Words]]:
        exits, lead = self._exits(pair.behind), pair.lead
        matches = [lead[:n] for n in range(1, len(lead) + 1) if lead[:n] in exits.arcs]
        at = bisect_right(exits.in_order, lead)
        while at < len(exits.in_order) and exits.in_order[at][: len(lead)] == lead:
            matches.append(exits.in_order[at])
            at += 1
        for phones in matches:
            for arc in exits.arcs[phones]:
                said = *second, str(arc.word)
                differs = pair.differs or _parts(said, first)
                if len(phones) > len(lead):
                    yield _Pair(arc.target, pair.ahead, phones[len(lead) :], differs), said, first
                else:
                    yield _Pair(pair.ahead, arc.target, lead[len(phones) :], differs), first, said

    def _find_exits(self, state: int) -> _Exits:
        states = postorder([state], lambda s: [a.target for a in self._arcs[s] if a.word is None])
        arcs: dict[Phones, list[WordArc]] = {}
        for source in states:
            self._n_steps += len(self._arcs[source])
            for arc in self._arcs[source]:
                if arc.word is not None:
                    for phones in self._sounds(arc.word):
                        arcs.setdefault(phones, []).append(arc)
        in_order = sorted(arcs)
        return _Exits(
            arcs,
            in_order,
            _nested(in_order),
            any(source in self._graph.finals for source in states),
        )

    def _ending(self, state: int) -> Words:
        """One of the shortest ways to an end."""
        ways: dict[int, Words] = {state: ()}
        waiting = deque([state])
        while (state := waiting.popleft()) not in self._graph.finals:
            self._n_steps += len(self._arcs[state])
            for arc in self._arcs[state]:
                if arc.target not in ways:
                    ways[arc.target] = ways[state] + ((arc.word,) if arc.word else ())
                    waiting.append(arc.target)
        return ways[state]


def _sounds(pronounce: Pronounce, word: str) -> list[Phones]:
    return [(word,)] if word == ANY_SPEECH else sorted(set(map(tuple, pronounce(word))) - {()})


def _nested(in_order: list[Phones]) -> set[Phones]:
    nested, stem = set(), None
    for phones in in_order:
        if stem and phones[: len(stem)] == stem:
            nested |= {stem, phones}
        else:
            stem = phones
    return nested


def _parts(said: Words, other: Words) -> bool:
    """Whether its last word is not the one that `other` has in that place."""
    return len(said) <= len(other) and fold(said[-1]) != fold(other[len(said) - 1])
