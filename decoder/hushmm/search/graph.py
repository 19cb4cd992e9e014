"""A word graph spelled out in HMM states, as the flat arrays that the search walks."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter

import numpy as np

from hushmm.acoustic.topology import SILENCE, States, Topology
from hushmm.arrays import Floats, Ints
from hushmm.errors import InputError
from hushmm.grammar.word_graph import WordGraph
from hushmm.search.chains import Chains, chains_of

NO_LABEL, SILENCE_LABEL = -1, 0
MAX_NODES = 3_000_000


@dataclass(frozen=True, eq=False)
class SearchGraph:
    """The first nodes are junctions, the word graph's states; each other node is in an HMM state.

    A word's label is on the arc that leaves its last node, so words can share their first ones.
    Costs are in the units of the frames' −ln densities.
    """

    labels: tuple[str, ...]  # silence, then the words
    start: int
    background: int
    n_silence_states: int  # they are the first HMM states
    acoustic_scale: float
    word_cost: float  # the median cost of entering a word
    final_costs: Floats  # (n_junctions,) inf where a path cannot end
    node_states: Ints  # (n_nodes,) −1 for a junction
    stay_costs: Floats  # (n_nodes,)
    arc_offsets: Ints  # (n_nodes + 1,)
    arc_targets: Ints
    arc_costs: Floats
    arc_labels: Ints

    @cached_property
    def chains(self) -> Chains:
        return chains_of(
            self.node_states, self.stay_costs, self.arc_offsets, self.arc_targets, self.arc_costs
        )


def compile_graph(
    words: WordGraph, topology: Topology, acoustic_scale: float, word_penalty: float
) -> SearchGraph:
    """Language costs, with `word_penalty` added for each word, are divided by `acoustic_scale`."""
    labels = (SILENCE, *sorted(words.words))
    label_of = {word: label for label, word in enumerate(labels) if label}
    junction = _junction_numbers(words)
    builder = _Builder(words.n_states)

    entries = defaultdict(list)
    for source, target, word, cost in words.arcs:
        source, target = junction[source], junction[target]
        if word is None:
            builder.arcs.append((source, target, cost / acoustic_scale, NO_LABEL))
        else:
            entries[word, target].append((source, cost + word_penalty))
    trees = defaultdict(list)
    for (word, target), sources in entries.items():
        for states, probability in topology.chains(word):
            costs = [(s, (cost - math.log(probability)) / acoustic_scale) for s, cost in sources]
            if len(costs) == 1:
                trees[costs[0][0]].append((costs[0][1], states, label_of[word], target))
            else:
                builder.add_chain(costs, states, label_of[word], target)
    for source, branches in trees.items():
        builder.add_tree(source, branches)
    for pause in sorted({junction[0], *(target for _, target in entries)}):
        builder.add_chain([(pause, 0.0)], topology.phone_states[SILENCE], SILENCE_LABEL, pause)

    final_costs = np.full(words.n_states, np.inf, np.float32)
    for state, cost in words.finals.items():
        final_costs[junction[state]] = cost / acoustic_scale
    node_states = np.array(builder.node_states, np.int32)
    stay = np.where(node_states < 0, 0, topology.stay[node_states])
    arcs = np.array(builder.arcs)
    arcs = arcs[np.argsort(arcs[:, 0], kind="stable")]
    origins = arcs[:, 0].astype(np.int32)
    word_costs = sorted(cost for sources in entries.values() for _, cost in sources)
    return SearchGraph(
        labels=labels,
        start=junction[0],
        background=topology.background,
        n_silence_states=len(topology.phone_states[SILENCE]),
        acoustic_scale=acoustic_scale,
        word_cost=word_costs[len(word_costs) // 2] / acoustic_scale if word_costs else 0,
        final_costs=final_costs,
        node_states=node_states,
        stay_costs=-np.log(np.where(stay > 0, stay, 1), dtype=np.float32),
        arc_offsets=np.searchsorted(origins, np.arange(len(node_states) + 1)).astype(np.int32),
        arc_targets=arcs[:, 1].astype(np.int32),
        arc_costs=(arcs[:, 2] - np.log1p(-stay[origins])).astype(np.float32),
        arc_labels=arcs[:, 3].astype(np.int32),
    )


def _junction_numbers(words: WordGraph) -> Sequence[int]:
    """Number the states so that every empty arc leads upwards."""
    empty_arcs = [arc for arc in words.arcs if arc.word is None]
    if not empty_arcs:
        return range(words.n_states)
    sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(words.n_states), ()))
    for arc in empty_arcs:
        sorter.add(arc.target, arc.source)
    return np.argsort(list(sorter.static_order())).tolist()


class _Builder:
    def __init__(self, n_junctions: int) -> None:
        self.node_states = [-1] * n_junctions
        self.arcs: list[tuple[int, int, float, int]] = []  # source, target, cost, label

    def add_chain(
        self, entries: list[tuple[int, float]], states: States, label: int, target: int
    ) -> None:
        """One copy of the states, entered from each (junction, cost)."""
        first = self._add_nodes(states)
        last = first + len(states) - 1
        self.arcs += [(source, first, cost, NO_LABEL) for source, cost in entries]
        self.arcs += [(node, node + 1, 0.0, NO_LABEL) for node in range(first, last)]
        self.arcs.append((last, target, 0.0, label))

    def add_tree(self, root: int, branches: list[tuple[float, States, int, int]]) -> None:
        """Share prefixes. A node charges at once for the cheapest word below it, to prune early."""
        children: dict[tuple[int, int], tuple[int, float]] = {}
        for cost, states, label, target in sorted(branches):
            node, paid = root, 0.0
            for state in states:
                child = children.get((node, state))
                if child is None:
                    child = children[node, state] = self._add_nodes((state,)), cost
                    self.arcs.append((node, child[0], cost - paid, NO_LABEL))
                node, paid = child
            self.arcs.append((node, target, cost - paid, label))

    def _add_nodes(self, states: States) -> int:
        first = len(self.node_states)
        if first > MAX_NODES:
            raise InputError(
                f"the grammar needs more than {MAX_NODES:,} HMM states. Make it smaller"
            )
        self.node_states += states
        return first
