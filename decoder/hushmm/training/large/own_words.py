"""HMMs and network outputs of their own for the words that a user's recordings often hold.

Each new state starts as a copy of a tied one. What it then learns is lost on no other word.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hushmm.acoustic.mixtures import Mixtures
from hushmm.acoustic.model import PLAIN, Model
from hushmm.acoustic.network import NETWORK
from hushmm.acoustic.topology import Topology
from hushmm.arrays import Ints
from hushmm.training.large.shards import Shard
from hushmm.training.large.tied_states import LABELS, states_of
from hushmm.training.words import Spelling

OWN_STATES = "own"  # a shard's array: each frame's state in its word's own HMM, or −1
LEAST_EXAMPLES = 12


def with_own_words(model: Model, shards: Sequence[Shard], most_states: int) -> Model:
    """The commonest words get the new states. Each shard, aligned before, gets OWN_STATES."""
    topology = model.topology
    examples: dict[Spelling, list[Ints]] = defaultdict(list)
    for shard in shards if most_states else ():
        for spelling, _, _, tied in _said(topology, shard):
            examples[spelling].append(tied)
    word_states = dict(topology.word_states)
    parents = list(range(topology.background))
    for spelling, said in sorted(examples.items(), key=lambda item: (-len(item[1]), item[0])):
        first, last = len(parents), len(parents) + len(said[0])
        fits = last <= topology.background + most_states
        if fits and len(said) >= LEAST_EXAMPLES and spelling not in word_states:
            word_states[spelling] = tuple(range(first, last))
            parents += [int(np.bincount(column).argmax()) for column in np.transpose(said)]
    for shard in shards:
        own = np.full(len(shard.array(LABELS)), -1, np.int32)
        for spelling, frames, places, _ in _said(topology, shard):
            if spelling in word_states:
                own[frames] = np.array(word_states[spelling])[places]
        shard.keep(OWN_STATES, own)
    return _grown(model, np.array([*parents, topology.background]), word_states)


def _said(topology: Topology, shard: Shard) -> Iterator[tuple[Spelling, Ints, Ints, Ints]]:
    """Each word's frames, their places in its HMM, and the tied state of each place."""
    assert topology.contexts is not None
    labels, per_phone = shard.array(LABELS), topology.contexts.shape[-1]
    for entry in shard.entries:
        for number, word in enumerate(entry.words, 1):
            frames = entry.frames.start + np.flatnonzero(labels[entry.frames, 1] == number)
            if len(frames):
                enters = np.diff(labels[frames, 0], prepend=-1) != 0
                tied = states_of(topology, labels[frames[enters], 0])
                phones = (topology.phones[n] for n in topology.state_phones[tied[::per_phone]])
                yield (word, tuple(phones)), frames, np.cumsum(enters) - 1, tied


def _grown(model: Model, parents: Ints, word_states: dict[Spelling, tuple[int, ...]]) -> Model:
    """parents: (n_states,) the old state that each is a copy of."""
    old, plain = model.topology, model.acoustics[PLAIN]
    topology = replace(
        old, word_states=word_states, state_phones=old.state_phones[parents], stay=old.stay[parents]
    )
    mixtures = Mixtures.of([plain.mixtures[state] for state in parents])
    sections = dict(model.sections)
    if NETWORK in sections:
        sections[NETWORK] = _with_outputs(sections[NETWORK], parents[old.background : -1])
    return replace(
        model,
        topology=topology,
        acoustics={PLAIN: replace(plain, mixtures=mixtures)},
        sections=sections,
    )


def _with_outputs(network: dict[str, Any], parents: Ints) -> dict[str, Any]:
    """A further output for each of these states, which gives the same costs as its own."""
    outputs, n_old = network["outputs"], len(network["log_priors"])
    copied = np.append(np.arange(n_old), outputs[parents])
    return network | {
        "outputs": np.insert(outputs, -1, np.arange(n_old, len(copied))),
        "last": {name: array[..., copied].copy() for name, array in network["last"].items()},
        **{name: network[name][copied] for name in ("log_priors", "pools", "output_phones")},
    }
