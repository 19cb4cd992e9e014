"""Boosted maximum mutual information, through the default tracker, in made-up noise.

The clean Gaussians are moved so that, once the tracker has compensated them, the right words beat
the wrong ones. So they also learn what the tracker leaves behind.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

import numpy as np

from hushmm.acoustic.acoustics import Weights
from hushmm.acoustic.mixtures import Mixtures
from hushmm.acoustic.packed import CepstralBasis, PackedMixtures
from hushmm.acoustic.topology import Topology
from hushmm.arrays import Floats
from hushmm.grammar.word_graph import word_chain, word_loop
from hushmm.noise.auto import Auto
from hushmm.parallel.workers import Workers
from hushmm.search._tracker import Tracker
from hushmm.search.decoder import Decoder
from hushmm.search.graph import SearchGraph, compile_graph
from hushmm.search.method import Setting
from hushmm.training._contrast import Recorder, add_occupancies
from hushmm.training.scenes import Scene, Sources, Take, heard, n_frames_in

ACOUSTIC_SCALE = Weights.acoustic_scale  # the one that the model will decode with
WORD_COST = 2.7  # nats, whatever the size of the vocabulary
BOOST = 0.05  # nats a frame for a wrong phone, so that the right one learns to win by a margin
LIKELIHOOD_SHARE = 0.05  # of plain maximum likelihood, which keeps the densities honest
STEP = 0.5
VARIANCE_STEP = 0.3  # of the means'
PRIOR_FRAMES = 8.0  # a Gaussian with little evidence in a batch moves little
BEAM, MAX_ACTIVE = 100.0, 200
SCENES_IN_BATCH = 8
MOST_ROUNDS = 4
WORK = 5e8  # frames × (states + 400), to which the time is about proportional
LONGEST_FRAMES = 3000  # of a take; the tables of a longer one would not fit in memory


class _Shared(NamedTuple):
    packed: PackedMixtures
    topology: Topology
    loop: SearchGraph
    sources: Sources


@dataclass(frozen=True, kw_only=True)
class _Recording(Auto):
    take: Take
    made: list[Recorder] = field(default_factory=list)

    def start(self, setting: Setting) -> Tracker:
        self.made.append(Recorder(*self.arguments(setting)).prepare(self.take.states))
        return self.made[-1]


def n_batches(topology: Topology, scenes: Sequence[Scene]) -> int:
    """Large corpora and large models get fewer rounds, so that the time stays in minutes."""
    total = sum(map(n_frames_in, scenes))
    n_frames = min(MOST_ROUNDS * total, max(WORK / (topology.n_states + 400), total))
    return max(round(n_frames / total * len(scenes) / SCENES_IN_BATCH), 1)


def train_in_noise(
    mixtures: Mixtures,
    scenes: Sequence[Scene],
    batches: range,
    *,
    topology: Topology,
    sources: Sources,
    n_batches: int,
    workers: Workers,
    progress: Callable[[int, int], None],
) -> Mixtures:
    """Go round `scenes`, each time in new noises. The step falls to nothing by `n_batches`."""
    front_end = sources.front_end
    basis = CepstralBasis(front_end.lifter, front_end.n_bands)
    spoken = {word for scene in scenes for take in scene for word in take.words}
    penalty = WORD_COST - np.log(max(len(spoken), 1))
    loop = compile_graph(word_loop(spoken), topology, ACOUSTIC_SCALE, penalty)
    order, least = _shuffled(len(scenes)), mixtures.variances / np.float32(2)
    for batch in batches:
        packed = PackedMixtures(mixtures, basis)
        tasks = [(scenes[next(order)], (batch, place)) for place in range(SCENES_IN_BATCH)]
        # The longest first, so that the jobs end together.
        tasks.sort(key=lambda task: -n_frames_in(task[0]))
        sums = reduce(
            np.add, workers.map(_gradients, _Shared(packed, topology, loop, sources), tasks)
        )
        mixtures = _stepped(mixtures, packed, sums, STEP * (1 - batch / n_batches), least)
        progress(batch + 1, n_batches)
    return mixtures


def _shuffled(n: int) -> Iterator[int]:
    rng = np.random.default_rng(0)
    while True:
        yield from rng.permutation(n).tolist()


def _gradients(shared: _Shared, task: tuple[Scene, tuple[int, int]]) -> Floats:
    packed, topology, loop, sources = shared
    sums, memory = np.zeros((len(packed.means), 2 + 2 * packed.n_dims), np.float32), None
    phones = topology.state_phones
    is_right = np.arange(len(topology.phones))[:, None] == phones
    boosts = np.exp(-BOOST * is_right).astype(np.float32)  # (n_phones, n_states)
    for take in heard(task[0], sources, task[1]):
        if len(take.frames) > LONGEST_FRAMES:
            continue
        method = _Recording(take=take, voice_rate=0)
        decoder = Decoder(
            packed=packed, graph=loop, method=method, beam=BEAM, max_active=MAX_ACTIVE
        )
        memory = decoder.decode(take.frames, memory).memory
        (recorder,) = method.made
        likelihoods = recorder.table
        likelihoods -= likelihoods.min(axis=1, keepdims=True)
        np.exp(likelihoods * np.float32(-ACOUSTIC_SCALE), out=likelihoods)
        weights = np.zeros_like(likelihoods)
        chain = compile_graph(word_chain(take.words), topology, ACOUSTIC_SCALE, 0.0)
        if not add_occupancies(chain, likelihoods, ACOUSTIC_SCALE, 1 + LIKELIHOOD_SHARE, weights):
            continue
        likelihoods *= boosts[phones[take.states]]
        if add_occupancies(loop, likelihoods, ACOUSTIC_SCALE, -1, weights):
            recorder.add_gradients(take.frames / packed.scale, weights, sums)
    return sums


def _stepped(
    mixtures: Mixtures, packed: PackedMixtures, sums: Floats, step: float, least: Floats
) -> Mixtures:
    """A natural-gradient step, over the evidence for and against each Gaussian."""
    used = packed.weights > 0
    sums, variances = sums[used], packed.variances[used]
    rates = step / (sums[:, 1:2] + PRIOR_FRAMES)
    pull, spread = np.split(sums[:, 2:] * rates, 2, axis=1)
    deviations = np.sqrt(variances)
    means = mixtures.means + np.clip(pull * deviations, -0.5, 0.5) * deviations * packed.scale
    widening = np.exp(np.clip(VARIANCE_STEP * spread * variances, -0.2, 0.2))
    weights = mixtures.weights * np.exp(VARIANCE_STEP * (rates * sums[:, :1])[:, 0])
    weights /= np.add.reduceat(weights, mixtures.offsets[:-1])[mixtures.owners]
    return Mixtures(
        mixtures.offsets,
        np.maximum(weights, 1e-4),
        means,
        np.maximum(mixtures.variances * widening, least),
    )
