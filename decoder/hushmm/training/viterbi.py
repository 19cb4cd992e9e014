"""Viterbi training: align, then re-estimate each state from its frames."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hushmm.acoustic.mixtures import Mixture, Mixtures
from hushmm.acoustic.packed import QUAD, PackedMixtures
from hushmm.acoustic.topology import Topology
from hushmm.arrays import Floats, Ints
from hushmm.grammar.word_graph import word_chain
from hushmm.parallel.workers import Workers
from hushmm.search.decoder import Decoder
from hushmm.search.graph import SearchGraph, compile_graph
from hushmm.search.method import NoiseMethod
from hushmm.search.paths import Path
from hushmm.training import gaussians

Progress = Callable[[str, int, int], None]  # the stage's name, its steps done, and its steps

VARIANCE_FLOOR = 0.01  # of the variance over all frames
FRAMES_PER_GAUSSIAN = 40
MOST_GAUSSIANS = 16
BACKGROUND_GAUSSIANS = 32
UTTERANCES_PER_TASK = STATES_PER_TASK = 32


class Hmms(NamedTuple):
    topology: Topology
    mixtures: Mixtures


def refine(
    hmms: Hmms,
    texts: Sequence[Sequence[str]],
    frames: Sequence[Floats],
    schedule: Sequence[int],
    workers: Workers,
    stage: str,
    progress: Progress,
) -> tuple[Hmms, list[Path | None]]:
    """`schedule` has the most Gaussians that a state may have, after each alignment."""
    topology, mixtures = hmms
    graphs = transcript_graphs(topology, texts)
    for step, most_gaussians in enumerate(schedule, 1):
        paths = align(mixtures, graphs, frames, workers)
        data = Labelled.of(frames, states_of(paths))
        mixtures = reestimate(mixtures, data, most_gaussians, workers=workers)
        progress(stage, step, len(schedule))
    return Hmms(with_transitions(topology, data), mixtures), paths


def transcript_graphs(topology: Topology, texts: Sequence[Sequence[str]]) -> list[SearchGraph]:
    return [compile_graph(word_chain(words), topology, 1.0, 0.0) for words in texts]


def align(
    mixtures: Mixtures, graphs: Sequence[SearchGraph], frames: Sequence[Floats], workers: Workers
) -> list[Path | None]:
    """None for an utterance that is too short for its words."""
    pairs = list(zip(graphs, frames, strict=True))
    tasks = (
        pairs[at : at + UTTERANCES_PER_TASK] for at in range(0, len(pairs), UTTERANCES_PER_TASK)
    )
    return [path for done in workers.map(_align, PackedMixtures(mixtures), tasks) for path in done]


def _align(packed: PackedMixtures, pairs: list[tuple[SearchGraph, Floats]]) -> list[Path | None]:
    decoder = Decoder(packed=packed, graph=pairs[0][0], method=NoiseMethod())
    outcomes = (decoder.align(graph, frames, widening=1) for graph, frames in pairs)
    return [outcome.paths[0] if outcome.finished else None for outcome in outcomes]


def states_of(paths: Sequence[Path | None]) -> list[Ints | None]:
    return [None if path is None else path.states() for path in paths]


@dataclass(frozen=True, eq=False)
class Labelled:
    """Frames with the state of each, all utterances end to end."""

    frames: Floats
    states: Ints

    @classmethod
    def of(cls, frames: Sequence[Floats], states: Sequence[Ints | None]) -> "Labelled":
        kept = [pair for pair in zip(frames, states, strict=True) if pair[1] is not None]
        return cls(*(np.concatenate(part) for part in zip(*kept, strict=True)))

    @cached_property
    def variance_floor(self) -> Floats:
        return np.maximum(VARIANCE_FLOOR * self.frames[::7].var(axis=0), np.float32(1e-4))

    def by_state(self, n_states: int) -> Iterator[Floats]:
        order = np.argsort(self.states, kind="stable")
        bounds = np.searchsorted(self.states[order], np.arange(n_states + 1))
        return (self.frames[order[bounds[s] : bounds[s + 1]]] for s in range(n_states))


def reestimate(
    mixtures: Mixtures,
    data: Labelled,
    most_gaussians: int = MOST_GAUSSIANS,
    n_steps: int = 2,
    workers: Workers | None = None,
) -> Mixtures:
    """Each state doubles its Gaussians towards what its frames can support. Others are kept."""
    pairs = [(mixtures[state], own) for state, own in enumerate(data.by_state(len(mixtures)))]
    tasks = (pairs[at : at + STATES_PER_TASK] for at in range(0, len(pairs), STATES_PER_TASK))
    shared = data.variance_floor, most_gaussians, n_steps
    return Mixtures.of(list((workers or Workers()).chain(_updated, shared, tasks)))


def _updated(shared: tuple[Floats, int, int], pairs: list[tuple[Mixture, Floats]]) -> list[Mixture]:
    return [_update(mixture, frames, *shared) for mixture, frames in pairs]


def _update(
    mixture: Mixture, frames: Floats, floor: Floats, most_gaussians: int, n_steps: int
) -> Mixture:
    if len(frames) < gaussians.LEAST_OCCUPANCY:
        return mixture
    mixture = gaussians.split(mixture, min(affordable(len(frames)), most_gaussians))
    if len(mixture.weights) == 1:
        return gaussians.single_gaussian(frames, floor)
    for _ in range(n_steps):
        mixture = gaussians.reestimate(mixture, frames, floor)
    return mixture


def affordable(n_frames: int) -> int:
    """How many Gaussians so many frames can train. Past one quad, only whole quads are of use."""
    n_gaussians = max(round(n_frames / FRAMES_PER_GAUSSIAN), 1)
    return n_gaussians if n_gaussians <= QUAD else QUAD * round((n_gaussians / QUAD) ** 0.6)


def with_transitions(topology: Topology, data: Labelled) -> Topology:
    n_frames = np.bincount(data.states, minlength=topology.n_states)
    ends = data.states[np.diff(data.states, append=-1) != 0]
    n_visits = np.bincount(ends, minlength=topology.n_states)
    return replace(topology, stay=stay_probabilities(topology, n_frames, n_visits))


def stay_probabilities(topology: Topology, n_frames: np.ndarray, n_visits: np.ndarray) -> Floats:
    stay = (n_frames - n_visits + 5 * topology.stay) / (n_frames + 5)  # five frames' worth of prior
    return np.clip(stay, 0.05, 0.95).astype(np.float32)


def with_background(mixtures: Mixtures, data: Labelled) -> Mixtures:
    """Train the last state on frames of every kind."""
    frames = data.frames[:: len(data.frames) // 30_000 + 1]
    n_gaussians = min(BACKGROUND_GAUSSIANS, affordable(len(frames)))
    background = gaussians.fit_mixture(frames, n_gaussians, data.variance_floor)
    return Mixtures.of([*(mixtures[state] for state in range(len(mixtures) - 1)), background])
