"""The training speech as an enhancer's HMMs will get it: in groups, and cleaned of made-up noise.

Unlike the scenes of scenes.py, sittings are of every size, since that decides the mean that is
taken from them. They are made once, from cepstra alone.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hushmm.acoustic.model import Model
from hushmm.arrays import Floats, Ints
from hushmm.enhance.method import Cleaned, Noisy
from hushmm.enhance.particle_filter import ParticleFilter, Prepared
from hushmm.features.front_end import FrontEnd
from hushmm.features.sound import Sound
from hushmm.parallel.workers import Workers
from hushmm.training.band_noise import with_noise
from hushmm.training.corpus import Example

MOST_IN_SITTING = 8
PAUSE_FRAMES = (-1, 0, 0, 0, 20, 30, 80)  # users cut their recordings close, or not at all
VOICE_FRAMES = 30_000  # from which babble is made

_FILTER = ParticleFilter(speech_model="general", particles=16)


class Said(NamedTuple):
    example: Example
    cepstra: Floats  # static
    states: Ints
    usual_mean: Floats | None = None  # the filter's, once it is cleaned


Sitting = list[Said]  # utterances of a speaker that share a noise and a mean


def by_speaker(
    examples: Sequence[Example], states: Sequence[Ints | None], n_ceps: int
) -> list[Sitting]:
    """As in decoding, an utterance that names no speaker is a speaker of its own."""
    speakers: dict[str, Sitting] = {}
    for example, labels in zip(examples, states, strict=True):
        if labels is not None:
            one = Said(example, example.frames[:, :n_ceps], labels)
            speakers.setdefault(example.speaker or example.key, []).append(one)
    return list(speakers.values())


def shuffled_sittings(speakers: Sequence[Sitting], state_phones: Ints) -> list[Sitting]:
    """Of every size, since users decode single files and whole speakers."""
    rng, sittings = np.random.default_rng(0), []
    for own in speakers:
        while own:
            size = rng.integers(MOST_IN_SITTING) + 1
            pause = rng.choice(PAUSE_FRAMES)
            sittings.append([_with_pauses(one, state_phones, pause) for one in own[:size]])
            own = own[size:]
    return [sittings[i] for i in rng.permutation(len(sittings))]


def cleaned_of_noise(sittings: Sequence[Sitting], model: Model, workers: Workers) -> list[Sitting]:
    """Each under one random noise, and then through the filter with the model's speech models."""
    voices = np.concatenate([one.cepstra for sitting in sittings for one in sitting])
    shared = FrontEnd(model.front_end), _FILTER.prepare(model), voices[-VOICE_FRAMES:]
    tasks = enumerate([one.cepstra for one in sitting] for sitting in sittings)
    return [
        [
            one._replace(cepstra=cleaned.cepstra, usual_mean=cleaned.usual_mean)
            for one, cleaned in zip(sitting, done, strict=True)
        ]
        for sitting, done in zip(sittings, workers.map(_cleaned, shared, tasks), strict=True)
    ]


def _with_pauses(one: Said, state_phones: Ints, n_frames: int) -> Said:
    """With its own silence repeated for n_frames more at each end, or with none there if < 0."""
    silent = state_phones[one.states] == 0
    if silent.all() or not silent.any():
        return one
    spoken, pause = np.flatnonzero(~silent), np.flatnonzero(silent)
    if n_frames < 0:
        order = np.arange(spoken[0], spoken[-1] + 1)
    else:
        level = one.cepstra[pause, 0]  # the quieter half has no edges of words
        filler = np.resize(pause[level <= np.median(level)], n_frames)
        order = np.concatenate([filler, np.arange(len(silent)), filler])
    return one._replace(cepstra=one.cepstra[order], states=one.states[order])


def _cleaned(
    shared: tuple[FrontEnd, Prepared, Floats], task: tuple[int, list[Floats]]
) -> list[Cleaned]:
    (front_end, prepared, voices), (seed, utterances) = shared, task
    done, memory = [], None
    for cepstra in with_noise(utterances, voices, front_end, np.random.default_rng(seed)):
        noisy = Noisy(sound=Sound(cepstra), front_end=front_end, prepared=prepared, memory=memory)
        done.append(_FILTER.clean(noisy))
        memory = done[-1].memory
    return [one._replace(memory=None) for one in done]
