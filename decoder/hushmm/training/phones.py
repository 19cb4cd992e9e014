"""The shared phone HMMs, from a flat start."""

from collections.abc import Sequence

import numpy as np

from hushmm.acoustic.mixtures import Mixtures
from hushmm.acoustic.topology import SILENCE, Topology
from hushmm.arrays import Floats, Ints
from hushmm.io.lexicon import Lexicon
from hushmm.training import gaussians
from hushmm.training.viterbi import Hmms, Labelled, reestimate

PHONE_STATES = 3
SILENCE_STATES = 3
# The most Gaussians that a state may have, after each alignment.
SCHEDULE = (1, 1, 1, 2, 2, 4, 4, 8)


def phone_topology(lexicon: Lexicon) -> Topology:
    phones = sorted({p for spoken in lexicon.values() for one in spoken for p in one.phones})
    phones = [phone for phone in phones if phone != SILENCE]  # a word may hold a pause
    sizes = [SILENCE_STATES] + [PHONE_STATES] * len(phones)
    bounds = np.cumsum([0, *sizes]).tolist()
    return Topology(
        lexicon,
        {name: tuple(range(*bounds[i : i + 2])) for i, name in enumerate([SILENCE, *phones])},
        {},
        np.append(np.repeat(np.arange(len(sizes)), sizes), 0).astype(np.int32),
        np.full(bounds[-1] + 1, 0.7, np.float32),
    )


def flat_start(
    topology: Topology, texts: Sequence[Sequence[str]], frames: Sequence[Floats]
) -> Hmms:
    """Every state starts as the whole corpus, and then takes an even share of its utterances."""
    data = Labelled.of(
        frames, [_even_states(topology, *pair) for pair in zip(texts, frames, strict=True)]
    )
    everything = gaussians.single_gaussian(data.frames, data.variance_floor)
    return Hmms(topology, reestimate(Mixtures.of([everything] * topology.n_states), data, 1, 1))


def _even_states(topology: Topology, words: Sequence[str], frames: Floats) -> Ints:
    """Quiet frames are silence, wherever they are; the words' states share the rest."""
    speech = [state for word in words for state in next(topology.chains(word)).states]
    silence = np.array(topology.phone_states[SILENCE], np.int32)
    states = silence[np.arange(len(frames)) // 3 % len(silence)]
    quiet, loud = np.percentile(frames[:, 0], [5, 95])
    spoken = np.flatnonzero(frames[:, 0] >= quiet + 0.25 * (loud - quiet))
    if speech:
        states[spoken] = np.array(speech)[np.arange(len(spoken)) * len(speech) // len(spoken)]
    return states
