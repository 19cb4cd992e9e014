"""A corpus on disk in shards, so that memory does not grow with the hours."""

import json
import logging
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hushmm.arrays import Floats
from hushmm.errors import InputError
from hushmm.features.deltas import add_deltas
from hushmm.features.front_end import FrontEnd
from hushmm.io.atomic import atomic_write
from hushmm.io.utterance import Utterance
from hushmm.parallel.workers import Workers
from hushmm.training.viterbi import Progress

SHARD_UTTERANCES = 250
SPEECH_RMS = 2000.0  # of the louder frames, to which every recording is brought
GAIN_SPREAD = 0.3  # nepers; the Gaussians must not count on an exact level
LONGEST_S = 40


class Entry(NamedTuple):
    key: str
    speaker: str
    words: list[str]
    samples: slice
    frames: slice


@dataclass(frozen=True)
class Shard:
    """Its files are STEM.json, and STEM.NAME.npy for each array. All are written atomically."""

    stem: Path

    @cached_property
    def _index(self) -> dict[str, Any]:
        return json.loads(self.stem.with_suffix(".json").read_text("utf-8"))

    @cached_property
    def entries(self) -> list[Entry]:
        return [
            Entry(key, speaker, words, slice(*samples), slice(*frames))
            for key, speaker, words, samples, frames in self._index["entries"]
        ]

    @property
    def faults(self) -> list[str]:
        return self._index["faults"]

    def has(self, name: str) -> bool:
        return self.stem.with_suffix(f".{name}.npy").exists()

    def array(self, name: str) -> np.ndarray:
        return np.asarray(np.load(self.stem.with_suffix(f".{name}.npy"), mmap_mode="r"))

    def keep(self, name: str, array: np.ndarray) -> None:
        with atomic_write(self.stem.with_suffix(f".{name}.npy"), "wb") as file:
            np.save(file, array, allow_pickle=False)

    def framed(self) -> Iterator[tuple[Entry, Floats]]:
        """Each entry with its cepstra and their deltas."""
        cepstra = self.array("cepstra")
        return ((entry, add_deltas(cepstra[entry.frames])) for entry in self.entries)


def write_shards(
    utterances: Sequence[Utterance],
    front_end: FrontEnd,
    folder: Path,
    workers: Workers,
    progress: Progress,
) -> list[Shard]:
    """Each shard is a fair sample of the corpus. Those that are already written are kept."""
    folder.mkdir(parents=True, exist_ok=True)
    mixed = sorted(utterances, key=lambda utterance: (_hash(utterance.key), utterance.key))
    parts = [mixed[at : at + SHARD_UTTERANCES] for at in range(0, len(mixed), SHARD_UTTERANCES)]
    shards = [Shard(folder / f"{number:05d}") for number in range(len(parts))]
    tasks = [
        t for t in zip(shards, parts, strict=True) if not t[0].stem.with_suffix(".json").exists()
    ]
    for n_done, _ in enumerate(workers.map(_write, front_end, tasks), 1):
        progress("reading", n_done, len(tasks))
    for fault in (fault for shard in shards for fault in shard.faults):
        logging.getLogger("hushmm").warning("%s. It is left out", fault.rstrip("."))
    return shards


def hours_in(shards: Sequence[Shard]) -> float:
    """At 100 frames a second."""
    return sum(len(shard.array("cepstra")) for shard in shards) / 360_000


def at_speech_level(samples: Floats) -> Floats:
    """Scaled so that the louder blocks have SPEECH_RMS, as far as 16 bits allow."""
    samples = samples - samples.mean()
    powers = np.square(samples[: len(samples) // 400 * 400]).reshape(-1, 400).mean(axis=1)
    level = np.sqrt(powers[powers >= 0.999 * powers.mean()].mean())
    return samples * np.float32(min(SPEECH_RMS / level, 32767 / np.abs(samples).max()))


def _hash(key: str) -> int:
    return zlib.crc32(key.encode("utf-8", "replace"))


def _write(front_end: FrontEnd, task: tuple[Shard, Sequence[Utterance]]) -> None:
    shard, utterances = task
    entries, faults = [], []
    sounds = [np.zeros(0, np.int16)]
    cepstra = [np.zeros((0, front_end.options.num_ceps), np.float32)]
    n_samples = n_frames = 0
    for utterance in utterances:
        try:
            samples = at_speech_level(_samples(utterance, front_end.options.sample_frequency))
        except InputError as error:
            faults.append(str(error))
            continue
        gain = np.exp(np.random.default_rng(_hash(utterance.key)).normal(0, GAIN_SPREAD))
        sounds.append(samples.round().astype(np.int16))
        cepstra.append(front_end.compute(samples * np.float32(gain)))
        spans = (n_samples, n_samples + len(samples)), (n_frames, n_frames + len(cepstra[-1]))
        entries.append((utterance.key, utterance.speaker or utterance.key, utterance.text, *spans))
        n_samples, n_frames = spans[0][1], spans[1][1]
    shard.keep("samples", np.concatenate(sounds))
    shard.keep("cepstra", np.concatenate(cepstra))
    with atomic_write(shard.stem.with_suffix(".json"), "wb") as file:
        file.write(json.dumps({"entries": entries, "faults": faults}).encode())


def _samples(utterance: Utterance, rate: int) -> Floats:
    if not utterance.text:
        raise InputError(f"{utterance.place}: there is no transcript")
    samples = utterance.samples(rate)
    if not rate // 10 <= len(samples) <= LONGEST_S * rate:
        raise InputError(f"{utterance.place}: a recording must last from 0.1 to {LONGEST_S} s")
    if np.ptp(samples[: len(samples) // 400 * 400]) == 0:
        raise InputError(f"{utterance.place}: the recording is silent")
    return samples
