"""A word graph spelled out in HMM states, as the flat arrays that the search walks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hushmm.acoustic.topology import SILENCE, Topology
from hushmm.arrays import Floats, Ints
from hushmm.grammar.word_graph import WordGraph
from hushmm.search.chains import Chains, chains_of
from hushmm.search.layout import Layout, lay_words
from hushmm.search.triphones import lay_words_in_context


@dataclass(frozen=True, eq=False)
class SearchGraph:
    """The first nodes are junctions, where words meet; each other node is in an HMM state.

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
    words: WordGraph,
    topology: Topology,
    acoustic_scale: float,
    word_penalty: float,
    has_rival: bool = False,
) -> SearchGraph:
    """Language costs, with `word_penalty` added for each word, are divided by `acoustic_scale`.

    A rival is a path of free phones, which other speech takes in place of the grammar's.
    """
    layout = Layout(words, topology, acoustic_scale, word_penalty, has_rival)
    (lay_words if topology.contexts is None else lay_words_in_context)(layout)
    layout.add_pauses()
    layout.add_any_speech()

    node_states, final_costs, (origins, targets, costs, labels) = layout.arrays()
    stay = np.where(node_states < 0, 0, topology.stay[node_states])
    word_costs = sorted(cost for sources in layout.entries.values() for _, cost in sources)
    return SearchGraph(
        labels=layout.labels,
        start=layout.start,
        background=topology.background,
        n_silence_states=len(topology.phone_states[SILENCE]),
        acoustic_scale=acoustic_scale,
        word_cost=word_costs[len(word_costs) // 2] / acoustic_scale if word_costs else 0,
        final_costs=final_costs,
        node_states=node_states,
        stay_costs=-np.log(np.where(stay > 0, stay, 1), dtype=np.float32),
        arc_offsets=np.searchsorted(origins, np.arange(len(node_states) + 1)).astype(np.int32),
        arc_targets=targets,
        arc_costs=(costs - np.log1p(-stay[origins])).astype(np.float32),
        arc_labels=labels,
    )
