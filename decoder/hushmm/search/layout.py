"""A search graph under construction, and the laying of words whose phones ignore their context."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from graphlib import TopologicalSorter

import numpy as np

from hushmm.acoustic.topology import SILENCE, States, Topology
from hushmm.arrays import Doubles, Floats, Ints
from hushmm.errors import InputError
from hushmm.grammar.word_graph import ANY_SPEECH, WordGraph

NO_LABEL, SILENCE_LABEL = -1, 0
MAX_NODES = 6_000_000
OTHER_SPEECH = "[other speech]"  # the word of the path that competes with a whole grammar
FREE_PAUSE_COST = 0.2  # within any speech, so that a pause after it is taken to be after it
FREE_PHONE_COST = 3.0  # a language cost, for each phone of ANY_SPEECH

Entries = list[tuple[int, float]]  # each junction from which a word may be said, and the cost


class Layout:
    """Each state of the word graph is a junction at which a pause may fall.

    Junctions count up from 0, and every empty arc leads upwards. Until `arrays`, the other nodes
    count down from −1, since more junctions may come.
    """

    def __init__(
        self,
        words: WordGraph,
        topology: Topology,
        acoustic_scale: float,
        word_penalty: float,
        has_rival: bool,
    ) -> None:
        self.topology, self.scale = topology, acoustic_scale
        self.labels = (SILENCE, *sorted(words.words), *[OTHER_SPEECH] * has_rival)
        self.label_of = {word: label for label, word in enumerate(self.labels) if label}
        junction = _junction_numbers(words)
        self.start, self.n_junctions = junction[0], words.n_states
        self._finals = {junction[state]: cost for state, cost in words.finals.items()}
        self._states: list[int] = []
        self._run_ends: list[int] = []
        self.arcs: list[tuple[int, int, float, int]] = []  # source, target, cost, label
        # By word and target, with language costs that are not yet scaled.
        self.entries: dict[tuple[str, int], Entries] = defaultdict(list)
        self._any_speech: dict[tuple[str, int], Entries] = defaultdict(list)
        for source, target, word, cost in words.arcs:
            source, target = junction[source], junction[target]
            if word is None:
                self.arcs.append((source, target, cost / acoustic_scale, NO_LABEL))
            elif word == ANY_SPEECH and word not in topology.lexicon:
                self._any_speech[word, target].append((source, cost))
            else:
                self.entries[word, target].append((source, cost + word_penalty))
        if has_rival:
            end = self.add_junction()
            self._finals[end], self._any_speech[OTHER_SPEECH, end] = 0.0, [(self.start, 0.0)]

    def add_junction(self) -> int:
        self.n_junctions += 1
        return self.n_junctions - 1

    def add_run(self, states: Sequence[int]) -> tuple[int, int]:
        """Nodes of which each leads to the next. Returns the first and the last."""
        first = len(self._states)
        check_nodes(first + self.n_junctions)
        self._states += states
        self._run_ends.append(len(self._states) - 1)
        return ~first, -len(self._states)

    def add_chain(self, entries: Entries, states: States, label: int, target: int) -> None:
        """One copy of the states, entered from each (junction, scaled cost)."""
        first, last = self.add_run(states)
        self.arcs += [(source, first, cost, NO_LABEL) for source, cost in entries]
        self.arcs.append((last, target, 0.0, label))

    def add_pauses(self) -> None:
        silence = self.topology.phone_states[SILENCE]
        for pause in sorted({self.start, *(t for _, t in (*self.entries, *self._any_speech))}):
            self.add_chain([(pause, 0.0)], silence, SILENCE_LABEL, pause)

    def add_any_speech(self) -> None:
        """A loop of free phones, with pauses between them, that ends as one word."""
        silence, *phones = self.topology.phone_states.values()
        for (word, target), sources in self._any_speech.items():
            entrance, hub = self.add_junction(), self.add_junction()
            self.arcs += [(source, entrance, c / self.scale, NO_LABEL) for source, c in sources]
            starts = [(junction, FREE_PHONE_COST / self.scale) for junction in (entrance, hub)]
            for states in phones:
                self.add_chain(starts, states, self.label_of[word], target)
                self.arcs.append((self.arcs[-1][0], hub, 0.0, NO_LABEL))
            self.add_chain([(hub, FREE_PAUSE_COST / self.scale)], silence, NO_LABEL, hub)

    def arrays(self) -> tuple[Ints, Floats, tuple[Ints, Ints, Doubles, Ints]]:
        """Each node's state, each junction's final cost, and the arcs in their sources' order."""
        n = self.n_junctions
        node_states = np.concatenate([np.full(n, -1), self._states]).astype(np.int32)
        final_costs = np.full(n, np.inf, np.float32)
        final_costs[list(self._finals)] = np.array([*self._finals.values()]) / self.scale
        sources, targets, costs, labels = (np.array(part) for part in zip(*self.arcs, strict=True))
        sources, targets = (np.where(ends < 0, n + ~ends, ends) for ends in (sources, targets))
        links = n + np.delete(np.arange(len(self._states)), self._run_ends)
        sources = np.concatenate([links, sources])
        order = np.argsort(sources, kind="stable")
        arcs = (
            sources[order].astype(np.int32),
            np.concatenate([links + 1, targets], dtype=np.int32)[order],
            np.concatenate([np.zeros(len(links)), costs])[order],
            np.concatenate([np.full(len(links), NO_LABEL), labels], dtype=np.int32)[order],
        )
        return node_states, final_costs, arcs


def check_nodes(n_nodes: int) -> None:
    if n_nodes > MAX_NODES:
        raise InputError(f"the grammar needs more than {MAX_NODES:,} HMM states. Make it smaller")


def fewest_nodes(words: WordGraph, topology: Topology) -> int:
    """A bound that is quick to find: the junctions, the pauses and words that share no node."""
    lengths = {w: max(len(chain.states) for chain in topology.chains(w)) for w in topology.lexicon}
    n_entering = Counter(arc.target for arc in words.arcs if arc.word)
    longest = [0] * words.n_states  # of the words that are entered from each state alone
    for source, target, word, _ in words.arcs:
        if word in lengths and n_entering[target] == 1:
            longest[source] = max(longest[source], lengths[word])
    return words.n_states + len(n_entering) * len(topology.phone_states[SILENCE]) + sum(longest)


def lay_words(layout: Layout) -> None:
    trees = defaultdict(list)
    for (word, target), sources in layout.entries.items():
        label = layout.label_of[word]
        for states, probability in layout.topology.chains(word):
            costs = [(s, (cost - math.log(probability)) / layout.scale) for s, cost in sources]
            if len(costs) == 1:
                trees[costs[0][0]].append((costs[0][1], states, label, target))
            else:
                layout.add_chain(costs, states, label, target)
    for source, branches in trees.items():
        _lay_tree(layout, source, branches)


def _lay_tree(layout: Layout, root: int, branches: list[tuple[float, States, int, int]]) -> None:
    """Share prefixes. A node charges at once for the cheapest word below it, to prune early."""
    children: dict[tuple[int, int], tuple[int, float]] = {}
    for cost, states, label, target in sorted(branches):
        node, paid = root, 0.0
        for state in states:
            child = children.get((node, state))
            if child is None:
                child = children[node, state] = layout.add_run((state,))[0], cost
                layout.arcs.append((node, child[0], cost - paid, NO_LABEL))
            node, paid = child
        layout.arcs.append((node, target, cost - paid, label))


def _junction_numbers(words: WordGraph) -> Sequence[int]:
    """Number the states so that every empty arc leads upwards."""
    empty_arcs = [arc for arc in words.arcs if arc.word is None]
    if not empty_arcs:
        return range(words.n_states)
    sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(words.n_states), ()))
    for arc in empty_arcs:
        sorter.add(arc.target, arc.source)
    return np.argsort(list(sorter.static_order())).tolist()
