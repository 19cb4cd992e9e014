"""Labelling each frame of a shard with its phone in context, and with its word."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from hushmm.acoustic.packed import PackedMixtures
from hushmm.acoustic.topology import Topology
from hushmm.grammar.word_graph import word_chain
from hushmm.search.advice import Adviser
from hushmm.search.decoder import Decoder
from hushmm.search.graph import compile_graph
from hushmm.search.method import NoiseMethod
from hushmm.training.large.shards import Shard
from hushmm.training.large.tree import context_codes

UNALIGNED = -1  # the code of each frame of an utterance whose transcript does not fit
BEAMS = (110.0, 400.0)
# A frame's cost above the background's, on average over the words. Right ones are well below 0.
WORST_FIT = 1.5


def align_shard(shared: tuple[Topology, PackedMixtures, Adviser | None, str], shard: Shard) -> None:
    """Keeps (n_frames, 2) under the name: the context code, and the word's number or else 0."""
    topology, packed, adviser, name = shared
    labels = np.full((len(shard.array("cepstra")), 2), UNALIGNED, np.int32)
    for entry, frames in shard.framed():
        if not all(word in topology.lexicon for word in entry.words):
            continue
        graph = compile_graph(word_chain(entry.words), topology, 1.0, 0.0)
        decoder = Decoder(
            packed=packed, graph=graph, method=NoiseMethod(), adviser=adviser, traces_states=True
        )
        outcomes = (replace(decoder, beam=beam).decode(frames) for beam in BEAMS)
        path = next((outcome.paths[0] for outcome in outcomes if outcome.finished), None)
        if path is None:
            continue
        spans = path.spans()
        if (
            -np.average([s.fit for s in spans], weights=[s.end - s.start for s in spans])
            > WORST_FIT
        ):
            continue
        own = labels[entry.frames]
        own[:, 0], own[:, 1] = context_codes(topology, path.states()), 0
        for number, span in enumerate(spans, 1):
            own[span.start : span.end, 1] = number
    shard.keep(name, labels)


def unaligned(shards: Iterable[Shard], name: str) -> list[str]:
    """The keys of the utterances that were left out."""
    return [
        entry.key
        for shard in shards
        for labels in [shard.array(name)]
        for entry in shard.entries
        if labels[entry.frames.start, 0] == UNALIGNED
    ]
