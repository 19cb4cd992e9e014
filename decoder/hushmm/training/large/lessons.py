"""Scenes for the network: aligned speech, cut up like commands, and spoilt afresh each time."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from hushmm.acoustic.model import Model
from hushmm.acoustic.topology import Topology
from hushmm.arrays import Floats, Ints
from hushmm.features.front_end import FrontEnd
from hushmm.features.options import FrontEndOptions
from hushmm.io.atomic import atomic_write
from hushmm.parallel.workers import Workers
from hushmm.training.large import microphones
from hushmm.training.large.alignment import UNALIGNED
from hushmm.training.large.noise_bank import noise_clip
from hushmm.training.large.own_words import OWN_STATES
from hushmm.training.large.shards import SPEECH_RMS, Shard
from hushmm.training.large.tied_states import LABELS, states_of
from hushmm.training.viterbi import Progress

Generator = np.random.Generator
SHIFTS = (0.65, 0.75, 0.85, 0.85, 0.92, 1.0, 1.0, 1.0, 1.1)  # of the frames'; less slows the speech
ADAPTING_SHIFTS, WHOLE_SHARE = (0.9, 1.0, 1.0, 1.0, 1.1), 0.6
WARPS = (0.84, 0.88, 0.92, 0.96, 1.0, 1.0, 1.04, 1.08, 1.12, 1.16)
NOISE_CLIPS = (120, 1500)  # the fewest and the most in the bank
SNR_DB, QUIET_SNR_DB = (1, 26), (26, 60)  # between the loudest 128 ms of speech and of noise
LOUDER_OUTBURSTS_DB = 10  # a network that already hears speech can learn to hear through worse
SHORTEST_PAUSE, SHORTEST_PIECE = 8, 22  # frames


@dataclass(frozen=True, eq=False)
class Lessons:
    options: FrontEndOptions
    topology: Topology
    shards: Sequence[Shard]
    noises: np.ndarray  # (n_clips, n_samples) float16
    rooms: Sequence[Floats]
    seed: int = 0
    is_adapting: bool = False  # to a user's own commands, which need little cutting or slowing

    @cached_property
    def _arrays(self) -> list[tuple[np.ndarray, Ints]]:
        """The labels are those of the alignment, then any states of the words' own HMMs."""
        return [
            (
                shard.array("samples"),
                np.column_stack([shard.array(LABELS), shard.array(OWN_STATES)]),
            )
            if self.is_adapting
            else (shard.array("samples"), shard.array(LABELS))
            for shard in self.shards
        ]

    def scene(self, n_frames: int, rng: Generator) -> tuple[Floats, Ints]:
        """Static cepstra, and the tied state of each frame."""
        shift = rng.choice(ADAPTING_SHIFTS if self.is_adapting else SHIFTS)
        front_end = _front_end(self.options, shift, rng.choice(WARPS))
        samples, states = self._speech(int(n_frames * shift) + 6, rng)
        cepstra = front_end.compute(self.spoilt(samples, rng))[:n_frames]
        ratio = front_end.options.shift_samples / self.options.shift_samples
        colour = rng.normal(0, rng.uniform(0, 3), cepstra.shape[1]) / (
            1 + np.arange(cepstra.shape[1])
        )
        cepstra += (colour * front_end.lifter).astype(np.float32)
        return cepstra, states[(np.arange(n_frames) * ratio).round().astype(int)]

    def spoilt(self, samples: Floats, rng: Generator) -> Floats:
        rate = self.options.sample_frequency
        if rng.random() < 0.33:
            samples = microphones.reverberant(samples, rate, self.rooms, rng)
        noise = self._noise(len(samples), rng)
        if rng.random() < 0.4:
            noise += self._noise(len(samples), rng) * np.float32(10 ** rng.uniform(-1.3, 0))
        if has_outbursts := rng.random() < 0.25:
            noise *= np.float32(10 ** rng.uniform(-1.2, -0.1))
            noise += self._noise(len(samples), rng) * _outbursts(len(samples), rate, rng)
            noise /= max(_loudest(noise), 0.05)
        snr_db = rng.uniform(*(SNR_DB if rng.random() < 0.8 else QUIET_SNR_DB))
        if self.is_adapting and has_outbursts:
            snr_db -= LOUDER_OUTBURSTS_DB
        loudest = _loudest(samples) or SPEECH_RMS
        samples = samples + noise * np.float32(loudest * 10 ** (-snr_db / 20))
        if rng.random() < 0.12:
            samples = microphones.suppressed(samples, rng)
        if rng.random() < 0.06:
            samples = microphones.levelled(samples, rng)
        peak = 32767 * 10 ** rng.uniform(-1.9 if rng.random() < 0.4 else -0.9, 0)
        if rng.random() < 0.12:
            samples, peak = microphones.clipped(samples, rng), max(peak, rng.choice([0, 32767]))
        if rng.random() < 0.15:
            samples = microphones.band_limited(samples, rate, rng)
        if rng.random() < 0.04:  # a device that opens late, or a clip that was padded
            n_dead = int(rng.uniform(0, 0.1) * rate)
            samples[:n_dead] = samples[len(samples) - 3 * n_dead :] = 0
        return samples * np.float32(peak / max(np.abs(samples).max(), 1e-3))

    def _noise(self, n_samples: int, rng: Generator) -> Floats:
        clip = self.noises[rng.integers(len(self.noises))]
        noise = np.resize(np.roll(clip, rng.integers(len(clip))), n_samples).astype(np.float32)
        if rng.random() < 0.5:
            noise[1:] += np.float32(rng.uniform(-0.95, 1)) * noise[:-1]
        return noise / max(_loudest(noise), 0.05)

    def _speech(self, n_frames: int, rng: Generator) -> tuple[Floats, Ints]:
        """Pieces of one utterance, with pauses between them."""
        hop = self.options.shift_samples
        samples = np.zeros(n_frames * hop, np.float32)
        states = np.full(n_frames, 1, np.int32)
        if rng.random() < 0.03:
            return samples, states
        sound, labels = self._utterance(rng)
        margin = (self.options.window_samples - hop) // 2  # to the middle of a frame
        at = int(rng.integers(rng.choice([6, 60, 250], p=[0.25, 0.57, 0.18])))
        pieces = self._pieces(labels[:, 1], rng)
        while at < n_frames - SHORTEST_PIECE:
            if not pieces:
                sound, labels = self._utterance(rng)
                pieces = self._pieces(labels[:, 1], rng)
            first, last = pieces.pop()
            size = min(last - first, n_frames - at - 1)
            piece = sound[first * hop + margin :][: size * hop].astype(np.float32)
            ramp = np.linspace(0, 1, min(hop, len(piece)), dtype=np.float32)
            piece[: len(ramp)] *= ramp
            piece[-len(ramp) :] *= ramp[::-1]
            samples[at * hop + margin :][: len(piece)] = piece * np.exp(rng.normal(0, 0.15))
            said = self._between_pauses(labels[first:last, 0])
            if self.is_adapting:
                said = np.where(labels[first:last, 2] >= 0, labels[first:last, 2], said)
            states[at : at + size] = said[:size]
            at += size + int(rng.integers(5, rng.choice([30, 90, 330], p=[0.45, 0.35, 0.2])))
        return samples, np.where(self.topology.state_phones[states] > 0, states, 0)

    def _pieces(self, words: Ints, rng: Generator) -> list[tuple[int, int]]:
        is_whole = self.is_adapting and rng.random() < WHOLE_SHARE
        return [(0, len(words))] if is_whole else pieces_of(words, rng)

    def _utterance(self, rng: Generator) -> tuple[np.ndarray, Ints]:
        while True:
            number = int(rng.integers(len(self.shards)))
            if entries := self.shards[number].entries:
                entry = entries[rng.integers(len(entries))]
                samples, labels = self._arrays[number]
                # A long one is drawn more often, though less than its length would have it.
                is_drawn = rng.random() ** 2 < (entry.frames.stop - entry.frames.start) / 1200
                if is_drawn and labels[entry.frames.start, 0] != UNALIGNED:
                    return samples[entry.samples], labels[entry.frames]

    def _between_pauses(self, codes: Ints) -> Ints:
        """The states, with silence as the neighbour of the first and the last phone."""
        assert self.topology.contexts is not None
        shape = self.topology.contexts.shape
        phones, left, right, places = np.unravel_index(codes, shape)
        run = np.cumsum(np.diff(codes // shape[-1], prepend=-1) != 0)
        sides = np.where(run == 1, 0, left), np.where(run == run[-1], 0, right)
        return states_of(self.topology, np.ravel_multi_index((phones, *sides, places), shape))


@dataclass(frozen=True, eq=False)
class Surroundings:
    noises: Sequence[Floats]
    rooms: Sequence[Floats]  # impulse responses


def lessons_for(
    model: Model,
    shards: Sequence[Shard],
    surroundings: Surroundings,
    path: Path,
    workers: Workers,
    progress: Progress,
) -> Lessons:
    """The bank of noises is kept at `path`."""
    if not path.exists():
        n_clips = int(np.clip(15 * len(shards), *NOISE_CLIPS))
        clips = []
        for clip in workers.map(_clip, (model.sample_rate, shards, surroundings), range(n_clips)):
            clips.append(clip)
            progress("noises", len(clips), n_clips)
        with atomic_write(path, "wb") as file:
            np.save(file, np.array(clips), allow_pickle=False)
    bank = np.asarray(np.load(path, mmap_mode="r"))
    return Lessons(model.front_end, model.topology, shards, bank, surroundings.rooms)


def _clip(shared: tuple[int, Sequence[Shard], Surroundings], seed: int) -> np.ndarray:
    rate, shards, around = shared
    rng = np.random.default_rng([len(shards), seed])
    clip = noise_clip(rate, shards, around.noises, around.rooms, rng)
    return (clip / max(float(clip.std()), 1e-9)).astype(np.float16)


def pieces_of(words: Ints, rng: Generator) -> list[tuple[int, int]]:
    """Spans of whole words, in random order: phrases between pauses, or lone words and a few.

    words: (n_frames,) each frame's word number, or 0. A span takes in some of a pause beside it.
    """
    edges = np.flatnonzero(np.diff(words, prepend=0, append=0))
    is_word = words[edges[:-1]] > 0
    starts, ends = edges[:-1][is_word], edges[1:][is_word]
    gaps = np.append(starts, len(words)) - np.append(0, ends)  # before each word, and at the end
    is_cut = gaps >= SHORTEST_PAUSE
    is_cut |= rng.random(len(gaps)) < rng.choice([0.04, 0.25, 0.8], p=[0.55, 0.25, 0.2])
    is_cut[[0, -1]] = True
    cuts = np.flatnonzero(is_cut)
    spare = np.minimum(gaps, rng.integers(6, 35))
    pieces = [
        (starts[first] - spare[first], ends[last - 1] + spare[last])
        for first, last in itertools.pairwise(cuts)
        if ends[last - 1] - starts[first] >= SHORTEST_PIECE
    ] or [(0, len(words))]
    return [pieces[place] for place in rng.permutation(len(pieces))]


def _outbursts(n_samples: int, rate: int, rng: Generator) -> Floats:
    """A gain that makes any noise into a few crashes, scrapes and gushes."""
    seconds = np.arange(0, n_samples + 32, 32, dtype=np.float32) / rate
    since = np.maximum(seconds - rng.uniform(0, seconds[-1], (rng.integers(1, 9), 1)), 0)
    rises, falls, sizes = (
        10 ** rng.uniform([-2.7, -1.5, -0.6], [-0.8, -0.3, 0.2], (len(since), 3)).T
    )
    gains = sizes @ (-np.expm1(-since / rises[:, None]) * np.exp(-since / falls[:, None]))
    return gains.astype(np.float32).repeat(32)[:n_samples]


def _loudest(samples: Floats) -> float:
    blocks = samples[: len(samples) // 2048 * 2048].reshape(-1, 2048)
    return float(np.sqrt(np.einsum("ij,ij->i", blocks, blocks).max() / 2048))


@cache
def _front_end(options: FrontEndOptions, shift: float, warp: float) -> FrontEnd:
    return FrontEnd(replace(options, frame_shift=float(options.frame_shift * shift)), float(warp))
