"""A graph's nodes as the token kernels read them. kernels/tokens.h describes the arrays."""

from typing import NamedTuple

import numpy as np

from hushmm.arrays import Floats, Ints
from hushmm.kernels import MAX_LANES


class Chains(NamedTuple):
    """Each array is padded to whole vectors, with at least one node to spare."""

    states: Ints
    stay_costs: Floats
    entry_arcs: Ints
    entry_costs: Floats
    exits: Ints  # −1 where an arc leads elsewhere than to the next node, and else 0


def chains_of(
    states: Ints, stay_costs: Floats, offsets: Ints, targets: Ints, costs: Floats
) -> Chains:
    """Junctions come first, so an arc with a label is never taken for a link of a chain."""
    n_nodes = len(states)
    size = n_nodes + MAX_LANES - n_nodes % MAX_LANES
    chains = Chains(
        np.full(size, -1, np.int32),
        np.zeros(size, np.float32),
        np.full(size, -1, np.int32),
        np.full(size, np.inf, np.float32),
        np.zeros(size, np.int32),
    )
    chains.states[:n_nodes], chains.stay_costs[:n_nodes] = states, stay_costs
    origins = np.repeat(np.arange(n_nodes), np.diff(offsets))
    emits, is_next = states[origins] >= 0, targets == origins + 1
    links = np.flatnonzero(emits & is_next)
    chains.entry_arcs[targets[links]], chains.entry_costs[targets[links]] = links, costs[links]
    chains.exits[origins[emits & ~is_next]] = -1
    return chains
