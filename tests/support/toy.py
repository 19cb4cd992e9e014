"""Small random models and grammars, and float64 oracles that share no code with the search."""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.special
import scipy.stats

from hushmm.acoustic.mixtures import Mixture, Mixtures
from hushmm.acoustic.packed import CepstralBasis, PackedMixtures
from hushmm.acoustic.topology import SILENCE, Topology
from hushmm.grammar.word_graph import WordArc, WordGraph, word_loop
from hushmm.io.lexicon import Pronunciation
from hushmm.search.decoder import UNPRUNED, Decoder
from hushmm.search.graph import compile_graph
from hushmm.search.method import NoiseMethod

# Prefixes are shared, `ab` sounds like `a b`, `v` has two variants, and `own` has its own states.
_LEXICON = {
    "a": [Pronunciation(("A",))],
    "b": [Pronunciation(("B",))],
    "ab": [Pronunciation(("A", "B"))],
    "v": [Pronunciation(("A", "C"), 0.7), Pronunciation(("B", "C"), 0.2)],
    "own": [Pronunciation(("C", "A"))],
}
_PHONE_STATES = {SILENCE: (0, 1), "A": (2, 3), "B": (4, 5), "C": (6,)}
_WORD_STATES = {("own", ("C", "A")): (7, 8)}
_STATE_PHONES = np.array([0, 0, 1, 1, 2, 2, 3, 3, 1, 0], np.int32)
WORDS = tuple(_LEXICON)


def dct(n_ceps, n_bands):
    return scipy.fft.dct(np.eye(n_bands), norm="ortho", axis=0)[:n_ceps]


def random_mixtures(rng, sizes, n_dims, scale=1.0):
    """Over `scale`, the kernels' records hold them with no rounding."""
    mixtures = []
    for size in sizes:
        weights = rng.dirichlet(np.full(size, 3.0))
        means, variances = rng.normal(size=(size, n_dims)), rng.uniform(0.5, 3, (size, n_dims))
        means, variances = as_recorded(means / scale, variances / scale**2)
        mixtures.append(Mixture(weights, means * scale, variances * scale**2))
    return Mixtures.of(mixtures)


def as_recorded(means, variances):
    """The rounding that kernels/gauss.h describes, by arithmetic in place of bit masks."""
    fraction, exponent = np.frexp(0.5 / variances)
    steps = np.round(fraction * 256)
    code = (exponent + 14) * 128 + steps
    mean_fraction, mean_exponent = np.frexp(np.abs(means))
    rounded = np.ldexp(np.floor(mean_fraction * 4096) + code / 4096, mean_exponent - 12)
    return np.sign(means) * rounded, 0.5 / np.ldexp(steps, exponent - 8)


def state_costs(mixtures, frame, means=None):
    """(n_states,) −ln p(frame | state), with other means if they are given."""
    means = mixtures.means if means is None else means
    deviations = np.sqrt(mixtures.variances.astype(float))
    each = scipy.stats.norm.logpdf(frame.astype(float), means, deviations).sum(axis=1)
    parts = np.split(each + np.log(mixtures.weights), mixtures.offsets[1:-1])
    return -np.array([np.logaddexp.reduce(part) for part in parts])


def distorted(means, variances, noise, *, power=1.0, channel=0.0, spread=0.0):
    """First-order Taylor compensation of one Gaussian over (3, n_ceps), with full matrices.

    `noise` and `channel` are log band powers; `spread` has the noise's variances.
    """
    to_ceps = dct(means.shape[1], len(noise))
    speech = to_ceps.T @ means[0] + channel
    static = to_ceps @ np.logaddexp(power * speech, power * noise) / power
    of_speech = to_ceps @ np.diag(scipy.special.expit(power * (speech - noise))) @ to_ceps.T
    of_noise = np.eye(len(to_ceps)) - of_speech
    moving = means[1:] @ of_speech.T
    spread = spread + np.zeros_like(variances)
    return np.vstack([static, moving]), variances @ of_speech.T**2 + spread @ of_noise.T**2


def random_grammar(rng):
    """Any small acceptor. Its empty arcs may cost less than nothing, and run in any direction."""
    n_states = int(rng.integers(1, 5))
    arcs = [
        WordArc(*rng.integers(n_states, size=2).tolist(), str(rng.choice(WORDS)), rng.uniform(0, 2))
        for _ in range(rng.integers(2, 4 + 2 * n_states))
    ]
    order = rng.permutation(n_states).tolist()
    for place, source in enumerate(order):
        later = [target for target in order[place + 1 :] if rng.random() < 0.4]
        arcs += [WordArc(source, target, None, rng.uniform(-0.5, 1)) for target in later]
    finals = {state: rng.uniform(0, 1) for state in order[rng.integers(n_states) :]}
    return WordGraph(n_states, arcs, finals)


class Route(NamedTuple):
    cost: float
    spans: tuple[tuple[str, int, int], ...]  # each word, its first frame, and the one past its last
    states: tuple[int, ...]

    @property
    def words(self):
        return tuple(word for word, _, _ in self.spans)


class Toy:
    """Five words over ten states, with random mixtures, transitions and weights."""

    def __init__(self, seed, grammar=None, n_ceps=3, n_bands=5):
        rng = self.rng = np.random.default_rng(seed)
        stay = rng.uniform(0.2, 0.8, len(_STATE_PHONES)).astype(np.float32)
        self.topology = Topology(_LEXICON, _PHONE_STATES, _WORD_STATES, _STATE_PHONES, stay)
        self.lifter = rng.uniform(1, 2, n_ceps).astype(np.float32)
        sizes = rng.integers(1, 7, len(stay))
        self.mixtures = random_mixtures(rng, sizes, 3 * n_ceps, np.tile(self.lifter, 3))
        self.packed = PackedMixtures(self.mixtures, CepstralBasis(self.lifter, n_bands))
        self.scale, self.penalty = rng.uniform(0.3, 1.5), rng.uniform(-1, 1)
        self.grammar = word_loop(WORDS) if grammar is None else grammar
        self.graph = compile_graph(self.grammar, self.topology, self.scale, self.penalty)

    def frames(self, n_frames):
        return self.rng.normal(0, 1.5, (n_frames, self.mixtures.n_dims)).astype(np.float32)

    def decoder(self, **options):
        """Unpruned, unless the options say otherwise."""
        plain = {"method": NoiseMethod(), "beam": UNPRUNED, "traces_states": True}
        return Decoder(packed=self.packed, graph=self.graph, **plain | options)

    def frame_costs(self, frames, track=None):
        """(n_frames, n_states); under log-add if there is a noise track."""
        if track is None:
            return np.array([state_costs(self.mixtures, frame) for frame in frames])
        clean = self.mixtures.means.reshape(-1, 3, len(self.lifter)) / self.lifter.astype(float)
        rows = []
        for frame, noise in zip(frames, track, strict=True):
            means = np.array([distorted(one, one, noise)[0] for one in clean]) * self.lifter
            rows.append(state_costs(self.mixtures, frame, means.reshape(len(means), -1)))
        return np.array(rows)

    def best_routes(self, frame_costs):
        """The cheapest route of each word string, cheapest first, from a list of every route."""
        best = {}
        for route in sorted(self._routes(frame_costs.tolist(), 0, Route(0.0, (), ()))):
            best.setdefault(route.words, route)
        return list(best.values())

    def _routes(self, frame_costs, place, route, may_pause=True):
        cost, spans, states = route
        if len(states) == len(frame_costs) and place in self.grammar.finals:
            yield route._replace(cost=cost + self.grammar.finals[place] / self.scale)
        if may_pause:
            for paused in self._through(frame_costs, _PHONE_STATES[SILENCE], route):
                yield from self._routes(frame_costs, place, paused)
        for source, target, word, arc_cost in self.grammar.arcs:
            if source != place:
                continue
            if word is None:
                moved = route._replace(cost=cost + arc_cost / self.scale)
                yield from self._routes(frame_costs, target, moved, may_pause=False)
                continue
            for spoken in _LEXICON[word]:
                shared = [state for phone in spoken.phones for state in _PHONE_STATES[phone]]
                chain = _WORD_STATES.get((word, spoken.phones), shared)
                charge = (arc_cost + self.penalty - math.log(spoken.probability)) / self.scale
                for said in self._through(frame_costs, chain, route._replace(cost=cost + charge)):
                    span = (word, len(states), len(said.states))
                    yield from self._routes(
                        frame_costs, target, said._replace(spans=(*spans, span))
                    )

    def _through(self, frame_costs, chain, route):
        """Every way to spend one frame or more in each state of the chain."""
        if not chain:
            yield route
            return
        cost, spans, states = route
        state, stay = chain[0], float(self.topology.stay[chain[0]])
        for frame in frame_costs[len(states) :]:
            cost, states = cost + frame[state], (*states, state)
            left = Route(cost - math.log(1 - stay), spans, states)
            yield from self._through(frame_costs, chain[1:], left)
            cost -= math.log(stay)


def route_of(path):
    """What the search found, in the oracle's terms."""
    spans = tuple((span.word, span.start, span.end) for span in path.spans())
    return Route(path.cost, spans, tuple(path.states().tolist()))
