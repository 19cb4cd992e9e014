"""Giving each well-attested pronunciation an HMM of its own, sized by how long it takes to say."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hushmm.acoustic.mixtures import Mixtures
from hushmm.arrays import Floats, Ints
from hushmm.search.paths import Path
from hushmm.training import gaussians
from hushmm.training.phones import PHONE_STATES
from hushmm.training.viterbi import Hmms, Labelled, states_of

LEAST_EXAMPLES = 6
FRAMES_PER_STATE = 2.8
MOST_PHONE_STATES = 10
SCHEDULE = (1, 1, 2, 4, 8, 16, 16)  # the most Gaussians that a state may have, after each alignment

Spelling = tuple[str, tuple[str, ...]]  # a word and its phones


def word_hmms(phones: Hmms, paths: Sequence[Path | None], frames: Sequence[Floats]) -> Hmms:
    """Each new state starts from an even share of its phone's frames in that word."""
    topology = phones.topology
    states = states_of(paths)
    examples: dict[Spelling, list[tuple[Ints, Ints]]] = defaultdict(list)
    for path, labels in zip(paths, states, strict=True):
        if path is None or labels is None:
            continue
        for span in path.spans():
            entries = np.flatnonzero(np.diff(labels[span.start : span.end], prepend=-1))
            bounds = span.start + np.append(entries[::PHONE_STATES], span.end - span.start)
            said = tuple(topology.phones[i] for i in topology.state_phones[labels[bounds[:-1]]])
            examples[span.word, said].append((labels, bounds))

    word_states = {}
    state_phones = topology.state_phones[:-1].tolist()
    for spelling, spoken in sorted(examples.items(), key=lambda item: item[0]):
        if len(spoken) < LEAST_EXAMPLES:
            continue
        first = len(state_phones)
        sizes = _sizes(np.array([np.diff(bounds) for _, bounds in spoken]))
        for place, (phone, size) in enumerate(zip(spelling[1], sizes, strict=True)):
            for labels, bounds in spoken:
                start, end = bounds[place : place + 2]
                labels[start:end] = len(state_phones) + (np.arange(end - start) + 0.5) * size // (
                    end - start
                )
            state_phones += [topology.phones.index(phone)] * size
        word_states[spelling] = tuple(range(first, len(state_phones)))

    data = Labelled.of(frames, states)
    n_shared, floor = topology.background, data.variance_floor
    mixtures = [phones.mixtures[state] for state in range(n_shared)]
    for own in list(data.by_state(len(state_phones)))[n_shared:]:
        mixtures.append(gaussians.single_gaussian(own, floor))
    mixtures.append(phones.mixtures[topology.background])
    stay = np.full(len(mixtures), 1 - 1 / FRAMES_PER_STATE, np.float32)
    stay[:n_shared] = topology.stay[:n_shared]
    topology = replace(
        topology,
        word_states=word_states,
        state_phones=np.array([*state_phones, 0], np.int32),
        stay=stay,
    )
    return Hmms(topology, Mixtures.of(mixtures))


def _sizes(durations: Ints) -> list[int]:
    """States for each phone, from (n_examples, n_phones) frame counts.

    There are no skips, so a word has no more states than its quick examples have frames.
    """
    typical = np.median(durations, axis=0)
    quick = np.percentile(durations.sum(axis=1), 2)
    frames_per_state = max(FRAMES_PER_STATE, typical.sum() / (0.9 * quick))
    return np.clip(np.round(typical / frames_per_state), 2, MOST_PHONE_STATES).astype(int).tolist()
