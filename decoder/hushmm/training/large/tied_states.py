"""From a flat start to tied-state triphones. Each stage leaves a model file to resume from."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import islice
from operator import add
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hushmm.acoustic.acoustics import Acoustics, Weights
from hushmm.acoustic.mixtures import Mixture, Mixtures
from hushmm.acoustic.model import PLAIN, Model
from hushmm.acoustic.packed import PackedMixtures
from hushmm.acoustic.topology import Topology
from hushmm.arrays import Floats, Ints
from hushmm.errors import InputError
from hushmm.features.deltas import add_deltas
from hushmm.features.options import FrontEndOptions
from hushmm.io.lexicon import Lexicon
from hushmm.io.text import shown
from hushmm.parallel.workers import Workers
from hushmm.search.advice import advised
from hushmm.training import gaussians, phones, viterbi
from hushmm.training.large.alignment import UNALIGNED, align_shard, unaligned
from hushmm.training.large.shards import Progress, Shard
from hushmm.training.large.tree import ContextSums, tied


class Round(NamedTuple):
    """An alignment with the last model, then a new tree and new Gaussians."""

    name: str
    most_shards: int | None
    share_of_states: float
    n_gaussians: int


ROUNDS = (Round("coarse", 10, 0.5, 4), Round("fine", 24, 1, 4), Round("final", None, 1, 8))
LABELS = ROUNDS[-1].name
FIRST_UTTERANCES, FIRST_LONGEST = 1000, 600  # for the flat start, and the most frames of each
FRAMES_PER_GAUSSIAN = 150  # that are sampled; this bounds the memory
SILENCE_FACTOR = 4  # pauses are of many kinds, so their states get more Gaussians
MONOPHONE_GAUSSIANS = 4
STATES_PER_TASK = 64


def train_tied_states(
    shards: Sequence[Shard],
    options: FrontEndOptions,
    lexicon: Lexicon,
    n_states: int,
    folder: Path,
    workers: Workers,
    progress: Progress,
) -> Model:
    """Leaves the last alignment in each shard, as LABELS."""
    path = folder / "phones.hushmm"
    if not path.exists():
        _saved(options, _monophones(shards, lexicon, workers, progress), path)
    model = first = Model.load(path)
    for name, most_shards, share, n_gaussians in ROUNDS:
        path, some = folder / f"{name}.hushmm", shards[:most_shards]
        if not path.exists():
            align(model, lexicon, some, name, workers, progress)
            seen = reduce(add, workers.map(_context_sums, name, some))
            topology = tied(first.topology, seen, round(share * n_states))
            hmms = _estimated(topology, some, name, n_gaussians, workers, progress)
            _saved(options, hmms, path)
        model = Model.load(path)
    return model


def align(
    model: Model,
    lexicon: Lexicon,
    shards: Sequence[Shard],
    name: str,
    workers: Workers,
    progress: Progress,
) -> None:
    topology = replace(model.topology, lexicon=lexicon)
    _, adviser = advised(model, model.acoustics[PLAIN], None, None)
    shared = topology, PackedMixtures(model.acoustics[PLAIN].mixtures), adviser, name
    waiting = [shard for shard in shards if not shard.has(name)]
    for n_done, _ in enumerate(workers.map(align_shard, shared, waiting), 1):
        progress(f"{name} alignment", n_done, len(waiting))
    keys = unaligned(shards, name)
    if len(keys) == sum(len(shard.entries) for shard in shards):
        raise InputError("no transcript fits its recording")
    for key in keys if name == LABELS else ():
        logging.getLogger("hushmm").warning(
            "%s is left out: its transcript does not fit the sound, or has a word with no "
            "pronunciation",
            shown(key),
        )


def _saved(options: FrontEndOptions, hmms: viterbi.Hmms, path: Path) -> None:
    topology = replace(hmms.topology, lexicon={})
    Model(options, topology, {PLAIN: Acoustics(hmms.mixtures, Weights())}).save(path)


def _monophones(
    shards: Sequence[Shard], lexicon: Lexicon, workers: Workers, progress: Progress
) -> viterbi.Hmms:
    usable = (
        (entry.words, frames)
        for shard in shards
        for entry, frames in shard.framed()
        if len(frames) <= FIRST_LONGEST and all(word in lexicon for word in entry.words)
    )
    if not (chosen := list(islice(usable, FIRST_UTTERANCES))):
        raise InputError(
            f"training starts from recordings of up to {FIRST_LONGEST} frames whose words all have "
            "pronunciations, and there are none"
        )
    texts, frames = zip(*chosen, strict=True)
    hmms = phones.flat_start(phones.phone_topology(lexicon), texts, frames)
    return viterbi.refine(hmms, texts, frames, phones.SCHEDULE, workers, "phones", progress)[0]


def labelled(shard: Shard, name: str) -> tuple[Ints, Floats]:
    codes = shard.array(name)[:, 0]
    none = add_deltas(shard.array("cepstra")[:0])
    frames = np.concatenate([none, *(frames for _, frames in shard.framed())])
    return codes[codes != UNALIGNED], frames[codes != UNALIGNED]


def _context_sums(name: str, shard: Shard) -> ContextSums:
    return ContextSums.of(*labelled(shard, name))


def states_of(topology: Topology, codes: np.ndarray) -> Ints:
    assert topology.contexts is not None
    return topology.contexts.ravel()[codes]


def visits(topology: Topology, shards: Sequence[Shard], name: str) -> tuple[Ints, Ints]:
    """(n_states,) each: how many frames each state has, and how often it is entered."""
    totals = np.zeros((2, topology.n_states), np.int64)
    parents = topology.monophone_states
    for shard in shards:
        codes = shard.array(name)[:, 0]
        states = states_of(topology, codes[codes != UNALIGNED])
        for row, some in zip(
            totals, (states, states[np.diff(states, append=-1) != 0]), strict=True
        ):
            for kind in (some, parents[some][parents[some] != some]):
                row += np.bincount(kind, minlength=len(row))
    totals[0, -1] = totals[0, : len(parents)][parents == np.arange(len(parents))].sum()
    return totals[0], totals[1]


def _estimated(
    topology: Topology,
    shards: Sequence[Shard],
    name: str,
    n_gaussians: int,
    workers: Workers,
    progress: Progress,
) -> viterbi.Hmms:
    """Each state's Gaussians are fitted to a bounded sample of its frames."""
    n_frames, n_visits = visits(topology, shards, name)
    is_tied = topology.monophone_states != np.arange(topology.n_states)
    sizes = np.where(is_tied, n_gaussians, MONOPHONE_GAUSSIANS)
    sizes[: phones.SILENCE_STATES] = SILENCE_FACTOR * n_gaussians
    sizes[-1] = viterbi.BACKGROUND_GAUSSIANS // 2
    chances = FRAMES_PER_GAUSSIAN * sizes / np.maximum(n_frames, 1)
    chances[[*range(phones.SILENCE_STATES), -1]] *= SILENCE_FACTOR
    parts = list(workers.map(_sampled, (topology, name, chances), enumerate(shards)))
    data = viterbi.Labelled.of(*zip(*parts, strict=True))
    del parts
    fitted: list[Mixture] = []
    spare = gaussians.single_gaussian(data.frames[::7], data.variance_floor)
    pairs = zip(data.by_state(topology.n_states), sizes.tolist(), strict=True)
    tasks = iter(lambda: list(islice(pairs, STATES_PER_TASK)), [])
    for mixture in workers.chain(_fitted, (data.variance_floor, spare), tasks):
        fitted.append(mixture)
        if len(fitted) % STATES_PER_TASK == 0 or len(fitted) == topology.n_states:
            progress(f"{name} Gaussians", len(fitted), topology.n_states)
    stay = viterbi.stay_probabilities(topology, n_frames, n_visits)
    return viterbi.Hmms(replace(topology, stay=stay), Mixtures.of(fitted))


def _sampled(shared: tuple[Topology, str, Floats], task: tuple[int, Shard]) -> tuple[Floats, Ints]:
    """A frame may be drawn for its tied state, for its monophone's, and for the background."""
    (topology, name, chances), (seed, shard) = shared, task
    codes, frames = labelled(shard, name)
    own = states_of(topology, codes)
    parents = np.where(topology.state_phones[own] > 0, topology.monophone_states[own], -1)
    states = np.stack([own, parents, np.full_like(own, topology.background)])
    drawn = (states >= 0) & (np.random.default_rng(seed).random(states.shape) < chances[states])
    return frames[drawn.nonzero()[1]], states[drawn]


def _fitted(shared: tuple[Floats, Mixture], pairs: list[tuple[Floats, int]]) -> Iterator[Mixture]:
    floor, spare = shared
    for frames, size in pairs:
        if len(frames) < gaussians.LEAST_OCCUPANCY:
            yield spare
        else:
            affordable = max(len(frames) // viterbi.FRAMES_PER_GAUSSIAN, 1)
            yield gaussians.fit_mixture(frames, min(size, affordable), floor)
