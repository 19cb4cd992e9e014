"""Laying words whose phones depend on their neighbours, across the words' boundaries too.

A word's last phone is laid once for each set of next phones that give it other states, and each
copy leads to junctions that stand for (the word graph's state, that last phone, the next one).
Beside a pause the neighbour is silence, phone 0, and the junction is the word graph's own.
Such a pause may take no frames, as between two words that are said apart but quickly.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from hushmm.acoustic.topology import States
from hushmm.search.layout import NO_LABEL, Layout

Sources = tuple[tuple[int, float], ...]  # junctions, and what each costs above the cheapest
Gates = list[tuple[int, float]]  # nodes from which a run is entered, and the cost
Ends = tuple[tuple[int, ...], float]  # the last nodes of a prefix, and the cost paid up to them


class _Branch(NamedTuple):
    cost: float
    phones: tuple[int, ...]
    own_states: States  # empty, unless the word has an HMM of its own
    label: int
    target: int


def lay_words_in_context(layout: Layout) -> None:
    _Weaver(layout).lay()


class _Weaver:
    def __init__(self, layout: Layout) -> None:
        assert layout.topology.contexts is not None
        self._layout, self._table = layout, layout.topology.contexts
        self._known: dict[tuple[int, int, int], States] = {}
        self._trees = _trees(layout)
        self._empty_arcs = sorted(layout.arcs)
        # By junction: the phones that may end the word before it, and start the word after it.
        self._lasts: dict[int, set[int]] = defaultdict(set)
        self._firsts: dict[int, set[int]] = defaultdict(set)
        for sources, branches in self._trees.items():
            for branch in branches:
                self._lasts[branch.target].add(branch.phones[-1])
            for source, _ in sources:
                self._firsts[source].update(branch.phones[0] for branch in branches)
        for source, target, _, _ in self._empty_arcs:
            self._lasts[target] |= self._lasts[source]
        for source, target, _, _ in reversed(self._empty_arcs):
            self._firsts[source] |= self._firsts[target]
        self._junctions = {
            (state, last, first): layout.add_junction()
            for state in sorted(self._lasts)
            for last in sorted(self._lasts[state])
            for first in sorted(self._firsts[state])
        }
        self._tails: dict[tuple[int, int, int], dict[States, list[int]]] = {}

    def lay(self) -> None:
        at = self._junctions
        self._layout.arcs += [
            (at[source, last, first], at[target, last, first], cost, NO_LABEL)
            for source, target, cost, _ in self._empty_arcs
            for last in self._lasts[source]
            for first in self._firsts[target]
        ]
        for sources, branches in self._trees.items():
            prefixes: dict[tuple[int, ...], Ends] = {}
            for branch in sorted(branches):  # so a prefix charges for its cheapest word
                if branch.own_states:
                    self._lay_own(sources, branch)
                elif len(branch.phones) == 1:
                    for left, gates in self._gates(sources, branch).items():
                        self._lay_tails(gates, left, branch)
                else:
                    ends, paid = self._prefix(sources, branch, prefixes)
                    gates = [(end, branch.cost - paid) for end in ends]
                    self._lay_tails(gates, branch.phones[-2], branch)

    def _states(self, left: int, phone: int, right: int) -> States:
        key = phone, left, right
        if (states := self._known.get(key)) is None:
            states = self._known[key] = tuple(self._table[key].tolist())
        return states

    def _gates(self, sources: Sources, branch: _Branch) -> dict[int, Gates]:
        """By the phone on the left."""
        gates: dict[int, Gates] = defaultdict(list)
        for source, extra in sources:
            gates[0].append((source, branch.cost + extra))
            for last in self._lasts[source]:
                junction = self._junctions[source, last, branch.phones[0]]
                gates[last].append((junction, branch.cost + extra))
        return gates

    def _run(self, gates: Iterable[tuple[int, float]], states: States) -> int:
        first, last = self._layout.add_run(states)
        self._layout.arcs += [(node, first, cost, NO_LABEL) for node, cost in gates]
        return last

    def _prefix(self, sources: Sources, branch: _Branch, laid: dict[tuple[int, ...], Ends]) -> Ends:
        """All but the last phone. `laid` is keyed by a prefix with the phone that follows it."""
        phones = branch.phones
        if phones[:2] not in laid:
            heads: dict[States, Gates] = defaultdict(list)
            for left, gates in self._gates(sources, branch).items():
                heads[self._states(left, phones[0], phones[1])] += gates
            laid[phones[:2]] = tuple(map(self._run, heads.values(), heads)), branch.cost
        n_known = next(n for n in range(len(phones), 1, -1) if phones[:n] in laid)
        ends, paid = laid[phones[:n_known]]
        if n_known < len(phones):
            rest = [self._states(*phones[n - 2 : n + 1]) for n in range(n_known, len(phones))]
            node = self._run([(end, branch.cost - paid) for end in ends], sum(rest, ()))
            for n, states in zip(range(len(phones), n_known, -1), reversed(rest), strict=True):
                laid[phones[:n]] = (node,), branch.cost
                node += len(states)  # nodes count downwards
        return laid[phones]

    def _exits(self, branch: _Branch) -> dict[int, int]:
        """The junction for each phone on the right."""
        target, last = branch.target, branch.phones[-1]
        return {0: target} | {
            right: self._junctions[target, last, right] for right in self._firsts[target] if right
        }

    def _lay_tails(self, gates: Gates, left: int, branch: _Branch) -> None:
        key = left, branch.phones[-1], branch.target
        if (tails := self._tails.get(key)) is None:
            tails = self._tails[key] = defaultdict(list)
            for right, junction in self._exits(branch).items():
                tails[self._states(left, branch.phones[-1], right)].append(junction)
        for states, junctions in tails.items():
            last = self._run(gates, states)
            self._layout.arcs += [(last, junction, 0.0, branch.label) for junction in junctions]

    def _lay_own(self, sources: Sources, branch: _Branch) -> None:
        gates = [gate for some in self._gates(sources, branch).values() for gate in some]
        last = self._run(gates, branch.own_states)
        self._layout.arcs += [(last, to, 0.0, branch.label) for to in self._exits(branch).values()]


def _trees(layout: Layout) -> dict[Sources, list[_Branch]]:
    """The words that are entered from the same junctions, and so may share their first phones."""
    topology = layout.topology
    trees: dict[Sources, list[_Branch]] = defaultdict(list)
    numbered = {
        word: [
            (
                math.log(spoken.probability),
                tuple(topology.phone_numbers[phone] for phone in spoken.phones),
                topology.word_states.get((word, spoken.phones), ()),
            )
            for spoken in topology.lexicon[word]
        ]
        for word in {word for word, _ in layout.entries}
    }
    for (word, target), entries in layout.entries.items():
        least = min(cost for _, cost in entries)
        sources = tuple((source, (cost - least) / layout.scale) for source, cost in entries)
        trees[sources] += [
            _Branch((least - chance) / layout.scale, phones, own, layout.label_of[word], target)
            for chance, phones, own in numbered[word]
        ]
    return trees
