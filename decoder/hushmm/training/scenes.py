"""Clean recordings as they might have been heard: other voices, microphones, gains and noises."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hushmm.arrays import Floats, Ints
from hushmm.errors import UsageError
from hushmm.features.deltas import add_deltas
from hushmm.features.front_end import FrontEnd
from hushmm.features.sound import warped_front_end
from hushmm.io.utterance import Utterance
from hushmm.training.band_noise import with_noise
from hushmm.training.corpus import Corpus, Example
from hushmm.training.noises import made_up_noise

SNR_DB = (2.0, 22.0)
CLEAN_SHARE = 0.12
MOST_PAUSE_FRAMES = 30
WARPS = (0.95, 0.975, 1.0, 1.0, 1.025, 1.05)
GAIN_DEVIATION_DB = 4.0
TAKES_IN_SCENE = 4
VOICE_TAKES = 40  # from which babble is made
DEAD_FRAMES = 6  # of digital silence around some takes, so that the silence model knows it


class Take(NamedTuple):
    words: tuple[str, ...]
    frames: Floats  # cepstra with their deltas
    states: Ints  # of each frame, from the clean recording
    utterance: Utterance


Scene = Sequence[Take]  # a few of one speaker's


class Sources(NamedTuple):
    """What noise is made from."""

    front_end: FrontEnd
    voices: Floats  # samples of the user's speech, for babble; empty if there is no audio
    voice_cepstra: Floats
    recordings: Sequence[Floats]  # the user's own noises


def n_frames_in(scene: Scene) -> int:
    return sum(len(take.frames) for take in scene)


def grouped(examples: Sequence[Example], states: Sequence[Ints | None]) -> list[Scene]:
    """Speakers come in a random order, so that the first few scenes can stand for new voices."""
    speakers: dict[str | None, list[Take]] = {}
    for example, labels in zip(examples, states, strict=True):
        if labels is not None:
            take = Take(example.words, example.frames, labels, example.utterance)
            speakers.setdefault(example.speaker, []).append(take)
    rng, owns = np.random.default_rng(0), list(speakers.values())
    scenes: list[Scene] = [
        own[first : first + TAKES_IN_SCENE]
        for own in (owns[i] for i in rng.permutation(len(owns)))
        for first in range(0, len(own), TAKES_IN_SCENE)
    ]
    # With few speakers, none can be spared whole.
    return scenes if len(owns) >= 20 else [scenes[i] for i in rng.permutation(len(scenes))]


def sources_of(corpus: Corpus, recordings: Sequence[Floats]) -> Sources:
    options = corpus.front_end.options
    chosen = corpus.examples[:: len(corpus.examples) // VOICE_TAKES + 1]
    clips = [
        example.utterance.samples(options.sample_frequency)[: 10 * options.sample_frequency]
        for example in chosen
        if example.utterance.is_audio
    ]
    voices = np.concatenate([np.zeros(0, "f4"), *(clip / (clip.std() + 1) for clip in clips)])
    cepstra = np.concatenate([example.frames[:, : options.num_ceps] for example in chosen])
    return Sources(corpus.front_end, voices, cepstra, recordings)


def revoiced(sources: Sources, numbered: tuple[int, Scene]) -> list[Take]:
    """Two clean copies of each take that is audio, with the lowest and the highest warp."""
    rng, options = np.random.default_rng(numbered[0]), sources.front_end.options
    copies = []
    for take in (take for take in numbered[1] if take.utterance.is_audio):
        samples = take.utterance.samples(options.sample_frequency)
        for warp in (WARPS[0], WARPS[-1]):
            n_dead = DEAD_FRAMES * (rng.random() < 0.3)
            gain = np.float32(10 ** (rng.normal(0, GAIN_DEVIATION_DB) / 20))
            padded = np.pad(gain * samples, n_dead * options.shift_samples)
            frames = add_deltas(_warped(sources.front_end, warp).compute(padded))
            copies.append(take._replace(frames=frames, states=np.pad(take.states, n_dead)))
    return copies


def heard(takes: Scene, sources: Sources, seed: Sequence[int]) -> list[Take]:
    """One speaker's takes in one random scene, with one unbroken noise under them."""
    rng, front_end = np.random.default_rng(seed), sources.front_end
    options, is_clean = front_end.options, rng.random() < CLEAN_SHARE
    if not all(take.utterance.is_audio for take in takes):
        cepstra = [take.frames[:, : options.num_ceps] for take in takes]
        if not is_clean:
            cepstra = with_noise(cepstra, sources.voice_cepstra, front_end, rng)
        return [t._replace(frames=add_deltas(c)) for t, c in zip(takes, cepstra, strict=True)]

    rate, shift = options.sample_frequency, options.shift_samples
    pauses = rng.integers(0, 1 if is_clean else MOST_PAUSE_FRAMES, (len(takes), 2))
    clips = [
        np.pad(take.utterance.samples(rate), pause * shift)
        for take, pause in zip(takes, pauses, strict=True)
    ]
    samples = np.concatenate(clips)
    if not is_clean:
        noise = made_up_noise(len(samples), rate, sources.voices, sources.recordings, rng)
        ratio = _speech_power(samples, shift) / 10 ** (rng.uniform(*SNR_DB) / 10)
        samples = samples + noise * np.float32(ratio**0.5)
    samples *= np.float32(10 ** (rng.normal(0, GAIN_DEVIATION_DB) / 20))
    front_end = _warped(front_end, float(rng.choice(WARPS)))
    pieces = np.split(samples, np.cumsum([len(clip) for clip in clips])[:-1])
    return [
        take._replace(
            frames=add_deltas(front_end.compute(piece)), states=np.pad(take.states, pause)
        )
        for take, piece, pause in zip(takes, pieces, pauses, strict=True)
    ]


def _speech_power(samples: Floats, block: int) -> float:
    """Over the blocks within 30 dB of the loud ones."""
    powers = (samples[: len(samples) // block * block].reshape(-1, block) ** 2).mean(axis=1)
    return float(powers[powers >= np.percentile(powers, 99) / 1000].mean())


def _warped(front_end: FrontEnd, warp: float) -> FrontEnd:
    try:
        return warped_front_end(front_end.options, warp)
    except UsageError:  # the config's knees leave no room for a warp
        return front_end
